"""Each JSON file in reference/ holds a literal SciPy solution of its study, at rtol 1e-12."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from ruamel.yaml import YAML

import evo
from tests.benchmarks.workload import LOOSE_RTOL
from tests.verification.tolerances import assert_agrees

FOLDER = Path(__file__).parent / "reference"
STUDIES = {"study": "expected", "organisms": "organisms", "lifecycle": "lifecycle"}
STUDIES["loci"] = "loci"
EXPECTED, SWEEPS, NAMES = {}, {}, {}
for study, values in STUDIES.items():
    NAMES[study] = json.loads((FOLDER / f"{values}.json").read_text())
    EXPECTED |= NAMES[study]
    SWEEPS |= YAML(typ="safe", pure=True).load(FOLDER / f"{study}.yaml")["sweeps"]
LARGE = ("error_threshold", "kondrashov", "crow_kimura", "sweeps", "unrecombined")


def sizes_of(demes):
    return xr.DataArray([deme["size"] for deme in demes.values()], dims="deme")


def assert_meets_the_reference(dataset, name):
    expected = EXPECTED[name]
    assert set(expected) <= {"summary", "series", "final_frequency", "final_by_sex", "final_counts"}
    if counts := expected.get("final_counts"):
        found = dataset["count_frequency"].isel(time=-1)
        np.testing.assert_allclose(found, counts, rtol=1e-6, atol=1e-260)
    measures = SWEEPS[name].get("analysis", {}).get("measures", ())
    assert_agrees(dataset, expected.get("summary", {}) | expected.get("series", {}), measures)
    for sex, final in expected.get("final_by_sex", {}).items():
        found = dataset["frequency"].isel(time=-1)
        if "deme" in found.dims:
            found = found.weighted(sizes_of(SWEEPS[name]["demes"])).mean("deme")
        found = (found if sex == "all" else found.sel(sex=sex)).dropna("genotype")
        by_label = dict(zip(found["genotype"].values, found.values, strict=True))
        assert by_label == pytest.approx(final, rel=1e-6, abs=1e-12)
    if final := expected.get("final_frequency"):
        assert dataset["genotype"].values.tolist() == list(final)
        assert_agrees(dataset.isel(time=-1), {"frequency": np.transpose(list(final.values()))})


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x in LARGE)) for x in EXPECTED]
)
def test_simulate(name):
    assert_meets_the_reference(evo.simulate(SWEEPS[name]), name)


@pytest.mark.parametrize("name", NAMES["study"])
def test_at_the_loosest_tolerance_that_is_benchmarked(name):
    keys = {**SWEEPS[name], "solver": {"rtol": LOOSE_RTOL}}
    assert_meets_the_reference(evo.simulate(keys), name)


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_the_workflow_gives_the_same_numbers(project, study):
    shutil.copy(FOLDER / f"{study}.yaml", project.folder / "study.yaml")
    project.collect(*NAMES[study])
    for name in NAMES[study]:
        with evo.open_results(project.results, name) as stored:
            assert_meets_the_reference(stored, name)
            assert stored.equals(evo.simulate(SWEEPS[name]))
