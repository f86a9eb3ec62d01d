"""Classes of the genotypes that differ only in which of the alike loci have the mutations.

A haplotype counts its k mutations at such loci (see `Genome`). A diploid's class also has the
number of loci at which both haplotypes are mutant. Each locus has a *letter*, whose bits are its
alleles on the haplotypes in turn: 00, 01, 10 or 11, or in a haploid 0 or 1.
"""

import math
from dataclasses import dataclass
from enum import Enum
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from evo.model.arrays import Floats, Ints
from evo.model.binomials import choose, each_up_to, overlaps
from evo.model.inheritance import NO_SEX
from evo.model.names import Names
from evo.model.types import Group, Types, Unions


class Detail(Enum):
    """What the class of a diploid tells, beside its two haplotypes' named loci."""

    PHASED = "each haplotype's mutations, and how many they share"
    UNPHASED = "the heterozygous and the homozygous mutations; the second haplotype has them all"
    HAPLOTYPES = "each haplotype's mutations alone"


class Rows(NamedTuple):
    """Some classes, each with its haplotypes in either order."""

    members: Ints  # (N, ploidy)
    shared: Ints  # (N, B): the loci with the letter 11, in each of the B sets of alike loci
    sex: Ints  # (N,)

    def take(self, rows: Any) -> "Rows":
        return Rows._make(field[rows] for field in self)


