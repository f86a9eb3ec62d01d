"""What the solvers refuse to get wrong."""

import numpy as np
import pytest

from evo.analysis.solve import solve
from evo.analysis.variables import Caveat, Fate, Stability, Status
from evo.engine.records import Failure
from evo.engine.steppers import continuous
from evo.engine.trajectory import Trajectory
from tests.engine.specs import (
    figure_3,
    genotypes,
    selection_only,
    table,
)


def assert_failed(found, failure):
    assert (found["status"][0], found["failure"][0]) == (Status.FAILED, failure)
    assert found["stability"][0] == Stability.NOT_APPLICABLE
    assert all(np.isnan(values[0]).all() for values in found.values() if values.dtype == float)


def test_a_takeover_from_below_the_range_of_floats_fails():
    found = solve(figure_3(v=np.array([1e-200, 1e-100]), end=6000.0), 2, "genotypes")
    assert_failed(found, Failure.UNDERFLOW)
    assert found["status"][1] == Status.OK
    assert found["wait_time"][1] == pytest.approx(700.9654597 + 70 * np.log(10) * 2 / 0.19)


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_an_allele_that_must_come_back_from_underflow_fails(dynamics):
    spec = selection_only(rare=0.5, gap=0.5, end=9000.0, dynamics=dynamics) | {
        "reproduction": {"rate": 1.0},
        "viability": {"kind": "multiplicative", "s": -0.9, "h": 0.5},
    }
    turn = {"viability": {"kind": "multiplicative", "s": 0.9, "h": 0.5}}
    found = solve(
        spec | {"schedule": [{"at": np.array([2000.0, 500.0]), "settings": turn}]}, 2, "series"
    )
    assert_failed(found, Failure.UNDERFLOW)
    assert found["status"][1] == Status.OK
    assert found["final_mean_s"][1] == pytest.approx(1)


def test_underflow_and_regrowth_between_two_outputs_fails():
    forcing = {"viability.values.A1/A1": {"amplitude": np.array([4.0, 1.0]), "period": 1000.0}}
    found = solve(selection_only(0.5, 0.0, end=1000.0, points=2, forcing=forcing), 2, "summary")
    assert_failed(found, Failure.UNDERFLOW)
    assert found["final_mean_s"][1] == pytest.approx(0, abs=1e-5)


def test_underflow_that_cannot_matter_is_no_failure():
    spec = figure_3(v=1e-150, r=1.0, end=2000.0, alleles=[2], initial=genotypes({"A1/A1": 1.0}))
    found = solve(
        spec | {"viability": {"kind": "multiplicative", "s": 0.5, "h": 0.5}}, 1, "summary"
    )
    assert found["status"][0] == Status.OK
    assert found["final_mean_s"][0] == pytest.approx(1)


@pytest.mark.parametrize("r", [1e12, 1e300])
def test_rates_that_rounding_would_swamp_fail(r):
    assert_failed(solve(figure_3(r=r), 1, "genotypes"), Failure.ROUNDING)


def test_a_run_that_needs_too_many_steps_fails_before_it_takes_any():
    spec, seen = figure_3(forcing={"viability.b": {"amplitude": 0.1, "period": 1e-9}}), []
    assert (
        Trajectory(spec, 1, False).advance(watch=lambda *_: seen.append(1)).run.outcome[0]
        == Failure.STEP_LIMIT
    )
    assert not seen


def test_a_point_out_of_steps_fails_alone(monkeypatch):
    monkeypatch.setattr(continuous, "MAX_STEPS", 64)
    monkeypatch.setattr(continuous, "_OPENING_STEPS", 64)  # so that it never turns implicit
    found = solve(figure_3(r=np.array([5.0, 0.01])), 2, "series")
    assert_failed(found, Failure.STEP_LIMIT)
    assert found["wait_time"][1] == pytest.approx(70.78386105)


@pytest.mark.parametrize("drift", [None, {"size": 10, "seed": 0, "replicate": 0}])
def test_a_generation_without_survivors_is_a_result(drift):
    spec = figure_3(r=1.0, dynamics="discrete", drift=drift, viability=table({}, default=0.0))
    spec["analysis"] = spec["analysis"] | {"target": ["A5/A5"]}
    found = solve(spec, 1, "genotypes")
    assert (found["status"], found["fate"], found["caveats"]) == (
        Status.OK,
        Fate.NEVER,
        Caveat.EXTINCT,
    )
    for name in ("frequency", "mean_s", "entropy"):
        assert np.isfinite(found[name][0, 0]).all() and np.isnan(found[name][0, 1:]).all()
