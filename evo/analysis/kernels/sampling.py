"""What the kernels that read samples share. Each lane holds one sample."""

import math

from evo.analysis.entropy.entropy_production import Currents
from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import load_parameters, put, set_time, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import (
    Lanes,
    aligned,
    fma,
    lane,
    minimum,
    octaves,
    scalars,
    splat,
    where,
)
from evo.engine.records import Samples
from evo.model.arrays import Floats, Ints

#: Smaller numbers count as 0 in a logarithm, since they are about to lose digits.
TINY = 1e-300


@inline
def log_ratio(a: Lanes, b: Lanes) -> Lanes:
    """ln(a / b) for a, b > TINY, to rounding even where a is close to b.

    With b' = b 2^k near a, it is k ln 2 + 2 atanh(s), where s = (a - b') / (a + b') is below 0.2.
    """
    near = aligned(a, b)
    s = (a - near) / (a + near)
    x = s * s
    x2 = x * x
    x4 = x2 * x2
    low = fma(x2, fma(x, 2 / 7, 2 / 5), fma(x, 2 / 3, 2.0))
    high = fma(x2, fma(x, 2 / 15, 2 / 13), fma(x, 2 / 11, 2 / 9))
    series = fma(x4, fma(x4, fma(x, 2 / 19, 2 / 17), high), low)
    return fma(octaves(a, b), math.log(2.0), s * series)


@inline
def channel(plus: Lanes, minus: Lanes) -> tuple[Lanes, Lanes]:
    """(J+ - J-) ln(J+ / J-) and 0 if both currents flow; else 0 and |J+ - J-|."""
    both, net = minimum(plus, minus) > TINY, plus - minus
    return where(both, net * log_ratio(plus, minus), 0.0), where(both, 0.0, abs(net))


@kernel
def _sum_narrowly(pairs: Rows, count: int, sums: Rows) -> None:
    for part in range(sums.shape[1]):
        production = flux = splat(0.0, sums)
        for c in range(count):
            two_way, one_way = channel(pairs[c, 0, part], pairs[c, 1, part])
            production += two_way
            flux += one_way
        sums[0, part], sums[1, part] = production, flux


@inline
def sum_currents(currents: Currents, count: int) -> tuple[Lanes, Lanes]:
    """sum (J+ - J-) ln(J+ / J-) over the two-way channels, and sum |J+ - J-| over the rest."""
    _sum_narrowly(currents.narrow_pairs, count, currents.narrow_sums)
    return currents.sums[0], currents.sums[1]


@inline
def load_picks(
    equation: LaneEquation,
    samples: Samples,
    picks: Ints,
    first: int,
    held: Ints,
    time: Rows,
    p: Rows,
) -> bool:
    """Fill the lanes from pick `first` on, and tell whether the parameters in force have changed.

    A pick is a row and an entry of `samples`. `held` is the point whose parameters each lane has.
    """
    changed = len(equation.speed) > 0
    for i in range(width_of(p)):
        pick = picks[min(first + i, len(picks) - 1)]
        row, entry = pick[0], pick[1]
        if held[i] != samples.point[row]:
            held[i], changed = samples.point[row], True
            load_parameters(equation, i, held[i])
        scalars(time)[0, i] = samples.time[row, entry]
        put(p, i, samples.state[row, entry])
    set_time(equation, time[0])
    return changed


@inline
def store_picks(values: Lanes, picks: Ints, first: int, width: int, out: Floats) -> None:
    for i in range(min(width, len(picks) - first)):
        out[picks[first + i, 0], picks[first + i, 1]] = lane(values, i)
