"""Dense complex linear systems, one to a lane.

A matrix is (2, n, n): its real and imaginary parts, each stored by columns. A vector is (2, n).
"""

from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma


@inline
def times(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    """(a + ib) (c + id)"""
    return fma(a, c, -b * d), fma(a, d, b * c)


@inline
def reciprocal(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """1 / (a + ib)"""
    scale = 1.0 / fma(a, a, b * b)
    return a * scale, -b * scale


@inline
def _subtract(matrix: Rows, k: int, start: int, stop: int, real: Rows, imaginary: Rows) -> None:
    """x -= x_k times column k, over these rows."""
    a, b, column, other = real[k], imaginary[k], matrix[0, k], matrix[1, k]
    for row in range(start, stop):
        real[row] = fma(b, other[row], fma(-a, column[row], real[row]))
        imaginary[row] = fma(-b, column[row], fma(-a, other[row], imaginary[row]))


@kernel
def decompose(matrix: Rows) -> None:
    """LU in place, with the pivots inverted.

    The matrix is close to an M-matrix, so it needs no row swaps. Without them, rounding error
    from a common genotype never reaches a rare one, and zeros stay exact.
    """
    size = matrix.shape[1]
    for k in range(size):
        real, imaginary = matrix[0, k], matrix[1, k]
        for before in range(k):
            _subtract(matrix, before, before + 1, size, real, imaginary)
        a, b = reciprocal(real[k], imaginary[k])
        real[k], imaginary[k] = a, b
        for row in range(k + 1, size):
            real[row], imaginary[row] = times(a, b, real[row], imaginary[row])


@kernel
def substitute(matrix: Rows, x: Rows) -> None:
    """Solve LU x = b in place."""
    real, imaginary, size = x[0], x[1], matrix.shape[1]
    for k in range(size):
        _subtract(matrix, k, k + 1, size, real, imaginary)
    for k in range(size - 1, -1, -1):
        real[k], imaginary[k] = times(real[k], imaginary[k], matrix[0, k, k], matrix[1, k, k])
        _subtract(matrix, k, 0, k, real, imaginary)
