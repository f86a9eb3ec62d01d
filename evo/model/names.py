"""The names of a genome's loci and alleles, and how they spell a haplotype."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evo.model.genome import Genome

NUMBERED = re.compile(r"\s*A(N|\d{1,9})\s*", re.IGNORECASE | re.ASCII)


#: In a label, for a locus that the haplotype lacks.
MISSING = "."


class LabelError(ValueError):
    """A label that names nothing in this organism. The message says how to mend it."""


@dataclass(frozen=True)
class Names:
    """Without names of the user's, loci are numbered from 1 and alleles are A1, A2, ..."""

    genome: Genome
    given: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each locus, with its alleles

    @cached_property
    def loci(self) -> list[str] | list[int]:
        return [name for name, _ in self.given] or list(range(1, self.genome.loci + 1))

    @cached_property
    def alleles(self) -> list[tuple[str, ...]]:
        numbered = [tuple(f"A{n + 1}" for n in range(count)) for count in self.genome.alleles]
        return [alleles for _, alleles in self.given] or numbered

    @cached_property
    def _joint(self) -> str:
        return "" if all(len(name) == 1 for locus in self.alleles for name in locus) else "-"

    @cached_property
    def _labels(self) -> dict[int, str]:
        return {}

    def label(self, code: int) -> str:
        """Of the haplotype with this code."""
        if code not in self._labels:  # tables repeat them
            alleles = np.unravel_index(code, self.genome.digits)
            names = ((*locus, MISSING)[n] for locus, n in zip(self.alleles, alleles, strict=True))
            self._labels[code] = self._joint.join(names)
        return self._labels[code]

    @cached_property
    def haplotypes(self) -> list[str]:
        return [*map(self.label, self.genome.code.tolist())]

    def _own(self, locus: int) -> tuple[str, ...]:
        """Where the loci are not named, a digit stands for an allele."""
        return self.alleles[locus] if self.given else (*"0123456789",)[: self.genome.alleles[locus]]

    def allele(self, locus: int, name: str) -> int:
        """Both count from 0. The user's names come before A1, A2, ..."""
        count = self.genome.alleles[locus]
        if name in self._own(locus):
            return self._own(locus).index(name)
        match = NUMBERED.fullmatch(name)
        number = 0 if match is None else count if match[1].upper() == "N" else int(match[1])
        if 1 <= number <= count:
            return number - 1
        if self.given:
            lacking = "" if self.genome.is_autosomal(locus) else ", or . where the locus is lacking"
            raise LabelError(
                f"{name!r} is not an allele of {self.loci[locus]}; "
                f"write one of {', '.join(self.alleles[locus][:20])}{lacking}"
            )
        if match is None:
            raise LabelError(f"{name!r} is not an allele; write A1, A2, ... or AN for the last")
        raise LabelError(
            f"the genome has no allele {name} at locus {locus + 1}; "
            f"use A1 to A{count}, or raise `alleles`"
        )

    def locus_and_allele(self, text: str) -> tuple[int, int]:
        """Those that `D` or `site.D` names, counted from 0. An allele's whole name comes first."""
        loci = [n for n, alleles in enumerate(self.alleles) if text in alleles]
        if len(loci) > 1:
            meant = " or ".join(f"{self.loci[n]}.{text}" for n in loci[:4])
            raise LabelError(f"several loci have an allele {text!r}; write {meant}")
        if loci:
            return loci[0], self.alleles[loci[0]].index(text)
        for n, locus in enumerate(self.loci):
            if text.startswith(f"{locus}."):
                return n, self.allele(n, text.removeprefix(f"{locus}."))
        known = list(dict.fromkeys(name for alleles in self.alleles for name in alleles))
        raise LabelError(f"no locus has an allele {text!r}; write one of {', '.join(known[:20])}")

    def full_allele(self, locus: int, allele: int) -> str:
        """Its name with that of its locus, as in `site.D`."""
        return f"{self.loci[locus]}.{self.alleles[locus][allele]}"

    def parts(self, label: str) -> list[str]:
        """The name of the allele at each locus of this haplotype's label."""
        loci, parts = self.genome.loci, [part.strip() for part in label.split("-")]
        word, short = parts[0], len(parts) == 1 and not (self.given and self._joint)
        spelt_out = short and len(word) == loci and (self.given or word.isdigit())
        own = spelt_out and all(x in self._own(n) for n, x in enumerate(word))
        if own or (spelt_out and not NUMBERED.fullmatch(word)):
            return list(word)
        if short and word.isdigit() and not (self.given and len(word) == 1):
            raise LabelError(
                f"{label!r} is not a haplotype; write {self.haplotypes[0]}, "
                f"or one digit from 0 for each of the {loci} loci"
            )
        if len(parts) not in (1, loci):
            raise LabelError(
                f"{label!r} names {len(parts)} loci, but the genome has {loci}; "
                "give one allele for each locus, or one allele for all"
            )
        return parts * (loci // len(parts))

    @cached_property
    def _codes(self) -> dict[str, int]:
        return {}

    def _digit(self, locus: int, name: str) -> int:
        if name == MISSING and not self.genome.is_autosomal(locus):
            return self.genome.alleles[locus]
        return self.allele(locus, name)

    def code(self, label: str) -> int:
        """That of a haplotype such as `A1-A3`. One allele alone stands for every locus."""
        if label not in self._codes:  # tables repeat them
            digits = [self._digit(locus, name) for locus, name in enumerate(self.parts(label))]
            self._codes[label] = int(self.genome.stride @ digits)
        return self._codes[label]
