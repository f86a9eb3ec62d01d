"""How far a run has got, from the files that its jobs write."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from evo.store.files import StoreError, read_record
from evo.store.folder import Results
from evo.store.limits import readable_time
from evo.workflow.frozen import FrozenPlan, load_plan
from evo.workflow.lock import is_held

_REASONS = {
    "Priority": "other jobs go first",
    "Resources": "the nodes are busy",
    "QOSMaxSubmitJobPerUserLimit": "you may submit no more jobs until one ends",
    "AssocMaxSubmitJobLimit": "you may submit no more jobs until one ends",
    "PartitionDown": "the partition is down",
    "JobHeldUser": "they are held",
    "JobHeldAdmin": "they are held",
}


class Standing(NamedTuple):
    """Counts of the points that the run has to solve."""

    done: int
    failed: int
    running: int
    waiting: int
    seconds_left: float | None  # None while nothing runs
    waiting_jobs: dict[str, int]  # by SLURM's reason

    @property
    def queue(self) -> str:
        """How many jobs wait, and why."""
        if not (jobs := sum(self.waiting_jobs.values())):
            return ""
        why = "; ".join(f"{x}: {_REASONS[x]}" if x in _REASONS else x for x in self.waiting_jobs)
        return f"{jobs:,} job{' waits' if jobs == 1 else 's wait'} in the queue ({why})"

    @property
    def time_left(self) -> str:
        if self.seconds_left is None:
            return ""
        return f"about {readable_time(max(self.seconds_left, 1))} left"


class Tracker:
    def __init__(self, plan: FrozenPlan) -> None:
        self._plan = plan
        self._solved: set[int] = set()
        self._first: tuple[float, float] | None = None  # the time and share of the first progress

    def _files(self, folder: str) -> Iterator[tuple[int, str]]:
        """Each shard's number, with the content of its file."""
        for path in self._plan.folder.glob(f"{folder}/[0-9]*"):
            with suppress(OSError):
                if folder == "failed" or int(path.name) not in self._solved:
                    yield int(path.name), path.read_text()

    def _seconds_left(self, share: float, begun: float) -> float:
        """The seconds left by the estimate, as far as the pace so far allows.

        Jobs tell of their points in batches, so between `share` and `begun` of the work is done.
        """
        solving, finishing = self._plan.estimate
        now = time.time()
        if share and not self._first:
            self._first = now, share
            with suppress(OSError):  # here, the run has been under way since it started
                began = (self._plan.folder / "started").stat().st_mtime
                self._first = self._first if self._plan.cluster else (began, 0.0)
        if not self._first or share <= self._first[1] or now - self._first[0] <= 2:
            return solving * (1 - share) + finishing
        since, before = self._first
        elapsed = now - since
        soonest, latest = (elapsed * (1 - done) / (done - before) for done in (begun, share))
        by_estimate = solving * (1 - before) - elapsed
        # A run that is overdue is taken to be halfway through what it has begun.
        halfway = (share + begun) / 2
        if by_estimate <= soonest:
            by_estimate = elapsed * (1 - halfway) / (halfway - before)
        return min(by_estimate, latest) + finishing

    def standing(self) -> Standing:
        shards = self._plan.shards
        queue = read_record(self._plan.folder / "queue.json")
        self._solved.update([number for number, _ in self._files("solved")])
        begun = {n: min(int(text or 0), shards[n].points) for n, text in self._files("progress")}
        solved = begun | {n: shards[n].points for n in self._solved}
        failed = sum(int(text or 0) for _, text in self._files("failed"))
        cost = sum(
            shards[n].seconds * done / shards[n].points for n, done in solved.items() if done
        )
        whole = sum(shard.seconds for shard in shards if shard.points) or 1
        under_way = sum(shards[n].seconds for n in solved if shards[n].points)
        rest = sum(shard.points for shard in shards) - sum(solved.values())
        has_running_jobs = queue["running"] if queue else begun
        idle = self._plan.cluster and not has_running_jobs and bool(rest or queue.get("waiting"))
        running = 0 if idle else sum(shards[n].points - done for n, done in begun.items())
        left = None if idle else self._seconds_left(cost / whole, under_way / whole)
        done = sum(solved.values()) - failed
        return Standing(done, failed, running, rest - running, left, queue.get("waiting", {}))


def live_run(results: Results) -> FrozenPlan | None:
    with suppress(StoreError, OSError):  # it may end at any moment
        if is_held(results.records / "lock"):
            path = next(results.runs.absolute().glob("*/plan.json"), None)
            return load_plan(path.parent) if path else None
    return None
