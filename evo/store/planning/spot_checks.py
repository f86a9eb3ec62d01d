"""The few points of a sweep that are solved again as a test: those with the lowest keys."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from evo.analysis.cost import estimate_seconds
from evo.config.sweeps.sweep import Block
from evo.model.arrays import Booleans, Ints
from evo.model.points import Keys, take, without
from evo.model.spec import Spec

Blocks = Callable[[], Iterable[Block]]
USUAL_COUNT = 32
#: Unless a number is asked for, they may take this long, or else this share of the sweep's time.
_SECONDS, _SHARE = 3.0, 0.07


def _marked(purpose: str, spec: Any) -> Spec:
    """The spec of a spot check. An audit leaves out what it does not compare."""
    if purpose == "audit":
        analysis = without(spec["analysis"], "equilibria", "measures")
        spec = without(spec, "threshold") | {"analysis": analysis}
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


def affordable(blocks: Blocks, keys: Keys, rows: Ints, purpose: str, least: int = 0) -> Ints:
    """Those of the rows that add little to the sweep's time, by the estimate."""
    seconds = np.zeros(len(rows))
    for spec, own in blocks_at(blocks, rows, purpose):
        seconds[own] = estimate_seconds(spec, len(own), "summary")
    whole = 0.0
    if seconds.sum() > _SECONDS:
        for spec, own in blocks():
            some = np.arange(0, len(own), len(own) // 4096 + 1)
            whole += len(own) * estimate_seconds(take(spec, some), len(some), "summary").mean()
    order = np.argsort(keys[rows, 0], kind="stable")
    count = int((np.cumsum(seconds[order]) <= max(_SECONDS, _SHARE * whole)).sum())
    return np.sort(rows[order[: max(count, least)]])
