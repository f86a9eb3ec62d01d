"""Each JSON file in reference/ holds a literal SciPy solution of its study, at rtol 1e-12."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from ruamel.yaml import YAML

import evo
from tests.benchmarks.workload import LOOSE_RTOL
from tests.verification.tolerances import assert_agrees

FOLDER = Path(__file__).parent / "reference"
VALUES = {"study": "expected", "organisms": "organisms", "lifecycle": "lifecycle", "loci": "loci"}
EXPECTED = {study: json.loads((FOLDER / f"{x}.json").read_text()) for study, x in VALUES.items()}
SWEEPS = {x: YAML(typ="safe", pure=True).load(FOLDER / f"{x}.yaml")["sweeps"] for x in VALUES}
#: The sweeps of `loci` that take many seconds each.
LARGE = ("error_threshold", "kondrashov", "crow_kimura", "sweeps", "unrecombined", "deep_valley")


def is_large(study, name):
    return study == "loci" and name in LARGE


def sizes_of(demes):
    return xr.DataArray([deme["size"] for deme in demes.values()], dims="deme")


def assert_meets_the_reference(dataset, study, name):
    expected, keys = EXPECTED[study][name], SWEEPS[study][name]
    assert set(expected) <= {"summary", "series", "final_frequency", "final_by_sex", "final_counts"}
    if counts := expected.get("final_counts"):
        found = dataset["count_frequency"].isel(time=-1)
        np.testing.assert_allclose(found, counts, rtol=1e-6, atol=1e-260)
    measures = keys.get("analysis", {}).get("measures", ())
    assert_agrees(dataset, expected.get("summary", {}) | expected.get("series", {}), measures)
    for sex, final in expected.get("final_by_sex", {}).items():
        found = dataset["frequency"].isel(time=-1)
        if "deme" in found.dims:
            found = found.weighted(sizes_of(keys["demes"])).mean("deme")
        found = (found if sex == "all" else found.sel(sex=sex)).dropna("genotype")
        by_label = dict(zip(found["genotype"].values, found.values, strict=True))
        assert by_label == pytest.approx(final, rel=1e-6, abs=1e-12)
    if final := expected.get("final_frequency"):
        assert dataset["genotype"].values.tolist() == list(final)
        assert_agrees(dataset.isel(time=-1), {"frequency": np.transpose(list(final.values()))})


@pytest.mark.parametrize(
    ("study", "name"),
    [
        pytest.param(study, name, marks=[pytest.mark.slow] * is_large(study, name))
        for study, names in EXPECTED.items()
        for name in names
    ],
)
def test_simulate(study, name):
    assert_meets_the_reference(evo.simulate(SWEEPS[study][name]), study, name)


@pytest.mark.parametrize("name", EXPECTED["study"])
def test_at_the_loosest_tolerance_that_is_benchmarked(name):
    keys = {**SWEEPS["study"][name], "solver": {"rtol": LOOSE_RTOL}}
    assert_meets_the_reference(evo.simulate(keys), "study", name)


@pytest.mark.slow
@pytest.mark.parametrize("study", VALUES)
def test_the_workflow_gives_the_same_numbers(project, study):
    """The large sweeps take no other way through the workflow, so they are solved only above."""
    sweeps = {name: SWEEPS[study][name] for name in EXPECTED[study] if not is_large(study, name)}
    project.write(**sweeps)
    project.collect(*sweeps)
    for name, keys in sweeps.items():
        with evo.open_results(project.results, name) as stored:
            assert_meets_the_reference(stored, study, name)
            assert stored.equals(evo.simulate(keys))
