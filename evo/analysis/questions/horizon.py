"""Takes each point on past the last output, in legs that double its time, until it has settled."""

from collections.abc import Callable

import numpy as np

from evo.analysis.questions.fate import Forecast, in_force
from evo.analysis.steady.cycles import Turns
from evo.analysis.variables import Fate
from evo.engine.continued_runs import run_on
from evo.engine.drift.moran import MAX_MORAN_EVENTS
from evo.engine.steppers.continuous import MAX_STEPS, MAX_STIFFNESS
from evo.engine.steppers.generations import MAX_GENERATIONS
from evo.engine.trajectory import Trajectory
from evo.model.arrays import Booleans, Floats
from evo.model.demes import individuals, sex_shares

#: A population whose logarithm is further from 0 is 0 or infinite as a float.
_BEYOND_FLOATS = 746
_TRACE_OF_A_SEX = 1e-40
#: Tells which runs have answered a question for good, so that they need not go on.
Answered = Callable[[Trajectory, Forecast], Booleans]


def everything(trajectory: Trajectory, forecast: Forecast) -> Booleans:
    """The whole summary."""
    known = forecast.update().is_known
    if trajectory.spec["population"]:
        known &= ~_population_moves(trajectory, forecast, known)
    return known


def takeover(trajectory: Trajectory, forecast: Forecast) -> Booleans:
    """Whether the target takes over, and when."""
    waiting = np.isnan(trajectory.crossings[1])
    return np.asarray(forecast.update(waiting).is_known | (forecast.fate != Fate.NOT_YET))


def destination(trajectory: Trajectory, forecast: Forecast) -> Booleans:
    """The steady state or the cycle that the run goes to."""
    return np.asarray(forecast.update().is_known | ~np.isnan(forecast.long_run))


def longest_run(trajectory: Trajectory) -> Floats:
    """(n,): the time at which a run meets the limits of its method."""
    spec, size, limits = trajectory.spec, len(trajectory.time), []
    for stretch in trajectory.stretches:
        equation = stretch.equation
        most = MAX_GENERATIONS if equation.discrete else MAX_STIFFNESS
        if spec["drift"] and not equation.discrete:
            most = MAX_MORAN_EVENTS / 100 / individuals(stretch.settings, size).sum(axis=1)
        limits.append(
            most / (equation.rate_scale * (1 + (equation.forced & (not equation.discrete))))
        )
    return np.asarray(np.min(limits, axis=0))


def _population_moves(trajectory: Trajectory, forecast: Forecast, among: Booleans) -> Booleans:
    """(n,): the frequencies repeat, but the population is still on its way to a cycle, 0 or inf."""
    state, moves = trajectory.run.state, np.zeros(len(among), bool)
    among = among & ~forecast.is_steady & (np.abs(state[:, -1]) < _BEYOND_FLOATS)
    for points, equation in in_force(trajectory, among):
        now = trajectory.time[points]
        turn = np.where(forecast.period[points] > 0, forecast.period[points], now)
        if equation.discrete:
            now, turn = (np.ceil(time * equation.rate_scale - 1e-6) for time in (now, turn))
        rtol = np.full(len(points), 1e-10)
        later = run_on(equation, state[points], now, (now + turn)[:, None], rtol)[:, 0, -1]
        noise = np.where(equation.forced, 1e-9, 1e-4)  # only a forcing's period is exact
        moves[points] = np.abs(later - state[points, -1]) > noise + 1e-6 * turn / now
    return moves


def _lacks_a_sex(trajectory: Trajectory) -> Booleans:
    """(n,): a sex has dwindled to a trace in some deme, and the next leg could underflow."""
    shares = sex_shares(trajectory.space, trajectory.run.state)
    return np.asarray(((shares > 0) & (shares < _TRACE_OF_A_SEX)).any(axis=(1, 2)))


def _whole_state(trajectory: Trajectory) -> Floats:
    """(n, ...): a copy of each state, with its logarithms, which move under the floor too."""
    parts = trajectory.run.state, trajectory.logarithms
    return np.hstack([part for part in parts if part is not None])


def go_on(
    trajectory: Trajectory,
    forecast: Forecast,
    turns: Turns,
    advance: Callable[[Floats], object],
    answered: Answered,
) -> tuple[Booleans, Booleans]:
    """(n,) each: the runs that have answered, and those that met a limit before the horizon."""
    spec = trajectory.spec
    horizon, discrete = spec["horizon"], spec["dynamics"] == "discrete"
    last = np.minimum(horizon, longest_run(trajectory))
    frozen = np.zeros(len(last), bool)
    while True:
        done = answered(trajectory, forecast) | frozen
        going = trajectory.sound & ~done & (trajectory.time < horizon)
        # The next leg may take as many steps as all before it, and the solver has a limit.
        limited = (trajectory.time >= last) | ((turns.samples > MAX_STEPS / 2) & (not discrete))
        limited |= _lacks_a_sex(trajectory)
        if not (legs := going & ~limited).any():
            return done, going
        before, time = _whole_state(trajectory), trajectory.time
        advance(np.where(legs, np.minimum(2 * time, last), time))
        if discrete and not (spec["drift"] or spec["forcing"]):  # rounding has brought it to a halt
            long = time * spec["reproduction"]["rate"] > 1000
            unchanged = (before == _whole_state(trajectory)).all(axis=1)
            frozen |= legs & long & unchanged & ~forecast.event_ahead
