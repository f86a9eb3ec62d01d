"""A real one-node SLURM with accounts and QOS, and a user of it who is not root."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.workflow.ordinary_user import NAME, OrdinaryUser
from tests.workflow.project import wait_until

SCRIPT = Path(__file__).with_name("local-slurm")
#: The shipped profile, polled more often than a shared cluster would like.
IMPATIENT = ("--slurm-init-seconds-before-status-checks", 1)
QOS = {
    "brief": "MaxWall=5 MaxTRESPerJob=mem=800M",
    "single": "MaxSubmitJobsPerUser=1",
    "wide": "MinTRESPerJob=cpu=2",
    "long": "MaxWall=60 Flags=PartitionTimeLimit",
}


class Cluster:
    def __init__(self, folder, user):
        self.user = user
        self.variables = {
            "SLURM_CONF": f"{folder}/slurm.conf",
            "PATH": f"{folder}/bin:{os.environ['PATH']}",
        }
        self._before = 0  # the last job of the earlier tests

    def ask(self, *command):
        """The lines that a command prints for root."""
        variables = os.environ | self.variables
        done = subprocess.run(command, env=variables, capture_output=True, text=True, cwd="/")
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.splitlines()

    def enrol(self):
        def add(*what):
            self.ask("sacctmgr", "--immediate", "add", *what)

        for name, limits in QOS.items():
            add("qos", name, *limits.split())
        add("account", "lab,course")
        add("user", NAME, "Account=lab", f"QOS=normal,{','.join(QOS)}", "DefaultQOS=normal")
        add("user", NAME, "Account=course", "MaxWall=4")

    def jobs(self, fields="%i", states="all"):
        """These fields of the user's jobs in this test, in the order of submission."""
        which = "--all", f"--user={NAME}", f"--states={states}", "--sort=i"
        lines = self.ask("squeue", *which, "--noheader", f"--format=%i|{fields}")
        rows = (line.split("|", 1) for line in lines)
        return [row for number, row in rows if int(number) > self._before]

    def running(self):
        return self.jobs(states="RUNNING")

    def clear(self):
        self.ask("scancel", f"--user={NAME}")
        self._before = max(map(int, self.jobs()), default=self._before)
        wait_until(lambda: not self.ask("squeue", "--all", "--noheader"))

    @contextmanager
    def busy(self):
        """Root holds the node, so the user's jobs wait."""
        hold = "--parsable", "--exclusive", "-o/dev/null", "--wrap=sleep 600"
        (job,) = self.ask("sbatch", *hold)
        try:
            wait_until(lambda: self.ask("squeue", "-h", "--states=RUNNING", "--jobs", job))
            yield
        finally:
            self.ask("scancel", f"--user={NAME}")
            self.ask("scancel", job)

    @contextmanager
    def configured(self, *lines):
        """The cluster with further settings. Of two that disagree, SLURM takes the later."""
        path = Path(self.variables["SLURM_CONF"])
        usual = path.read_text()
        try:
            path.write_text(usual + "\n".join([*lines, ""]))
            self.ask("scontrol", "reconfigure")
            yield
        finally:
            path.write_text(usual)
            self.ask("scontrol", "reconfigure")

    def intercept(self, project, command, before):
        """Have the project run these lines of shell before each call of a SLURM command."""
        real = shutil.which(command, path=self.variables["PATH"])
        script = project.folder / "bin" / command
        script.parent.mkdir(exist_ok=True)
        script.write_text(f'#!/bin/sh\n{before}\nexec {real} "$@"\n')
        script.chmod(0o755)
        project.variables["PATH"] = f"{script.parent}:{self.variables['PATH']}"


@contextmanager
def started():
    # These are in /tmp, since SLURM's folder holds sockets, whose paths must be short.
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as folder,
        tempfile.TemporaryDirectory(dir="/tmp") as home,
    ):
        os.chmod(folder, 0o755)  # munged wants its socket to be reachable, as in a folder it made
        subprocess.run([SCRIPT, "start", folder, "--accounting"], check=True, timeout=180)
        try:
            cluster = Cluster(folder, OrdinaryUser(Path(home)))
            cluster.enrol()
            yield cluster
        finally:
            subprocess.run([SCRIPT, "stop", folder], check=True, timeout=120)
