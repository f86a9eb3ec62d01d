"""What the one-step methods share: sums of stages, and the error norm."""

from typing import NamedTuple

import numpy as np

from evo.engine.equation import LaneEquation
from evo.engine.native import Rows
from evo.engine.native.compiler import inline
from evo.engine.native.lanes import Lanes, fma, maximum, splat, where
from evo.engine.steppers.workspace import RAMP_END, RTOL, TIME, Work
from evo.model.arrays import Floats, Indices


class Tableau(NamedTuple):
    """Rows of weights on the stages, with the zeros left out."""

    start: Indices
    stage: Indices
    weight: Floats


def tableau(weights: list[list[float]]) -> Tableau:
    used = [np.flatnonzero(row) for row in weights]
    return Tableau(
        np.cumsum([0, *map(len, used)]).astype(np.uint32),
        np.concatenate(used).astype(np.uint32),
        np.array([weight for row in weights for weight in row if weight]),
    )


@inline
def add_stages(table: Tableau, row: int, stages: Rows, h: Lanes, base: Rows, out: Rows) -> None:
    """out = base + h sum_j table[row, j] stages[j], where `out` is none of the inputs."""
    # Three sums at a time hide the latency of each; the last may be formed more than once.
    for a in range(0, len(out), 3):
        b, c = min(a + 1, len(out) - 1), min(a + 2, len(out) - 1)
        sum_a = sum_b = sum_c = splat(0.0, out)
        for entry in range(table.start[row], table.start[row + 1]):
            weight, stage = table.weight[entry], table.stage[entry]
            sum_a = fma(weight, stages[stage, a], sum_a)
            sum_b = fma(weight, stages[stage, b], sum_b)
            sum_c = fma(weight, stages[stage, c], sum_c)
        out[a] = fma(h, sum_a, base[a])
        out[b] = fma(h, sum_b, base[b])
        out[c] = fma(h, sum_c, base[c])


@inline
def sum_up(equation: LaneEquation, work: Work, terms: int) -> None:
    """Fill so many terms of the `curve` of the sum of p. A method that conserves it needs one."""
    for k in range(terms):
        total = splat(0.0, work.state)
        for g in range(len(equation.orderings)):
            total = fma(equation.orderings[g], work.dense[k, g], total)
        work.curve[1, k] = total * (1.0 / equation.demes)


@inline
def error_scale(work: Work, g: int, size: Lanes, floor: float) -> Lanes:
    """One over the error allowed in a genotype of this size.

    There is no absolute tolerance above the floor: the rarest genotype may be the one that wins.
    """
    if g == len(work.allowance):  # an absolute error in ln P is a relative one in P
        return 1.0 / work.clock[RTOL]
    ramping = work.clock[TIME] < work.clock[RAMP_END]
    size = maximum(where(ramping, work.allowance[g], 0.0), size)
    return 1.0 / fma(work.clock[RTOL], size, floor)


@inline
def error_norms(work: Work, a: Rows, b: Rows, c: Rows, floor: float) -> tuple[Lanes, Lanes, Lanes]:
    """The largest relative error in each of three estimates, in units of rtol.

    The first is NaN if the step gave any NaN.
    """
    first = second = third = not_a_number = splat(0.0, a)
    for g in range(len(a)):
        scale = error_scale(work, g, maximum(abs(work.state[g]), abs(work.trial[g])), floor)
        first = maximum(first, abs(a[g]) * scale)
        second = maximum(second, abs(b[g]) * scale)
        third = maximum(third, abs(c[g]) * scale)
        not_a_number = fma(0.0, a[g] + work.trial[g], not_a_number)
    return first + not_a_number, second, third
