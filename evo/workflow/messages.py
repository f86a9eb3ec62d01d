"""A plan and its outcome, in words and as JSON."""

from typing import Any

import numpy as np

from evo.analysis.cost import estimate_seconds
from evo.config import Study
from evo.report.data.words import count
from evo.store.files import read_record
from evo.store.folder import Checksums, Results
from evo.store.limits import readable_size, readable_time
from evo.store.planning.packing import sizing
from evo.store.planning.plan import REASONS, Plan, SweepPlan, make_plan
from evo.store.planning.stamps import is_fresh, upstream
from evo.store.planning.studies import name_of, sharing_warnings
from evo.workflow import estimate
from evo.workflow.slurm.limits import Limits
from evo.workflow.status import Standing, Tracker, live_run

#: A Moran replicate, or a sweep of them, that takes longer than these earns a warning.
_DEAR_REPLICATE_SECONDS, _DEAR_SWEEP_SECONDS = 10, 3600


def _moran_warning(name: str, sweep: SweepPlan) -> list[str]:
    if not sweep.to_run:
        return []
    worst, total, size = 0.0, 0.0, 0
    for block in sweep.wanted.blocks():
        spec, points = block.spec, len(block.rows)
        if spec["drift"] is not None and spec["dynamics"] == "continuous":
            seconds = estimate_seconds(spec, points, sweep.wanted.layout.contents.keep)
            total += seconds.sum() * sweep.to_run / sweep.points
            if seconds.max() > worst:
                worst = seconds.max()
                size = int(np.broadcast_to(spec["drift"]["size"], points)[seconds.argmax()])
    if worst < _DEAR_REPLICATE_SECONDS and total < _DEAR_SWEEP_SECONDS:
        return []
    return [
        f"{name}: the Moran process is too dear at drift.size {size:,}: it follows every "
        f"birth and death, which takes about {worst:.2g} s a replicate and {readable_time(total)} "
        "of processor time in all. Lower drift.size or time.end, or use `dynamics: discrete` "
        "(Wright-Fisher), whose cost does not grow with the size"
    ]


def _upgrade_warning(plan: Plan) -> list[str]:
    if not (outdated := sum(x.reasons.get("code_changed", 0) for x in plan.sweeps.values())):
        return []
    share = outdated / plan.to_run
    cost = share * sum(shard.seconds for shard in plan.shards if shard.points)
    if plan.reuse:
        return [
            f"{count(outdated, 'point')} of an earlier release cannot be reused, since a verdict "
            "that has been corrected may have spoilt the results. They will be solved again, in "
            f"about {readable_time(cost)} of processor time"
        ]
    return [
        f"{count(outdated, 'point')} stored by other numerical code (or, with drift, by another "
        f"release of NumPy) will be solved again, in about {readable_time(cost)} of processor "
        "time. With --reuse they are kept, and only a sample is solved again as a check"
    ]


def _limit_warning(plan: Plan, limits: Limits) -> list[str]:
    longest = max((shard.seconds for shard in plan.shards), default=0)
    if not (limit := limits.minutes) or longest < 60 * limit.most:
        return []
    return [
        f"a single point takes about {readable_time(longest)}, but {limit.owner} ends a job after "
        f"{count(limit.most, 'minute')}; use `-- --default-resources {limit.resource}=OTHER`"
    ]


def warnings(plan: Plan, limits: Limits) -> list[str]:
    """What the user should know before the run."""
    found = [*_upgrade_warning(plan), *plan.study.warnings, *_limit_warning(plan, limits)]
    if plan.report_stale:
        found += sharing_warnings(plan.study, plan.results)
    for name, sweep in plan.sweeps.items():
        found += _moran_warning(name, sweep)
    for state, names in (("damaged", plan.inventory.damaged), ("missing", plan.inventory.deleted)):
        found += [
            f"shard {name} is {state}; those of its points that the study needs are solved again"
            for name in names
        ]
    return found


def _shard_count(plan: Plan) -> int:
    return sum(shard.points > 0 for shard in plan.shards)


