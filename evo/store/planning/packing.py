"""Packing the points to be solved into few shards of even cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.analysis.cost import estimate_seconds, working_bytes
from evo.model.arrays import Floats, Indices, Ints
from evo.model.points import take
from evo.model.space import space_of
from evo.model.spec import Spec
from evo.store.layout import contents_of
from evo.store.shards.shard import purpose_of

_DEALT_AT_ONCE = 2**21  # points; it bounds the memory that packing takes


@dataclass(frozen=True)
class Sizing:
    """Shards aim to fill `slots` jobs at a time, within these bounds."""

    slots: int
    cluster: bool
    least_seconds: float
    most_seconds: float
    most_bytes: float


def sizing(
    slots: int, cluster: bool, shard_seconds: float | None = None, most_minutes: int | None = None
) -> Sizing:
    """A job takes a fraction of a second to start here, but many seconds on a cluster.

    Where a job may last only `most_minutes`, a shard takes a quarter of that, by the estimate.
    """
    least, most, most_bytes = (120.0, 600.0, 2e9) if cluster else (0.25, 10.0, 2.5e8)
    longest = 15.0 * (most_minutes or math.inf)
    return Sizing(
        slots,
        cluster,
        min(shard_seconds or least, longest),
        min(shard_seconds or most, longest),
        most_bytes,
    )


class Piece(NamedTuple):
    """Some points of one block of a sweep."""

    sweep: str
    block: int
    rows: Indices  # within the block
    seconds: NDArray[np.float32]


class Kind(NamedTuple):
    """What the points of one shard have in common."""

    keep: str
    purpose: str
    bytes_a_point: int
    form: Any


class Packed(NamedTuple):
    kind: Kind
    pieces: list[Piece]
    solves: int
    seconds: float
    memory: int

    @property
    def points(self) -> int:
        """Those that only test others do not count."""
        return 0 if self.kind.purpose else self.solves

    @property
    def size(self) -> int:
        """On disk, in bytes."""
        return self.kind.bytes_a_point * self.solves


def deal(weights: Floats, hands: int) -> Ints:
    """The hand of each point, so that hands weigh about the same.

    Estimates err smoothly along an axis, so each hand gets runs from all over the sweep.
    """
    rounds = min(max(len(weights) // (hands * 512), 1), 16)
    middles = (np.cumsum(weights) - weights / 2) / weights.sum()
    run = np.minimum((middles * hands * rounds).astype(np.int64), hands * rounds - 1)
    turn, hand = np.divmod(run, hands)
    return np.where(turn % 2, hands - 1 - hand, hand)


class Packer:
    def __init__(self, limits: Sizing) -> None:
        self._limits, self._memory = limits, dict[Kind, int]()
        self._groups: dict[Kind, list[Piece]] = {}

    def add(self, sweep: str, block: int, spec: Spec, rows: Ints, keep: str) -> None:
        spec, contents = take(spec, rows), contents_of([spec], keep)
        form = space_of(spec), tuple(spec["times"]), *contents.variables.items()
        kind = Kind(keep, purpose_of(spec), contents.bytes_a_point, form)
        seconds = estimate_seconds(spec, len(rows), keep).astype(np.float32)
        self._groups.setdefault(kind, []).append(
            Piece(sweep, block, rows.astype(np.int32), seconds)
        )
        self._memory[kind] = max(self._memory.get(kind, 0), working_bytes(spec, keep))

    def _split(self, kind: Kind, group: list[Piece], target: float) -> Iterator[Packed]:
        seconds = np.concatenate([piece.seconds for piece in group], dtype=float)
        # A point dearer than the target fills one shard, and no more.
        weights = np.clip(seconds / target, kind.bytes_a_point / self._limits.most_bytes, 1)
        dealt, hands = (
            deal(weights, max(1, math.ceil(weights.sum() - 1e-3))),
            dict[int, list[Piece]](),
        )
        for piece, own in zip(
            group, np.split(dealt, np.cumsum([len(x.rows) for x in group])), strict=False
        ):
            order = np.argsort(own, kind="stable")
            for some in np.split(order, np.flatnonzero(np.diff(own[order])) + 1):
                share = piece._replace(rows=piece.rows[some], seconds=piece.seconds[some])
                hands.setdefault(own[some[0]], []).append(share)
        for hand in hands.values():
            solves, cost = sum(len(x.rows) for x in hand), sum(float(x.seconds.sum()) for x in hand)
            yield Packed(kind, hand, solves, cost, self._memory[kind] + 3 * kind.bytes_a_point)

    def shards(self) -> list[Packed]:
        """The dearest first. Each piece is given up as it is dealt."""
        limits, found = self._limits, list[Packed]()
        total = sum(
            float(x.seconds.sum())
            for kind, group in self._groups.items()
            for x in group
            if not kind.purpose
        )
        waves = max(1, math.ceil(total / (limits.slots * limits.most_seconds)))
        target = max(total / (limits.slots * waves), limits.least_seconds)
        for kind, group in self._groups.items():
            while group:
                count = max(
                    1, int((np.cumsum([len(x.rows) for x in group]) <= _DEALT_AT_ONCE).sum())
                )
                found += self._split(
                    kind, group[:count], max(target, limits.most_seconds * bool(kind.purpose))
                )
                del group[:count]
        return sorted(found, key=lambda shard: -shard.seconds)
