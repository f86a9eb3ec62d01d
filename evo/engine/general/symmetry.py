"""The general equation's twins: genotypes that symmetry keeps exactly equal. See `engine.twins`.

Each distinct parameter is replaced by a random number from 0.1 to 0.5, so that a rate of 1e-30
separates as surely as any other. Genotypes that start equal are given a random frequency in common,
and remain twins as long as the equation itself then changes them alike.
"""

from collections.abc import Callable

import numpy as np

from evo.engine.equation import Parameters
from evo.engine.general.lanes import REPRODUCTION
from evo.engine.twins import distinct_patterns, first_of_its_colour, hashed, mix
from evo.life.circuit import ONE, ZERO
from evo.model.arrays import Floats, Indices

_ROUNDING = 1e-12
_TRIED_STATES = 32
#: Gives a number for each genotype (n, G), from parameter vectors (n, P) and states (n, G).
Probe = Callable[[Floats, Floats], Floats]


def _split(twin: Indices, values: Floats) -> Indices:
    """(n, G): the first twins, once those whose values differ beyond rounding are parted."""
    order = np.lexsort((values, twin))
    sets, rising = (np.take_along_axis(x, order, axis=1) for x in (twin, values))
    noise = _ROUNDING * np.abs(values).max(axis=1, keepdims=True)
    is_new = (np.diff(sets, prepend=-1) > 0) | (np.diff(rising, prepend=0) > noise)
    colours = np.empty(twin.shape, np.uint64)
    np.put_along_axis(colours, order, np.cumsum(is_new, axis=1), axis=1)
    return first_of_its_colour(colours)


def twins(places: dict[str, slice], terms: Floats, p: Floats, change: Probe) -> Indices:
    """(n, G): each genotype's first twin, from `Parameters.terms` and the states p.

    `change` is dp/dt, with fixed death rates and no clamps.
    """
    rate_hashes, start_hashes = hashed(terms), hashed(p[:, None] + 1e-300)
    for unread in places.keys() & {"bounds", "shares", "death range"}:
        rate_hashes[:, places[unread]] = 0
    for finer in places.keys() & {"death digest", "viability"}:  # never both
        death = places["death"]
        rate_hashes[:, death] = mix(rate_hashes[:, death]) + rate_hashes[:, places[finer]]
    first, which = distinct_patterns(start_hashes, rate_hashes)
    random, alike = np.random.RandomState(0), first_of_its_colour(rate_hashes[first])
    parameters = np.take(random.uniform(0.1, 0.5, terms.shape[2]), alike) * (alike != ZERO)
    parameters[:, ONE] = 1.0
    parameters[:, REPRODUCTION] *= 8  # above any death rate, so that all survive
    twin, alone = first_of_its_colour(start_hashes[first]), np.arange(p.shape[1])
    going = np.flatnonzero((twin != alone).any(axis=1))
    while len(going):
        before, frequencies = twin[going], random.uniform(0.5, 1.5, len(alone))
        twin[going] = now = _split(before, change(parameters[going], frequencies[before]))
        going = going[(now != before).any(axis=1) & (now != alone).any(axis=1)]
    return np.asarray(twin[which])


def split_by_death(parameters: Parameters, twin: Indices, death: Probe) -> Indices:
    """(n, G): the first twins, once those are parted that die unlike in a state that keeps them.

    The states range from even ones to those of one set of twins, at any phase of the forcing.
    """
    random, twin = np.random.RandomState(0), twin.copy()
    for decades in np.geomspace(1, 10 * twin.shape[1], _TRIED_STATES).clip(0, 200):
        going = np.flatnonzero((twin != np.arange(twin.shape[1])).any(axis=1))
        if not len(going):
            break
        terms, before = parameters.terms[going], twin[going]
        angles = parameters.speed[going] * random.uniform(0, 1e9) + parameters.phase[going]
        sines = np.sin(angles) ** parameters.power
        vectors = terms[:, 0] + (sines[..., None] * terms[:, 1:]).sum(axis=1)
        frequencies = 0.1 ** random.uniform(0, decades, twin.shape[1])
        twin[going] = _split(before, 1 - np.nan_to_num(death(vectors, frequencies[before]), nan=1))
    return twin
