"""What the step control must know before a run, and again after each change or pulse."""

import math

from evo.engine.kernels.equation import evaluate
from evo.engine.kernels.packing import drop_forcing, get, load_parameters, put, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, any_lane, fma, lane, maximum, minimum, splat, where
from evo.engine.records import Control, Run
from evo.engine.system import MIGRATION, REPRODUCTION, Layout, Pack, Parameters


@inline
def _mark_reachable(layout: Layout, pack: Pack, p: Rows, reachable: Rows, gain: Rows) -> None:
    """1 for each genotype that is present or that some chain of processes can produce, else 0."""
    for g in range(len(p)):
        reachable[g] = where(p[g] > 0.0, 1.0, 0.0)
    growing = True
    while growing:
        growing = False
        evaluate(layout, pack, reachable, gain)
        for g in range(len(p)):
            new = (gain[g] > 0.0) & (reachable[g] <= 0.0)
            reachable[g] = where(new, 1.0, reachable[g])
            growing |= any_lane(new)


@inline
def _rate_range(pack: Pack, reachable: Rows, loss_at: int) -> tuple[Lanes, Lanes]:
    """The least death rate, and a bound on the Jacobian's spectral radius, among the reachable."""
    rates = pack.rates
    most, least, swing = (
        splat(-math.inf, reachable),
        splat(math.inf, reachable),
        splat(0.0, reachable),
    )
    for g in range(len(reachable)):
        loss = rates.loss[g]
        if len(rates.edge):  # by Gershgorin's theorem, mutation along edges counts twice
            loss += loss - rates.death[g] - rates.scalar[REPRODUCTION] - rates.scalar[MIGRATION]
        most = where(reachable[g] > 0.0, maximum(most, loss), most)
        least = where(reachable[g] > 0.0, minimum(least, rates.death[g]), least)
        forcing = splat(0.0, reachable)
        for k in range(1, len(pack.terms)):
            forcing += abs(pack.terms[k, loss_at + g])
        swing = maximum(swing, forcing)
    return least, maximum(most - least + 2.0 * swing, 1e-100)


@kernel
def prepare(
    layout: Layout,
    parameters: Parameters,
    pack: Pack,
    scratch: Rows,
    run: Run,
    control: Control,
    depth: int,
    loss_at: int,
) -> None:
    """Set `floor` to 1 where reachable, and fill `fastest`, `least_death` and `allowance`.

    A genotype k mutations away starts as t^k, which no step can follow to a relative tolerance.
    So its first errors are judged against its size after `depth` Euler steps to t = 1 / fastest.
    """
    p, reachable, change, width = scratch[0], scratch[1], scratch[2], width_of(scratch)
    for first in range(0, len(run.time), width):
        count = min(width, len(run.time) - first)
        for i in range(count):
            load_parameters(pack, i, parameters, first + i)
            put(p, i, run.state[first + i])
        drop_forcing(pack)
        _mark_reachable(layout, pack, p, reachable, change)
        least, fastest = _rate_range(pack, reachable, loss_at)
        for _ in range(depth):
            evaluate(layout, pack, p, change)
            for g in range(len(p)):
                p[g] = fma(1.0 / (depth * fastest), change[g], p[g])
        for i in range(count):
            control.fastest[first + i] = lane(fastest, i)
            control.least_death[first + i] = lane(least, i)
            get(reachable, i, control.floor[first + i])
            get(p, i, control.allowance[first + i])
