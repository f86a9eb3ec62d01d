"""`evo run` from the command to the report, on studies in which solving is the lesser part.

python -m tests.benchmarks.fixed_costs [STUDY ...] [--against CHECKOUT] [--sweeps N] [--rounds N]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import fastest, heading, row
from tests.benchmarks.whole_points import PAPER
from tests.workflow.project import ROOT

STUDIES = ("default", "small_sweeps")


def small_sweeps(count):
    """A study's text. Each sweep has 8 mutation rates, and a landscape of its own."""
    rates = {"from": 1e-8, "to": 1e-2, "num": 8, "scale": "log"}
    sweeps = {
        f"valley_{n}": {"viability": PAPER["viability"] | {"b": b}}
        for n, b in enumerate(np.linspace(0.05, 0.1, count).tolist())
    }
    for sweep in sweeps.values():
        sweep["grid"] = {"mutation.rate": rates}
    return json.dumps({"defaults": PAPER, "sweeps": sweeps}, indent=1)


def _seconds(checkout, study):
    """The wall time of a run into an empty folder, by this checkout's code on all the cores."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(study)
        command = [sys.executable, "-m", "evo", "run", "study.yaml", "--results", "results"]
        variables = os.environ | {"PYTHONPATH": str(checkout)}
        seconds, done = fastest(
            lambda: subprocess.run(command, cwd=folder, env=variables, capture_output=True), 1
        )
        if done.returncode or not Path(folder, "results/report.html").exists():
            raise SystemExit(f"the run by {checkout} failed:\n{done.stderr.decode()}")
    return seconds


def _race(title, study, warm_up, checkouts, rounds):
    """The study `warm_up` has each checkout compile its kernels."""
    for checkout in checkouts:
        _seconds(checkout, warm_up)
    times = [[_seconds(checkout, study) for checkout in checkouts] for _ in range(rounds)]
    ours, *others = np.min(times, axis=0)
    cells = [title, ours]
    for theirs in others:
        cells += [theirs, theirs / ours]
    row(*cells)


def main(studies=STUDIES, against=None, sweeps=200, rounds=None):
    checkouts, titles = [ROOT], ["From the command to the report", "Seconds"]
    if against:
        checkouts.append(against.resolve())
        titles += ["The other checkout, s", "Against it"]
    heading(*titles)
    if "default" in studies:
        study = (ROOT / "config/config.yaml").read_text()
        _race("The default study", study, study, checkouts, rounds or 3)
    if "small_sweeps" in studies:
        study = small_sweeps(sweeps)
        _race(f"{sweeps} small sweeps", study, small_sweeps(2), checkouts, rounds or 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; by default both")
    parser.add_argument("--against", type=Path, help="a checkout that runs the same studies")
    parser.add_argument("--sweeps", type=int, default=200, help="how many small sweeps")
    parser.add_argument("--rounds", type=int, help="of which the best counts")
    asked = parser.parse_args()
    if unknown := set(asked.studies) - set(STUDIES):
        parser.error(f"no study {', '.join(unknown)}; choose from {', '.join(STUDIES)}")
    if asked.against and not (asked.against / "evo/__main__.py").is_file():
        parser.error(f"{asked.against} is not a checkout of evo")
    main(asked.studies or STUDIES, asked.against, asked.sweeps, asked.rounds)
