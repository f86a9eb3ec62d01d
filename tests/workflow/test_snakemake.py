"""The workflow under plain `snakemake`."""

import re
import sys
import zipfile

import pytest
import xarray as xr

from tests.workflow.project import ROOT, WAIT_TIMES, fig3, jobs_in


def test_a_dry_run_lists_the_jobs_of_this_study_alone_and_writes_nothing(project):
    project.write(mine=fig3())
    listed = project.snakemake("-n").stdout
    for rule in (
        "plan",
        "simulate",
        "collect",
        "wait_times",
        "entropy_peaks",
        "stability",
        "report",
    ):
        assert re.search(rf"^{rule} +1$", listed, re.MULTILINE)
    assert not project.results.exists()


@pytest.mark.slow
def test_the_default_study_is_used_without_a_configfile(project):
    done = project.finish(project.start("snakemake", "-n", "--snakefile", ROOT / "Snakefile"))
    assert int(re.search(r"evo: ([\d,]+) points", done.stderr)[1].replace(",", "")) >= 2000


@pytest.mark.slow
def test_bad_input_gets_one_message_and_no_job(project):
    project.write(a=fig3(mutaton={"rate": 1}))
    refusal = project.snakemake("--cores", 1, status=2).stderr
    assert refusal.count("mutaton") >= 1 and "did you mean 'mutation'" in refusal
    assert "Traceback" not in refusal
    project.write(a=fig3())
    assert "put keep in the study" in project.snakemake("--config", "keep=x", "-n", status=2).stderr
    assert not project.results.exists()


@pytest.mark.slow
def test_targets_forcing_and_snakemakes_own_report(project):
    folder = 'l\'été "$1" a: b'
    options = ("--config", f"results={folder}", "--cores", 2)
    project.write(a=fig3([1e-2]), b=fig3([1e-3], keep="summary"))
    first = project.snakemake(*options, f"{folder}/a/series.nc")
    assert "wait_times" not in jobs_in(first.stderr)
    assert not (project.folder / folder / "b").exists()

    # The target exists now, but is stale.
    project.write(a=fig3([1e-4]), b=fig3([1e-3], keep="summary"))
    project.snakemake(*options, f"{folder}/a/wait_times.csv")
    summary = xr.load_dataset(project.folder / folder / "a/summary.nc")
    assert summary.wait_time.values == pytest.approx([WAIT_TIMES[1e-4]], abs=5e-4)

    assert jobs_in(project.snakemake(*options).stderr)["wait_times"] == 1
    assert "Nothing to be done" in project.snakemake(*options).stderr
    forced = jobs_in(project.snakemake(*options, "--forceall").stderr)
    assert (forced["collect"], forced["report"], forced["simulate"]) == (2, 1, 0)

    project.snakemake(*options, "--report", "page.zip")
    with zipfile.ZipFile(project.folder / "page.zip") as archive:
        assert sum(name.endswith(".png") for name in archive.namelist()) >= 6
        page = archive.read("page/report.html").decode()
    assert "first reach the onset frequency" in " ".join(page.replace("\\n", " ").split())
    assert not project.results.exists()


@pytest.mark.slow
def test_evo_run_hands_flags_on(project):
    project.write(default=fig3())
    dry = project.run("--", "-n")
    assert re.search(r"^simulate +1$", dry.stdout, re.MULTILINE)
    assert not project.shards() and "Report:" not in dry.stdout
    assert "unrecognized arguments: --nonsense" in project.run("--", "--nonsense", status=2).stderr
    project.run()
    project.run("--", "--report", "page.html")
    assert (project.folder / "page.html").exists()


def test_as_a_module_evo_is_refused_before_it_touches_anything(project):
    project.write(a=fig3())
    host = f"module evo:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {{}}\n"
    (project.folder / "Snakefile").write_text(f"{host}\nuse rule * from evo as evo_*\n")
    refusal = project.finish(project.start("snakemake", "--cores", 1), 2).stderr
    assert "cannot be a `module`" in refusal and "Traceback" not in refusal
    assert not project.results.exists()


@pytest.mark.slow
def test_the_manuals_rule_runs_evo_inside_another_workflow(project):
    manual = (ROOT / "docs/cluster.md").read_text().split("## Inside another workflow")[1]
    (project.folder / "Snakefile").write_text(re.search(r"```python\n(.*?)```", manual, re.S)[1])
    command = project.folder / "bin/evo"
    command.parent.mkdir()
    command.write_text(f'#!/bin/sh\nexec {sys.executable} -m evo "$@"\n')
    command.chmod(0o755)
    project.variables["PATH"] = f"{command.parent}:/usr/bin:/bin"
    for rates in ([1e-2], [1e-2, 1e-3]):
        project.write(wait_time=fig3(rates))
        project.finish(project.start("snakemake", "--cores", 1))
        table = (project.folder / "wait_times.csv").read_text()
        assert len(table.splitlines()) == 1 + len(rates)
    assert "solved 1 points" in next(project.results.glob("logs/simulate/*.log")).read_text()


@pytest.mark.slow
def test_another_executor_finds_its_commands_from_the_users_folder(project):
    project.write(a=fig3())
    script = project.folder / "submit.sh"
    script.write_text('#!/bin/sh\necho submitted >>calls\nsh "$1" >/dev/null 2>&1\necho $$\n')
    script.chmod(0o755)
    flags = "--executor", "cluster-generic", "--cluster-generic-submit-cmd", "./submit.sh"
    project.run("--", "results/a/summary.nc", *flags, "--seconds-between-status-checks", 1)
    assert (project.folder / "calls").read_text().count("submitted") == 2
    summary = xr.load_dataset(project.results / "a/summary.nc")
    assert summary.wait_time.values == pytest.approx(list(WAIT_TIMES.values()), abs=5e-4)
