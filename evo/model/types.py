"""Lists of types. A *type* is a sex and some haplotypes: an individual, a gamete, or a pair."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Booleans, Floats, Ints
from evo.model.genome import Genome, places_among
from evo.model.inheritance import NO_SEX, SEX_LABELS, Loci
from evo.model.multisets import Multisets, multisets, orderings_of
from evo.model.names import Names


class Group(NamedTuple):
    """The types of one sex. That of a gamete is the sex that it gives the child."""

    sex: int
    loci: tuple[Loci, ...]  # those that each of its haplotypes has


class Unions(NamedTuple):
    """The types that some choices of haplotypes form. Only counted loci leave several open."""

    choice: Ints
    formed: Ints
    chance: Floats


@dataclass(frozen=True)
class Types:
    """N types, group after group. Each one's haplotypes rise, and a group is sorted by them."""

    names: Names
    groups: tuple[Group, ...]

    @property
    def genome(self) -> Genome:
        return self.names.genome

    @property
    def ploidy(self) -> int:
        return len(self.groups[0].loci)

    @property
    def sets(self) -> Multisets:
        """All choices of so many haplotypes, whether or not some type has them."""
        return multisets(self.genome.haplotypes, self.ploidy)

    def _count(self, group: Group) -> int:
        counts = [self.genome.count_with(loci) for loci in group.loci]
        if len(set(group.loci)) > 1:
            return math.prod(counts)
        return len(multisets(counts[0], self.ploidy))

    @cached_property
    def counts(self) -> list[int]:
        """Of each group. Nothing is built for that."""
        return [self._count(group) for group in self.groups]

    def __len__(self) -> int:
        return sum(self.counts)

    def _members(self, group: Group) -> Ints:
        genome = self.genome
        if not genome.inheritance:
            return self.sets.members
        each = [genome.number(genome.codes_with(loci)) for loci in group.loci]
        if len(set(group.loci)) == 1:
            return np.asarray(each[0][multisets(len(each[0]), self.ploidy).members])
        pairs = np.sort(np.stack(np.meshgrid(*each), axis=-1).reshape(-1, 2))
        return np.asarray(pairs[np.argsort(self.sets.number(pairs))])

    @cached_property
    def members(self) -> Ints:
        """(N, ploidy): each type's haplotypes."""
        each = [self._members(group) for group in self.groups]
        return each[0] if len(each) == 1 else np.vstack(each)

    @cached_property
    def sex(self) -> Ints:
        """(N,)"""
        return np.repeat([group.sex for group in self.groups], self.counts)

    @cached_property
    def orderings(self) -> Floats:
        """(N,): the number of orders in which a type's haplotypes can be written."""
        return orderings_of(self.members)

    def _key(self, members: Ints, sex: Any) -> Ints:
        group = sex if len(self.groups) > 1 else 0
        return np.asarray(group * len(self.sets) + self.sets.number(members))

    @cached_property
    def _keys(self) -> Ints:
        return self._key(self.members, self.sex)

    def number(self, members: Ints, sex: Any = NO_SEX) -> Ints:
        """(...): the types that have the haplotypes (..., ploidy), or -1 if that sex cannot."""
        key = self._key(members, sex)
        return places_among(self._keys, key) if self.genome.inheritance else key

    def changed(self, types: Ints, members: Ints) -> Ints:
        """What these types become, once alleles have changed to give them these haplotypes."""
        return self.number(members, self.sex[types])

    def unions(self, members: Ints, sex: Ints) -> Unions:
        """Of each row of haplotypes (K, ploidy), which are drawn apart from each other."""
        return Unions(np.arange(len(members)), self.number(members, sex), np.ones(len(members)))

    @property
    def unions_of_a_pair(self) -> float:
        """About how many of those two gametes have."""
        return 1.0

    @property
    def multiplicity(self) -> Floats:
        """(N,): the ordered genotypes that each type stands for."""
        return self.orderings

    @property
    def genotypes_in_each(self) -> Floats:
        """(N,): the same, whatever the order."""
        return np.ones(len(self))

    @property
    def is_homozygous(self) -> Booleans:
        return np.asarray(self.orderings == 1)

    def with_groups(self, groups: tuple[Group, ...]) -> "Types":
        return types_of(self.names, groups)

    def of_sex(self, sex: int) -> "Types":
        """Those that can be a mother, or a father. Without sexes that is all."""
        return self.with_groups(tuple(x for x in self.groups if x.sex in (sex, NO_SEX)))

    def places_of(self, sex: int) -> Ints:
        """Where those stand in this list."""
        return np.flatnonzero((self.sex == sex) | (self.sex == NO_SEX))

    def total(self, values: NDArray[Any]) -> NDArray[Any]:
        """(N, ...): the sum over each type's haplotypes of their values (H, ...)."""
        return np.asarray(sum(values[member] for member in self.members.T))

    def carriers(self, haplotypes: Booleans) -> Booleans:
        """(..., H) -> (..., N): the types that have any of these haplotypes."""
        return np.asarray(haplotypes[..., self.members].any(axis=-1))

    def copies(self, locus: int) -> Ints:
        """(N,): how many copies of the locus there are."""
        return self.total(self.genome.has[:, locus] * self.genome.sizes[locus])

    def copies_of(self, locus: int, allele: int) -> Ints:
        """(N,)"""
        return self.total(self.genome.copies_of(locus, allele))

    def mutants(self, locus: int) -> Ints:
        """(N,): the copies of all alleles but the first."""
        return self.copies(locus) - self.copies_of(locus, 0)

    @cached_property
    def whole_haplotypes(self) -> Floats:
        """(N,): the copies of all loci, over the number of loci. At most, that is the ploidy."""
        return self.total(self.genome.has.mean(axis=1))

    @cached_property
    def summed_value(self) -> Floats:
        """(N,): the sum of the haplotypes' s, each weighted by the share of loci that it has."""
        return self.total(self.genome.allele_value.mean(axis=1))

    @cached_property
    def value(self) -> Floats:
        """(N,): z, the mean s of the copies that there are, or 0 if there are none."""
        return self.summed_value / np.where(self.whole_haplotypes > 0, self.whole_haplotypes, 1)

    def unlike_copies(self, locus: int) -> Floats:
        """(N,): the chance that two different copies of the locus differ; 0 with fewer copies.

        It is summed over any loci that this one counts.
        """
        pairs = combinations(self.genome.allele[:, locus][self.members.T], 2)
        differ = [a != b for a, b in pairs] or [np.zeros(len(self))]
        return np.where(self.copies(locus) > 1, np.mean(differ, axis=0), 0.0)

    @cached_property
    def heterozygous_loci(self) -> Any:
        """(N,)"""
        return sum(self.unlike_copies(locus) > 0 for locus in range(self.genome.loci))

    @cached_property
    def heterozygosity(self) -> Floats:
        """(N,): that chance at a random locus."""
        summed = sum(map(self.unlike_copies, range(self.genome.loci)))
        return np.asarray(summed / self.genome.all_loci)

    @cached_property
    def paired_loci(self) -> Floats:
        """(N,): the share of the loci at which there are two copies or more."""
        sizes = enumerate(self.genome.sizes)
        return np.asarray(np.mean([self.copies(locus) > size for locus, size in sizes], axis=0))

    def label(self, number: int) -> str:
        """Of its genotype: with the lower haplotype first, and every locus written out."""
        return "/".join(self.names.haplotypes[member] for member in self.members[number])

    def label_with_sex(self, number: int) -> str:
        """For a message, as in `W/D (female)`."""
        sex = int(self.sex[number])
        return self.label(number) + ("" if sex == NO_SEX else f" ({SEX_LABELS[sex]})")


@cache
def types_of(names: Names, groups: tuple[Group, ...]) -> Types:
    """Shared, so that their tables are built once."""
    return Types(names, groups)


def sexless(names: Names, ploidy: int) -> Types:
    """Every choice of so many haplotypes, in a genome whose loci are all autosomal."""
    return types_of(names, (Group(NO_SEX, ((),) * ploidy),))
