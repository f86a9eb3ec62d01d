"""Runs generations, one point to a lane; with drift these are Wright-Fisher generations."""

import math

from evo.engine.kernels.crossings import lowest_open_level
from evo.engine.kernels.generation import next_generation
from evo.engine.kernels.packing import equalise, get, load_parameters, put, set_time, width_of
from evo.engine.kernels.random import multinomial
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, Mask, any_lane, fma, lane, maximum, scalars, splat, where
from evo.engine.records import (
    COMEBACK,
    NEAR_FLOOR,
    ROUNDING_ERROR,
    Crossings,
    Drift,
    Outputs,
    Run,
    Samples,
)
from evo.engine.system import REPRODUCTION, Indices, Layout, Pack, Parameters
from evo.engine.workspace import NEXT_OUTPUT, TIME, UNTIL, WATCHED
from evo.model.genome import Floats

_EQUALISE_EVERY = 8  # generations; rounding cannot grow to matter in so few


@inline
def _target_frequency(target: Rows, p: Rows) -> Lanes:
    total = splat(0.0, p)
    for g in range(len(p)):
        total = fma(target[g], p[g], total)
    return total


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
def _sample(layout: Layout, drift: Drift, point: int, p: Rows, i: int) -> None:
    counts, floats, size = drift.scratch[0], scalars(p), drift.size[point]
    for g in range(len(p)):
        counts[g] = layout.orders[g] * floats[g, i]
    multinomial(drift.stream[point], size, counts, drift.scratch[1], drift.setup)
    for g in range(len(p)):
        floats[g, i] = counts[g] / (size * layout.orders[g])


@kernel
def _write_outputs(outputs: Outputs, point: int, p: Rows, i: int, time: float) -> float:
    """Write the outputs that show this generation, and return the generation of the next."""
    while outputs.next[point] < outputs.stop[point]:
        index = outputs.next[point]
        if outputs.time[point, index] > time:
            return float(outputs.time[point, index])
        get(p, i, outputs.state[point, index])
        outputs.next[point] += 1
    return math.inf


@inline
def _keep_above_floor(new: Rows, p: Rows, sunk: Rows, running: Mask, floor: float) -> None:
    """p = new in the running lanes, except that no genotype fades below the floor."""
    for g in range(len(p)):
        value = new[g]
        faded = (value < NEAR_FLOOR * floor) & ((value > 0.0) | (sunk[g] > 0.0))
        sunk[g] = where(running & faded, maximum(sunk[g], 1.0), sunk[g])
        sunk[g] = where(running & (sunk[g] > 0.0) & (value > COMEBACK), 2.0, sunk[g])
        p[g] = where(running, where(faded, maximum(value, floor), value), p[g])


@kernel
def advance(
    layout: Layout,
    parameters: Parameters,
    pack: Pack,
    clock: Rows,
    scratch: Rows,
    run: Run,
    history: Floats,
    twin: Indices,
    crossings: Crossings,
    outputs: Outputs,
    track: Samples,
    drift: Drift,
    generations: int,
    floor: float,
) -> None:
    """Take each point in `track.point` to generation `run.until`, or `generations` further."""
    p, new, target, sunk = scratch[0], scratch[1], scratch[2], scratch[3]
    width, times = width_of(scratch), scalars(clock)
    for first in range(0, len(track.point), width):
        count = min(width, len(track.point) - first)
        clock[TIME] = clock[UNTIL] = splat(0.0, p)
        for i in range(count):
            point = track.point[first + i]
            load_parameters(pack, i, parameters, point)
            put(p, i, run.state[point])
            put(target, i, crossings.target[point])
            put(sunk, i, history[point])
            times[TIME, i], times[UNTIL, i] = run.time[point], run.until[point]
            times[WATCHED, i] = lowest_open_level(crossings, point)
            times[NEXT_OUTPUT, i] = _write_outputs(outputs, point, p, i, run.time[point])
        now = _target_frequency(target, p)
        length = 1.0 / pack.terms[0, REPRODUCTION]
        for done in range(generations):
            running = clock[TIME] < clock[UNTIL]
            if not any_lane(running):
                break
            set_time(pack, clock[TIME] * length)
            next_generation(layout, pack, p, new)
            if len(drift.stream):
                for i in range(count):
                    if lane(running, i):
                        _sample(layout, drift, track.point[first + i], new, i)
            for i in range(count if done % _EQUALISE_EVERY == 0 else 0):
                equalise(new, i, twin[track.point[first + i]])
            _keep_above_floor(new, p, sunk, running, floor)
            clock[TIME] += where(running, 1.0, 0.0)
            was, now = now, _target_frequency(target, p)
            near = now >= clock[WATCHED] * (1.0 - ROUNDING_ERROR)
            due = running & (near | (clock[NEXT_OUTPUT] <= clock[TIME]))
            if any_lane(due):
                for i in range(count):
                    if lane(due, i):
                        point, time = track.point[first + i], times[TIME, i]
                        _record_crossing(crossings, point, time, lane(was, i), lane(now, i))
                        times[WATCHED, i] = lowest_open_level(crossings, point)
                        times[NEXT_OUTPUT, i] = _write_outputs(outputs, point, p, i, time)
            for i in range(count if track.time.shape[1] else 0):
                if lane(running, i):
                    row = first + i
                    track.time[row, track.stop[row]] = times[TIME, i]
                    get(p, i, track.state[row, track.stop[row]])
                    track.stop[row] += 1
        for i in range(count):
            equalise(p, i, twin[track.point[first + i]])
            run.time[track.point[first + i]] = times[TIME, i]
            get(p, i, run.state[track.point[first + i]])
            get(sunk, i, history[track.point[first + i]])
