"""One progress bar on a terminal, and a plain line now and then elsewhere."""

import os
import sys
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from evo.workflow.frozen import FrozenPlan
from evo.workflow.status import Tracker

_FIRST_LINE_SECONDS, _MOST_LINE_SECONDS = 5.0, 300.0


class Display:
    def __init__(self, plan: FrozenPlan) -> None:
        self._tracker = Tracker(plan)
        self._cluster = plan.cluster
        self._total = sum(shard.points for shard in plan.shards)
        self._started = time.monotonic()
        self._queue: set[str] = set()  # the reasons for waiting that have been told
        self._said = ""
        self._due = _FIRST_LINE_SECONDS
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}"),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            disable=not sys.stderr.isatty() or os.environ.get("TERM") == "dumb",
        )
        self._task = self._bar.add_task("starting", total=1)

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def update(self) -> None:
        standing = self._tracker.standing()
        elapsed = time.monotonic() - self._started
        done = standing.done + standing.failed
        text = f"{done:,} of {self._total:,} points"
        if done >= self._total:
            writing = "writing datasets, figures and the report"
            text = f"{text}; {writing}" if self._total else writing
        elif standing.time_left:
            text += f", {standing.time_left}"
        if standing.queue:
            text += f"; {standing.queue}"
        news = text != self._said and (
            0 < done == self._total or not standing.waiting_jobs.keys() <= self._queue
        )
        if not self._bar.disable:
            share = done / self._total if self._total else 1
            self._bar.update(self._task, description=text, completed=share, refresh=True)
        elif news or (elapsed >= self._due and (text != self._said or self._cluster)):
            self._said = text
            self._queue.update(standing.waiting_jobs)
            self._due = elapsed + min(max(elapsed / 2, _FIRST_LINE_SECONDS), _MOST_LINE_SECONDS)
            print(text, file=sys.stderr)
