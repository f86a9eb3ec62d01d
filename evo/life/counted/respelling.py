"""Tables in which counted loci change their letters, each on its own."""

import numpy as np

from evo.life.circuit import ONE, Builder, Nodes
from evo.life.tables import Table, table
from evo.model.counts import Counts


def relisted(before: Counts, after: Counts) -> Table:
    """From each class of one list to the same class in another, which may tell less or more."""
    return table(len(before), len(after), np.arange(len(before)), after.number_of(before.rows))


def at_a_known_chance(types: Counts, locus: int, old: int, new: int, chance: float) -> Table:
    """m of a class's n loci with the old letter change, with the chance C(n, m) q^m (1-q)^(n-m)."""
    source, count, ways = types.each_share(locus, old)
    unchanged = types.letters(locus)[source, old] - count
    weight = ways * chance**count * (1 - chance) ** unchanged
    target = types.respelt(source, locus, old, new, count)
    return table(len(types), len(types), source, target, ONE, weight)


def _powers(build: Builder, base: Nodes, most: int) -> Nodes:
    """(L, most + 1): base (L,) to the powers from 0."""
    powers = np.column_stack([np.full_like(base, ONE), base])
    while powers.shape[1] <= most:
        powers = np.hstack([powers, build.product(powers[:, -1:], powers[:, 1:])])
    return powers[:, : most + 1]


def at_any_chance(
    build: Builder, types: Counts, locus: int, old: int, new: int, chance: Nodes
) -> list[Table]:
    """The same for nodes q (L,). The second table has (1-q)^(n-m), so few nodes are needed."""
    size, everyone = types.genome.sizes[locus], np.arange(len(types))
    changing, staying = (_powers(build, x, size) for x in (chance, build.rest_of_one(chance)))
    source, count, ways = types.each_share(locus, old)
    target = types.respelt(source, locus, old, new, count)
    changes = table(len(types), len(types), source, target, weight=ways)
    stays = table(len(types), len(types), everyone, everyone)
    return [
        changes.with_chances(changing[:, count]),
        stays.with_chances(staying[:, types.letters(locus)[:, old]]),
    ]