def as_json(plan: Plan, limits: Limits) -> dict[str, Any]:
    sweeps: dict[str, dict[str, Any]] = {
        name: {
            "points": sweep.points,
            "stored": sweep.stored,
            "to_run": sweep.to_run,
            "reused": sweep.reused,
            "reasons": sweep.reasons,
            "stale": sweep.stale,
        }
        for name, sweep in plan.sweeps.items()
    }
    return {
        "points": plan.points,
        "stored": plan.stored,
        "to_run": plan.to_run,
        "reused": sum(sweep.reused for sweep in plan.sweeps.values()),
        "to_solve": sum(shard.points for shard in plan.shards),
        "shards": _shard_count(plan),
        "cores": plan.sizing.slots,
        "estimated_seconds": round(estimate.seconds(plan), 1),
        "estimated_bytes": estimate.disk_bytes(plan),
        "free_bytes": estimate.free_bytes(plan.results),
        "report_stale": plan.report_stale,
        "damaged_shards": plan.inventory.damaged,
        "missing_shards": plan.inventory.deleted,
        "warnings": warnings(plan, limits),
        "sweeps": sweeps,
    }


def headline(plan: Plan) -> str:
    distinct = sum(shard.points for shard in plan.shards)
    reused = sum(sweep.reused for sweep in plan.sweeps.values())
    old = f" ({reused:,} reused from other code)" if reused else ""
    text = f"{count(plan.points)}: {plan.stored:,} stored{old}, {plan.to_run:,} to run"
    if distinct != plan.to_run:
        text += f" ({distinct:,} distinct)"
    if distinct:
        text += f" in {count(_shard_count(plan), 'shard')}"
    if not plan.report_stale:
        return f"{text}. Everything is up to date."
    if not distinct:
        text += "; datasets, figures or the report are out of date"
    time, disk = readable_time(estimate.seconds(plan)), readable_size(estimate.disk_bytes(plan))
    where = "plus the queue," if plan.sizing.cluster else f"on {count(plan.sizing.slots, 'core')}"
    return f"{text}. About {time} {where} and {disk} of disk."


def table(plan: Plan) -> list[str]:
    rows = [("sweep", "points", "stored", "to run", "why")]
    for name, sweep in plan.sweeps.items():
        why = "; ".join(f"{n:,} {REASONS[reason]}" for reason, n in sweep.reasons.items())
        rows.append((name, f"{sweep.points:,}", f"{sweep.stored:,}", f"{sweep.to_run:,}", why))
    width = max(len(row[0]) for row in rows)
    return [
        f"{name:{width}} {a:>10} {b:>10} {c:>10}  {why}".rstrip() for name, a, b, c, why in rows
    ]


def current_datasets(plan: Plan) -> dict[str, dict[str, Any]]:
    """The stamp of each sweep whose datasets are up to date."""
    stamps = {name: read_record(plan.results.stamp("collect", name)) for name in plan.sweeps}
    return {
        name: stamp
        for name, stamp in stamps.items()
        if stamp.get("recipe") == plan.sweeps[name].recipes["collect"]
    }


def outcome(plan: Plan) -> tuple[list[str], list[str]]:
    """The warnings in the up-to-date datasets, and a text for each that has failed points."""
    cautions, failures = [], []
    for name, stamp in current_datasets(plan).items():
        cautions += [f"{name}: {text}" for text in stamp["warnings"]]
        if stamp["failed"]:
            listed = plan.results.root / name / "failed.csv"
            head = f"{name}: {stamp['failed']:,} of {count(plan.sweeps[name].points)} failed"
            failures.append("\n  ".join([f"{head}, all listed in {listed}", *stamp["examples"]]))
    return cautions, failures


def report_is_current(plan: Plan) -> bool:
    """Whether report.html is up to date, which it need not be after a run of single targets."""
    results = plan.results
    if len(current_datasets(plan)) < len(plan.sweeps):
        return False
    inputs = upstream(results, "report", plan.sweeps)
    return is_fresh(results.stamp("report"), plan.report_recipe, inputs, Checksums(results))


def status(study: Study, results: Results, reuse: bool) -> dict[str, Any]:
    """How many points are done, by the run that is under way, or else by the store."""
    live = live_run(results)
    if live and live.study == name_of(study, results):
        points = live.points
        standing = Tracker(live).standing()
        # Equal points are solved once, and count as done from the start.
        done = points - standing.failed - standing.running - standing.waiting
        standing = standing._replace(done=done)
        notes = [standing.time_left, standing.queue]
    else:
        live = None
        plan = make_plan(study, results, sizing(1, False), reuse)
        points = plan.points
        failed = sum(x.reasons.get("failed", 0) for x in plan.sweeps.values())
        standing = Standing(plan.stored, failed, 0, plan.to_run - failed, None, {})
        notes = ["no run of this study is under way"]
    counts = ", ".join(
        f"{getattr(standing, x):,} {x}" for x in ("done", "running", "waiting", "failed")
    )
    text = "; ".join(filter(None, [f"{count(points, 'point')}: {counts}", *notes]))
    return {"under_way": bool(live), "points": points, **standing._asdict(), "text": f"{text}."}
