"""Haplotypes and genotypes: their order, their labels and their allele values."""

import math
import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_ALLELE = re.compile(r"A(N|[0-9]+)", re.IGNORECASE)


class LabelError(ValueError):
    """A label that names nothing in this genome. The message says how to mend it."""


@dataclass(frozen=True)
class Genome:
    """M loci with `alleles[n]` alleles each.

    The H haplotypes are numbered with the last locus running fastest. The G = H (H + 1) / 2
    unordered genotypes are the pairs i <= j, row by row.
    """

    alleles: tuple[int, ...]

    @property
    def loci(self) -> int:
        return len(self.alleles)

    @property
    def haplotypes(self) -> int:
        return math.prod(self.alleles)

    @property
    def genotypes(self) -> int:
        return self.haplotypes * (self.haplotypes + 1) // 2

    @cached_property
    def allele(self) -> Ints:
        """(H, M): each haplotype's allele at each locus, counted from 0."""
        return np.stack(np.unravel_index(np.arange(self.haplotypes), self.alleles), axis=1)

    @cached_property
    def stride(self) -> Ints:
        """(M,): how far a haplotype's number moves when a locus goes to its next allele."""
        return np.array([math.prod(self.alleles[n + 1 :]) for n in range(self.loci)])

    @cached_property
    def first(self) -> Ints:
        """(G,): each genotype's lower haplotype."""
        return np.triu_indices(self.haplotypes)[0]

    @cached_property
    def second(self) -> Ints:
        """(G,): each genotype's higher haplotype."""
        return np.triu_indices(self.haplotypes)[1]

    @cached_property
    def index(self) -> Ints:
        """(H, H): the genotype that an ordered pair of haplotypes forms."""
        index = np.empty((self.haplotypes, self.haplotypes), np.int64)
        index[self.first, self.second] = index[self.second, self.first] = np.arange(self.genotypes)
        return index

    @cached_property
    def orders(self) -> Floats:
        """(G,): 1 for a homozygote and 2 otherwise, so that frequency = orders * p_ij."""
        return np.where(self.first == self.second, 1.0, 2.0)

    @cached_property
    def allele_value(self) -> Floats:
        """(H, M): s = (2i - N - 1) / (N - 1) of allele i of N."""
        counts = np.array(self.alleles)
        return (2 * self.allele + 1 - counts) / np.maximum(counts - 1, 1)

    @cached_property
    def value(self) -> Floats:
        """(H,): a haplotype's s, the mean over its loci."""
        return np.asarray(self.allele_value.mean(axis=1))

    @cached_property
    def haplotype_labels(self) -> list[str]:
        return ["-".join(f"A{allele + 1}" for allele in row) for row in self.allele.tolist()]

    @cached_property
    def genotype_labels(self) -> list[str]:
        names = self.haplotype_labels
        return [f"{low}/{high}" for i, low in enumerate(names) for high in names[i:]]

    def haplotype(self, label: str) -> int:
        """The number of a haplotype such as `A1-A3`. One allele alone stands for every locus."""
        parts = [part.strip() for part in label.split("-")]
        if len(parts) == 1:
            parts *= self.loci
        if len(parts) != self.loci:
            raise LabelError(
                f"{label!r} names {len(parts)} loci, but the genome has {self.loci}; "
                "give one allele for each locus, or one allele for all"
            )
        number = 0
        for locus, (part, count) in enumerate(zip(parts, self.alleles, strict=True), start=1):
            match = _ALLELE.fullmatch(part)
            if match is None:
                raise LabelError(f"{part!r} is not an allele; write A1, A2, ... or AN for the last")
            allele = count if match[1].upper() == "N" else int(match[1])
            if not 1 <= allele <= count:
                raise LabelError(
                    f"the genome has no allele {part} at locus {locus}; "
                    f"use A1 to A{count}, or raise `alleles`"
                )
            number = number * count + allele - 1
        return number

    def genotype(self, label: str) -> int:
        """The number of a genotype such as `A1-A3/A2-A2`, in either order."""
        halves = label.split("/")
        if len(halves) != 2:
            raise LabelError(f"{label!r} is not a genotype; write two haplotypes, as in A1/A2")
        low, high = sorted(self.haplotype(half) for half in halves)
        return low * self.haplotypes - low * (low - 1) // 2 + high - low


@cache
def _genome(alleles: tuple[int, ...]) -> Genome:
    return Genome(alleles)


def genome_of(alleles: list[int] | tuple[int, ...]) -> Genome:
    """The shared Genome for these allele counts, so that its tables are built once."""
    return _genome(tuple(alleles))
