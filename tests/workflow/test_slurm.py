"""The SLURM profile, on a real one-node SLURM."""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.workflow.project import ROOT, Project, copy_checkout, fig3, many_points, wait_until

pytestmark = pytest.mark.slurm

SCRIPT = Path(__file__).with_name("local-slurm")
#: The shipped profile, polled more often than a shared cluster would like.
IMPATIENT = ("--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1)


@pytest.fixture(scope="module")
def slurm():
    """The variables that reach the running cluster."""
    is_installed = shutil.which("sbatch") and find_spec("snakemake_executor_plugin_slurm")
    if not os.environ.get("EVO_REQUIRE_SLURM") and (os.geteuid() or not is_installed):
        pytest.skip("needs root, SLURM and the slurm extra")
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # short, as it holds sockets
        os.chmod(folder, 0o755)  # munged wants its socket to be reachable, as in a folder it made
        subprocess.run([SCRIPT, "start", folder], check=True, timeout=120)
        try:
            yield {
                "SLURM_CONF": f"{folder}/slurm.conf",
                "PATH": f"{folder}/bin:{os.environ['PATH']}",
            }
        finally:
            subprocess.run([SCRIPT, "stop", folder], check=True, timeout=120)


def ask(slurm, *command):
    done = subprocess.run(
        command, env=os.environ | slurm, capture_output=True, text=True, check=True
    )
    return done.stdout.splitlines()


def running(slurm):
    return ask(slurm, "squeue", "--noheader", "--states=RUNNING", "--format=%i")


def start(project, slurm, *flags, **options):
    project.variables = slurm
    arguments = "study.yaml", "--profile", "slurm", "--", *flags, *IMPATIENT
    return project.start("evo", "run", *arguments, **options)


@contextmanager
def configured(slurm, *lines):
    """The cluster with further settings. Of two that disagree, SLURM takes the later."""
    path = Path(slurm["SLURM_CONF"])
    usual = path.read_text()
    try:
        path.write_text(usual + "\n".join([*lines, ""]))
        ask(slurm, "scontrol", "reconfigure")
        yield
    finally:
        path.write_text(usual)
        ask(slurm, "scontrol", "reconfigure")


def test_results_equal_the_local_ones_and_a_cancelled_job_is_retried_with_more(slurm, tmp_path):
    sweep = fig3(keep="genotypes", grid={"alleles": [3, 5], "mutation.rate": [1e-2, 1e-3, 1e-4]})
    with Project(tmp_path / "local") as local, Project(tmp_path / 'Zoë\'s "$x" runs') as cluster:
        local.write(a=sweep)
        local.collect("a")
        cluster.write(a=sweep)
        process = start(cluster, slurm)
        victim = wait_until(lambda: running(slurm), process)[0]
        ask(slurm, "scancel", victim)
        assert "report.html" in cluster.finish(process).stdout
    assert cluster.datasets("a") == local.datasets("a")

    listed = ask(
        slurm, "squeue", "--noheader", "--states=all", "--sort=i", "--format=%i %k %T %m %l"
    )
    jobs = [line.split() for line in listed]
    name = next(job[1] for job in jobs if job[0] == victim)
    first, retry = (job[2:] for job in jobs if job[1] == name and int(job[0]) >= int(victim))
    assert (first[0], retry[0]) == ("CANCELLED", "COMPLETED")
    for before, after in zip(first[1:], retry[1:], strict=True):
        assert int(re.match(r"\d+", after)[0]) == 2 * int(re.match(r"\d+", before)[0])


def test_plain_snakemake_takes_the_profile(slurm, project):
    project.variables = slurm
    name = "é,b=c d"
    project.write(**{name: fig3()})
    profile = ROOT / "workflow/profiles/slurm"
    done = project.snakemake(f"results/{name}/summary.nc", "--profile", profile, *IMPATIENT)
    assert done.stderr.count("has been submitted with SLURM jobid") == 2
    assert project.plan()["stored"] == 3


def test_ctrl_c_cancels_the_clusters_jobs(slurm, project, tmp_path):
    """It comes while evo waits for a slow `squeue`, when Snakemake lists no job as active."""
    slow, asked = tmp_path / "slow", tmp_path / "asked"
    real = shutil.which("squeue", path=slurm["PATH"])
    (tmp_path / "squeue").write_text(
        f"#!/bin/sh\ntrap '' INT\n[ -e {slow} ] && touch {asked} && sleep 2\nexec {real} \"$@\"\n"
    )
    (tmp_path / "squeue").chmod(0o755)
    project.write(a=many_points(200_000))
    process = start(project, slurm | {"PATH": f"{tmp_path}:{slurm['PATH']}"})
    job = wait_until(lambda: running(slurm), process)[0]
    wait_until(lambda: list(project.results.glob(".evo/runs/*/progress/*")), process)
    slow.touch()
    wait_until(asked.exists, process)
    os.killpg(process.pid, signal.SIGINT)
    project.finish(process, 130)
    wait_until(lambda: not ask(slurm, "squeue", "--noheader"))
    assert ask(slurm, "squeue", "-h", "--states=all", "--format=%T", "--jobs", job) == ["CANCELLED"]


def test_a_worker_with_other_numerical_code_refuses(slurm, project, tmp_path):
    project.code = copy_checkout(tmp_path / "clone")
    project.write(a=fig3())
    process = start(project, slurm, "--retries", 0)
    wait_until(lambda: (project.results / "logs/plan.json").exists(), process)
    with (project.code / "evo/model/viability.py").open("a") as file:
        file.write("EDITED = True\n")
    assert "is not the plan's" in project.finish(process, 1).stderr
    assert not project.shards()


def test_a_queued_job_says_why_fits_the_partition_and_is_retried_after_preemption(slurm, project):
    project.write(a=fig3(keep="summary"))
    log = project.folder / "said"
    short = "PartitionName=short Nodes=localhost MaxTime=7 State=DOWN PreemptMode=CANCEL"
    urgent = "PartitionName=urgent Nodes=localhost PriorityTier=9"
    preempting = "PreemptType=preempt/partition_prio", "PreemptMode=CANCEL"
    with configured(slurm, short, urgent, *preempting), log.open("w") as file:
        flags = "results/a/summary.nc", "--default-resources", "slurm_partition=short"
        process = start(project, slurm, *flags, stderr=file)
        line = "0 of 3 points; 1 job waits in the queue (PartitionDown: the partition is down)\n"
        wait_until(lambda: line in log.read_text(), process)
        status = json.loads(project.evo("status", "study.yaml", "--json").stdout)
        assert (status["waiting"], status["running"], status["seconds_left"]) == (3, 0, None)
        ask(slurm, "scontrol", "update", "PartitionName=short", "State=UP")
        wait_until(lambda: running(slurm), process)
        ask(slurm, "sbatch", "--partition=urgent", "--exclusive", "-o/dev/null", "--wrap=true")
        project.finish(process)
        jobs = ask(slurm, "squeue", "-h", "-pshort", "--states=all", "--sort=i", "--format=%T %l")
    assert jobs[:2] == ["PREEMPTED 6:00", "COMPLETED 7:00"]
    assert "ended early: preempted" in log.read_text()


def test_a_job_that_slurm_has_forgotten_is_retried(slurm, project):
    project.write(a=fig3(keep="summary"))
    with configured(slurm, "MinJobAge=2"):
        process = start(project, slurm, "results/a/summary.nc")
        job = wait_until(lambda: running(slurm), process)[0]
        os.killpg(process.pid, signal.SIGSTOP)  # so that no poll sees how the job ended
        ask(slurm, "scancel", job)
        wait_until(lambda: job not in ask(slurm, "squeue", "-h", "--states=all", "--format=%i"))
        os.killpg(process.pid, signal.SIGCONT)
        assert f"job {job} ended early: forgotten" in project.finish(process).stderr
    assert project.plan()["stored"] == 3
