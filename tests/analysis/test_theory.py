"""The closed forms, against the paper's numbers and the equations that they solve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from evo import theory

RATES = [1e-2, 1e-3, 1e-4]


def test_the_critical_times_of_figure_3():
    assert np.rint(theory.critical_time(0.2, RATES)).tolist() == [23, 46, 69]
    assert_allclose(theory.critical_time_atanh(0.2, RATES), [14.4, 26.4, 38.0], atol=0.05)
    assert np.isnan(theory.critical_time([0.2, 0.2, -0.2], [0, 0.1, 1e-4])).all()


def test_the_atanh_form_keeps_its_digits_at_tiny_rates():
    k = np.hypot(0.1, RATES)
    direct = np.arctanh((0.1 - np.array(RATES)) / k) / k
    assert_allclose(theory.critical_time_atanh(0.2, RATES), direct, rtol=1e-12)
    assert theory.critical_time_atanh(0.2, 1e-30) == pytest.approx(np.log(0.2e30) / 0.2, rel=1e-14)


@pytest.mark.parametrize("v", [0, 1e-4, 0.3])
def test_the_tanh_solution_solves_its_equation(v):
    t = np.linspace(0, 80, 17)
    solved = solve_ivp(
        lambda _, s: 0.1 * (s**2 - 1) - 2 * v * s, (0, 80), [1], t_eval=t, rtol=1e-12, atol=1e-14
    )
    assert_allclose(theory.two_genotype_solution(t, 0.2, v), solved.y[0], atol=1e-8)


def test_timescale_slope_and_population():
    assert theory.selection_timescale(0.2) == 5
    assert_allclose(theory.wait_time_slope(0.2, [0.01, 0.2]), [10.526, np.nan], atol=1e-3)
    assert_allclose(theory.steady_population(0.5, [0.2, 0.7, np.nan], 1e-3), [300, 0, np.nan])


def test_the_moment_equation_is_the_covariance_of_s_with_viability():
    p = np.random.default_rng(0).random((3, 6, 6))
    p = (p + p.transpose(0, 2, 1)) / (2 * p.sum(axis=(1, 2), keepdims=True))
    s = theory.allele_values([3, 2])
    assert s.tolist() == [-1, 0, -0.5, 0.5, 0, 1]
    z = np.add.outer(s, s) / 2
    viability = 0.8 * z**2 - 0.3 * z
    change = (viability - (p * viability).sum(axis=(1, 2), keepdims=True)) * p
    assert_allclose(theory.moment_rate(p, s, 0.8, -0.3), change.sum(axis=2) @ s, rtol=1e-12)


def test_the_mean_field_is_exact_without_skew():
    rho, s = np.array([0, 0, 0.2, 0.6, 0.2]), theory.allele_values(5)
    exact = theory.moment_rate(np.outer(rho, rho), s, 0.8, 0.1)
    assert theory.mean_field_rate(0.5, 0.1, 0.8, 0.1) == pytest.approx(exact)


def test_hardy_weinberg_from_a_datasets_frequencies():
    p = theory.ordered([0.1, 0.4, 0.5])
    assert p.tolist() == [[0.1, 0.2], [0.2, 0.5]]
    assert_allclose(theory.hardy_weinberg(p), [[0.09, 0.21], [0.21, 0.49]])
    with pytest.raises(ValueError, match="not 4"):
        theory.ordered([0.25] * 4)


def test_the_map_between_generations_and_rates():
    generation = theory.to_discrete(death_rate=0.2, mutation_rate=1e-3, reproduction_rate=4)
    assert_allclose(generation, [0.95, 2.5e-4, 0.25])
    assert_allclose(theory.to_continuous(*generation), [0.2, 1e-3, 4])
