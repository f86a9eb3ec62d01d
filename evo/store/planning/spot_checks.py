"""The few points of a sweep that are solved again as a test: those with the lowest keys."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from evo.analysis.cost import estimate_seconds
from evo.config.sweeps.sweep import Block
from evo.model.arrays import Booleans, Ints
from evo.model.points import Keys, take, without
from evo.model.space import space_of
from evo.model.spec import Spec

Blocks = Callable[[], Iterable[Block]]
USUAL_COUNT = 32
#: The audit holds both runs' states at every output time. Past this many values it skips times.
_AUDITED_VALUES = 4_000_000


class _Budget(NamedTuple):
    """Spot checks may take this share of the sweep's time, or these seconds if that is more."""

    share: float
    seconds: float


_BUDGETS = {"audit": _Budget(share=0.1, seconds=0.1), "check": _Budget(share=0.07, seconds=3.0)}


def _audited_times(spec: Spec) -> list[float]:
    """The output times at which the frequencies are compared. The last is always among them."""
    times = spec["times"]
    stride = math.ceil(len(times) * space_of(spec).state_size / _AUDITED_VALUES)
    return times[(len(times) - 1) % stride :: stride]


def _marked(purpose: str, spec: Any) -> Spec:
    """The spec of a spot check. An audit leaves out what it does not compare."""
    if purpose == "audit":
        analysis = without(spec["analysis"], "equilibria", "measures")
        spec = without(spec, "threshold") | {"analysis": analysis, "times": _audited_times(spec)}
    marked: Spec = spec | {purpose: True}
    return marked


def blocks_at(blocks: Blocks, rows: Ints, purpose: str) -> list[Block]:
    """The points at these rising rows, in blocks whose own rows count along `rows`."""
    if not len(rows):
        return []
    found = []
    for block in blocks():
        places = np.searchsorted(block.rows, rows).clip(0, len(block.rows) - 1)
        if len(own := np.flatnonzero(block.rows[places] == rows)):
            spec = _marked(purpose, take(block.spec, places[own]))
            found.append(block._replace(spec=spec, rows=own))
    return found


def lowest(keys: Keys, count: int, among: Booleans | None = None) -> Ints:
    """The rising positions of the `count` lowest keys."""
    words = keys[:, 0].copy() if among is None else keys[among, 0]
    if not (count := min(count, len(words))):
        return np.empty(0, np.int64)
    words.partition(count - 1)
    rows = np.flatnonzero((keys[:, 0] <= words[count - 1]) & (True if among is None else among))
    return rows[np.sort(np.argsort(keys[rows, 0], kind="stable")[:count])]


def _sweep_takes(blocks: Blocks, enough: float) -> float:
    """A sweep's estimated seconds, which are summed only until there are `enough`."""
    seconds = 0.0
    for spec, rows in blocks():
        some = np.arange(0, len(rows), len(rows) // 4096 + 1)
        seconds += len(rows) * estimate_seconds(take(spec, some), len(some), "summary").mean()
        if seconds >= enough:
            break
    return seconds


def affordable(blocks: Blocks, keys: Keys, rows: Ints, purpose: str, least: int = 1) -> Ints:
    """As many of the rows as the purpose's budget allows, but no fewer than `least`.

    Those with the lowest keys go first. The budget is in estimated time, so that every run and
    every machine takes the same points.
    """
    ranks = np.argsort(np.argsort(keys[rows, 0], kind="stable"))
    checks = blocks_at(blocks, rows, purpose)

    @cache
    def block_seconds(block: int, count: int) -> float:
        spec, own = checks[block]
        first = np.sort(np.argsort(ranks[own])[:count])
        return float(estimate_seconds(take(spec, first), count, "summary").sum())

    def seconds(count: int) -> float:
        """Of the first `count` points. It is no sum over points, since a batch shares costs."""
        counts = [int((ranks[block.rows] < count).sum()) for block in checks]
        return sum(block_seconds(block, n) for block, n in enumerate(counts) if n)

    budget, needed = _BUDGETS[purpose], seconds(len(rows))
    allowed = budget.seconds
    if needed > allowed:
        allowed = max(allowed, budget.share * _sweep_takes(blocks, needed / budget.share))
    if needed <= allowed:
        return rows
    count = least + bisect_right(range(least + 1, len(rows)), allowed, key=seconds)
    return rows[ranks < count]
