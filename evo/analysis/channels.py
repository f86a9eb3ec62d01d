"""Entropy production and one-way flux of sampled states."""

from typing import Any, NamedTuple

import numpy as np

from evo.engine.batching import LANES
from evo.engine.diploid.equation import DiploidEquation
from evo.engine.native import call, rows
from evo.engine.records import Samples
from evo.model.arrays import Floats, Indices, Ints
from evo.model.organism import Organism

#: Above this many haplotypes, entropy production is skipped for its cost.
AFFORDABLE_HAPLOTYPES = 256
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


def is_affordable(organism: Organism) -> bool:
    return organism.genome.haplotypes <= AFFORDABLE_HAPLOTYPES


def entropy_production(
    equation: DiploidEquation, samples: Samples, picks: Ints, production: Floats, flux: Floats
) -> None:
    """Fill the picked entries (n, 2) of the production and of the one-way flux, each (m, K)."""
    haplotypes, genotypes = equation.organism.genome.haplotypes, equation.organism.genotypes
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
        "evo.analysis.kernels.entropy.entropy_production",
        *(equation.in_lanes(LANES), work, samples, picks, production, flux),
    )
