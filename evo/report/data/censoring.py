"""Statistics of repeated runs, some of which end before the event that is waited for."""

import numpy as np

from evo.model.arrays import Booleans, Floats, Ints

_Z_95 = 1.959963984540054


def wilson_interval(successes: Ints, trials: Ints) -> tuple[Floats, Floats]:
    """The 95% Wilson score interval of a proportion; NaN with no trials.

    (k + z^2/2 -+ z sqrt(k (n - k) / n + z^2/4)) / (n + z^2)
    """
    k, n = successes.astype(np.float64), np.where(trials > 0, trials, np.nan)
    centre = (k + _Z_95**2 / 2) / (n + _Z_95**2)
    half = _Z_95 * np.sqrt(k * (n - k) / n + _Z_95**2 / 4) / (n + _Z_95**2)
    exact = 0 * n  # the ends are exactly 0 and 1, and stay NaN with no trials
    return np.where(k == 0, exact, centre - half), np.where(k == n, exact + 1, centre + half)


def censored_quantiles(times: Floats, failed: Booleans, levels: tuple[float, ...]) -> list[Floats]:
    """For each level, the first time by which that share of a row's runs has had the event.

    `times` is (groups, runs). A NaN is a run that ended first: it counts, as later than any
    time. All runs end together, so this is the Kaplan-Meier estimate. It is NaN where too few
    runs had the event. A failed run tells nothing and does not count.
    """
    rising = np.sort(np.where(failed, np.nan, times), axis=1)
    runs = (~failed).sum(axis=1)
    ranks = [np.maximum(np.ceil(level * runs - 1e-9).astype(np.int64) - 1, 0) for level in levels]
    return [np.take_along_axis(rising, rank[:, None], axis=1)[:, 0] for rank in ranks]
