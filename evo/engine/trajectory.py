"""A batch of points on their way from the initial state, whatever their dynamics."""

from collections.abc import Callable
from functools import partial

import numpy as np

from evo.engine.drift.moran import moran
from evo.engine.drift.populations import (
    bit_generators,
    descent_under,
    draw_anew,
    drift_of,
    founders,
    no_drift,
)
from evo.engine.logarithmic.states import at_least_the_floor, mixed, normalised
from evo.engine.logarithmic.steps import advance_logarithms
from evo.engine.native import call
from evo.engine.pulses import replace_individuals, replaced_shares
from evo.engine.records import (
    FLOOR,
    HIT,
    NEAR_FLOOR,
    NEVER_HIT,
    NOBODY,
    ROUNDING_ERROR,
    Crossings,
    Drift,
    Failure,
    Outputs,
    Samples,
    run_from,
)
from evo.engine.steppers.batching import Watcher, hold
from evo.engine.steppers.continuous import Rests, integrate
from evo.engine.steppers.generations import iterate
from evo.engine.timeline import Stretch, at_time_zero, stretches
from evo.model import target
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.demes import individuals, is_empty, shares
from evo.model.forcing import at_time
from evo.model.initial import distribution, initial_logarithms, initial_state, log_distribution
from evo.model.points import column, generation_at, take
from evo.model.space import space_of
from evo.model.spec import Number, Spec
from evo.model.viability import death_rates

TAKEOVER = 0.5
_OF_A_LOW_LEVEL = 1e-9  # a start this much short of it has not reached it, however low it is
#: `watch(k, samples)` sees the whole trajectory, stretch k by stretch k.
Watch = Callable[[int, Samples], None]


def _start_at_level(
    crossings: Crossings, above: Floats, time: Floats, was: Floats, rtol: Floats
) -> None:
    """A run may start at a level, and a pulse may carry it from `was` to `above` that level.

    A target that is within the solver's error of the level, before and after, was not carried.
    """
    level = crossings.level
    noise = rtol[:, None] * np.minimum(level, 1 - level) + ROUNDING_ERROR * level
    is_at = above >= -np.minimum(ROUNDING_ERROR, _OF_A_LOW_LEVEL * level)
    reached = is_at & (np.isnan(was) | (np.maximum(np.abs(was), above) > noise))
    np.copyto(crossings.time, time[:, None], where=reached & np.isnan(crossings.time))


