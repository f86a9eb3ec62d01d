"""Freeing the stored points that a study no longer needs."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from evo.config import Study, load_study
from evo.config.errors import StudyError
from evo.model.arrays import Ints
from evo.model.points import Keys
from evo.store.files import NO_ROOM, StoreError, checksum
from evo.store.folder import Checksums, Results
from evo.store.limits import readable_size
from evo.store.planning import studies
from evo.store.planning.wanted_points import FILE_BYTES, wanted_by_sweep, with_samples
from evo.store.shards.inventory import best_rows, take_inventory
from evo.store.shards.keys import KeyIndex
from evo.store.shards.shard import copy_rows

_OTHER_CODE = "solved by other numerical code"


class Surplus(NamedTuple):
    """What can go from one shard."""

    name: str  # its path within the results folder
    points: int
    size: int
    why: str
    needed: Ints  # the rows that stay


def _keys_in_use(study: Study, results: Results, alone: bool) -> tuple[list[Keys], set[str]]:
    """The keys of every study in the folder; and the shards of any that cannot be read now."""
    used = [study]
    spared: set[str] = set()
    others = {} if alone else studies.others(study, results)
    for name, other in others.items():
        try:
            used.append(load_study(studies.path_of(name, results)))
        except StudyError:
            spared.update(other["shards"])
    return [x.keys for each in used for x in with_samples(wanted_by_sweep(each)).values()], spared


def find_surplus(
    study: Study, results: Results, checksums: Checksums, alone: bool = False
) -> list[Surplus]:
    """What can go from each shard. `alone` keeps nothing for other studies, nor for `--reuse`."""
    keys, spared = _keys_in_use(study, results, alone)
    inventory = take_inventory(results, checksums)
    index = KeyIndex(keys)
    usable = [x for x in inventory.shards if x.is_current or not (alone or x.purpose)]
    current = [x for x in usable if x.is_current]
    best_usable, best_current = best_rows(usable, index), best_rows(current, index)

    def share(name: str, held: int, why: str, needed: Ints) -> Surplus:
        size = round((results.root / name).stat().st_size * (1 - len(needed) / max(held, 1)))
        return Surplus(name, held - len(needed), size, why, needed)

    nothing = np.empty(0, np.int64)
    surplus = [share(name, 0, "damaged", nothing) for name in inventory.damaged]
    for shard in (x for x in inventory.shards if x.path.name not in spared):
        name = f"store/{shard.path.name}"
        if shard not in usable:
            surplus.append(share(name, shard.points, _OTHER_CODE, nothing))
        elif alone or shard.purpose != "check":
            own, ok = shard.read()
            numbers = index.find(own)
            is_wanted = numbers >= 0
            where, row, _ = best_current if shard.is_current else best_usable
            place = (current if shard.is_current else usable).index(shard)
            is_best = is_wanted & (where[numbers] == place) & (row[numbers] == np.arange(len(own)))
            twice = "held by another shard too" if shard.is_current else _OTHER_CODE
            causes = {
                "not in the study": ~is_wanted,
                "failed": is_wanted & ~ok,
                twice: is_wanted & ok & ~is_best,
            }
            if why := ", or ".join(cause for cause, rows in causes.items() if rows.any()):
                surplus.append(share(name, shard.points, why, np.flatnonzero(is_best & ok)))
    return surplus


def _rewritten(path: Path, item: Surplus) -> Path:
    try:
        return copy_rows(path, item.needed)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        room = readable_size(path.stat().st_size - item.size + FILE_BYTES + 2**20)
        raise StoreError(
            f"the disk is full: {item.name} is partly needed, and rewriting it takes {room} of "
            "space. Nothing needed was lost; make that much room, for example by deleting a "
            "sweep's series.nc or figures, which the next run makes again"
        ) from None


def remove_surplus(surplus: list[Surplus], results: Results, checksums: Checksums) -> None:
    """Remove whole shards first. Needed rows are safe in a new shard before the old one goes."""
    try:
        for item in sorted(surplus, key=lambda item: len(item.needed)):
            path = results.root / item.name
            if len(item.needed):
                if checksum(path) != path.stem:  # a copy would vouch for the damage
                    checksums.distrust(item.name)
                    raise StoreError(f"shard {item.name} is damaged; run the same command again")
                checksums.of(f"store/{_rewritten(path, item).name}")
            path.unlink()
            checksums.known.pop(item.name, None)
    finally:
        checksums.save()
