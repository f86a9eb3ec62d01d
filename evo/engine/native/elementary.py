"""The exponential in plain arithmetic. `lanes.exp` calls the C library for one lane at a time."""

import math

from evo.engine.native.compiler import inline
from evo.engine.native.lanes import Lanes, fma, maximum, minimum, two_to_the

#: Adding this and taking it away again rounds to a whole number.
_ROUNDER = 1.5 * 2.0**52
#: ln 2 in two parts. The first has so few digits that its whole multiples are exact.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10


@inline
def rounded(x: Lanes) -> Lanes:
    """The nearest whole number, for |x| < 2^51."""
    return (x + _ROUNDER) - _ROUNDER


@inline
def exponential(x: Lanes) -> Lanes:
    """e^x, within two units of the last digit. x is held to -700..700, and e^0 is exactly 1.

    It is 2^k e^y, where y = x - k ln 2 is below 0.35, and e^y is summed as its series.
    """
    x = minimum(700.0, maximum(-700.0, x))
    k = rounded(x * (1 / math.log(2.0)))
    y = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    y2 = y * y
    y4 = y2 * y2
    low = fma(y2, fma(y, 1 / 120, 1 / 24), fma(y, 1 / 6, 1 / 2))
    middle = fma(y2, fma(y, 1 / 362880, 1 / 40320), fma(y, 1 / 5040, 1 / 720))
    high = fma(y2, fma(y, 1 / 6227020800, 1 / 479001600), fma(y, 1 / 39916800, 1 / 3628800))
    series = fma(y2, fma(y4, fma(y4, high, middle), low), y)
    return (1.0 + series) * two_to_the(k)
