"""A batch of points as far as they have been solved, with all that was watched on the way."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from evo.analysis import channels
from evo.analysis.cycles import count_turns, no_turns
from evo.analysis.peaks import PeakFinder
from evo.analysis.stability import is_at_rest
from evo.analysis.underflow import check_underflow
from evo.engine.equation import Equation
from evo.engine.records import Samples
from evo.engine.trajectory import Trajectory
from evo.model.arrays import Floats, Ints
from evo.model.points import column
from evo.model.spec import Number, Spec


class Solution:
    """It starts at time 0. Summaries read it after any `advance`."""

    def __init__(self, spec: Spec, size: int, keep: str) -> None:
        self.spec, self.size, self.keep = spec, size, keep
        self.trajectory = Trajectory(spec, size, all_times=keep != "summary", rests=is_at_rest)
        self.organism, self.rtol = self.trajectory.organism, column(spec["solver"]["rtol"], size)
        self.has_rates = spec["dynamics"] == "continuous" and not spec["drift"]
        self.wants_currents = self.has_rates and spec["analysis"]["entropy_production"]
        self.has_currents = self.wants_currents and all(
            channels.is_affordable(stretch.settings) for stretch in self.trajectory.stretches
        )
        self.peaks = PeakFinder(self.trajectory.stretches, self.rtol)
        self.turns = no_turns(self.rtol, self.organism.state_size)

    def _watch(self, stretch: int, samples: Samples) -> None:
        count_turns(self.turns, samples, not self.has_rates)
        if self.has_currents:
            self.peaks.watch(stretch, samples, self.turns.swinging)

    def advance(self, until: Number | None = None) -> Self:
        """Take each point to its time in `until`: by default, to the last output."""
        self.trajectory.advance(until, None if self.spec["drift"] else self._watch)
        check_underflow(self.trajectory)
        return self

    def now(self) -> Iterator[tuple[Ints, Equation, Floats]]:
        """The sound points under each equation that is in force, and their states p (n, G)."""
        trajectory = self.trajectory
        p = trajectory.state[:, : self.organism.state_size]
        for place in np.unique(trajectory.place):
            points = np.flatnonzero(
                (trajectory.place == place) & trajectory.sound & ~trajectory.extinct
            )
            yield points, trajectory.stretches[place].equation.take(points), p[points]
