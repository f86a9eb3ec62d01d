"""Takes each point on past the last output, in legs that double its time, until it has settled."""

from collections.abc import Callable

import numpy as np

from evo.analysis.cycles import Turns
from evo.analysis.outlook import Outlook
from evo.engine.continuous import MAX_STEPS, MAX_STIFFNESS
from evo.engine.generations import MAX_GENERATIONS
from evo.engine.moran import MAX_MORAN_EVENTS
from evo.engine.trajectory import Trajectory
from evo.model.arrays import Booleans, Floats
from evo.model.demes import individuals


def _longest(trajectory: Trajectory) -> Floats:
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


def go_on(
    trajectory: Trajectory,
    outlook: Outlook,
    turns: Turns,
    advance: Callable[[Floats], object],
    to_takeover: bool,
) -> Booleans:
    """Tells which points met a limit first. With `to_takeover`, that is all that is waited for."""
    spec = trajectory.spec
    horizon, discrete = spec["horizon"], spec["dynamics"] == "discrete"
    last, frozen = np.minimum(horizon, _longest(trajectory)), np.zeros(len(trajectory.time), bool)
    while True:
        going = (
            trajectory.sound & ~outlook.update().is_known & ~frozen & (trajectory.time < horizon)
        )
        going &= np.isnan(trajectory.crossings[1]) | (not to_takeover)
        # The next leg may take as many steps as all before it, and the solver has a limit.
        limited = (trajectory.time >= last) | ((turns.samples > MAX_STEPS / 2) & (not discrete))
        if not (legs := going & ~limited).any():
            return np.asarray(going)
        before, time = trajectory.run.state.copy(), trajectory.time
        advance(np.where(legs, np.minimum(2 * time, last), time))
        if discrete and not (spec["drift"] or spec["forcing"]):  # rounding has brought it to a halt
            long = time * spec["reproduction"]["rate"] > 1000
            frozen |= (
                legs & long & (before == trajectory.run.state).all(axis=1) & ~outlook.event_ahead
            )
