"""Solves (z - J) x = b for a few complex shifts z, where J is the equation's last linearisation.

An equation gives J as diag(d) + U V + flows, where V (`gather`) takes a state to a few numbers,
such as the gamete pool, and U (`scatter`) takes those back. Where the flows are slow they are left
out, and by Woodbury's identity only a small system remains:

    w = 1 / (z - d),    (1 - V w U) y = V w b,    x = w (b + U y)

An equation may know the first columns of V w U more cheaply (`fill_first_columns`).
Where the flows are fast, the whole matrix is factorised, and `Linear.weight` is empty.
"""

from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import clear
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, splat
from evo.engine.steppers.kernels import elimination
from evo.engine.steppers.workspace import Linear
from evo.model.arrays import Floats


@inline
def _fill_whole(equation: LaneEquation, linear: Linear, shifts: Floats, rate: Lanes) -> None:
    """Columns that share no row are found in one product, as along a line of demes."""
    unit, column, matrix, band = linear.wide[0], linear.wide[1], linear.matrix, linear.band
    size, apart = len(unit), matrix.shape[3]
    for group in range(apart):
        for b in range(size):
            unit[b] = splat(1.0 if b % apart == group else 0.0, unit)
        equation.kernels.product(equation, unit, column)
        for turn in range((size - group + apart - 1) // apart):
            b = group + turn * apart
            first = elimination.top(b, band)
            for m in range(len(shifts)):
                for a in range(first, min(b + band + 1, size)):
                    matrix[m, 0, b, a - first] = -column[a]
                    matrix[m, 1, b, a - first] = splat(0.0, unit)
                matrix[m, 0, b, b - first] += shifts[m, 0] * rate
                matrix[m, 1, b, b - first] = shifts[m, 1] * rate


@inline
def _fill_small(equation: LaneEquation, linear: Linear, shifts: Floats, rate: Lanes) -> None:
    unit, column, weighted, weight = linear.narrow[0], linear.wide[0], linear.wide[1], linear.weight
    for m in range(len(shifts)):
        for g in range(len(column)):
            weight[m, 0, g], weight[m, 1, g] = elimination.reciprocal(
                shifts[m, 0] * rate - equation.diagonal[g], shifts[m, 1] * rate
            )
    clear(unit)
    known = 0
    for m in range(len(shifts)):
        for part in range(2):
            matrix = linear.matrix[m, part]
            known = equation.kernels.fill_first_columns(equation, weight[m, part], matrix)
    for b in range(known, len(unit)):
        unit[b] = splat(-1.0, unit)
        equation.kernels.scatter(equation, unit, column)
        unit[b] = splat(0.0, unit)
        for m in range(len(shifts)):
            for part in range(2):
                for g in range(len(column)):
                    weighted[g] = weight[m, part, g] * column[g]
                equation.kernels.gather(equation, weighted, linear.matrix[m, part, b])
    for m in range(len(shifts)):
        for b in range(len(unit)):
            linear.matrix[m, 0, b, b] += 1.0


@kernel
def factorise(equation: LaneEquation, linear: Linear, shifts: Floats, rate: Lanes) -> None:
    """Prepare for z = `rate` times each of `shifts` (m, 2)."""
    if len(linear.weight):
        _fill_small(equation, linear, shifts, rate)
    else:
        _fill_whole(equation, linear, shifts, rate)
    for m in range(len(shifts)):
        elimination.decompose(linear.matrix[m], linear.band)


@kernel
def solve(equation: LaneEquation, linear: Linear, m: int, x: Rows) -> None:
    """For shift m, in place. x is (2, D): the real and imaginary parts."""
    if len(linear.weight) == 0:
        elimination.substitute(linear.matrix[m], linear.band, x)
        return
    w, wide = linear.weight[m], linear.wide
    for g in range(x.shape[1]):
        wide[0, g], wide[1, g] = elimination.times(w[0, g], w[1, g], x[0, g], x[1, g])
    for part in range(2):
        equation.kernels.gather(equation, wide[part], linear.narrow[part])
    elimination.substitute(linear.matrix[m], linear.band, linear.narrow)
    for part in range(2):
        equation.kernels.scatter(equation, linear.narrow[part], wide[part])
    for g in range(x.shape[1]):
        real, imaginary = x[0, g] + wide[0, g], x[1, g] + wide[1, g]
        x[0, g], x[1, g] = elimination.times(w[0, g], w[1, g], real, imaginary)
