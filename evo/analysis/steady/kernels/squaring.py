"""The growth rate of a small matrix's powers, by repeated squaring, one matrix to a lane.

The trace of E^n is the sum of the n-th powers of the eigenvalues, whatever the eigenvectors are.
So ln |trace| / n tends to the logarithm of the largest in size, and each squaring doubles n.
"""

from evo.analysis.kernels.sampling import TINY, log_ratio
from evo.engine.kernels.packing import put, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, any_lane, fma, lane, maximum, splat, where
from evo.model.arrays import Floats

_HALVINGS = 6
_MOST_SQUARINGS = 58


@kernel
def _multiply(a: Rows, b: Rows, out: Rows) -> None:
    """out = a b, three by three in registers. The last blocks may overlap those before."""
    size = len(a)
    for top in range(0, size, 3):
        i = min(top, size - 3)
        for left in range(0, size, 3):
            j = min(left, size - 3)
            p = q = r = s = t = u = v = w = x = splat(0.0, a)
            for k in range(size):
                one, two, three = b[k, j], b[k, j + 1], b[k, j + 2]
                p, q, r = fma(a[i, k], one, p), fma(a[i, k], two, q), fma(a[i, k], three, r)
                f, g = a[i + 1, k], a[i + 2, k]
                s, t, u = fma(f, one, s), fma(f, two, t), fma(f, three, u)
                v, w, x = fma(g, one, v), fma(g, two, w), fma(g, three, x)
            out[i, j], out[i, j + 1], out[i, j + 2] = p, q, r
            out[i + 1, j], out[i + 1, j + 1], out[i + 1, j + 2] = s, t, u
            out[i + 2, j], out[i + 2, j + 1], out[i + 2, j + 2] = v, w, x


@inline
def _blend(a: Rows, by_a: float, b: Rows, by_b: float, diagonal: float, out: Rows) -> None:
    for i in range(len(a)):
        for j in range(len(a)):
            out[i, j] = fma(by_a, a[i, j], by_b * b[i, j])
        out[i, i] += diagonal


@inline
def _exponentiate(a: Rows, b: Rows, c: Rows) -> None:
    """a = exp(a), for eigenvalues up to 1.5 in size. Holding exp - 1 keeps small ones' digits."""
    step = 0.5**_HALVINGS
    _blend(a, step / 5, a, 0.0, 1.0, c)
    for order in range(4, 1, -1):
        _multiply(a, c, b)
        _blend(b, step / order, b, 0.0, 1.0, c)
    _multiply(a, c, b)
    _blend(b, step, b, 0.0, 0.0, a)
    for halving in range(_HALVINGS):
        _multiply(a, a, b)
        _blend(a, 2.0, b, 1.0, 1.0 if halving == _HALVINGS - 1 else 0.0, a)


@inline
def _rescale(square: Rows, out: Rows) -> tuple[Lanes, Lanes]:
    """out = square over its largest entry. Returns the logarithms of that, and of out's trace."""
    largest, trace, one = splat(TINY, out), splat(0.0, out), splat(1.0, out)
    for i in range(len(out)):
        trace += square[i, i]
        for j in range(len(out)):
            largest = maximum(largest, abs(square[i, j]))
    inverse = 1.0 / largest
    for i in range(len(out)):
        for j in range(len(out)):
            value = square[i, j] * inverse
            out[i, j] = where(abs(value) > 1e-150, value, 0.0)  # its square would be slow
    return log_ratio(largest, one), log_ratio(maximum(abs(trace) * inverse, TINY), one)


@kernel
def growth_rates(matrices: Floats, continuous: int, scratch: Rows, out: Floats) -> None:
    """The eigenvalues' largest real part if `continuous`, else the largest ln |eigenvalue|."""
    a, b, width = scratch[0], scratch[1], width_of(scratch)
    for first in range(0, len(matrices), width):
        for i in range(width):
            for row in range(len(a)):
                put(a[row], i, matrices[min(first + i, len(matrices) - 1), row])
        if continuous:
            _exponentiate(a, b, scratch[2])
        log_size, log_trace = _rescale(a, a)  # the first is divided by n, from here on
        rate = calm = splat(0.0, a)
        for squaring in range(_MOST_SQUARINGS):
            _multiply(a, a, b)
            share, before = 1.0 / (1 << squaring), log_trace
            log_factor, log_trace = _rescale(b, a)
            # The ratio of two traces leaves out how many eigenvalues share the lead.
            estimate = fma(share, log_factor + log_trace - before, log_size)
            log_size = fma(0.5 * share, log_factor, log_size)
            going = calm < 2.0
            calm = where(going & ~(abs(estimate - rate) < 1e-14), 0.0, calm + 1.0)
            rate = where(going, estimate, rate)
            if not any_lane(calm < 2.0):
                break
        for i in range(min(width, len(matrices) - first)):
            out[first + i] = lane(rate, i)
