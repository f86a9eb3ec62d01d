"""Three passes over a circuit: for its values, their derivatives, and the transpose of those."""

import math

from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, exp, fma, log, maximum, power, splat, sqrt, where
from evo.life.circuit import (
    CHECKED,
    CLAMPED,
    EXP,
    GATE,
    HELD_INVERSE,
    INVERSE,
    LESS,
    LOG,
    POWER,
    QUOTIENT,
    REST,
    SQRT,
    SUM,
    Program,
)

ROUNDING = 1e-12
OF_A_SUM = 1e-15  # the rounding of a few chances that add to 1


@inline
def finite_or_zero(x: Lanes) -> Lanes:
    return where(abs(x) < math.inf, x, 0.0)


@inline
def _function(kind: int, a: Lanes, b: Lanes) -> Lanes:
    if kind == EXP:
        return exp(a)
    if kind == LOG:
        return log(a)
    if kind == SQRT:
        return sqrt(a)
    if kind == POWER:
        return power(a, b)
    return a / b if kind == QUOTIENT else where(a < b, 1.0, 0.0)


@kernel
def apply(kind: int, value: Rows, node: int, left: int, right: int) -> None:
    """A value that is not finite makes NaN of all that uses it, as 0 times it is NaN."""
    a, b = value[left], value[right]
    if kind == GATE:
        value[node] = where(abs(a) > 0.0, b, 0.0) + 0.0 * a
    else:
        result = _function(kind, a, b)
        value[node] = result + 0.0 * result + 0.0 * a + 0.0 * b


@kernel
def values(program: Program, stop: int, value: Rows) -> None:
    """Work out the first so many nodes."""
    for n in range(stop):
        total, kind, first = splat(0.0, value), program.kind[n], program.start[n]
        for t in range(first, program.start[n + 1]):
            total = fma(program.weight[t] * value[program.left[t]], value[program.right[t]], total)
        value[program.node[n]] = total
        if kind == SUM:
            continue
        if kind <= HELD_INVERSE:
            value[program.node[n]] = where(abs(total) <= 0.0, 0.0, 1.0 / total)
        elif kind == CLAMPED:
            value[program.node[n]] = maximum(0.0, total)
        elif kind == REST:
            value[program.node[n]] = where(total < OF_A_SUM, 0.0, total)
        elif kind == CHECKED:
            value[program.node[n]] = where(total < -ROUNDING, math.nan, maximum(0.0, total))
        else:
            apply(kind, value, program.node[n], program.left[first], program.right[first])


@kernel
def slopes(program: Program, stop: int, value: Rows, slope: Rows) -> None:
    """The derivatives of the functions among the first so many nodes; 0 where there is none."""
    for n in range(stop):
        kind, node, first = program.kind[n], program.node[n], program.start[n]
        if kind < EXP:
            continue
        a, b, result = value[program.left[first]], value[program.right[first]], value[node]
        by_a = by_b = splat(0.0, value)
        if kind == EXP:
            by_a = result
        elif kind == LOG:
            by_a = 1.0 / a
        elif kind == SQRT:
            by_a = 0.5 / result
        elif kind == POWER:
            by_a, by_b = b * power(a, b - 1.0), result * log(a)
        elif kind == QUOTIENT:
            by_a, by_b = 1.0 / b, -result / b
        elif kind != LESS:
            by_b = where(abs(a) > 0.0, 1.0, 0.0)
        slope[0, node], slope[1, node] = finite_or_zero(by_a), finite_or_zero(by_b)


@kernel
def changes(
    program: Program, first: int, stop: int, value: Rows, slope: Rows, change: Rows
) -> None:
    """How these nodes follow the changes of the values before them."""
    for n in range(first, stop):
        total, node = splat(0.0, value), program.node[n]
        for t in range(program.start[n], program.start[n + 1]):
            a, b = program.left[t], program.right[t]
            total = fma(program.weight[t], fma(change[a], value[b], value[a] * change[b]), total)
        if program.kind[n] == INVERSE:
            total = -total * value[node] * value[node]
        elif program.kind[n] == HELD_INVERSE:
            total = splat(0.0, value)
        elif program.kind[n] >= EXP:
            a, b = program.left[program.start[n]], program.right[program.start[n]]
            total = fma(slope[0, node], change[a], slope[1, node] * change[b])
        change[node] = total


@kernel
def influences(program: Program, value: Rows, slope: Rows, influence: Rows) -> None:
    """Pass each node's influence back to the values that it is made of."""
    for n in range(len(program.node) - 1, -1, -1):
        node = program.node[n]
        own = influence[node]
        if program.kind[n] == INVERSE:
            own = -own * value[node] * value[node]
        elif program.kind[n] == HELD_INVERSE:
            continue
        for t in range(program.start[n], program.start[n + 1]):
            a, b, share = program.left[t], program.right[t], program.weight[t] * own
            by_a, by_b = value[b], value[a]
            if program.kind[n] >= EXP:
                by_a, by_b = slope[0, node], slope[1, node]
            influence[a] = fma(share, by_a, influence[a])
            influence[b] = fma(share, by_b, influence[b])
