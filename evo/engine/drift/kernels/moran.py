"""The Moran process, event by event.

Events are proposed at one rate that bounds every individual's, and thinned to the true one, so
an event costs the same whatever the population's size.
"""

import math

from evo.engine.drift.kernels.ends import ends_here
from evo.engine.drift.kernels.random import below, exponential, uniform
from evo.engine.drift.kernels.walks import NOTHING, anyone, set_bounds, walk
from evo.engine.drift.moran import Population, Process
from evo.engine.general.kernels import passes
from evo.engine.kernels.packing import output_times
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import scalars
from evo.engine.records import ROUNDING_ERROR, Crossings, Drift, Failure, Outputs, Run
from evo.model.arrays import Floats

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


@kernel
def _summed(process: Process, population: Population, weights: Floats) -> float:
    """sum(weights p), or 1 if there are no weights."""
    if len(weights) == 0:
        return 1.0
    total, (demes, genotypes) = 0.0, population.counts.shape
    for deme in range(demes):
        for g in range(genotypes):
            total += weights[deme * genotypes + g] * _p(process, population, deme, g)
    return total


@kernel
def _types_there(population: Population, copies: Floats) -> tuple[int, int]:
    """How many entries of the state have something of the target, and how many something else."""
    some, others, (demes, genotypes) = 0, 0, population.counts.shape
    for deme in range(demes):
        for g in range(genotypes):
            some += (population.counts[deme, g] > 0) & (copies[deme * genotypes + g] > 0.0)
            others += (population.counts[deme, g] > 0) & (copies[deme * genotypes + g] < 1.0)
    return some, others


@kernel
def _ends_here(population: Population, drift: Drift, point: int, time: float) -> bool:
    counts, (demes, genotypes) = drift.scratch[0], population.counts.shape
    for deme in range(demes):
        for g in range(genotypes):
            counts[deme * genotypes + g] = population.counts[deme, g]
    return bool(ends_here(drift, point, counts, time))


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
    target, base, copies = crossings.target[point], crossings.base[point], drift.copies[point]
    counted, among = _summed(process, population, target), _summed(process, population, base)
    some, others = _types_there(population, copies)
    time, due, changes = run.time[point], -1.0, 0
    while not math.isnan(highest):
        run.lowest_death[point] = min(run.lowest_death[point], lowest)
        first = population.genotype[0]
        is_fixed = population.overall[first] == size and process.orderings[first] == 1.0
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
        types_changed = False
        for step in range(-1, 2, 2):
            g = old if step < 0 else new
            entry, one = deme * genotypes + g, _one_individual(process, population, deme, g)
            population.counts[deme, g] += step
            population.overall[g] += step
            counted += step * target[entry] * one
            if len(base):
                among += step * base[entry] * one
            if population.counts[deme, g] == max(step, 0):  # the last of its type, or the first
                some += step * (copies[entry] > 0.0)
                others += step * (copies[entry] < 1.0)
                types_changed = True
        if len(process.moving.node):
            lowest, highest = _death_range(process, population)
        for which in range(2):
            level = crossings.level[point, which]
            is_open = math.isnan(crossings.time[point, which])
            if is_open and (counted >= level * among - 1e-10 or changes % _RECOUNT_EVERY == 0):
                counted = _summed(process, population, target)
                among = _summed(process, population, base)
                if counted >= level * among * (1.0 - ROUNDING_ERROR) and among > 0.0:
                    crossings.time[point, which] = time
        drift.present[point] |= some > 0
        may_have_ended = types_changed and (some == 0 or others == 0)
        if may_have_ended and _ends_here(population, drift, point, time):
            return
    run.outcome[point] = _NOT_FINITE
