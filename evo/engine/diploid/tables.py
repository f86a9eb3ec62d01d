"""The diploid equation as flat arrays: tables that a block shares, and numbers for each point."""

from typing import Any, NamedTuple

import numpy as np

from evo.engine.equation import Parameters
from evo.model.arrays import Floats, Indices, Ints
from evo.model.initial import distribution
from evo.model.mutation import mutation
from evo.model.points import point
from evo.model.recombination import recombination
from evo.model.space import StateSpace
from evo.model.spec import Spec
from evo.model.viability import death_rates

#: Positions in `Rates.scalar`.
REPRODUCTION, INTACT, ANYWHERE, MIGRATION, CROWDING, ZERO = range(6)


class Tables(NamedTuple):
    """Index tables. G genotypes, H haplotypes, E mutation edges, S recombination segments."""

    first: Indices  # (G,)
    second: Indices  # (G,)
    genotype: Indices  # (H, H)
    edge_start: Indices  # (H + 1,): the edges into haplotype i are start[i] to start[i + 1]
    edge_source: Indices  # (E,)
    inside: Indices  # (S, H): see `Recombination.inside`
    tails: Indices  # (M - 1,): the haplotypes' tails after each locus; empty for other segments
    anywhere: bool  # whether any haplotype mutates to any other


class Rates(NamedTuple):
    """Named slices of a point's parameter vector. One that the model lacks is empty."""

    scalar: Any
    death: Any  # (G,)
    loss: Any  # (G,), continuous: death, reproduction, migration and mutation away, together
    survival: Any  # (G,), discrete: 1 - g / r
    unmutated: Any  # (H,), discrete: the chance to take no mutation edge
    edge: Any  # (E,)
    swap: Any  # (S,)
    inflow: Any  # (G,): the migration rate times the source's p_ij


class Diploid(NamedTuple):
    """A `LaneEquation`."""

    kernels: Any
    parameters: Parameters
    terms: Any
    speed: Any
    vector: Any
    stale: Ints
    orderings: Floats
    demes: int
    death: Any
    loss: Any
    diagonal: Any
    tables: Tables
    rates: Rates  # views of `vector`
    loss_at: int  # where `rates.loss` begins
    marginal: Any  # (2, H)
    gametes: Any  # (2, H)
    tails: Any  # (H,)
    centre: Any  # (G,): the state at which the equation was last linearised
    pool: Any  # (H + 2,): its gametes over their sum S, then 1 / S, then its mean death rate
    gathered: Any  # (H + 2,), scratch


def tables_of(space: StateSpace, spec: Spec) -> Tables:
    def indices(table: Ints) -> Indices:
        return np.ascontiguousarray(table, np.int32)

    genome = space.genome
    edges = mutation(genome, point(spec["mutation"], 0), 1)
    swaps = recombination(genome, point(spec["recombination"], 0), 1)
    return Tables(
        indices(space.members[:, 0]),
        indices(space.members[:, 1]),
        indices(space.by_member),
        indices(np.searchsorted(edges.target, np.arange(genome.haplotypes + 1))),
        indices(edges.source),
        indices(swaps.inside(genome)),
        indices(genome.stride[: genome.loci - 1 if "rate" in spec["recombination"] else 0]),
        len(edges.source) == 0,
    )


def rates_of(space: StateSpace, spec: Spec, size: int) -> Rates:
    genome, (first, second) = space.genome, space.members.T
    death = death_rates(space, spec, size, None)
    mutations = mutation(genome, spec["mutation"], size)
    swaps = recombination(genome, spec["recombination"], size)
    scalar = np.zeros((size, ZERO + 1))
    scalar[:, REPRODUCTION] = spec["reproduction"]["rate"]
    scalar[:, INTACT] = swaps.intact
    scalar[:, ANYWHERE] = mutations.anywhere
    loss = survival = unmutated = inflow = np.empty((size, 0))
    if spec["population"]:
        scalar[:, CROWDING] = spec["population"]["crowding"]
    if spec["migration"]:
        scalar[:, MIGRATION] = spec["migration"]["rate"]
        inflow = scalar[:, [MIGRATION]] * distribution(space, spec["migration"]["source"], size)
    r, outflow = scalar[:, [REPRODUCTION]], mutations.edge_outflow(genome.haplotypes)
    if spec["dynamics"] == "discrete":
        survival, unmutated = 1 - death / r, 1 - outflow / r
    else:
        # Mutation to anywhere counts a haplotype's own type, here and in the gains alike.
        outflow += genome.haplotypes * scalar[:, [ANYWHERE]]
        leaving = outflow[:, first] + outflow[:, second]
        loss = death + (leaving + r + scalar[:, [MIGRATION]])
    return Rates(
        scalar, death, loss, survival, unmutated, mutations.rate, swaps.probability, inflow
    )
