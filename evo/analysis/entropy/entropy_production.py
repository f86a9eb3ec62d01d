"""Entropy production and one-way flux of sampled states."""

import json
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from evo.engine.diploid.equation import DiploidEquation
from evo.engine.equation import Equation
from evo.engine.general.equation import GeneralEquation
from evo.engine.general.size import is_general, term_count
from evo.engine.native import call, rows
from evo.engine.records import Samples
from evo.engine.steppers.batching import LANES
from evo.model.arrays import Floats, Indices, Ints
from evo.model.multisets import multisets
from evo.model.mutation import allele_changes
from evo.model.space import space_of
from evo.model.spec import Spec

#: Above this many haplotypes, entropy production is skipped for its cost. Other organisms
#: than the plain diploid are held to about the same time.
AFFORDABLE_HAPLOTYPES = 256
_AFFORDABLE_OPERATIONS = 3e9
#: From this many on, the far channels are summed through moments instead of one by one.
MOMENTS_FROM = 24
#: A logarithm needs so many values at once that wider vectors would not fit in the registers.
_NARROW = 8

#: The moments of the far channels. DEATHLESS is the mass of genotypes with b = 0.
MASS, B_MOMENT, LOG_B, B_LOG_B, DEATHLESS = range(5)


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


class Channels(NamedTuple):
    """Scratch space of `kernels.entropy`, which explains the names."""

    slots: Indices  # (H, H): see `DiploidEquation.mutation_slots`
    held: Ints  # (lanes,)
    is_near: Indices  # (H,)
    near: Indices
    far: Indices
    share: Any  # (H,)
    time: Any  # (1,)
    p: Any  # (G,)
    a: Any
    b: Any
    log_a: Any
    log_b: Any
    centre: Any  # (2,): the mean b and its logarithm
    moments: Any  # (G, 5), or empty
    rows: Any  # (H, 5)
    total: Any  # (5,)
    magnitude: Any
    remainder: Any
    currents: Currents


class Links(NamedTuple):
    """Scratch space of `kernels.all_pairs`, and the mutations that link its genotypes."""

    start: Ints  # (G + 1,): those of parent b are start[b] to start[b + 1]
    child: Ints
    pairs: Floats  # of the pairs of orderings that the mutation links
    there: Ints  # where its rate stands in the parameter vector
    back: Ints
    shares: Any  # (D,)
    held: Ints
    time: Any
    p: Any  # (D G,), like the rest
    parent: Any
    born: Any
    death: Any
    currents: Currents


def is_affordable(settings: Spec) -> bool:
    space = space_of(settings)
    if not is_general(settings):
        return space.genome.haplotypes <= AFFORDABLE_HAPLOTYPES
    return pair_cost(settings) <= _AFFORDABLE_OPERATIONS


def pair_cost(settings: Spec) -> float:
    """The operations in one sample of the general equation's entropy production."""
    space = space_of(settings)
    return space.genotypes * (term_count(settings) + 25 * space.state_size)


@lru_cache(2)
def _links(form: str, first_rate: int) -> tuple[Any, ...]:
    """Mutations have rates both ways, although one may be 0."""
    settings = json.loads(form)
    space, count = space_of(settings), space_of(settings).genome.haplotypes
    changes = allele_changes(space.genome, settings["mutation"], 1)
    source, target, change = changes.edges(space.genome)
    slots = np.where(np.eye(count, dtype=bool) | (not changes.anywhere), 0, np.int32(first_rate))
    slots[source, target] = first_rate + change
    old, new = np.nonzero(slots)
    order = np.argsort(parents := space.by_member[old].ravel(), kind="stable")
    others = multisets(count, space.ploidy - 1).orderings
    each = np.broadcast_arrays(
        space.by_member[new],
        space.ploidy * others,
        slots[old, new, None],
        slots[new, old, None],
    )
    start = np.searchsorted(parents[order], np.arange(space.genotypes + 1))
    return start, *(values.ravel()[order] for values in each)


def _over_all_pairs(equation: GeneralEquation, *arguments: Any) -> None:
    links, space = _links(equation.form, equation.slices.mutation.start), equation.space
    lanes = equation.children().in_lanes(LANES)
    work = Links._make(
        [
            *(*links, lanes.vector[equation.slices.shares], np.full(LANES, -1), rows(1, LANES)),
            *rows(4, space.state_size, LANES),
            currents(space.genotypes + np.diff(links[0]).max()),
        ]
    )
    call("evo.analysis.entropy.kernels.all_pairs.entropy_production", lanes, work, *arguments)


def entropy_production(
    equation: Equation, samples: Samples, picks: Ints, production: Floats, flux: Floats
) -> None:
    """Fill the picked entries (n, 2) of the production and of the one-way flux, each (m, K)."""
    if isinstance(equation, GeneralEquation):
        _over_all_pairs(equation, samples, picks, production, flux)
        return
    assert isinstance(equation, DiploidEquation)
    haplotypes, genotypes = equation.space.genome.haplotypes, equation.space.genotypes
    work = Channels._make(
        [
            equation.mutation_slots(),
            np.full(LANES, -1),
            *np.zeros((3, haplotypes), np.int32),
            rows(haplotypes, LANES),
            rows(1, LANES),
            *rows(5, genotypes, LANES),
            rows(2, LANES),
            rows(genotypes if haplotypes >= MOMENTS_FROM else 0, 5, LANES),
            rows(haplotypes, 5, LANES),
            *rows(3, 5, LANES),
            currents(2 * haplotypes * min(haplotypes, 2 + 2 * len(equation.tables.inside))),
        ]
    )
    call(
        "evo.analysis.entropy.kernels.diploid.entropy_production",
        *(equation.in_lanes(LANES), work, samples, picks, production, flux),
    )
