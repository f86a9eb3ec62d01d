"""Decides, after each round of steps, which points go on with the implicit method, and how."""

import numpy as np

from evo.engine.equation import Equation, Size
from evo.engine.records import Control
from evo.engine.steppers.methods import RADAU, RADAU_IN_LOGARITHMS, Method
from evo.model.arrays import Booleans, Floats, Ints

#: The most numbers in the implicit method's matrices, for one point.
_MOST_ENTRIES = 2**24
#: Flows that its linear systems leave out may turn over this many times in a step.
_TURNOVER = 4.0
#: Explicit steps pay off a failed trial of the implicit method at this rate, before the next.
_REPAYMENT = 1 / 4
_ITERATIONS = 5
#: Even across a smooth stretch, it takes so many steps for their length to grow.
_BRIEF_STEPS = 8


def explicit_step_cost(size: Size) -> float:
    """In operations on vectors, like the next."""
    return 20 * size.evaluation + 200 * size.state


def implicit_step_cost(size: Size, whole: bool) -> float:
    """With the `whole` Jacobian, or else with its diagonal and low-rank parts."""
    order = size.state if whole else size.rank
    band = min(size.band, order) if whole else order
    column = min(2 * band + 1, order)
    if order * column * (RADAU.degree + 1) > _MOST_ENTRIES:
        return np.inf
    through = size.evaluation if whole else 8 * size.gathering
    solving = 16 * order * column + (0 if whole else through + 80 * size.state)
    iteration = RADAU.degree * size.evaluation + 150 * size.state + solving
    filling = column * (through if whole or size.pool_column is None else 8 * size.pool_column)
    factorising = 16 * band**2 * (order - 2 * band / 3)
    return filling + factorising + (_ITERATIONS + 1) * iteration


def implicit_steps(method: Method, rtol: Floats) -> Floats:
    """About how many a sweep to fixation takes."""
    for_accuracy = (1e-8 / np.maximum(rtol, 1e-11)) ** (1 / 8)
    if method is RADAU_IN_LOGARITHMS:  # some steps are limited by their e-folds instead
        return np.asarray(20 + 40 * for_accuracy)
    return np.asarray(100 * for_accuracy)


class Stiffness:
    """A point turns implicit when stability holds its step back, and many such steps remain.

    It turns back once that has lost as much as finishing explicitly would cost, as on a limit
    cycle, where a long explicit step is also an accurate one.
    """

    def __init__(
        self,
        equation: Equation,
        explicit: Method,
        control: Control,
        length: Floats,
        most: int,
        is_brief: bool,
    ) -> None:
        """A run `is_brief` if it is known to be smooth over its whole length."""
        size, steps = equation.size, implicit_steps(equation.implicit_method, control.rtol)
        if is_brief:
            steps = np.full_like(steps, _BRIEF_STEPS)
        whole, part = (
            implicit_step_cost(size, x) / explicit_step_cost(size) for x in (True, False)
        )
        longest = _TURNOVER / np.maximum(equation.flow_rate, 1e-300)
        in_part = part * (steps + length / longest)
        #: Whether a point's implicit steps use the whole Jacobian, and else how long they may be.
        self.whole = whole * steps <= in_part
        self.longest = np.where(self.whole, np.inf, longest)
        self.implicit = np.zeros(len(length), bool)
        self._held_back = explicit.reach / 2 / control.fastest
        self._step_cost = np.where(self.whole, whole, part)
        self.possible = self._step_cost < 2 * self.longest / self._held_back
        self._step_cost[~self.possible] = 0.0
        self._worth = np.minimum(steps * self._step_cost, most / 4)
        self._most_lost = most / 4 * self._step_cost
        self._explicit_step, self._loss = np.ones(len(length)), np.zeros(len(length))

    def is_likely(self, length: Floats) -> Booleans:
        """Whether a point would turn implicit if stability held its step back."""
        return np.asarray(self.possible & (length > 2 * self._worth * self._held_back))

    def update(self, tried: Ints, covered: Floats, remaining: Floats) -> None:
        """Each point has tried so many steps in the round, covered so much time, and more to go."""
        step = np.where(self.implicit, self._explicit_step, covered / tried)
        saved = covered / self._explicit_step
        lost = np.where(self.implicit, self._step_cost * tried - saved, -_REPAYMENT * tried)
        self._explicit_step = np.where(step > 0, step, 1.0)
        self._loss = np.maximum(self._loss + lost, 0.0)
        promising = (step > self._held_back) & (remaining > self._worth * step) & (self._loss == 0)
        bearable = self._loss <= np.minimum(remaining / self._explicit_step, self._most_lost)
        self.implicit = np.where(self.implicit, bearable, promising & self.possible)
