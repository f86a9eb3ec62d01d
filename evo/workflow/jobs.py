"""The jobs that the rules call: python -m evo.workflow.jobs RUN_FOLDER local|remote JOB [NAME].

Local jobs are forked from a `fork_server`. The others import only what each of them needs.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from evo.sections import SECTIONS
from evo.store.datasets import publish
from evo.store.files import StoreError, atomic, explain, read_pickles, read_record, write_json
from evo.store.folder import Checksums
from evo.store.planning.stamps import upstream, write_stamp
from evo.workflow import say, usage
from evo.workflow.frozen import FrozenPlan, load_plan
from evo.workflow.lock import end_with_owner

#: All that `collect` can make. Those that a sweep no longer has must go.
_DATASETS = ["summary.nc", "summary.csv", "series.nc", "genotypes.nc", "failed.csv"]
_DATASETS += ["equilibria.nc", "alleles.nc", "alleles.csv", "audit.nc"]


class _Progress:
    """Tells the launcher how many points are done, in a file that any node can write."""

    def __init__(self, path: Path, interval: float) -> None:
        self.path, self.interval = path, interval
        self.done, self.due = 0, 0.0

    def __call__(self, points: int) -> None:
        self.done += points
        if time.monotonic() >= self.due:
            self.due = time.monotonic() + self.interval
            with suppress(OSError):
                self.path.write_text(str(self.done))


def simulate(plan: FrozenPlan, shard: str, local: bool) -> None:
    from evo.store.shards.shard import Task, failed_in, solve_shard

    plan.check_code()
    keeps, parts = zip(*read_pickles(plan.folder / "shards" / shard), strict=True)
    task = Task(keeps[0], list(parts))
    progress = _Progress(plan.folder / "progress" / shard, 0.2 if local else 5.0)
    progress(0)
    started = time.perf_counter()
    path = solve_shard(plan.results.store, task, plan.provenance, progress)
    cost = plan.shards[int(shard)]
    done = f"solved {cost.points}" if cost.points else "checked some"
    print(
        f"{done} points into store/{path.name} in "
        f"{time.perf_counter() - started:.2f} s (estimated: {cost.seconds:.2f} s)"
    )
    if failed := failed_in(path):
        (plan.folder / "failed" / shard).write_text(str(failed))
    with atomic(plan.folder / "solved" / shard) as receipt:
        receipt.write_text(path.name)


def _shards(plan: FrozenPlan, stored_in: list[str], solved_by: list[int]) -> list[Path]:
    solved = [(plan.folder / "solved" / str(shard)).read_text() for shard in solved_by]
    return [plan.results.store / file for file in sorted({*stored_in, *solved})]


def collect(plan: FrozenPlan, alias: str) -> None:
    from evo.store.datasets.collect import check_reused, collect, collect_audit
    from evo.store.shards.gather import DamagedShard, Sources, verified

    name = plan.sweep_of(alias)
    sweep = plan.sweeps[name]
    staged = publish.staging(plan.results.root / name)
    shutil.rmtree(staged, ignore_errors=True)
    (parts,) = read_pickles(plan.folder / "sweeps" / name)
    try:
        shards = {why: verified(_shards(plan, *own)) for why, own in sweep.shards.items()}
        layout, keys = parts.pop("")  # the sweep's own points; the other parts are spot checks
        notes = []
        for why, (sample, own) in parts.items():
            if why == "audit":
                notes = collect_audit(layout, sample, Sources(shards[why], own), staged)
            else:
                old = Sources(shards[""], keys[sample.axes["point"].values])
                check_reused(layout, sample, old, Sources(shards[why], own))
        sources = Sources(shards[""], keys)
        del keys
        collected = collect(layout, sources, staged, plan.provenance, notes=notes)
    except DamagedShard as error:
        checksums = Checksums(plan.results)
        checksums.distrust(f"store/{error.path.name}")
        checksums.save()
        raise
    files = {f"{name}/{path.name}": path for path in staged.iterdir()}
    stamp = plan.folder / "collected" / alias
    write_stamp(stamp, sweep.recipes["collect"], [], files, **collected._asdict())


def publish_datasets(plan: FrozenPlan, name: str) -> None:
    publish.publish(plan.results.root / name, _DATASETS)
    for kind in SECTIONS.keys() - plan.sweeps[name].recipes.keys():  # it no longer has these
        for file in read_record(plan.results.stamp(kind, name)).get("files", ()):
            (plan.results.root / file).unlink(missing_ok=True)
        plan.results.stamp(kind, name).unlink(missing_ok=True)
    stamp = read_record(plan.folder / "collected" / plan.alias_of(name))
    write_json(plan.results.stamp("collect", name), stamp)


def aggregate(plan: FrozenPlan, kind: str, name: str) -> None:
    from evo.report import aggregate
    from evo.report.sections.section import files_of

    results = plan.results
    folder = results.root / name
    aggregate(kind, folder, plan.report["options"])
    made = files_of(kind, folder)
    files = {path.relative_to(results.root).as_posix(): path for path in made}
    recipe = plan.sweeps[name].recipes[kind]
    write_stamp(results.stamp(kind, name), recipe, upstream(results, kind, [name]), files)


def report(plan: FrozenPlan) -> None:
    from evo.report import write_report

    results, names = plan.results, list(plan.sweeps)
    write_report(results.root, names, plan.report["text"], plan.report["options"])
    made = [results.report]
    if plan.report["options"].get("figures"):
        made += [path for path in results.root.glob("figures/*") if path.is_file()]
    files = {path.relative_to(results.root).as_posix(): path for path in made}
    inputs = upstream(results, "report", names)
    write_stamp(results.stamp("report"), plan.report["recipe"], inputs, files)


@cache
def plan_in(folder: Path) -> FrozenPlan:
    """A run's plan, which never changes. A fork server reads it once for all its jobs."""
    return load_plan(folder)


def run_job(folder: str, place: str, job: str, name: str = "") -> int:
    try:
        plan = plan_in(Path(folder))
        if job in SECTIONS:
            aggregate(plan, job, name)
        elif job == "simulate":
            with usage.recorded(plan.results.logs / job / f"{name}.tsv"):
                simulate(plan, name, place == "local")
        elif job == "report":
            report(plan)
        elif job == "collect":
            with usage.recorded(plan.results.logs / job / f"{name}.tsv"):
                collect(plan, name)
        else:
            publish_datasets(plan, name)
    except (StoreError, OSError) as error:
        say("error", explain(error))
        return 1
    return 0


def main(arguments: list[str]) -> int:
    folder, place = arguments[:2]
    if place == "local":
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python would wait for compiled code
        end_with_owner(Path(folder) / "lifeline")
    return run_job(*arguments)


if __name__ == "__main__":
    status = main(sys.argv[1:])
    sys.stdout.flush()
    os._exit(status)  # everything is closed, and tearing down the libraries takes a while
