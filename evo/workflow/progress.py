"""One progress bar on a terminal, and a plain line now and then elsewhere."""

import os
import sys
import time
from contextlib import suppress
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from evo.store.limits import readable_time
from evo.workflow.frozen import Frozen

_FIRST_LINE_SECONDS, _MOST_LINE_SECONDS = 5.0, 300.0


class Display:
    def __init__(self, plan: Frozen, solving: float, finishing: float) -> None:
        """`solving` and `finishing` are the estimated seconds of the run's two parts."""
        self._plan, self._solving, self._finishing = plan, solving, finishing
        self._done = [0] * len(plan.shards)
        self._total = sum(shard.points for shard in plan.shards)
        self._started = time.monotonic()
        self._first: tuple[float, float] | None = None  # the time and share of the first progress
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

    def _read(self) -> None:
        for folder in ("progress", "solved"):
            with suppress(OSError):
                for path in (self._plan.folder / folder).iterdir():
                    with suppress(OSError, ValueError):  # a job may be rewriting it
                        index = int(path.name)
                        points = self._plan.shards[index].points
                        if self._done[index] < points:
                            done = points if folder == "solved" else int(path.read_text())
                            self._done[index] = min(done, points)

    def _seconds_left(self, now: float) -> float:
        """From the estimate at first, then from the pace so far."""
        shards = self._plan.shards
        pairs = [(s, done) for s, done in zip(shards, self._done, strict=True) if s.points]
        cost = sum(s.seconds * done / s.points for s, done in pairs)
        share = cost / (sum(shard.seconds for shard, _ in pairs) or 1)
        if share and not self._first:
            self._first = (now, share)
        left = self._solving * (1 - share)
        if self._first and share > self._first[1] and now - self._first[0] > 2:
            left = (1 - share) * (now - self._first[0]) / (share - self._first[1])
        return left + self._finishing

    def update(self) -> None:
        self._read()
        now, done = time.monotonic(), sum(self._done)
        text = f"{done:,} of {self._total:,} points"
        if done < self._total:
            text += f", about {readable_time(max(self._seconds_left(now), 1))} left"
        else:
            writing = "writing datasets, figures and the report"
            text = f"{text}; {writing}" if self._total else writing
        elapsed = now - self._started
        if not self._bar.disable:
            share = done / self._total if self._total else 1
            self._bar.update(self._task, description=text, completed=share, refresh=True)
        elif text != self._said and (elapsed >= self._due or 0 < done == self._total):
            self._said = text
            self._due = elapsed + min(max(elapsed / 2, _FIRST_LINE_SECONDS), _MOST_LINE_SECONDS)
            print(text, file=sys.stderr)
