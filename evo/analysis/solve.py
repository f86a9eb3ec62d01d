"""Solves a block of points, and measures every variable on them."""

from collections.abc import Callable, Collection
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from evo.analysis.questions import audit
from evo.analysis.questions.horizon import Answered
from evo.analysis.solution import Solution
from evo.analysis.steady.newton import MAX_DENSE_GENOTYPES
from evo.analysis.summaries import SUMMARIES, VARIABLES, variables_of
from evo.analysis.summaries.course import measure_variables, measures
from evo.analysis.summaries.equilibria import room_for
from evo.analysis.variables import Caveat, Variable
from evo.engine.timeline import alike
from evo.life.cycle import life_cycle
from evo.model.arrays import Values
from evo.model.points import take
from evo.model.space import space_of
from evo.model.spec import Spec, every_setting

#: Just under the 32 MiB above which the C library gives each array fresh pages, at a high cost.
_BATCH_VALUES = 4_000_000
Progress = Callable[[int], None] | None


def batch_size(spec: Spec, keep: str) -> int:
    """As many points as keep each working array below 32 MB, in whole vectors where they fit."""
    count = space_of(spec).state_size
    outputs = 1 if keep == "summary" and "audit" not in spec else len(spec["times"])
    outputs = max(outputs, room_for(space_of(spec)) * ("equilibria" in spec["analysis"]))
    matrix = 4 * count if count <= MAX_DENSE_GENOTYPES else 0
    each = count * max(outputs, matrix, 8 * (1 + len(spec["schedule"])), len(spec.get("demes", ())))
    each = max(
        each, 4 * sum(rate.size for x in every_setting(spec) for rate in life_cycle(x).rates)
    )
    return int(max(min(16, 4 * _BATCH_VALUES // each), min(_BATCH_VALUES // each, 4096), 1))


def kept(spec: Spec, keep: str) -> dict[str, Variable]:
    """The variables that `solve` gives."""
    return audit.VARIABLES if "audit" in spec else variables_of(spec, keep)


def summarise(solution: Solution, only: Collection[str] | None = None) -> Values:
    """Every variable that the solution's `keep` asks for, or `only` some of them."""
    wanted = {
        name: v
        for name, v in kept(solution.spec, solution.keep).items()
        if not only or name in only
    }
    own = wanted.keys() & measure_variables(solution.spec)
    values: Values = {}
    caveats = np.zeros(solution.size, np.int64)
    for summary in SUMMARIES:
        if (wanted.keys() - own) & summary.variables.keys():
            values |= summary.measure(solution)
            caveats |= values.pop("caveats", 0)
    if own:
        values |= measures(solution)
    values["caveats"] = caveats | Caveat.HORIZON_NOT_REACHED * solution.cut_short
    failed = ~solution.trajectory.sound
    for name, variable in wanted.items():
        values[name] = np.asarray(values[name], variable.dtype)
        if values[name].ndim > 1 + len(variable.dims):
            dims = enumerate(VARIABLES[name].dims, start=1)
            values[name] = values[name].squeeze(tuple(n for n, x in dims if x not in variable.dims))
        if variable.if_failed is not None:
            values[name][failed] = variable.if_failed
    return {name: values[name] for name in wanted}


def _batches(
    spec: Spec, size: int, keep: str, work: Callable[[Spec, int], Values], progress: Progress = None
) -> Values:
    """What `work` gives for the whole block, done on batches of points that are alike."""
    results: Values = {}
    step = batch_size(spec, keep)
    for group in alike(spec, size):
        for points in np.split(group, range(step, len(group), step)):
            for name, array in work(take(spec, points), len(points)).items():
                if name not in results:
                    results[name] = np.empty((size, *array.shape[1:]), array.dtype)
                results[name][points] = array
            if progress:
                progress(len(points))
    return results


def _solve_for(spec: Spec, size: int, names: Collection[str], answered: Answered) -> Values:
    """A few summaries, with no more work than they need, and `Solution.answered`.

    Two more can be named: `steady`, the stable state or NaN; and `long_run`, as in `Forecast`.
    """
    currents = any(word in name for name in names for word in ("peak", "entropy_production"))
    lean: Spec = {**spec, "analysis": {**spec["analysis"], "entropy_production": currents}}

    def work(some: Spec, count: int) -> Values:
        solution = Solution(some, count, "summary").finish(answered)
        found = summarise(solution, names) | {"answered": solution.answered}
        if "steady" in names:
            forecast = solution.forecast
            found["steady"] = np.where(forecast.is_stable[:, None], forecast.verdict.steady, np.nan)
        if "long_run" in names:
            found["long_run"] = solution.forecast.long_run
        return found

    return _batches(lean, size, "summary", work)


@cache
def _thread_pools(with_scipy: bool) -> Any:
    if with_scipy:  # SciPy brings a BLAS of its own, which must be loaded to be limited
        import scipy.sparse.linalg  # noqa: F401
    return ThreadpoolController()


def solve(spec: Spec, size: int, keep: str, progress: Progress = None) -> Values:
    """Every variable that `keep` asks for, with the points on the first axis.

    A point that cannot be solved has `status` FAILED and NaN values. A point's numbers depend
    neither on the other points nor on `keep`. `progress(k)` is called as k more are done.
    """

    def work(some: Spec, count: int) -> Values:
        if "audit" in spec:
            return audit.audit(some, count)
        return summarise(Solution(some, count, keep, _solve_for).finish())

    large = space_of(spec).state_size > MAX_DENSE_GENOTYPES
    # Threaded BLAS rounds differently on different core counts.
    with _thread_pools(large).limit(limits=1), np.errstate(all="ignore"):
        return _batches(spec, size, keep, work, progress)
