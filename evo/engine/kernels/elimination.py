"""Dense linear systems, one to a lane. A matrix is stored by columns."""

from evo.engine.native import Rows
from evo.engine.native.compiler import kernel
from evo.engine.native.lanes import fma


@kernel
def decompose(columns: Rows) -> None:
    """LU in place, with the pivots inverted.

    The matrix is close to an M-matrix, so it needs no row swaps. Without them, rounding error
    from a common genotype never reaches a rare one, and zeros stay exact.
    """
    for k in range(len(columns)):
        pivot = 1.0 / columns[k, k]
        columns[k, k] = pivot
        for a in range(k + 1, len(columns)):
            columns[k, a] *= pivot
        for b in range(k + 1, len(columns)):
            factor = -columns[b, k]
            for a in range(k + 1, len(columns)):
                columns[b, a] = fma(factor, columns[k, a], columns[b, a])


@kernel
def substitute(columns: Rows, x: Rows) -> None:
    """Solve LU x = b in place."""
    for k in range(len(x)):
        factor = -x[k]
        for a in range(k + 1, len(x)):
            x[a] = fma(factor, columns[k, a], x[a])
    for k in range(len(x) - 1, -1, -1):
        x[k] *= columns[k, k]
        factor = -x[k]
        for a in range(k):
            x[a] = fma(factor, columns[k, a], x[a])
