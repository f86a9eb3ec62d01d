"""Fails the runs in which a type on the floor acts on others that are far above it.

That happens where a rate is a ratio of frequencies. A trace of males fathers all the young, so
the floor would set their genotypes.
"""

import numpy as np

from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.engine.records import HIT, NEAR_FLOOR, Failure, Run
from evo.model.arrays import Floats

_FAR_ABOVE, _NOTICED = 1e-200, 1e-6


def fail_if_the_floor_shows(
    equation: Equation, run: Run, floored: Floats, floor: float, base: Floats
) -> None:
    """It shows if lowering those types unevenly moves dp/dt, or the target's `base`."""
    if not equation.life.has_steep_rates:
        return
    rows = np.flatnonzero((floored >= HIT).any(axis=1) & (run.outcome == Failure.NONE))
    if not len(rows):
        return
    some, p = equation.take(rows), run.state[rows, : floored.shape[1]]
    uneven = 0.3 + 0.2 * np.cos(np.arange(p.shape[1]) ** 2)
    lowered = np.where(p < NEAR_FLOOR * floor, uneven * p, p)
    moved = np.abs(rates_of_change(some, lowered) - rates_of_change(some, p))
    shows = (moved > _NOTICED * some.rate_scale[:, None] * np.maximum(p, _FAR_ABOVE)).any(axis=1)
    if base.size:
        shows |= (base[rows] * lowered).sum(axis=1) < (1 - _NOTICED) * (base[rows] * p).sum(axis=1)
    run.outcome[rows[shows]] = Failure.UNDERFLOW
