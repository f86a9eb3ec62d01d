"""Decides, after each round of steps, which points go on with the implicit method."""

import numpy as np

from evo.engine.methods import Method
from evo.engine.records import Control
from evo.model.arrays import Floats, Ints

#: The implicit method factorises a G x G matrix at every step.
MAX_IMPLICIT_GENOTYPES = 600
#: Explicit steps pay off a failed trial of the implicit method at this rate, before the next.
_REPAYMENT = 1 / 4


def implicit_step_cost(genotypes: int) -> float:
    """An implicit step's arithmetic, in explicit steps."""
    return 1 + genotypes / 20 + genotypes**2 / 800


def implicit_run_cost(genotypes: int, rtol: Floats) -> Floats:
    """About what the implicit method needs for a sweep to fixation, in explicit steps."""
    return np.asarray(1000 * implicit_step_cost(genotypes) * np.sqrt(np.sqrt(1e-8 / rtol)))


class Stiffness:
    """A point turns implicit when stability holds its step back, and many such steps remain.

    It turns back once that has lost as much as finishing explicitly would cost, as on a limit
    cycle, where a long explicit step is also an accurate one.
    """

    def __init__(self, explicit: Method, control: Control, most_steps: int) -> None:
        size, genotypes = control.floor.shape
        self.implicit = np.zeros(size, bool)
        self._possible = genotypes <= MAX_IMPLICIT_GENOTYPES
        self._held_back = explicit.reach / 2 / control.fastest
        self._step_cost = implicit_step_cost(genotypes)
        self._worth = np.minimum(implicit_run_cost(genotypes, control.rtol), most_steps / 4)
        self._most_lost = most_steps / 4 * self._step_cost
        self._explicit_step, self._loss = np.ones(size), np.zeros(size)

    def update(self, tried: Ints, covered: Floats, remaining: Floats) -> None:
        """Each point has tried so many steps in the round, covered so much time, and more to go."""
        if not self._possible:
            return
        step = np.where(self.implicit, self._explicit_step, covered / tried)
        saved = covered / self._explicit_step
        lost = np.where(self.implicit, self._step_cost * tried - saved, -_REPAYMENT * tried)
        self._explicit_step = np.where(step > 0, step, 1.0)
        self._loss = np.maximum(self._loss + lost, 0.0)
        promising = (step > self._held_back) & (remaining > self._worth * step) & (self._loss == 0)
        bearable = self._loss <= np.minimum(remaining / self._explicit_step, self._most_lost)
        self.implicit = np.where(self.implicit, bearable, promising)
