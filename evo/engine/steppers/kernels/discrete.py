"""Runs generations, one point to a lane; with drift these are Wright-Fisher generations."""

import math

from evo.engine.drift.kernels.ends import ends_here
from evo.engine.drift.kernels.random import multinomial
from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import (
    equalise,
    get,
    load_parameters,
    output_times,
    put,
    record,
    set_time,
    width_of,
)
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import (
    Lanes,
    any_lane,
    fma,
    lane,
    maximum,
    minimum,
    scalars,
    splat,
    where,
)
from evo.engine.records import (
    CAME_BACK,
    COMEBACK,
    HIT,
    NEAR_FLOOR,
    ROUNDING_ERROR,
    Crossings,
    Drift,
    Outputs,
    Run,
    Samples,
)
from evo.engine.steppers.generations import Generations
from evo.engine.steppers.kernels.crossings import lowest_open_level
from evo.engine.steppers.workspace import NEXT_OUTPUT, TIME, UNTIL, WATCHED
from evo.model.arrays import Indices

_EQUALISE_EVERY = 16  # generations; rounding cannot grow to matter in so few


@inline
def _list_targets(target: Rows, listed: Indices) -> int:
    count = 0
    for g in range(len(target)):
        listed[count] = g
        count += int(any_lane(target[g] > 0.0))
    return count


@inline
def _target_frequency(target: Rows, listed: Indices, count: int, p: Rows, pooling: Rows) -> Lanes:
    """sum(target p) / sum(pooling p), or without `pooling` the first sum alone."""
    total = living = splat(0.0, p)
    for k in range(count):
        total = fma(target[listed[k]], p[listed[k]], total)
    for g in range(len(pooling)):
        living = fma(pooling[g], p[g], living)
    return total / living if len(pooling) else total


@kernel
def _record_crossing(crossings: Crossings, point: int, time: float, was: float, now: float) -> None:
    """Landing on a level counts, within rounding; creeping up to it for ever does not."""
    for which in range(2):
        level = crossings.level[point, which]
        margin = ROUNDING_ERROR * level
        reached = now >= level + margin or (now >= level - margin and now - was > 1e3 * margin)
        if reached and math.isnan(crossings.time[point, which]):
            crossings.time[point, which] = time


@kernel
def _sample(equation: LaneEquation, drift: Drift, point: int, p: Rows, i: int, time: float) -> bool:
    """Draw each deme's individuals, and tell whether the point ends here."""
    counts, floats, orderings = drift.scratch[0], scalars(p), equation.orderings
    genotypes = len(p) // equation.demes
    for g in range(len(p)):
        counts[g] = orderings[g] * floats[g, i]
        if math.isnan(counts[g]):  # a formula had no value
            return False
    for deme in range(equation.demes):
        size, first, stop = drift.size[point, deme], deme * genotypes, (deme + 1) * genotypes
        multinomial(drift.stream[point], size, counts, first, stop, drift.scratch[1], drift.setup)
        for g in range(first, stop):
            floats[g, i] = counts[g] / (size * orderings[g])
    return bool(ends_here(drift, point, counts, time))


@kernel
def _write_outputs(outputs: Outputs, point: int, p: Rows, i: int, time: float) -> float:
    """Write the outputs that show this generation, and return the generation of the next."""
    while outputs.next[point] < outputs.stop[point]:
        index = outputs.next[point]
        if output_times(outputs, point)[index] > time:
            return float(output_times(outputs, point)[index])
        get(p, i, outputs.state[point, index])
        outputs.next[point] += 1
    return math.inf


