"""How long a plan will take and how much disk it needs."""

import shutil
import timeit
from functools import cache
from pathlib import Path

import numpy as np

from evo.engine.native.loader import has_kernels
from evo.store.folder import Results
from evo.store.layout import Layout
from evo.store.planning.plan import Plan
from evo.store.planning.wanted_points import FILE_BYTES, dataset_bytes
from evo.workflow.frozen import Cost

# Measured on the machine of docs/performance.md.
_PROBE_SECONDS = 1.0e-3
_LAUNCH_SECONDS = 2.0
_COMPILE_SECONDS = 25.0
_JOB_SECONDS = 0.1
_CLUSTER_JOB_SECONDS = 20.0  # three starts of Snakemake, and the wait for the next poll
_COLLECT_BYTES_A_SECOND = 100e6
_DRAW_SECONDS = 0.4
_DRAW_SECONDS_A_POINT = 4e-6
_REPORT_SECONDS = 1.0
_FIGURE_BYTES = 200_000
_TABLE_BYTES_A_POINT = 140
_REPORT_BYTES = 5_500_000
_COLLECT_MEMORY_A_POINT = 80


@cache
def slowness() -> float:
    """How much longer this machine takes than that one, by a few milliseconds of mixed work."""
    values = np.linspace(1, 2, 2000)

    def probe() -> None:
        for _ in range(50):
            np.sqrt(values * values + values).sum()
            sorted(str(n) for n in range(100))

    return float(np.clip(min(timeit.repeat(probe, number=1, repeat=15)) / _PROBE_SECONDS, 0.2, 10))


def _pace(plan: Plan) -> float:
    """The factor on every estimate: 1 on a cluster, of whose speed a login node tells nothing."""
    return 1.0 if plan.sizing.cluster else slowness()


def collecting(layout: Layout) -> Cost:
    seconds = _JOB_SECONDS + dataset_bytes(layout) / _COLLECT_BYTES_A_SECOND
    memory = layout.size * _COLLECT_MEMORY_A_POINT + 4 * layout.contents.bytes_a_point
    return Cost(layout.size, seconds, memory)


def _side_by_side(seconds: list[float], slots: int) -> float:
    return max(sum(seconds) / slots, *seconds) if seconds else 0.0


def solving_seconds(plan: Plan) -> float:
    start = _CLUSTER_JOB_SECONDS if plan.sizing.cluster else _JOB_SECONDS
    solving = _side_by_side([start + shard.seconds for shard in plan.shards], plan.sizing.slots)
    must_compile = bool(plan.shards) and not has_kernels()
    return _pace(plan) * (solving + (_COMPILE_SECONDS if must_compile else 0))


def finishing_seconds(plan: Plan) -> float:
    """The wall time from the last shard to the report."""
    collects, drawings = [], []
    for sweep in plan.sweeps.values():
        for stage in sweep.stale:
            if stage == "collect":
                collects.append(collecting(sweep.wanted.layout).seconds)
            else:
                drawings.append(_DRAW_SECONDS + _DRAW_SECONDS_A_POINT * sweep.points)
    slots = plan.sizing.slots
    if plan.sizing.cluster:
        collects = [_CLUSTER_JOB_SECONDS + seconds for seconds in collects]
    stages = _side_by_side(collects, slots) + _side_by_side(drawings, min(slots, 4))
    return _pace(plan) * (stages + (_REPORT_SECONDS if plan.report_stale else 0))


def seconds(plan: Plan) -> float:
    """Wall time, with no queue."""
    launch = _pace(plan) * _LAUNCH_SECONDS if plan.report_stale else 0
    return launch + solving_seconds(plan) + finishing_seconds(plan)


def disk_bytes(plan: Plan) -> int:
    """What the run writes. New datasets are whole before the old ones go, so both must fit."""
    total = sum(shard.size + FILE_BYTES for shard in plan.shards)
    for sweep in plan.sweeps.values():
        for stage in sweep.stale:
            if stage == "collect":
                total += dataset_bytes(sweep.wanted.layout)
            else:
                total += _FIGURE_BYTES + _TABLE_BYTES_A_POINT * sweep.points
    return total + (_REPORT_BYTES if plan.report_stale else 0)


def free_bytes(results: Results) -> int:
    """The lesser free space of the folder and its store, which may be on another file system."""
    places = ((x, *x.parents) for x in (results.root.absolute(), results.store.absolute()))
    return min(shutil.disk_usage(next(filter(Path.exists, each))).free for each in places)
