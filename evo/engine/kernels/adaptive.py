"""Adaptive integration. Each lane has its own step size, and takes the next point when done."""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

from evo.engine.kernels import explicit, implicit, taylor
from evo.engine.kernels.crossings import find_crossings, lowest_open_level, may_cross
from evo.engine.kernels.dense import next_output, write_outputs, write_track
from evo.engine.kernels.packing import equalise, get, load_parameters, pool_twins, put
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import (
    Lanes,
    Mask,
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
    COMEBACK,
    NEAR_FLOOR,
    STEP_TOO_SMALL,
    Control,
    Crossings,
    Outputs,
    Run,
    Samples,
)
from evo.engine.system import Layout, Pack, Parameters
from evo.engine.workspace import (
    ANY_SUNK,
    FASTEST,
    LEAST_DEATH,
    LONGEST,
    NEXT_OUTPUT,
    RAMP_END,
    RTOL,
    SINCE,
    STEP,
    TIME,
    TIMES_AT_ONCE,
    TRIES,
    TWINS,
    UNTIL,
    WATCHED,
    Work,
)


@kernel
def _load(work: Work, i: int, run: Run, control: Control, point: int) -> None:
    clock, fastest = scalars(work.clock), control.fastest[point]
    clock[TIME, i], clock[UNTIL, i] = run.time[point], run.until[point]
    clock[STEP, i], clock[LONGEST, i] = control.step[point], control.longest[point]
    clock[RTOL, i], clock[RAMP_END, i] = control.rtol[point], control.since[point] + 1.0 / fastest
    clock[SINCE, i] = control.since[point]
    clock[FASTEST, i], clock[LEAST_DEATH, i] = fastest, control.least_death[point]
    clock[TWINS, i], clock[ANY_SUNK, i] = control.twin[point, 0] + 1.0, 1.0
    put(work.state, i, run.state[point])
    put(work.allowance, i, control.allowance[point])
    put(work.floor, i, control.floor[point])
    put(work.sunk, i, control.sunk[point])


@kernel
def _unload(work: Work, i: int, run: Run, control: Control, point: int) -> None:
    clock = scalars(work.clock)
    time, step = clock[TIME, i], clock[STEP, i]
    run.time[point], control.step[point] = time, step
    get(work.state, i, run.state[point])
    get(work.sunk, i, control.sunk[point])
    if time < run.until[point] and not time + step > time:
        run.outcome[point] = STEP_TOO_SMALL


@inline
def _note_crossings(
    work: Work, track: Samples, crossings: Crossings, h: Lanes, accepted: Mask
) -> None:
    near = accepted & may_cross(work)
    for i in range(len(work.slot) if any_lane(near) else 0):
        if lane(near, i):
            point = track.point[work.slot[i]]
            find_crossings(work, i, lane(h, i), crossings, point)
            scalars(work.clock)[WATCHED, i] = lowest_open_level(crossings, point)


@kernel
def _sample(
    layout: Layout,
    work: Work,
    track: Samples,
    h: Lanes,
    end: Lanes,
    accepted: Mask,
    parts: Lanes,
    floor: float,
) -> None:
    """Record the ends of so many equal parts of the step, and any opening and closing samples."""
    reader, first = work.reader, accepted & (work.clock[TIME] <= work.clock[SINCE])
    last, zero = accepted & (end >= work.clock[UNTIL]), splat(0.0, work.state)
    if len(reader.opening) and any_lane(first):
        parts = where(first, TIMES_AT_ONCE, parts)
        write_track(layout, work, track, h, end, first, reader.opening, (zero, parts, parts), floor)
    even = where(last, parts - 1.0, parts)
    write_track(layout, work, track, h, end, accepted, reader.counting, (zero, even, parts), floor)
    if any_lane(last):
        write_track(layout, work, track, h, end, last, reader.closing, (even, parts, parts), floor)


@kernel
def _note_sinking(work: Work, accepted: Mask) -> None:
    """See `Control.sunk`."""
    ramped, any_sunk = work.clock[TIME] >= work.clock[RAMP_END], splat(0.0, work.state)
    for g in range(len(work.floor)):
        low = accepted & ramped & (work.state[g] < NEAR_FLOOR * work.floor[g])
        sunk = maximum(work.sunk[g], where(low, 1.0, 0.0))
        work.sunk[g] = where(accepted & (sunk > 0.0) & (work.state[g] > COMEBACK), 2.0, sunk)
        any_sunk = maximum(any_sunk, sunk)
    work.clock[ANY_SUNK] = any_sunk