@inline
def _keep_above_floor(
    equation: LaneEquation, p: Rows, floored: Rows, deepest: Lanes, floor: float
) -> Lanes:
    """Let no genotype fade below the floor. Takes and returns each lane's largest `floored`."""
    exposed = (deepest > 0.0) | equation.kernels.may_underflow(equation)
    if any_lane(exposed):
        for g in range(len(p)):
            faded = exposed & (p[g] < NEAR_FLOOR * floor) & ((p[g] > 0.0) | (floored[g] >= HIT))
            floored[g] = where(faded, maximum(floored[g], HIT), floored[g])
            floored[g] = where((floored[g] >= HIT) & (p[g] > COMEBACK), CAME_BACK, floored[g])
            p[g] = where(faded, maximum(p[g], floor), p[g])
            deepest = maximum(deepest, floored[g])
    return deepest


@kernel
def advance(
    equation: LaneEquation,
    work: Generations,
    run: Run,
    crossings: Crossings,
    outputs: Outputs,
    track: Samples,
    drift: Drift,
    generations: int,
    floor: float,
) -> None:
    """Take each point in `track.point` to generation `run.until`, or `generations` further."""
    state, p, target, floored = work.state, work.p, work.scratch[0], work.scratch[1]
    clock, pooling, listed, twin = work.clock, work.pooling, work.targets, work.twin
    width, times = width_of(p), scalars(clock)
    for first in range(0, len(track.point), width):
        count = min(width, len(track.point) - first)
        clock[TIME] = clock[UNTIL] = deepest = splat(0.0, p)
        for i in range(count):
            point = track.point[first + i]
            load_parameters(equation, i, point)
            put(state, i, run.state[point])
            put(target, i, crossings.target[point])
            put(pooling, i, work.weights[point])
            put(floored, i, work.floored[point])
            times[TIME, i] = run.time[point]
            times[UNTIL, i] = min(run.until[point], run.time[point] + generations)
            times[WATCHED, i] = lowest_open_level(crossings, point)
            times[NEXT_OUTPUT, i] = _write_outputs(outputs, point, state, i, run.time[point])
        for g in range(len(floored)):
            deepest = maximum(deepest, floored[g])
        targets = _list_targets(target, listed)
        now = _target_frequency(target, listed, targets, p, pooling)
        length, least = equation.kernels.generation_length(equation), splat(math.inf, p)
        for done in range(generations):
            # A lane that is done has been read out, and runs on unheeded.
            running = clock[TIME] < clock[UNTIL]
            if not any_lane(running):
                break
            set_time(equation, clock[TIME] * length)
            equation.kernels.next_generation(equation, state, state)
            least = minimum(least, state[len(state) - 1])
            if len(drift.stream):
                for i in range(count):
                    point, time = track.point[first + i], times[TIME, i] + 1.0
                    if lane(running, i) and _sample(equation, drift, point, p, i, time):
                        times[UNTIL, i] = time
            if done % _EQUALISE_EVERY == 0:
                for i in range(count):
                    equalise(p, i, twin[track.point[first + i]])
            if len(drift.stream) == 0:
                deepest = _keep_above_floor(equation, p, floored, deepest, floor)
            clock[TIME] += 1.0
            was, now = now, _target_frequency(target, listed, targets, p, pooling)
            near = now >= clock[WATCHED] * (1.0 - ROUNDING_ERROR)
            due = running & (near | (minimum(clock[NEXT_OUTPUT], clock[UNTIL]) <= clock[TIME]))
            if any_lane(due):
                for i in range(count):
                    if lane(due, i):
                        point, time = track.point[first + i], times[TIME, i]
                        _record_crossing(crossings, point, time, lane(was, i), lane(now, i))
                        times[WATCHED, i] = lowest_open_level(crossings, point)
                        times[NEXT_OUTPUT, i] = _write_outputs(outputs, point, state, i, time)
                        if time == times[UNTIL, i]:
                            equalise(p, i, twin[point])
                            run.time[point] = time
                            run.least[point] = min(run.least[point], lane(least, i))
                            get(state, i, run.state[point])
                            get(floored, i, work.floored[point])
            if track.time.shape[1]:
                for i in range(count):
                    if lane(running, i):
                        record(track, first + i, times[TIME, i], p, i)
