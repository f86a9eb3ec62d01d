"""Local jobs as forks of a warm process, through the real workflow."""

import os
import signal
import sys
from contextlib import suppress

import pandas as pd
import psutil
import pytest

from evo.sections import SECTIONS
from tests.workflow.project import (
    Project,
    copy_checkout,
    fig3,
    has_ended,
    jobs_in,
    many_points,
    wait_until,
)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the fork servers"),
]

SHARDS = ("--cores", 1, "--shard-seconds", 0.25, "--", "results/a/summary.nc")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with Project(tmp_path_factory.mktemp("undisturbed")) as project:
        project.write(a=many_points(10_000))
        project.collect("a", options=("--cores", 2))
        return project.datasets("a")


def start(project):
    project.write(a=many_points(10_000))
    return project.start("evo", "run", "study.yaml", *SHARDS)


def started_with(word, parent, recursive=False):
    """The children of a process that have this word in their command."""
    found = []
    for child in psutil.Process(parent.pid).children(recursive):
        with suppress(psutil.NoSuchProcess):
            if word in child.cmdline():
                found.append(child)
    return found


def stopped_fork(project, process):
    """A fork that has begun a shard, and is stopped before it has finished it."""
    (server,) = wait_until(lambda: started_with("solving", process), process)

    def is_solving():
        (run,) = project.results.glob(".evo/runs/*")
        return len([*run.glob("progress/*")]) > len([*run.glob("solved/*")])

    def stop_one():
        for fork in server.children():
            with suppress(psutil.NoSuchProcess):
                fork.suspend()
                wait_until(lambda fork=fork: fork.status() == psutil.STATUS_STOPPED)
                if is_solving() and len(server.children()) == 1:
                    return fork
                fork.resume()
        return None

    return wait_until(stop_one, process)


def test_no_local_job_starts_cold_and_each_logs_what_it_used(project, tmp_path):
    project.code = copy_checkout(tmp_path / "clone")
    jobs = project.code / "evo/workflow/jobs.py"
    cold_start = "status = main(sys.argv[1:])"
    assert cold_start in jobs.read_text()
    jobs.write_text(jobs.read_text().replace(cold_start, "status = 1"))
    project.results = project.folder / ("a name that is too long for a socket " * 4)
    project.write(a=fig3())

    done = project.run()
    assert done.solved == 3
    assert done.jobs.keys() >= {"simulate", "collect", "publish_series", "answer", "report"}
    for log in ("simulate/0.tsv", "collect/a.tsv"):
        (used,) = pd.read_csv(project.results / "logs" / log, sep="\t").to_dict("records")
        assert used["max_rss"] > 30  # the client has about 10 MB
        assert used["cpu_time"] > 0


def test_figures_have_the_same_bytes_from_a_fork_that_drew_others_as_from_a_new_process(project):
    def drawn():
        paths = [*project.results.glob("*/figures/*"), *project.results.glob("*/*.csv")]
        return {path: path.read_bytes() for path in paths}

    project.write(a=fig3(), b=fig3([1e-3, 1e-5, 1e-7], alleles=3))
    process = project.start("evo", "run", "study.yaml", "--cores", 1)
    (server,) = wait_until(lambda: started_with("drawing", process), process)
    forks = set()

    def has_reported():
        with suppress(psutil.NoSuchProcess):
            forks.update(server.children())
        return (project.results / "report.html").exists()

    wait_until(has_reported)
    project.finish(process)
    jobs = jobs_in((project.results / "logs/snakemake.log").read_text())
    assert 0 < len(forks) < sum(jobs[section] for section in SECTIONS)
    from_forks = drawn()

    # With nothing stale, no server is started.
    assert project.run("--", "--forcerun", "wait_times", "stability").jobs["wait_times"] == 2
    assert drawn() == from_forks


def test_a_fork_that_is_killed_fails_its_job_alone(project, undisturbed):
    process = start(project)
    stopped_fork(project, process).kill()
    done = project.finish(process, 1)
    assert "evo: error: a job crashed or was killed" in done.stderr
    plan = project.plan()
    assert plan["to_run"] > 0 and plan["stored"] > 0
    assert project.collect("a").solved == plan["to_run"]
    assert project.datasets("a") == undisturbed


def test_a_fork_ends_with_its_client(project):
    process = start(project)
    fork = stopped_fork(project, process)
    (shard,) = {x.name for x in project.results.glob(".evo/runs/*/progress/*")} - {
        x.name for x in project.results.glob(".evo/runs/*/solved/*")
    }
    (client,) = started_with("-IS", process, recursive=True)
    client.kill()
    wait_until(lambda: has_ended(client))
    fork.resume()
    project.finish(process, 1)
    assert "solved" not in (project.results / f"logs/simulate/{shard}.log").read_text()


def test_without_its_server_a_run_goes_on_to_the_same_bytes(project, undisturbed):
    process = start(project)
    fork = stopped_fork(project, process)
    fork.parent().kill()
    fork.resume()
    project.finish(process)
    assert project.datasets("a") == undisturbed


def test_a_fork_refuses_code_that_was_edited_during_the_run(project, tmp_path):
    project.code = copy_checkout(tmp_path / "clone")
    process = start(project)
    fork = stopped_fork(project, process)
    with (project.code / "evo/analysis/accuracy.py").open("a") as file:
        file.write("EDITED = True\n")
    fork.resume()
    assert "is not the plan's" in project.finish(process, 1).stderr


def test_an_interrupt_of_the_launcher_alone_ends_the_forks_and_is_no_crash(project):
    process = start(project)
    fork = stopped_fork(project, process)
    children = psutil.Process(process.pid).children(recursive=True)
    fork.resume()
    os.kill(process.pid, signal.SIGINT)
    assert "crashed" not in project.finish(process, 130).stderr
    wait_until(lambda: all(map(has_ended, children)))


def test_jobs_start_at_any_rate_unless_the_user_limits_it(project):
    def limits_in_log(*flags):
        project.write(a=fig3())
        project.run("--cores", 2, "--", "results/a/summary.nc", "--verbose", "--forceall", *flags)
        log = (project.results / "logs/snakemake.log").read_text()
        offers = [line for line in log.splitlines() if "Resources after job selection" in line]
        assert offers
        return any(f"'_job_count': {sys.maxsize}" not in line for line in offers)

    assert not limits_in_log()
    assert limits_in_log("--max-jobs-per-timespan", "50/1s")
