"""Runs on from given states, apart from any trajectory."""

from typing import NamedTuple

import numpy as np

from evo.engine.drift.populations import no_drift
from evo.engine.equation import Equation
from evo.engine.logarithmic.steps import advance_logarithms
from evo.engine.records import FLOOR, Crossings, Outputs, run_from
from evo.engine.steppers.continuous import integrate
from evo.engine.steppers.generations import iterate
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.demes import is_empty

#: So many are run on faster in lanes. A given state has lost what is under the floor in any case.
_FEW_CLASSES = 600


class Runs(NamedTuple):
    """Where some runs stand, and what they watch for. Under discrete dynamics, in generations."""

    equation: Equation
    state: Floats  # (n, G)
    time: Floats  # (n,)
    elapsed: Floats  # (n,): since the last event
    rtol: Floats  # (n,)
    target: Floats  # (n, G): as in `Crossings`, like the next two
    base: Floats
    levels: Floats  # (n, 2)

    def take(self, rows: Ints | Booleans) -> "Runs":
        return Runs(self.equation.take(rows), *(field[rows] for field in self[1:]))

    def weights_at(self, p: Floats) -> Floats:
        """(n, G): the target frequency is sum(weights p), in which an empty deme does not count."""
        return self.target / self.counted_at(p)[:, None]

    def counted_at(self, p: Floats) -> Floats:
        """(n,): the part of the population of which the target frequency is a share."""
        if self.base.size:
            return np.asarray((self.base * p).sum(axis=1))
        return np.asarray((self.equation.shares * ~is_empty(self.equation.space, p)).sum(axis=1))

    @property
    def everyone(self) -> Floats:
        """(n, G): the `target` whose frequency is always 1."""
        if self.base.size:
            return self.base
        space = self.equation.space
        return np.asarray(
            np.repeat(self.equation.shares, space.genotypes, 1) * space.state_orderings
        )

    @property
    def fastest(self) -> Floats:
        """(n,): the equation's rate scale, in the unit of these times."""
        return np.ones(len(self.time)) if self.equation.discrete else self.equation.rate_scale


def _states_at(
    equation: Equation,
    state: Floats,
    start: Floats,
    times: Floats,
    rtol: Floats,
    crossings: Crossings,
    is_brief: bool = False,
) -> Floats:
    size, columns = state.shape
    states = np.full((size, times.shape[1], columns), np.nan)
    floored = np.zeros((size, equation.space.state_size))
    run = run_from(state, start, times[:, -1])
    outputs = Outputs(times, states, np.zeros(size, np.int64), np.full(size, times.shape[1]))
    if equation.space.counted and equation.space.state_size > _FEW_CLASSES:
        with np.errstate(divide="ignore"):
            logarithms = np.log(state[:, : equation.space.state_size])
        advance_logarithms(equation, run, logarithms, rtol, crossings, outputs, None)
    elif equation.discrete:
        iterate(equation, run, floored, FLOOR, crossings, outputs, no_drift(size), None)
    elif size:
        integrate(equation, run, rtol, floored, FLOOR, crossings, outputs, None, is_brief=is_brief)
    return states


def run_on(
    equation: Equation,
    state: Floats,
    start: Floats,
    times: Floats,
    rtol: Floats,
    is_brief: bool = False,
) -> Floats:
    """(n, T, G): the states at `times` (n, T) of runs that are at `state` at `start`.

    Under discrete dynamics, times count generations. A run that fails gives NaN.
    See `integrate` for `is_brief`.
    """
    target = np.zeros((len(state), equation.space.state_size))
    crossed = Crossings(target, np.empty((len(state), 0)), *np.zeros((3, len(state), 2)))
    return _states_at(equation, state, start, times, rtol, crossed, is_brief)


class Later(NamedTuple):
    state: Floats  # (n, G)
    reached: Booleans  # (n, 2): the target has reached the onset, and one half


def later(runs: Runs, length: Floats) -> Later:
    """The runs so much later. One that fails gives NaN, and counts as having reached the levels."""
    not_yet = np.full((2, len(length), 2), np.nan)
    crossings = Crossings(runs.target, runs.base, runs.levels, *not_yet)
    times = (runs.time + (np.ceil(length) if runs.equation.discrete else length))[:, None]
    state = _states_at(runs.equation, runs.state, runs.time, times, runs.rtol, crossings)[:, 0]
    reached = ~np.isnan(crossings.time) | np.isnan(state[:, :1])
    if len(state):  # an output is interpolated, which parts twins by a rounding error
        state = np.take_along_axis(state, runs.equation.first_twins(runs.state), axis=1)
    return Later(state, reached)
