"""One real run of a small study, and what is in its files."""

import json
import shutil
import subprocess
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evo
from evo.config import sweep_from_dict
from evo.config.errors import StudyError
from tests.verification.studies import random_sweep
from tests.workflow.project import WAIT_TIMES, Project, fig3

LABEL = '=<b>&"é",x'
SWEEP = fig3(
    keep="genotypes",
    grid={
        "mutation.rate": [1e-2, 1e-3, 1e-4],
        "alleles": [5, 3],
        "initial": {"paper": fig3()["initial"], LABEL: {"A1/A1": 0.8, "AN/AN": 0.2}},
    },
)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / 'Zoë\'s "study" $HOME {x}'
    with Project(folder, results="résultats d'été") as project:
        project.write(fig3=SWEEP)
        before = project.plan()
        assert not project.results.exists()
        yield project, before, project.run("--cores", 2)


@pytest.fixture(scope="module")
def summary(finished):
    return xr.load_dataset(finished[0].results / "fig3/summary.nc")


def test_every_rule_runs_and_the_report_is_named(finished):
    project, plan, done = finished
    assert (plan["points"], plan["stored"], plan["to_run"]) == (12, 0, 12)
    assert done.solved == 12
    rules = {"plan", "simulate", "collect", "wait_times", "entropy_peaks", "stability", "report"}
    assert rules <= set(done.jobs)
    assert done.stdout == "Report: résultats d'été/report.html\n"
    assert "Finished jobid" not in done.stderr
    for name in ("report.html", "fig3/wait_times.csv", "fig3/figures/stability.pdf"):
        assert (project.results / name).stat().st_size > 0
    assert not list(project.results.glob(".evo/runs/*"))


def test_the_papers_values(summary):
    paper = summary.sel(alleles=5, initial="paper")
    for rate, expected in WAIT_TIMES.items():
        assert paper.wait_time.sel(mutation_rate=rate) == pytest.approx(expected, abs=5e-4)
    point = paper.sel(mutation_rate=1e-4)
    assert point.peak_time == pytest.approx(82.27, abs=5e-3)
    assert point.leading_eigenvalue == pytest.approx(-0.209995, abs=5e-7)
    assert point.stability.flag_meanings.split()[int(point.stability)] == "stable"
    assert (summary.wait_time.sel(initial=LABEL) == 0).all()


def test_datasets_describe_themselves(finished, summary):
    assert summary.wait_time.dims == ("mutation_rate", "alleles", "initial")
    assert json.loads(summary.axes) == ["mutation_rate", "alleles", "initial"]
    assert summary.format_version == 2
    assert json.loads(summary.sweep)["reproduction"] == {"rate": 0.01}
    assert json.loads(summary.versions)["numpy"] == np.__version__
    for path in [*finished[0].results.glob("fig3/*.nc"), *finished[0].shards()]:
        with xr.open_dataset(path) as dataset:
            assert all({"long_name", "units"} <= set(v.attrs) for v in dataset.variables.values())
            assert "time" not in dataset or dataset.time.dtype == np.float64


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is not installed")
def test_ncdump_reads_every_file(finished):
    for path in [*finished[0].results.glob("fig3/*.nc"), *finished[0].shards()]:
        dump = subprocess.run(["ncdump", path], capture_output=True, text=True, check=True)
        assert "engine_fingerprint" in dump.stdout


def test_a_smaller_genome_has_nan_where_it_lacks_a_genotype(finished):
    with evo.open_results(finished[0].results, "fig3") as results:
        start = results.frequency.sel(mutation_rate=1e-3, initial=LABEL, time=0).load()
    assert start.sel(alleles=5, genotype="A5/A5") == pytest.approx(0.2)
    assert start.sel(alleles=3, genotype="A3/A3") == pytest.approx(0.2)
    present = start.sel(alleles=3).dropna("genotype").genotype.values.tolist()
    assert present == ["A1/A1", "A1/A2", "A1/A3", "A2/A2", "A2/A3", "A3/A3"]


def test_the_csv_is_the_summarys_twin(finished, summary):
    table = pd.read_csv(finished[0].results / "fig3/summary.csv")
    tidy = summary.to_dataframe(["mutation_rate", "alleles", "initial"]).reset_index()
    assert list(table.columns) == list(tidy.columns)
    for name in tidy.select_dtypes(float):
        np.testing.assert_array_equal(table[name], tidy[name])
    assert set(table.status) == {"ok"}
    assert set(table.initial) == {"paper", "'" + LABEL}


def test_python_gives_the_workflows_dataset(finished):
    with evo.open_results(finished[0].results, "fig3") as stored:
        xr.testing.assert_identical(evo.sweep(SWEEP).assign_attrs(sweep_name="fig3"), stored)


def test_the_disk_estimate_is_within_a_factor_of_three(finished):
    project, plan, _ = finished
    used = sum(path.stat().st_size for path in project.results.rglob("*") if path.is_file())
    assert used / 3 < plan["estimated_bytes"] < used * 3


def test_a_second_run_does_nothing(finished):
    project = finished[0]
    again = project.run()
    assert not again.jobs
    assert "12 stored, 0 to run" in again.stderr
    assert "report.html" in again.stdout


@pytest.mark.slow
def test_random_sweeps_that_the_plan_accepts_get_their_report(project):
    sweeps = {}
    for seed in range(200, 210):
        with suppress(StudyError):
            sweep_from_dict(random_sweep(seed))
            sweeps[f"s{seed}"] = random_sweep(seed)
    project.write(**sweeps)
    assert len(sweeps) >= 5 and project.plan()["to_run"] >= 10
    project.run()
    page = (project.results / "report.html").read_text("utf-8")
    assert all(f"{name}/summary.csv" in page for name in sweeps)
