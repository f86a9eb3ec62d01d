"""The names of a genome's loci and alleles, and how they spell a haplotype."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evo.model.genome import Genome

NUMBERED = re.compile(r"\s*A(N|\d{1,9})\s*", re.IGNORECASE | re.ASCII)


#: In a label, for a locus that the haplotype lacks.
MISSING = "."
#: The alleles of every locus in a block.
WILD_TYPE, MUTANT = "A1", "A2"
#: Why a setting cannot stand beside counted loci. It follows the setting's name.
TELLS_APART = "tells the loci apart, and so many can be followed only if they are alike"


class LabelError(ValueError):
    """A label that names nothing in this organism. The message says how to mend it."""


@dataclass(frozen=True)
class Names:
    """Without names of the user's, loci are numbered from 1 and alleles are A1, A2, ..."""

    genome: Genome
    given: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each place, with its alleles

    @cached_property
    def _of_each_locus(self) -> list[tuple[str, tuple[str, ...]]]:
        places = zip(self.given, self.genome.places, strict=False)
        return [named for named, loci in places for _ in loci]

    @cached_property
    def loci(self) -> list[str] | list[int]:
        return [name for name, _ in self._of_each_locus] or list(range(1, self.genome.loci + 1))

    @cached_property
    def alleles(self) -> list[tuple[str, ...]]:
        numbered = [tuple(f"A{n + 1}" for n in range(count)) for count in self.genome.allele_counts]
        return [alleles for _, alleles in self._of_each_locus] or numbered

    @cached_property
    def reported(self) -> dict[str | int, range]:
        """The loci that results list, each with its entries of the genome. A named block is one."""
        genome = self.genome
        if self.given:
            return {name: loci for (name, _), loci in zip(self.given, genome.places, strict=True)}
        if genome.counted:
            return dict.fromkeys(range(1, genome.all_loci + 1), genome.block)
        return dict(enumerate(genome.places, start=1))

    @property
    def has_named_loci(self) -> bool:
        """Beside any block."""
        return self.genome.loci > len(self.genome.block)

    @property
    def block_name(self) -> str:
        """That of the loci that are alike, which is empty if the study gives none."""
        return str(self.loci[self.genome.block.start]) if self.given else ""

    @cached_property
    def _joint(self) -> str:
        return "" if all(len(name) == 1 for locus in self.alleles for name in locus) else "-"

    @cached_property
    def _labels(self) -> dict[int, str]:
        return {}

    def _name(self, locus: int, digit: int) -> str:
        if locus not in self.genome.counted_loci:
            return (*self.alleles[locus], MISSING)[digit]
        return {0: WILD_TYPE, self.genome.sizes[locus]: MUTANT}.get(digit, f"{digit}*{MUTANT}")

    def _names(self, code: int) -> list[str]:
        digits = np.unravel_index(code, self.genome.digits)
        return [self._name(locus, int(digit)) for locus, digit in enumerate(digits)]

    def label(self, code: int) -> str:
        """Of the haplotype with this code."""
        if code not in self._labels:  # tables repeat them
            self._labels[code] = self._joint.join(self._names(code))
        return self._labels[code]

    def without_block(self, code: int) -> str:
        """The same, of its named loci alone."""
        return "-".join(x for n, x in enumerate(self._names(code)) if n not in self.genome.block)

    @cached_property
    def haplotypes(self) -> list[str]:
        return [*map(self.label, self.genome.code.tolist())]

    def _own(self, locus: int) -> tuple[str, ...]:
        """Where the loci are not named, a digit stands for an allele."""
        count = self.genome.allele_counts[locus]
        return self.alleles[locus] if self.given else (*"0123456789",)[:count]

    def allele(self, locus: int, name: str) -> int:
        """Both count from 0. The user's names come before A1, A2, ..."""
        count = self.genome.allele_counts[locus]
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

    def loci_and_allele(self, text: str) -> tuple[range, int]:
        """The place and the allele that `D` or `site.D` names, counted from 0.

        An allele's whole name comes first. That of a block stands for its mutant allele.
        """
        block = self.genome.block
        if block and not self.given and not text.startswith("."):
            raise LabelError(f"an allele of one locus {TELLS_APART}; use n, het or z instead")
        places = [loci for loci in self.genome.places if text in self.alleles[loci.start]]
        if len(places) > 1:
            meant = " or ".join(f"{self.loci[loci.start]}.{text}" for loci in places[:4])
            raise LabelError(f"several loci have an allele {text!r}; write {meant}")
        if places:
            return places[0], self.alleles[places[0].start].index(text)
        if block and text == self.block_name:
            return block, 1
        for loci in self.genome.places:
            if text.startswith(before := self._before_allele(loci.start)):
                return loci, self.allele(loci.start, text.removeprefix(before))
        known = list(dict.fromkeys(name for alleles in self.alleles for name in alleles))
        raise LabelError(f"no locus has an allele {text!r}; write one of {', '.join(known[:20])}")

    def locus_and_allele(self, text: str) -> tuple[int, int]:
        """The same, where that must be a single locus."""
        loci, allele = self.loci_and_allele(text)
        if loci.start in self.genome.block:
            raise LabelError(f"{self.block_name} is a block of loci; name an allele of one locus")
        return loci.start, allele

    def _before_allele(self, locus: int) -> str:
        return f"{self.block_name if locus in self.genome.block else self.loci[locus]}."

    def full_allele(self, locus: int, allele: int) -> str:
        """Its name with that of its locus, as in `site.D`."""
        return self._before_allele(locus) + self.alleles[locus][allele]

    def parts(self, label: str) -> list[str]:
        """The name of the allele at each locus of this haplotype's label."""
        loci, parts = self.genome.loci, [part.strip() for part in label.split("-")]
        word, short = parts[0], len(parts) == 1 and not (self.given and self._joint)
        spelt_out = short and len(word) == loci and (self.given or word.isdigit())
        own = spelt_out and all(x in self._own(n) for n, x in enumerate(word))
        if own or (spelt_out and not NUMBERED.fullmatch(word)):
            return list(word)
        if short and word.isdigit() and not (self.given and len(word) == 1):
            example = WILD_TYPE if self.genome.block else self.haplotypes[0]
            raise LabelError(
                f"{label!r} is not a haplotype; write {example}, "
                f"or one digit from 0 for each of the {loci} loci"
            )
        if len(parts) == len(self.genome.places) > 1:
            return [name for name, own in zip(parts, self.genome.places, strict=True) for _ in own]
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

    def _digits(self, label: str) -> list[int]:
        """Counted loci must all have the same allele."""
        genome = self.genome
        if not genome.counted:
            return [self._digit(locus, name) for locus, name in enumerate(self.parts(label))]
        sizes = [genome.sizes[locus] for locus in genome.block]
        each = Names(genome.with_block((1,) * sum(sizes), False), self.given)._digits(label)
        first, stop = genome.block.start, genome.block.start + sum(sizes)
        if len(set(each[first:stop])) > 1:
            raise LabelError(f"this label {TELLS_APART}; write A1 or AN for them all")
        return [*each[:first], *(each[first] * size for size in sizes), *each[stop:]]

    def code(self, label: str) -> int:
        """That of a haplotype such as `A1-A3`. One allele alone stands for every locus."""
        if label not in self._codes:  # tables repeat them
            self._codes[label] = int(self.genome.stride @ self._digits(label))
        return self._codes[label]
