"""Packing the points to be solved into few shards of even cost."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from evo.analysis.cost import estimate_seconds, working_bytes
from evo.analysis.solve import kept
from evo.model.arrays import Floats, Ints
from evo.model.organism import organism_of
from evo.model.points import take
from evo.store.layout import contents_of
from evo.store.shards import Part, Task


@dataclass(frozen=True)
class Sizing:
    """Shards aim to fill `slots` jobs at a time, within these bounds."""

    slots: int
    cluster: bool
    least_seconds: float
    most_seconds: float
    most_bytes: float


def sizing(slots: int, cluster: bool, shard_seconds: float | None = None) -> Sizing:
    """A job takes a fraction of a second to start here, but many seconds on a cluster."""
    least, most, most_bytes = (120.0, 600.0, 2e9) if cluster else (0.25, 10.0, 2.5e8)
    return Sizing(slots, cluster, shard_seconds or least, shard_seconds or most, most_bytes)


class Packed(NamedTuple):
    task: Task
    numbers: Ints  # of its points' keys
    seconds: float
    size: int  # bytes on disk
    memory: int

    @property
    def points(self) -> int:
        """Those of an audit do not count."""
        return 0 if self.task.is_audit else len(self.numbers)


class _Pending(NamedTuple):
    part: Part
    numbers: Ints
    seconds: Floats


def deal(weights: Floats, hands: int) -> Ints:
    """The hand of each point, so that hands weigh about the same.

    Estimates err smoothly along an axis, so each hand gets runs from all over the sweep.
    """
    rounds = min(max(len(weights) // (hands * 512), 1), 16)
    middles = (np.cumsum(weights) - weights / 2) / weights.sum()
    run = np.minimum((middles * hands * rounds).astype(np.int64), hands * rounds - 1)
    turn, hand = np.divmod(run, hands)
    return np.where(turn % 2, hands - 1 - hand, hand)


def _split(keep: str, group: list[_Pending], target: float, limits: Sizing) -> list[Packed]:
    spec = group[0].part.spec
    size = contents_of([spec], keep).bytes_a_point
    seconds = np.concatenate([pending.seconds for pending in group])
    # A point dearer than the target fills one shard, and no more.
    weights = np.clip(seconds / target, size / limits.most_bytes, 1)
    hands = max(1, math.ceil(weights.sum() - 1e-6))
    dealt = deal(weights, hands)

    pieces: dict[int, list[_Pending]] = {}
    start = 0
    for part, numbers, cost in group:
        own = dealt[start : start + len(numbers)]
        start += len(numbers)
        order = np.argsort(own, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(own[order])) + 1):
            piece = Part(take(part.spec, rows), part.keys[rows])
            pieces.setdefault(own[rows[0]], []).append(_Pending(piece, numbers[rows], cost[rows]))
    return [
        Packed(
            task=Task(keep, [piece.part for piece in hand]),
            numbers=np.concatenate([piece.numbers for piece in hand]),
            seconds=float(sum(piece.seconds.sum() for piece in hand)),
            size=size * sum(len(piece.numbers) for piece in hand),
            memory=max(int(working_bytes(piece.part.spec, keep)) for piece in hand) + 3 * size,
        )
        for hand in pieces.values()
    ]


def pack(wanted: list[tuple[str, Part, Ints]], limits: Sizing) -> list[Packed]:
    """Shards for these (keep, points, key numbers), the dearest first."""
    groups: dict[Any, list[_Pending]] = {}
    total = 0.0
    for keep, part, numbers in wanted:
        spec = part.spec
        shape = (keep, organism_of(spec), tuple(spec["times"]), *kept(spec, keep).items())
        seconds = np.asarray(estimate_seconds(spec, len(numbers), keep), np.float64)
        groups.setdefault(shape, []).append(_Pending(part, numbers, seconds))
        total += float(seconds.sum())
    waves = max(1, math.ceil(total / (limits.slots * limits.most_seconds)))
    target = max(total / (limits.slots * waves), limits.least_seconds)
    shards = [s for shape, group in groups.items() for s in _split(shape[0], group, target, limits)]
    return sorted(shards, key=lambda shard: -shard.seconds)
