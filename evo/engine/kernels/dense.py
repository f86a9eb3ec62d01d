"""Reads one point's states off the dense output of a step, with a different time in each lane."""

import math

from evo.engine.kernels.packing import output_times
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, count_lanes, fma, scalars, splat, where
from evo.engine.native.transfers import load_run, prefetch, store_block, store_run
from evo.engine.records import NEAR_FLOOR, Outputs, Samples
from evo.engine.system import Layout
from evo.engine.workspace import NEXT_OUTPUT, TIME, TIMES_AT_ONCE, Work
from evo.model.genome import Floats


@kernel
def _read(
    layout: Layout, work: Work, lane: int, x: Lanes, out: Floats, at: int, count: int, floor: float
) -> None:
    """out[at:at + count] = the states at fractions x: of sum 1, and zero at and near the floor."""
    dense, totals, last = scalars(work.dense), scalars(work.curve[1]), len(work.dense) - 1
    p = work.reader.state
    total = splat(totals[last, lane], p)
    for g in range(len(p)):
        p[g] = splat(dense[last, g, lane], p)
    for k in range(last - 1, -1, -1):
        total = fma(x, total, totals[k, lane])
        for g in range(len(p)):
            p[g] = fma(x, p[g], dense[k, g, lane])
    inverse, log_population = 1.0 / total, p[len(p) - 1]
    for g in range(len(p)):
        p[g] *= inverse
        p[g] = where(p[g] > NEAR_FLOOR * floor, p[g], 0.0)
    if len(p) > len(layout.orders):
        p[len(p) - 1] = log_population
    for first in range(0, len(p), TIMES_AT_ONCE):
        store_block(out, at, count, p, first)
    for g in range(0, TIMES_AT_ONCE * min(len(p), 32), 8):
        prefetch(out, at + count, g)


@inline
def next_output(outputs: Outputs, point: int) -> float:
    index = outputs.next[point]
    return float(output_times(outputs, point)[index]) if index < outputs.stop[point] else math.inf


@inline
def write_outputs(
    layout: Layout,
    work: Work,
    lane: int,
    h: float,
    end: float,
    outputs: Outputs,
    point: int,
    floor: float,
) -> None:
    """Write the outputs that fall in this step, of length h, which ends at `end`."""
    never, clock = splat(math.inf, work.reader.state), scalars(work.clock)
    while clock[NEXT_OUTPUT, lane] <= end:
        at = outputs.next[point]
        times = load_run(output_times(outputs, point), at, outputs.stop[point], never)
        x, count = (
            where(times <= end, (times - clock[TIME, lane]) / h, 0.0),
            count_lanes(times <= end),
        )
        outputs.next[point] = at + count
        clock[NEXT_OUTPUT, lane] = next_output(outputs, point)
        _read(layout, work, lane, x, outputs.state[point], at, count, floor)


@inline
def write_track(
    layout: Layout,
    work: Work,
    lane: int,
    h: float,
    end: float,
    track: Samples,
    samples: int,
    floor: float,
) -> None:
    """Record so many samples of the step for the watcher; given 0, those of an opening step."""
    reader, row, start = work.reader, work.slot[lane], scalars(work.clock)[TIME, lane]
    fractions, total = (
        (reader.counting, samples) if samples else (reader.opening, len(reader.opening))
    )
    for done in range(0, total, TIMES_AT_ONCE):
        at, count = track.stop[row], min(TIMES_AT_ONCE, total - done)
        x = load_run(fractions, done, total, splat(0.0, reader.state)) / max(samples, 1)
        store_run(track.time[row], at, at + count, where(x < 1.0, fma(x, h, start), end))
        _read(layout, work, lane, x, track.state[row], at, count, floor)
        track.stop[row] += count
