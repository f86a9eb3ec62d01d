import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evo

PAGE = Path(__file__).parents[1] / "docs/python.md"
POINT = {"viability": {"b": 0.1, "c": 0.5}, "time": {"end": 10, "points": 3}}


@pytest.mark.filterwarnings("ignore::evo.StudyWarning")
def test_the_examples_in_the_docs():
    failed, tried = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert tried > 10
    assert not failed


@pytest.mark.slow
def test_the_example_of_results_on_disk(project, monkeypatch):
    project.write(wait_time=POINT | {"grid": {"loci": [1, 2]}})
    project.collect("wait_time")
    monkeypatch.chdir(project.folder)
    names = {"evo": evo}
    exec(re.search(r"```python\n(with .*?)```", PAGE.read_text("utf-8"), re.S)[1], names)
    assert names["table"].index.tolist() == [1, 2]


def test_the_docs_list_every_closed_form():
    page = PAGE.read_text("utf-8")
    for name, function in inspect.getmembers(evo.theory, inspect.isfunction):
        if function.__module__ == evo.theory.__name__ and not name.startswith("_"):
            assert f"`{name}({', '.join(inspect.signature(function).parameters)})`" in page


def test_a_point_of_a_sweep_is_that_point_alone():
    cases = pd.DataFrame({"mutation.rate": [1e-3, 1e-5], "alleles": [3, 3]})
    runs = evo.sweep(POINT | {"cases": cases})
    alone = evo.simulate(POINT | {"mutation": {"rate": np.float64(1e-5)}, "alleles": np.int64(3)})
    assert runs.isel(case=1, drop=True).equals(alone)
    assert "frequency" in alone
    assert "mean_s" not in evo.simulate(POINT | {"keep": "summary"})


def test_warnings_come_once_and_point_at_the_caller():
    keys = POINT | {"initial": {"A1/A2": 2}, "grid": {"reproduction.rate": [1, 2, 1e300]}}
    with pytest.warns(evo.StudyWarning) as caught:
        runs = evo.sweep(keys)
    texts = [str(warning.message) for warning in caught]
    assert sum("weights sum to 2" in text for text in texts) == 1
    assert sum("1 of 3 points failed" in text for text in texts) == 1
    assert {warning.filename for warning in caught} == {__file__}
    assert runs.final_mean_s.isnull().values.tolist() == [False, False, True]


@pytest.mark.parametrize("given", ["study.yaml", {"sweeps": {"a": POINT}}])
def test_a_whole_study_is_not_a_sweep(given):
    with pytest.raises(evo.StudyError, match="the keys of one sweep"):
        evo.sweep(given)


def test_the_version_is_the_distributions():
    assert f'version = "{evo.__version__}"' in (PAGE.parents[1] / "pyproject.toml").read_text()
