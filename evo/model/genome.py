"""Loci and their haplotypes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evo.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Genome:
    """M loci with `alleles[n]` alleles each. In the H haplotypes the last locus runs fastest."""

    alleles: tuple[int, ...]

    @property
    def loci(self) -> int:
        return len(self.alleles)

    @property
    def haplotypes(self) -> int:
        return math.prod(self.alleles)

    @cached_property
    def allele(self) -> Ints:
        """(H, M): each haplotype's allele at each locus, counted from 0."""
        return np.stack(np.unravel_index(np.arange(self.haplotypes), self.alleles), axis=1)

    @cached_property
    def stride(self) -> Ints:
        """(M,): how far a haplotype's number moves when a locus goes to its next allele."""
        return np.array([math.prod(self.alleles[n + 1 :]) for n in range(self.loci)])

    @cached_property
    def allele_value(self) -> Floats:
        """(H, M): s = (2i - N - 1) / (N - 1) of allele i of N."""
        counts = np.array(self.alleles)
        return (2 * self.allele + 1 - counts) / np.maximum(counts - 1, 1)

    @cached_property
    def value(self) -> Floats:
        """(H,): a haplotype's s, the mean over its loci."""
        return np.asarray(self.allele_value.mean(axis=1))
