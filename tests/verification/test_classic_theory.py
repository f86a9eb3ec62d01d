"""Results from the textbooks, which hold exactly in this model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import evo
from evo import theory
from tests.verification.tolerances import assert_agrees, stability


def table(*viabilities):
    return {"values": dict(zip(("A1/A1", "A1/A2", "A2/A2"), viabilities, strict=True))}


@pytest.mark.parametrize("r", [0.1, 1, 1000])
def test_mating_approaches_hardy_weinberg_at_rate_r(r):
    start = {"A1/A1": 0.5, "A2/A3": 0.2, "A3/A3": 0.3}
    keys = {"alleles": 3, "initial": start, "reproduction": {"rate": r}, "time": {"end": 30 / r}}
    run = evo.simulate(keys)
    x, y, z = 0.5, 0.1, 0.4
    limit = np.array([x * x, 2 * x * y, 2 * x * z, y * y, 2 * y * z, z * z])
    excess = np.array([0.5, 0, 0, 0, 0.2, 0.3]) - limit
    assert_agrees(run, {"frequency": limit + np.outer(np.exp(-r * run.time), excess)})
    p = theory.ordered(run.frequency)
    assert_allclose(p[-1], theory.hardy_weinberg(p[0]), atol=1e-7)


@pytest.mark.parametrize("c", [0.01, 0.3, 1])
def test_linkage_disequilibrium_decays_by_one_minus_c_a_generation(c):
    keys = {"loci": 2, "recombination": {"rate": c}, "time": {"end": 20, "points": 21}}
    start = {"hardy_weinberg": {"A1": 0.3, "A2": 0.7}}
    run = evo.simulate(keys | {"dynamics": "discrete", "initial": start})
    assert_allclose(run.linkage_disequilibrium[:, 0], 0.21 * (1 - c) ** np.arange(21), atol=1e-14)


@pytest.mark.parametrize("c", [0.01, 0.3, 1])
def test_linkage_disequilibrium_decays_at_rate_r_c_in_continuous_time(c):
    """From Hardy-Weinberg, alleles on different haplotypes stay independent, so D' = -r c D."""
    keys = {"loci": 2, "recombination": {"rate": c}, "reproduction": {"rate": 2}}
    start = {"hardy_weinberg": {"A1": 0.3, "A2": 0.7}}
    run = evo.simulate(keys | {"initial": start, "time": {"end": 20}})
    assert_allclose(run.linkage_disequilibrium[:, 0], 0.21 * np.exp(-2 * c * run.time), atol=1e-7)


def test_pure_selection_is_exponential_reweighting():
    start, viability = np.array([0.9, 0.1, 1e-40]), np.array([0.5, 0.2, 0.9])
    weights = dict(zip(("A1/A1", "A1/A2", "A2/A2"), start, strict=True))
    keys = {"viability": table(*viability), "initial": weights, "reproduction": {"rate": 0}}
    run = evo.simulate(keys | {"time": {"end": 300}})
    exact = start * np.exp(np.outer(run.time, viability))
    takeover = np.log(0.9 / 1e-40) / 0.4
    assert_agrees(
        run,
        {
            "frequency": exact / exact.sum(axis=1, keepdims=True),
            "takeover_time": takeover,
            "wait_time": takeover - np.log(9) / 0.4,
            "leading_eigenvalue": -0.4,
        },
    )


def balance(h, dynamics, r=1, v=1e-8, s=0.02):
    keys = {
        "viability": {"s": -s, "h": h},
        "mutation": {"rates": [[0, v], [0, 0]]},
        "reproduction": {"rate": r},
        "dynamics": dynamics,
        "initial": {"A1/A1": 1},
        "time": {"times": [5e3 if h else 2e6]},
    }
    return evo.simulate(keys).isel(time=0)


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_mutation_selection_balance(dynamics):
    """Haldane: q = v/(hs) at a load of 2v, and for a recessive allele a load of v."""
    partial, recessive = balance(0.25, dynamics), balance(0, dynamics)
    assert_allclose(partial.allele_frequency[0, 1], 1e-8 / (0.25 * 0.02), rtol=1e-4)
    assert_allclose(1 - partial.mean_viability, 2e-8, rtol=1e-4)
    assert_allclose(1 - recessive.mean_viability, 1e-8, rtol=2e-3)
    if dynamics == "discrete":
        assert_allclose(recessive.allele_frequency[0, 1], np.sqrt(1e-8 / 0.02), rtol=2e-3)


