"""Searches the dense output of a step: for the target at a level, and for the least population."""

import math

from evo.engine.native import lanes
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Mask, fma, maximum, scalars, splat
from evo.engine.native.transfers import load_run
from evo.engine.records import Crossings
from evo.engine.steppers.workspace import RTOL, TIME, TIMES_AT_ONCE, WATCHED, Work
from evo.model.arrays import Floats

#: A step is searched in pieces, since the target may rise and fall within it.
_PIECES = TIMES_AT_ONCE


@inline
def may_cross(work: Work) -> Mask:
    """Fill the target's `curve`, and tell where it may reach the watched level in this step.

    For x in 0..1, a polynomial is a weighted mean of the partial sums of its coefficients.
    """
    partial, bound = splat(0.0, work.state), splat(-math.inf, work.state)
    for k in range(len(work.dense)):
        target = splat(0.0, work.state)
        for member in range(len(work.targets)):
            g = work.targets[member]
            target = fma(work.target[g], work.dense[k, g], target)
        base = splat(0.0, work.state) if len(work.base) else work.curve[1, k]
        for g in range(len(work.base)):
            base = fma(work.base[g], work.dense[k, g], base)
        work.curve[0, k], work.curve[2, k] = target, base
        partial += fma(-work.clock[WATCHED], base, target)
        bound = maximum(partial, bound)
    return (bound >= 0.0) & (work.clock[WATCHED] < math.inf)


@inline
def lowest_open_level(crossings: Crossings, point: int) -> float:
    lowest = math.inf
    for which in range(2):
        if math.isnan(crossings.time[point, which]):
            lowest = min(lowest, crossings.level[point, which])
    return lowest


@inline
def _height_and_slope(curve: Floats, x: float) -> tuple[float, float]:
    height = slope = 0.0
    for k in range(len(curve) - 1, -1, -1):
        height, slope = height * x + curve[k], slope * x + height
    return height, slope


@inline
def _summit(curve: Floats, low: float, high: float) -> float:
    """Where a curve that rises at `low` and falls at `high` turns."""
    for _ in range(24):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if _height_and_slope(curve, middle)[1] > 0.0 else (low, middle)
    return high


@inline
def _root(curve: Floats, low: float, high: float, x: float) -> float:
    """By Newton's method from x, with bisection wherever that would leave the bracket.

    On a curve like x^k a step gains only one e-fold, and a level may be 700 of them down.
    """
    for _ in range(1000):
        height, slope = _height_and_slope(curve, x)
        low, high = (x, high) if height < 0.0 else (low, x)
        better = x - height / slope
        if not low <= better <= high:
            better = 0.5 * (low + high)
        elif abs(better - x) <= 1e-9 * x:  # the next step would be about its square
            return better
        x = better
    return x


@inline
def _total(work: Work, lane: int, x: float) -> float:
    total = 0.0
    for k in range(len(work.excess) - 1, -1, -1):
        total = total * x + scalars(work.curve)[2, k, lane]
    return total


@inline
def _follow_level(
    work: Work, lane: int, h: float, crossings: Crossings, point: int, which: int
) -> None:
    """A crossing counts once the target clears the level by more than the solver's error.

    Otherwise noise would give a time to a frequency that only tends to the level.
    """
    clock, excess, level = scalars(work.clock), work.excess, crossings.level[point, which]
    margin = clock[RTOL, lane] * min(level, 1.0 - level) + 1e-14 * level
    tops = load_run(work.reader.counting, 0, _PIECES, splat(0.0, work.reader.state)) / _PIECES
    heights = slopes = 0.0 * tops
    for k in range(len(excess) - 1, -1, -1):
        heights, slopes = fma(heights, tops, excess[k]), fma(slopes, tops, heights)
    at_stop, slope = excess[0], excess[1]
    for piece in range(_PIECES):
        start, top, before, rising = piece / _PIECES, (piece + 1) / _PIECES, at_stop, slope > 0.0
        at_stop, slope = lanes.lane(heights, piece), lanes.lane(slopes, piece)
        after = at_stop
        if rising and slope < 0.0:
            top = _summit(excess, start, top)
            after, _ = _height_and_slope(excess, top)
        if after < 0.0 or _total(work, lane, top) == 0.0:  # without a base there is no frequency
            continue
        if before < 0.0 or math.isnan(crossings.latest[point, which]):
            root = start
            if before < 0.0:
                root = _root(excess, start, top, start + (top - start) * before / (before - after))
            crossings.latest[point, which] = clock[TIME, lane] + root * h
        if after > margin * _total(work, lane, top):
            crossings.time[point, which] = crossings.latest[point, which]
            return


@kernel
def find_crossings(work: Work, lane: int, h: float, crossings: Crossings, point: int) -> None:
    curve = scalars(work.curve)
    for which in range(2):
        if math.isnan(crossings.time[point, which]):
            partial, bound = 0.0, -math.inf
            for k in range(len(work.excess)):
                work.excess[k] = (
                    curve[0, k, lane] - crossings.level[point, which] * curve[2, k, lane]
                )
                partial += work.excess[k]
                bound = max(bound, partial)
            if bound >= 0.0:
                _follow_level(work, lane, h, crossings, point, which)


@kernel
def least_population(work: Work, lane: int) -> float:
    """The lowest ln P within the step, which is the summit of -ln P."""
    curve, dense = work.excess, scalars(work.dense)
    for k in range(len(curve)):
        curve[k] = -dense[k, len(work.state) - 1, lane]
    highest, slope = curve[0], curve[1]
    for piece in range(_PIECES):
        start, stop, rising = piece / _PIECES, (piece + 1) / _PIECES, slope > 0.0
        height, slope = _height_and_slope(curve, stop)
        if rising and slope < 0.0:
            height, _ = _height_and_slope(curve, _summit(curve, start, stop))
        highest = max(highest, height)
    return float(-highest)
