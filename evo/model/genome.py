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

    The loci of the `block` have two alleles, and a study speaks of them as one *place*. If they
    are `counted`, one entry here stands for L of them, and its L + 1 alleles count their mutations.
    """

    alleles: tuple[int, ...]
    inheritance: Inheritance = ()
    block: range = range(0)
    counted: bool = False

    @property
    def loci(self) -> int:
        return len(self.alleles)

    @property
    def counted_loci(self) -> range:
        return self.block if self.counted else range(0)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """How many of the organism's loci each entry stands for."""
        counted = self.counted_loci
        return tuple(count - 1 if n in counted else 1 for n, count in enumerate(self.alleles))

    @property
    def all_loci(self) -> int:
        return sum(self.sizes)

    @cached_property
    def allele_counts(self) -> tuple[int, ...]:
        """How many alleles those loci have."""
        return tuple(2 if n in self.block else count for n, count in enumerate(self.alleles))

    @cached_property
    def places(self) -> list[range]:
        """The entries at each place."""
        firsts = (n for n in range(self.loci) if n not in self.block[1:])
        return [self.block if n in self.block else range(n, n + 1) for n in firsts]

    def entry_of(self, locus: int) -> int:
        """The entry that stands for this one of the organism's loci."""
        return int(np.searchsorted(np.cumsum(self.sizes), locus, "right"))

    @property
    def named_haplotypes(self) -> int:
        """How many there are of the loci outside the block."""
        return math.prod(count for n, count in enumerate(self.alleles) if n not in self.block)

    def with_block(self, sizes: tuple[int, ...], counted: bool) -> "Genome":
        """The same, with the block's loci in sets of these sizes."""
        first, stop = self.block.start, self.block.stop
        alleles = (*self.alleles[:first], *(size + 1 for size in sizes), *self.alleles[stop:])
        return Genome(alleles, (), range(first, first + len(sizes)), counted)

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
        summed, loci = ((each * self.sizes).sum(axis=1) for each in (self.allele_value, self.has))
        return np.asarray(summed / np.maximum(loci, 1))

    def copies_of(self, locus: int, allele: int) -> Ints:
        """(H,): of this allele, at the loci that this entry stands for."""
        own = self.allele[:, locus]
        if locus in self.counted_loci:
            return own if allele else self.sizes[locus] - own
        return np.asarray(own == allele, np.int64)


def places_among(rising: Ints, wanted: Any) -> Ints:
    """Where each wanted number stands among the rising ones, or -1."""
    place = np.searchsorted(rising, wanted).clip(max=len(rising) - 1)
    return np.where(rising[place] == wanted, place, -1)