class Trajectory:
    """It starts at time 0, and each `advance` takes it further."""

    def __init__(
        self,
        spec: Spec,
        size: int,
        all_times: bool,
        floor: float = FLOOR,
        rests: Rests | None = None,
    ) -> None:
        self.spec, self.stretches, self.space = spec, stretches(spec, size), space_of(spec)
        self._floor, self._rests, self._discrete = floor, rests, spec["dynamics"] == "discrete"
        space, self.shares = self.space, shares(spec, size)
        self.chosen = target.target_of(spec, target.deciding_sections(spec), size)
        self._generators = bit_generators(spec, size)
        self._drift = no_drift(size)
        state = initial_state(space, spec, size)
        if spec["drift"]:
            self._drift = drift_of(spec, self._generators, target.copies(spec, self.chosen))
            self._drift.size[:] = at_time_zero(self.stretches, lambda x: individuals(x, size))
            state = founders(space, state, self._drift, self._generators)
        #: (n, D): the individuals that there are. A new `drift.size` waits for the next generation.
        self._individuals = self._drift.size.copy()
        #: (n, D G): p at time 0, before any pulse.
        self.start = state
        #: (n, D G): ln p as it is now, if that is followed in place of p.
        self.logarithms: Floats | None = None
        if space.counted and not spec["drift"]:
            self.logarithms = initial_logarithms(space, spec, size)
            state = at_least_the_floor(self.logarithms)
        if spec["population"]:
            state = np.column_stack([state, np.log(column(spec["population"]["initial"], size))])
        self.run = run_from(state, np.zeros(size), np.zeros(size))
        self.time = np.zeros(size)
        self.place = np.full(size, -1)  # the stretch that each point is in
        self.live_place = np.full(size, -1)  # the same, or the one in which `drift.stop` ended it
        self.floored = np.zeros((size, space.state_size))  # see `Control.floored`
        self.stiff = np.zeros(size, bool)  # whether the implicit method was used
        #: (n, D G) each, as in `Crossings`. They leave the empty demes out only with a `base`.
        self.target = self._on_the_state(self.chosen.weights)
        base = self.chosen.base
        self.base = np.empty((size, 0)) if base is None else self._on_the_state(base)
        #: Whether a generation left every deme empty. The state is NaN from then on.
        self.extinct = np.zeros(size, bool)
        levels = np.column_stack([column(x, size) for x in (spec["analysis"]["onset"], TAKEOVER)])
        not_yet = np.full((2, size, 2), np.nan)
        self._crossings = Crossings(self.target, self.base, levels, *not_yet)

        # The solvers count in generations under discrete dynamics, and in time otherwise.
        self._rate = column(spec["reproduction"]["rate"] if self._discrete else 1.0, size)
        self._rtol = column(
            0.0 if self._discrete or spec["drift"] else spec["solver"]["rtol"], size
        )
        times = np.array([spec["times"] if all_times else spec["times"][-1:]], np.float64)
        #: (n, T, D) at the output times that have passed; if not `all_times`, the last alone.
        self.states = np.empty((size, times.shape[1], state.shape[1]))
        times = generation_at(times, self._rate[:, None]) if self._discrete else times
        self._outputs = Outputs(times, self.states, *np.zeros((2, size), np.int64))

    def _on_the_state(self, weights: Floats) -> Floats:
        """(n, D G): the factors on p that give the pooled sum of these weights times x."""
        pooled = self.shares[..., None] * (weights * self.space.orderings)
        return pooled.reshape(len(pooled), -1)

    @property
    def sound(self) -> Booleans:
        return np.asarray(self.run.outcome == Failure.NONE)

    @property
    def loci_drift_apart(self) -> bool:
        """Whether loci are counted although drift makes them differ, as in Muller's ratchet."""
        return bool(self.space.counted and self.spec["drift"])

    @property
    def crossings(self) -> Floats:
        """(2, n): the wait times and the takeover times, NaN until they come."""
        return np.asarray(self._crossings.time.T / self._rate)

    @property
    def last_event(self) -> Floats:
        """(n,): when each point entered its stretch, in the unit of `run.time`."""
        starts = np.array([stretch.start for stretch in self.stretches])
        return np.asarray(starts[self.place, np.arange(len(self.place))] * self._rate)

    @property
    def stopped(self) -> Booleans:
        """By `drift.stop`."""
        return self._drift.stopped

    @property
    def target_copies(self) -> Floats:
        """(n, D G): under drift, how much of each type is the target's."""
        return self._drift.copies

    @property
    def levels(self) -> Floats:
        """(2, n): the onset, and one half."""
        return self._crossings.level.T

    def nudge(self, share: Floats) -> None:
        """Move the start's frequencies by about this share (n, 1) of each, keeping symmetries."""
        p = self.run.state[:, : self.space.state_size]
        twin = self.stretches[0].equation.first_twins(
            p if self.logarithms is None else self.logarithms
        )
        moved = share * np.cos(twin**2.0)
        p *= 1 + moved
        p /= self.space.sums(p)
        if self.logarithms is not None:
            self.logarithms[:] = normalised(self.logarithms + moved, self.space.demes)

    @property
    def ends(self) -> Floats:
        """(2, n): under drift, the times of fixation and of loss, NaN until they come."""
        return np.asarray(self._drift.ends.T / self._rate)

    @property
    def state(self) -> Floats:
        """(n, D) as it is now: with 0 near the floor, and NaN for a point that has failed."""
        state = np.where(self.sound[:, None], self.run.state, np.nan)
        p = state[:, : self.space.state_size]
        p[p <= NEAR_FLOOR * self._floor] = 0.0
        if not (self._discrete or self._generators):
            p /= self.space.sums(p)
        return state

    def target_frequency(self, p: Floats, points: Ints | slice = slice(None)) -> Floats:
        """(n,): in the states p (n, D G) of these points, pooled over the demes that live."""
        return self.chosen.take(points).frequency(self.space, p, self.shares[points])

    def _above_levels(self) -> Floats:
        """(n, 2): the target frequency less each level."""
        return self.target_frequency(self.run.state)[:, None] - self._crossings.level

    def _take_in_pulse(self, stretch: Stretch, points: Booleans) -> None:
        """Migrants replace a fraction of each deme that they reach."""
        migration = stretch.settings["migration"]
        assert stretch.pulse and migration
        space, state = self.space, self.run.state
        fraction = column(stretch.pulse["fraction"], len(points))
        shares = replaced_shares(space, migration, fraction, state)
        source = distribution(space, migration["source"], len(points))
        if not self._generators:
            p, share = space.by_deme(state), shares[points, :, None]
            p[points] = (1 - share) * p[points] + share * source[points, None]
            if self.logarithms is not None:
                logarithms = space.by_deme(self.logarithms)
                migrants = log_distribution(space, migration["source"], len(points))[points, None]
                logarithms[points] = mixed(logarithms[points], migrants, share)
                p[points] = at_least_the_floor(logarithms[points])
            return
        for n in np.flatnonzero(points & self.sound & ~self.extinct):
            sizes, stream = self._individuals[n], self._generators[n]
            replace_individuals(space, state[n], sizes, shares[n], source[n], stream)

    def _note_extinction(self) -> None:
        empty = is_empty(self.space, self.run.state)
        self.space.by_deme(self.run.state)[empty] = 0.0  # without what the floor has kept
        self.extinct |= empty.all(axis=1)
        self.run.state[self.extinct] = np.nan
        self.run.least[self.extinct] = NOBODY
        if self.logarithms is not None:
            self.logarithms[self.extinct] = np.nan

    def _resize(self, stretch: Stretch, points: Booleans) -> Booleans:
        """Tells which points were drawn anew. A generation is drawn anew in any case."""
        sizes = individuals(stretch.settings, len(points))
        points = points & (stretch.start > 0) & self.sound & ~self._drift.stopped
        changed = points & (sizes != self._drift.size).any(axis=1) & (not self._discrete)
        self._drift.size[points] = sizes[points]
        for n in np.flatnonzero(changed):
            draw_anew(self.space, self.run.state[n], sizes[n], self._generators[n])
        self._individuals[changed] = sizes[changed]
        return np.asarray(changed)

    def _enter(self, stretch: Stretch, points: Booleans) -> None:
        """Apply the stretch's pulse or new size, and note a crossing or fixation from that."""
        crossings, first = self._crossings, stretch is self.stretches[0]
        was = -crossings.level if first else self._above_levels()
        jumped = points & (first or bool(stretch.pulse))
        if stretch.pulse:
            self._take_in_pulse(stretch, points)
        if self._generators:
            jumped |= self._resize(stretch, points)
        time = np.where(jumped, stretch.start * self._rate, np.nan)
        _start_at_level(crossings, self._above_levels(), time, was, self._rtol)
        if self._generators:  # new settings too can change who can still be born
            time = np.where(points & self.sound, stretch.start * self._rate, np.nan)
            drift = self._drift_in(stretch)
            call("evo.engine.drift.kernels.ends.note_ends", drift, self.run.state, time)

    def _drift_in(self, stretch: Stretch) -> Drift:
        if not self._generators:
            return self._drift
        return self._drift._replace(descent=descent_under(stretch.settings, len(self.time)))

    def _note_death_rates(self, settings: Spec, points: Ints, time: Floats, p: Floats) -> None:
        """Keep the lowest death rate of these points' states p, which they have at these times."""
        then = at_time(take(settings, points), time)
        death = death_rates(self.space, then, len(points), p[:, : self.space.state_size])
        np.fmin.at(self.run.lowest_death, points, death.min(axis=1))

    def _advance_logarithms(self, stretch: Stretch, watch: Watcher | None) -> None:
        assert self.logarithms is not None
        records = self._crossings, self._outputs
        advance_logarithms(stretch.equation, self.run, self.logarithms, self._rtol, *records, watch)
        p = self.run.state[:, : self.space.state_size]
        self.floored[:] = np.where((p > 0) & (p <= NEAR_FLOOR * FLOOR), HIT, NEVER_HIT)

    def _integrate(self, stretch: Stretch, watch: Watcher | None) -> None:
        def watch_death_rates(samples: Samples) -> None:
            row, entry = samples.picks().T
            moments = samples.point[row], samples.time[row, entry], samples.state[row, entry]
            self._note_death_rates(stretch.settings, *moments)
            if watch:
                watch(samples)

        run, follows = self.run, stretch.equation.life.follows_frequencies
        if follows:
            going = np.flatnonzero(run.going)
            self._note_death_rates(stretch.settings, going, run.time[going], run.state[going])
        watcher = watch_death_rates if follows else watch
        if self.logarithms is not None:
            self._advance_logarithms(stretch, watcher)
            self.stiff[:] = True
            return
        self.stiff |= integrate(
            equation=stretch.equation,
            run=run,
            rtol=self._rtol,
            floored=self.floored,
            floor=self._floor,
            crossings=self._crossings,
            outputs=self._outputs,
            watch=watcher,
            rests=self._rests,
        )

    def _cross(self, stretch: Stretch, watch: Watcher | None) -> None:
        """Take the points to `run.until`, by the method of their dynamics."""
        going, records = self.run.going, (self._crossings, self._outputs, self._drift_in(stretch))
        if self._discrete and self.logarithms is not None:
            self._advance_logarithms(stretch, watch)
            self._note_extinction()
        elif self._discrete:
            iterate(stretch.equation, self.run, self.floored, self._floor, *records, watch)
            self._note_extinction()
            if self._generators:
                self._individuals[going] = self._drift.size[going]
        elif self._generators:
            moran(stretch.settings, self.run, *records)
        else:
            self._integrate(stretch, watch)
        if stretch.equation.life.follows_frequencies:
            lost = ~np.isfinite(self.run.state).all(axis=1) & ~self.extinct
            stuck = np.isin(self.run.outcome, [Failure.NOT_FINITE, Failure.STEP_TOO_SMALL])
            self.run.outcome[going & (lost | stuck)] = Failure.VIABILITY
        hold(self.run, np.flatnonzero(self._drift.stopped), self._outputs, None)

    def advance(self, until: Number | None = None, watch: Watch | None = None) -> "Trajectory":
        """Take each point to its time in `until`: by default, to the last output."""
        end, run, outputs = self.spec["times"][-1], self.run, self._outputs
        until = np.maximum(end if until is None else until, self.time)
        if ((self.time < end) & (end < until)).any():
            self.advance(np.minimum(until, end), watch)
        # The last output is the final state, which is known only after the last event.
        due = np.searchsorted(self.spec["times"], until, "right").clip(0, self.states.shape[1] - 1)
        for number, stretch in enumerate(self.stretches):
            if (entering := (self.place < number) & (stretch.start <= until)).any():
                self.place[entering] = number
                self.live_place[entering & ~self.stopped] = number
                self._enter(stretch, entering & ~self.stopped)
            if (inside := self.place == number).any():
                stop = np.minimum(stretch.stop, until)
                stop = generation_at(stop, self._rate) if self._discrete else stop
                run.until[:] = np.where(inside, stop, run.time)
                outputs.stop[inside] = np.minimum(stretch.last, due)[inside]
                self._cross(stretch, partial(watch, number) if watch else None)
        broken = np.asarray(~np.isfinite(run.state).all(axis=1))
        run.fail(broken & ~self.extinct, Failure.NOT_FINITE)
        if (ending := (self.time < end) & (until == end)).any():
            self.states[ending, -1] = self.state[ending]
            self.states[~self.sound] = np.nan
            if self._discrete:
                p = self.states[..., : self.space.state_size]
                p[p <= NEAR_FLOOR * self._floor] = 0.0
                nobody = is_empty(self.space, self.states).all(axis=2)
                self.states[nobody | np.isnan(self.states).any(axis=2)] = np.nan
            elif self.space.demes > 1 and not self._generators:
                self.states[ending, :-1] /= self.space.sums(self.states[ending, :-1])
        self.time = until
        return self
