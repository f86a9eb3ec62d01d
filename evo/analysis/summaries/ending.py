"""How a run ends."""

import numpy as np

from evo.analysis.solution import Solution
from evo.analysis.variables import (
    NUMBER,
    RATE,
    TIME,
    Caveat,
    Fate,
    Stability,
    Status,
    Variable,
    declares,
)
from evo.engine.records import Failure
from evo.model.arrays import Booleans, Ints, Values


@declares(
    status=Variable("status: whether the point was solved", NUMBER, flags=Status, if_failed=None)
)
def status(solution: Solution) -> Values:
    return {"status": np.where(solution.trajectory.sound, Status.OK, Status.FAILED)}


@declares(
    failure=Variable("why the point failed", NUMBER, flags=Failure, if_failed=None),
    caveats=Variable("caveats on the point's values", NUMBER, flags=Caveat, if_failed=0),
)
def faults(solution: Solution) -> Values:
    trajectory = solution.trajectory
    return {"failure": trajectory.run.outcome, "caveats": Caveat.EXTINCT * trajectory.extinct}


@declares(
    stability=Variable(
        "stability class", NUMBER, flags=Stability, if_failed=Stability.NOT_APPLICABLE
    ),
    leading_eigenvalue=Variable("leading eigenvalue at the steady state", RATE),
    gp_margin=Variable("Glansdorff-Prigogine margin", RATE),
    period=Variable("period of the oscillation", TIME),
)
def stability(solution: Solution) -> Values:
    """Under the settings in force at the end."""
    verdict = solution.forecast.verdict
    return {
        "stability": verdict.stability,
        "leading_eigenvalue": verdict.leading_eigenvalue,
        "gp_margin": verdict.gp_margin,
        "period": solution.forecast.period,
        "caveats": Caveat.SPECTRUM_SKIPPED * verdict.skipped | solution.forecast.caveats,
    }


def _stopped_early(solution: Solution, fates: Ints) -> Booleans:
    """(n,): `drift.stop` has ended a run at a loss that could be undone, or before its fate."""
    trajectory = solution.trajectory
    lost = trajectory.stopped & np.isnan(trajectory.ends[0])
    if lost.any():
        lost &= ~solution.forecast.cannot_arise(trajectory.target_copies, lost)
    return np.asarray(lost | (trajectory.stopped & (fates == Fate.NOT_YET)))


@declares(
    fate=Variable(
        "fate of the target: whether it ever takes over", NUMBER, flags=Fate, if_failed=Fate.UNKNOWN
    ),
    final_time=Variable("time at which the run stopped", TIME, only_with="horizon"),
)
def fate(solution: Solution) -> Values:
    trajectory, found = solution.trajectory, solution.forecast.fate
    caveats = Caveat.ABOVE_FROM_START * (trajectory.crossings[1] == 0)
    caveats |= Caveat.STOPPED_EARLY * _stopped_early(solution, found)
    return {"fate": found, "final_time": trajectory.time, "caveats": caveats}
