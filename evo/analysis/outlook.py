"""What is known of each point's future, from where its run stands now."""

from collections.abc import Iterator

import numpy as np

from evo.analysis import attraction
from evo.analysis.cycles import Turns, periods
from evo.analysis.stability import Verdict, classify, without_noise
from evo.analysis.variables import Fate, Stability
from evo.engine.equation import Equation
from evo.engine.onward import reachable
from evo.engine.records import ROUNDING_ERROR
from evo.engine.trajectory import TAKEOVER, Trajectory
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.initial import distribution
from evo.model.points import column

#: On its way to a steady state, a run may swing this many times as far out as it is now.
_OVERSHOOT = 10.0
_CYCLE_VALUES = 2**22


def in_force(
    trajectory: Trajectory, chosen: Booleans, place: Ints | None = None
) -> Iterator[tuple[Ints, Equation]]:
    """Those of the chosen points that are sound and alive, under each equation that is in force."""
    place = trajectory.place if place is None else place
    chosen = chosen & trajectory.sound & ~trajectory.extinct
    for number in np.unique(place[chosen]):
        points = np.flatnonzero(chosen & (place == number))
        yield points, trajectory.stretches[number].equation.take(points)


class Outlook:
    """`update` judges the points that have moved since it was last called."""

    def __init__(self, trajectory: Trajectory, turns: Turns) -> None:
        self._trajectory, self._turns, spec = trajectory, turns, trajectory.spec
        size, self._entries = len(trajectory.time), trajectory.organism.state_size
        self._judged = np.full(size, np.nan)
        self._tolerance, self._rtol = (
            column(spec["analysis"]["settled"], size),
            column(spec["solver"]["rtol"], size),
        )
        self._error = np.maximum(self._rtol * (spec["dynamics"] == "continuous"), ROUNDING_ERROR)
        self.verdict = Verdict(
            np.full(size, Stability.NOT_APPLICABLE, np.int8),
            np.full(size, np.nan),
            np.full(size, np.nan),
            np.zeros(size, bool),
            np.full((size, self._entries), np.nan),
        )
        self.period = np.full(size, np.nan)
        #: Under the settings in force: the target frequency, or a cycle's highest, to which the run
        #: is bound, and how far it still is from that. They are NaN unless that has been shown.
        self._bound, self._distance = np.full((2, size), np.nan)

    def _settle(self, points: Ints, equation: Equation, wanted: Booleans) -> None:
        trajectory, error = self._trajectory, self._error[points]
        p, noise = (
            trajectory.state[points, : self._entries],
            (self._rtol * trajectory.stiff)[points],
        )
        p = without_noise(equation, p, self._tolerance[points], noise)
        verdict = classify(equation, p, self._tolerance[points])
        for name, part in verdict._asdict().items():
            getattr(self.verdict, name)[points] = part
        rows = np.flatnonzero(~np.isnan(verdict.steady[:, 0]) & wanted[points])
        points, equation, p, steady, error = (
            points[rows],
            equation.take(rows),
            p[rows],
            verdict.steady[rows],
            error[rows],
        )
        bound, weak = (
            attraction.approaches(equation, p, steady, error),
            verdict.stability[rows] != Stability.STABLE,
        )
        present = trajectory.run.state[points[weak], : self._entries] > 0
        some = equation.take(weak)
        bound[weak] &= attraction.is_held(
            some, reachable(some, present), p[weak], steady[weak], error[weak]
        )
        self._bound[points] = np.where(
            bound, (trajectory.target[points] * steady).sum(axis=1), np.nan
        )
        self._distance[points] = attraction.distance(equation, p, steady)

    def _follow_cycles(self, cycling: Booleans) -> None:
        trajectory, step = self._trajectory, _CYCLE_VALUES // (512 * self._entries) + 1
        for points, equation in in_force(trajectory, cycling):
            for rows in np.split(np.arange(len(points)), range(step, len(points), step)):
                some = points[rows]
                self._distance[some] = 0.0
                self._bound[some] = attraction.top_of_cycle(
                    equation.take(rows),
                    trajectory.run.state[some, : self._entries],
                    *(
                        x[some]
                        for x in (trajectory.target, trajectory.time, self.period, self._rtol)
                    ),
                )

    def _absorb(self, moved: Booleans) -> None:
        """A finite population is at rest once it has one genotype, from which no other can come."""
        present = self._trajectory.run.state > 0
        alike = self._trajectory.organism.by_deme(present).sum(axis=2).max(axis=1) == 1
        for points, equation in in_force(self._trajectory, moved & alike):
            points = points[(reachable(equation, present[points]) == present[points]).all(axis=1)]
            self._bound[points] = (self._trajectory.target * self._trajectory.run.state)[
                points
            ].sum(axis=1)
            self._distance[points] = 0.0

    def update(self) -> "Outlook":
        trajectory = self._trajectory
        moved, self._judged = self._judged != trajectory.time, trajectory.time.copy()
        self.verdict.stability[moved], self.verdict.skipped[moved] = Stability.NOT_APPLICABLE, False
        self.verdict.leading_eigenvalue[moved] = self.verdict.gp_margin[moved] = np.nan
        self.verdict.steady[moved] = self.period[moved] = self._bound[moved] = np.nan
        if trajectory.spec["drift"]:
            self._absorb(moved)
            return self
        wanted = (
            moved
            & ~self.event_ahead
            & (np.isnan(trajectory.crossings[1]) | ("horizon" in trajectory.spec))
        )
        for points, equation in in_force(trajectory, moved):
            self._settle(points, equation, wanted)
        unsettled = moved & (self.verdict.stability == Stability.UNSETTLED)
        self.period[unsettled] = periods(trajectory, self._turns, unsettled)[unsettled]
        self.verdict.stability[self.period > 0] = Stability.OSCILLATING
        self._follow_cycles(wanted & (self.period > 0))
        return self

    @property
    def event_ahead(self) -> Booleans:
        return np.asarray(self._trajectory.place < len(self._trajectory.stretches) - 1)

    @property
    def is_stable(self) -> Booleans:
        """At a stable steady state, with no event ahead."""
        return np.asarray((self.verdict.stability == Stability.STABLE) & ~self.event_ahead)

    def _stays_below(self, level: Floats | float) -> Booleans:
        """A frequency that only tends to the level never crosses it."""
        there = (self._distance <= 10 * self._error) & (self._bound <= level * (1 + self._error))
        return np.asarray(
            ~self.event_ahead & (there | (self._bound + _OVERSHOOT * self._distance < level))
        )

    @property
    def is_known(self) -> Booleans:
        """Nothing is left to learn by going on."""
        trajectory = self._trajectory
        crossed = ~np.isnan(trajectory.crossings)
        at_rest = (self._distance <= 10 * self._error) & ~np.isnan(self._bound)
        decided = (crossed | [*map(self._stays_below, trajectory.levels)]).all(axis=0) | at_rest
        near = (self.verdict.stability == Stability.STABLE) | (self._distance < 1e-6)
        known = decided & near & ~np.isnan(self._bound) & ~self.event_ahead
        return np.asarray(known | trajectory.extinct | trajectory.stopped)

    def _cannot_arise(self, asked: Booleans) -> Booleans:
        """Through every stretch that is still to come."""
        trajectory, size = self._trajectory, len(asked)
        present = trajectory.run.state[:, : self._entries] > 0
        for number, stretch in enumerate(trajectory.stretches):
            if stretch.pulse and (migration := stretch.settings["migration"]):
                source = distribution(trajectory.organism, migration["source"], size) > 0
                comes = (trajectory.place < number) & (stretch.pulse["fraction"] > 0)
                present |= comes[:, None] & np.tile(source, trajectory.organism.demes)
            asked = asked & ~(present & (trajectory.target > 0)).any(axis=1)
            if len(points := np.flatnonzero(asked & (trajectory.place <= number))):
                present[points] = reachable(stretch.equation.take(points), present[points])
        return np.asarray(asked & ~(present & (trajectory.target > 0)).any(axis=1))

    @property
    def fate(self) -> Ints:
        trajectory = self._trajectory
        took_over = ~np.isnan(trajectory.crossings[1])
        never = self._stays_below(TAKEOVER) | trajectory.extinct
        never |= self._cannot_arise(trajectory.sound & ~never & ~took_over)
        return np.select([took_over, never], [Fate.TOOK_OVER, Fate.NEVER], Fate.NOT_YET)
