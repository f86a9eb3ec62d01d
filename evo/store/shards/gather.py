"""A sweep's points in order, from shards in any order, with bounded memory.

This is a bucket sort on disk: every shard is read once and its rows go to the scratch file of the
slab that they belong in. So the cost is linear, whatever history filled the store.
"""

import pickle
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from evo.model.arrays import Ints, Values
from evo.model.points import Keys
from evo.model.space import StateSpace
from evo.store.files import StoreError, checksum, read_pickles
from evo.store.layout import Contents
from evo.store.shards.inventory import best_rows
from evo.store.shards.keys import KeyIndex, rows_by_value
from evo.store.shards.reuse import origins, without_errors
from evo.store.shards.shard import Shard, read_rows, read_shard

Piece = tuple[Ints, Values, StateSpace]


class DamagedShard(StoreError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"shard store/{path.name} is damaged or gone; "
            "run the same command again to solve its points anew"
        )
        self.path = path


def verified(paths: list[Path]) -> list[Shard]:
    for path in paths:
        if not path.is_file() or checksum(path) != path.stem:
            raise DamagedShard(path)
    return [shard for shard in map(read_shard, paths) if shard]


class Sources:
    """The shard and the row that serve each of a sweep's points."""

    def __init__(self, shards: list[Shard], keys: Keys) -> None:
        index = KeyIndex([keys])
        (numbers,) = index.numbers
        where, row, _ = best_rows(shards, index)
        del index
        self._where, self._row = where[numbers], row[numbers]
        self.points = len(keys)
        if (self._where < 0).any():
            raise StoreError(
                "the store lacks some of the planned points; run the same command again"
            )
        self._counts = np.bincount(self._where, minlength=len(shards))
        self.shards = [shard for shard, count in zip(shards, self._counts, strict=True) if count]

    def pieces(self, names: list[str]) -> Iterator[Piece]:
        """(positions in the sweep, their values, their organism), shard by shard."""
        order = np.argsort(self._where, kind="stable").astype(np.int32)
        codes = origins(self.shards)
        each = np.split(order, np.cumsum(self._counts[self._counts > 0])[:-1])
        for shard, own in zip(self.shards, each, strict=True):
            positions = own[np.argsort(self._row[own], kind="stable")].astype(np.int64)
            rows = self._row[positions].astype(np.int64)
            for which, values in read_rows(shard.path, rows, names):
                values["origin"] = np.full(len(positions[which]), codes.index(origins([shard])[0]))
                yield positions[which], without_errors(shard, values), shard.space


def _spill(pieces: Iterator[Piece], step: int, scratch: Path) -> None:
    for positions, values, space in pieces:
        slabs = positions // step
        for rows in rows_by_value(slabs):
            share = {name: array[rows] for name, array in values.items()}
            with (scratch / str(slabs[rows[0]])).open("ab") as file:
                pickle.dump((positions[rows], share, space), file, protocol=5)


def _read_back(path: Path) -> Iterator[Piece]:
    yield from read_pickles(path)
    path.unlink()


def gather(
    sources: Sources, contents: Contents, step: int, scratch: Path
) -> Iterator[tuple[int, Values]]:
    """Slabs of `step` points, each with its first position."""
    pieces = sources.pieces(list(contents.variables))
    spilled = sources.points > step
    if spilled:
        _spill(pieces, step, scratch)
    for slab, start in enumerate(range(0, sources.points, step)):
        into = contents.blank(min(step, sources.points - start))
        if spilled:
            pieces = _read_back(scratch / str(slab))
        for positions, values, space in pieces:
            contents.place(into, positions - start, values, space)
        yield start, into
