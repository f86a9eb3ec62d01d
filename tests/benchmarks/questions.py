"""What a horizon, a threshold, `fate` and the audit cost, on the default study."""

import cProfile
import pstats
from functools import partial

from evo.analysis.solve import solve
from evo.config import load_study
from evo.model.points import without
from evo.store.layout import layout_of
from evo.store.planning.wanted_points import wanted_of
from tests.benchmarks import workload
from tests.benchmarks.timing import fastest, heading, one_core, row
from tests.workflow.project import ROOT


def _seconds(blocks, keep, *dropped):
    works = (partial(solve, without(x.spec, *dropped), len(x.rows), keep) for x in blocks)
    return sum(fastest(work)[0] for work in works)


def _share_of_fate():
    """Stability is known by then, so this is all that `fate` adds."""
    profile = cProfile.Profile()
    profile.runcall(solve, workload.spec_of(workload.points(20_000)), 20_000, "summary")
    spent = {}
    for (*_, name), (*_, seconds, _) in pstats.Stats(profile).stats.items():
        spent[name] = max(spent.get(name, 0), seconds)
    parts = ("fate", "_follow_in", "_hold", "_follow_cycles")
    return sum(spent.get(name, 0) for name in parts) / spent["solve"]


def main():
    sweeps = load_study(ROOT / "config/config.yaml").sweeps
    blocks = {name: list(sweep.blocks()) for name, sweep in sweeps.items()}
    grids, search = blocks["valley"] + blocks["mating"], blocks["critical_mating"]
    heading("Question", "Cost")
    with one_core():
        plain, far = _seconds(grids, "series", "horizon"), _seconds(grids, "series")
        row("A horizon of 1e12, over the same points without", far / plain)
        ordinary = _seconds(blocks["mating"], "series") / sweeps["mating"].size
        each = _seconds(search, "summary") / sweeps["critical_mating"].size
        row("A threshold, in ordinary points of the sweep `mating`", each / ordinary)
        row("`fate`, as a share of the standard workload", _share_of_fate())
        audit = 0.0
        for name in ("valley", "mating"):
            layout = layout_of(sweeps[name], (block.spec for block in blocks[name]))
            audit += _seconds(wanted_of(sweeps[name], layout).samples["audit"].blocks(), "summary")
        row("The audit of `valley` and `mating`, in seconds", audit)
        row("Their points, in seconds", far)
