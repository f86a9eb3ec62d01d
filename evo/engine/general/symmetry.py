"""The twins of the general equation. See `evo.engine.twins`.

Each distinct parameter is replaced by a random number near 1, so that a rate of 1e-30 separates as
surely as any other. Genotypes that start equal are given a random frequency in common, and remain
twins as long as the equation itself then changes them alike.
"""

from collections.abc import Callable

import numpy as np

from evo.engine.general.circuit import ONE
from evo.engine.general.rates import FLOWS, REPRODUCTION, Rates
from evo.engine.twins import distinct_patterns, first_of_its_colour, hashed, mix
from evo.model.arrays import Floats, Indices

_ROUNDING = 1e-12


def _split(twin: Indices, change: Floats) -> Indices:
    order = np.lexsort((change, twin))
    sets, rising = (np.take_along_axis(x, order, axis=1) for x in (twin, change))
    noise = _ROUNDING * np.abs(change).max(axis=1, keepdims=True)
    is_new = (np.diff(sets, prepend=-1) > 0) | (np.diff(rising, prepend=0) > noise)
    colours = np.empty(twin.shape, np.uint64)
    np.put_along_axis(colours, order, np.cumsum(is_new, axis=1), axis=1)
    return first_of_its_colour(colours)


def twins(
    slices: Rates, terms: Floats, p: Floats, change: Callable[[Floats, Floats], Floats]
) -> Indices:
    """As `Equation.twins`. `change(parameters, p)` is the equation without its clamps."""
    weights, colours = hashed(terms), hashed(p[:, None] + 1e-300)
    weights[:, FLOWS : slices.scalar.stop] = weights[:, slices.shares] = 0
    for swing in weights[:, slices.swing].reshape(len(p), -1, p.shape[1]).swapaxes(0, 1):
        weights[:, slices.death] = mix(weights[:, slices.death]) + swing
    first, which = distinct_patterns(colours, weights)
    random, alike = np.random.RandomState(0), first_of_its_colour(weights[first])
    parameters = np.take(random.uniform(0.1, 0.5, terms.shape[2]), alike) * (alike > 0)
    parameters[:, ONE] = 1.0
    parameters[:, REPRODUCTION] *= 8
    twin, alone = first_of_its_colour(colours[first]), np.arange(p.shape[1])
    going = np.flatnonzero((twin != alone).any(axis=1))
    while len(going):
        before, frequencies = twin[going], random.uniform(0.5, 1.5, len(alone))
        twin[going] = now = _split(before, change(parameters[going], frequencies[before]))
        going = going[(now != before).any(axis=1) & (now != alone).any(axis=1)]
    twin[(twin == alone).all(axis=1), 0] = -1
    return np.asarray(twin[which])
