"""Reads states off the dense output of a step: point by point, with a different time in each lane.

Every point is aimed at its times before any is read, so that the processor can overlap the short
chains of dependent operations that aiming takes.
"""

import math

from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import output_times
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import (
    Lanes,
    Mask,
    any_lane,
    count_lanes,
    fma,
    lane,
    scalars,
    splat,
    where,
)
from evo.engine.native.transfers import load_run, prefetch, store_block, store_run
from evo.engine.records import NEAR_FLOOR, Outputs, Samples
from evo.engine.steppers.workspace import NEXT_OUTPUT, TIME, TIMES_AT_ONCE, Work
from evo.model.arrays import Floats


@kernel
def _read(equation: LaneEquation, work: Work, i: int, out: Floats, stop: int, floor: float) -> None:
    """Write the states that the point in lane i is aimed at, to the rows just before `stop`.

    They sum to 1, and are zero at and near the floor.
    """
    p, count = work.reader.state, work.reader.wanted[i]
    total = work.scale.read(equation, work, i, work.reader.x[i], p)
    inverse, log_population = 1.0 / total, p[len(p) - 1]
    for g in range(len(p)):
        p[g] *= inverse
        p[g] = where(p[g] > NEAR_FLOOR * floor, p[g], 0.0)
    if len(p) > len(equation.orderings):
        p[len(p) - 1] = log_population
    for first in range(0, len(p), TIMES_AT_ONCE):
        store_block(out, stop - count, count, p, first)
    for line in range(min(len(p), 32)):
        prefetch(out, stop, 8 * line)


@inline
def next_output(outputs: Outputs, point: int) -> float:
    index = outputs.next[point]
    return float(output_times(outputs, point)[index]) if index < outputs.stop[point] else math.inf


@inline
def write_outputs(
    equation: LaneEquation,
    work: Work,
    track: Samples,
    outputs: Outputs,
    h: Lanes,
    end: Lanes,
    floor: float,
) -> None:
    """Write the outputs that fall in this step, which ends at `end`; -inf for a rejected one."""
    never, clock = splat(math.inf, work.reader.x), scalars(work.clock)
    while any_lane(work.clock[NEXT_OUTPUT] <= end):
        due = work.clock[NEXT_OUTPUT] <= end
        for i in range(len(work.slot)):
            if lane(due, i):
                point = track.point[work.slot[i]]
                first, stop = outputs.next[point], outputs.stop[point]
                times = load_run(output_times(outputs, point), first, stop, never)
                inside = times <= lane(end, i)
                x = where(inside, (times - clock[TIME, i]) / lane(h, i), 0.0)
                work.reader.x[i], work.reader.wanted[i] = x, count_lanes(inside)
                outputs.next[point] += count_lanes(inside)
                clock[NEXT_OUTPUT, i] = next_output(outputs, point)
        for i in range(len(work.slot)):
            if lane(due, i):
                point = track.point[work.slot[i]]
                _read(equation, work, i, outputs.state[point], outputs.next[point], floor)


@inline
def write_track(
    equation: LaneEquation,
    work: Work,
    track: Samples,
    h: Lanes,
    end: Lanes,
    chosen: Mask,
    marks: Floats,
    span: tuple[Lanes, Lanes, Lanes],
    floor: float,
) -> None:
    """Record the chosen points for the watcher, at start + marks as far as stop.

    `span` is start, stop, and the count of pieces in the step, which are the unit of the others.
    """
    start, stop, pieces = span
    beyond, clock = splat(math.inf, work.reader.x), scalars(work.clock)
    for i in range(len(work.slot)):
        if lane(chosen, i):
            row, places = work.slot[i], load_run(marks, 0, len(marks), beyond) + lane(start, i)
            x = places / lane(pieces, i)
            first, count = track.stop[row], count_lanes(places <= lane(stop, i))
            times = where(x < 1.0, fma(x, lane(h, i), clock[TIME, i]), lane(end, i))
            store_run(track.time[row], first, first + count, times)
            track.stop[row] += count
            work.reader.x[i], work.reader.wanted[i] = where(x <= 1.0, x, 0.0), count
    for i in range(len(work.slot)):
        if lane(chosen, i):
            _read(equation, work, i, track.state[work.slot[i]], track.stop[work.slot[i]], floor)
