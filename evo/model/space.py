"""The genotypes and demes of a population: their labels, and their places in a state."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Floats, Ints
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
        others = multisets(self.genome.haplotypes, self.ploidy - 1).orderings
        sums = [(p.take(row, axis=-1) * others).sum(axis=-1) for row in self.by_member]
        return np.stack(sums, axis=-1)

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
