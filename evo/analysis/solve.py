"""Solves a block of points, and measures every variable on them."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from evo.analysis.solution import Solution
from evo.analysis.steady import MAX_DENSE_GENOTYPES
from evo.analysis.summaries import SUMMARIES, VARIABLES, variables_of
from evo.engine.timeline import alike
from evo.model.arrays import Values
from evo.model.organism import organism_of
from evo.model.points import take
from evo.model.spec import Spec

#: Just under the 32 MiB above which the C library gives each array fresh pages, at a high cost.
_BATCH_VALUES = 4_000_000


def batch_size(spec: Spec, keep: str) -> int:
    """As many points as keep each working array below 32 MB, in whole vectors where they fit."""
    count = organism_of(spec).state_size
    outputs = 1 if keep == "summary" else len(spec["times"])
    matrix = 4 * count if count <= MAX_DENSE_GENOTYPES else 0
    each = count * max(outputs, matrix, 8 * (1 + len(spec["schedule"])), len(spec.get("demes", ())))
    return int(max(min(16, 4 * _BATCH_VALUES // each), min(_BATCH_VALUES // each, 4096), 1))


def summarise(solution: Solution) -> Values:
    """Every variable that the solution's `keep` asks for."""
    wanted, values = variables_of(solution.spec, solution.keep), Values()
    caveats = np.zeros(solution.size, np.int64)
    for summary in SUMMARIES:
        if not wanted.keys().isdisjoint(summary.variables):
            values |= summary.measure(solution)
            caveats |= values.pop("caveats", 0)
    values["caveats"], failed = caveats, ~solution.trajectory.sound
    for name, variable in wanted.items():
        values[name] = np.asarray(values[name], variable.dtype)
        if values[name].ndim > 1 + len(variable.dims):
            values[name] = values[name].squeeze(1 + VARIABLES[name].dims.index("deme"))
        if variable.if_failed is not None:
            values[name][failed] = variable.if_failed
    return {name: values[name] for name in wanted}


@cache
def _thread_pools(with_scipy: bool) -> Any:
    if with_scipy:  # SciPy brings a BLAS of its own, which must be loaded to be limited
        import scipy.sparse.linalg  # noqa: F401
    return ThreadpoolController()


def solve(
    spec: Spec, size: int, keep: str, progress: Callable[[int], None] | None = None
) -> Values:
    """Every variable that `keep` asks for, with the points on the first axis.

    A point that cannot be solved has `status` FAILED and NaN values. A point's numbers depend
    neither on the other points nor on `keep`. `progress(k)` is called as k more are done.
    """
    results: Values = {}
    step = batch_size(spec, keep)
    large = organism_of(spec).state_size > MAX_DENSE_GENOTYPES
    # Threaded BLAS rounds differently on different core counts.
    with _thread_pools(large).limit(limits=1), np.errstate(all="ignore"):
        for group in alike(spec, size):
            for points in np.split(group, range(step, len(group), step)):
                solution = Solution(take(spec, points), len(points), keep).advance()
                for name, array in summarise(solution).items():
                    if name not in results:
                        results[name] = np.empty((size, *array.shape[1:]), array.dtype)
                    results[name][points] = array
                if progress:
                    progress(len(points))
    return results
