"""The Moran process, event by event.

Events are proposed at one rate that bounds every individual's, and thinned to the true one, so
an event costs the same whatever the population's size.
"""

import math

from evo.engine.drift.kernels.individuals import add_gamete, child, mutant, pick
from evo.engine.drift.kernels.random import ends_here, exponential, uniform, up_to
from evo.engine.drift.moran import ANYWHERE, MIGRATION, REPRODUCTION, SELFING, Herd, Life
from evo.engine.kernels.packing import output_times
from evo.engine.native.compiler import inline, kernel
from evo.engine.records import ROUNDING_ERROR, Crossings, Drift, Outputs, Run


@inline
def _anyone(herd: Herd, stream: int, deme: int) -> int:
    """The genotype of a random individual."""
    first = herd.start[deme]
    return int(herd.genotype[first + up_to(stream, herd.start[deme + 1] - first - 1)])


@inline
def _deme_of(herd: Herd, who: int) -> int:
    low, high = 0, len(herd.counts)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if herd.start[middle] <= who else (low, middle)
    return low


@inline
def _born(life: Life, herd: Herd, point: int, stream: int, deme: int) -> int:
    mother, selfing = _anyone(herd, stream, deme), life.scalar[point, SELFING]
    if life.members.shape[1] > 1:
        add_gamete(life, point, stream, mother, 0)
    selfed = selfing > 0.0 and uniform(stream) < selfing
    return int(
        child(life, point, stream, mother, mother if selfed else _anyone(herd, stream, deme))
    )


@kernel
def _most_rates(life: Life, herd: Herd, point: int) -> tuple[float, float, float]:
    """The highest rate of one haplotype's mutation, of dispersal, and of death."""
    mutation = dispersal = death = 0.0
    for _ in range(life.followers.shape[1] - 1):
        mutation += life.scalar[point, ANYWHERE]
    for i in range(len(life.edge_start) - 1):
        total = 0.0
        for edge in range(life.edge_start[i], life.edge_start[i + 1]):
            total += life.edge_rate[point, edge]
        mutation = max(mutation, total)
    for deme in range(len(herd.dispersal)):
        total = 0.0
        for source in range(len(herd.dispersal)):
            total += herd.dispersal[deme, source]
        dispersal = max(dispersal, total)
    for g in range(life.death.shape[1]):
        death = max(death, life.death[point, g])
    return mutation, dispersal, death


@inline
def _frequency(life: Life, herd: Herd, deme: int, g: int) -> float:
    """As p."""
    return float(
        herd.counts[deme, g] / ((herd.start[deme + 1] - herd.start[deme]) * life.orderings[g])
    )


@kernel
def _write_outputs(life: Life, herd: Herd, outputs: Outputs, point: int, time: float) -> float:
    """Write those before this time, and return the time of the next."""
    genotypes = len(herd.overall)
    while outputs.next[point] < outputs.stop[point]:
        index = outputs.next[point]
        if output_times(outputs, point)[index] >= time:
            return float(output_times(outputs, point)[index])
        for deme in range(len(herd.counts)):
            for g in range(genotypes):
                outputs.state[point, index, deme * genotypes + g] = _frequency(life, herd, deme, g)
        outputs.next[point] += 1
    return math.inf


@kernel
def _tally(
    life: Life, herd: Herd, crossings: Crossings, drift: Drift, point: int
) -> tuple[float, int]:
    """The target frequency, and the number of copies of the target's haplotypes."""
    frequency, copies, genotypes = 0.0, 0, len(herd.overall)
    for deme in range(len(herd.counts)):
        for g in range(genotypes):
            frequency += crossings.target[point, deme * genotypes + g] * _frequency(
                life, herd, deme, g
            )
            copies += herd.counts[deme, g] * _copies(life, drift, point, g)
    return frequency, copies


@inline
def _copies(life: Life, drift: Drift, point: int, g: int) -> int:
    return int(drift.copies[point, g] * life.members.shape[1] + 0.5)


@kernel
def advance(
    life: Life,
    herd: Herd,
    run: Run,
    crossings: Crossings,
    outputs: Outputs,
    drift: Drift,
    point: int,
) -> None:
    """Run one point."""
    stream, size, ploidy = drift.stream[point], len(herd.genotype), life.members.shape[1]
    most_mutation, most_dispersal, most_death = _most_rates(life, herd, point)
    # The rarest kinds of event come first, where a uniform draw resolves them best.
    migration_from = ploidy * most_mutation
    mating_from = migration_from + life.scalar[point, MIGRATION]
    dispersal_from = mating_from + life.scalar[point, REPRODUCTION]
    death_from = dispersal_from + most_dispersal
    frequency, copies = _tally(life, herd, crossings, drift, point)
    time, due, changes, genotypes = run.time[point], -1.0, 0, len(herd.overall)
    while True:
        # Among identical homozygotes, deaths, matings and dispersal change nothing.
        some = herd.genotype[0]
        fixed = herd.overall[some] == size and life.orderings[some] == 1.0
        bound = mating_from if fixed else death_from + most_death
        time += exponential(stream) / (size * bound) if bound > 0.0 else math.inf
        if due < time:
            due = _write_outputs(life, herd, outputs, point, time)
        if time > run.until[point]:
            return
        who, draw = up_to(stream, size - 1), bound * uniform(stream)
        deme = _deme_of(herd, who)
        old = new = int(herd.genotype[who])
        if draw >= death_from:
            if draw - death_from < life.death[point, deme * genotypes + old]:
                new = _anyone(herd, stream, deme)
        elif draw >= dispersal_from:
            source = pick(herd.dispersal[deme], 0, len(herd.counts), draw - dispersal_from)
            new = old if source < 0 else _anyone(herd, stream, source)
        elif draw >= mating_from:
            new = _born(life, herd, point, stream, deme)
        elif draw >= migration_from:
            migrant = pick(life.inflow[point], 0, genotypes, draw - migration_from)
            new = old if migrant < 0 else migrant
        else:
            new = mutant(life, point, stream, old, draw / ploidy)
        if new == old:
            continue
        herd.genotype[who], changes = new, changes + 1
        for step in range(-1, 2, 2):
            g = old if step < 0 else new
            herd.counts[deme, g] += step
            herd.overall[g] += step
            weight = crossings.target[point, deme * genotypes + g]
            frequency += (
                step * weight / ((herd.start[deme + 1] - herd.start[deme]) * life.orderings[g])
            )
            copies += step * _copies(life, drift, point, g)
        # Rounding adds up in the running frequency, so it is counted anew at times.
        for which in range(2):
            level = crossings.level[point, which]
            is_open = math.isnan(crossings.time[point, which])
            if is_open and (frequency >= level - 1e-10 or changes & 65535 == 0):
                frequency, _ = _tally(life, herd, crossings, drift, point)
                if frequency >= level * (1.0 - ROUNDING_ERROR):
                    crossings.time[point, which] = time
        drift.present[point] |= copies > 0
        if not 0 < copies < size * ploidy and ends_here(
            drift, point, copies > 0, copies == 0, time
        ):
            return
