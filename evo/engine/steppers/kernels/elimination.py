"""Complex linear systems, one to a lane, in which no entry is over `band` from the diagonal.

A matrix is (2, n, L): its real and imaginary parts, each stored by columns. Column k is held from
row `top(k, band)` on. A vector is (2, n).
"""

from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma

#: So many columns of a full matrix are worked on together, while they stay in the cache.
_PANEL = 16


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
def _less(
    x: tuple[Lanes, Lanes], by: tuple[Lanes, Lanes], c: Lanes, d: Lanes
) -> tuple[Lanes, Lanes]:
    """x - by (c + id)"""
    return fma(by[1], d, fma(-by[0], c, x[0])), fma(-by[1], c, fma(-by[0], d, x[1]))


@inline
def top(k: int, band: int) -> int:
    return max(k - band, 0)


@inline
def _subtract(
    matrix: Rows, band: int, k: int, rows: tuple[int, int], x: tuple[Rows, Rows], at: int
) -> None:
    """x -= x_k times column k, over these rows. x is held from row `at` on."""
    (real, imaginary), column, other, first = x, matrix[0, k], matrix[1, k], top(k, band)
    by = real[k - at], imaginary[k - at]
    for row in range(rows[0], rows[1]):
        entry = real[row - at], imaginary[row - at]
        entry = _less(entry, by, column[row - first], other[row - first])
        real[row - at], imaginary[row - at] = entry


@kernel
def _subtract_four(matrix: Rows, first: int, k: int) -> None:
    """Eliminate four columns from `first` on from column k, in one pass. There is no band."""
    size, real, imaginary = matrix.shape[1], matrix[0], matrix[1]
    for before in range(first, first + 3):
        _subtract(matrix, size, before, (before + 1, first + 4), (real[k], imaginary[k]), 0)
    a = real[k, first], imaginary[k, first]
    b = real[k, first + 1], imaginary[k, first + 1]
    c = real[k, first + 2], imaginary[k, first + 2]
    d = real[k, first + 3], imaginary[k, first + 3]
    for row in range(first + 4, size):
        x = real[k, row], imaginary[k, row]
        x = _less(x, a, real[first, row], imaginary[first, row])
        x = _less(x, b, real[first + 1, row], imaginary[first + 1, row])
        x = _less(x, c, real[first + 2, row], imaginary[first + 2, row])
        x = _less(x, d, real[first + 3, row], imaginary[first + 3, row])
        real[k, row], imaginary[k, row] = x


@inline
def _finish_column(matrix: Rows, band: int, start: int, k: int) -> None:
    """Eliminate the columns from `start` on from column k, and divide it by its pivot."""
    size, real, imaginary, first = matrix.shape[1], matrix[0, k], matrix[1, k], top(k, band)
    for before in range(start, k):
        below = before + 1, min(before + band + 1, size)
        _subtract(matrix, band, before, below, (real, imaginary), first)
    a, b = reciprocal(real[k - first], imaginary[k - first])
    real[k - first], imaginary[k - first] = a, b
    for row in range(k + 1 - first, min(k + band + 1, size) - first):
        real[row], imaginary[row] = times(a, b, real[row], imaginary[row])


@kernel
def decompose(matrix: Rows, band: int) -> None:
    """LU in place, with the pivots inverted.

    The matrix is close to an M-matrix, so it needs no row swaps. Without them, rounding error
    from a common genotype never reaches a rare one, and zeros stay exact.
    """
    size = matrix.shape[1]
    if band < size:
        for k in range(size):
            _finish_column(matrix, band, top(k, band), k)
        return
    for panel in range(0, size, _PANEL):
        stop = min(panel + _PANEL, size)
        for first in range(0, panel, 4):
            for k in range(panel, stop):
                _subtract_four(matrix, first, k)
        for k in range(panel, stop):
            for first in range(panel, k - 3, 4):
                _subtract_four(matrix, first, k)
            _finish_column(matrix, band, k - k % 4, k)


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
