"""The SLURM profile, on a real one-node SLURM."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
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


def start(project, slurm, *flags):
    project.variables = slurm
    return project.start("evo", "run", "study.yaml", "--profile", "slurm", "--", *flags, *IMPATIENT)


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


def test_ctrl_c_cancels_the_clusters_jobs(slurm, project):
    project.write(a=many_points(200_000))
    process = start(project, slurm)
    job = wait_until(lambda: running(slurm), process)[0]
    wait_until(lambda: list(project.results.glob(".evo/runs/*/progress/*")), process)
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
