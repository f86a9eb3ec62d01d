"""Entropy production and one-way flux of sampled states."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from evo.analysis.entropy import diploid_channels
from evo.analysis.entropy.counted import production as counted
from evo.engine.diploid.equation import DiploidEquation
from evo.engine.equation import Equation
from evo.engine.general.equation import GeneralEquation
from evo.engine.general.lanes import General
from evo.engine.native import Bound, rows
from evo.engine.records import Samples
from evo.engine.steppers.batching import LANES
from evo.life.cycle import LifeCycle
from evo.life.stages import Links
from evo.model.arrays import Floats, Ints

#: Entropy production is skipped where a sample would take more than so many logarithms in the
#: plain diploid, or operations in any other organism. Either takes about as long.
AFFORDABLE_LOGARITHMS = 3e8
_AFFORDABLE_OPERATIONS = 3e9
#: A logarithm needs so many values at once that wider vectors would not fit in the registers.
_NARROW = 8


class Currents(NamedTuple):
    """Channels that wait to be summed. Each array is there twice: whole, and in narrow vectors."""

    pairs: Any  # (C, 2): J+ and J-
    sums: Any  # (2,): the production and the one-way flux
    narrow_pairs: Any  # (C, 2, parts)
    narrow_sums: Any  # (2, parts)


def currents(capacity: int) -> Currents:
    pairs, sums = rows(capacity, 2, LANES), rows(2, LANES)
    return Currents(
        pairs, sums, pairs.reshape(capacity, 2, -1, _NARROW), sums.reshape(2, -1, _NARROW)
    )


class Pairs(NamedTuple):
    """Scratch space of `kernels.all_pairs`, and the flows that link its genotypes."""

    links: Links  # in the order of their parents
    start: Ints  # (G + 1,): those of parent b are start[b] to start[b + 1]
    shares: Any  # (D,)
    held: Ints
    time: Any
    p: Any  # (D G,), like the next three
    parent: Any
    born: Any
    death: Any
    fertility: Any  # (1,): the sum of `born` in one deme
    currents: Currents


def is_affordable(life: LifeCycle) -> bool:
    if life.space.counted:
        return counted.is_affordable(life)
    if DiploidEquation.accepts(life):
        return diploid_channels.logarithms(life) <= AFFORDABLE_LOGARITHMS
    return pair_cost(life) <= _AFFORDABLE_OPERATIONS


def pair_cost(life: LifeCycle) -> float:
    """The operations in one sample of the general equation's entropy production."""
    return life.space.genotypes * (life.terms + 25 * life.space.state_size)


def _of_all_pairs(equation: GeneralEquation) -> tuple[General, Pairs]:
    equation, links = equation.of_currents()
    lanes, space = equation.in_lanes(LANES), equation.space
    start = np.searchsorted(links.parent, np.arange(space.genotypes + 1))
    return lanes, Pairs(
        links=links,
        start=start,
        shares=lanes.vector[equation.places["shares"]],
        held=np.full(LANES, -1),
        time=rows(1, LANES),
        p=rows(space.state_size, LANES),
        parent=rows(space.state_size, LANES),
        born=rows(space.state_size, LANES),
        death=rows(space.state_size, LANES),
        fertility=rows(1, LANES),
        currents=currents(space.genotypes + np.diff(start).max()),
    )


def filler(equation: Equation) -> Callable[[Samples, Ints, Floats, Floats], object]:
    """`entropy_production` for this equation, with its scratch made once for many calls."""
    if isinstance(equation, DiploidEquation):
        lanes, work = equation.in_lanes(_NARROW), diploid_channels.channels(equation, _NARROW)
        return Bound("evo.analysis.entropy.kernels.diploid.entropy_production", lanes, work)
    assert isinstance(equation, GeneralEquation)
    if equation.space.counted:
        return partial(counted.entropy_production, equation)
    kernel = "evo.analysis.entropy.kernels.all_pairs.entropy_production"
    return Bound(kernel, *_of_all_pairs(equation))


def entropy_production(
    equation: Equation, samples: Samples, picks: Ints, production: Floats, flux: Floats
) -> None:
    """Fill the picked entries (n, 2) of the production and of the one-way flux, each (m, K).

    They are sum (J+ - J-) ln(J+ / J-) over the two-way channels, and sum |J+ - J-| over the rest.
    """
    filler(equation)(samples, picks, production, flux)
