"""The SLURM profile on a real one-node SLURM, as a user who is not root and has no home."""

import json
import os
import re
import shutil
import signal
import subprocess
from importlib.util import find_spec
from itertools import pairwise

import pytest

from evo.workflow.slurm import commands, limits
from evo.workflow.slurm.limits import Place, limits_of
from tests.workflow.cluster import IMPATIENT, started
from tests.workflow.ordinary_user import NAME
from tests.workflow.project import Project, copy_checkout, fig3, many_points, wait_until

pytestmark = pytest.mark.slurm

DATASET = "results/a/summary.nc"


@pytest.fixture(scope="module")
def running_cluster():
    is_installed = shutil.which("sbatch") and find_spec("snakemake_executor_plugin_slurm")
    if not os.environ.get("EVO_REQUIRE_SLURM") and (os.geteuid() or not is_installed):
        pytest.skip("needs root, SLURM and the slurm extra")
    with started() as cluster:
        yield cluster


@pytest.fixture
def cluster(running_cluster):
    running_cluster.clear()
    return running_cluster


@pytest.fixture
def project(cluster):
    with cluster.user.project(**cluster.variables) as made:
        made.write(a=fig3(keep="summary"))
        yield made


def start(project, *flags, own=(), **options):
    arguments = "study.yaml", "--profile", "slurm", *own, "--", *flags, *IMPATIENT
    return project.start("evo", "run", *arguments, **options)


def interrupt(project, process):
    os.killpg(process.pid, signal.SIGINT)
    return project.finish(process, 130)


def errors(done):
    return [line for line in done.stderr.splitlines() if line.startswith("evo: error: ")]


def test_results_equal_the_local_ones_and_a_cancelled_job_is_retried_with_more(cluster, tmp_path):
    sweep = fig3(keep="genotypes", grid={"alleles": [3, 5], "mutation.rate": [1e-2, 1e-3, 1e-4]})
    remote = cluster.user.project('Zoë\'s "$x" runs', **cluster.variables)
    with Project(tmp_path / "local") as local, remote:
        local.write(a=sweep)
        local.collect("a")
        remote.write(a=sweep)
        process = start(remote)
        cluster.ask("scancel", wait_until(cluster.running, process)[0])
        assert "report.html" in remote.finish(process).stdout
    assert remote.datasets("a") == local.datasets("a")

    jobs = [line.split() for line in cluster.jobs("%k %T %m %l")]
    first, retry = (job[1:] for job in jobs if job[0] == jobs[0][0])
    assert (first[0], retry[0]) == ("CANCELLED", "COMPLETED")
    for before, after in zip(first[1:], retry[1:], strict=True):
        assert int(re.match(r"\d+", after)[0]) == 2 * int(re.match(r"\d+", before)[0])


def test_plain_snakemake_takes_the_profile_and_memory_may_be_limited_by_the_core(project):
    project.variables["XDG_CACHE_HOME"] = str(project.folder / "cache")
    name = "é,b=c d"
    project.write(**{name: fig3()})
    flags = "--profile", project.code / "workflow/profiles/slurm", *IMPATIENT
    flags += "--default-resources", "slurm_partition=percpu"
    done = project.snakemake(f"results/{name}/summary.nc", *flags)
    assert done.stderr.count("has been submitted with SLURM jobid") == 2
    assert project.plan()["stored"] == 3


def test_ctrl_c_cancels_the_clusters_jobs(cluster, project):
    """It comes while evo waits for a slow `squeue`, when Snakemake lists no job as active."""
    slow, asked = project.folder / "slow", project.folder / "asked"
    cluster.intercept(project, "squeue", f"trap '' INT; [ -e {slow} ] && touch {asked} && sleep 2")
    project.write(a=many_points(1000))
    with cluster.busy():
        process = start(project)
        wait_until(cluster.jobs, process)
        slow.touch()
        wait_until(asked.exists, process)
        interrupt(project, process)
        assert cluster.jobs("%T") == ["CANCELLED"]


def test_sigterm_cancels_the_jobs_when_no_one_reads_the_output_any_more(cluster, project):
    with cluster.busy():
        reader = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
        process = start(project, stdout=reader.stdin, stderr=reader.stdin)
        wait_until(cluster.jobs, process)
        reader.kill()
        reader.communicate()
        process.terminate()
        project.finish(process, 130)
        assert cluster.jobs("%T") == ["CANCELLED"]


