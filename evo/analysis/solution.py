"""A batch of points as far as they have been solved, with all that was watched on the way."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Self

import numpy as np

from evo.analysis.entropy import entropy_production
from evo.analysis.entropy.peaks import PeakFinder
from evo.analysis.questions.fate import Forecast
from evo.analysis.questions.horizon import Answered, everything, go_on
from evo.analysis.series.observables import Moments
from evo.analysis.steady.cycles import count_turns, no_turns
from evo.analysis.steady.stability import is_at_rest
from evo.analysis.underflow import check_underflow
from evo.engine.records import Samples
from evo.engine.trajectory import Trajectory
from evo.life.cycle import life_cycle
from evo.model.arrays import Values
from evo.model.points import column
from evo.model.spec import Number, Spec

Solve = Callable[[Spec, int, Collection[str], Answered], Values]


class Solution:
    """It starts at time 0. Summaries read it after any `advance`."""

    def __init__(self, spec: Spec, size: int, keep: str, solve: Solve | None = None) -> None:
        self.spec, self.size, self.keep, self._solve = spec, size, keep, solve
        self.trajectory = Trajectory(spec, size, all_times=keep != "summary", rests=is_at_rest)
        self.space, self.rtol = self.trajectory.space, column(spec["solver"]["rtol"], size)
        self.has_rates = spec["dynamics"] == "continuous" and not spec["drift"]
        self.wants_currents = self.has_rates and spec["analysis"]["entropy_production"]
        self.has_currents = self.wants_currents and all(
            entropy_production.is_affordable(life_cycle(stretch.settings))
            for stretch in self.trajectory.stretches
        )
        self.peaks = PeakFinder(self.trajectory.stretches, self.rtol)
        self.turns = no_turns(self.rtol, self.space.state_size)
        self._forecast = Forecast(self.trajectory, self.turns)
        self.place_at_end, self.stiff_at_end = self.trajectory.place, self.trajectory.stiff
        self.answered = np.ones(size, bool)  # for good; without a horizon, the end answers
        self.cut_short = np.zeros(size, bool)  # by a limit, before the horizon

    def solve_others(
        self, spec: Spec, size: int, names: Collection[str], answered: Answered
    ) -> Values:
        """For the questions that need other runs than this one."""
        assert self._solve
        return self._solve(spec, size, names, answered)

    def _watch(self, stretch: int, samples: Samples) -> None:
        count_turns(self.turns, samples, not self.has_rates)
        if self.has_currents:
            self.peaks.watch(stretch, samples, self.turns.swinging)

    def advance(self, until: Number | None = None) -> Self:
        """Take each point to its time in `until`: by default, to the last output."""
        self.trajectory.advance(until, None if self.spec["drift"] else self._watch)
        check_underflow(self.trajectory)
        return self

    def finish(self, answered: Answered = everything) -> Self:
        """To the last output, and then towards any horizon until the question is `answered`."""
        trajectory, watch = self.trajectory, None if self.spec["drift"] else self._watch
        trajectory.advance(None, watch)
        self.place_at_end, self.stiff_at_end = trajectory.place.copy(), trajectory.stiff.copy()
        if "horizon" in self.spec:
            advance = partial(trajectory.advance, watch=watch)
            ends = go_on(trajectory, self._forecast, self.turns, advance, answered)
            self.answered, self.cut_short = ends
        check_underflow(trajectory)
        return self

    @property
    def forecast(self) -> Forecast:
        return self._forecast.update()

    @property
    def at_outputs(self) -> Moments:
        trajectory, count = self.trajectory, self.trajectory.states.shape[1]
        times = np.array(self.spec["times"][-count:], float)
        skipped = len(self.spec["times"]) - count
        spans = [
            (x, np.maximum(x.first - skipped, 0), np.maximum(x.last - skipped, 0))
            for x in trajectory.stretches
        ]
        return Moments(np.tile(times, (self.size, 1)), trajectory.states, spans)

    @property
    def at_last(self) -> Moments:
        """Where each run stopped. With a horizon, a stable state is the polished one."""
        trajectory, state = self.trajectory, self.trajectory.state
        if "horizon" in self.spec:
            stable = self.forecast.is_stable
            state[stable, : self.space.state_size] = self.forecast.verdict.steady[stable]
        zero = np.zeros(self.size, np.int64)
        spans = [
            (x, zero, zero + (trajectory.place == n)) for n, x in enumerate(trajectory.stretches)
        ]
        return Moments(trajectory.time[:, None].copy(), state[:, None].copy(), spans)
