"""How a run ends."""

import numpy as np

from evo.analysis.cycles import periods
from evo.analysis.solution import Solution
from evo.analysis.stability import classify, without_noise
from evo.analysis.variables import NUMBER, RATE, TIME, Caveat, Stability, Status, Variable, declares
from evo.engine.records import Failure
from evo.model.arrays import Values
from evo.model.points import column


@declares(status=Variable("whether the point was solved", NUMBER, flags=Status, if_failed=None))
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
    spec, size = solution.spec, solution.size
    kind, skipped = np.full(size, Stability.NOT_APPLICABLE), np.zeros(size, bool)
    leading, margin = np.full((2, size), np.nan)
    tolerance = column(spec["analysis"]["settled"], size)
    error = solution.rtol * solution.trajectory.stiff
    for points, equation, p in () if spec["drift"] else solution.now():
        calm = without_noise(equation, p, tolerance[points], error[points])
        verdict = classify(equation, calm, tolerance[points])
        kind[points], leading[points], margin[points], skipped[points] = verdict
    period = periods(solution.trajectory, solution.turns, kind == Stability.UNSETTLED)
    kind[period > 0] = Stability.OSCILLATING
    found = dict(zip(stability.variables, (kind, leading, margin, period), strict=True))
    return found | {"caveats": Caveat.SPECTRUM_SKIPPED * skipped}
