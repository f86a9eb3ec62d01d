"""Follows the rises and falls of sampled signals, a piece of the trajectory at a time."""

import math

from evo.analysis.entropy.peaks import LOWEST_PEAK, PROMINENCE, Brackets, Search
from evo.analysis.steady.cycles import Turns
from evo.engine.native.compiler import inline, kernel
from evo.engine.records import Samples
from evo.model.arrays import Floats


@inline
def _copy(source: Floats, out: Floats) -> None:
    for g in range(len(out)):
        out[g] = source[g]


@inline
def _emit(best: Brackets, point: int, found: Brackets, count: int) -> None:
    found.point[count], found.stretch[count] = point, best.stretch[point]
    found.left[count], found.right[count] = best.left[point], best.right[point]
    _copy(best.state[point], found.state[count])


@inline
def _vertex(t0: float, t1: float, t2: float, v0: float, v1: float, v2: float) -> float:
    """The extreme value of the parabola through three samples."""
    before, after = (v1 - v0) / (t1 - t0), (v2 - v1) / (t2 - t1)
    bend = (after - before) / (t2 - t0)
    slope = before + bend * (t1 - t0)
    return v1 - slope * slope / (4.0 * bend)


@inline
def _state(search: Search, samples: Samples, row: int, k: int) -> Floats:
    """Entries -2 and -1 are the last two of the piece before."""
    return samples.state[row, k] if k >= 0 else search.state[samples.point[row], k + 2]


@kernel
def bracket_peaks(
    search: Search, stretch: int, samples: Samples, signal: Floats, found: Brackets
) -> int:
    """List the maxima that stand PROMINENCE above the lows on both sides, and count them."""
    best, count = search.best, 0
    for row in range(len(samples.point)):
        n = samples.point[row]
        rising, extreme = search.rising[n], search.extreme[n]
        s0, t0, v0 = search.stretch[n, 0], search.time[n, 0], search.value[n, 0]
        s1, t1, v1 = search.stretch[n, 1], search.time[n, 1], search.value[n, 1]
        k0, k1 = -2, -1
        for k in range(samples.stop[row]):
            t2, v2 = samples.time[row, k], signal[row, k]
            if math.isnan(v2):  # not picked
                continue
            if s1 != stretch and not abs(v2 - v1) <= PROMINENCE * v2:
                rising, extreme, v1 = 0, math.inf, math.nan  # a jump is no flank of a peak
            top, bottom, low = v0 < v1 >= v2, v0 > v1 <= v2, v2
            if top or bottom:
                turn = _vertex(t0, t1, t2, v0, v1, v2) if s0 == stretch else v1
                low = min(low, turn)
                if top and turn * (1.0 if rising else 1.0 - PROMINENCE) > extreme:
                    rising, extreme, best.stretch[n] = 1, turn, s1
                    best.left[n] = t0 if s0 == s1 else t1
                    best.right[n] = t2 if s1 == stretch else t1
                    _copy(_state(search, samples, row, k0 if s0 == s1 else k1), best.state[n])
            if not rising:
                extreme = min(extreme, low)
            elif low <= (1.0 - PROMINENCE) * extreme:
                if extreme > LOWEST_PEAK:
                    _emit(best, n, found, count)
                    count += 1
                rising, extreme = 0, low
            k0, s0, t0, v0, k1, s1, t1, v1 = k1, s1, t1, v1, k, stretch, t2, v2
        search.rising[n], search.extreme[n] = rising, extreme
        search.stretch[n, 0], search.time[n, 0], search.value[n, 0] = s0, t0, v0
        search.stretch[n, 1], search.time[n, 1], search.value[n, 1] = s1, t1, v1
        _copy(_state(search, samples, row, k0), search.state[n, 0])
        _copy(_state(search, samples, row, k1), search.state[n, 1])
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


@inline
def _note_turns(turns: Turns, n: int, state: Floats) -> None:
    """Of the genotypes that have fallen back from their extremes."""
    for g in range(len(state)):
        extreme = turns.extreme[n, g]
        value = -state[g] if turns.number[n, g] & 1 else state[g]
        if value < extreme - turns.noise[n] * abs(extreme):
            turns.swing[n, g] = abs(abs(extreme) - turns.previous[n, g])
            turns.previous[n, g] = abs(extreme)
            turns.number[n, g] += 1
            turns.extreme[n, g] = -value


@kernel
def count_turns(turns: Turns, samples: Samples, stride: int) -> None:
    """Count each genotype's changes of direction that are larger than noise."""
    for row in range(len(samples.point)):
        n = samples.point[row]
        noise, number = turns.noise[n], turns.number[n]
        # These are kept with the sign of the direction, so that one test serves both.
        extremes = turns.extreme[n]
        for k in range(samples.stop[row] // stride):
            state, turned = samples.state[row, stride * k + stride - 1], False
            for g in range(len(number)):
                value = -state[g] if number[g] & 1 else state[g]
                turned |= value < extremes[g] - noise * abs(extremes[g])
                extremes[g] = max(extremes[g], value)
            if turned:
                _note_turns(turns, n, state)
