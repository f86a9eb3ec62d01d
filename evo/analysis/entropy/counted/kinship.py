"""Which haplotypes of a class of diploid children a parent can make."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from evo.life.counted.mutation import Moves
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.binomials import choose
from evo.model.counts import Counts, Detail, Rows, counts_of
from evo.model.traits import Classes, classes_by

ROUNDING = 1e-13


class ByHaplotype(NamedTuple):
    """(parents, ordered classes) each: of children whose first, second or both are a parent's."""

    first: Any
    second: Any
    both: Any


class Alike(NamedTuple):
    """Sets of parents that have the same channels."""

    first: Ints  # (K,): a class of each set
    commonest: Ints  # (K,)
    of: Ints  # (G,): each class's set


@lru_cache(2)
def _without_phase(types: Counts) -> Classes:
    unphased = counts_of(types.names, types.groups, Detail.UNPHASED)
    return classes_by(len(types), unphased.number_of(types.rows))


def parents_alike(types: Counts, is_free: bool, death: Floats, frequencies: Floats) -> Alike:
    """The phase of free loci does not matter, unless the death rates (D, G) depend on it."""
    first, sets = _without_phase(types)
    if not is_free or (np.abs(death - death[:, first[sets]]) > ROUNDING).any():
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


def kinship(types: Counts, parents: Ints, mirror: Ints, is_free: bool) -> ByHaplotype:
    """The shares of each class. `mirror` gives each ordered class with its haplotypes exchanged."""
    first, both = (_of_free_loci if is_free else _of_linked_loci)(types, parents)
    return ByHaplotype(first, first[:, mirror], both)


def can_make_the_mutant(ordered: Counts, moves: Moves, is_free: bool) -> Booleans:
    """(E,): whether, in the block, the haplotype that mutates is one of the parent's gametes."""
    mixed = ordered.unlike_copies(ordered.genome.block.start)
    before, after = mixed[moves.source], mixed[moves.target]
    return np.asarray(after <= before if is_free else after == 0)
