"""Follows the rises and falls of sampled signals, a piece of the trajectory at a time."""

import math

from evo.analysis.cycles import Turns
from evo.analysis.peaks import LOWEST_PEAK, PROMINENCE, Brackets, Search
from evo.engine.native.compiler import inline, kernel
from evo.engine.records import Samples
from evo.model.genome import Floats


@inline
def _copy(source: Floats, out: Floats) -> None:
    for g in range(len(out)):
        out[g] = source[g]


@inline
def _emit(best: Brackets, point: int, found: Brackets, count: int) -> None:
    found.point[count], found.stretch[count] = point, best.stretch[point]
    found.left[count], found.right[count] = best.left[point], best.right[point]
    _copy(best.state[point], found.state[count])


@kernel
def bracket_peaks(
    search: Search, stretch: int, samples: Samples, signal: Floats, found: Brackets
) -> int:
    """List the maxima that stand PROMINENCE above the lows on both sides, and count them."""
    best, count = search.best, 0
    for row in range(len(samples.point)):
        n = samples.point[row]
        for k in range(samples.stop[row]):
            time, value = samples.time[row, k], signal[row, k]
            joined = search.stretch[n] == stretch
            if not joined and not abs(value - search.value[n]) <= PROMINENCE * value:
                search.rising[n], search.extreme[n] = 0, math.inf  # a jump is no flank of a peak
            if joined and best.right[n] == search.time[n] and search.value[n] == search.extreme[n]:
                best.right[n] = time
            if search.rising[n]:
                higher = value > search.extreme[n]
                if value <= (1.0 - PROMINENCE) * search.extreme[n]:
                    if search.extreme[n] > LOWEST_PEAK:
                        _emit(best, n, found, count)
                        count += 1
                    search.rising[n], search.extreme[n] = 0, value
            else:
                higher = (1.0 - PROMINENCE) * value > search.extreme[n]
                search.extreme[n] = min(search.extreme[n], value)
            if higher:
                search.rising[n], search.extreme[n], best.stretch[n] = 1, value, stretch
                best.left[n], best.right[n] = search.time[n] if joined else time, time
                before = samples.state[row, max(k - 1, 0)]
                _copy(search.state[n] if joined and k == 0 else before, best.state[n])
            search.stretch[n], search.time[n], search.value[n] = stretch, time, value
        if samples.stop[row]:
            _copy(samples.state[row, samples.stop[row] - 1], search.state[n])
    return count


@inline
def _through(nodes: Floats, values: Floats, x: float) -> float:
    """The polynomial through values at Chebyshev-Lobatto nodes, in barycentric form."""
    above = below = 0.0
    for k in range(len(nodes)):
        if x == nodes[k]:
            return float(values[k])
        weight = (
            (0.5 if k == 0 or k == len(nodes) - 1 else 1.0) * (1 - 2 * (k % 2)) / (x - nodes[k])
        )
        above += weight * values[k]
        below += weight
    return above / below


@kernel
def summits(nodes: Floats, values: Floats, position: Floats, height: Floats) -> None:
    """Each row's maximum, by golden-section search around its highest node."""
    golden = (math.sqrt(5.0) - 1.0) / 2.0
    for row in range(len(values)):
        top = 0
        for k in range(len(nodes)):
            top = k if values[row, k] > values[row, top] else top
        low, high = nodes[max(top - 1, 0)], nodes[min(top + 1, len(nodes) - 1)]
        left, right = high - golden * (high - low), low + golden * (high - low)
        at_left, at_right = _through(nodes, values[row], left), _through(nodes, values[row], right)
        for _ in range(32):
            if at_left > at_right:
                high, right, at_right = right, left, at_left
                left = high - golden * (high - low)
                at_left = _through(nodes, values[row], left)
            else:
                low, left, at_left = left, right, at_right
                right = low + golden * (high - low)
                at_right = _through(nodes, values[row], right)
        position[row], height[row] = left, at_left


@kernel
def count_turns(turns: Turns, samples: Samples) -> None:
    """Count each genotype's changes of direction that are larger than noise."""
    for row in range(len(samples.point)):
        n = samples.point[row]
        noise = turns.noise[n]
        for g in range(turns.count.shape[1]):
            # `extreme` is kept with the sign of the direction, so that one test serves both.
            count, extreme = turns.count[n, g], turns.extreme[n, g]
            sign = 1.0 - 2.0 * (count % 2)
            for k in range(samples.stop[row]):
                value = sign * samples.state[row, k, g]
                if value < extreme - noise * abs(extreme):
                    turns.swing[n, g] = abs(abs(extreme) - turns.previous[n, g])
                    turns.previous[n, g] = abs(extreme)
                    count, sign, extreme = count + 1, -sign, -value
                else:
                    extreme = max(extreme, value)
            turns.count[n, g], turns.extreme[n, g] = count, extreme
