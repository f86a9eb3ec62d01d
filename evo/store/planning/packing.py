"""Packing the points to be solved into few shards of even cost."""

import math
from collections.abc import Iterable, Iterator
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
from evo.store.shards.keys import rows_by_value
from evo.store.shards.shard import purpose_of

_PACKED_AT_ONCE = 2**21  # points; it bounds the memory that packing takes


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
    """The bounds on a shard. They are higher on a cluster, where a job takes seconds to start.

    Where a job may last only `most_minutes`, a shard takes a quarter of that, by the estimate.
    """
    least, most, most_bytes = (120.0, 600.0, 2e9) if cluster else (0.25, 10.0, 2.5e8)
    longest = 15.0 * (most_minutes or math.inf)
    least = min(shard_seconds or least, longest)
    most = min(shard_seconds or most, longest)
    return Sizing(slots, cluster, least, most, most_bytes)


class Piece(NamedTuple):
    """Some points of one block of a sweep."""

    sweep: str
    block: int
    rows: Indices  # within the block
    seconds: NDArray[np.float32]


def _seconds(pieces: Iterable[Piece]) -> float:
    return sum(float(piece.seconds.sum()) for piece in pieces)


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
        """How many of the study's points it solves. Spot checks do not count."""
        return 0 if self.kind.purpose else self.solves

    @property
    def size(self) -> int:
        """On disk, in bytes."""
        return self.kind.bytes_a_point * self.solves


def assign_shards(weights: Floats, shards: int) -> Ints:
    """The shard of each point, so that shards weigh about the same.

    Estimates err smoothly along an axis, so each shard gets runs from all over the sweep.
    """
    rounds = min(max(len(weights) // (shards * 512), 1), 16)
    middles = (np.cumsum(weights) - weights / 2) / weights.sum()
    run = np.minimum((middles * shards * rounds).astype(np.int64), shards * rounds - 1)
    turn, shard = np.divmod(run, shards)
    return np.where(turn % 2, shards - 1 - shard, shard)


class Packer:
    def __init__(self, limits: Sizing) -> None:
        self._limits = limits
        self._memory: dict[Kind, int] = {}
        self._groups: dict[Kind, list[Piece]] = {}

    def add(self, sweep: str, block: int, spec: Spec, rows: Ints, keep: str) -> None:
        contents = contents_of([spec], keep)
        spec = take(spec, rows)
        form = space_of(spec), tuple(spec["times"]), *contents.variables.items()
        kind = Kind(keep, purpose_of(spec), contents.bytes_a_point, form)
        seconds = estimate_seconds(spec, len(rows), keep).astype(np.float32)
        piece = Piece(sweep, block, rows.astype(np.int32), seconds)
        self._groups.setdefault(kind, []).append(piece)
        self._memory[kind] = max(self._memory.get(kind, 0), working_bytes(spec, keep))

    def _split(self, kind: Kind, group: list[Piece], target: float) -> Iterator[Packed]:
        """Shards of about `target` seconds each."""
        seconds = np.concatenate([piece.seconds for piece in group], dtype=float)
        # A point dearer than the target fills one shard, and no more.
        weights = np.clip(seconds / target, kind.bytes_a_point / self._limits.most_bytes, 1)
        assigned = assign_shards(weights, max(1, math.ceil(weights.sum() - 1e-3)))
        ends = np.cumsum([len(piece.rows) for piece in group])
        shards: dict[int, list[Piece]] = {}
        for piece, own in zip(group, np.split(assigned, ends[:-1]), strict=True):
            for some in rows_by_value(own):
                share = piece._replace(rows=piece.rows[some], seconds=piece.seconds[some])
                shards.setdefault(own[some[0]], []).append(share)
        memory = self._memory[kind] + 3 * kind.bytes_a_point
        for pieces in shards.values():
            yield Packed(kind, pieces, sum(len(x.rows) for x in pieces), _seconds(pieces), memory)

    def shards(self) -> list[Packed]:
        """The shards, with the dearest first. Each piece is given up as it is packed."""
        limits = self._limits
        total = _seconds(x for kind in self._groups if not kind.purpose for x in self._groups[kind])
        waves = max(1, math.ceil(total / (limits.slots * limits.most_seconds)))
        usual = max(total / (limits.slots * waves), limits.least_seconds)
        found: list[Packed] = []
        for kind, group in self._groups.items():
            target = max(usual, limits.most_seconds) if kind.purpose else usual
            while group:
                ends = np.cumsum([len(piece.rows) for piece in group])
                count = max(1, int((ends <= _PACKED_AT_ONCE).sum()))
                found += self._split(kind, group[:count], target)
                del group[:count]
        return sorted(found, key=lambda shard: -shard.seconds)
