"""Kills, damage, full disks and failed points, through the real workflow."""

import os
import pty
import resource
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

from tests.workflow.project import (
    ROOT,
    WAIT_TIMES,
    Project,
    fig3,
    has_ended,
    many_points,
    wait_until,
)

pytestmark = pytest.mark.slow

POINTS = 10_000
SMALL_SHARDS = ("--cores", 1, "--shard-seconds", 0.25)
DATASET = "results/a/summary.nc"
ONE_MORE = fig3([*WAIT_TIMES, 1e-5])


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with Project(tmp_path_factory.mktemp("undisturbed")) as project:
        project.write(a=many_points(POINTS))
        project.collect("a", options=("--cores", 2))
        return project.datasets("a")


def start_and_solve_a_shard(project, *command):
    project.write(a=many_points(POINTS))
    process = project.start(*command or ("evo", "run", "study.yaml", *SMALL_SHARDS))
    wait_until(project.shards, process)
    return process, psutil.Process(process.pid).children(recursive=True)


def resumes(project, undisturbed):
    kept = {path: path.stat().st_ino for path in project.shards()}
    plan = project.plan()
    assert 0 < plan["stored"] < POINTS
    assert project.collect("a").solved == plan["to_run"]
    assert {path: path.stat().st_ino for path in kept} == kept
    assert project.datasets("a") == undisturbed
    assert not list(project.results.rglob(".unfinished-*"))


@pytest.mark.parametrize("kill", [os.killpg, os.kill], ids=["every process", "the launcher alone"])
def test_sigkill_keeps_finished_shards_and_leaves_no_lock(project, undisturbed, kill):
    process, children = start_and_solve_a_shard(project)
    kill(process.pid, signal.SIGKILL)
    wait_until(lambda: all(map(has_ended, children)))
    resumes(project, undisturbed)


def test_plain_snakemake_goes_on_after_sigkill(project, undisturbed):
    command = ("snakemake", "--configfile", "study.yaml", "--config", "shard_seconds=0.25")
    command += ("--snakefile", ROOT / "Snakefile", "--cores", 1, DATASET)
    process, children = start_and_solve_a_shard(project, *command)
    process.kill()
    wait_until(lambda: all(map(has_ended, children)))
    project.finish(project.start(*command))
    assert project.datasets("a") == undisturbed


def test_sigkill_in_each_later_stage(project, undisturbed):
    project.write(a=many_points(POINTS))
    for sign in ("logs/collect/a.log", "a/summary.nc", "a/figures/*.png", "logs/report.log"):
        process = project.start("evo", "run", "study.yaml")
        wait_until(lambda sign=sign: list(project.results.glob(sign)), process)
        os.killpg(process.pid, signal.SIGKILL)
        project.finish(process, -signal.SIGKILL)
    assert project.run().solved == 0
    assert project.datasets("a") == undisturbed
    assert (project.results / "report.html").read_text().rstrip().endswith("</html>")


def test_a_live_run_refuses_others_and_ctrl_c_stops_it_cleanly(project, undisturbed):
    process, children = start_and_solve_a_shard(project)
    os.killpg(process.pid, signal.SIGSTOP)
    refusals = [
        project.evo("run", "study.yaml", status=2),
        project.evo("clean", "study.yaml", "--yes", status=2),
        project.snakemake("--cores", 1, status=2),
    ]
    for refusal in refusals:
        assert f"results is locked by another run (process {process.pid} on" in refusal.stderr
    os.killpg(process.pid, signal.SIGCONT)

    os.killpg(process.pid, signal.SIGINT)
    stopped = project.finish(process, 130)
    assert "Finished shards are kept" in stopped.stderr
    assert "Traceback" not in stopped.stderr
    wait_until(lambda: all(map(has_ended, children)))
    resumes(project, undisturbed)


def test_a_terminal_gets_one_bar_with_points_and_time_left(project):
    project.write(a=many_points(POINTS))
    project.variables["TERM"] = "xterm"
    ours, theirs = pty.openpty()
    process = project.start("evo", "run", "study.yaml", "--", DATASET, stderr=theirs)
    os.close(theirs)
    screen = b""
    with suppress(OSError):  # Linux ends a terminal's output with EIO
        while chunk := os.read(ours, 4096):
            screen += chunk
    os.close(ours)
    project.finish(process)
    text = screen.decode()
    assert "of 10,000 points, about" in text and " s left" in text and "━" in text
    assert "left\r\n" not in text.replace("\x1b[0m", "")


