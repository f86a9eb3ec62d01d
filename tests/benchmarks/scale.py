"""How `evo run` scales: python -m tests.benchmarks.scale [--points N] [--cores N] [--folder DIR].

Runs the standard workload end to end, and prints each command's wall time and the peak resident
memory of its largest process, beside the targets. The exit status is 1 if a target is missed.
"""

import argparse
import json
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

MOST_BYTES = 1e9


class Measure(NamedTuple):
    seconds: float
    memory: int
    largest: str


def standard_study(points: int, keep: str) -> str:
    grid = {
        "mutation.rate": {"from": 1e-8, "to": 1e-2, "num": max(points // 1000, 2), "scale": "log"},
        "viability.b": {"from": 0.05, "to": 0.1, "num": 40},
        "reproduction.rate": {"from": 0, "to": 0.05, "num": 25},
    }
    sweep = {
        "alleles": 5,
        "viability": {"kind": "quadratic", "a": 0.9, "c": 0},
        "initial": {"A1/A1": 0.4, "A1/A2": 0.4, "A2/A2": 0.2},
        "time": {"end": 400, "points": 201},
    }
    return json.dumps({"sweeps": {"standard": sweep | {"keep": keep, "grid": grid}}})


def peak_bytes(process: psutil.Process) -> int:
    """Linux keeps a high-water mark, so that a peak between two looks is not missed."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024
    return process.memory_info().rss


def role(process: psutil.Process) -> str:
    words = process.cmdline()
    if "evo.workflow.jobs" in words:
        return words[words.index("evo.workflow.jobs") + 3]
    names = {"evo.workflow.standby": "Snakemake"}
    return next((names[word] for word in words if word in names), "evo")


def measure(folder: Path, *arguments: str) -> Measure:
    memory, largest, started = 0, "", time.perf_counter()
    with (folder / "output.txt").open("w") as output:
        command = [sys.executable, "-m", "evo", *arguments]
        main = psutil.Popen(command, cwd=folder, stdout=output, stderr=output)
    while main.poll() is None:
        with suppress(psutil.Error):
            for process in (main, *main.children(recursive=True)):
                with suppress(psutil.Error):
                    if (peak := peak_bytes(process)) > memory:
                        memory, largest = peak, role(process)
        with suppress(psutil.TimeoutExpired):
            main.wait(0.1)
    if main.returncode:
        sys.exit((folder / "output.txt").read_text())
    return Measure(time.perf_counter() - started, memory, largest)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--cores", default="2")
    parser.add_argument("--folder", help="where to write, for a while, about 4 kB a point")
    options = parser.parse_args()
    many, few = options.points, options.points // 10
    missed = []

    def row(name: str, result: Measure, most_seconds: float | None = None) -> None:
        is_met = result.memory < MOST_BYTES and result.seconds < (most_seconds or float("inf"))
        target = f"{most_seconds:.0f} s, 1 GB" if most_seconds else "1 GB"
        target += "" if is_met else ": MISSED"
        memory = f"{result.memory / 1e6:.0f} MB ({result.largest})"
        print(
            f"| {name} | {result.seconds:.1f} s | {memory} | {target} |",
            flush=True,
        )
        missed.extend([] if is_met else [name])

    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder = Path(name)
        run = ("run", "study.yaml", "--cores", options.cores)

        def begin(points: int, keep: str) -> None:
            shutil.rmtree(folder / "results", ignore_errors=True)
            (folder / "study.yaml").write_text(standard_study(points, keep))

        begin(2000, "series")
        measure(folder, *run)  # compiles the solver, if need be
        print("| Command | Wall time | Largest process | Must stay under |\n|---|---|---|---|")
        begin(few, "summary")
        tenth = measure(folder, *run)
        row(f"run, {few:,} points, `keep: summary`", tenth)
        begin(many, "summary")
        row(f"plan, {many:,} points", measure(folder, "plan", "study.yaml"), 20)
        row(f"run, {many:,} points, `keep: summary`", measure(folder, *run), 12 * tenth.seconds)
        row("the same run again", measure(folder, *run), 10)
        begin(few, "series")
        row(f"run, {few:,} points, `keep: series`", measure(folder, *run))
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
