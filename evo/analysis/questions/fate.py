"""What is known of each point's future, from where its run stands now."""

from collections.abc import Iterator

import numpy as np

from evo.analysis.accuracy import error_of
from evo.analysis.steady import basin, floquet, neutrality
from evo.analysis.steady.asymmetry import asymmetry
from evo.analysis.steady.cycles import Turns, may_oscillate, periods, turn_of_forcing
from evo.analysis.steady.linearised import Linearised, in_all_directions, in_open_directions
from evo.analysis.steady.newton import MAX_DENSE_GENOTYPES, NEUTRAL
from evo.analysis.steady.stability import Verdict, by_eigenvalue, classify, without_noise
from evo.analysis.variables import MARGINAL, Caveat, Fate, Stability
from evo.engine.continued_runs import Runs
from evo.engine.equation import Equation
from evo.engine.logarithmic.steps import hidden_growth
from evo.engine.pulses import reached_demes
from evo.engine.reachable import reachable
from evo.engine.trajectory import Trajectory
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.initial import distribution
from evo.model.points import column, take

#: Runs that go on to decide a verdict are no less accurate than this, whatever `solver.rtol` is.
_RTOL = 1e-8
#: The final frequencies of a run with a horizon are this near to their limit.
_NEAR = 1e-6
#: Generations may be run this far ahead, for a forcing to come round to the same phase.
_LONGEST_TURN = 1e6


def in_force(
    trajectory: Trajectory, chosen: Booleans, place: Ints | None = None
) -> Iterator[tuple[Ints, Equation]]:
    """Those of the chosen points that are sound and alive, under each equation that is in force."""
    place = trajectory.place if place is None else place
    chosen = chosen & trajectory.sound & ~trajectory.extinct
    for number in np.unique(place[chosen]):
        points = np.flatnonzero(chosen & (place == number))
        yield points, trajectory.stretches[number].equation.take(points)


