"""The backward differentiation formulas, with a variable step and order.

A step of order k is the polynomial through the last k states and a new one, at which it meets the
equation. That is the polynomial P through the last k + 1, plus a correction d that solves

    f(P + d) = P' + a d,    a = sum over the last k times s of 1 / (t - s)

SciPy has the method too, but cannot be handed a solver for Newton's linear systems.
"""

from typing import Protocol

import numpy as np

from evo.engine.logarithmic.shifted import Solver
from evo.model.arrays import Floats

_HIGHEST_ORDER = 5
_ITERATIONS = 5
#: Newton's method stops once it is within this share of the step's tolerance.
_CLOSE_ENOUGH = 0.2
#: The linear systems are kept while `a` stays within this factor.
_DRIFT = 1.35
_SAFETY = 0.75


class System(Protocol):
    def slope(self, time: float, state: Floats) -> Floats:
        """f. It is not finite if the state is out of bounds."""

    def solver(self, shift: float) -> Solver:
        """For (shift - J) x = b, at the last `slope`."""

    def tolerance(self, time: float, step: float, state: Floats, slope: Floats) -> Floats:
        """The error allowed in each entry."""

    def tidied(self, state: Floats) -> Floats | None:
        """A step's end as it is to be kept, or None if the step must be shorter."""


class Stepper:
    """It holds the last states as divided differences, the latest first."""

    def __init__(self, system: System, time: float, state: Floats, step: float) -> None:
        self._system, self.step, self._order, self._same_order = system, step, 1, 0
        self._times = np.array([time, time])
        self._differences = np.array([state, system.slope(time, state)])
        self._solve: Solver | None = None
        self._shift, self._terms = 0.0, 1
        self._rate = 0.5  # at which Newton's method converges

    @property
    def time(self) -> float:
        return float(self._times[0])

    @property
    def latest(self) -> Floats:
        return np.asarray(self._differences[0])

    def at(self, times: Floats) -> Floats:
        """(T, ...): the states at these times within the last step."""
        factors = np.cumprod(times[:, None] - self._times[: self._terms - 1], axis=1)
        return np.asarray(self._differences[0] + factors @ self._differences[1 : self._terms])

    def _predicted(self, time: float) -> tuple[Floats, Floats]:
        """P and P'."""
        gaps, later = time - self._times[: self._order], self._differences[1 : self._order + 1]
        factors = np.cumprod(gaps)
        return self._differences[0] + factors @ later, (factors * np.cumsum(1 / gaps)) @ later

    def _corrected(self, time: float, tolerance: Floats) -> Floats | None:
        """P + d by Newton's method, or None if that does not converge."""
        state, slope = self._predicted(time)
        shift = float(np.sum(1 / (time - self._times[: self._order])))
        if not 1 / _DRIFT < self._shift / shift < _DRIFT:
            self._solve = None
        before = np.inf
        for iteration in range(_ITERATIONS):
            residual = self._system.slope(time, state) - slope
            if not np.isfinite(residual).all():
                return None
            if self._solve is None:
                self._solve, self._shift, self._rate = self._system.solver(shift), shift, 0.5
            # Slow modes would need the factor old / new, and fast ones 1.
            change = self._solve(residual) * (2 / (1 + shift / self._shift))
            state, slope = state + change, slope + shift * change
            size = float(np.max(np.abs(change) / tolerance))
            if not size < 0.9 * before:
                return None
            # A rate that is not measured anew is trusted less each time.
            self._rate = max(size / before, self._rate / 3) if iteration else 1.1 * self._rate
            if size * self._rate <= _CLOSE_ENOUGH * (1 - self._rate):
                return state
            before = size
        return None

    def _with(self, time: float, state: Floats) -> Floats:
        """The divided differences, once this state is the latest."""
        count = min(len(self._times), self._order + 2)
        found = np.empty((count + 1, len(state)))
        found[0] = state
        for j in range(count):
            found[j + 1] = (found[j] - self._differences[j]) / (time - self._times[j])
        return found

    def _growth(self, time: float, differences: Floats, tolerance: Floats, order: int) -> float:
        """The factor by which a step of this order could be longer, for an error of 1."""
        gaps = time - self._times[:order]
        error = np.max(np.abs(differences[order + 1]) / tolerance) * gaps.prod() / np.sum(1 / gaps)
        return float(max(error, 1e-10) ** (-1 / (order + 1)))

    def _accept(self, time: float, differences: Floats, tolerance: Floats, growth: float) -> None:
        """Keep the step, and choose the next one's order and length."""
        step, order = time - self.time, self._order
        self._same_order += 1
        if self._same_order > order:
            highest = min(order + 1, _HIGHEST_ORDER, len(differences) - 2)
            for other in {max(order - 1, 1), highest} - {order}:
                if (own := self._growth(time, differences, tolerance, other)) > growth:
                    growth, self._order, self._same_order = own, other, 0
        self._times = np.append(time, self._times[: len(differences) - 1])
        self._differences, self._terms = differences, order + 1
        factor = min(_SAFETY * growth, 2.0)
        self.step = step if 0.9 < factor < 1.2 else step * factor

    def try_step(self, time: float) -> bool:
        """Go to this time if the error allows, and else shorten `step`."""
        step, was_stale = time - self.time, self._solve is not None
        tolerance = self._system.tolerance(time, step, *self._differences[:2])
        state = self._corrected(time, tolerance)
        if state is None:
            self._solve, self.step = None, step if was_stale else step / 4
            return False
        if (state := self._system.tidied(state)) is None:
            self.step = step / 4
            return False
        differences = self._with(time, state)
        growth = self._growth(time, differences, tolerance, self._order)
        if growth >= 1:
            self._accept(time, differences, tolerance, growth)
            return True
        self.step = step * max(_SAFETY * growth, 0.2)
        if growth < 0.5:  # the history may hold a kink
            self._order, self._same_order = max(self._order - 1, 1), 0
        return False
