"""Schedules, forcing and gene flow against exact solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import evo
from tests.verification.tolerances import assert_agrees, stability

CLONAL = {"reproduction": {"rate": 0}}
FIG3 = {
    "alleles": 5,
    "viability": {"a": 0.9, "b": 0.1},
    "reproduction": {"rate": 0.01},
    "initial": {"A1/A1": 1},
}


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_a_schedule_equals_two_runs_chained_by_hand(dynamics):
    keys = {"loci": 2, "dynamics": dynamics, "recombination": {"rate": 0.1}}
    early = keys | {"viability": {"b": 0.2, "c": 0.6}, "mutation": {"rate": 1e-3}}
    changes = {"viability": {"kind": "multiplicative", "s": -0.2}, "mutation": {"rate": 1e-5}}
    schedule = [{"at": 50, "set": changes}]
    whole = evo.simulate(early | {"schedule": schedule, "time": {"times": [50, 60, 120]}})
    halfway = evo.simulate(early | {"time": {"times": [50]}}).frequency[0].to_series().to_dict()
    rest = evo.simulate(keys | changes | {"initial": halfway, "time": {"times": [0, 10, 70]}})
    names = ("frequency", "mean_viability", "entropy_production", "target_frequency")
    assert_agrees(whole, {name: rest[name].values for name in names})


def test_a_change_far_shorter_than_a_step_is_not_missed():
    """Selection of 1e6 for 2e-6 multiplies the odds by e^2, long after the run has settled."""
    start, width = 4096, 2.0**-19
    schedule = [
        {"at": start, "set": {"viability.b": 2.0**19}},
        {"at": start + width, "set": {"viability.b": 0}},
    ]
    keys = {"initial": {"A1/A1": 0.5, "A2/A2": 0.5}, "schedule": schedule}
    run = evo.simulate(CLONAL | keys | {"time": {"times": [4000, 10000]}})
    assert_agrees(run.sel(genotype="A2/A2"), {"frequency": [0.5, expit(2)]})


def test_a_pulse_after_a_long_rest_is_the_crossing():
    migration = {"source": {"AN/AN": 1}, "pulses": [{"at": 5000, "fraction": 0.2}]}
    keys = CLONAL | {"migration": migration, "time": {"times": [4999, 5000, 5010]}}
    run = evo.simulate(FIG3 | keys)
    later = expit(np.log(0.25) + 0.2 * 10)
    expected = {"wait_time": 5000, "takeover_time": 5000 + np.log(4) / 0.2}
    assert_agrees(run, expected | {"target_frequency": [0, 0.2, later]})


def test_forced_selection_follows_its_integral_and_has_the_forcing_period():
    keys = {"initial": {"A1/A1": 0.7, "A2/A2": 0.3}, "time": {"end": 400}}
    run = evo.simulate(
        CLONAL | keys | {"forcing": {"viability.b": {"amplitude": 0.2, "period": 37}}}
    )
    integral = 0.2 * 37 / (2 * np.pi) * (1 - np.cos(2 * np.pi * run.time / 37))
    expected = {"frequency": expit(np.log(3 / 7) + 2 * integral), "period": 37}
    assert_agrees(run.sel(genotype="A2/A2"), expected | {"stability": "oscillating"})


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_a_forced_run_that_repeats_is_oscillating(dynamics):
    keys = {"viability": {"b": 0.01, "c": 0.6}, "mutation": {"rate": 0.02}, "dynamics": dynamics}
    keys |= {"forcing": {"viability.b": {"amplitude": 0.2}}, "time": {"end": 1000, "points": 3}}
    runs = evo.sweep(keys | {"grid": {"forcing.viability.b.period": [8, 40, 5000]}})
    assert_agrees(runs, {"period": [8, 40, None]})
    assert stability(runs.isel(forcing_viability_b_period=2)) == "unsettled"


def test_neutral_migration_is_exponential():
    migration = {"source": {"A1/A2": 0.4, "A2/A2": 0.6}, "rate": 0.03}
    keys = {"initial": {"A1/A1": 1}, "migration": migration, "time": {"end": 1000}}
    runs = evo.sweep(keys | {"grid": {"reproduction.rate": [0, 1]}})
    left = np.exp(-0.03 * runs.time.values)
    exact = np.outer(left, [1, 0, 0]) + np.outer(1 - left, [0, 0.4, 0.6])
    assert_agrees(runs.sel(reproduction_rate=0), {"frequency": exact, "leading_eigenvalue": -0.03})
    assert_allclose(runs.allele_frequency[1, :, 0, 1], 0.8 * (1 - left), atol=1e-7)


def test_neutral_migration_in_generations_is_geometric():
    keys = {"initial": {"A1/A1": 1}, "migration": {"source": {"A2/A2": 1}, "rate": 0.06}}
    keys |= {"dynamics": "discrete", "reproduction": {"rate": 2}, "time": {"end": 50, "points": 11}}
    run = evo.simulate(keys)
    assert_allclose(run.allele_frequency[:, 0, 0], 0.97 ** (2 * run.time), atol=1e-13)


@pytest.mark.parametrize("m", [0.001, 0.05, 0.3])
def test_migration_selection_balance(m):
    """Migrants that die faster by s settle at m/s, or swamp the residents once m > s."""
    keys = {"viability": {"s": -0.1}, "initial": {"A1/A1": 1}, "time": {"times": [1000]}}
    run = evo.simulate(CLONAL | keys | {"migration": {"source": {"A2/A2": 1}, "rate": m}})
    share = min(m / 0.1, 1)
    assert_agrees(run, {"frequency": [[1 - share, 0, share]], "stability": "stable"})


def test_inflow_removes_the_dependence_of_the_wait_on_mutation():
    keys = {"migration": {"source": {"AN/AN": 1}}, "time": {"times": [1000]}, "keep": "summary"}
    grid = {"migration.rate": [0, 1e-3], "mutation.rate": [1e-10, 1e-30]}
    wait = evo.sweep(FIG3 | CLONAL | keys | {"grid": grid}).wait_time.values
    assert wait[0, 1] - wait[0, 0] == pytest.approx(2 / 0.2 * np.log(1e20), rel=1e-6)
    # dx/dt = (0.2 x + m) (1 - x), from 0 to 0.1
    assert_allclose(wait[1], np.log((0.02 + 1e-3) / (1e-3 * 0.9)) / 0.201, rtol=1e-6)
