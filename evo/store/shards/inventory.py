"""What the store holds, and which stored row serves each point."""

from dataclasses import dataclass

import numpy as np

from evo.model.arrays import Booleans, Indices
from evo.store.folder import Checksums, Results
from evo.store.shards.keys import KeyIndex
from evo.store.shards.shard import SHARD_NAME, Shard, read_shard


@dataclass(frozen=True)
class Inventory:
    shards: list[Shard]
    damaged: list[str]  # paths within the results folder
    deleted: list[str]


def shard_files(results: Results) -> list[str]:
    paths = results.store.iterdir() if results.store.is_dir() else ()
    return sorted(f"store/{path.name}" for path in paths if SHARD_NAME.fullmatch(path.name))


def is_intact(name: str, checksums: Checksums) -> bool:
    return name == f"store/{checksums.of(name)}.nc"


def take_inventory(results: Results, checksums: Checksums) -> Inventory:
    """The store's shards. Checksums come first: HDF5 may crash on damage, or read past it."""
    names = shard_files(results)
    damaged = [name for name in names if not is_intact(name, checksums)]
    shards = [read_shard(results.root / name) for name in names if name not in damaged]
    deleted = {name for name in checksums.known if name.startswith("store/")} - set(names)
    return Inventory([shard for shard in shards if shard], damaged, sorted(deleted))


def best_rows(shards: list[Shard], index: KeyIndex) -> tuple[Indices, Indices, Booleans]:
    """For each numbered key, the shard and row that serve it best (or -1), and if it was solved.

    A solved row beats a failed one, then a richer `keep` a poorer, and then today's code another.
    """
    where, row = np.full((2, index.count), -1, np.int32)
    solved = np.zeros(index.count, bool)
    merit = [(shard.level, shard.is_current, shard.points) for shard in shards]
    for n in sorted(range(len(shards)), key=merit.__getitem__):
        keys, ok = shards[n].read()
        numbers = index.find(keys)
        rows = np.flatnonzero(numbers >= 0)
        rows = rows[ok[rows] | ~solved[numbers[rows]]]
        where[numbers[rows]], row[numbers[rows]], solved[numbers[rows]] = n, rows, ok[rows]
    return where, row, solved
