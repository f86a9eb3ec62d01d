"""The largest eigenvalue of the Jacobian's symmetric part, by Lanczos's method, a point to a lane.

In z = stretch x, the matrix is A = (1 - N) (J + J') (1 - N) / 2 - away N. N projects on the changes
of the demes' sums, which are thus moved out of the way. Three vectors are kept, and the
tridiagonal matrix T of the recurrence. An extreme eigenvalue needs no more orthogonality than that.
"""

import math

from evo.analysis.steady.margins import Lanczos, Problems
from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import clear, drop_forcing, load_parameters, put, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, any_lane, fma, lane, maximum, scalars, splat, sqrt, where
from evo.model.arrays import Floats

#: An eigenvalue is off by no more than its residual.
_RESIDUAL = 1e-12
_TINY = 1e-300
_BISECTIONS = 56
_JUST_ABOVE = 1e-14
_BLOCK = 256


@inline
def _dot(one: Rows, other: Rows, first: int, stop: int) -> Lanes:
    """In blocks, since one long sum would be rounded by more than the residual."""
    total = splat(0.0, one)
    for start in range(first, stop, _BLOCK):
        block = splat(0.0, one)
        for g in range(start, min(start + _BLOCK, stop)):
            block = fma(one[g], other[g], block)
        total += block
    return total


@inline
def _add_sums(work: Lanczos, demes: int, factor: float, z: Rows, out: Rows) -> None:
    """out += factor N z. `out` may be z."""
    genotypes = len(z) // demes
    for deme in range(demes):
        first, stop = deme * genotypes, (deme + 1) * genotypes
        amount = factor * _dot(work.normal, z, first, stop)
        for g in range(first, stop):
            out[g] = fma(amount, work.normal[g], out[g])


@inline
def _multiply(equation: LaneEquation, work: Lanczos, away: float, z: Rows, out: Rows) -> None:
    """out = A z, in units of the rate scale. The adjoint is under sum(orderings x y)."""
    stretch, shrink, x, half = work.stretch, work.shrink, work.x, 0.5 / work.scale[0]
    for g in range(len(z)):
        out[g] = z[g]
    _add_sums(work, equation.demes, -1.0, z, out)
    for g in range(len(z)):
        x[g] = out[g] * stretch[g] * (1.0 / equation.orderings[g])
    equation.kernels.adjoint_product(equation, x, work.image)
    for g in range(len(z)):
        x[g] = out[g] * shrink[g]
    equation.kernels.product(equation, x, out)
    for g in range(len(z)):
        back = work.image[g] * equation.orderings[g] * shrink[g]
        out[g] = half * fma(stretch[g], out[g], back)
    _add_sums(work, equation.demes, -1.0, out, out)
    _add_sums(work, equation.demes, -away, z, out)


@inline
def _extend(work: Lanczos, k: int) -> None:
    """Add row k to T, from `following` = A `latest`, and move the three vectors on."""
    previous, latest, following = work.previous, work.latest, work.following
    for g in range(len(latest)):
        following[g] = fma(-work.beside[k], previous[g], following[g])
    along = work.diagonal[k] = _dot(latest, following, 0, len(latest))
    for g in range(len(latest)):
        following[g] = fma(-along, latest[g], following[g])
    work.beside[k + 1] = maximum(_TINY, sqrt(_dot(following, following, 0, len(latest))))
    inverse = 1.0 / work.beside[k + 1]
    for g in range(len(latest)):
        previous[g], latest[g] = latest[g], following[g] * inverse


@inline
def _largest_of_tridiagonal(work: Lanczos, size: int) -> Lanes:
    """By bisection. x is above every eigenvalue if all the pivots of x - T are positive."""
    low = high = work.diagonal[0]
    for k in range(size):
        low = maximum(low, work.diagonal[k])
        high = maximum(high, work.diagonal[k] + work.beside[k] + work.beside[k + 1])
    for _ in range(_BISECTIONS):
        middle, pivot = 0.5 * (low + high), splat(1.0, work.x)
        is_above = pivot > 0.0
        for k in range(size):
            pivot = (middle - work.diagonal[k]) - work.beside[k] * work.beside[k] / pivot
            is_above &= pivot > 0.0
        low, high = where(is_above, low, middle), where(is_above, middle, high)
    return high


@inline
def _solve_shifted(work: Lanczos, size: int, shift: Lanes) -> None:
    """mode = (shift - T)^-1 mode. The shift is above every eigenvalue, so no term is negative."""
    mode, pivot = work.mode, work.pivot
    pivot[0] = shift - work.diagonal[0]
    for k in range(1, size):
        factor = work.beside[k] / pivot[k - 1]
        pivot[k] = fma(-factor, work.beside[k], shift - work.diagonal[k])
        mode[k] = fma(factor, mode[k - 1], mode[k])
    below = splat(0.0, mode)
    for k in range(size - 1, -1, -1):
        below = mode[k] = fma(work.beside[k + 1], below, mode[k]) / pivot[k]


@inline
def _residual(work: Lanczos, size: int, value: Lanes) -> Lanes:
    """|A y - value y| for a unit y. It is beside[size] times the last entry of T's eigenvector."""
    for k in range(size):
        work.mode[k] = splat(1.0, work.mode)
    for _ in range(3):  # inverse iteration
        _solve_shifted(work, size, value + _JUST_ABOVE)
    length = sqrt(_dot(work.mode, work.mode, 0, size))
    return work.beside[size] * abs(work.mode[size - 1]) / length


@inline
def _iterate(equation: LaneEquation, work: Lanczos, away: float) -> Lanes:
    """Each lane's eigenvalue as it is when first good enough, or NaN if it never is."""
    found, next_check = splat(math.nan, work.x), 16
    going = splat(1.0, work.x) > 0.0
    for k in range(len(work.diagonal)):
        _multiply(equation, work, away, work.latest, work.following)
        _extend(work, k)
        if k + 1 == next_check:
            next_check += 8 + k // 8
            value = _largest_of_tridiagonal(work, k + 1)
            done = going & (_residual(work, k + 1, value) < _RESIDUAL)
            found = where(done, value, found)
            going &= ~done
            if not any_lane(going):
                break
    return found


@kernel
def largest_eigenvalues(
    equation: LaneEquation, work: Lanczos, problems: Problems, out: Floats
) -> None:
    width = width_of(work.x)
    for first in range(0, len(out), width):
        for i in range(width):
            point = min(first + i, len(out) - 1)
            load_parameters(equation, i, point)
            put(work.x, i, problems.state[point])
            put(work.stretch, i, problems.stretch[point])
            put(work.latest, i, problems.start)
            scalars(work.scale)[0, i] = problems.scale[point]
        drop_forcing(equation)
        equation.kernels.linearise(equation, work.x)
        for g in range(len(work.x)):
            work.shrink[g] = 1.0 / work.stretch[g]
            work.normal[g] = sqrt(equation.orderings[g] * work.x[g])
        clear(work.previous)
        found = _iterate(equation, work, problems.away)
        for i in range(min(width, len(out) - first)):
            out[first + i] = lane(found, i)
