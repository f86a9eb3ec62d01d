"""Fails the points whose result depends on a frequency too small for a float.

No genotype that is present falls below a floor. If one comes back from there, the point is solved
again on a lower floor: either the genotype was fed by others and returns on time, or it grew from
the floor itself and returns late.
"""

import numpy as np

from evo.engine.records import CAME_BACK, COMEBACK, FLOOR, Failure, Samples
from evo.engine.trajectory import Trajectory
from evo.model.arrays import Floats
from evo.model.points import take
from evo.model.spec import Spec

#: Growing back from a floor this much lower takes 23 more e-folds, far longer than any step.
_LOWER = 1e-10


def _rise_times(
    spec: Spec, until: Floats, shape: tuple[int, ...], floor: float
) -> tuple[Floats, Floats]:
    """(n, G) each: the summed times at which a genotype rose to COMEBACK, and their uncertainty."""
    total, uncertainty = np.zeros((2, *shape))
    was_above, latest = np.ones(shape, bool), np.zeros(shape[0])

    def watch(_: int, samples: Samples) -> None:
        for n, times, states, count in zip(*samples[:3], samples.stop, strict=True):
            above = np.vstack([was_above[n], states[:count] > COMEBACK])
            time = np.append(latest[n], times[:count])
            k, genotype = np.nonzero(above[1:] & ~above[:-1])
            np.add.at(total[n], genotype, time[k + 1])
            np.add.at(uncertainty[n], genotype, time[k + 1] - time[k])
            was_above[n], latest[n] = above[-1], time[-1]

    Trajectory(spec, shape[0], all_times=False, floor=floor).advance(until, watch)
    return total, uncertainty


def check_underflow(trajectory: Trajectory) -> None:
    """Fails the points where the floor decided the result."""
    suspects = np.flatnonzero((trajectory.floored == CAME_BACK).any(axis=1) & trajectory.sound)
    if len(suspects) == 0:
        return
    came_back, some = trajectory.floored[suspects] == CAME_BACK, take(trajectory.spec, suspects)
    usual, slack = _rise_times(some, trajectory.time[suspects], came_back.shape, FLOOR)
    lower, more_slack = _rise_times(
        some, trajectory.time[suspects], came_back.shape, _LOWER * FLOOR
    )
    if some["dynamics"] == "discrete":  # the same generations either way, so the times are exact
        slack = more_slack = np.zeros(came_back.shape)
    moved = came_back & (np.abs(usual - lower) > slack + more_slack)
    trajectory.run.outcome[suspects[moved.any(axis=1)]] = Failure.UNDERFLOW
