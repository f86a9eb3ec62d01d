"""The audit: a point is solved again, more finely and from a start that is moved by a hair.

A `never` is also run on, far past the time at which it was said.
"""

from typing import NamedTuple

import numpy as np

from evo.analysis.questions.horizon import longest_run
from evo.analysis.solution import Solution
from evo.analysis.steady.newton import MAX_DENSE_GENOTYPES
from evo.analysis.summaries import course, ending, waiting
from evo.analysis.variables import NUMBER, TIME, WAITS, Fate, Stability, Status, Variable
from evo.engine.records import Failure
from evo.engine.trajectory import Trajectory
from evo.model.arrays import Floats, Values
from evo.model.points import column, take, without
from evo.model.spec import Spec

_NUDGE, _FINER, _FINEST = 1e-13, 100, 1e-13
#: Rounding adds up in a long run, as if the start had moved by this for each fastest time scale.
_NUDGE_A_TIME_SCALE = 1e-18
#: A `never` is run on this many times as far, unless that takes more than so many operations.
FURTHER, OPERATIONS_FURTHER = 100, 2e7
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
        "largest difference in a frequency or a wait from moving the start alone", NUMBER
    ),
    **{
        f"{name}{again}": Variable(name, NUMBER, flags=flags, if_failed=None)
        for name, flags in _CLASSES.items()
        for again in ("", "_again")
    },
    "never_tested_to": Variable("time to which a point whose fate is never was run on", TIME),
}


class _Solved(NamedTuple):
    values: Values
    trajectory: Trajectory


def _solved(spec: Spec, size: int, finer: bool, nudge: Floats | None) -> _Solved:
    """The values that the audit compares, at a `finer` rtol or from a start that is nudged."""
    rtol = np.maximum(np.divide(spec["solver"]["rtol"], _FINER if finer else 1), _FINEST)
    solution = Solution(without(spec, "audit") | {"solver": {"rtol": rtol}}, size, "series")
    if nudge is not None:
        solution.trajectory.nudge(nudge[:, None])
    space, trajectory = solution.finish().space, solution.trajectory
    states = np.concatenate([trajectory.states, solution.at_last.states], axis=1)
    # A cycle has no last state.
    states[solution.forecast.verdict.stability >= Stability.OSCILLATING, -1] = 0.0
    found = {"frequency": states[..., : space.state_size] * space.state_orderings}
    for summary in (waiting.crossings, course.peak, ending.stability, ending.fate, ending.faults):
        found |= summary.measure(solution)
    return _Solved(found, trajectory)


def _differences(one: Values, other: Values) -> Values:
    """(n,) for each of ACCURACY. A value that only one of the two runs has differs by 1."""
    apart = np.nan_to_num(np.abs(one["frequency"] - other["frequency"]))
    found = {"frequency": np.asarray(apart.max(axis=(1, 2)))}
    for name in [*ACCURACY][1:]:
        a, b = one[name], other[name]
        # A peak's height is stated to 1e-7, however low it is.
        size_of = np.maximum(np.maximum(a, b), 1e-3 if name == "peak_height" else 1e-300)
        found[name] = np.where(np.isnan(a) != np.isnan(b), 1.0, np.abs(a - b) / size_of)
    return found


def _largest(differences: Values) -> Floats:
    """(n,): in the frequencies and the waits, which are stated to the same accuracy."""
    return np.asarray(np.fmax.reduce([differences[name] for name in ("frequency", *WAITS)]))


def _nudge(usual: Trajectory) -> Floats:
    """(n,): no less than the rounding on the way to the takeover may have come to."""
    fastest = np.max([stretch.equation.rate_scale for stretch in usual.stretches], axis=0)
    return np.fmax(_NUDGE, _NUDGE_A_TIME_SCALE * fastest * np.fmax.reduce(usual.crossings))


def _run_further(spec: Spec, ended: Floats) -> tuple[Floats, Floats]:
    """(n,) each: how far runs that `ended` so got when nothing stopped them, and any takeover."""
    size = len(ended)
    trajectory = Trajectory(spec, size, all_times=False)
    equation, until = trajectory.stretches[-1].equation, FURTHER * ended
    steps = OPERATIONS_FURTHER / equation.size.evaluation
    if equation.discrete or equation.space.state_size > MAX_DENSE_GENOTYPES:
        until = np.minimum(until, 2 * ended + steps / equation.rate_scale)
    if not equation.discrete:
        for sine in spec["forcing"].values():
            until = np.minimum(until, 2 * ended + steps / 150 * column(sine["period"], size))
    until = np.minimum(until, longest_run(trajectory))
    trajectory.advance(until)
    return np.where(trajectory.sound, until, np.nan), trajectory.crossings[1]


def audit(spec: Spec, size: int) -> Values:
    """The values of VARIABLES."""
    usual, trajectory = _solved(spec, size, finer=False, nudge=None)
    again, _ = _solved(spec, size, finer=True, nudge=_nudge(trajectory))
    failure, found = np.maximum(usual["failure"], again["failure"]), _differences(usual, again)
    found |= {"status": 0 * failure, "failure": failure}
    found["from_the_start"], found["never_tested_to"] = np.full((2, size), np.nan)
    if len(rows := np.flatnonzero(_largest(found) > ACCURACY["frequency"])):
        unmoved, _ = _solved(take(spec, rows), len(rows), finer=True, nudge=None)
        moved = {name: again[name][rows] for name in ACCURACY}
        found["from_the_start"][rows] = _largest(_differences(unmoved, moved))
    if len(rows := np.flatnonzero((usual["fate"] == Fate.NEVER) & (failure == 0))):
        found["never_tested_to"][rows], takeover = _run_further(
            take(spec, rows), trajectory.time[rows]
        )
        again["fate"][rows[takeover >= 0]] = Fate.TOOK_OVER
    for name in ACCURACY:
        found[name][failure > 0] = np.nan
    for name in _CLASSES:
        found[name], found[f"{name}_again"] = usual[name], again[name]
    return {name: np.asarray(found[name], variable.dtype) for name, variable in VARIABLES.items()}
