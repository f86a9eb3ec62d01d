"""Where a simulate job's time goes, for the standard workload."""

import cProfile
import pstats

from evo.analysis.solve import solve
from tests.benchmarks import workload
from tests.benchmarks.timing import fastest, heading, one_core, row

COUNT = 20_000


def _shares(profile):
    totals = {}
    for (file, _, name), (*_, seconds, _) in pstats.Stats(profile).stats.items():
        key = f"{file.rpartition('/')[2].removesuffix('.py')}.{name}"
        totals[key] = totals.get(key, 0.0) + seconds
    stages = {
        "integration, crossings and dense output": totals["trajectory.advance"]
        - totals["solution._watch"],
        "entropy production along the run, and bracketing its peaks": totals["peaks.watch"],
        "locating peaks": totals["peaks.choose"],
        "watching for cycles": totals["cycles.count_turns"],
        "Newton polishing and eigenvalues": totals["ending.stability"],
        "series": totals["observables.series"],
    }
    stages["all else"] = totals["solve.solve"] - sum(stages.values())
    return {name: seconds / totals["solve.solve"] for name, seconds in stages.items()}


def main():
    spec, shares, costs = workload.spec_of(workload.points(COUNT)), [], []
    with one_core():
        for keep in ("summary", "series"):
            seconds, _ = fastest(lambda keep=keep: solve(spec, COUNT, keep), 2)
            profile = cProfile.Profile()
            profile.runcall(solve, spec, COUNT, keep)
            shares.append(_shares(profile))
            costs.append(1e3 * seconds / COUNT)
    heading("Stage of solving", "`keep: summary`", "`keep: series`")
    for name in shares[0]:
        row(name, *(f"{share[name]:.0%}" for share in shares))
    row("ms a point", *costs)
