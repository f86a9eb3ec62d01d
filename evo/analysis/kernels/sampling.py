"""What the kernels that read samples share. Their lanes are times of one point."""

import math

from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import load_parameters, put, set_time, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, aligned, fma, octaves, scalars
from evo.engine.records import Samples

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


@kernel
def load_point(equation: LaneEquation, point: int) -> None:
    for i in range(width_of(equation.vector)):
        load_parameters(equation, i, point)


@inline
def load_samples(
    equation: LaneEquation, samples: Samples, row: int, first: int, time: Rows, p: Rows
) -> int:
    """Fill the lanes from entry `first` on, and return how many hold a sample of their own."""
    count = min(width_of(p), samples.stop[row] - first)
    for i in range(width_of(p)):
        entry = first + min(i, count - 1)
        scalars(time)[0, i] = samples.time[row, entry]
        put(p, i, samples.state[row, entry])
    set_time(equation, time[0])
    return int(count)
