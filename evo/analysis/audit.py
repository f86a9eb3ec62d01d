"""The audit: a point is solved again, more finely and from a start that is moved by a hair."""

import numpy as np

from evo.analysis.solution import Solution
from evo.analysis.summaries import course, ending, waiting
from evo.analysis.variables import NUMBER, Fate, Stability, Status, Variable
from evo.engine.records import Failure
from evo.model.arrays import Floats, Values
from evo.model.points import take, without
from evo.model.spec import Spec

_NUDGE, _FINER, _FINEST = 1e-13, 100, 1e-13
#: Each difference, with the accuracy that evo states for it.
ACCURACY = {
    "frequency": 1e-6,
    "wait_time": 1e-6,
    "takeover_time": 1e-6,
    "peak_time": 1e-3,
    "peak_height": 1e-4,
}
_CLASSES = {"stability": Stability, "fate": Fate}
VARIABLES = {
    "status": Variable("whether the audit was made", NUMBER, flags=Status, if_failed=None),
    "failure": Variable("why the point failed", NUMBER, flags=Failure, if_failed=None),
    "frequency": Variable("largest difference in a frequency", NUMBER),
    **{name: Variable(f"relative difference in {name}", NUMBER) for name in [*ACCURACY][1:]},
    "from_the_start": Variable(
        "largest difference in a frequency from moving the start alone", NUMBER
    ),
    **{
        f"{name}{again}": Variable(name, NUMBER, flags=flags, if_failed=None)
        for name, flags in _CLASSES.items()
        for again in ("", "_again")
    },
}


def _solved(spec: Spec, size: int, finer: bool, nudged: bool) -> Values:
    rtol = np.maximum(np.divide(spec["solver"]["rtol"], _FINER if finer else 1), _FINEST)
    solution = Solution(without(spec, "audit") | {"solver": {"rtol": rtol}}, size, "series")
    if nudged:
        solution.trajectory.nudge(_NUDGE)
    organism, trajectory = solution.finish().organism, solution.trajectory
    states = np.concatenate([trajectory.states, solution.at_last.states], axis=1)
    # A cycle has no last state.
    states[solution.outlook.verdict.stability >= Stability.OSCILLATING, -1] = 0.0
    found = {"frequency": states[..., : organism.state_size] * organism.state_orderings}
    for summary in (waiting.crossings, course.peak, ending.stability, ending.fate, ending.faults):
        found |= summary.measure(solution)
    return found


def _apart(one: Values, other: Values) -> Floats:
    return np.asarray(np.nan_to_num(np.abs(one["frequency"] - other["frequency"])).max(axis=(1, 2)))


def audit(spec: Spec, size: int) -> Values:
    """A value that only one of the two runs has differs by 1."""
    usual, again = _solved(spec, size, False, False), _solved(spec, size, True, True)
    failure = np.maximum(usual["failure"], again["failure"])
    found = {"status": 0 * failure, "failure": failure, "frequency": _apart(usual, again)}
    for name in [*ACCURACY][1:]:
        a, b = usual[name], again[name]
        # A peak's height is stated to 1e-7, however low it is.
        size_of = np.maximum(np.maximum(a, b), 1e-3 if name == "peak_height" else 1e-300)
        found[name] = np.where(np.isnan(a) != np.isnan(b), 1.0, np.abs(a - b) / size_of)
    found["from_the_start"] = np.full(size, np.nan)
    if len(rows := np.flatnonzero(found["frequency"] > ACCURACY["frequency"])):
        unmoved = _solved(take(spec, rows), len(rows), True, False)
        found["from_the_start"][rows] = _apart(unmoved, {"frequency": again["frequency"][rows]})
    for name in ACCURACY:
        found[name][failure > 0] = np.nan
    for name in _CLASSES:
        found[name], found[f"{name}_again"] = usual[name], again[name]
    return {name: np.asarray(found[name], variable.dtype) for name, variable in VARIABLES.items()}
