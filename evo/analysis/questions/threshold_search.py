"""A search along one key: runs at chosen values of it, and the place where their answer changes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evo.analysis.accuracy import error_of, resolution
from evo.analysis.questions import horizon
from evo.analysis.solution import Solution
from evo.analysis.steady.continuation import Ending, Path, follow, polynomial_at_zero
from evo.analysis.variables import WAITS, Caveat
from evo.engine.equation import Equation
from evo.engine.timeline import equation_of, optional_rates
from evo.engine.trajectory import TAKEOVER, Trajectory
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.points import column, take, with_number, without
from evo.model.spec import Number, Spec, last_settings

#: Relative to the key's value: of a search by runs, and of a steady state's end.
_PRECISION, _FINER = 1e-7, 1e-8
_AT_ONCE = 8  # values of the scan
_WIDER = 1000.0
#: A search first takes its runs no further than so many generations, or periods of a forcing.
CHEAP_GENERATIONS, _PERIODS = 2.0**20, 2.0**12
_LONGER = 16
#: Two extrapolations to the horizon must agree within this share of the range.
_AGREEMENT = 1e-5
#: Where they do not within this share of the key's value, the threshold is rough.
_FEW_DIGITS = 1e-4
#: The runs that test one so closely are this many times as long as those that it was made from.
TESTING = 128


class Answers(NamedTuple):
    side: Floats  # between -1 and 1, and positive on one side of the change; NaN if there is none
    final: Booleans  # no longer run would give another


def _limit_of(places: Floats, doublings: Floats, noise: Floats) -> Floats:
    """(n,): where places (K, n), each at twice the time of the last, are after more doublings.

    By Aitken's method: their differences shrink by one ratio. It is 1/2 at a branch point, where a
    polynomial in 1 / time is more exact. NaN where they do not shrink.
    """
    before, last = np.diff(places[-3:], axis=0)
    ratio = np.where(np.abs(last) <= noise, 0.0, last / before)
    ratio[~((ratio >= 0) & (ratio < 0.9))] = np.nan
    by_ratio = places[-1] + last * ratio * (1 - ratio**doublings) / (1 - ratio)
    inverse_times = 2.0 ** np.arange(len(places))[::-1] - 2.0 ** -doublings[:, None]
    return np.where(
        np.abs(ratio - 0.5) < 0.01, polynomial_at_zero(inverse_times, places.T), by_ratio
    )


class Search:
    """Places u run from 0 at `from` to 1 at `to`. `rows` name the points that are searched."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._asked = solution, solution.spec["threshold"]
        self._spec = without(solution.spec, "threshold")
        self.grid = np.linspace(0, 1, self._asked["num"])
        self._horizon = column(self._spec.get("horizon", self._spec["times"][-1]), solution.size)
        level = self._asked["level"]
        if "horizon" in self._spec and self._asked["of"] in WAITS and level is not None:
            # A wait that has outlasted its level is known to be the longer.
            self._horizon = self._horizon.clip(max=max(2 * level, self._spec["times"][-1]))
            self._spec["horizon"] = self._horizon
        self._error = error_of(self._spec["dynamics"], solution.rtol)
        #: An eighth of any run still has the last output, and lies well after the last event.
        last_event = solution.trajectory.stretches[-1].start
        self._shortest = 8 * np.maximum(self._spec["times"][-1], 2 * last_event)

    def value(self, u: Floats) -> Floats:
        start, to = self._asked["start"], self._asked["to"]
        inner = (
            start * (to / start) ** u if self._asked["scale"] == "log" else start * (1 - u) + to * u
        )
        return np.clip(inner, min(start, to), max(start, to))

    def _unit(self, u: Floats) -> Floats:
        """The change in u that would move the key by all of its value."""
        start, to = self._asked["start"], self._asked["to"]
        if self._asked["scale"] == "log":
            return np.full(len(u), 1 / abs(np.log(to / start)))
        return np.asarray(np.abs(self.value(u) / (to - start)) + 1e-6)

    def _at(self, rows: Ints, u: Floats, until: Floats | None = None) -> Spec:
        """With a horizon, the runs go no further than `until`."""
        spec = with_number(take(self._spec, rows), self._asked["paths"], self.value(u))
        if until is not None and "horizon" in spec:
            spec["horizon"] = np.maximum(until, spec["times"][-1])
        return spec

    def answers(self, u: Floats, rows: Ints, until: Floats | None = None) -> Answers:
        """By the horizon, or else by `until`."""
        of, spec = self._asked["of"], self._at(rows, u, until)
        level: Number | None = self._asked["level"]
        name = {"takeover": "takeover_time", "outcome": "final_target_frequency"}.get(of, of)
        names, answered = [name, "status", "caveats"], horizon.everything
        if name == "takeover_time":
            answered = horizon.takeover
        elif of == "outcome" and "horizon" in spec:
            names, answered = [*names, "long_run"], horizon.destination
        found = self._solution.solve_others(spec, len(rows), names, answered)
        x, final = found[name], found["answered"]
        if of == "outcome":
            level, x = TAKEOVER, np.where(final, found.get("long_run", x), x)
            x[found["caveats"] & Caveat.EXTINCT > 0] = 0.0
        if level is None:
            side = np.where(np.isnan(x), -1.0, 1.0)
        else:  # a number that is at the level but for the solver's error has not passed it
            level = level + resolution(name, np.array(level), self._error[rows]) / 10
            side = np.where(x == level, -1e-300, (x - level) / (np.abs(x) + abs(level)))
            side[np.isinf(x)] = np.sign(x[np.isinf(x)])
            side[np.isnan(x)] = 1.0 if of in WAITS else np.nan
        unknown = np.isnan(x) & (found["caveats"] & Caveat.HORIZON_NOT_REACHED > 0)
        if of == "outcome" and until is None:
            unknown |= ~final
        return Answers(np.where(unknown | (found["status"] > 0), np.nan, side), final)

    def follow(
        self, rows: Ints, steady: Floats, start: Floats, stop: Floats, sign: float = 1
    ) -> Ending:
        """With a `sign` of -1, back from `to`."""
        is_optional = self._asked["paths"][0].endswith(optional_rates(self._spec))

        def equation(some: Ints, u: Floats) -> Equation:
            spec = self._at(rows[some], sign * u)
            if is_optional:  # so that one equation serves all the way
                spec = with_number(spec, self._asked["paths"], self.value(sign * u) + 1e-300)
            return equation_of(last_settings(spec), len(some))

        path = Path(equation, lambda u: _FINER * self._unit(sign * u), self.grid[1])
        ending = follow(path, steady, sign * start, sign * stop)
        return ending._replace(place=sign * ending.place)

    def scan(self, rows: Ints) -> tuple[Ints, Floats]:
        """(n,): the first value with another answer than at `from`, or -1. (n, num): all."""
        sides, first = np.full((len(rows), len(self.grid)), np.nan), np.full(len(rows), -1)
        for start in range(0, len(self.grid), _AT_ONCE):
            going, some = np.flatnonzero(first < 0), self.grid[start : start + _AT_ONCE]
            if len(going):
                found = self.answers(np.tile(some, len(going)), np.repeat(rows[going], len(some)))
                sides[going, start : start + len(some)] = found.side.reshape(len(going), -1)
                differs = np.sign(sides[going, : start + len(some)]) != np.sign(sides[going, :1])
                first[going] = np.where(differs.any(axis=1), differs.argmax(axis=1), -1)
        return first, sides

    def _cheap_length(self, rows: Ints) -> Floats:
        """(n,): how far a run can go at little cost. Runs slow down without bound near a change."""
        spec, size = self._spec, self._solution.size
        length = horizon.longest_run(self._solution.trajectory)
        if spec["dynamics"] == "discrete":
            length = CHEAP_GENERATIONS / column(spec["reproduction"]["rate"], size)
        else:
            for sine in spec["forcing"].values():
                length = np.minimum(length, _PERIODS * column(sine["period"], size))
        return np.minimum(np.maximum(length, 8 * self._shortest), self._horizon)[rows]

    def _goes(self, rows: Ints, fold: Floats, margin: Floats) -> Booleans:
        """Whether the target takes over by the horizon, so far past a fold.

        The wait grows no faster than 1 / distance, so a quicker run from further out can tell.
        """
        goes, cheap = np.zeros(len(rows), bool), self._cheap_length(rows)
        for widening, spare in ((_WIDER, 10 * _WIDER), (1.0, 1.0)):
            if len(some := np.flatnonzero(~goes)):
                spec = self._at(rows[some], fold[some] + widening * margin[some], cheap[some])
                found = self._solution.solve_others(
                    spec, len(some), ["takeover_time"], horizon.takeover
                )
                goes[some] = found["takeover_time"] * spare <= self._horizon[rows[some]]
        return goes

    def by_the_fold(self, rows: Ints, stays: Floats, goes: Floats) -> Floats:
        """Where the state that holds the run at `stays` ends, if a run on each side agrees."""
        spec, place = self._at(rows, stays), np.full(len(rows), np.nan)
        found = self._solution.solve_others(spec, len(rows), ["steady"], horizon.destination)
        stable = ~np.isnan(found["steady"][:, 0])
        for sign in (1, -1):
            if len(some := np.flatnonzero(stable & (np.sign(goes - stays) == sign))):
                place[some] = self.follow(
                    rows[some], found["steady"][some], stays[some], goes[some], sign
                ).place
        if len(some := np.flatnonzero(~np.isnan(place))):
            margin = np.sign(goes - stays)[some] * 5 * _PRECISION * self._unit(place[some])
            until = self._cheap_length(rows[some])
            side, final = self.answers(place[some] - margin, rows[some], until)
            agrees = (side == -1) & (final | (until == self._horizon[rows[some]]))
            agrees[agrees] = self._goes(rows[some[agrees]], place[some[agrees]], margin[agrees])
            place[some[~agrees]] = np.nan
        return place

    def _precision(self, low: Floats, high: Floats) -> Floats:
        """In u. The key is smallest at one end, unless it passes through 0."""
        unit = np.minimum(self._unit(low), self._unit(high))
        return _PRECISION * np.where(self.value(low) * self.value(high) > 0, unit, 1e-6)

    def _root(
        self, rows: Ints, low: Floats, high: Floats, until: Floats
    ) -> tuple[Floats, Booleans]:
        """(n,): where the answer at `until` changes, and whether it is final on both sides."""
        from scipy.optimize.elementwise import find_root

        unit, final = self._precision(low, high), np.zeros((len(rows), 2), bool)

        def side(x: Floats, entries: Floats) -> Floats:
            n = entries.astype(int)
            found = self.answers(x * unit[n], rows[n], until[n])
            final[n, (found.side > 0).astype(int)] = found.final  # the latest is a bracket's end
            return found.side

        found = find_root(
            side,
            (low / unit, high / unit),
            args=(np.arange(len(rows)),),
            tolerances={"xatol": 1.0, "xrtol": 1e-15, "fatol": 0},
        )
        solved = found.success & np.isfinite(found.f_bracket).all(axis=0)
        return np.where(solved, found.x * unit, np.nan), final[:, 0] & final[:, 1]

    def _extrapolated(
        self, rows: Ints, low: Floats, high: Floats, until: Floats, latest: Floats
    ) -> tuple[Floats, Booleans]:
        """(n,): the change at the horizon, from `latest` at `until` and those at earlier times.

        It is NaN unless runs on each side of it agree. (n,): whether it has only a few digits.
        """
        times = np.ravel(until / np.array([[8], [4], [2]]))
        earlier, _ = self._root(np.tile(rows, 3), np.tile(low, 3), np.tile(high, 3), times)
        places, noise = np.vstack([earlier.reshape(3, -1), latest]), 4 * self._precision(low, high)
        in_the_long_run = self._asked["of"] == "outcome"
        doublings = np.log2(np.where(in_the_long_run, np.inf, self._horizon[rows]) / until)
        place = _limit_of(places, doublings, noise)
        error = np.abs(place - _limit_of(places[:-1], doublings + 1, noise))
        place[~((error <= _AGREEMENT) & (low <= place) & (place <= high))] = np.nan
        margin = 2 * np.abs(place - places[1]) + 4 * noise
        if len(some := np.flatnonzero(~np.isnan(place))):
            bracket = np.array([low[some], high[some]])
            confirmed = self._confirm(rows[some], place[some], margin[some], bracket, until[some])
            place[some[~confirmed]] = np.nan
        return place, ~np.isnan(place) & (error > _FEW_DIGITS * self._unit(place))

    def _confirm(
        self, rows: Ints, place: Floats, margin: Floats, bracket: Floats, until: Floats
    ) -> Booleans:
        """(n,): whole runs a `margin` to each side differ, and no nearer run says otherwise.

        The nearer runs are cut short, since they may never be decided.
        """
        each_way = np.array([[-1], [1]])
        wide = self.answers(np.clip(place + each_way * margin, *bracket).ravel(), np.tile(rows, 2))
        sides = np.sign(wide.side).reshape(2, -1)
        confirmed = np.asarray(sides.prod(axis=0) < 0)
        if len(some := np.flatnonzero(confirmed)):
            both = np.tile(rows[some], 2)
            length = np.minimum(TESTING * np.tile(until[some], 2), self._horizon[both])
            nearer = np.clip(place + each_way * _AGREEMENT, *bracket)[:, some]
            near = self.answers(nearer.ravel(), both, length)
            is_whole = (length >= self._horizon[both]) & (self._asked["of"] != "outcome")
            contradicts = (near.final | is_whole) & (near.side * sides[:, some].ravel() < 0)
            confirmed[some] = ~contradicts.reshape(2, -1).any(axis=0)
        return confirmed

    def _lengths(self, rows: Ints) -> Iterator[Floats]:
        """(n,) each: how far the runs go, in one attempt after another."""
        cheap, last = self._cheap_length(rows), self._horizon[rows]
        limit = horizon.longest_run(self._solution.trajectory)[rows]
        longest = np.minimum(last, limit)
        # An extrapolation takes many more runs, and those that confirm it may be far longer.
        short = np.maximum(np.minimum(cheap / 8, limit / 2**13), self._shortest[rows])
        if self._spec["dynamics"] == "discrete":  # its eighth is to be whole generations too
            rate = column(self._spec["reproduction"]["rate"], self._solution.size)[rows]
            short = 8 * np.ceil(short * rate / 8) / rate
        until = np.where(cheap < last, short, last)
        if self._spec["dynamics"] == "continuous" and not self._spec["forcing"]:
            yield np.where(cheap < last, limit / _LONGER, np.nan)  # costs no more than a short one
        while not np.isnan(until).all():
            yield until
            until = np.where(until < longest, np.minimum(_LONGER * until, longest), np.nan)

    def by_runs(self, rows: Ints, low: Floats, high: Floats) -> tuple[Floats, Booleans]:
        """(n,) each: where the answer changes between two places, and whether that is rough.

        The runs are no longer than is needed.
        """
        place, rough = np.full(len(rows), np.nan), np.zeros(len(rows), bool)
        for until in self._lengths(rows):
            if not len(going := np.flatnonzero(np.isnan(place) & ~np.isnan(until))):
                continue
            found, final = self._root(rows[going], low[going], high[going], until[going])
            if self._asked["of"] != "outcome":
                final |= until[going] >= self._horizon[rows[going]]
            place[going[final]] = found[final]
            moving = ~final & ~np.isnan(found)
            if len(some := going[moving]):
                place[some], rough[some] = self._extrapolated(
                    rows[some], low[some], high[some], until[some], found[moving]
                )
        return place, rough

    def is_where_the_start_passes_half(self, rows: Ints, place: Floats) -> Booleans:
        """(n,): on one side of the place alone, the target has one half from the start."""
        margin = 20 * _PRECISION * self._unit(place)
        starts = [
            Trajectory(self._at(rows, u), len(rows), all_times=False).advance(0.0).crossings[1] == 0
            for u in (place - margin, place + margin)
        ]
        return np.asarray(starts[0] != starts[1])
