import numpy as np
import pytest
from scipy import stats

from evo.report.data.censoring import censored_quantiles, wilson_interval


@pytest.mark.parametrize(("k", "n"), [(0, 1), (1, 1), (0, 20), (7, 20), (20, 20), (333, 1000)])
def test_wilson_interval_is_scipys(k, n):
    expected = stats.binomtest(k, n).proportion_ci(method="wilson")
    assert np.ravel(wilson_interval(np.array([k]), np.array([n]))) == pytest.approx(expected)


def test_no_trials_give_no_interval():
    assert np.isnan(wilson_interval(np.array([0]), np.array([0]))).all()


def test_quantiles_are_those_of_the_kaplan_meier_estimate():
    times = np.random.default_rng(2).exponential(100, 41)
    observed = np.where(times > 120, np.nan, times)
    cdf = stats.ecdf(stats.CensoredData.right_censored(np.minimum(times, 120), times > 120)).cdf
    levels = (0.1, 0.25, 0.5, 0.9)
    expected = [next(iter(cdf.quantiles[cdf.probabilities >= q]), np.nan) for q in levels]
    found = censored_quantiles(observed[None], np.zeros((1, 41), bool), levels)
    assert np.isnan(expected[-1])
    assert np.ravel(found) == pytest.approx(expected, nan_ok=True)


def test_a_failed_run_is_not_a_censored_one():
    times = np.tile([1.0, 2.0, 3.0, np.nan, np.nan, np.nan, np.nan], (3, 1))
    failed = np.array([[False] * 7, [False] * 3 + [True] * 4, [True] * 7])
    (median,) = censored_quantiles(times, failed, (0.5,))
    assert median == pytest.approx([np.nan, 2, np.nan], nan_ok=True)