def test_damaged_and_deleted_shards_are_named_and_solved_again(project):
    project.write(a=fig3(grid={"alleles": [2, 3, 4, 5], "mutation.rate": [1e-2, 1e-3]}))
    project.collect("a")
    before = project.datasets("a")
    truncated, flipped, deleted, _ = project.shards()
    os.truncate(truncated, truncated.stat().st_size // 2)
    dates, content = flipped.stat(), bytearray(flipped.read_bytes())
    content[-20] ^= 1
    flipped.write_bytes(content)
    os.utime(flipped, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    deleted.unlink()

    assert project.plan()["to_run"] == 6
    done = project.collect("a")
    assert done.solved == 6
    for path, state in ((truncated, "damaged"), (flipped, "damaged"), (deleted, "missing")):
        assert f"store/{path.name} is {state}" in done.stderr
    assert project.datasets("a") == before
    assert project.plan()["warnings"] == []


def test_a_rerun_succeeds_while_a_notebook_holds_the_summary_open(grown):
    with xr.open_dataset(grown.folder / DATASET) as held:
        grown.write(a=ONE_MORE)
        grown.collect("a")
        assert held.wait_time.values == pytest.approx([*WAIT_TIMES.values()], abs=5e-4)
    assert xr.load_dataset(grown.folder / DATASET).sizes["mutation_rate"] == 4


def test_a_write_that_fails_in_collect_leaves_the_earlier_datasets(grown):
    before = grown.datasets("a")
    grown.write(a=many_points(POINTS))

    def limit_files():  # to more than any of the shards, and less than the summary
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_400_000, 1_400_000))

    done = grown.run(*SMALL_SHARDS, "--", DATASET, status=1, preexec_fn=limit_files)
    assert "evo: error: the disk is full" in done.stderr
    assert grown.datasets("a") == before
    assert grown.collect("a").solved == 0


@pytest.fixture
def small_disk(project):
    project.results.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", project.results]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small file system takes root")
    yield project
    subprocess.run(["umount", "--lazy", project.results], check=True)


def test_a_really_full_disk(small_disk, template, undisturbed):
    project, filler = small_disk, small_disk.results / "filler"
    shutil.copytree(template.results, project.results, dirs_exist_ok=True)
    before = project.datasets("a")

    def fill():
        with suppress(OSError), filler.open("ab", buffering=0) as file:
            while True:
                file.write(bytes(4096))

    project.write(a=many_points(POINTS))
    process = project.start("evo", "run", "study.yaml", *SMALL_SHARDS)
    wait_until(lambda: len(project.shards()) > 1, process)
    fill()
    midway = project.finish(process, 1)
    assert "the disk is full" in midway.stderr
    assert "Traceback" not in midway.stderr
    fill()
    assert "the disk is too full" in project.evo("run", "study.yaml", status=2).stderr
    assert project.datasets("a") == before

    filler.unlink()
    project.collect("a")
    assert project.datasets("a") == undisturbed


def test_one_failed_point_does_not_cost_the_others(project):
    project.write(a=fig3(grid={"reproduction.rate": [0.01, 1e300]}))
    done = project.run(status=1)
    assert "a: 1 of 2 points failed" in done.stderr
    assert "reproduction_rate=1e+300: " in done.stderr
    assert (project.results / "report.html").exists()
    summary = xr.load_dataset(project.folder / DATASET)
    assert summary.status.values.tolist() == [0, 1]
    assert summary.wait_time[0] == pytest.approx(WAIT_TIMES[1e-4], abs=5e-4)
    assert np.isnan(summary.final_mean_s[1])
    failed = pd.read_csv(project.results / "a/failed.csv")
    assert failed.reproduction_rate.tolist() == [1e300]
    assert failed.reason[0] in done.stderr

    assert project.plan()["sweeps"]["a"]["reasons"] == {"failed": 1}
    assert "1 of 2 points failed" in project.snakemake("--cores", 1, DATASET, status=1).stderr

    project.write(a=fig3(grid={"reproduction.rate": [0.01]}))
    assert project.collect("a").solved == 0
    assert not (project.results / "a/failed.csv").exists()


def test_a_reader_always_finds_whole_datasets_and_a_report(grown):
    names = ("a/summary.nc", "a/series.nc", "a/summary.csv", "a/wait_times.csv", "report.html")
    grown.write(a=ONE_MORE)
    process = grown.start("evo", "run", "study.yaml")
    while process.poll() is None:
        missing = [name for name in names if not (grown.results / name).exists()]
        # A look-up that is under way while a link is replaced may fail once.
        assert all((grown.results / name).exists() for name in missing)
    grown.finish(process)
    assert xr.load_dataset(grown.folder / DATASET).sizes["mutation_rate"] == 4


def test_a_job_that_fails_leaves_the_earlier_report(grown):
    before = (grown.results / "report.html").read_bytes()
    grown.write(a=ONE_MORE)

    def limit_files():  # to less than the report
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    assert "the disk is full" in grown.run(status=1, preexec_fn=limit_files).stderr
    assert (grown.results / "report.html").read_bytes() == before


def test_a_sweeps_folder_may_be_a_link_to_another_file_system(project):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as elsewhere:
        project.results.mkdir()
        (project.results / "a").symlink_to(elsewhere)
        assert os.stat(elsewhere).st_dev != project.results.stat().st_dev
        for rates in ([1e-2], [1e-2, 1e-3]):
            project.write(a=fig3(rates))
            project.collect("a")
        assert xr.load_dataset(project.folder / DATASET).sizes["mutation_rate"] == 2
        datasets = {"alleles.csv", "alleles.nc", "series.nc", "summary.csv", "summary.nc"}
        assert set(os.listdir(elsewhere)) == datasets
