"""The Moran process, event by event.

Events are proposed at one rate that bounds every individual's, and thinned to the true one, so
an event costs the same whatever the population's size.
"""

import math

from evo.engine.drift.kernels.random import below, ends_here, exponential, uniform
from evo.engine.drift.kernels.walks import NOTHING, anyone, set_bounds, walk
from evo.engine.drift.moran import Population, Process
from evo.engine.general.kernels import passes
from evo.engine.kernels.packing import output_times
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import scalars
from evo.engine.records import ROUNDING_ERROR, Crossings, Drift, Failure, Outputs, Run

_NOT_FINITE = int(Failure.NOT_FINITE)
#: Rounding adds up in the running target frequency, so it is counted anew after so many changes.
_RECOUNT_EVERY = 2**16


@inline
def _one_individual(process: Process, population: Population, deme: int, g: int) -> float:
    """What it adds to p."""
    return float(1 / ((population.start[deme + 1] - population.start[deme]) * process.orderings[g]))


@inline
def _p(process: Process, population: Population, deme: int, g: int) -> float:
    size = population.start[deme + 1] - population.start[deme]
    return float(population.counts[deme, g] / (size * process.orderings[g]))


@kernel
def _death_range(process: Process, population: Population) -> tuple[float, float]:
    """The lowest death rate or 0, and the highest, in the present state. NaN if any is."""
    values, (demes, genotypes) = scalars(population.values), population.counts.shape
    for deme in range(demes):
        for g in range(genotypes):
            values[process.state + deme * genotypes + g, 0] = _p(process, population, deme, g)
    passes.values(process.moving, len(process.moving.node), population.values)
    lowest, highest, not_a_number = 0.0, -math.inf, 0.0
    for node in range(process.death, process.death + demes * genotypes):
        lowest = min(lowest, values[node, 0])
        highest = max(highest, values[node, 0])
        not_a_number += 0.0 * values[node, 0]
    return lowest, highest + not_a_number


@kernel
def _write_outputs(
    process: Process, population: Population, outputs: Outputs, point: int, time: float
) -> float:
    """Write those before this time, and return the time of the next."""
    demes, genotypes = population.counts.shape
    while outputs.next[point] < outputs.stop[point]:
        index = outputs.next[point]
        if output_times(outputs, point)[index] >= time:
            return float(output_times(outputs, point)[index])
        for deme in range(demes):
            for g in range(genotypes):
                outputs.state[point, index, deme * genotypes + g] = _p(process, population, deme, g)
        outputs.next[point] += 1
    return math.inf


@inline
def _copies(process: Process, drift: Drift, point: int, g: int) -> int:
    """How many of the genotype's haplotypes are the target's."""
    return int(drift.copies[point, g] * process.ploidy + 0.5)


@kernel
def _tally(
    process: Process, population: Population, crossings: Crossings, drift: Drift, point: int
) -> tuple[float, int]:
    """The target frequency, and the number of copies of the target's haplotypes."""
    frequency, copies, (demes, genotypes) = 0.0, 0, population.counts.shape
    for deme in range(demes):
        for g in range(genotypes):
            weight = crossings.target[point, deme * genotypes + g]
            frequency += weight * _p(process, population, deme, g)
            copies += population.counts[deme, g] * _copies(process, drift, point, g)
    return frequency, copies


@kernel
def advance(
    process: Process,
    population: Population,
    run: Run,
    crossings: Crossings,
    outputs: Outputs,
    drift: Drift,
    point: int,
) -> None:
    """Run one point. The dead are replaced by a copy of a random individual of their deme."""
    events, stream, size = process.events, drift.stream[point], len(population.genotype)
    passes.values(process.fixed, len(process.fixed.node), population.values)
    set_bounds(events, population)
    death_from, genotypes = population.cumulative_rate[len(events.rate)], len(population.overall)
    lowest, highest = _death_range(process, population)
    frequency, copies = _tally(process, population, crossings, drift, point)
    time, due, changes = run.time[point], -1.0, 0
    while not math.isnan(highest):
        run.lowest_death[point] = min(run.lowest_death[point], lowest)
        some = population.genotype[0]
        is_fixed = population.overall[some] == size and process.orderings[some] == 1.0
        bound = (
            population.cumulative_rate[events.always]
            if is_fixed
            else death_from + (highest - lowest)
        )
        time += exponential(stream) / (size * bound) if bound > 0.0 else math.inf
        if due < time:
            due = _write_outputs(process, population, outputs, point, time)
        if time > run.until[point]:
            return

        individual, draw = below(stream, size), bound * uniform(stream)
        deme = int(population.deme[individual]) if len(population.deme) else 0
        old = int(population.genotype[individual])
        if draw >= death_from:
            death = scalars(population.values)[process.death + deme * genotypes + old, 0]
            new = anyone(population, stream, deme) if draw - death_from < death - lowest else old
        else:
            event = len(events.rate) - 1
            while draw < population.cumulative_rate[event]:
                event -= 1
            new = walk(events, population, stream, event, deme, old)
        if new == old or new == NOTHING:  # noqa: SIM109
            continue

        population.genotype[individual] = new
        changes += 1
        for step in range(-1, 2, 2):
            g = old if step < 0 else new
            population.counts[deme, g] += step
            population.overall[g] += step
            weight = crossings.target[point, deme * genotypes + g]
            frequency += step * weight * _one_individual(process, population, deme, g)
            copies += step * _copies(process, drift, point, g)
        if len(process.moving.node):
            lowest, highest = _death_range(process, population)
        for which in range(2):
            level = crossings.level[point, which]
            is_open = math.isnan(crossings.time[point, which])
            if is_open and (frequency >= level - 1e-10 or changes % _RECOUNT_EVERY == 0):
                frequency, _ = _tally(process, population, crossings, drift, point)
                if frequency >= level * (1.0 - ROUNDING_ERROR):
                    crossings.time[point, which] = time
        drift.present[point] |= copies > 0
        has_ended = not 0 < copies < size * process.ploidy
        if has_ended and ends_here(drift, point, copies > 0, copies == 0, time):
            return
    run.outcome[point] = _NOT_FINITE
