"""Scratch space of the adaptive solvers, one point to a lane."""

from typing import Any, NamedTuple

import numpy as np

from evo.engine.native import rows
from evo.model.genome import Ints

#: The explicit method is stable to |h lambda| = 6.39. Short of that, fast modes die out, where at
#: the edge they would linger as noise at the level of rtol.
STABLE_STEP = 5.0

#: Rows of `Work.clock`. WATCHED is the lowest level not yet crossed; TRIES counts down.
TIME, UNTIL, STEP, LONGEST, RTOL, RAMP_END, WATCHED, NEXT_OUTPUT, TRIES = range(9)


class Work(NamedTuple):
    """D is G, or G + 1 with the population."""

    slot: Ints  # (lanes,): each lane's row in the list of points, or -1
    clock: Any
    state: Any  # (D,)
    trial: Any  # (D,): the state at the end of the step being tried
    probe: Any  # (D,)
    zeros: Any  # (D,)
    stages: Any  # (stages, D)
    dense: Any  # (degree, D)
    curve: Any  # (degree + 1,): the dense output of the target frequency
    allowance: Any  # (G,)
    floor: Any  # (G,)
    sunk: Any  # (G,)
    target: Any  # (G,)
    matrix: Any  # (D, D), for the implicit method


def workspace(genotypes: int, columns: int, width: int, implicit: bool) -> Work:
    stages, degree, order = (10, 4, columns) if implicit else (16, 7, 0)
    state, trial, probe, zeros = rows(4, columns, width)
    allowance, floor, sunk, target = rows(4, genotypes, width)
    return Work(
        np.full(width, -1, np.int64),
        rows(TRIES + 1, width),
        state,
        trial,
        probe,
        zeros,
        rows(stages, columns, width),
        rows(degree, columns, width),
        rows(degree + 1, width),
        allowance,
        floor,
        sunk,
        target,
        rows(order, order, width),
    )
