import numpy as np
import pytest

from evo.report.data.axes import Axis
from evo.report.sections.slopes import fit_slopes, mutation_groups


def rate_axis(values):
    return Axis("mutation_rate", "mutation rate", np.array(values), key="mutation.rate")


def design(kind, **columns):
    made = tuple(
        Axis(n, n, np.array(v), kind=kind, key=n.replace("_", ".")) for n, v in columns.items()
    )
    return Axis(kind, kind, np.arange(made[0].size), kind=kind, columns=made)


def test_fits_equal_polyfit_whatever_the_order_of_axes_and_rates():
    rates = np.array([1e-4, 1e-2, 1e-8, 1e-6, 1e-3])
    axes = (Axis("b", "b", np.arange(3)), rate_axis(rates), Axis("r", "r", np.arange(2)))
    wait = np.random.default_rng(1).uniform(10, 100, (3, 5, 2))
    groups = mutation_groups(axes)
    fits = fit_slopes(groups, wait.ravel(), np.full(30, 7.0))
    assert list(groups.coordinates) == ["b", "r"]
    for n, (b, r) in enumerate(zip(*groups.coordinates.values(), strict=True)):
        x, y = np.log(1 / rates), wait[b, :, r]
        assert [fits["fitted_slope"][n], fits["intercept"][n]] == pytest.approx(np.polyfit(x, y, 1))
        assert fits["r_squared"][n] == pytest.approx(np.corrcoef(x, y)[0, 1] ** 2)
        assert fits["limit_slope"][n] == pytest.approx((y[2] - y[3]) / np.log(100))


def test_waits_of_zero_or_nan_and_a_rate_of_zero_are_left_out():
    groups = mutation_groups((rate_axis([0, 1e-8, 1e-6, 1e-4, 1e-2]),))
    wait = np.array([999, np.nan, 3 * np.log(1e6), 3 * np.log(1e4), 0])
    fits = fit_slopes(groups, wait, np.array([np.nan, 3, 3, 3, np.nan]))
    assert fits["points_fitted"] == [2]
    assert fits["fitted_slope"] == pytest.approx([3])
    assert fits["wait_time_slope_theory"] == [3]


@pytest.mark.parametrize("wait", [[np.nan, np.nan], [0.0, 0.0], [5.0, np.nan]])
def test_fewer_than_two_usable_rates_give_no_slope(wait):
    fits = fit_slopes(mutation_groups((rate_axis([1e-3, 1e-2]),)), np.array(wait), np.ones(2))
    assert np.isnan([fits["fitted_slope"], fits["limit_slope"]]).all()


def test_cases_are_fitted_only_among_rows_that_agree_on_all_else():
    rates, b = np.array([1e-2, 1e-3, 1e-4, 1e-5, 1e-6]), np.array([1, 2, 1, 2, 3])
    groups = mutation_groups((design("case", mutation_rate=rates, viability_b=b),))
    fits = fit_slopes(groups, b * np.log(1 / rates), np.ones(5))
    assert groups.coordinates["viability_b"].tolist() == [1, 2, 3]
    assert fits["fitted_slope"] == pytest.approx([1, 2, np.nan], nan_ok=True)


def test_a_sample_of_several_keys_has_no_groups():
    sample = design("sample", mutation_rate=[1e-2, 1e-3], viability_b=[0.1, 0.2])
    assert mutation_groups((sample,)) is None