def test_a_worker_with_other_numerical_code_refuses(cluster, project):
    project.code = cluster.user.own(copy_checkout(project.folder / "clone"))
    process = start(project, "--retries", 0)
    wait_until(lambda: (project.results / "logs/plan.json").exists(), process)
    with (project.code / "evo/model/viability.py").open("a") as file:
        file.write("EDITED = True\n")
    assert "is not the plan's" in project.finish(process, 1).stderr
    assert not project.shards()


def test_a_queued_job_says_why_fits_the_partition_and_is_retried_after_preemption(cluster, project):
    log = project.folder / "said"
    short = "PartitionName=short Nodes=localhost MaxTime=7 State=DOWN PreemptMode=CANCEL"
    urgent = "PartitionName=urgent Nodes=localhost PriorityTier=9"
    preempting = "PreemptType=preempt/partition_prio", "PreemptMode=CANCEL"
    with cluster.configured(short, urgent, *preempting), log.open("w") as file:
        flags = DATASET, "--default-resources", "slurm_partition=short"
        process = start(project, *flags, stderr=file)
        line = "0 of 3 points; 1 job waits in the queue (PartitionDown: the partition is down)\n"
        wait_until(lambda: line in log.read_text(), process)
        status = json.loads(project.evo("status", "study.yaml", "--json").stdout)
        assert (status["waiting"], status["running"], status["seconds_left"]) == (3, 0, None)
        cluster.ask("scontrol", "update", "PartitionName=short", "State=UP")
        wait_until(cluster.running, process)
        cluster.ask("sbatch", "--partition=urgent", "--exclusive", "-o/dev/null", "--wrap=true")
        project.finish(process)
        assert cluster.jobs("%T %l")[:2] == ["PREEMPTED 6:00", "COMPLETED 7:00"]
    assert "ended early: preempted" in log.read_text()


def test_a_job_that_slurm_has_forgotten_is_retried(cluster, project):
    with cluster.configured("MinJobAge=2"), cluster.busy():
        process = start(project)
        (job,) = wait_until(cluster.jobs, process)
        os.killpg(process.pid, signal.SIGSTOP)  # so that no poll sees how the job ended
        cluster.ask("scancel", job)
        wait_until(lambda: not cluster.jobs())
        os.killpg(process.pid, signal.SIGCONT)
        assert wait_until(lambda: cluster.jobs("%l"), process) == ["12:00"]
        assert f"job {job} ended early: forgotten" in interrupt(project, process).stderr


def test_a_retry_avoids_the_node_that_failed(cluster, project):
    calls = project.folder / "calls"
    cluster.intercept(project, "sbatch", f'echo "$@" >>{calls}')
    process = start(project, "--slurm-no-requeue")
    wait_until(cluster.running, process)
    cluster.ask("scontrol", "update", "NodeName=localhost", "State=DOWN", "Reason=test")
    assert "ended early: node fail" in project.finish(process).stderr
    # It is the only node, so SLURM turns that job down, and the next one goes there again.
    avoided = ["--exclude=localhost" in line for line in calls.read_text().splitlines()]
    assert avoided[:3] == [False, True, False]


def test_in_a_hidden_partition_evo_waits_and_asks_ever_less_about_its_own_jobs(cluster, project):
    calls = project.folder / "calls"
    cluster.intercept(project, "squeue", f'echo "$(date +%s.%N) $*" >>{calls}')
    with cluster.busy():
        process = start(project, "--default-resources", "slurm_partition=hidden")
        wait_until(lambda: calls.exists() and calls.read_text().count("\n") >= 7, process)
        assert cluster.jobs("%P %T") == ["hidden PENDING"]
        interrupt(project, process)
        assert cluster.jobs("%T") == ["CANCELLED"]
    lines = calls.read_text().splitlines()
    assert all(f"--user={NAME}" in line for line in lines)
    times = [float(line.split()[0]) for line in lines]
    assert max(later - earlier for earlier, later in pairwise(times)) > 2


