"""One progress bar on a terminal or in a notebook, and a plain line now and then elsewhere."""

import html
import os
import sys
import time
from contextlib import suppress

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from evo.workflow import tell
from evo.workflow.frozen import FrozenPlan
from evo.workflow.status import Tracker

_FIRST_LINE_SECONDS, _MOST_LINE_SECONDS = 5.0, 300.0


class _TerminalBar:
    def __init__(self) -> None:
        columns = BarColumn(), TextColumn("{task.description}", markup=False)
        console = Console(stderr=True)
        self._bar = Progress(*columns, console=console, transient=True, auto_refresh=False)
        self._task = self._bar.add_task("starting", total=1)
        self._bar.start()

    def show(self, share: float, text: str) -> None:
        self._bar.update(self._task, description=text, completed=share, refresh=True)

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """Plain HTML, which every notebook shows without an extension for widgets."""

    def __init__(self) -> None:
        from IPython.display import display

        self._shown = {"text/plain": "starting"}
        self._output = display(self._shown, raw=True, display_id=True)

    def _replace(self, content: dict[str, str]) -> None:
        if content != self._shown:
            self._shown = content
            self._output.update(content, raw=True)

    def show(self, share: float, text: str) -> None:
        bar = f'<progress value="{share:.3f}"></progress> {html.escape(text)}'
        self._replace({"text/html": bar, "text/plain": text})

    def close(self) -> None:
        self._replace({"text/html": "", "text/plain": ""})


def _bar() -> _TerminalBar | _NotebookBar | None:
    if Console().is_jupyter:
        return _NotebookBar()
    return _TerminalBar() if sys.stderr.isatty() and os.environ.get("TERM") != "dumb" else None


class Display:
    def __init__(self, plan: FrozenPlan) -> None:
        self._tracker = Tracker(plan)
        self._cluster = plan.cluster
        self._total = sum(shard.points for shard in plan.shards)
        self._started = time.monotonic()
        self._queue: set[str] = set()  # the reasons for waiting that have been told
        self._said = ""
        self._due = _FIRST_LINE_SECONDS
        self._bar = _bar()

    def close(self) -> None:
        if self._bar:
            with suppress(OSError):  # the terminal may be gone
                self._bar.close()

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
        if self._bar:
            self._bar.show(done / self._total if self._total else 1, text)
        elif news or (elapsed >= self._due and (text != self._said or self._cluster)):
            self._said = text
            self._queue.update(standing.waiting_jobs)
            self._due = elapsed + min(max(elapsed / 2, _FIRST_LINE_SECONDS), _MOST_LINE_SECONDS)
            tell(text)
