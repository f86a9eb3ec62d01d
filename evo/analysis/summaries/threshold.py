"""The value of a key at which an answer first changes."""

import numpy as np

from evo.analysis.continuation import Ending, Path, follow
from evo.analysis.solution import Solution
from evo.analysis.steady import MAX_DENSE_GENOTYPES
from evo.analysis.variables import (
    NUMBER,
    Bifurcation,
    Caveat,
    Search,
    Variable,
    declares,
)
from evo.engine.equation import Equation
from evo.engine.timeline import equation_of, last_settings
from evo.model.arrays import Booleans, Floats, Ints, Values
from evo.model.points import SHARES_OF_BIRTHS, take, with_number, without
from evo.model.spec import Spec

#: Relative to the key's value: of a search by runs, and of a steady state's end.
_PRECISION, _FINER = 1e-7, 1e-8
_AT_ONCE = 8  # values of the scan
_WIDER = 1000.0


class _Search:
    """Places u run from 0 at `from` to 1 at `to`."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._asked = solution, solution.spec["threshold"]
        self._spec, self.grid = (
            without(solution.spec, "threshold"),
            np.linspace(0, 1, self._asked["num"]),
        )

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

    def _at(self, rows: Ints, u: Floats) -> Spec:
        return with_number(take(self._spec, rows), self._asked["paths"], self.value(u))

    def answer(self, u: Floats, rows: Ints) -> Floats:
        """Between -1 and 1, and positive on one side of the change. NaN where it is not known."""
        of, level = self._asked["of"], self._asked["level"]
        name = "takeover_time" if of == "takeover" else of
        found = self._solution.solve_others(
            self._at(rows, u), len(rows), (name, "status", "caveats")
        )
        x, never = found[name], np.isnan(found[name])
        if level is None:
            side = np.where(never, -1.0, 1.0)
        else:
            side = np.where(x == level, -1e-300, (x - level) / (np.abs(x) + abs(level)))
            side[never] = 1.0 if of.endswith(("wait_time", "takeover_time")) else np.nan
        unknown = (found["status"] > 0) | (
            never & (found["caveats"] & Caveat.HORIZON_NOT_REACHED > 0)
        )
        return np.where(unknown, np.nan, side)

    def follow(
        self, rows: Ints, steady: Floats, start: Floats, stop: Floats, sign: float = 1
    ) -> Ending:
        """With a `sign` of -1, back from `to`."""
        is_share = self._asked["paths"][0].endswith(SHARES_OF_BIRTHS)

        def equation(some: Ints, u: Floats) -> Equation:
            spec = self._at(rows[some], sign * u)
            if is_share:  # so that one equation serves all the way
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
                found = self.answer(np.tile(some, len(going)), np.repeat(rows[going], len(some)))
                sides[going, start : start + len(some)] = found.reshape(len(going), -1)
                differs = np.sign(sides[going, : start + len(some)]) != np.sign(sides[going, :1])
                first[going] = np.where(differs.any(axis=1), differs.argmax(axis=1), -1)
        return first, sides

    def _goes(self, rows: Ints, fold: Floats, margin: Floats) -> Booleans:
        """Whether the target takes over by the horizon, so far past a fold.

        The wait grows no faster than 1 / distance, so a quicker run from further out can tell.
        """
        goes = np.zeros(len(rows), bool)
        for widening, spare in ((_WIDER, 10 * _WIDER), (1.0, 1.0)):
            if len(some := np.flatnonzero(~goes)):
                spec = self._at(rows[some], fold[some] + widening * margin[some])
                time = self._solution.solve_others(spec, len(some), ("takeover_time",))
                goes[some] = time["takeover_time"] * spare <= spec["horizon"]
        return goes

    def by_the_fold(self, rows: Ints, stays: Floats, goes: Floats) -> Floats:
        """Where the state that holds the run at `stays` ends, if a run on each side agrees."""
        found, place = (
            self._solution.solve_others(self._at(rows, stays), len(rows), ("steady",)),
            np.nan * stays,
        )
        stable = ~np.isnan(found["steady"][:, 0])
        for sign in (1, -1):
            if len(some := np.flatnonzero(stable & (np.sign(goes - stays) == sign))):
                place[some] = self.follow(
                    rows[some], found["steady"][some], stays[some], goes[some], sign
                ).place
        if len(some := np.flatnonzero(~np.isnan(place))):
            margin = np.sign(goes - stays)[some] * 5 * _PRECISION * self._unit(place[some])
            agrees = self.answer(place[some] - margin, rows[some]) == -1
            agrees[agrees] = self._goes(rows[some[agrees]], place[some[agrees]], margin[agrees])
            place[some[~agrees]] = np.nan
        return place

    def by_runs(self, rows: Ints, low: Floats, high: Floats) -> Floats:
        from scipy.optimize.elementwise import find_root

        # The key is smallest at one end, unless it passes through 0.
        unit = np.minimum(self._unit(low), self._unit(high))
        unit = np.where(self.value(low) * self.value(high) > 0, unit, 1e-6)
        found = find_root(
            lambda x, rows, unit: self.answer(x * unit, rows.astype(int)),
            (low / unit, high / unit),
            args=(rows, unit),
            tolerances={"xatol": _PRECISION, "xrtol": 1e-15, "fatol": 0},
        )
        return np.where(
            found.success & np.isfinite(found.f_bracket).all(axis=0), found.x * unit, np.nan
        )


def _of_an_answer(solution: Solution, search: _Search, rows: Ints) -> tuple[Floats, Ints]:
    first, sides = search.scan(rows)
    spec, place, everyone = solution.spec, np.full(len(rows), np.nan), np.arange(len(rows))
    changed = (first > 0) & ~np.isnan(sides[everyone, first])
    low, high = search.grid[first - 1], search.grid[first]
    has_folds = (
        "horizon" in spec
        and not spec["forcing"]
        and solution.organism.state_size <= MAX_DENSE_GENOTYPES
    )
    if spec["threshold"]["of"] == "takeover" and has_folds and changed.any():
        stays, goes = np.where(sides[:, 0] < 0, [low, high], [high, low])[:, changed]
        place[changed] = search.by_the_fold(rows[changed], stays, goes)
    if (some := changed & np.isnan(place)).any():
        place[some] = search.by_runs(rows[some], low[some], high[some])
    return place, np.where(first < 0, Search.NONE_SEEN, Search.UNDECIDED)


@declares(
    threshold=Variable(
        "value of the key at which the answer first changes", NUMBER, only_with="threshold"
    ),
    threshold_status=Variable(
        "outcome of the search",
        NUMBER,
        flags=Search,
        only_with="threshold",
        if_failed=Search.UNDECIDED,
    ),
    bifurcation=Variable(
        "how the steady state stops being stable",
        NUMBER,
        flags=Bifurcation,
        only_with="bifurcation",
        if_failed=0,
    ),
)
def threshold(solution: Solution) -> Values:
    search, size, known = _Search(solution), solution.size, solution.trajectory.sound
    place, status, kind = (
        np.full(size, np.nan),
        np.full(size, Search.UNDECIDED),
        np.zeros(size, int),
    )
    if solution.spec["threshold"]["of"] != "stability":
        place[known], status[known] = _of_an_answer(solution, search, np.flatnonzero(known))
    elif len(rows := np.flatnonzero(known & solution.outlook.is_stable)):
        ends = np.zeros(len(rows)), np.ones(len(rows))
        place[rows], kind[rows], followed = search.follow(
            rows, solution.outlook.verdict.steady[rows], *ends
        )
        status[rows[followed]] = Search.NONE_SEEN
    status[~np.isnan(place)] = Search.FOUND
    return dict(zip(threshold.variables, (search.value(place), status, kind), strict=True))
