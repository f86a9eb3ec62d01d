"""Adaptive integration. Each lane has its own step size, and takes the next point when done."""

import math
from collections.abc import Callable
from typing import Any

from evo.engine.equation import LaneEquation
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
    CAME_BACK,
    COMEBACK,
    HIT,
    NEAR_FLOOR,
    NEVER_HIT,
    Control,
    Crossings,
    Failure,
    Outputs,
    Run,
    Samples,
)
from evo.engine.steppers.kernels.crossings import (
    find_crossings,
    least_population,
    lowest_open_level,
)
from evo.engine.steppers.kernels.dense import next_output, write_outputs, write_track
from evo.engine.steppers.workspace import (
    ANY_FLOORED,
    FASTEST,
    LEAST_DEATH,
    LONGEST,
    NEXT_OUTPUT,
    RAMP_END,
    RTOL,
    SHORTEST,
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
    clock[SINCE, i], clock[SHORTEST, i] = control.since[point], control.shortest[point]
    clock[FASTEST, i], clock[LEAST_DEATH, i] = fastest, control.least_death[point]
    clock[TWINS, i], clock[ANY_FLOORED, i] = control.twin[point, 0] + 1.0, 1.0
    put(work.state, i, run.state[point])
    put(work.allowance, i, control.allowance[point])
    put(work.floor, i, control.floor[point])
    put(work.floored, i, control.floored[point])


@kernel
def _unload(work: Work, i: int, run: Run, control: Control, point: int) -> None:
    clock = scalars(work.clock)
    time, step = clock[TIME, i], clock[STEP, i]
    run.time[point], control.step[point] = time, step
    get(work.state, i, run.state[point])
    get(work.floored, i, control.floored[point])
    if time < run.until[point] and not time + step > time:
        run.outcome[point] = Failure.STEP_TOO_SMALL.value


@inline
def _note_crossings(
    equation: LaneEquation,
    work: Work,
    track: Samples,
    crossings: Crossings,
    h: Lanes,
    accepted: Mask,
) -> None:
    near = accepted & work.scale.may_cross(equation, work)
    if any_lane(near):
        for i in range(len(work.slot)):
            if lane(near, i):
                point = track.point[work.slot[i]]
                find_crossings(equation, work, i, lane(h, i), crossings, point)
                scalars(work.clock)[WATCHED, i] = lowest_open_level(crossings, point)


@inline
def _note_population(
    equation: LaneEquation, work: Work, track: Samples, run: Run, accepted: Mask
) -> None:
    if len(work.state) > len(work.floor):
        for i in range(len(work.slot)):
            if lane(accepted, i):
                point = track.point[work.slot[i]]
                run.least[point] = min(run.least[point], least_population(equation, work, i))


@kernel
def _sample(
    equation: LaneEquation,
    work: Work,
    track: Samples,
    h: Lanes,
    end: Lanes,
    accepted: Mask,
    pieces: Lanes,
    floor: float,
) -> None:
    """Record the ends of so many equal pieces of the step, and any opening and closing samples."""
    reader, first = work.reader, accepted & (work.clock[TIME] <= work.clock[SINCE])
    last, zero = accepted & (end >= work.clock[UNTIL]), splat(0.0, work.state)
    if len(reader.opening) and any_lane(first):
        pieces = where(first, TIMES_AT_ONCE, pieces)
        write_track(
            equation, work, track, h, end, first, reader.opening, (zero, pieces, pieces), floor
        )
    even = where(last, pieces - 1.0, pieces)
    write_track(
        equation, work, track, h, end, accepted, reader.counting, (zero, even, pieces), floor
    )
    if any_lane(last):
        write_track(
            equation, work, track, h, end, last, reader.closing, (even, pieces, pieces), floor
        )


@kernel
def _note_floors(work: Work, accepted: Mask) -> None:
    """See `Control.floored`."""
    ramped, any_floored = work.clock[TIME] >= work.clock[RAMP_END], splat(0.0, work.state)
    for g in range(len(work.floor)):
        low = accepted & ramped & (work.state[g] < NEAR_FLOOR * work.floor[g])
        floored = maximum(work.floored[g], where(low, HIT, NEVER_HIT))
        work.floored[g] = where(
            accepted & (floored >= HIT) & (work.state[g] > COMEBACK), CAME_BACK, floored
        )
        any_floored = maximum(any_floored, floored)
    work.clock[ANY_FLOORED] = any_floored


@inline
def _commit(work: Work, accepted: Mask) -> None:
    state, trial, floor = work.state, work.trial, work.floor
    watchful = work.clock[ANY_FLOORED] > 0.0
    for g in range(len(floor)):
        state[g] = where(accepted, maximum(trial[g], floor[g]), state[g])
        watchful |= state[g] < NEAR_FLOOR * floor[g]
    for g in range(len(floor), len(state)):
        state[g] = where(accepted, trial[g], state[g])
    if any_lane(watchful):
        _note_floors(work, accepted)


def integrator(
    attempt: Callable[..., Any],
    begin: Any = None,
    stable_step: Any = None,
    samples_needed: Any = None,
    carried_stage: int = 0,
    splits_twins: bool = False,
) -> Callable[..., Any]:
    """The kernel that drives one method, from the kernels that the method has.

    `begin` prepares lanes that have a new point. A step's `carried_stage` is the first of the next.
    A method `splits_twins` if, at a saddle, it can magnify rounding up to the tolerance.
    """
    begins, limits, samples = (hook is not None for hook in (begin, stable_step, samples_needed))
    carries = carried_stage > 0

    def advance(
        equation: LaneEquation,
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
            if any_lane(work.clock[TRIES] <= 0.0):
                for i in range(len(work.slot)):
                    if clock[TRIES, i] > 0.0:
                        continue
                    if work.slot[i] >= 0:
                        _unload(work, i, run, control, track.point[work.slot[i]])
                        work.slot[i] = -1
                    if waiting < len(track.point):
                        point, work.slot[i], loaded = track.point[waiting], waiting, True
                        waiting += 1
                        load_parameters(equation, i, point)
                        _load(work, i, run, control, point)
                        put(work.target, i, crossings.target[point])
                        put(work.base, i, crossings.base[point])
                        clock[WATCHED, i] = lowest_open_level(crossings, point)
                        clock[NEXT_OUTPUT, i], clock[TRIES, i] = next_output(outputs, point), tries
            running, time = work.clock[TRIES] > 0.0, work.clock[TIME]
            if not any_lane(running):
                return
            if begins and loaded:
                begin(equation, work, work.clock[TRIES] >= tries)

            step = minimum(work.clock[STEP], work.clock[LONGEST])
            if limits:
                step = minimum(step, stable_step(equation, work, step))
            end = where(fma(1.01, step, time) < work.clock[UNTIL], time + step, work.clock[UNTIL])
            h = end - time
            error, factor = attempt(equation, work, h, floor)
            too_far = equation.kernels.overshoots(
                equation, work.state, work.trial, work.clock[RTOL]
            )
            factor = where(too_far, minimum(factor, 0.3), factor)
            is_instant = step <= work.clock[SHORTEST]
            accepted = running & (((error <= 1.0) & ~too_far) | is_instant)
            _note_crossings(equation, work, track, crossings, h, accepted)
            _note_population(equation, work, track, run, accepted)
            write_outputs(equation, work, track, outputs, h, where(accepted, end, -math.inf), floor)
            if track.time.shape[1]:
                pieces = samples_needed(work) if samples else splat(2.0, work.state)
                _sample(equation, work, track, h, end, accepted, pieces, floor)
            _commit(work, accepted)
            if carries:
                for g in range(len(work.state)):
                    stages[0, g] = where(accepted, stages[carried_stage, g], stages[0, g])
            symmetric = accepted & (work.clock[TWINS] > 0.0)
            if any_lane(symmetric):
                for i in range(len(work.slot)):
                    if lane(symmetric, i):
                        twin = control.twin[track.point[work.slot[i]]]
                        if splits_twins:
                            pool_twins(work.state, i, twin, work.probe)
                        equalise(work.state, i, twin)
                        if carries:
                            equalise(stages[0], i, twin)

            time = where(accepted, end, time)
            step = minimum(h, step) * minimum(maximum(factor, 0.2), 5.0)
            step = maximum(work.clock[SHORTEST], step)
            going = running & (time < work.clock[UNTIL]) & (time + step > time)
            work.clock[TIME], work.clock[STEP] = time, step
            work.clock[TRIES] = where(going, work.clock[TRIES] - 1.0, 0.0)

    return kernel(advance)