def test_the_overdominant_equilibrium_in_generations():
    """With viabilities 1 - s, 1 and 1 - t, A1 settles at t/(s + t)."""
    s, t = 0.1, 0.3
    keys = {"viability": table(1 - s, 1, 1 - t), "dynamics": "discrete", "time": {"times": [600]}}
    run = evo.simulate(keys)
    assert_allclose(run.allele_frequency[0, 0, 0], t / (s + t), atol=1e-12)
    multiplier = (s + t - 2 * s * t) / (s + t - s * t)
    assert_agrees(run, {"leading_eigenvalue": np.log(multiplier), "stability": "stable"})


@pytest.mark.parametrize("r", [0.5, 5, 1000])
def test_the_overdominant_equilibrium_in_continuous_time(r):
    """Hardy-Weinberg among the newborn, whose fitness is their lifetime 1/(r + g - gbar)."""
    death = np.array([0.1, 0, 0.3])
    keys = {"viability": table(*1 - death), "reproduction": {"rate": r}, "time": {"times": [600]}}
    run = evo.simulate(keys)
    mean = 0.0
    for _ in range(200):
        lifetime = 1 / (r + death - mean)
        s, t = lifetime[1] - lifetime[[0, 2]]
        x = t / (s + t)
        frequency = np.array([x * x, 2 * x * (1 - x), (1 - x) ** 2]) * lifetime
        frequency /= frequency.sum()
        mean = frequency @ death
    assert_agrees(run.isel(time=0), {"frequency": frequency, "stability": "stable"})
    assert x == pytest.approx(0.75, abs=0.05 / r)


@pytest.mark.parametrize(("r", "crowding"), [(0.5, 1e-3), (0.1, 1e-3), (0.5, 0)])
def test_logistic_growth_and_extinction(r, crowding):
    keys = {"viability": {"c": 0.8}, "reproduction": {"rate": r}, "time": {"end": 200}}
    run = evo.simulate(keys | {"population": {"initial": 10, "crowding": crowding}})
    growth, t = r - 0.2, run.time.values
    exact = 10 * np.exp(growth * t) / (1 + 10 * crowding * np.expm1(growth * t) / growth)
    assert_allclose(run.population, exact, rtol=1e-5)
    if crowding:
        assert_allclose(run.population[-1], theory.steady_population(r, 0.2, crowding), 1e-6, 1e-7)


def test_generations_tend_to_the_continuous_equation_under_weak_selection():
    def difference(s):
        keys = {
            "loci": 2,
            "viability": {"s": s, "h": 0.3},
            "mutation": {"rate": s / 100},
            "recombination": {"rate": 0.2},
            "initial": {"hardy_weinberg": {"A1": 0.9, "A2": 0.1}},
            "time": {"end": 20 / s, "points": 11},
        }
        runs = evo.sweep(keys | {"grid": {"dynamics": ["continuous", "discrete"]}})
        return float(abs(runs.frequency.diff("dynamics")).max())

    differences = np.array([difference(s) for s in (1e-2, 1e-3, 1e-4)])
    assert_allclose(differences[:-1] / differences[1:], 10, rtol=0.1)  # first order in s


def test_the_moment_equation_is_the_slope_of_mean_s():
    keys = {"alleles": 5, "viability": {"a": 0.8, "b": 0.1}, "reproduction": {"rate": 0.3}}
    run = evo.simulate(keys | {"time": {"end": 10, "points": 2001}})
    rate = theory.moment_rate(theory.ordered(run.frequency), theory.allele_values(5), 0.8, 0.1)
    assert_allclose(np.gradient(run.mean_s, run.time, edge_order=2), rate, atol=1e-6)


@pytest.mark.parametrize("r", [0.01, 0.1, 0.21])
def test_the_wait_time_grows_as_two_over_gap_less_r(r):
    keys = {"alleles": 5, "viability": {"a": 0.9, "b": 0.1}, "reproduction": {"rate": r}}
    keys |= {"initial": {"A1/A1": 1}, "time": {"times": [3000]}, "keep": "summary"}
    runs = evo.sweep(keys | {"grid": {"mutation.rate": [1e-20, 1e-30]}})
    slope = np.diff(runs.wait_time) / np.log(1e10)
    assert_allclose(slope, theory.wait_time_slope(0.2, r), rtol=1e-5)
    assert_allclose(runs.wait_time_theory, theory.critical_time(0.2, runs.mutation_rate))
    assert stability(runs.isel(mutation_rate=0)) == "stable"
