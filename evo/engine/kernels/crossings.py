"""Locates, on the dense output of a step, when the target frequency reaches a level."""

import math

from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, maximum, scalars, splat
from evo.engine.records import Crossings
from evo.engine.system import Layout
from evo.engine.workspace import RTOL, TIME, Work
from evo.model.genome import Floats

_PIECES = 8  # a step is searched in pieces, since the target may rise and fall within it


@inline
def trace_target(layout: Layout, work: Work) -> Lanes:
    """Fill `curve` for this step, and return a bound on the target frequency during it."""
    everyone = splat(0.0, work.state)
    for g in range(len(work.target)):
        everyone = fma(layout.orders[g], work.state[g], everyone)
    inverse = 1.0 / everyone
    for k in range(len(work.curve)):
        source, total = work.state if k == 0 else work.dense[k - 1], splat(0.0, work.state)
        for g in range(len(work.target)):
            total = fma(work.target[g], source[g], total)
        work.curve[k] = total * inverse
    bound = work.curve[0] + maximum(work.curve[1], 0.0)
    for k in range(2, len(work.curve)):
        bound = fma(0.25, abs(work.curve[k]), bound)
    return bound


@inline
def _height(curve: Floats, lane: int, x: float) -> float:
    value = 0.0
    for k in range(len(curve) - 1, 0, -1):
        value = (value + curve[k, lane]) * (x if k % 2 else 1.0 - x)
    return float(curve[0, lane] + value)


@inline
def lowest_open_level(crossings: Crossings, point: int) -> float:
    lowest = math.inf
    for which in range(2):
        if math.isnan(crossings.time[point, which]):
            lowest = min(lowest, crossings.level[point, which])
    return lowest


@inline
def _is_rising(curve: Floats, lane: int, x: float) -> bool:
    return bool(_height(curve, lane, x + 1e-5) > _height(curve, lane, x - 1e-5))


@inline
def _highest_point(curve: Floats, lane: int, low: float, high: float) -> float:
    """Where the curve turns down within a piece, if it does; else the end of the piece."""
    if _is_rising(curve, lane, low) and not _is_rising(curve, lane, high):
        for _ in range(20):
            middle = 0.5 * (low + high)
            low, high = (middle, high) if _is_rising(curve, lane, middle) else (low, middle)
    return high


@inline
def _root(curve: Floats, lane: int, level: float, low: float, high: float) -> float:
    for _ in range(50):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if _height(curve, lane, middle) < level else (low, middle)
    return high


@kernel
def find_crossings(work: Work, lane: int, h: float, crossings: Crossings, point: int) -> None:
    """A crossing counts once the target clears the level by more than the solver's error.

    Otherwise noise would give a time to a frequency that only tends to the level.
    """
    curve, clock = scalars(work.curve), scalars(work.clock)
    for piece in range(_PIECES):
        start = piece / _PIECES
        top = _highest_point(curve, lane, start, (piece + 1) / _PIECES)
        before, after = _height(curve, lane, start), _height(curve, lane, top)
        for which in range(2):
            level = crossings.level[point, which]
            if after < level or not math.isnan(crossings.time[point, which]):
                continue
            if before < level or math.isnan(crossings.latest[point, which]):
                root = _root(curve, lane, level, start, top)
                crossings.latest[point, which] = clock[TIME, lane] + root * h
            if after - level > clock[RTOL, lane] * min(level, 1.0 - level) + 1e-14 * level:
                crossings.time[point, which] = crossings.latest[point, which]