@inline
def _commit(work: Work, accepted: Mask) -> None:
    state, trial, floor = work.state, work.trial, work.floor
    watchful = work.clock[ANY_SUNK] > 0.0
    for g in range(len(floor)):
        state[g] = where(accepted, maximum(trial[g], floor[g]), state[g])
        watchful |= state[g] < NEAR_FLOOR * floor[g]
    for g in range(len(floor), len(state)):
        state[g] = where(accepted, trial[g], state[g])
    if any_lane(watchful):
        _note_sinking(work, accepted)


def _integrator(method: ModuleType) -> Callable[..., Any]:
    attempt, is_series = method.attempt, method is taylor
    reuses_slope = method is explicit  # a step's last stage is the first of the next
    splits_twins = method is implicit  # at a saddle it can magnify rounding up to the tolerance

    def advance(
        layout: Layout,
        parameters: Parameters,
        pack: Pack,
        work: Work,
        run: Run,
        control: Control,
        crossings: Crossings,
        outputs: Outputs,
        track: Samples,
        tries: int,
        floor: float,
    ) -> None:
        """Take each point in `track.point` to `run.until`, or until it has tried `tries` steps."""
        clock, stages, waiting = scalars(work.clock), work.stages, 0
        while True:
            loaded = False
            for i in range(len(work.slot) if any_lane(work.clock[TRIES] <= 0.0) else 0):
                if clock[TRIES, i] > 0.0:
                    continue
                if work.slot[i] >= 0:
                    _unload(work, i, run, control, track.point[work.slot[i]])
                    work.slot[i] = -1
                if waiting < len(track.point):
                    point, work.slot[i], loaded = track.point[waiting], waiting, True
                    waiting += 1
                    load_parameters(pack, i, parameters, point)
                    _load(work, i, run, control, point)
                    put(work.target, i, crossings.target[point])
                    clock[WATCHED, i] = lowest_open_level(crossings, point)
                    clock[NEXT_OUTPUT, i], clock[TRIES, i] = next_output(outputs, point), tries
            running, time = work.clock[TRIES] > 0.0, work.clock[TIME]
            if not any_lane(running):
                return
            if is_series and loaded:
                taylor.begin(work)
            if reuses_slope and loaded:
                explicit.begin(layout, pack, work, work.clock[TRIES] >= tries)

            step = minimum(work.clock[STEP], work.clock[LONGEST])
            if is_series:
                step = minimum(step, taylor.stable_step(layout, pack, work, step))
            end = where(fma(1.01, step, time) < work.clock[UNTIL], time + step, work.clock[UNTIL])
            h = end - time
            error, factor = attempt(layout, pack, work, h, floor)
            accepted = running & (error <= 1.0)
            _note_crossings(work, track, crossings, h, accepted)
            write_outputs(layout, work, track, outputs, h, where(accepted, end, -math.inf), floor)
            if track.time.shape[1]:
                parts = taylor.samples_needed(work) if is_series else splat(2.0, work.state)
                _sample(layout, work, track, h, end, accepted, parts, floor)
            _commit(work, accepted)
            if reuses_slope:
                for g in range(len(work.state)):
                    stages[0, g] = where(accepted, stages[explicit.END, g], stages[0, g])
            symmetric = accepted & (work.clock[TWINS] > 0.0)
            for i in range(len(work.slot) if any_lane(symmetric) else 0):
                if lane(symmetric, i):
                    twin = control.twin[track.point[work.slot[i]]]
                    if splits_twins:
                        pool_twins(work.state, i, twin, work.probe)
                    equalise(work.state, i, twin)
                    if reuses_slope:
                        equalise(stages[0], i, twin)

            time = where(accepted, end, time)
            step = minimum(h, step) * minimum(maximum(factor, 0.2), 5.0)
            going = running & (time < work.clock[UNTIL]) & (time + step > time)
            work.clock[TIME], work.clock[STEP] = time, step
            work.clock[TRIES] = where(going, work.clock[TRIES] - 1.0, 0.0)

    return kernel(advance)


advance_by_series = _integrator(taylor)
advance_explicitly = _integrator(explicit)
advance_implicitly = _integrator(implicit)