@pytest.mark.parametrize(
    ("place", "minutes", "mem_mb", "owner"),
    [
        (Place(), None, 16000, "the partition local"),
        (Place("timecap"), 7, 16000, "the partition timecap"),
        (Place("memcap"), None, 900, "the partition memcap"),
        (Place("percpu"), None, 8 * 700, "the partition percpu"),
        (Place("hidden"), 9, 16000, "the partition hidden"),
        (Place("timecap,hidden"), 9, 16000, "the partition hidden"),
        (Place("timecap", cluster="local"), 7, 16000, "the partition timecap"),
        (Place("timecap", qos="brief"), 5, 800, "the QOS brief"),
        (Place("timecap", qos="long"), 60, 16000, "the QOS long"),
        (Place(account="course"), 4, 16000, "the account course"),
        (Place("timecap", cluster="elsewhere"), None, None, None),
    ],
)
def test_the_limits_of_a_place(cluster, monkeypatch, place, minutes, mem_mb, owner):
    def run_as_the_user(command, **options):
        return usual_run(command, **options, **cluster.user.ids)

    usual_run = subprocess.run
    monkeypatch.setattr(commands.subprocess, "run", run_as_the_user)
    monkeypatch.setattr(limits, "user", lambda: NAME)
    monkeypatch.setenv("SLURM_CONF", cluster.variables["SLURM_CONF"])
    found = limits_of(place)
    assert [limit and limit.most for limit in found] == [minutes, mem_mb]
    assert next((limit.owner for limit in found if limit), None) == owner


SITE = "set-resources: {simulate: {slurm_partition: timecap, runtime: 120}}"
PARTITIONS = "partitions: {memcap: {max_runtime: 60, max_mem_mb: 4000}}"


@pytest.mark.parametrize(
    ("flags", "variables", "asked", "limit"),
    [
        (["--profile", "site.yaml"], {}, "timecap 7:00 1", "partition timecap allows a job 7 min"),
        (
            ["--slurm-qos", "brief", "--set-resources", "collect:slurm_partition=memcap"],
            {"SBATCH_PARTITION": "timecap"},  # which the plugin overrules
            "local 5:00 800M",
            "QOS brief allows a job 800 MB",
        ),
        (
            [],
            {"SNAKEMAKE_SLURM_PARTITIONS": "partitions.yaml"},
            "memcap 6:00 900M",
            "partition memcap allows a job 900 MB",
        ),
    ],
    ids=["a second profile", "a QOS", "a file of partitions"],
)
def test_a_request_is_capped_for_where_it_goes(cluster, project, flags, variables, asked, limit):
    (project.folder / "site.yaml").write_text(SITE)
    (project.folder / "partitions.yaml").write_text(PARTITIONS)
    project.variables |= variables
    with cluster.busy():
        process = start(project, *flags)
        (job,) = wait_until(lambda: cluster.jobs("%P %l %m"), process)
        said = interrupt(project, process).stderr
    assert job.startswith(asked)
    (warning,) = (line for line in said.splitlines() if limit in line)
    assert "--default-resources" in warning


@pytest.mark.parametrize(
    ("flags", "reason", "mend"),
    [
        (["--default-resources", "slurm_partition=none"], "invalid partition", "slurm_partition="),
        (["--default-resources", "slurm_account=bank"], "bank appears to be", "slurm_account="),
        (["--slurm-qos", "wide"], "QOSMinCpuNotSatisfied", "--slurm-qos"),
    ],
    ids=["by sbatch", "by the plugin", "in the queue"],
)
def test_a_job_that_can_never_start_gets_one_line_and_no_retry(
    cluster, project, flags, reason, mend
):
    done = project.finish(start(project, *flags), 1)
    refusal, ending = errors(done)
    assert reason in refusal and mend in refusal and "did not finish" in ending
    assert len(done.stderr.splitlines()) <= 6
    assert "Trying to restart" not in (project.results / "logs/snakemake.log").read_text()
    assert cluster.jobs("%T") in ([], ["CANCELLED"])


def test_at_a_submit_limit_a_run_from_python_waits_for_a_slot(cluster, project):
    """The two sweeps keep different things, so each has a shard."""
    project.write(a=fig3(keep="summary"), b=fig3([1e-5]))
    site = "slurm-qos: single\nretries: 0\nslurm-init-seconds-before-status-checks: 1\n"
    (project.folder / "site.yaml").write_text(site)
    program = "import evo; print(*evo.run('study.yaml', profile=['slurm', 'site.yaml']))"
    done = project.finish(project.start_python("-c", program))
    assert done.stdout == "a b\n"
    assert "you may submit no more jobs until one ends" in done.stderr
    assert cluster.jobs("%q %T") == 4 * ["single COMPLETED"]
