"""What the step control must know before a run, and again after each change or pulse."""

from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import drop_forcing, get, load_parameters, put, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import any_lane, fma, lane, where
from evo.engine.records import Control, Run


@inline
def _mark_reachable(equation: LaneEquation, p: Rows, reachable: Rows, gain: Rows) -> None:
    """1 for each genotype that is present or that some chain of processes can produce, else 0."""
    for g in range(len(p)):
        reachable[g] = where(p[g] > 0.0, 1.0, 0.0)
    growing = True
    while growing:
        growing = False
        equation.kernels.evaluate(equation, reachable, gain)
        for g in range(len(p)):
            new = (gain[g] > 0.0) & (reachable[g] <= 0.0)
            reachable[g] = where(new, 1.0, reachable[g])
            growing |= any_lane(new)


@kernel
def prepare(
    equation: LaneEquation,
    scratch: Rows,
    run: Run,
    control: Control,
    depth: int,
) -> None:
    """Set `floor` to 1 where reachable, and fill `fastest`, `least_death` and `allowance`.

    A genotype k mutations away starts as t^k, which no step can follow to a relative tolerance.
    So its first errors are judged against its size after `depth` Euler steps to t = 1 / fastest.
    """
    p, reachable, change, width = scratch[0], scratch[1], scratch[2], width_of(scratch)
    for first in range(0, len(run.time), width):
        count = min(width, len(run.time) - first)
        for i in range(count):
            load_parameters(equation, i, first + i)
            put(p, i, run.state[first + i])
        drop_forcing(equation)
        _mark_reachable(equation, p, reachable, change)
        least, fastest = equation.kernels.rate_range(equation, reachable)
        for _ in range(depth):
            equation.kernels.evaluate(equation, p, change)
            for g in range(len(p)):
                p[g] = fma(1.0 / (depth * fastest), change[g], p[g])
        for i in range(count):
            control.fastest[first + i] = lane(fastest, i)
            control.least_death[first + i] = lane(least, i)
            get(reachable, i, control.floor[first + i])
            get(p, i, control.allowance[first + i])
