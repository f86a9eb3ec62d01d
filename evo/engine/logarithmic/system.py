"""One point's equation as the stepper sees it: in a time that straightens ln p.

A class that is k mutations away starts as t^k, and then grows exponentially. So its logarithm is
nearly straight in a time x with t = T ln(1 + e^x), where T is about the time scale of selection.
"""

import numpy as np

from evo.engine.logarithmic.equation import LogEquation
from evo.engine.logarithmic.shifted import Solver
from evo.model.arrays import Floats, Ints

#: A step may err by this share of rtol in each ln p, since the errors of hundreds add up.
_SHARE_OF_RTOL = 0.25
#: A rare class that rises is followed so much more closely than one that falls.
_RISING = 30.0
_ROUNDING = 4e-16
_LEAST_SCALE = 1e-2  # a comparison with 0 is located to this share of rtol


def after_an_instant(
    equation: LogEquation, time: float, state: Floats, instant: float, sweeps: int
) -> Floats:
    """The state so much later, when every class that can arise has done so.

    A class whose dp/dt grows as t^(k - 1) gains t dp/dt / k. The power is read off from the state
    at half the time. Each sweep reaches the classes that are one event further away.
    """
    entries, lengths = equation.entries, np.array([[instant], [instant / 2]])
    later = np.array([state, state])
    for _ in range(sweeps):
        rates, gains = np.empty(later.shape), np.empty((2, entries))
        for n, length in enumerate(lengths[:, 0]):
            rates[n], gains[n] = equation.rates(time + length, later[n]), equation.log_gains
        power = np.nan_to_num((gains[0] - gains[1]) / np.log(2), nan=0.0, posinf=0.0).clip(0) + 1
        rates[:, :entries] = np.minimum(rates[:, :entries], 0.0)
        before, later = later, state + lengths * rates
        later[:, :entries] = np.logaddexp(later[:, :entries], gains + np.log(lengths / power))
        if not (np.abs(later - before) > 1e-10).any():
            break
    return np.asarray(later[0])


class StraightenedSystem:
    """A `bdf.System`. In its states an absent class has 0, which `logarithms` makes -inf again."""

    def __init__(
        self,
        equation: LogEquation,
        start: float,
        scale: float,
        fastest: float,
        rtol: float,
        state: Floats,
        twin: Ints,
    ) -> None:
        self._equation, self._start, self._scale = equation, start, scale
        self._fastest, self._rtol, self._twin = fastest, rtol, twin
        self._absent = np.where(state == -np.inf, -np.inf, 0.0)
        self.first_state = np.where(state == -np.inf, 0.0, state)
        self._sides = equation.comparisons

    def elapsed(self, x: Floats | float) -> Floats:
        """The time since the start."""
        return np.asarray(self._scale * np.logaddexp(0.0, x))

    def straightened(self, elapsed: Floats | float) -> Floats:
        """x"""
        scaled = np.divide(elapsed, self._scale)
        return np.asarray(scaled + np.log(-np.expm1(-scaled)))

    def pace(self, x: float) -> float:
        """dt/dx"""
        return float(self._scale * np.exp(-np.logaddexp(0.0, -x)))

    def logarithms(self, states: Floats) -> Floats:
        return states + self._absent

    def slope(self, time: float, state: Floats) -> Floats:
        self._state, self._pace = self.logarithms(state), self.pace(time)
        self._rates = self._equation.rates(self._start + float(self.elapsed(time)), self._state)
        return self._pace * self._rates

    def solver(self, shift: float) -> Solver:
        pace = self._pace
        solve = self._equation.shifted_solver(self._state, self._rates, shift / pace)
        return lambda b: solve(b / pace)

    def tolerance(self, time: float, step: float, state: Floats, slope: Floats) -> Floats:
        """It grows with |ln p|, since so does the time that a class needs to matter.

        No step can be more exact than the rounding of the fast rates, over its length.
        """
        depth = np.abs(state)
        allowed = _SHARE_OF_RTOL * self._rtol * (1 + np.where(slope > 0, depth / _RISING, depth))
        rounding = _ROUNDING * (100 + step * self.pace(time) * self._fastest)
        return np.maximum(allowed, rounding * (10 + depth))

    def tidied(self, state: Floats) -> Floats | None:
        """With twins equal. A step that passes a comparison of a mean by far may miss a window."""
        if self._sides.size:
            (one, other), before = self._equation.comparisons, self._sides[0] - self._sides[1]
            is_far = np.abs(one - other) > self._rtol * (np.abs(one) + np.abs(other) + _LEAST_SCALE)
            if (is_far & (before * (one - other) < 0)).any():
                return None
        return state[self._twin]

    def keep_comparisons(self) -> None:
        """A step has been accepted."""
        if self._sides.size:
            self._sides = self._equation.comparisons
