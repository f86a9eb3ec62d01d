"""The state space: who there is. Its demes and genotypes, their labels, and what they carry."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import combinations, pairwise, permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Booleans, Floats, Ints
from evo.model.genome import Genome
from evo.model.multisets import Multisets, multisets
from evo.model.names import NUMBERED, LabelError, Names

_COUNTS = {1: "one haplotype", 2: "two haplotypes", 4: "four haplotypes", 6: "six haplotypes"}


@dataclass(frozen=True)
class StateSpace:
    """A genotype is `ploidy` haplotypes in rising order, and the G genotypes are sorted by those.

    A state holds p = frequency / orderings for each genotype, deme after deme, and then ln P if
    that is followed.
    """

    names: Names
    ploidy: int
    deme_labels: tuple[str | int, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return space_of, (self.keys,)  # without its tables

    @property
    def keys(self) -> dict[str, Any]:
        """What `space_of` makes this from."""
        names = [[locus, list(alleles)] for locus, alleles in self.names.given]
        demes = [{"name": label} for label in self.deme_labels]
        return dict(alleles=list(self.genome.alleles), names=names, ploidy=self.ploidy, demes=demes)

    @property
    def genome(self) -> Genome:
        return self.names.genome

    @property
    def demes(self) -> int:
        return len(self.deme_labels)

    @property
    def sets(self) -> Multisets:
        return multisets(self.genome.haplotypes, self.ploidy)

    @property
    def rests(self) -> Multisets:
        """What is left of a genotype without one of its haplotypes."""
        return multisets(self.genome.haplotypes, self.ploidy - 1)

    @property
    def gametes(self) -> Multisets:
        """Half a genotype. A haploid has just one, which is empty."""
        return multisets(self.genome.haplotypes, self.ploidy // 2)

    @cached_property
    def zygotes(self) -> Ints:
        """(K, K): the genotype that two gametes form."""
        return self.sets.split(self.gametes.size)

    @property
    def features(self) -> set[str]:
        """Its share of `LifeCycle.features`."""
        ploidy = {1: "haploid", 2: "diploid"}.get(self.ploidy, "polyploid")
        return {ploidy} if self.deme_labels == (1,) else {ploidy, "demes"}

    @cached_property
    def genotypes(self) -> int:
        return len(self.sets)

    @property
    def state_size(self) -> int:
        """Without ln P."""
        return self.demes * self.genotypes

    @property
    def members(self) -> Ints:
        """(G, ploidy): each genotype's haplotypes."""
        return self.sets.members

    @property
    def orderings(self) -> Floats:
        """(G,): the number of orders in which a genotype's haplotypes can be written."""
        return self.sets.orderings

    @cached_property
    def state_orderings(self) -> Floats:
        return np.tile(self.orderings, self.demes)

    @cached_property
    def by_member(self) -> Ints:
        """(H, ...): the genotype that a haplotype forms with each choice of the other members."""
        return self.sets.split(1)

    def by_deme(self, states: NDArray[Any]) -> NDArray[Any]:
        """(..., D, G), as a view."""
        return states[..., : self.state_size].reshape(
            *states.shape[:-1], self.demes, self.genotypes
        )

    def sums(self, states: Floats) -> Floats:
        """(..., D G): the sum of the frequencies in each genotype's deme."""
        return np.repeat((self.by_deme(states) * self.orderings).sum(axis=-1), self.genotypes, -1)

    @property
    def same_deme(self) -> Booleans:
        """(D G, D G): whether two entries of a state count towards one sum."""
        deme = np.arange(self.state_size) // self.genotypes
        return np.asarray(deme[:, None] == deme)

    def distance(self, p: Floats, other: Floats | float) -> Floats:
        """(n,): sum |x - x'| of the frequencies, in the deme where that is largest."""
        return np.asarray((self.by_deme(np.abs(p - other)) * self.orderings).sum(2).max(1))

    def uniform(self, size: int) -> Floats:
        """(size, D G): the state in which all ordered genotypes are equally common."""
        return np.full((size, self.state_size), 1 / self.genome.haplotypes**self.ploidy)

    def random_union(self, haplotypes: Floats) -> Floats:
        """(..., H) -> (..., G): p of genotypes whose haplotypes are drawn at these frequencies."""
        return np.ascontiguousarray(haplotypes[..., self.members].prod(axis=-1))

    def carriers(self, haplotypes: Booleans) -> Booleans:
        """(..., H) -> (..., G): the genotypes that have any of these haplotypes."""
        return np.asarray(haplotypes[..., self.members].any(axis=-1))

    def normalised(self, states: Floats) -> Floats:
        """(..., D G): each deme's frequencies over their sum. An empty deme stays empty."""
        sums = self.sums(states)
        return np.asarray(states / np.where(sums == 0, 1.0, sums))

    def total(self, values: NDArray[Any]) -> NDArray[Any]:
        """(G, ...): the sum over each genotype's haplotypes of their values (H, ...)."""
        return np.asarray(sum(values[member] for member in self.members.T))

    @cached_property
    def value(self) -> Floats:
        """(G,): z, the mean s of a genotype's haplotypes."""
        return self.total(self.genome.value) / self.ploidy

    def unlike_copies(self, locus: int) -> Floats:
        """(G,): the chance that two different copies of the locus differ. NaN for haploids."""
        pairs = list(combinations(self.genome.allele[:, locus][self.members.T], 2))
        return np.mean([a != b for a, b in pairs] or [np.full(self.genotypes, np.nan)], axis=0)

    @cached_property
    def heterozygosity(self) -> Floats:
        """(G,): that chance at a random locus."""
        return np.asarray(sum(map(self.unlike_copies, range(self.genome.loci))) / self.genome.loci)

    def haplotype_frequencies(self, p: Floats) -> Floats:
        """(..., G) -> (..., H). `take` keeps the summed axis contiguous: any batch rounds alike."""
        others = self.rests.orderings
        sums = [(p.take(row, axis=-1) * others).sum(axis=-1) for row in self.by_member]
        return np.stack(sums, axis=-1)

    @cached_property
    def haplotype_shares(self) -> Floats:
        """(G, ploidy): what p adds to each member's frequency; 0 where a member is repeated."""
        copies = sum(self.members == member[:, None] for member in self.members.T)
        is_first = np.diff(self.members, prepend=-1) > 0
        return np.asarray(copies * is_first * self.orderings[:, None] / self.ploidy)

    def allele_tables(self, p: Floats) -> tuple[Floats, Floats]:
        """(..., locus, allele): the frequencies in p (..., G), NaN where a locus lacks that allele.

        (..., M - 1): D = x(A1, A1) - x(A1) x(A1), of each two adjacent loci.
        """
        genome, haplotypes = self.genome, self.haplotype_frequencies(p)

        def frequency_of(chosen: Booleans) -> Floats:
            return np.asarray(haplotypes.take(np.flatnonzero(chosen), axis=-1).sum(axis=-1))

        place = {label: n for n, label in enumerate(self.allele_labels)}
        alleles = np.full((*p.shape[:-1], genome.loci, len(place)), np.nan)
        for locus, labels in enumerate(self.names.alleles):
            for n, label in enumerate(labels):
                alleles[..., locus, place[label]] = frequency_of(genome.allele[:, locus] == n)
        disequilibrium = np.empty((*p.shape[:-1], genome.loci - 1))
        for locus, (one, other) in enumerate(pairwise((genome.allele == 0).T)):
            expected = frequency_of(one) * frequency_of(other)
            disequilibrium[..., locus] = frequency_of(one & other) - expected
        return alleles, disequilibrium

    @cached_property
    def allele_labels(self) -> list[str]:
        """Those of all the loci, each once."""
        return list(dict.fromkeys(name for locus in self.names.alleles for name in locus))

    @property
    def haplotype_labels(self) -> list[str]:
        return self.names.haplotypes

    def label(self, genotype: int) -> str:
        """With the lower haplotype first, and every locus written out."""
        return "/".join(self.haplotype_labels[member] for member in self.members[genotype])

    @cached_property
    def genotype_labels(self) -> list[str]:
        names = self.haplotype_labels
        return ["/".join(names[member] for member in row) for row in self.members.tolist()]

    def sort_keys(self) -> list[tuple[Any, ...]]:
        """They order the genotypes of unlike spaces: by ploidy, by loci, and by their alleles."""
        alleles = self.genome.allele[self.members].reshape(self.genotypes, -1)
        return [(self.ploidy, self.genome.loci, row) for row in alleles.tolist()]

    @staticmethod
    @lru_cache(2**16)
    def as_label(text: str) -> str | None:
        """This text in one spelling, if it is a haplotype or a genotype in A1, A2, ..."""
        text = re.sub(r"(?<!\d)\s+|\s+(?!\d)", "", text.upper()).replace("\N{EN DASH}", "-")
        return text if all(map(NUMBERED.fullmatch, re.split("[-/]", text))) else None

    @staticmethod
    def begins_with_allele(text: str) -> bool:
        return bool(NUMBERED.match(text))

    @cached_property
    def _known(self) -> dict[str, int]:
        return {}

    def haplotype(self, label: str) -> int:
        if label not in self._known:  # tables repeat them
            self._known[label] = self.names.haplotype(label)
        return self._known[label]

    def _members(self, label: str) -> list[int]:
        if label.count("/") != self.ploidy - 1:
            first, second = self.haplotype_labels[:2] if self.names.given else ("A1", "A2")
            raise LabelError(
                f"{label!r} is not a genotype; write {_COUNTS[self.ploidy]}, as in "
                + "/".join([first] * (self.ploidy - 1) + [second])
            )
        return sorted(map(self.haplotype, label.split("/")))

    def genotype(self, label: str) -> int:
        """The number of a genotype such as `A1-A3/A2-A2`, in any order."""
        places = zip(self.sets.followers, self._members(label), strict=True)
        return self.genotypes - 1 - int(sum(row[member] for row, member in places))

    def full_haplotype(self, label: str) -> str:
        return self.haplotype_labels[self.haplotype(label)]

    def full_genotype(self, label: str) -> str:
        return "/".join(self.haplotype_labels[member] for member in self._members(label))

    def phases(self, label: str) -> list[str]:
        """The genotypes that have this one's alleles at every locus, on any of its haplotypes."""
        loci = self.genome.allele[self._members(label)].T.tolist()
        dealt = np.array(list(product(*({*permutations(copies)} for copies in loci))))
        found = self.sets.number(dealt.transpose(0, 2, 1) @ self.genome.stride)
        return [self.label(genotype) for genotype in np.unique(found)]


@cache
def _shared(alleles: tuple[int, ...], names: Any, ploidy: int, demes: Any) -> StateSpace:
    return StateSpace(Names(Genome(alleles), names), ploidy, demes)


def space_of(spec: Mapping[str, Any]) -> StateSpace:
    """Shared, so that its tables are built once."""
    names = tuple((locus, tuple(alleles)) for locus, alleles in spec.get("names", ()))
    demes = tuple(deme["name"] for deme in spec.get("demes", ())) or (1,)
    return _shared(tuple(spec["alleles"]), names, spec.get("ploidy", 2), demes)


def diploid(*alleles: int) -> StateSpace:
    return space_of({"alleles": alleles})
