"""Steps on which the logarithms of the frequencies are polynomials. See `linear_scale`.

    p(x) + c = (state + c) exp(z(x)),    z(x) = sum_k dense[k] x^k over k > 0

Exponential growth is then a straight line, so a step can span many e-folds of the rare genotypes.
The offset c is the frequency below which the floor is the tolerance. It keeps 0 at exactly 0.
ln P, if it is followed, is a logarithm already and simply rises by z.
"""

import math

from evo.engine.equation import LaneEquation
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.elementary import exponential
from evo.engine.native.lanes import Lanes, Mask, fma, maximum, minimum, scalars, splat, where
from evo.engine.steppers.workspace import OFFSET, RTOL, WATCHED, Work

#: No genotype moves by more e-folds in a step. `analysis.underflow` must see delays of 23.
_MOST_E_FOLDS = 16.0
#: A watcher sees twice as much of a step in which a genotype above the first moves by the second.
_VISIBLE, _MANY_E_FOLDS = 1e-12, 4.0


@inline
def _risen(start: Lanes, rise: Lanes, offset: Lanes) -> Lanes:
    return fma(start + offset, exponential(rise), -offset)


@inline
def _rise_and_slope(work: Work, g: int, i: int, x: Lanes) -> tuple[Lanes, Lanes]:
    """z and dz/dx of the point in lane i."""
    dense = scalars(work.dense)
    rise = slope = splat(0.0, work.reader.x)
    for k in range(len(dense) - 1, 0, -1):
        rise, slope = fma(x, rise, dense[k, g, i]), fma(x, slope, rise)
    return x * rise, fma(x, slope, rise)


@inline
def read(equation: LaneEquation, work: Work, i: int, x: Lanes, p: Rows) -> Lanes:
    state, offset = scalars(work.state), splat(scalars(work.clock)[OFFSET, i], p)
    total = splat(0.0, p)
    for g in range(len(equation.orderings)):
        p[g] = _risen(splat(state[g, i], p), _rise_and_slope(work, g, i, x)[0], offset)
        total = fma(equation.orderings[g], p[g], total)
    for g in range(len(equation.orderings), len(p)):
        p[g] = state[g, i] + _rise_and_slope(work, g, i, x)[0]
    return total * (1.0 / equation.demes)


@inline
def may_cross(equation: LaneEquation, work: Work) -> Mask:
    """Each genotype is taken at that bound on its z which brings the target nearer to the level."""
    level, bound = work.clock[WATCHED], splat(0.0, work.state)
    for g in range(len(equation.orderings)):
        partial = lowest = highest = splat(0.0, work.state)
        for k in range(1, len(work.dense)):
            partial += work.dense[k, g]
            lowest, highest = minimum(lowest, partial), maximum(highest, partial)
        base = splat(equation.orderings[g] / equation.demes, work.state)
        weight = fma(-level, work.base[g] if len(work.base) else base, work.target[g])
        extreme = _risen(work.state[g], where(weight > 0.0, highest, lowest), work.clock[OFFSET])
        bound = fma(weight, extreme, bound)
    return (bound >= 0.0) & (level < math.inf)


@kernel
def excess(
    equation: LaneEquation, work: Work, i: int, level: float, x: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    state, like = scalars(work.state), work.reader.x
    offset = splat(scalars(work.clock)[OFFSET, i], like)
    height = slope = base = splat(0.0, like)
    for g in range(len(equation.orderings)):
        rise, growth = _rise_and_slope(work, g, i, x)
        p = _risen(splat(state[g, i], like), rise, offset)
        counted = equation.orderings[g] / equation.demes
        if len(work.base):
            counted = scalars(work.base)[g, i]
        weight = scalars(work.target)[g, i] - level * counted
        height = fma(weight, p, height)
        slope = fma(weight * growth, p + offset, slope)
        base = fma(counted, p, base)
    return height, slope, base


# The rest is for `kernels.implicit`, whose unknowns are the z.


@inline
def begin_step(work: Work, floor: float) -> None:
    """An error of rtol in z is one of rtol p + floor in p."""
    work.clock[OFFSET] = floor / work.clock[RTOL]


@kernel
def after_rises(work: Work, rises: Rows, out: Rows) -> None:
    state, offset = work.state, work.clock[OFFSET]
    for g in range(len(work.floor)):
        out[g] = _risen(state[g], rises[g], offset)
    for g in range(len(work.floor), len(out)):
        out[g] = state[g] + rises[g]


@kernel
def rates_of_rises(equation: LaneEquation, work: Work, p: Rows, out: Rows) -> None:
    """out = dz/dt = (dp/dt) / (p + c)"""
    equation.kernels.evaluate(equation, p, out)
    offset = work.clock[OFFSET]
    for g in range(len(work.floor)):
        out[g] /= p[g] + offset


@inline
def linearise(equation: LaneEquation, work: Work, rises: Rows) -> None:
    """The Jacobian of dz/dt is that of dp/dt less diag(dz/dt), in units of p + c.

    So the equation's `product` must read its `diagonal`.
    """
    own, growth = work.collocation, work.collocation.slopes[0]
    after_rises(work, rises, work.probe)
    rates_of_rises(equation, work, work.probe, growth)
    equation.kernels.linearise(equation, work.probe)
    for g in range(len(work.floor)):
        equation.diagonal[g] -= growth[g]
        own.unit[g] = work.probe[g] + work.clock[OFFSET]
        own.per_unit[g] = 1.0 / own.unit[g]


@inline
def _multiply(factors: Rows, x: Rows) -> None:
    for g in range(len(factors)):
        x[g] *= factors[g]


@inline
def as_changes(work: Work, x: Rows) -> None:
    """Turn small rises into changes of the state, at the last linearisation."""
    _multiply(work.collocation.unit, x)


@inline
def as_rises(work: Work, x: Rows) -> None:
    _multiply(work.collocation.per_unit, x)


@inline
def rise_scale(work: Work, g: int, floor: float) -> Lanes:
    return work.clock[OFFSET] / floor


@inline
def end_step(equation: LaneEquation, work: Work) -> Lanes:
    rises, furthest = work.collocation.rises, splat(0.0, work.state)
    for g in range(len(work.floor)):
        furthest = maximum(furthest, abs(rises[len(rises) - 1, g]))
    return furthest * (1.0 / _MOST_E_FOLDS)


@inline
def samples_needed(work: Work) -> Lanes:
    rises, furthest = work.collocation.rises, splat(0.0, work.state)
    for g in range(len(work.floor)):
        is_visible = maximum(work.state[g], work.trial[g]) > _VISIBLE
        furthest = maximum(furthest, where(is_visible, abs(rises[len(rises) - 1, g]), 0.0))
    return where(furthest > _MANY_E_FOLDS, 4.0, 2.0)
