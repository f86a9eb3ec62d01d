"""Loci and their haplotypes."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from evo.model.arrays import Booleans, Floats, Ints
from evo.model.inheritance import AUTOSOMAL, FEMALE, MALE, Inheritance, Loci, passed_on


@dataclass(frozen=True)
class Genome:
    """M loci with `alleles[n]` alleles each. In the H haplotypes the last locus runs fastest.

    A haplotype that lacks a locus has the number after the last allele there. Its *code* has its
    alleles as digits. Where all loci are autosomal, that is its number too.
    """

    alleles: tuple[int, ...]
    inheritance: Inheritance = ()

    @property
    def loci(self) -> int:
        return len(self.alleles)

    def is_autosomal(self, locus: int) -> bool:
        return not self.inheritance or self.inheritance[locus] == AUTOSOMAL

    @cached_property
    def kinds(self) -> list[Loci]:
        """The different sets of loci that an egg or a sperm can have."""
        each = (passed_on(self.inheritance, *sexes) for sexes in product((FEMALE, MALE), repeat=2))
        return list(dict.fromkeys(each))

    def count_with(self, loci: Loci) -> int:
        """How many haplotypes have just these loci."""
        return math.prod(count for n, count in enumerate(self.alleles) if not loci or loci[n])

    @cached_property
    def haplotypes(self) -> int:
        return sum(map(self.count_with, self.kinds))

    @cached_property
    def digits(self) -> tuple[int, ...]:
        """How many values each locus can have in a code."""
        return tuple(
            count if self.is_autosomal(n) else count + 1 for n, count in enumerate(self.alleles)
        )

    @cached_property
    def stride(self) -> Ints:
        """(M,): how far a haplotype's code moves when a locus goes to its next allele."""
        return np.array([math.prod(self.digits[n + 1 :]) for n in range(self.loci)])

    def codes_with(self, loci: Loci) -> Ints:
        """The rising codes of the haplotypes that have just these loci."""
        codes = np.zeros(1, np.int64)
        for n, count in enumerate(self.alleles):
            alleles = np.arange(count) if not loci or loci[n] else np.array([count])
            codes = np.add.outer(codes, alleles * self.stride[n]).ravel()
        return codes

    @cached_property
    def code(self) -> Ints:
        """(H,)"""
        return np.sort(np.concatenate([*map(self.codes_with, self.kinds)]))

    def number(self, code: Any) -> Ints:
        """The haplotypes with these codes, or -1 where no egg or sperm has such loci."""
        return places_among(self.code, code) if self.inheritance else np.asarray(code)

    @cached_property
    def allele(self) -> Ints:
        """(H, M): each haplotype's allele at each locus, counted from 0."""
        return np.stack(np.unravel_index(self.code, self.digits), axis=1)

    @cached_property
    def has(self) -> Booleans:
        """(H, M): whether a haplotype has the locus."""
        return np.asarray(self.allele < np.array(self.alleles))

    @cached_property
    def allele_value(self) -> Floats:
        """(H, M): s = (2i - N - 1) / (N - 1) of allele i of N, or 0 where there is none."""
        counts = np.array(self.alleles)
        return np.where(self.has, (2 * self.allele + 1 - counts) / np.maximum(counts - 1, 1), 0.0)

    @cached_property
    def value(self) -> Floats:
        """(H,): a haplotype's s, the mean over the loci that it has."""
        return np.asarray(self.allele_value.sum(axis=1) / np.maximum(self.has.sum(axis=1), 1))


def places_among(rising: Ints, wanted: Any) -> Ints:
    """Where each wanted number stands among the rising ones, or -1."""
    place = np.searchsorted(rising, wanted).clip(max=len(rising) - 1)
    return np.where(rising[place] == wanted, place, -1)
