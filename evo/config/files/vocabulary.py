"""The ways in which a table may spell a study's alleles, haplotypes and genotypes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

from evo.config.files.cells import as_digits, is_number
from evo.model.names import LabelError
from evo.model.space import StateSpace

_AS_EVO_WRITES = re.compile(r"A(N|\d+)")
_PLACE = re.compile(r"0|[1-9]\d{0,3}")
_SYMBOL = re.compile(r"[^\d\s]\d*")  # the A or A1 of a textbook


class Shape(NamedTuple):
    """How much a label holds."""

    copies: int  # 2 in A1/A2
    spans_loci: bool  # as A1-A2 does


class Entry(NamedTuple):
    """One number of a table."""

    line: int
    cells: tuple[str, ...]  # those that label it, as the file has them
    label: str  # in the study's names: a genotype or a haplotype; or, for a rate, from/to
    value: float
    unphased: bool = False  # the file gives the alleles locus by locus

    @property
    def written(self) -> str:
        return ",".join(self.cells)


def can_read(read: Callable[..., object], *arguments: object) -> bool:
    try:
        read(*arguments)
    except LabelError:
        return False
    return True


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _copies(cell: str) -> list[str]:
    parts = cell.removeprefix("'").replace("\N{EN DASH}", "-").split("/")
    return [part.strip() for part in parts]


def _names_in(cells: Iterable[str]) -> set[str]:
    haplotypes = {part for cell in cells for part in cell.split("/")}  # far fewer than the cells
    return {name for text in haplotypes for part in _copies(text) for name in part.split("-")}


class Vocabulary:
    """Reads the cells of one table. For `rates`, every label is an allele, of any locus."""

    def __init__(self, space: StateSpace, rates: bool = False) -> None:
        self.space, self.rates = space, rates
        self.names, self.loci = space.names, space.genome.loci
        self._own = {name for _, alleles in self.names.given for name in alleles}
        #: Whether 0 is a locus's first allele. It is not where the study names alleles by numbers.
        self.counts_from_zero = not any(map(is_number, self._own))
        spellings = Counter(map(_folded, self._own))
        self._by_case = {_folded(name): name for name in self._own if spellings[_folded(name)] == 1}
        # Tables repeat their cells.
        self.shape = cache(self._shape)
        self.label = cache(self._label)
        self.at_locus = cache(self._at_locus)
        self._haplotype = cache(self._read_haplotype)
        self._is_allele = cache(self._is_allele_somewhere)

    def _in_study_case(self, name: str) -> str:
        """The study's name that differs from this one in case alone, if there is just one."""
        if name in self._own or _AS_EVO_WRITES.fullmatch(name):
            return name
        return self._by_case.get(_folded(name)) or StateSpace.as_label(name) or name

    def _allele(self, name: str, locus: int) -> str:
        """The study's name for an allele of this locus."""
        alleles = self.names.alleles[locus]
        digits = as_digits(name)
        if digits is None or not self.counts_from_zero:
            return alleles[self.names.allele(locus, self._in_study_case(name))]
        if not _PLACE.fullmatch(digits) or int(digits) >= len(alleles):
            raise LabelError(
                f"{name!r} is not an allele of locus {self.names.loci[locus]}; digits count its "
                f"alleles from 0, so write 0 to {len(alleles) - 1}"
            )
        return alleles[int(digits)]

    def _is_allele_somewhere(self, name: str) -> bool:
        return any(can_read(self._allele, name, locus) for locus in range(self.loci))

    def _allele_of_rate(self, name: str) -> str:
        """The first locus's allele in the place that this one has at every locus that has it."""
        places = {
            alleles.index(self._allele(name, locus))
            for locus, alleles in enumerate(self.names.alleles)
            if can_read(self._allele, name, locus)
        }
        if len(places) > 1:
            raise LabelError(
                f"one matrix serves all loci, but they list {name!r} in different places; "
                "write A1, A2, ... for each locus's first, second, ... allele"
            )
        if places and min(places) < len(self.names.alleles[0]):
            return self.names.alleles[0][min(places)]
        return self._allele(name, 0)  # which says what the alleles are

    def _read_haplotype(self, text: str) -> str:
        """The study's label for a haplotype. One allele alone stands for every locus, no digit."""
        names = [name.strip() for name in text.split("-")]
        if len(text) == self.loci and all(map(self._is_one_character, text)):
            is_numbered = _AS_EVO_WRITES.fullmatch(text) and not self._own.issuperset(text)
            names = names if is_numbered else list(text)
        if len(names) == self.loci:
            names = [self._allele(name, locus) for locus, name in enumerate(names)]
        elif text.isdigit() and self.counts_from_zero:
            raise LabelError(
                f"{text!r} does not have one digit for each of the {self.loci} loci; if a "
                "spreadsheet has dropped its leading zeros, format that column as text"
            )
        elif len(names) == 1:
            names = [self._in_study_case(text)]
        return self.space.full_haplotype("-".join(names))

    def _is_one_character(self, name: str) -> bool:
        return name.isdigit() or _folded(name) in self._by_case or name in self._own

    def _at_locus(self, cell: str, locus: int) -> list[str]:
        """The study's names for the alleles in a cell of one locus: `a`, `A/a` or `Aa`."""
        names = _copies(cell)
        if len(names) == 1 and not can_read(self._allele, names[0], locus):
            names = self._symbols(names[0], self.space.ploidy) or names
        return [self._allele(name, locus) for name in names]

    def _symbols(self, text: str, count: int) -> list[str]:
        """The alleles of `Aa` or `A1A2`, if the text is that many of them; or else none."""
        symbols = _SYMBOL.findall(text)
        fits = len(symbols) == count and "".join(symbols) == text.replace(" ", "")
        return symbols if fits and not self.rates and all(map(self._is_allele, symbols)) else []

    def _textbook(self, cell: str) -> list[list[str]]:
        """The alleles at each locus of a genotype such as `AaBb`, if the cell is one; or none."""
        ploidy = self.space.ploidy
        if ploidy == 1 or "/" in cell or self._is_allele(cell):
            return []
        if len(self.space.allele_labels) < sum(self.space.genome.alleles):
            return []  # where loci share their alleles, AAGG could as well be AA/GG
        symbols = self._symbols(cell, ploidy * self.loci)
        return [symbols[n : n + ploidy] for n in range(0, len(symbols), ploidy)]

    def is_unphased(self, cell: str) -> bool:
        return self.loci > 1 and bool(self._textbook(cell))

    def joined(self, alleles: list[list[str]]) -> str:
        """The label that has these alleles at each locus, the first on the first haplotype."""
        if len(set(map(len, alleles))) > 1:
            raise LabelError("has more alleles at one locus than at another; mend it")
        return "/".join(self._haplotype("-".join(names)) for names in zip(*alleles, strict=True))

    def _label(self, cell: str) -> str:
        """The study's label for a cell of whole haplotypes, or for rates of alleles."""
        if not self.names.given and not self.rates and (label := StateSpace.as_label(cell)):
            return label
        if alleles := self._textbook(cell):
            return self.joined(alleles)
        read = self._allele_of_rate if self.rates else self._haplotype
        try:
            return "/".join(map(read, _copies(cell)))
        except LabelError as error:
            if repr(cell) in str(error):
                raise
            raise LabelError(f"{cell!r} is not a label: {error}") from None

    def _shape(self, cell: str) -> Shape | None:
        """The shape of a cell which holds labels of any kind, numbers too; or else None."""
        parts = _copies(cell)
        if all(map(self._is_allele, parts)):
            return Shape(len(parts), False)
        if not self.rates and all(can_read(self._haplotype, part) for part in parts):
            return Shape(len(parts), self.loci > 1)
        if label := StateSpace.as_label(cell):  # its allele is lacking, which is reported later
            return Shape(len(parts), "-" in label)
        if self._textbook(cell):
            return Shape(self.space.ploidy, self.loci > 1)
        return Shape(self.space.ploidy, False) if self._symbols(cell, self.space.ploidy) else None

    def is_label(self, cell: str) -> bool:
        """Whether the cell is a label. Only its column or edge can show that a number is one."""
        return not is_number(cell) and self.shape(cell) is not None

    def is_name(self, cell: str) -> bool:
        """Whether the study has an allele of exactly this name."""
        return cell in self._own

    def are_all_alleles(self, cells: list[str]) -> bool:
        """Whether these are the first locus's alleles, each once, as on the edge of a matrix."""
        if not all(can_read(self._allele, cell, 0) for cell in cells):
            return False
        return sorted(self._allele(cell, 0) for cell in cells) == sorted(self.names.alleles[0])

    def is_exact(self, cell: str) -> bool:
        """Whether a study file could have this label as it stands."""
        return bool(StateSpace.as_label(cell)) or all(
            part in self._own or can_read(self.space.full_haplotype, part) for part in _copies(cell)
        )

    def example(self) -> str:
        """A label that a row of the table could have."""
        if self.rates:
            return ",".join(self.names.alleles[0][:2])
        first, second = self.space.haplotype_labels[:2]
        return "/".join([first] * (self.space.ploidy - 1) + [second])

    def check_digits(self, cells: Iterable[str], notes: list[str]) -> None:
        """Notes it if a file's labels are digits that may count from 1."""
        digits = [as_digits(name) or name for name in _names_in(cells)]
        if self.counts_from_zero and re.fullmatch("[1-9]+", "".join(digits)):
            notes.append(
                f"no label has a 0, but digits count from 0, so 1 was read as "
                f"{self.names.alleles[0][1]}; if they count from 1, write A1, A2, ..."
            )

    def check_case(self, cells: Iterable[str]) -> None:
        """Refuses a file's labels if they tell A from a, and the study does not."""
        names = _names_in(cells)
        words = {name for name in names if len(name) > 1 and self._is_allele(name)}
        letters = {letter for name in names - words for letter in name}
        for name in sorted(self._own & letters):
            if name.swapcase() in letters - self._own:
                raise LabelError(
                    f"has both {name!r} and {name.swapcase()!r}, but the study has only {name!r}; "
                    "if they are two alleles, list both in `loci`, and if not, write them alike"
                )
