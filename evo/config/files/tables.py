"""Viabilities, weights and mutation rates from table files, as they would be written inline."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from evo.config.errors import Problem, StudyError, shown
from evo.config.files import long, square
from evo.config.files.cells import is_missing, is_number
from evo.config.files.columns import LongTable
from evo.config.files.gpmap import read_gpmap
from evo.config.files.headings import Role
from evo.config.files.long import Entry
from evo.config.files.sheet import Form, NoTable, Row, Sheet, open_sheet
from evo.config.files.text import decoded, read_bytes
from evo.config.files.vocabulary import Vocabulary
from evo.limits import MAX_TABLE_BYTES
from evo.model.names import LabelError
from evo.model.organism import Organism, diploid

_EXPECTED = "rows such as `A1/A2,0.9`, or a square with A1, A2, ... on both edges"
OF_HAPLOTYPES = "if the values are those of haplotypes, add `combine: product` or `combine: mean`"


def _has_label(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(Organism.as_label, cells))


def _has_only_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and not is_missing(cell)]
    return len(cells) > 1 and bool(filled) and all(map(is_number, filled))


def _resembles_data(cells: list[str], spaced_width: int) -> bool:
    """A mistyped first row must not pass for a title or a header."""
    words = [word for cell in cells for word in re.split(r"[\s:=;|]+|,(?!\d)", cell) if word]
    values = [is_number(word) or is_missing(word) for word in words]
    labels = list(map(Organism.begins_with_allele, words))
    if any(map(is_number, cells)) and spaced_width in (0, len(cells)):
        return True
    if any(label and value for label, value in zip(labels, values[1:], strict=False)):
        return True
    if 1 < len(words) < 4 and "/" in words[0] and (labels[0] or values[-1]):
        return True
    return any(map(str.isalnum, "".join(words))) and all(map(max, labels, values))


class _Table(NamedTuple):
    sheet: Sheet
    entries: list[Entry]
    is_long: bool
    by_locus: bool
    notes: list[str]

    def spelt(self, spell: Callable[[str], Any]) -> Iterator[tuple[Entry, Any]]:
        for entry in self.entries:
            try:
                yield entry, spell(entry.label)
            except LabelError as error:
                raise self.sheet.error(entry.line, str(error)) from None

    def add(self, seen: dict[Any, Entry], key: Any, entry: Entry, signed: bool = False) -> None:
        if entry.value < 0 and not signed:
            raise self.sheet.error(
                entry.line, f"{entry.label} must be at least 0, not {entry.value}"
            )
        if seen.setdefault(key, entry) is not entry:
            raise self.sheet.error(
                entry.line, f"{entry.label} is also given on line {seen[key].line}; keep one"
            )


def _viabilities(table: _Table, organism: Organism) -> dict[str, float]:
    seen: dict[str, Entry] = {}
    if organism.ploidy > 1 and not any("/" in entry.label for entry in table.entries):
        raise table.sheet.error(
            table.entries[0].line, f"its rows are not genotypes; {OF_HAPLOTYPES}"
        )
    for entry, genotype in table.spelt(organism.full_genotype):
        other = seen.setdefault(genotype, entry)
        if other.value != entry.value:
            raise table.sheet.error(
                entry.line,
                f"one genotype has two viabilities: {entry.label} is {entry.value}, but "
                f"{other.label} on line {other.line} is {other.value}; keep one",
            )
    values = {entry.label: entry.value for entry in seen.values()}
    # With a column a locus, a row stands for every phase of its alleles that has no row.
    done: set[str] = set()
    for genotype, entry in seen.items() if table.by_locus else ():
        if genotype not in done:
            done.update(alike := organism.phases(genotype))
            unlisted = [phase for phase in alike if phase not in seen]
            if unlisted and len({seen[phase].value for phase in alike if phase in seen}) > 1:
                raise table.sheet.error(
                    entry.line, f"the phases of {genotype} differ, so add a row for {unlisted[0]}"
                )
            values |= dict.fromkeys(unlisted, entry.value)
    return values


def _weights(table: _Table, organism: Organism) -> dict[str, Any]:
    of_haplotypes = organism.ploidy > 1 and not any("/" in entry.label for entry in table.entries)
    spell = organism.full_haplotype if of_haplotypes else organism.full_genotype
    seen: dict[str, Entry] = {}
    for entry, _ in table.spelt(spell):
        table.add(seen, entry.label, entry)
    weights = {label: entry.value for label, entry in seen.items()}
    if of_haplotypes:
        table.notes.append("its rows are haplotypes, which were paired at random")
        return {"hardy_weinberg": weights}
    for entry in table.entries if table.by_locus else ():
        if entry.value and len(organism.phases(entry.label)) > 1:
            table.notes.append(
                f"line {entry.line} is heterozygous at several loci, and was read as "
                f"{entry.label}: the first allele of each column goes to the first haplotype"
            )
            break
    return weights


def _rates(table: _Table, organism: Organism) -> list[list[float]]:
    locus, seen = diploid(organism.genome.alleles[0]), dict[Any, Entry]()
    for entry, pair in table.spelt(lambda label: tuple(map(locus.haplotype, label.split("/")))):
        if len(pair) != 2:
            raise table.sheet.error(
                entry.line, "must name two alleles: from, to, and then the rate"
            )
        table.add(seen, pair, entry, signed=pair[0] == pair[1])
    alleles = range(locus.genome.haplotypes)
    for i, j in ((i, j) for i in alleles for j in alleles if i != j and (i, j) not in seen):
        if not table.is_long:  # a blank half could mean 0, or the mirror of the other half
            raise StudyError(
                f"{table.sheet.path}: has no rate from {locus.allele_labels[i]} to "
                f"{locus.allele_labels[j]}; write 0 if there is none"
            )
    return [[seen[i, j].value if (i, j) in seen else 0.0 for j in alleles] for i in alleles]


_READERS = {Role.VIABILITIES: _viabilities, Role.WEIGHTS: _weights, Role.RATES: _rates}


def _table(
    sheet: Sheet, rows: list[Row], wanted: Role, column: str | None, organism: Organism
) -> _Table:
    width = len(rows[-1][1]) if sheet.delimiter == " " else 0
    for line, cells in sheet.titles():
        is_header = column in cells or cells[0].lower() in ("genotype", "haplotype", "allele")
        if not is_header and _resembles_data(cells, width):
            raise sheet.error(line, f"cannot read {shown(cells)}; write {_EXPECTED}")
    notes: list[str] = []
    is_long = _has_label(rows[0][1]) and not square.is_square(rows)
    if is_long:
        entries, by_locus = long.entries(LongTable(sheet, rows), wanted, column, organism, notes)
    elif column:
        raise sheet.error(rows[0][0], "is a square, so there is no `column` to choose; remove it")
    else:
        entries, by_locus = square.entries(sheet, rows, wanted is Role.RATES), False
    if not entries:
        raise sheet.error(rows[0][0], f"no number follows; write {_EXPECTED}")
    return _Table(sheet, entries, is_long, by_locus, notes)


def _in_names(content: Any, words: Vocabulary) -> Any:
    if "hardy_weinberg" in content:
        return {"hardy_weinberg": _in_names(content["hardy_weinberg"], words)}
    named: dict[str, float] = {}
    for label, value in content.items():  # two spellings of a weight's label add up
        named[words.in_names(label)] = named.get(words.in_names(label), 0.0) + value
    return named


def _from_gpmap(pairs: list[tuple[str, float]], path: Path, organism: Organism) -> dict[str, float]:
    values: dict[str, float] = {}
    for label, value in pairs:
        if organism.ploidy > 1 and "/" not in label:
            raise StudyError(f"{path}: {label!r} is not a genotype; {OF_HAPLOTYPES}")
        try:
            if values.setdefault(organism.full_genotype(label), value) != value:
                raise StudyError(f"{path}: {label} has two values; keep one")
        except LabelError as error:
            raise StudyError(f"{path}: {error}") from None
    return values


class TableFiles:
    """The table files of a sweep. Each is read once, so all its points see the same content."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.warnings: list[str] = []
        self._files: dict[tuple[str, bool, Organism], tuple[Sheet, list[Row]]] = {}
        self._read: dict[tuple[Role, str, str | None, Organism], Any] = {}

    def path(self, name: str) -> Path:
        path = self.folder / Path(name).expanduser() if name[:2] == "~/" else self.folder / name
        windows = self.folder / name.replace("\\", "/")
        return windows if "\\" in name and windows.is_file() else path

    def _open(self, path: Path, words: Vocabulary, rates: bool) -> tuple[Sheet, list[Row]]:
        """Numbers alone make a table only if nothing else does."""
        try:
            form = Form(
                lambda x: words.has_label(x) or (rates and _has_only_numbers(x)), _EXPECTED, False
            )
            sheet = open_sheet(path, form, self.warnings)
            return sheet, words.respell(sheet, list(sheet.rows()))
        except NoTable:
            sheet = open_sheet(path, Form(words.has_digits, _EXPECTED, False), [])
            rows = words.respell(sheet, list(sheet.rows()))
            if not _has_label(rows[0][1]):
                raise
            return sheet, rows

    def _content(self, wanted: Role, name: str, column: str | None, organism: Organism) -> Any:
        path, rates = self.path(name), wanted is Role.RATES
        if path.suffix.lower() == ".json" and wanted is Role.VIABILITIES:
            text = decoded(read_bytes(path, MAX_TABLE_BYTES), path, self.warnings)
            return _from_gpmap(read_gpmap(text, path, column), path, organism)
        words = Vocabulary(organism, rates)
        if (name, rates, organism) not in self._files:
            self._files[name, rates, organism] = self._open(path, words, rates)
        table = _table(*self._files[name, rates, organism], wanted, column, organism)
        content = _READERS[wanted](table, words.plain)
        content = _in_names(content, words) if organism.names.given and not rates else content
        notes = (f"{table.sheet.path.name}: {note}" for note in table.notes)
        self.warnings += [note for note in notes if note not in self.warnings]
        return content

    def read(self, wanted: Role, name: Any, column: Any, organism: Organism) -> Any:
        """A file's viabilities, weights or rates, from this column if one is named."""
        if not isinstance(name, str):
            raise Problem(("file",), f"must be the name of a file, not {shown(name)}")
        if isinstance(column, dict | list):
            raise Problem(("column",), f"must be the heading of one column, not {shown(column)}")
        key = wanted, name, None if column is None else str(column), organism
        if key not in self._read:
            try:
                self._read[key] = self._content(*key)
            except StudyError as error:
                raise Problem(("file",), str(error)) from None
        return self._read[key]
