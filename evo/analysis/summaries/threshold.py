"""The value of a key at which an answer first changes."""

import numpy as np

from evo.analysis.questions import threshold_search
from evo.analysis.solution import Solution
from evo.analysis.steady.newton import MAX_DENSE_GENOTYPES
from evo.analysis.variables import NUMBER, Bifurcation, Caveat, Search, Variable, declares
from evo.model.arrays import Floats, Ints, Values


def _of_an_answer(
    solution: Solution, along: threshold_search.Search, rows: Ints
) -> tuple[Floats, Ints, Ints]:
    """(n,) each: the place of the first change, or NaN; the status where there is none; caveats."""
    first, sides = along.scan(rows)
    spec, place, everyone = solution.spec, np.full(len(rows), np.nan), np.arange(len(rows))
    changed = (first > 0) & ~np.isnan(sides[everyone, first])
    low, high = along.grid[first - 1], along.grid[first]
    has_folds = (
        "horizon" in spec
        and not spec["forcing"]
        and solution.space.state_size <= MAX_DENSE_GENOTYPES
    )
    if spec["threshold"]["of"] == "takeover" and has_folds and changed.any():
        stays, goes = np.where(sides[:, 0] < 0, [low, high], [high, low])[:, changed]
        place[changed] = along.by_the_fold(rows[changed], stays, goes)
    rough = np.zeros(len(rows), bool)
    if (some := changed & np.isnan(place)).any():
        place[some], rough[some] = along.by_runs(rows[some], low[some], high[some])
    caveats = Caveat.THRESHOLD_ROUGH * rough
    return place, np.where(first < 0, Search.NONE_SEEN, Search.UNDECIDED), caveats


@declares(
    threshold=Variable("threshold: where the answer first changes", NUMBER, only_with="threshold"),
    threshold_status=Variable(
        "outcome of the search for a threshold",
        NUMBER,
        flags=Search,
        only_with="threshold",
        if_failed=Search.UNDECIDED,
    ),
    bifurcation=Variable(
        "kind of bifurcation: how the steady state stops being stable",
        NUMBER,
        flags=Bifurcation,
        only_with="bifurcation",
        if_failed=0,
    ),
)
def threshold(solution: Solution) -> Values:
    along, of = threshold_search.Search(solution), solution.spec["threshold"]["of"]
    known, place = solution.trajectory.sound, np.full(solution.size, np.nan)
    status = np.full(solution.size, Search.UNDECIDED)
    kind, caveats = np.zeros((2, solution.size), int)
    if of != "stability":
        rows = np.flatnonzero(known)
        place[rows], status[rows], caveats[rows] = _of_an_answer(solution, along, rows)
    elif len(rows := np.flatnonzero(known & solution.forecast.is_stable)):
        ends = np.zeros(len(rows)), np.ones(len(rows))
        place[rows], kind[rows], followed = along.follow(
            rows, solution.forecast.verdict.steady[rows], *ends
        )
        status[rows[followed]] = Search.NONE_SEEN
    rows = np.flatnonzero(~np.isnan(place))
    status[rows] = Search.FOUND
    if of == "takeover" and len(rows):
        trivial = along.is_where_the_start_passes_half(rows, place[rows])
        caveats[rows] |= Caveat.START_PASSES_HALF * trivial
    return {
        "threshold": along.value(place),
        "threshold_status": status,
        "bifurcation": kind,
        "caveats": caveats,
    }
