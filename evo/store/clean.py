"""Freeing the stored points that a study no longer needs."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evo.model.arrays import Ints
from evo.store.files import StoreError, checksum
from evo.store.folder import Checksums, Results
from evo.store.inventory import best_rows, take_inventory
from evo.store.keys import number_keys
from evo.store.provenance import provenance
from evo.store.shards import copy_rows
from evo.store.wanted import wanted_by, with_audits

if TYPE_CHECKING:
    from evo.config import Study


class Surplus(NamedTuple):
    """What can go from one shard."""

    name: str  # its path within the results folder
    points: int
    size: int
    why: str
    needed: Ints  # the rows that stay


def find_surplus(study: "Study", results: Results, checksums: Checksums) -> list[Surplus]:
    wanted = with_audits(wanted_by(study)).values()
    inventory = take_inventory(results, checksums)
    fingerprint = provenance()["engine_fingerprint"]
    current = [shard for shard in inventory.shards if shard.fingerprint == fingerprint]
    numbers, count = number_keys([shard.keys for shard in current] + [w.keys for w in wanted])
    source, row = best_rows(current, numbers, count)
    is_wanted = np.zeros(count, bool)
    for own in numbers[len(current) :]:
        is_wanted[own] = True

    def share(name: str, held: int, why: str, needed: Ints) -> Surplus:
        fraction = 1 - len(needed) / max(held, 1)
        size = round((results.root / name).stat().st_size * fraction)
        return Surplus(name, held - len(needed), size, why, needed)

    nothing = np.empty(0, np.int64)
    surplus = [share(name, 0, "damaged", nothing) for name in inventory.damaged]
    for shard in inventory.shards:
        if shard.fingerprint != fingerprint:
            why = "solved by other numerical code"
            surplus.append(share(f"store/{shard.path.name}", len(shard.keys), why, nothing))
    for index, (shard, own) in enumerate(zip(current, numbers, strict=False)):
        is_best = (source[own] == index) & (row[own] == np.arange(len(own)))
        needed = np.flatnonzero(is_wanted[own] & is_best & shard.ok)
        causes = {
            "not in the study": ~is_wanted[own],
            "failed": is_wanted[own] & ~shard.ok,
            "held by another shard too": is_wanted[own] & shard.ok & ~is_best,
        }
        if why := ", or ".join(cause for cause, rows in causes.items() if rows.any()):
            surplus.append(share(f"store/{shard.path.name}", len(own), why, needed))
    return surplus


def remove_surplus(surplus: list[Surplus], results: Results, checksums: Checksums) -> None:
    """Needed rows are safe in a new shard before the old one goes. Whole shards go first."""
    try:
        for item in sorted(surplus, key=lambda item: len(item.needed)):
            path = results.root / item.name
            if len(item.needed):
                if checksum(path) != path.stem:  # a copy would vouch for the damage
                    checksums.distrust(item.name)
                    raise StoreError(f"shard {item.name} is damaged; run the same command again")
                checksums.of(f"store/{copy_rows(path, item.needed).name}")
            path.unlink()
            checksums.known.pop(item.name, None)
    finally:
        checksums.save()
