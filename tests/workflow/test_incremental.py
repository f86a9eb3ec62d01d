"""What runs again after each kind of change, through the real workflow."""

import os
import shutil

import pytest
import xarray as xr

from evo.engine.fingerprint import digest
from evo.engine.native.loader import cache_folder
from tests.workflow.project import WAIT_TIMES, Project, copy_checkout, fig3

pytestmark = pytest.mark.slow

DRAWING = {"plan": 1, "answer": 1, "wait_times": 1, "entropy_peaks": 1, "stability": 1, "report": 1}


def solves(project, expected, *sweeps, options=()):
    """The plan foretells `expected` points, and the run solves just as many."""
    plan = project.plan()
    assert plan["to_solve"] == expected
    assert plan["points"] == plan["stored"] + plan["to_run"]
    done = project.collect(*sweeps or "a", options=options)
    assert done.solved == expected
    assert bool(done.jobs["simulate"]) == bool(expected)
    return plan


def append(path, text):
    path.write_text(path.read_text() + text)


def test_a_moved_folder_and_a_fresh_clone_run_no_job(grown, tmp_path):
    grown.code = copy_checkout(tmp_path / "clone")
    os.utime(grown.results / "a/summary.nc", (4e9, 4e9))
    os.utime(grown.results / "report.html", (0, 0))
    assert grown.plan()["to_run"] == 0
    assert not grown.run().jobs
    assert "Nothing to be done" in grown.snakemake("--cores", 1).stderr


def test_a_comment_key_order_and_spelling_redo_only_the_report(grown):
    sweep = dict(reversed(fig3().items()))
    sweep["viability"]["c"] = 0.0
    sweep["initial"] = dict(reversed(sweep["initial"].items()))
    grown.write(a=sweep)
    append(grown.folder / "study.yaml", "# second thoughts\n")
    os.utime(grown.results / "a/stability.csv", (4e9, 4e9))
    assert grown.plan()["to_run"] == 0
    assert set(grown.run().jobs) == {"plan", "report"}
    assert "second thoughts" in (grown.results / "report.html").read_text()


def test_order_names_and_labels_solve_nothing_but_are_shown(grown):
    grid = {"initial": {"renamed": fig3()["initial"]}, "mutation.rate": [1e-4, 1e-2, 1e-3]}
    grown.write(a=fig3(grid=grid), renamed=fig3())
    solves(grown, 0, "a", "renamed")
    waits = xr.load_dataset(grown.results / "a/summary.nc").wait_time.sel(initial="renamed")
    assert waits.values == pytest.approx([WAIT_TIMES[v] for v in (1e-4, 1e-2, 1e-3)], abs=5e-4)


def test_any_history_ends_in_the_files_of_one_fresh_run(grown, tmp_path):
    rates = [3e-2, 1e-2, 1e-3, 3e-4, 1e-4, 1e-5]
    grown.write(a=fig3(rates))
    solves(grown, 3, options=("--cores", 1))

    grown.write(a=fig3(rates[2:4], keep="summary"))
    solves(grown, 0)
    assert not (grown.results / "a/series.nc").exists()

    final = {"a": fig3([*rates, 1e-6]), "b": fig3([1e-7, 1e-6, 1e-3], keep="genotypes")}
    grown.write(**final)
    plan = solves(grown, 3, "a", "b", options=("--cores", 2, "--shard-seconds", 0.001))
    assert plan["sweeps"]["a"]["reasons"] == {"new": 1}
    assert plan["sweeps"]["b"]["reasons"] == {"new": 2, "keep_raised": 1}

    with Project(tmp_path / "fresh") as fresh:
        fresh.write(**final)
        fresh.collect("a", "b", options=("--cores", 1))
    assert grown.datasets("a") == fresh.datasets("a")
    assert grown.datasets("b") == fresh.datasets("b")


@pytest.mark.parametrize("change", [{"reproduction": {"rate": 0.02}}, {"solver": {"rtol": 1e-9}}])
def test_a_parameter_solves_all_that_it_touches(grown, change):
    before = xr.load_dataset(grown.results / "a/summary.nc")
    grown.write(a=fig3(**change), untouched=fig3())
    solves(grown, 3)
    assert (xr.load_dataset(grown.results / "a/summary.nc").wait_time != before.wait_time).all()


def test_a_number_in_a_table_file_counts_and_its_path_does_not(project):
    def study(file):
        choices = {
            "table": {"kind": "table", "file": file, "default": 0.5},
            "flat": {"kind": "quadratic"},
        }
        project.write(a=fig3(grid={"viability": choices, "mutation.rate": [1e-2, 1e-3]}))

    (project.folder / "w.csv").write_text("genotype,value\nA5/A5,0.9\n")
    study("w.csv")
    solves(project, 4)
    (project.folder / "w.csv").rename(project.folder / "moved.csv")
    study("moved.csv")
    assert project.plan()["to_run"] == 0
    (project.folder / "moved.csv").write_text("genotype,value\nA5/A5,0.8\n")
    solves(project, 2)


def test_plotting_code_draws_again_and_solves_nothing(grown, tmp_path):
    grown.code = copy_checkout(tmp_path / "clone")
    append(grown.code / "evo/report/sections/wait_times.py", "\nEDITED = True\n")
    assert grown.plan()["to_run"] == 0
    assert grown.run().jobs == DRAWING


def test_numerical_code_solves_everything_and_its_comments_nothing(grown, tmp_path):
    grown.code = copy_checkout(tmp_path / "clone")
    source = grown.code / "evo/model/viability.py"
    append(source, "\n# A remark.\n")
    assert grown.plan()["to_run"] == 0
    assert not grown.run().jobs

    append(source, "EDITED = True\n")
    assert "3 stored by other numerical code" in grown.evo("plan", "study.yaml").stdout
    assert grown.plan()["sweeps"]["a"]["reasons"] == {"code_changed": 3}
    # The edit changes no kernel, so one small one is enough to be compiled.
    cache = tmp_path / "cache" / digest(grown.code / "evo")
    shutil.copytree(cache_folder(), cache, ignore=shutil.ignore_patterns("*.summits-*", "tmp*"))
    grown.variables["EVO_CACHE_DIR"] = str(cache.parent)
    done = grown.collect("a")
    assert done.solved == 3
    assert done.stderr.count("evo: compiling") == 1


def test_an_edited_or_deleted_output_is_made_again(grown, template):
    (grown.results / "a/figures/stability.png").unlink()
    assert set(grown.run().jobs) == {"plan", "stability", "report"}
    append(grown.results / "a/summary.csv", "a note\n")
    solves(grown, 0)
    assert grown.datasets("a") == template.datasets("a")


def test_figures_catch_up_after_a_run_of_one_target(grown):
    grown.write(a=fig3([1e-2, 1e-5]))
    assert "report.html" not in grown.collect("a").stdout
    assert grown.run().jobs == DRAWING


def test_clean_frees_only_what_the_study_no_longer_needs(grown):
    grown.write(a=fig3([1e-2, 1e-4]))
    grown.collect("a")
    before, datasets = grown.shards(), grown.datasets("a")
    assert "does not need 1 stored point " in grown.evo("clean", "study.yaml").stdout
    assert grown.shards() == before

    assert "Removed 1 stored point " in grown.evo("clean", "study.yaml", "--yes").stdout
    plan = grown.plan()
    assert (plan["to_run"], plan["warnings"]) == (0, [])
    shutil.rmtree(grown.results / "a")
    solves(grown, 0)
    assert grown.datasets("a") == datasets
    grown.write(a=fig3())
    assert grown.plan()["to_run"] == 1
