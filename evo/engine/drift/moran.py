"""The Moran process, for any organism."""

from typing import NamedTuple

import numpy as np

from evo.engine.native import call
from evo.engine.records import Crossings, Drift, Failure, Outputs, Run
from evo.limits import MAX_MORAN_SIZE
from evo.model.arrays import Floats, Indices, Ints
from evo.model.demes import dispersal
from evo.model.initial import distribution
from evo.model.mutation import mutation
from evo.model.points import column
from evo.model.recombination import recombination
from evo.model.space import space_of
from evo.model.spec import Spec
from evo.model.viability import death_rates

MAX_MORAN_EVENTS = 1e12
#: Columns of `Life.scalar`.
REPRODUCTION, SELFING, MIGRATION, INTACT, ANYWHERE = range(5)


class Life(NamedTuple):
    """What can happen to an individual. Floats have a row for each point, but for the first."""

    orderings: Floats
    members: Ints
    followers: Ints  # see `Multisets`
    digits: Ints  # (M, H): the part of a haplotype's number that each locus gives
    inside: Ints  # see `Recombination`, as for the next two
    independent: int
    free: int
    edge_start: Ints  # (H + 1,): the mutations of haplotype i are start[i] to start[i + 1]
    edge_target: Ints
    edge_rate: Floats
    scalar: Floats
    death: Floats  # raised until none is negative
    swap: Floats
    inflow: Floats  # the migration rate times the source's frequencies
    scratch: Ints  # (2, ploidy)


class Herd(NamedTuple):
    """One point's individuals."""

    genotype: Indices  # of each, deme after deme
    start: Ints  # (D + 1,): where each deme begins
    counts: Ints  # (D, G)
    overall: Ints  # (G,): summed over the demes
    dispersal: Floats  # (D, D): into, from


def _life(spec: Spec, size: int) -> Life:
    space, migration = space_of(spec), spec["migration"]
    genome, death = space.genome, death_rates(space, spec, size)
    edges, swaps = (
        mutation(genome, spec["mutation"], size),
        recombination(genome, spec["recombination"], size),
    )
    order, arriving = (
        np.lexsort((edges.target, edges.source)),
        migration["rate"] if migration else 0,
    )
    births = spec["reproduction"]["rate"], spec["reproduction"].get("selfing", 0)
    scalar = np.column_stack(
        [column(x, size) for x in (*births, arriving, swaps.intact, edges.anywhere)]
    )
    source = distribution(space, migration["source"] if migration else {"kind": "uniform"}, size)
    rates = (
        edges.rate[:, order],
        scalar,
        death - death.min(axis=1, keepdims=True, initial=0.0),
        swaps.probability,
        scalar[:, [MIGRATION]] * source * space.orderings,
    )
    return Life._make(
        [
            *(space.orderings, space.members, space.sets.followers),
            np.ascontiguousarray((genome.allele * genome.stride).T),
            *(swaps.inside(genome), swaps.independent, swaps.free and space.ploidy > 2),
            np.searchsorted(edges.source[order], np.arange(genome.haplotypes + 1)),
            edges.target[order],
            *map(np.ascontiguousarray, rates),
            np.zeros((2, max(space.ploidy, 2)), np.int64),
        ]
    )


def moran(settings: Spec, run: Run, crossings: Crossings, outputs: Outputs, drift: Drift) -> None:
    """Take each sound point to `run.until`, one event at a time."""
    space, size, everyone = space_of(settings), len(run.time), drift.size.sum(axis=1)
    life, moves = _life(settings, size), dispersal(space.demes, settings.get("dispersal"), size)
    mutating = mutation(space.genome, settings["mutation"], size).outflow(space.genome.haplotypes)
    fastest = life.death.max(axis=1) + space.ploidy * mutating.max(axis=1) + moves.most_immigrants
    fastest += life.scalar[:, REPRODUCTION] + life.scalar[:, MIGRATION]
    events = everyone * fastest * (run.until - run.time)
    run.fail((everyone > MAX_MORAN_SIZE) | ~(events <= MAX_MORAN_EVENTS), Failure.STEP_LIMIT)
    genotypes = np.tile(np.arange(space.genotypes, dtype=np.int32), space.demes)
    for point in np.flatnonzero(run.going & ~drift.stopped).tolist():
        sizes, p = drift.size[point], space.by_deme(run.state[point])
        counts = np.rint(p * space.orderings * sizes[:, None]).astype(np.int64)
        start = np.append(0, np.cumsum(sizes))
        herd = Herd(
            np.repeat(genotypes, counts.ravel()),
            start,
            counts,
            counts.sum(axis=0),
            moves.matrix(point),
        )
        call(
            "evo.engine.drift.kernels.moran.advance",
            life,
            herd,
            run,
            crossings,
            outputs,
            drift,
            point,
        )
        p[:], run.time[point] = counts / (sizes[:, None] * space.orderings), run.until[point]
