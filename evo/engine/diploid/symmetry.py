"""Finds the genotypes that symmetry keeps at exactly equal frequencies.

A symmetric start may lie on the path to a saddle, as a uniform one does between two equal peaks.
Rounding would then pick a side, and invent a takeover. The solvers keep such twins equal.

Twins are found by colour refinement: genotypes start with the same colour if their frequencies
and rates are the same, and lose it when mutation or mating treats them differently. Colours are
64-bit hashes, so the sums are exact and a rate of 1e-30 separates as surely as a rate of 1.
"""

import numpy as np
from numpy.typing import NDArray

from evo.engine.diploid.tables import ANYWHERE, REPRODUCTION, ZERO, Rates, Tables
from evo.model.arrays import Floats, Indices

Colours = NDArray[np.uint64]


def _mix(x: Colours) -> Colours:
    """The SplitMix64 finaliser. It keeps 0 at 0, so a rate of 0 has no effect."""
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(x ^ (x >> 31))


def _hashed(terms: Floats) -> Colours:
    """(n, K, P) -> (n, P): one hash for a parameter and its forcing."""
    bits = (terms + 0.0).view(np.uint64)
    colours = _mix(bits[:, 0])
    for k in range(1, bits.shape[1]):
        colours = _mix(colours + bits[:, k])
    return colours


def _refined(tables: Tables, slices: Rates, weights: Colours, colours: Colours) -> Colours:
    """Fold into each colour what the forces would make of these colours as frequencies."""
    first, second, matrix = tables.first, tables.second, colours[:, tables.genotype]
    marginal = matrix.sum(axis=2)
    mutants = weights[:, [ANYWHERE]] * (marginal[:, first] + marginal[:, second])
    if not tables.anywhere:
        edges = weights[:, None, slices.edge]
        arriving = np.add.reduceat(
            edges * matrix[..., tables.edge_source], tables.edge_start[:-1], 2
        )
        leaving = np.zeros_like(marginal)
        np.add.at(leaving.T, tables.edge_source, edges[:, 0].T)
        mutants = arriving[:, first, second] + arriving[:, second, first]
        mutants += _mix(leaving[:, first] + leaving[:, second])
    gametes, haplotype = marginal.copy(), np.arange(len(tables.genotype))
    for chance, inside in zip(weights[:, slices.swap].T, tables.inside, strict=True):
        moved = inside - inside[:, None]
        swapped = matrix[:, haplotype[:, None] + moved, haplotype - moved]
        gametes += chance[:, None] * swapped.sum(axis=2)
    gametes = _mix(gametes)
    mating = weights[:, [REPRODUCTION]] * (gametes[:, first] + gametes[:, second])
    return _mix(_mix(_mix(colours + np.uint64(1)) + mutants) + mating)


def _first_of_its_colour(colours: Colours) -> Indices:
    order = np.argsort(colours, axis=1, kind="stable")
    rising = np.take_along_axis(colours, order, axis=1)
    is_new = np.diff(rising, axis=1, prepend=~rising[:, :1]) != 0
    start = np.maximum.accumulate(np.where(is_new, np.arange(order.shape[1]), 0), axis=1)
    twin = np.empty(order.shape, np.int32)
    np.put_along_axis(twin, order, np.take_along_axis(order, start, axis=1), axis=1)
    return twin


def _twins_of(tables: Tables, slices: Rates, weights: Colours, colours: Colours) -> Indices:
    twin, alone = _first_of_its_colour(colours), np.arange(colours.shape[1])
    going = np.flatnonzero((twin != alone).any(axis=1))
    while len(going):
        colours[going] = _refined(tables, slices, weights[going], colours[going])
        before, now = twin[going], _first_of_its_colour(colours[going])
        twin[going] = now
        going = going[(now != before).any(axis=1) & (now != alone).any(axis=1)]
    twin[(twin == alone).all(axis=1), 0] = -1
    return twin


def twins(tables: Tables, slices: Rates, terms: Floats, p: Floats) -> Indices:
    """(n, G): each genotype's first twin, or itself. A row without twins starts with -1."""
    weights = _hashed(terms)
    colours = _mix(_hashed(p[:, None] + 1e-300) + _mix(weights[:, slices.death] + np.uint64(1)))
    if slices.inflow.stop > slices.inflow.start:
        colours = _mix(colours + weights[:, slices.inflow])
    # Twins depend only on which numbers are equal or 0, and most points share that pattern.
    flows = weights[:, np.r_[ZERO, REPRODUCTION, ANYWHERE, slices.edge, slices.swap]]
    patterns = np.hstack([_first_of_its_colour(colours), _first_of_its_colour(flows)])
    rows = np.ascontiguousarray(patterns).view(f"V{patterns[0].nbytes}")[:, 0]
    _, first, which = np.unique(rows, return_index=True, return_inverse=True)
    return _twins_of(tables, slices, weights[first], colours[first])[which]
