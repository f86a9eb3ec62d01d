"""Adaptive integration. Each lane has its own step size, and takes the next point when done."""

import math
from collections.abc import Callable
from typing import Any

from evo.engine.kernels import explicit, implicit
from evo.engine.kernels.crossings import find_crossings, lowest_open_level, trace_target
from evo.engine.kernels.equation import evaluate
from evo.engine.kernels.packing import equalise, get, load_parameters, put, record, set_time
from evo.engine.kernels.stages import interpolate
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
    LONGEST,
    NEXT_OUTPUT,
    RAMP_END,
    RTOL,
    STABLE_STEP,
    STEP,
    TIME,
    TRIES,
    UNTIL,
    WATCHED,
    Work,
)


@inline
def _next_output(outputs: Outputs, point: int) -> float:
    index = outputs.next[point]
    return float(outputs.time[point, index]) if index < outputs.stop[point] else math.inf


@kernel
def _load(work: Work, i: int, run: Run, control: Control, point: int) -> None:
    clock = scalars(work.clock)
    clock[TIME, i], clock[UNTIL, i] = run.time[point], run.until[point]
    clock[STEP, i], clock[LONGEST, i] = control.step[point], control.longest[point]
    clock[RTOL, i], clock[RAMP_END, i] = control.rtol[point], control.ramp_end[point]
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
def _tidy(layout: Layout, work: Work, floor: float) -> None:
    """Make `probe` a distribution: zero at and near the floor, and of sum 1."""
    total = splat(0.0, work.probe)
    for g in range(len(layout.orders)):
        work.probe[g] = where(work.probe[g] > NEAR_FLOOR * floor, work.probe[g], 0.0)
        total = fma(layout.orders[g], work.probe[g], total)
    inverse = 1.0 / total
    for g in range(len(layout.orders)):
        work.probe[g] *= inverse


@inline
def _write_outputs(
    layout: Layout, work: Work, track: Samples, outputs: Outputs, h: Lanes, end: Lanes, floor: float
) -> None:
    """Write the outputs that fall in this step, which ends at `end`; -inf for a rejected one."""
    while any_lane(work.clock[NEXT_OUTPUT] <= end):
        due = work.clock[NEXT_OUTPUT] <= end
        x = where(due, (work.clock[NEXT_OUTPUT] - work.clock[TIME]) / h, 0.0)
        interpolate(work, x, work.probe)
        _tidy(layout, work, floor)
        for i in range(len(work.slot)):
            if lane(due, i):
                point = track.point[work.slot[i]]
                get(work.probe, i, outputs.state[point, outputs.next[point]])
                outputs.next[point] += 1
                scalars(work.clock)[NEXT_OUTPUT, i] = _next_output(outputs, point)


@inline
def _write_track(
    layout: Layout, work: Work, track: Samples, h: Lanes, end: Lanes, accepted: Mask, floor: float
) -> None:
    """Record the middle and the end of the step, for whatever watches the whole trajectory."""
    for half in range(1, 3):
        interpolate(work, splat(0.5 * half, work.state), work.probe)
        _tidy(layout, work, floor)
        time = end if half == 2 else fma(0.5, h, work.clock[TIME])
        for i in range(len(work.slot)):
            if lane(accepted, i):
                record(track, work.slot[i], lane(time, i), work.probe, i)


@inline
def _commit(work: Work, accepted: Mask) -> None:
    ramped = work.clock[TIME] >= work.clock[RAMP_END]
    for g in range(len(work.state)):
        value = work.trial[g]
        if g < len(work.floor):
            value = maximum(value, work.floor[g])
            low = accepted & ramped & (value < NEAR_FLOOR * work.floor[g])
            sunk = maximum(work.sunk[g], where(low, 1.0, 0.0))
            work.sunk[g] = where(accepted & (sunk > 0.0) & (value > COMEBACK), 2.0, sunk)
        work.state[g] = where(accepted, value, work.state[g])


def _integrator(attempt: Callable[..., Any], is_explicit: bool) -> Callable[..., Any]:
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
            for i in range(len(work.slot)):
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
                    clock[NEXT_OUTPUT, i], clock[TRIES, i] = _next_output(outputs, point), tries
                    if is_explicit:
                        stable = STABLE_STEP / control.fastest[point]
                        clock[LONGEST, i] = min(clock[LONGEST, i], stable)
            running, time = work.clock[TRIES] > 0.0, work.clock[TIME]
            if not any_lane(running):
                return
            if is_explicit and loaded:
                set_time(pack, time)
                evaluate(layout, pack, work.state, work.probe)
                for g in range(len(work.state)):
                    stages[0, g] = where(work.clock[TRIES] >= tries, work.probe[g], stages[0, g])

            step = minimum(work.clock[STEP], work.clock[LONGEST])
            end = where(fma(1.01, step, time) < work.clock[UNTIL], time + step, work.clock[UNTIL])
            h = end - time
            error, error_root = attempt(layout, pack, work, h, floor)
            accepted = running & (error <= 1.0)

            near = accepted & (trace_target(layout, work) >= work.clock[WATCHED])
            if any_lane(near):
                for i in range(len(work.slot)):
                    if lane(near, i):
                        point = track.point[work.slot[i]]
                        find_crossings(work, i, lane(h, i), crossings, point)
                        clock[WATCHED, i] = lowest_open_level(crossings, point)
            _write_outputs(layout, work, track, outputs, h, where(accepted, end, -math.inf), floor)
            if track.time.shape[1]:
                _write_track(layout, work, track, h, end, accepted, floor)
            _commit(work, accepted)
            if is_explicit:
                for g in range(len(work.state)):
                    stages[0, g] = where(accepted, stages[explicit.END, g], stages[0, g])
            for i in range(len(work.slot)):
                if work.slot[i] >= 0:
                    twin = control.twin[track.point[work.slot[i]]]
                    equalise(work.state, i, twin)
                    equalise(stages[0], i, twin)

            time = where(accepted, end, time)
            step = minimum(h, step) * minimum(maximum(0.9 / error_root, 0.2), 5.0)
            going = running & (time < work.clock[UNTIL]) & (time + step > time)
            work.clock[TIME], work.clock[STEP] = time, step
            work.clock[TRIES] = where(going, work.clock[TRIES] - 1.0, 0.0)

    return kernel(advance)


advance_explicitly = _integrator(explicit.attempt, is_explicit=True)
advance_implicitly = _integrator(implicit.attempt, is_explicit=False)
