"""What the store holds, and which stored row serves each point."""

from dataclasses import dataclass

import numpy as np

from evo.model.arrays import Ints
from evo.store.folder import Checksums, Results
from evo.store.shards import SHARD_NAME, Shard, read_shard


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
    """Checksums come first, as HDF5 may crash on a damaged file or read it without a word."""
    names = shard_files(results)
    damaged = [name for name in names if not is_intact(name, checksums)]
    shards = [read_shard(results.root / name) for name in names if name not in damaged]
    deleted = {name for name in checksums.known if name.startswith("store/")} - set(names)
    return Inventory([shard for shard in shards if shard], damaged, sorted(deleted))


def best_rows(shards: list[Shard], numbers: list[Ints], count: int) -> tuple[Ints, Ints]:
    """For each of `count` numbered keys, the shard and row that serve it best; -1 if none does.

    A solved row beats a failed one, and then a richer `keep` beats a poorer.
    """
    where, row = np.full(count, -1), np.full(count, -1)
    by_merit = sorted(range(len(shards)), key=lambda i: (shards[i].level, len(shards[i].keys)))
    for ok in (False, True):
        for index in by_merit:
            rows = np.flatnonzero(shards[index].ok == ok)
            where[numbers[index][rows]], row[numbers[index][rows]] = index, rows
    return where, row