@dataclass(frozen=True)
class Counts(Types):
    """A state holds each class's whole frequency, so its `orderings` are 1."""

    detail: Detail
    is_ordered: bool  # two classes that differ in the order of their haplotypes are told apart

    @property
    def in_order(self) -> "Counts":
        return counts_of(self.names, self.groups, self.detail, is_ordered=True)

    def with_groups(self, groups: tuple[Group, ...]) -> "Counts":
        return counts_of(self.names, groups, self.detail, self.is_ordered)

    def _count(self, group: Group) -> int:
        if self.ploidy == 1:
            return self.genome.haplotypes
        named = self.genome.named_haplotypes
        sizes = [self.genome.sizes[locus] for locus in self.genome.counted_loci]
        if self.detail is Detail.PHASED:
            every = math.prod(math.comb(size + 3, 3) for size in sizes)
            own_mirror = math.prod((size + 2) ** 2 // 4 for size in sizes)
        elif self.detail is Detail.UNPHASED:
            every = own_mirror = math.prod(math.comb(size + 2, 2) for size in sizes)
        else:
            own_mirror = math.prod(size + 1 for size in sizes)
            every = own_mirror**2
        if self.is_ordered:
            return named**2 * every
        return (named**2 * every + named * own_mirror) // 2

    def named_part(self, haplotypes: Ints) -> Ints:
        """The same haplotypes, without their mutations at the counted loci."""
        genome, block = self.genome, self.genome.block
        return np.asarray(haplotypes - (genome.allele[:, block] @ genome.stride[block])[haplotypes])

    def canonical(self, members: Ints, shared: Ints) -> Ints:
        """(..., 2): the haplotypes by which this list holds the class."""
        if self.detail is not Detail.UNPHASED:
            return members if self.is_ordered else np.sort(members, axis=-1)
        block, named = self.genome.block, self.named_part(members)
        strides, mutations = self.genome.stride[block], self.genome.allele[:, block][members]
        if not self.is_ordered:
            named = np.sort(named, axis=-1)
        mutations = np.stack([shared, mutations.sum(axis=-2) - shared], axis=-2)
        return np.asarray(named + mutations @ strides)

    def _class_key(self, members: Ints, shared: Ints, sex: Any) -> Ints:
        key = np.asarray(sex if len(self.groups) > 1 else 0)
        if self.ploidy == 1:
            return np.asarray(key * self.genome.haplotypes + members[..., 0])
        for member in np.moveaxis(self.canonical(members, shared), -1, 0):
            key = key * self.genome.haplotypes + member
        for n, locus in enumerate(self.genome.counted_loci):
            key = key * self.genome.alleles[locus] + shared[..., n]
        return key

    def _pairings(self, members: Ints) -> tuple[Ints, Ints, Floats]:
        """For pairs of random haplotypes (K, 2): each pair's place, what they share, its chance."""
        place, chance = np.arange(len(members)), np.ones(len(members))
        shared = np.zeros((len(members), len(self.genome.counted_loci)), np.int64)
        if self.ploidy == 1 or self.detail is Detail.HAPLOTYPES:
            return place, shared, chance
        for n, locus in enumerate(self.genome.counted_loci):
            one, other = self.genome.allele[members[place], locus].T
            again, both, own = overlaps(self.genome.sizes[locus], one, other)
            place, shared, chance = place[again], shared[again], chance[again] * own
            shared[:, n] = both
        return place, shared, chance

    @cached_property
    def rows(self) -> Rows:
        haplotypes = np.indices((self.genome.haplotypes,) * self.ploidy).reshape(self.ploidy, -1).T
        place, shared, _ = self._pairings(haplotypes)
        members = haplotypes[place]
        if self.ploidy == 2:
            is_held = (self.canonical(members, shared) == members).all(axis=1)
            members, shared = members[is_held], shared[is_held]
        groups = len(self.groups)
        return Rows(np.tile(members, (groups, 1)), np.tile(shared, (groups, 1)), self.sex)

    @cached_property
    def members(self) -> Ints:
        return self.rows.members

    @cached_property
    def orderings(self) -> Floats:
        return np.ones(len(self))

    @cached_property
    def _keys(self) -> Ints:
        return self._class_key(*self.rows)

    def number_of(self, rows: Rows) -> Ints:
        return np.searchsorted(self._keys, self._class_key(*rows))

    def number(self, members: Ints, sex: Any = NO_SEX) -> Ints:
        """Those whose haplotypes share as many mutations as they can."""
        shared = self.genome.allele[:, self.genome.block][members].min(axis=-2)
        return self.number_of(Rows(members, shared * (self.detail is not Detail.HAPLOTYPES), sex))

    def changed(self, types: Ints, members: Ints) -> Ints:
        return self.number_of(self.rows.take(types)._replace(members=members))

    def unions(self, members: Ints, sex: Ints) -> Unions:
        place, shared, chance = self._pairings(members)
        return Unions(place, self.number_of(Rows(members[place], shared, sex[place])), chance)

    @property
    def unions_of_a_pair(self) -> float:
        if self.ploidy == 1 or self.detail is Detail.HAPLOTYPES:
            return 1.0
        return math.prod(self.genome.sizes[locus] / 6 + 1 for locus in self.genome.counted_loci)

    def letters(self, locus: int) -> Ints:
        """(N, 2^ploidy): how many of the loci that this one counts have each letter."""
        size, mutations = self.genome.sizes[locus], self.genome.allele[self.members, locus].T
        if self.ploidy == 1:
            return np.column_stack([size - mutations[0], mutations[0]])
        assert self.detail is not Detail.HAPLOTYPES
        first, second = mutations
        both = self.rows.shared[:, self.genome.counted_loci.index(locus)]
        return np.column_stack([size - first - second + both, second - both, first - both, both])

    def respelt(self, types: Ints, locus: int, old: int, new: int, count: Any) -> Ints:
        """The classes that these become when `count` loci go from one letter to another."""
        members, shared, _ = rows = self.rows.take(types)
        for place in range(self.ploidy):
            bit = self.ploidy - 1 - place
            change = (new >> bit & 1) - (old >> bit & 1)
            members[:, place] += change * count * self.genome.stride[locus]
        if self.ploidy == 2:
            change = int(new == 0b11) - int(old == 0b11)
            shared[:, self.genome.counted_loci.index(locus)] += change * count
        return self.number_of(rows)

    def each_share(self, locus: int, letter: int) -> tuple[Ints, Ints, Floats]:
        """Each class with each m up to its n loci of this letter: the class, m, and C(n, m)."""
        most = self.letters(locus)[:, letter]
        types, count = each_up_to(most)
        return types, count, choose(self.genome.sizes[locus])[most[types], count]

    @cached_property
    def multiplicity(self) -> Floats:
        """(N,): the ordered genotypes in each class."""
        count = np.ones(len(self))
        for locus in self.genome.counted_loci:
            size, letters = self.genome.sizes[locus], self.letters(locus)
            ways, mixed = choose(size), letters[:, 1:-1].sum(axis=1)
            count *= ways[size, mixed] * ways[size - mixed, letters[:, -1]]
            if self.ploidy == 2:
                count *= (
                    2.0**mixed if self.detail is Detail.UNPHASED else ways[mixed, letters[:, 1]]
                )
        if self.ploidy == 1 or self.is_ordered:
            return count
        swapped = self.rows._replace(members=self.members[:, ::-1])
        mirror = self.in_order.canonical(swapped.members, swapped.shared)
        return np.where((mirror == self.members).all(axis=1), count, 2 * count)

    @cached_property
    def genotypes_in_each(self) -> Floats:
        return np.where(self.is_homozygous, self.multiplicity, self.multiplicity / 2)

    @cached_property
    def is_homozygous(self) -> Any:
        return self.heterozygous_loci == 0

    @cached_property
    def summed_value(self) -> Floats:
        """Whole numbers are added first, so that classes with the same z have the same bits."""
        genome = self.genome
        each = genome.allele_value.copy()
        for locus in genome.counted_loci:
            each[:, locus] = 2 * genome.allele[:, locus] - genome.sizes[locus]
        return np.asarray(self.total(each).sum(axis=1) / genome.all_loci)

    def unlike_copies(self, locus: int) -> Floats:
        if locus not in self.genome.counted_loci:
            return super().unlike_copies(locus)
        return np.asarray(self.letters(locus)[:, 1:-1].sum(axis=1), float)

    @cached_property
    def heterozygous_loci(self) -> Any:
        return sum(map(self.unlike_copies, range(self.genome.loci)))

    def label(self, number: int) -> str:
        """That of its one genotype, or else as in `M/m, 8 mutations, 4 heterozygous`."""
        loci = self.genome.counted_loci
        letters = sum(self.letters(locus)[number] for locus in loci)
        if np.count_nonzero(letters) == 1:
            return super().label(number)
        named = (self.names.without_block(member) for member in self.members[number].tolist())
        mutations = sum(self.mutants(locus)[number] for locus in loci)
        words = ["/".join(named)] if self.names.has_named_loci else []
        words.append(f"{mutations} mutation" if mutations == 1 else f"{mutations} mutations")
        if self.ploidy == 2:
            words.append(f"{np.asarray(letters)[1:-1].sum()} heterozygous")
        return ", ".join(words)


_shared = cache(Counts)


def counts_of(
    names: Names, groups: tuple[Group, ...], detail: Detail, is_ordered: bool = False
) -> Counts:
    """Shared, so that their tables are built once. A haploid has neither phase nor order."""
    if len(groups[0].loci) == 1:
        return _shared(names, groups, Detail.PHASED, False)
    return _shared(names, groups, detail, is_ordered)


def counts_in(types: Types) -> Counts:
    """The types of a genome with counted loci, as what they are."""
    assert isinstance(types, Counts)
    return types
