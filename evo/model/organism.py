"""The genotypes of a genome: their labels, and their places in a state."""

import re
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Floats, Ints
from evo.model.genome import Genome
from evo.model.spec import Spec

_ALLELE = re.compile(r"\s*A(N|\d{1,9})\s*", re.IGNORECASE | re.ASCII)


class LabelError(ValueError):
    """A label that names nothing in this organism. The message says how to mend it."""


@dataclass(frozen=True)
class Organism:
    """A genotype is `ploidy` haplotypes in rising order, and the G genotypes are sorted by those.

    A state holds p = frequency / orderings for each genotype, and then ln P if that is followed.
    """

    genome: Genome
    ploidy: int = 2

    def __reduce__(self) -> tuple[Any, ...]:
        return diploid, self.genome.alleles  # without its tables

    @property
    def genotypes(self) -> int:
        return self.genome.haplotypes * (self.genome.haplotypes + 1) // 2

    @cached_property
    def members(self) -> Ints:
        """(G, ploidy): each genotype's haplotypes."""
        return np.column_stack(np.triu_indices(self.genome.haplotypes))

    @cached_property
    def orderings(self) -> Floats:
        """(G,): the number of orders in which a genotype's haplotypes can be written."""
        return np.where(self.members[:, 0] == self.members[:, 1], 1.0, 2.0)

    def genotype_of(self, members: Ints) -> Ints:
        """(...): the genotypes that haplotypes (..., ploidy) form, in whatever order."""
        low, high = members.min(axis=-1), members.max(axis=-1)
        return np.asarray(low * self.genome.haplotypes - low * (low - 1) // 2 + high - low)

    @cached_property
    def by_order(self) -> Ints:
        """(H, ..., H): the genotype that haplotypes in each order form."""
        return self.genotype_of(np.indices([self.genome.haplotypes] * self.ploidy).T)

    def total(self, values: NDArray[Any]) -> NDArray[Any]:
        """(G, ...): the sum over each genotype's haplotypes of their values (H, ...)."""
        return np.asarray(sum(values[member] for member in self.members.T))

    @cached_property
    def heterozygosity(self) -> Floats:
        """(G,): the share of a genotype's loci that have two different alleles."""
        first, second = self.members.T
        differing = sum(allele[first] != allele[second] for allele in self.genome.allele.T)
        return np.asarray(differing / self.genome.loci)

    def haplotype_frequencies(self, states: Floats) -> Floats:
        """(..., H). `take` keeps the summed axis contiguous, so any batch rounds alike."""
        return np.stack([states.take(row, axis=-1).sum(axis=-1) for row in self.by_order], axis=-1)

    @cached_property
    def allele_labels(self) -> list[str]:
        return [f"A{allele + 1}" for allele in range(max(self.genome.alleles))]

    @cached_property
    def haplotype_labels(self) -> list[str]:
        return ["-".join(self.allele_labels[a] for a in row) for row in self.genome.allele.tolist()]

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
        """This text in one spelling, if it has the form of a haplotype or a genotype."""
        text = re.sub(r"(?<!\d)\s+|\s+(?!\d)", "", text.upper()).replace("\N{EN DASH}", "-")
        return text if all(map(_ALLELE.fullmatch, re.split("[-/]", text))) else None

    @staticmethod
    def begins_with_allele(text: str) -> bool:
        return bool(_ALLELE.match(text))

    @cached_property
    def _known(self) -> dict[str, int]:
        return {}

    def haplotype(self, label: str) -> int:
        """The number of a haplotype such as `A1-A3`. One allele alone stands for every locus."""
        if label in self._known:  # tables repeat them
            return self._known[label]
        loci, names = self.genome.loci, [name.strip() for name in label.split("-")]
        if len(names) not in (1, loci):
            raise LabelError(
                f"{label!r} names {len(names)} loci, but the genome has {loci}; "
                "give one allele for each locus, or one allele for all"
            )
        number = 0
        for locus, count in enumerate(self.genome.alleles):
            name = names[locus % len(names)]
            if (match := _ALLELE.fullmatch(name)) is None:
                raise LabelError(f"{name!r} is not an allele; write A1, A2, ... or AN for the last")
            allele = count if match[1].upper() == "N" else int(match[1])
            if not 1 <= allele <= count:
                raise LabelError(
                    f"the genome has no allele {name} at locus {locus + 1}; "
                    f"use A1 to A{count}, or raise `alleles`"
                )
            number = number * count + allele - 1
        return self._known.setdefault(label, number)

    def _members(self, label: str) -> list[int]:
        if label.count("/") != self.ploidy - 1:
            raise LabelError(f"{label!r} is not a genotype; write two haplotypes, as in A1/A2")
        return sorted(map(self.haplotype, label.split("/")))

    def genotype(self, label: str) -> int:
        """The number of a genotype such as `A1-A3/A2-A2`, in either order."""
        low, high = self._members(label)
        return low * self.genome.haplotypes - low * (low - 1) // 2 + high - low

    def full_haplotype(self, label: str) -> str:
        return self.haplotype_labels[self.haplotype(label)]

    def full_genotype(self, label: str) -> str:
        return "/".join(self.haplotype_labels[member] for member in self._members(label))

    def phases(self, label: str) -> list[str]:
        """The genotypes that have this one's alleles at every locus, on either haplotype."""
        loci = self.genome.allele[self._members(label)].T.tolist()
        dealt = np.array(list(product(*({(a, b), (b, a)} for a, b in loci))))
        found = self.genotype_of(dealt.transpose(0, 2, 1) @ self.genome.stride)
        return [self.label(genotype) for genotype in np.unique(found)]


@cache
def diploid(*alleles: int) -> Organism:
    """Shared, so that its tables are built once."""
    return Organism(Genome(alleles))


def organism_of(spec: Spec) -> Organism:
    return diploid(*spec["alleles"])
