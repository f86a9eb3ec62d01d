"""Complex linear systems, one to a lane, in which no entry is over `band` from the diagonal.

A matrix is (2, n, L): its real and imaginary parts, each stored by columns. Column k is held from
row `top(k, band)` on. A vector is (2, n).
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
def top(k: int, band: int) -> int:
    return max(k - band, 0)


@inline
def _subtract(
    matrix: Rows, band: int, k: int, rows: tuple[int, int], x: tuple[Rows, Rows], at: int
) -> None:
    """x -= x_k times column k, over these rows. x is held from row `at` on."""
    (real, imaginary), column, other, first = x, matrix[0, k], matrix[1, k], top(k, band)
    a, b = real[k - at], imaginary[k - at]
    for row in range(rows[0], rows[1]):
        c, d = column[row - first], other[row - first]
        real[row - at] = fma(b, d, fma(-a, c, real[row - at]))
        imaginary[row - at] = fma(-b, c, fma(-a, d, imaginary[row - at]))


@kernel
def decompose(matrix: Rows, band: int) -> None:
    """LU in place, with the pivots inverted.

    The matrix is close to an M-matrix, so it needs no row swaps. Without them, rounding error
    from a common genotype never reaches a rare one, and zeros stay exact.
    """
    size = matrix.shape[1]
    for k in range(size):
        real, imaginary, first = matrix[0, k], matrix[1, k], top(k, band)
        for before in range(first, k):
            below = before + 1, min(before + band + 1, size)
            _subtract(matrix, band, before, below, (real, imaginary), first)
        a, b = reciprocal(real[k - first], imaginary[k - first])
        real[k - first], imaginary[k - first] = a, b
        for row in range(k + 1 - first, min(k + band + 1, size) - first):
            real[row], imaginary[row] = times(a, b, real[row], imaginary[row])


@kernel
def substitute(matrix: Rows, band: int, x: Rows) -> None:
    """Solve LU x = b in place."""
    real, imaginary, size = x[0], x[1], matrix.shape[1]
    for k in range(size):
        _subtract(matrix, band, k, (k + 1, min(k + band + 1, size)), (real, imaginary), 0)
    for k in range(size - 1, -1, -1):
        a, b = matrix[0, k, k - top(k, band)], matrix[1, k, k - top(k, band)]
        real[k], imaginary[k] = times(real[k], imaginary[k], a, b)
        _subtract(matrix, band, k, (top(k, band), k), (real, imaginary), 0)
