"""Sobol's sensitivity indices, from the results of a `saltelli` sample."""

import numpy as np

from evo.analysis.accuracy import resolution
from evo.model.arrays import Floats

INDICES = [f"{index}{end}" for index in ("first_order", "total") for end in ("", "_low", "_high")]
_RESAMPLES, _VALUES_AT_ONCE = 200, 2**22


def _estimates(runs: Floats) -> Floats:
    """(2, m, d): the first-order and total indices of m sets of runs (m, n, d + 2)."""
    from scipy import stats

    parts = {
        "f_A": runs[..., 0].copy(),
        "f_B": runs[..., 1].copy(),
        "f_AB": np.moveaxis(runs[..., 2:], 2, 0).copy(),
    }
    found = stats.sobol_indices(func=parts, n=runs.shape[1])
    return np.reshape([found.first_order, found.total_order], (2, len(runs), -1))


def _with_intervals(runs: Floats) -> Floats:
    """(6, d), for runs (n, d + 2). The 95% intervals are from resampling the n groups."""
    random, step = np.random.RandomState(0), max(min(_VALUES_AT_ONCE // runs.size, _RESAMPLES), 2)
    draws = (random.randint(len(runs), size=(step, len(runs))) for _ in range(0, _RESAMPLES, step))
    low, high = np.quantile(
        np.hstack([_estimates(runs[rows]) for rows in draws]), [0.025, 0.975], axis=1
    )
    # SciPy cannot take a single result of a single key, so it is given the result twice.
    return np.stack([_estimates(np.stack([runs, runs]))[:, 0], low, high], axis=1).reshape(
        len(INDICES), -1
    )


def sobol_indices(name: str, values: Floats, keys: int, error: float) -> dict[str, Floats]:
    """(..., d) each, from the values (..., n (d + 2)) of one summary.

    They are NaN where it has a NaN, or varies by no more than the solver's `error` explains.
    """
    found = np.full((len(INDICES), *values.shape[:-1], keys), np.nan)
    for at in np.ndindex(values.shape[:-1]):
        if np.isfinite(own := values[at]).all() and np.ptp(own) > resolution(name, own, error):
            found[:, *at] = _with_intervals(
                ((own - own.mean()) / np.ptp(own)).reshape(-1, keys + 2)
            )
    return dict(zip(INDICES, found, strict=True))
