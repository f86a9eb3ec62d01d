"""A sweep's points in order, from shards in any order, with bounded memory.

This is a bucket sort on disk: every shard is read once and its rows go to the scratch file of the
slab that they belong in. So the cost is linear, whatever history filled the store.
"""

import pickle
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from evo.model.arrays import Ints, Values
from evo.model.organism import Organism
from evo.model.points import Keys
from evo.store.files import StoreError, checksum
from evo.store.inventory import best_rows
from evo.store.keys import number_keys
from evo.store.layout import Contents
from evo.store.shards import read_rows, read_shard

Piece = tuple[Ints, Values, Organism]


class DamagedShard(StoreError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"shard store/{path.name} is damaged or gone; "
            "run the same command again to solve its points anew"
        )
        self.path = path


def _pieces(paths: list[Path], keys: Keys, contents: Contents) -> Iterator[Piece]:
    """(positions in the sweep, their values, their organism), shard by shard."""
    for path in paths:
        if not path.is_file() or checksum(path) != path.stem:
            raise DamagedShard(path)
    shards = [shard for shard in map(read_shard, paths) if shard]
    (wanted, *held), count = number_keys([keys, *(shard.keys for shard in shards)])
    source, row = (found[wanted] for found in best_rows(shards, held, count))
    if (source < 0).any():
        raise StoreError("the store lacks some of the planned points; run the same command again")
    order = np.lexsort((row, source))
    edges = np.searchsorted(source[order], np.arange(len(shards) + 1))
    for shard, start, stop in zip(shards, edges[:-1], edges[1:], strict=True):
        positions = order[start:stop]
        for which, values in read_rows(shard.path, row[positions], list(contents.variables)):
            yield positions[which], values, shard.organism


def _spill(pieces: Iterator[Piece], step: int, scratch: Path) -> None:
    for positions, values, organism in pieces:
        slabs = positions // step
        order = np.argsort(slabs, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(slabs[order])) + 1):
            share = {name: array[rows] for name, array in values.items()}
            with (scratch / str(slabs[rows[0]])).open("ab") as file:
                pickle.dump((positions[rows], share, organism), file, protocol=5)


def _read_back(path: Path) -> Iterator[Piece]:
    with path.open("rb") as file:
        while file.peek(1):
            yield pickle.load(file)
    path.unlink()


def gather(
    paths: list[Path], keys: Keys, contents: Contents, step: int, scratch: Path
) -> Iterator[tuple[int, Values]]:
    """Slabs of `step` points, each with its first position. Every shard is verified first."""
    pieces = _pieces(paths, keys, contents)
    spilled = len(keys) > step
    if spilled:
        _spill(pieces, step, scratch)
    for slab, start in enumerate(range(0, len(keys), step)):
        into = contents.blank(min(step, len(keys) - start))
        for positions, values, organism in _read_back(scratch / str(slab)) if spilled else pieces:
            contents.place(into, positions - start, values, organism)
        yield start, into
