"""The diploid equation as flat arrays: tables that a block shares, and numbers for each point."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from evo.engine.equation import Parameters
from evo.life.cycle import LifeCycle
from evo.model.arrays import Floats, Indices, Ints
from evo.model.points import columns, point
from evo.model.recombination import recombination
from evo.model.spec import Spec

#: Positions in `Rates.scalar`. INTACT is the chance that nothing is swapped, except on a map.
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
    unswapped: Any  # (S,), on a map: 1 - swap
    inflow: Any  # (G,): the migration rate times the source's p_ij


class Diploid(NamedTuple):
    """A `LaneEquation`."""

    kernels: Any
    parameters: Parameters
    terms: Any
    speed: Any
    phase: Any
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
    tails: Any  # (H,), scratch
    strands: Any  # (H times the tails after the first locus,), scratch for a map
    centre: Any  # (G,): the state at which the equation was last linearised
    pool: Any  # (H + 2,): its gametes over their sum S, then 1 / S, then its mean death rate
    lag: Any  # (1,): see `kernels.low_rank`
    mutated: Any  # (H,): those gametes with their mutants
    gathered: Any  # (H + 2,), scratch


def is_map(life: LifeCycle) -> bool:
    """Whether a gamete can have several crossovers, each on its own."""
    return "several crossovers" in life.reproduction.crossovers.features


def tables_of(life: LifeCycle, spec: Spec) -> Tables:
    space, genome = life.space, life.space.genome
    source, target, _ = life.mutation.changes.edges(genome)
    swaps = recombination(genome, point(spec["recombination"], 0), 1)
    swaps_tails = is_map(life) or "rate" in spec["recombination"]
    indices = partial(np.ascontiguousarray, dtype=np.int32)
    return Tables(
        first=indices(space.members[:, 0]),
        second=indices(space.members[:, 1]),
        genotype=indices(space.by_member),
        edge_start=indices(np.searchsorted(target, np.arange(genome.haplotypes + 1))),
        edge_source=indices(source),
        inside=indices(swaps.inside(genome)),
        tails=indices(genome.stride[:-1] if swaps_tails else []),
        anywhere=life.mutation.changes.anywhere,
    )


def rates_of(life: LifeCycle, spec: Spec, size: int) -> Rates:
    """The life cycle's parameters, and the sums of them that the kernels use."""
    genome, changes, given = life.space.genome, life.mutation.changes, life.parameters(spec, size)
    zero, none = np.zeros((size, 1)), np.empty((size, 0))
    r, death, migration = given["reproduction"], given["death"], given.get("migration", zero)
    anywhere = given["mutation"] if changes.anywhere else zero
    unswapped = given["uncrossed"] if is_map(life) else none
    intact = zero if is_map(life) else given["uncrossed"].prod(axis=1, keepdims=True)
    crowding = columns([spec["population"]["crowding"] if spec["population"] else 0], size)
    source, _, change = changes.edges(genome)
    edge, outflow = given["mutation"][:, change], np.zeros((size, genome.haplotypes))
    np.add.at(outflow.T, source, edge.T)
    loss = survival = unmutated = none
    if spec["dynamics"] == "discrete":
        survival, unmutated = 1 - death / r, 1 - outflow / r
    else:
        # Mutation to anywhere counts a haplotype's own type, here and in the gains alike.
        outflow += genome.haplotypes * anywhere
        loss = death + (life.space.types.total(outflow.T).T + r + migration)
    scalar = np.hstack([r, intact, anywhere, migration, crowding, zero])
    return Rates(
        scalar=scalar,
        death=death,
        loss=loss,
        survival=survival,
        unmutated=unmutated,
        edge=edge,
        swap=given["crossed"],
        unswapped=unswapped,
        inflow=given.get("inflow", none),
    )
