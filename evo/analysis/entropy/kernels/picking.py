"""Picks the samples of a trajectory at which entropy production must be known to show its peaks.

First a few are picked, far apart. Then each gap between known values is halved, for as long as it
could hide a turn. So the samples are as dense as the solver's around every peak and trough.
"""

import math

from evo.engine.native.compiler import inline, kernel
from evo.engine.records import Samples
from evo.model.arrays import Floats, Indices, Ints

#: A rarer genotype cannot move a peak that is high enough to count.
_FAINT = 1e-14
#: A relative change this small is no part of a flank.
_FLAT = 1e-3
#: But the top of a flat peak is looked for down to this change.
_NOISE = 1e-9


@inline
def _has_moved(before: Floats, after: Floats) -> bool:
    """Whether all but the commonest genotype have changed by an e-fold, or any by several."""
    moved, mass, most, leapt = 0.0, 0.0, 0.0, False
    for g in range(len(before)):
        both, change = before[g] + after[g], abs(after[g] - before[g])
        leapt |= (both > _FAINT) & (change > 0.98 * both)
        moved, mass, most = moved + change * change / (both + _FAINT), mass + both, max(most, both)
    return leapt or moved > 0.2 * (mass - most) + _FAINT


@inline
def _slope(time: Floats, value: Floats, left: int, right: int) -> float:
    """Of the logarithm, nearly."""
    mean = 0.5 * (value[left] + value[right]) + 1e-11
    return float((value[right] - value[left]) / (mean * (time[right] - time[left])))


@inline
def _bends(slope: float, other: float, length: float) -> bool:
    """Whether the slope differs so much from its neighbour's that it could pass through 0."""
    steep, gentle = max(abs(slope), abs(other)), min(abs(slope), abs(other))
    turns = slope * other < 0.0 and gentle * length > _NOISE
    return turns or (steep * length > _FLAT and (slope * other <= 0.0 or steep > 2.0 * gentle))


@kernel
def pick(
    samples: Samples,
    signal: Floats,
    widest: Ints,
    since: Floats,
    known: Ints,
    calm: Indices,
    picks: Ints,
) -> int:
    """List the next entries of `signal` to fill in, and count them. It is NaN where unknown.

    `widest` is the first gap of each point, and `since` the start of its stretch. `calm` is 0
    at first, and remembers the end of each gap across which the state was found not to move.
    """
    count = 0
    for row in range(len(samples.point)):
        point = samples.point[row]
        stop = samples.stop[row]
        time = samples.time[row]
        value = signal[row]
        found = 0
        for k in range(stop):
            known[found] = k
            found += not math.isnan(value[k])
        if found == 0:
            for k in range(stop):
                if k % widest[point] == 0 or k == stop - 1:
                    picks[count, 0], picks[count, 1], count = row, k, count + 1
        if found < 2:
            continue
        # Nothing is known beyond the ends, where a turn may lie as well.
        slope, after = 0.0, _slope(time, value, known[0], known[1])
        for n in range(found - 1):
            left, right = known[n], known[n + 1]
            before, slope = slope, after
            after = _slope(time, value, right, known[n + 2]) if n < found - 2 else 0.0
            if right == left + 1:
                continue
            length = time[right] - time[left]
            if (
                length > 3.0 * (time[left] - since[point])
                or _bends(slope, before, length)
                or _bends(slope, after, length)
                or (
                    calm[row, left] != right
                    and _has_moved(samples.state[row, left], samples.state[row, right])
                )
            ):
                picks[count, 0], picks[count, 1], count = row, (left + right) // 2, count + 1
            else:
                calm[row, left] = right
    return count
