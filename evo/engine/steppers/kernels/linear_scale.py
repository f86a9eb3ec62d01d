"""Steps on which the state itself is a polynomial: p(x) = sum_k dense[k] x^k, up to a factor.

x is the fraction of the step. This is one choice of `Work.scale`, and `log_scale` is the other.
"""

import math

from evo.engine.equation import LaneEquation
from evo.engine.native import Rows
from evo.engine.native.compiler import inline
from evo.engine.native.lanes import Lanes, Mask, fma, maximum, minimum, scalars, splat
from evo.engine.steppers.kernels.stages import error_scale, sum_up
from evo.engine.steppers.workspace import WATCHED, Work


@inline
def read(equation: LaneEquation, work: Work, i: int, x: Lanes, p: Rows) -> Lanes:
    """p = a multiple of the states in lane i, at the fractions x. Returns that factor."""
    dense, totals, last = scalars(work.dense), scalars(work.curve[1]), len(work.dense) - 1
    total = splat(totals[last, i], p)
    for g in range(len(p)):
        p[g] = splat(dense[last, g, i], p)
    for k in range(last - 1, -1, -1):
        total = fma(x, total, totals[k, i])
        for g in range(len(p)):
            p[g] = fma(x, p[g], dense[k, g, i])
    return total


@inline
def may_cross(equation: LaneEquation, work: Work) -> Mask:
    """Fill the target's `curve`, and tell where it may reach the watched level in this step.

    For x in 0..1, a polynomial is a weighted mean of the partial sums of its coefficients.
    """
    partial, bound = splat(0.0, work.state), splat(-math.inf, work.state)
    for k in range(len(work.dense)):
        target = splat(0.0, work.state)
        for member in range(len(work.targets)):
            g = work.targets[member]
            target = fma(work.target[g], work.dense[k, g], target)
        base = splat(0.0, work.state) if len(work.base) else work.curve[1, k]
        for g in range(len(work.base)):
            base = fma(work.base[g], work.dense[k, g], base)
        work.curve[0, k], work.curve[2, k] = target, base
        partial += fma(-work.clock[WATCHED], base, target)
        bound = maximum(partial, bound)
    return (bound >= 0.0) & (work.clock[WATCHED] < math.inf)


@inline
def excess(
    equation: LaneEquation, work: Work, i: int, level: float, x: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """For lane i, at the fractions x: target - level * base, its slope, and the base."""
    curve = scalars(work.curve)
    height = slope = base = splat(0.0, work.reader.x)
    for k in range(len(work.dense) - 1, -1, -1):
        slope = fma(slope, x, height)
        height = fma(height, x, curve[0, k, i] - level * curve[2, k, i])
        base = fma(base, x, curve[2, k, i])
    return height, slope, base


# The rest is for `kernels.implicit`, whose unknowns are the rises of the state.


@inline
def begin_step(work: Work, floor: float) -> None:
    """Nothing depends on the floor."""


@inline
def after_rises(work: Work, rises: Rows, out: Rows) -> None:
    for g in range(len(out)):
        out[g] = work.state[g] + rises[g]


@inline
def rates_of_rises(equation: LaneEquation, work: Work, p: Rows, out: Rows) -> None:
    equation.kernels.evaluate(equation, p, out)


@inline
def linearise(equation: LaneEquation, work: Work, rises: Rows) -> None:
    """At the state after these rises, which are a guess and may not take a frequency far down."""
    for g in range(len(rises)):
        least = minimum(0.1 * work.state[g], work.state[g])
        work.probe[g] = maximum(work.state[g] + rises[g], least)
    equation.kernels.linearise(equation, work.probe)


@inline
def as_changes(work: Work, x: Rows) -> None:
    """Small rises are changes of the state already."""


@inline
def as_rises(work: Work, x: Rows) -> None:
    """And the other way round."""


@inline
def rise_scale(work: Work, g: int, floor: float) -> Lanes:
    """One over the error allowed in a rise."""
    end = work.state[g] + work.collocation.rises[len(work.collocation.rises) - 1, g]
    return error_scale(work, g, maximum(abs(work.state[g]), abs(end)), floor)


@inline
def end_step(equation: LaneEquation, work: Work) -> Lanes:
    """Complete the dense output. Returns the share of the longest step that it can stand for."""
    sum_up(equation, work, len(work.dense))
    return splat(0.0, work.state)


@inline
def samples_needed(work: Work) -> Lanes:
    return splat(2.0, work.state)