class Forecast:
    """`update` judges the points that have moved since they were last judged.

    All that it holds is about the settings in force, and is set only where it has been shown.
    """

    def __init__(self, trajectory: Trajectory, turns: Turns) -> None:
        self._trajectory, self._turns, spec = trajectory, turns, trajectory.spec
        size, self._entries = len(trajectory.time), trajectory.space.state_size
        self._judged = np.full(size, np.nan)
        self._tolerance = column(spec["analysis"]["settled"], size)
        self._rtol = column(spec["solver"]["rtol"], size)
        self._error = error_of(spec["dynamics"], self._rtol)
        self.verdict = Verdict(
            stability=np.full(size, Stability.NOT_APPLICABLE, np.int8),
            leading_eigenvalue=np.full(size, np.nan),
            gp_margin=np.full(size, np.nan),
            skipped=np.zeros(size, bool),
            steady=np.full((size, self._entries), np.nan),
        )
        self.period = np.full(size, np.nan)
        #: The `Caveat`s on the stability of loci that are alike.
        self.caveats = np.zeros(size, np.int64)
        #: The run goes to a steady state or a cycle, and stays there.
        self._bound = np.zeros(size, bool)
        #: That is a steady state which attracts from every direction.
        self._attracted = np.zeros(size, bool)
        #: The run is so near to it that its summary would no longer change.
        self._arrived = np.zeros(size, bool)
        #: (n, 2): the target stays below the onset, and below one half.
        self._below = np.zeros((size, 2), bool)
        #: The target's frequency in the long run. Of a cycle that keeps to one side of one half,
        #: it is the frequency now.
        self._limit = np.full(size, np.nan)

    def _runs(self, points: Ints, equation: Equation, state: Floats) -> Runs:
        trajectory = self._trajectory
        now, since = trajectory.run.time[points], trajectory.last_event[points]
        return Runs(
            equation=equation,
            state=np.ascontiguousarray(state),
            time=now,
            elapsed=now - since,
            rtol=np.minimum(self._error[points], _RTOL),
            target=trajectory.target[points],
            base=trajectory.base[points],
            levels=np.ascontiguousarray(trajectory.levels.T[points]),
        )

    def _bind(self, points: Ints, p: Floats, bound: Booleans, below: Booleans) -> None:
        """Note which of these runs, at p, go to their steady state."""
        trajectory, steady = self._trajectory, self.verdict.steady[points]
        limit, error = trajectory.target_frequency(steady, points), self._error[points]
        away = trajectory.space.distance(p, steady)
        there, fine = away <= 10 * error, np.minimum(error, _RTOL)
        # A frequency that only tends to a level never crosses it.
        excess = limit[:, None] / trajectory.levels.T[points] - 1
        tends = there[:, None] & (np.abs(excess) <= fine[:, None])
        short = (away <= 10 * fine)[:, None] & (excess < 0)
        self._bound[points] = bound
        self._below[points] = bound[:, None] & (below | tends | short)
        self._limit[points] = np.where(bound, limit, np.nan)
        stable = self.verdict.stability[points] == Stability.STABLE
        crossed = ~np.isnan(trajectory.crossings.T[points])
        decided = there | (crossed | self._below[points]).all(axis=1)
        self._arrived[points] = bound & decided & (stable | (away < _NEAR))

    def _follow_in(self, points: Ints, p: Floats, near: Linearised, decay: Floats) -> None:
        runs = self._runs(points, near.equation, p)
        self._bind(points, p, *basin.flows_in(runs, near, decay))

    def _hold(self, points: Ints, equation: Equation, p: Floats, tried: Booleans) -> None:
        """At a state that is not stable, zeros, symmetry or neutrality may keep a run there.

        Its basin has been `tried` already where it attracts a little.
        """
        trajectory, steady = self._trajectory, self.verdict.steady[points]
        stretch = trajectory.stretches[trajectory.place[points[0]]]
        possible = reachable(stretch, points, trajectory.run.state[points, : self._entries] > 0)
        near = in_open_directions(equation, steady, p, possible)
        growth = near.growth()
        if (rows := (growth < -NEUTRAL) & ~tried).any():
            self._follow_in(points[rows], p[rows], near.take(rows), -growth[rows])
        if (rows := ~self._bound[points] & (growth > -MARGINAL) & (growth <= NEUTRAL)).any():
            points, p, steady = points[rows], p[rows], steady[rows]
            resting = neutrality.rests(near.take(rows), p, self._error[points], growth[rows])
            highest = trajectory.target_frequency(steady, points)
            highest += basin.OVERSHOOT * trajectory.space.distance(p, steady)
            self._bind(points, p, resting, highest[:, None] < trajectory.levels.T[points])

    def _settle(self, points: Ints, equation: Equation, wanted: Booleans) -> None:
        """Classify these runs, and find out which of them are bound for their steady state."""
        trajectory, tolerance = self._trajectory, self._tolerance[points]
        noise = (self._rtol * trajectory.stiff)[points]
        p = without_noise(equation, trajectory.state[points, : self._entries], tolerance, noise)
        verdict = classify(equation, p, self._still_within(points, equation))
        for name, part in verdict._asdict().items():
            getattr(self.verdict, name)[points] = part
        decay = -verdict.leading_eigenvalue / equation.rate_scale
        stable = verdict.stability == Stability.STABLE
        attracts = stable | (decay > 10 * NEUTRAL)
        if attracts.any():
            near = in_all_directions(equation.take(attracts), verdict.steady[attracts])
            self._follow_in(points[attracts], p[attracts], near, decay[attracts])
            self._attracted[points] = self._bound[points]
            self._forget(points[stable & ~self._bound[points]], Stability.UNSETTLED)
        others = ~stable & ~self._bound[points] & ~np.isnan(verdict.steady[:, 0]) & wanted[points]
        if others.any() and self._entries <= MAX_DENSE_GENOTYPES:
            self._hold(points[others], equation.take(others), p[others], attracts[others])
        if trajectory.space.counted:
            self._tell_the_loci_apart(points[~np.isnan(self.verdict.leading_eigenvalue[points])])

    def _still_within(self, points: Ints, equation: Equation) -> Floats:
        """That of `settled`. It is NaN, and never met, if a class under the floor grows."""
        trajectory, tolerance = self._trajectory, self._tolerance[points]
        if trajectory.logarithms is None:
            return tolerance
        growth = hidden_growth(equation, trajectory.logarithms[points])
        noise = 10 * self._error[points] * equation.rate_scale
        return np.where(growth < tolerance + noise, tolerance, np.nan)

    def _tell_the_loci_apart(self, points: Ints) -> None:
        """These runs have settled among loci that are alike. Judge their states without that.

        The run itself stays where it is bound, since nothing in it tells the loci apart.
        """
        trajectory, verdict = self._trajectory, self.verdict
        if not len(points):
            return
        if trajectory.space.is_unphased:
            verdict.gp_margin[points] = np.nan
        settings = take(trajectory.stretches[trajectory.place[points[0]]].settings, points)
        margin, alike = verdict.gp_margin[points], verdict.leading_eigenvalue[points]
        found = asymmetry(settings, verdict.steady[points], ~np.isnan(margin))
        is_checked = np.zeros(len(points), bool)
        if found:
            verdict.leading_eigenvalue[points] = np.fmax(alike, found.leading_eigenvalue)
            verdict.gp_margin[points] = np.minimum(margin, found.gp_margin)
            is_checked = found.is_complete & ~np.isnan(found.leading_eigenvalue)
        leading = verdict.leading_eigenvalue[points]
        verdict.stability[points] = by_eigenvalue(leading)
        self.caveats[points] = np.where(
            leading > MARGINAL,
            Caveat.RESTS_ON_SYMMETRY * (alike <= MARGINAL),
            Caveat.SYMMETRY_PARTLY_CHECKED * ~is_checked,
        )
        self._attracted[points] &= (leading < -MARGINAL) | (leading <= alike / 2)

    def _follow_cycles(self, points: Ints, runs: Runs, turn: Floats) -> floquet.Cycles:
        trajectory, found = self._trajectory, floquet.cycles_of(runs, turn)
        self._bound[points], self._below[points] = found.attracts, found.below
        one_sided = found.below[:, 1] | found.above_half
        now = trajectory.target_frequency(runs.state, points)
        self._limit[points] = np.where(one_sided, now, np.nan)
        crossed = ~np.isnan(trajectory.crossings.T[points])
        self._arrived[points] = found.attracts & (crossed | found.below).all(axis=1)
        return found

    def _find_cycles(self, points: Ints, equation: Equation, wanted: Booleans) -> None:
        """Of runs that have not settled. Where the future is `wanted`, the cycle must attract."""
        trajectory = self._trajectory
        runs = self._runs(points, equation, trajectory.run.state[points, : self._entries])
        per_time = equation.rate_scale if equation.discrete else np.ones(len(points))
        common, turn = turn_of_forcing(equation)
        wanted = wanted[points] & (common <= runs.elapsed)
        wanted &= turn <= np.maximum(runs.elapsed, _LONGEST_TURN)
        three_cycles, still = runs.elapsed >= 3 * common, np.zeros(len(points), bool)
        if len(rows := np.flatnonzero(wanted & equation.forced)):
            found = self._follow_cycles(points[rows], runs.take(rows), turn[rows])
            still[rows] = found.still
            rows = rows[found.swings & three_cycles[rows]]
            self.period[points[rows]] = common[rows] / per_time[rows]
        others = points[three_cycles & ~still & np.isnan(self.period[points])]
        self.period[others] = periods(trajectory, self._turns, others)
        # Cycles of the run's own making, or that take several turns of the forcing.
        own = self.period[points] * per_time
        if len(rows := np.flatnonzero(wanted & ~self._bound[points] & (own > 1.5 * common))):
            turn = np.where(equation.forced, turn * np.rint(own / common), own)
            self._follow_cycles(points[rows], runs.take(rows), turn[rows])
        self._arrived[points] &= still | (own > 0)
        self.verdict.stability[points[own > 0]] = Stability.OSCILLATING
        if trajectory.space.counted:  # a cycle is followed only among loci that stay alike
            self.caveats[points[still | (own > 0)]] = Caveat.SYMMETRY_PARTLY_CHECKED

    def _absorb(self, moved: Booleans) -> None:
        """A finite population is at rest once it has one genotype, from which no other can come.

        With sexes each has one. Their shares still wander, which matters if the target is of one.
        """
        trajectory, space = self._trajectory, self._trajectory.space
        state = trajectory.run.state
        present = state > 0
        each = (space.by_deme(present)[..., space.types.places_of(sex)] for sex in space.sexes)
        alike = np.max([own.sum(axis=2).max(axis=1) for own in each], axis=0) == 1
        for points, _ in in_force(trajectory, moved & alike):
            stretch = trajectory.stretches[trajectory.place[points[0]]]
            closed = reachable(stretch, points, present[points]) == present[points]
            points = points[closed.all(axis=1)]
            constant = trajectory.chosen.take(points).is_constant_among(space, present[points])
            self._arrived[points] = constant | ~np.isnan(trajectory.crossings[1, points])
            points = points[constant]
            self._bound[points] = True
            self._limit[points] = trajectory.target_frequency(state[points], points)
            self._below[points] = self._limit[points, None] < trajectory.levels.T[points]

    def _forget(self, points: Ints | Booleans, stability: Stability) -> None:
        verdict = self.verdict
        verdict.stability[points], verdict.skipped[points] = stability, False
        for numbers in (verdict.leading_eigenvalue, verdict.gp_margin, verdict.steady):
            numbers[points] = np.nan
        self.period[points] = self._limit[points] = np.nan
        self.caveats[points] = 0
        for flags in (self._bound, self._attracted, self._arrived, self._below):
            flags[points] = False

    def update(self, among: Booleans | bool = True) -> "Forecast":
        """Judge, `among` these points, those that have moved: steady states first, then cycles."""
        trajectory = self._trajectory
        moved = (self._judged != trajectory.time) & among
        if not moved.any():
            return self
        self._judged[moved] = trajectory.time[moved]
        self._forget(moved, Stability.NOT_APPLICABLE)
        if trajectory.spec["drift"]:
            self._absorb(moved)
            return self
        has_horizon = "horizon" in trajectory.spec
        wanted = moved & ~self.event_ahead & (np.isnan(trajectory.crossings[1]) | has_horizon)
        for points, equation in in_force(trajectory, moved):
            self._settle(points, equation, wanted)
        unsettled = moved & (self.verdict.stability == Stability.UNSETTLED)
        if not trajectory.spec["forcing"]:
            unsettled &= may_oscillate(self._turns)
        for points, equation in in_force(trajectory, unsettled):
            self._find_cycles(points, equation, wanted)
        return self

    @property
    def event_ahead(self) -> Booleans:
        return np.asarray(self._trajectory.live_place < len(self._trajectory.stretches) - 1)

    @property
    def is_stable(self) -> Booleans:
        """Going to a steady state that attracts from every direction, with no event ahead."""
        return np.asarray(self._attracted & ~self.event_ahead)

    @property
    def is_steady(self) -> Booleans:
        """Going to a steady state of any kind, with no event ahead."""
        return np.asarray(self.is_bound & ~np.isnan(self.verdict.steady[:, 0]))

    @property
    def is_bound(self) -> Booleans:
        """Going to a steady state or a cycle, with no event ahead."""
        return np.asarray(self._bound & ~self.event_ahead)

    @property
    def long_run(self) -> Floats:
        """The target's frequency in the long run. A cycle has one only to tell its side of 1/2."""
        return np.where(self.event_ahead, np.nan, self._limit)

    @property
    def is_known(self) -> Booleans:
        """Nothing is left to learn by going on."""
        ended = self._trajectory.extinct | self._trajectory.stopped
        return np.asarray((self._arrived & ~self.event_ahead) | ended)

    def cannot_arise(self, weights: Floats, asked: Booleans) -> Booleans:
        """(n,): no genotype with a positive weight (n, D G) is there, or can ever come."""
        trajectory, size = self._trajectory, len(asked)
        present, wanted = trajectory.run.state[:, : self._entries] > 0, weights > 0
        for number, stretch in enumerate(trajectory.stretches):
            if stretch.pulse and (migration := stretch.settings["migration"]):
                source = distribution(trajectory.space, migration["source"], size) > 0
                comes = (trajectory.live_place < number) & (stretch.pulse["fraction"] > 0)
                reached = reached_demes(trajectory.space, migration)[:, None]
                present |= comes[:, None] & (reached & source[:, None]).reshape(size, -1)
            asked = asked & ~(present & wanted).any(axis=1)
            if len(points := np.flatnonzero(asked & (trajectory.live_place <= number))):
                present[points] = reachable(stretch, points, present[points])
        return np.asarray(asked & ~(present & wanted).any(axis=1))

    @property
    def fate(self) -> Ints:
        trajectory = self._trajectory
        took_over = ~np.isnan(trajectory.crossings[1])
        never = (self._below[:, 1] & ~self.event_ahead) | trajectory.extinct
        never |= self.cannot_arise(trajectory.target, trajectory.sound & ~never & ~took_over)
        return np.select([took_over, never], [Fate.TOOK_OVER, Fate.NEVER], Fate.NOT_YET)
