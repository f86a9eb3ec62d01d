"""`evo run` on 100,000 points of the standard workload, from the command to the report."""

import csv
import shutil
import subprocess
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import xarray as xr

from tests.benchmarks import integration, workload
from tests.benchmarks.scale import standard_study
from tests.benchmarks.timing import fastest, heading, one_core, row

COUNT = 100_000


def _run(folder, count, cores):
    shutil.rmtree(folder / "results", ignore_errors=True)
    (folder / "study.yaml").write_text(standard_study(count, "summary"))
    command = [sys.executable, "-m", "evo", "run", "study.yaml", "--cores", str(cores)]
    return fastest(lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True), 1)[
        0
    ]


def _check(results):
    summary = xr.load_dataset(results / "standard" / "summary.nc")
    random = np.random.default_rng(0)
    some = summary.isel(
        {dim: ("k", random.integers(n, size=20)) for dim, n in summary.sizes.items()}
    )
    rows = np.column_stack([some.mutation_rate, some.viability_b, some.reproduction_rate])
    exact = workload.by_scipy(rows, "DOP853", 1e-12)[:, -1, -1]
    np.testing.assert_allclose(some.final_target_frequency, exact, atol=integration.ALLOWED_ERROR)


def _simulating(logs):
    """The wall time from the start of the first simulate job to the end of the last."""
    spans = []
    for path in logs.glob("simulate/*.tsv"):
        seconds = float(next(csv.DictReader(path.open(), delimiter="\t"))["s"])
        spans.append((path.stat().st_mtime - seconds, path.stat().st_mtime))
    return min(spans)[0], max(end for _, end in spans)


def _timeline(results, total):
    """Each stage's wall time, from the moments at which its files were written."""
    start, solved = _simulating(results / "logs")
    begun = (results.parent / "study.yaml").stat().st_mtime
    collected = (results / "standard" / "summary.nc").stat().st_ctime
    drawn = max(path.stat().st_mtime for path in results.glob("standard/figures/*"))
    marks = [begun, start, solved, collected, drawn, begun + total]
    names = ("check, hash and plan; start Snakemake", "simulate", "collect", "aggregate", "report")
    return dict(zip(names, np.diff(marks), strict=True))


def main():
    scipy = integration.best_scipy()
    with tempfile.TemporaryDirectory() as name:
        folder, best, simulating = Path(name), {}, {1: np.inf, 2: np.inf}
        _run(folder, 2000, 2)
        for cores in (1, 2) * 5:
            scipy.run()
            with one_core() if cores == 1 else nullcontext():
                total = _run(folder, COUNT, cores)
            _check(folder / "results")
            timeline = _timeline(folder / "results", total)
            simulating[cores] = min(simulating[cores], timeline["simulate"])
            if total < best.get(cores, (np.inf,))[0]:
                best[cores] = total, timeline
    (_, on_one), (total, on_two) = best[1], best[2]
    scipy_seconds = scipy.cost / 1e3 * COUNT
    heading("Stage of `evo run`", "One core, s", "Two cores, s", "Share on two")
    for stage, seconds in on_two.items():
        row(stage, float(on_one[stage]), float(seconds), f"{seconds / total:.0%}")
    row("all", best[1][0], total, "")
    print(f"\nAgainst the SciPy loop's {scipy_seconds:.0f} s: {scipy_seconds / total:.0f}x")
    print(f"simulate, two cores against one: {simulating[1] / simulating[2]:.2f}x")
