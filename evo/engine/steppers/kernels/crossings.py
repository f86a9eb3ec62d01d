"""Searches the dense output of a step: for the target at a level, and for the least population."""

import math
from collections.abc import Callable
from typing import Any

from evo.engine.equation import LaneEquation
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, lane, scalars, splat
from evo.engine.native.transfers import load_run
from evo.engine.records import Crossings
from evo.engine.steppers.workspace import RTOL, TIME, TIMES_AT_ONCE, Work

#: A step is searched in pieces, since the target may rise and fall within it.
_PIECES = TIMES_AT_ONCE
_NARROWINGS = 8  # to a piece of a piece, and so on, which places a summit within 1e-8 of the step


@inline
def lowest_open_level(crossings: Crossings, point: int) -> float:
    lowest = math.inf
    for which in range(2):
        if math.isnan(crossings.time[point, which]):
            lowest = min(lowest, crossings.level[point, which])
    return lowest


@inline
def _ends_of_pieces(work: Work, low: float, high: float) -> Lanes:
    counting = load_run(work.reader.counting, 0, _PIECES, splat(0.0, work.reader.x))
    return fma(counting, (high - low) / _PIECES, low)


@inline
def _excess(
    equation: LaneEquation, work: Work, i: int, level: float, x: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """For the point in lane i: its target less the level, the slope of that, and their divisor."""
    return work.scale.excess(equation, work, i, level, x)  # type: ignore[no-any-return]


@inline
def _scarcity(
    equation: LaneEquation, work: Work, i: int, level: float, x: Lanes
) -> tuple[Lanes, Lanes]:
    """-ln P and its slope, for the point in lane i. It needs no level."""
    dense, height, slope = scalars(work.dense), 0.0 * x, 0.0 * x
    for k in range(len(dense) - 1, -1, -1):
        height, slope = fma(height, x, -dense[k, len(work.state) - 1, i]), fma(slope, x, height)
    return height, slope


def _summit_finder(curve: Callable[..., Any]) -> Callable[..., Any]:
    def summit(
        equation: LaneEquation, work: Work, i: int, level: float, low: float, high: float
    ) -> Lanes:
        """In every lane: where the curve turns, if it rises at `low` and falls at `high`."""
        for _ in range(_NARROWINGS):
            ends = _ends_of_pieces(work, low, high)
            slopes = curve(equation, work, i, level, ends)[1]
            for piece in range(_PIECES - 1):
                if not lane(slopes, piece) > 0.0:
                    high = lane(ends, piece)
                    break
                low = lane(ends, piece)
        return splat(high, work.reader.x)

    return kernel(summit)


_summit_of_target = _summit_finder(_excess)
_summit_of_scarcity = _summit_finder(_scarcity)


@inline
def _root(
    equation: LaneEquation, work: Work, i: int, level: float, low: float, high: float, x: float
) -> float:
    """By Newton's method from x, with bisection wherever that would leave the bracket.

    On a curve like x^k a step gains only one e-fold, and a level may be 700 of them down.
    """
    for _ in range(1000):
        heights, slopes, _bases = _excess(equation, work, i, level, splat(x, work.reader.x))
        low, high = (x, high) if lane(heights, 0) < 0.0 else (low, x)
        better = x - lane(heights, 0) / lane(slopes, 0)
        if not low <= better <= high:
            better = 0.5 * (low + high)
        elif abs(better - x) <= 1e-9 * x:  # the next step would be about its square
            return float(better)
        x = better
    return x


@inline
def _follow_level(
    equation: LaneEquation,
    work: Work,
    i: int,
    h: float,
    crossings: Crossings,
    point: int,
    which: int,
) -> None:
    """A crossing counts once the target clears the level by more than the solver's error.

    Otherwise noise would give a time to a frequency that only tends to the level.
    """
    clock, level = scalars(work.clock), crossings.level[point, which]
    margin = clock[RTOL, i] * min(level, 1.0 - level) + 1e-14 * level
    ends = _ends_of_pieces(work, 0.0, 1.0)
    at_starts, first_slopes, _ = _excess(equation, work, i, level, ends - 1 / _PIECES)
    at_ends, last_slopes, bases = _excess(equation, work, i, level, ends)
    for piece in range(_PIECES):
        start, top = piece / _PIECES, (piece + 1) / _PIECES
        before, after, base = lane(at_starts, piece), lane(at_ends, piece), lane(bases, piece)
        if lane(first_slopes, piece) > 0.0 and lane(last_slopes, piece) < 0.0:
            summit = _summit_of_target(equation, work, i, level, start, top)
            at_summit, _, its_base = _excess(equation, work, i, level, summit)
            top, after, base = lane(summit, 0), lane(at_summit, 0), lane(its_base, 0)
        if after < 0.0 or base == 0.0:  # without a base there is no frequency
            continue
        if before < 0.0 or math.isnan(crossings.latest[point, which]):
            root = start
            if before < 0.0:
                guess = start + (top - start) * before / (before - after)
                root = _root(equation, work, i, level, start, top, guess)
            crossings.latest[point, which] = clock[TIME, i] + root * h
        if after > margin * base:
            crossings.time[point, which] = crossings.latest[point, which]
            return


@kernel
def find_crossings(
    equation: LaneEquation, work: Work, i: int, h: float, crossings: Crossings, point: int
) -> None:
    for which in range(2):
        if math.isnan(crossings.time[point, which]):
            _follow_level(equation, work, i, h, crossings, point, which)


@kernel
def least_population(equation: LaneEquation, work: Work, i: int) -> float:
    """The lowest ln P within the step, which is the summit of -ln P."""
    ends = _ends_of_pieces(work, 0.0, 1.0)
    at_starts, first_slopes = _scarcity(equation, work, i, 0.0, ends - 1 / _PIECES)
    at_ends, last_slopes = _scarcity(equation, work, i, 0.0, ends)
    highest = lane(at_starts, 0)
    for piece in range(_PIECES):
        height = lane(at_ends, piece)
        if lane(first_slopes, piece) > 0.0 and lane(last_slopes, piece) < 0.0:
            start, stop = piece / _PIECES, (piece + 1) / _PIECES
            summit = _summit_of_scarcity(equation, work, i, 0.0, start, stop)
            height = lane(_scarcity(equation, work, i, 0.0, summit)[0], 0)
        highest = max(highest, height)
    return float(-highest)
