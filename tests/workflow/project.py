"""A user's folder, with the real `evo` and `snakemake` commands run in it."""

import copy
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT = 600  # only ends a hang; a first run also compiles the solver

FIG3 = {
    "alleles": 5,
    "viability": {"kind": "quadratic", "a": 0.9, "b": 0.1, "c": 0},
    "mutation": {"kind": "uniform", "rate": 1e-4},
    "reproduction": {"rate": 0.01},
    "initial": {"A1/A1": 0.4, "A1/A2": 0.4, "A2/A2": 0.2},
    "time": {"end": 400, "points": 21},
    "solver": {"audit": 0},
}
#: The slow, literal solution's wait times for FIG3, by mutation rate.
WAIT_TIMES = {1e-2: 22.512, 1e-3: 46.549, 1e-4: 70.784}


def fig3(rates=(1e-2, 1e-3, 1e-4), **changes):
    return copy.deepcopy(FIG3) | {"grid": {"mutation.rate": list(rates)}} | changes


def many_points(count):
    """A sweep that takes long enough to be interrupted."""
    rates = {"from": 1e-8, "to": 1e-2, "num": count // 100, "scale": "log"}
    slopes = {"from": 0.05, "to": 0.1, "num": 100}
    return fig3(keep="summary", grid={"mutation.rate": rates, "viability.b": slopes})


def copy_checkout(target, bytecode=True):
    """The files that make evo run, for tests that edit or package them."""
    half_written = "*.pyc.*"  # by another test's process
    ignore = shutil.ignore_patterns(half_written if bytecode else "__pycache__")
    for name in ("evo", "workflow", "profiles", "requirements"):
        shutil.copytree(ROOT / name, target / name, ignore=ignore)
    for name in ("Snakefile", "Makefile", "pyproject.toml", "README.md"):
        if (ROOT / name).exists():
            shutil.copy(ROOT / name, target / name)
    return target


def wait_until(condition, process=None):
    deadline = time.monotonic() + TIMEOUT
    while not (found := condition()):
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


class Project:
    def __init__(self, folder, code=ROOT, results="results"):
        self.folder, self.code, self.results = folder, code, folder / results
        self.variables = {}
        self.python, self.user = sys.executable, {}  # see `OrdinaryUser`
        self._started = []
        folder.mkdir(parents=True, exist_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()

    def write(self, **sweeps):
        study = {"results": str(self.results.relative_to(self.folder)), "sweeps": sweeps}
        text = json.dumps(study, indent=2, ensure_ascii=False)  # JSON is YAML too
        (self.folder / "study.yaml").write_text(text + "\n", encoding="utf-8")

    def start(self, module, *arguments, **options):
        return self.start_python("-m", module, *arguments, **options)

    def start_python(self, *arguments, **options):
        process = subprocess.Popen(
            [self.python, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(self.code)} | self.variables,
            text=True,
            start_new_session=True,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | self.user | options,
        )
        self._started.append(process)
        return process

    def finish(self, process, status=0):
        out, err = process.communicate(timeout=TIMEOUT)
        self._started.remove(process)
        assert process.returncode == status, f"{out}\n{err}"
        return subprocess.CompletedProcess(process.args, status, out, err)

    def evo(self, *arguments, status=0, **options):
        done = self.finish(self.start("evo", *arguments, **options), status)
        assert "Traceback" not in done.stderr
        return done

    def snakemake(self, *arguments, status=0):
        own = ("--configfile", "study.yaml", "--snakefile", self.code / "Snakefile")
        return self.finish(self.start("snakemake", *own, *arguments), status)

    def plan(self):
        return json.loads(self.evo("plan", "study.yaml", "--json").stdout)

    def run(self, *arguments, status=0, **options):
        """`evo run`, with the number of jobs of each rule and of points that were solved."""
        shutil.rmtree(self.results / "logs", ignore_errors=True)
        done = self.evo("run", "study.yaml", *arguments, status=status, **options)
        log = self.results / "logs/snakemake.log"
        done.jobs = jobs_in(log.read_text() if log.exists() else "")
        logs = "".join(path.read_text() for path in self.results.glob("logs/simulate/*.log"))
        done.solved = sum(map(int, re.findall(r"^solved (\d+) points", logs, re.MULTILINE)))
        return done

    def collect(self, *sweeps, options=(), status=0):
        """Run only as far as these sweeps' datasets, which spares the figures."""
        targets = [self.results / name / "summary.nc" for name in sweeps]
        return self.run(*options, "--", *targets, status=status)

    def shards(self):
        return sorted(self.results.glob("store/[!.]*.nc"))

    def datasets(self, sweep):
        """The bytes of a sweep's datasets and of summary.csv."""
        folder = self.results / sweep
        paths = [*folder.glob("*.nc"), folder / "summary.csv"]
        return {path.name: path.read_bytes() for path in paths}


def jobs_in(log):
    """How many jobs of each rule finished, from Snakemake's output."""
    return Counter(re.findall(r"^Finished jobid: \d+ \(Rule: (?!all\b)(\w+)\)", log, re.MULTILINE))
