"""The gametes of a polyploid, as one table from its genotypes."""

import numpy as np

from evo.life.circuit import ONE, Builder, dot
from evo.life.tables import Table, all_pairs, merged, table
from evo.model.multisets import multisets
from evo.model.types import Types


def of_bivalents(build: Builder, ploidy: int, pair: Table) -> Table:
    """The first haplotype pairs with any other, and the rest are a parent of lower ploidy.

    `pair` leads from two haplotypes to the one that they give.
    """
    count, whole = len(pair.target_orderings), pair
    for size in range(4, ploidy + 1, 2):
        parents, gametes = multisets(count, size), multisets(count, size // 2)
        orders = [[0, n, *range(1, n), *range(n + 1, size)] for n in range(1, size)]
        paired = parents.members[:, orders].reshape(-1, size)
        pairs = multisets(count, 2).number(paired[:, :2])
        rests = multisets(count, size - 2).number(paired[:, 2:])
        pairing, one, rest = all_pairs(pair, pairs, whole, rests)
        ends = pairing // len(orders), gametes.split(1)[pair.target[one], whole.target[rest]]
        chances = dot(pair.chance[:, one], whole.chance[:, rest], 1 / len(orders))
        whole = merged(build, parents.orderings, gametes.orderings, ends, chances)
    return whole


def of_free_loci(parents: Types, gametes: Types) -> Table:
    """At each locus the gamete's copies are drawn from the parent's, without replacement."""
    chance = np.tile(gametes.orderings, (len(parents), 1))
    for allele in parents.genome.allele.T:
        held = parents.total(np.eye(allele.max() + 1)[allele])
        drawn = allele[gametes.members]
        for n in range(gametes.ploidy):
            gone = (drawn[:, :n] == drawn[:, [n]]).sum(axis=1)
            chance *= np.maximum(held[:, drawn[:, n]] - gone, 0) / (parents.ploidy - n)
    parent, gamete = np.nonzero(chance)
    return table(parents.orderings, gametes.orderings, parent, gamete, ONE, chance[parent, gamete])
