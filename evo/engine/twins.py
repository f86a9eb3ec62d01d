"""Colours, by which both equations find the genotypes that symmetry keeps exactly equal.

A symmetric start may lie on the path to a saddle, as a uniform one does between two equal peaks.
Rounding would then pick a side, and invent a takeover. The solvers keep such twins equal.
"""

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Floats, Indices, Ints

Colours = NDArray[np.uint64]


def mix(x: Colours) -> Colours:
    """The SplitMix64 finaliser. It keeps 0 at 0, so a rate of 0 has no effect."""
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(x ^ (x >> 31))


def hashed(terms: Floats) -> Colours:
    """(n, K, P) -> (n, P): one hash for a parameter and its forcing."""
    bits = (terms + 0.0).view(np.uint64)
    colours = mix(bits[:, 0])
    for k in range(1, bits.shape[1]):
        colours = mix(colours + bits[:, k])
    return colours


def first_of_its_colour(colours: Colours) -> Indices:
    order = np.argsort(colours, axis=1, kind="stable")
    rising = np.take_along_axis(colours, order, axis=1)
    is_new = np.diff(rising, axis=1, prepend=~rising[:, :1]) != 0
    start = np.maximum.accumulate(np.where(is_new, np.arange(order.shape[1]), 0), axis=1)
    twin = np.empty(order.shape, np.int32)
    np.put_along_axis(twin, order, np.take_along_axis(order, start, axis=1), axis=1)
    return twin


def _telling_columns(colours: Colours) -> Colours:
    """Those that differ between the points, and one of each colour among the rest."""
    constant = (colours == colours[0]).all(axis=0)
    _, first = np.unique(colours[0, constant], return_index=True)
    return colours[:, np.append(np.flatnonzero(~constant), np.flatnonzero(constant)[first])]


def distinct_patterns(*colours: Colours) -> tuple[Ints, Ints]:
    """Twins depend only on which numbers are equal or 0, and most points share that pattern.

    Gives one point for each pattern, and each point's place among those.
    """
    patterns = np.hstack([first_of_its_colour(_telling_columns(each)) for each in colours])
    rows = np.ascontiguousarray(patterns).view(f"V{patterns[0].nbytes}")[:, 0]
    return np.unique(rows, return_index=True, return_inverse=True)[1:]
