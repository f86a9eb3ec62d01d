"""Which haplotypes of a class of diploid children a parent can make."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evo.life.counted.mutation import Moves
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.binomials import choose
from evo.model.counts import Counts, Detail, Rows, counts_of
from evo.model.traits import classes_by

_ROUNDING = 1e-13


class Kinship(NamedTuple):
    """(parents, ordered classes): the shares of a class whose haplotypes a parent can make."""

    neither: Floats
    first_only: Floats
    both: Floats
    per_first: Floats  # 1 over the share whose first it can make, or 0


class Alike(NamedTuple):
    """Sets of parents that have the same channels."""

    first: Ints  # (K,): a class of each set
    commonest: Ints  # (K,)
    of: Ints  # (G,): each class's set


@lru_cache(2)
def _unphased(types: Counts) -> Ints:
    return counts_of(types.names, types.groups, Detail.UNPHASED).number_of(types.rows)


def parents_alike(types: Counts, is_free: bool, death: Floats, frequencies: Floats) -> Alike:
    """The phase of free loci does not matter, unless the death rates (D, G) depend on it."""
    first, sets = classes_by(len(types), _unphased(types) if is_free else np.arange(len(types)))
    if (np.abs(death - death[:, first[sets]]) > _ROUNDING).any():
        first = sets = np.arange(len(types))
    falling = np.lexsort((-frequencies, sets))
    return Alike(first, falling[np.searchsorted(sets[falling], np.arange(len(first)))], sets)


def _of_free_loci(types: Counts, parents: Ints) -> tuple[Floats, Floats]:
    """The shares whose first haplotype, and whose two, have the parent's homozygous alleles."""
    ordered, block = types.in_order, types.genome.block.start
    ways, loci = choose(types.genome.sizes[block]), types.genome.sizes[block]

    def picked(among: Ints, some: Ints) -> Floats:
        return np.where((some >= 0) & (among >= 0), ways[among, some.clip(0)], 0.0)

    own = types.letters(block)[parents, :, None]
    mixed, mutant = own[:, 1] + own[:, 2], own[:, 3]
    _, n01, n10, n11 = ordered.letters(block).T
    first = picked(mixed, n10 + n11 - mutant) / ways[loci, n10 + n11]
    pairs = picked(mixed, n01 + n10) * picked(mixed - n01 - n10, n11 - mutant)
    return first, pairs / (ways[loci, n01 + n10] * ways[loci - n01 - n10, n11])


def _of_linked_loci(types: Counts, parents: Ints) -> tuple[Floats, Floats]:
    """The shares whose first haplotype, and whose two, are the parent's own."""
    ordered, genome, block = types.in_order, types.genome, types.genome.block.start
    members, shared, _ = types.rows.take(parents)
    each = np.where(types.is_homozygous[parents], 0.5, 1.0)  # its two haplotypes are then one
    mutations = genome.allele[ordered.members[:, 0], block]
    haplotypes = choose(genome.sizes[block])[genome.sizes[block], mutations]
    first = (members[:, :, None] == ordered.members[:, 0]).sum(axis=1) * each[:, None] / haplotypes
    both = np.zeros(first.shape)
    for strands in ([0, 0], [0, 1], [1, 0], [1, 1]):
        overlap = shared if len(set(strands)) > 1 else genome.allele[members[:, strands[:1]], block]
        for group in types.groups:
            child = ordered.number_of(Rows(members[:, strands], overlap, np.array(group.sex)))
            both[np.arange(len(parents)), child] += each**2 / ordered.multiplicity[child]
    return first, both


def kinship(types: Counts, parents: Ints, mirror: Ints, is_free: bool) -> Kinship:
    """`mirror` gives each ordered class with its haplotypes exchanged."""
    first, both = (_of_free_loci if is_free else _of_linked_loci)(types, parents)
    first_only = np.where(first - both > _ROUNDING * first, first - both, 0.0)
    neither = 1 - first - first_only[:, mirror]
    per_first = np.divide(1, first, out=np.zeros_like(first), where=first > 0)
    return Kinship(np.where(neither > _ROUNDING, neither, 0.0), first_only, both, per_first)


def can_make_the_mutant(ordered: Counts, moves: Moves, is_free: bool) -> Booleans:
    """(E,): whether, in the block, the haplotype that mutates is one of the parent's gametes."""
    mixed = ordered.unlike_copies(ordered.genome.block.start)
    before, after = mixed[moves.source], mixed[moves.target]
    return np.asarray(after <= before if is_free else after == 0)
