"""A point's numbers depend on the point alone."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from evo.analysis.entropy import entropy_production
from evo.analysis.solution import Solution
from evo.analysis.solve import solve, summarise
from evo.analysis.summaries import VARIABLES
from evo.analysis.variables import KEEP, Caveat
from evo.engine.fingerprint import PACKAGE
from evo.engine.steppers import batching
from evo.model.points import point, take
from tests.engine.specs import figure_3, genotypes

SIZE = 37


def mixed_block(kind):
    """Stiff, failing, settled and unsettled points side by side."""
    random = np.random.default_rng(0)
    v, b = 10 ** random.uniform(-12, -2, SIZE), random.uniform(0, 0.2, SIZE)
    r = random.choice([0.0, 0.02, 1.0, 500.0, 1e300], SIZE)
    events = {
        "schedule": [
            {"at": random.uniform(0, 500, SIZE), "settings": {"recombination": {"rate": 0.3}}}
        ],
        "migration": {
            "source": genotypes({"A2-A1/A2-A1": 1.0}),
            "rate": 0.0,
            "pulses": [{"at": random.uniform(0, 500, SIZE), "fraction": 0.3}],
        },
    }
    two_loci = {"alleles": [3, 2], "initial": genotypes({"A1-A1/A1-A1": 1.0})}
    forcing = {"viability.b": {"amplitude": random.choice([0.0, 0.05], SIZE), "period": 30.0}}
    drift = {"size": 30, "seed": 1, "replicate": np.arange(SIZE)}
    return {
        "plain": figure_3(v, r, b),
        "events": figure_3(
            v, r, b, population={"initial": 5.0, "crowding": 0.1}, **events | two_loci
        ),
        "two_loci": figure_3(v, r.clip(0, 2), b, **events | two_loci | {"alleles": [4, 2]}),
        "forced": figure_3(v, r.clip(0, 1), b, forcing=forcing),
        "generations": figure_3(v, 1 + b, b, dynamics="discrete", **events | two_loci),
        "moran": figure_3(v, 0.1, b, drift=drift),
        "wright_fisher": figure_3(v, 1 + b, b, dynamics="discrete", drift=drift),
    }[kind]


def assert_identical(found, whole, rows):
    for name, values in found.items():
        np.testing.assert_array_equal(values, whole[name][rows], err_msg=name)


@pytest.mark.parametrize(
    "kind", ["plain", "two_loci", "events", "forced", "generations", "moran", "wright_fisher"]
)
def test_neither_lane_nor_batch_nor_keep_changes_a_bit(kind):
    spec = mixed_block(kind)
    whole = solve(spec, SIZE, "genotypes")
    assert (whole["status"] == 0).sum() > SIZE / 2
    shuffled = np.random.default_rng(1).permutation(SIZE)[:20]
    assert_identical(solve(take(spec, shuffled), 20, "summary"), whole, shuffled)
    for row in range(0, SIZE, 5):
        assert_identical(solve(point(spec, row), 1, "genotypes"), whole, [row])


def test_events_at_the_ends_of_a_run_and_at_one_instant():
    migration = {"source": genotypes({"A1/A2": 1.0}), "rate": 0.0}
    at, late = np.array([0.0, 10.0, 10.5]), migration | {"source": genotypes({"A5/A5": 1.0})}
    pulses = [{"at": at, "fraction": 0.6}]
    spec = figure_3(v=0.0, end=10.0, migration=migration | {"pulses": pulses})
    spec["schedule"] = [{"at": at, "settings": {"migration": late | {"pulses": pulses}}}]
    found = solve(spec, 3, "series")
    np.testing.assert_array_equal(found["takeover_time"], [0, 10, np.nan])
    np.testing.assert_allclose(found["target_frequency"][0, 0], 0.6)
    np.testing.assert_allclose(found["target_frequency"][1:], [[0, 0, 0, 0, 0.6], [0] * 5])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plain", "two_loci", "events", "generations"])
def test_the_vectors_width_changes_no_bit(kind, monkeypatch):
    spec = mixed_block(kind)
    wide = solve(spec, SIZE, "genotypes")
    monkeypatch.setattr(batching, "LANES", 1)
    assert_identical(solve(spec, SIZE, "genotypes"), wide, slice(None))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plain", "forced"])
def test_a_processor_without_avx512_gives_the_same_bits(kind):
    features = np._core._multiarray_umath.__cpu_features__
    if not features.get("AVX512F"):
        pytest.skip("this processor has no AVX-512 to compare with")
    spec = take(mixed_block(kind), slice(8))
    program = (
        "import pickle, sys; from evo.analysis.solve import solve; "
        "pickle.dump(solve(pickle.load(sys.stdin.buffer), 8, 'series'), sys.stdout.buffer)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program],
        input=pickle.dumps(spec),
        env=os.environ | {"NUMBA_CPU_NAME": "haswell"},
        cwd=PACKAGE.parent,
        stdout=subprocess.PIPE,
        check=True,
    )
    assert_identical(pickle.loads(done.stdout), solve(spec, 8, "series"), slice(None))


@pytest.mark.parametrize("keep", ["summary", "series", "genotypes"])
def test_the_variables_are_those_listed(keep):
    listed = [
        name
        for name, variable in VARIABLES.items()
        if variable.only_with in (None, "listed") and variable.keep in KEEP[: KEEP.index(keep) + 1]
    ]
    assert list(solve(figure_3(), 1, keep)) == listed


def test_entropy_production_skipped_for_its_cost_is_nan_and_flagged(monkeypatch):
    monkeypatch.setattr(entropy_production, "AFFORDABLE_LOGARITHMS", 4)
    found = solve(figure_3(), 1, "series")
    assert found["caveats"][0] == Caveat.ENTROPY_PRODUCTION_SKIPPED
    assert np.isnan(found["entropy_production"]).all()
    assert np.isnan(found["peak_time"][0])
    assert found["wait_time"][0] == pytest.approx(70.78386105)


def test_a_population_beyond_the_largest_float_is_flagged():
    spec = figure_3(r=np.array([1.0, 5.0]), population={"initial": 1.0, "crowding": 0.0})
    found = solve(spec, 2, "series")
    assert np.isinf(found["population"][:, -1]).tolist() == [False, True]
    assert (found["caveats"] & Caveat.POPULATION_OVERFLOW.value > 0).tolist() == [False, True]


def test_the_results_say_what_the_default_target_was():
    found = solve(figure_3(b=np.array([-0.1, 0.0, 0.1])), 3, "genotypes")
    assert found["target_s"].tolist() == [-1, 0, 1]
    assert found["target_count"].tolist() == [1, 2, 1]
    assert np.flatnonzero(found["is_target"][1]).tolist() == [0, 14]


def test_the_slope_in_theory_is_the_measured_one_and_is_nan_where_it_does_not_apply():
    found = solve(figure_3(v=np.array([1e-10, 1e-12]), r=0.05, end=800.0), 2, "summary")
    measured = np.diff(found["wait_time"])[0] / np.log(100)
    assert found["wait_time_slope_theory"][0] == pytest.approx(measured, rel=1e-6)
    seeded = genotypes({"A1/A1": 0.9, "A1/A5": 0.1})
    for spec in (figure_3(r=0.3), figure_3(initial=seeded), figure_3(b=0.95), figure_3(v=0.0)):
        assert np.isnan(solve(spec, 1, "summary")["wait_time_slope_theory"][0])


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_a_solution_can_be_advanced_in_parts_and_past_its_end(dynamics):
    later = {"at": 700.0, "settings": {"mutation": {"kind": "uniform", "rate": 1e-3}}}
    pulses = [{"at": 100.0, "fraction": 1e-12}, {"at": 500.0, "fraction": 0.01}]
    migration = {"source": genotypes({"A5/A5": 1.0}), "rate": 0.0, "pulses": pulses}
    r = 1.0 if dynamics == "discrete" else 0.19
    spec = figure_3(1e-12, r, dynamics=dynamics, schedule=[later], migration=migration)
    solution = Solution(spec, 1, "genotypes")
    for until in (30.0, 100.0, 250.0, 3000.0):
        solution.advance(until)
    found = summarise(solution)
    short, long = solve(spec, 1, "genotypes"), solve(spec | {"times": [3000.0]}, 1, "summary")
    np.testing.assert_allclose(found["frequency"], short["frequency"], rtol=1e-6)
    assert np.isnan(short["takeover_time"][0]) and found["stability"] == long["stability"] == 0
    for name in ("takeover_time", "peak_time", "leading_eigenvalue"):
        assert found[name] == pytest.approx(long[name], nan_ok=True)
