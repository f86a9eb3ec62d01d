"""Viabilities, weights and mutation rates from table files, as they would be written inline."""

from collections.abc import Callable, Iterator
from itertools import permutations
from pathlib import Path
from typing import Any, NamedTuple

from evo.config.errors import Problem, StudyError, shown
from evo.config.files import long_tables, magellan, square_tables
from evo.config.files.cells import hold_numbers
from evo.config.files.columns import LongTable
from evo.config.files.gpmap import read_gpmap
from evo.config.files.headings import Role
from evo.config.files.loci import mark_labels
from evo.config.files.sheet import Row, Sheet
from evo.config.files.table_bounds import expected, no_labels, open_table, refuse_rows_among_titles
from evo.config.files.text import decoded, read_bytes, user_path
from evo.config.files.vocabulary import Entry, Vocabulary
from evo.limits import MAX_TABLE_BYTES
from evo.model.names import LabelError
from evo.model.space import StateSpace

OF_HAPLOTYPES = "if the values are those of haplotypes, add `combine: product` or `combine: mean`"


class _Table(NamedTuple):
    sheet: Sheet
    entries: list[Entry]
    is_long: bool
    notes: list[str]

    def spelt(self, spell: Callable[[str], str]) -> Iterator[tuple[Entry, str]]:
        for entry in self.entries:
            try:
                yield entry, spell(entry.label)
            except LabelError as error:
                message = str(error).replace(repr(entry.label), repr(entry.written))
                raise self.error(entry, message) from None

    def error(self, entry: Entry, message: str) -> StudyError:
        return self.sheet.error(entry.line, message)

    def add(self, seen: dict[str, Entry], entry: Entry, signed: bool = False) -> None:
        if entry.value < 0 and not signed:
            raise self.error(entry, f"{entry.written} must be at least 0, not {entry.value}")
        if (other := seen.setdefault(entry.label, entry)) is not entry:
            spelling = "" if other.written == entry.written else f", as {other.written}"
            raise self.error(
                entry, f"{entry.written} is also given on line {other.line}{spelling}; keep one"
            )

    def lists_haplotypes(self, space: StateSpace) -> bool:
        """Whether its rows are haplotypes where a genotype has several."""
        return space.ploidy > 1 and not any("/" in entry.label for entry in self.entries)


def _viabilities(table: _Table, space: StateSpace) -> dict[str, float]:
    seen: dict[str, Entry] = {}
    if table.lists_haplotypes(space):
        raise table.error(table.entries[0], f"its rows are not genotypes; {OF_HAPLOTYPES}")
    for entry, genotype in table.spelt(space.full_genotype):
        other = seen.setdefault(genotype, entry)
        if other.value != entry.value:
            raise table.error(
                entry,
                f"one genotype has two viabilities: {entry.written} is {entry.value}, but "
                f"{other.written} on line {other.line} is {other.value}; keep one",
            )
    values = {entry.label: entry.value for entry in seen.values()}
    # An unphased row stands for every phase of its alleles that has no row.
    done: set[str] = set()
    for genotype, entry in seen.items():
        if entry.unphased and genotype not in done:
            done.update(alike := space.phases(genotype))
            unlisted = [phase for phase in alike if phase not in seen]
            if unlisted and len({seen[phase].value for phase in alike if phase in seen}) > 1:
                raise table.error(
                    entry, f"the phases of {entry.written} differ, so add a row for {unlisted[0]}"
                )
            values |= dict.fromkeys(unlisted, entry.value)
    return values


def _weights(table: _Table, space: StateSpace) -> dict[str, Any]:
    of_haplotypes = table.lists_haplotypes(space)
    spell = space.full_haplotype if of_haplotypes else space.full_genotype
    seen: dict[str, Entry] = {}
    for entry, _ in table.spelt(spell):
        table.add(seen, entry)
    weights = {label: entry.value for label, entry in seen.items()}
    if of_haplotypes:
        table.notes.append("its rows are haplotypes, which were paired at random")
        return {"hardy_weinberg": weights}
    for entry in table.entries:
        if entry.unphased and entry.value and len(space.phases(entry.label)) > 1:
            table.notes.append(
                f"line {entry.line} is heterozygous at several loci, and {entry.written} was read "
                f"as {entry.label}: the first allele of each locus goes to the first haplotype"
            )
            break
    return weights


def _rates(table: _Table, space: StateSpace) -> list[list[float]]:
    seen: dict[str, Entry] = {}
    for entry in table.entries:
        ends = entry.label.split("/")
        if len(ends) != 2:
            raise table.error(entry, "must name two alleles: from, to, and then the rate")
        table.add(seen, entry, signed=ends[0] == ends[1])
    rates = {label: entry.value for label, entry in seen.items()}
    alleles = space.names.alleles[0]
    for old, new in permutations(alleles, 2):
        # A square's blank half could mean 0, or the other half's mirror.
        if not table.is_long and f"{old}/{new}" not in rates:
            raise StudyError(
                f"{table.sheet.path}: has no rate from {old} to {new}; write 0 if there is none"
            )
    return [[rates.get(f"{old}/{new}", 0.0) for new in alleles] for old in alleles]


_READERS = {Role.VIABILITIES: _viabilities, Role.WEIGHTS: _weights, Role.RATES: _rates}


def _long_table(sheet: Sheet, rows: list[Row], words: Vocabulary) -> LongTable | None:
    """The rows as a long table, or None for a square of rates without labels."""
    is_bare = words.rates and not any(map(words.is_label, rows[0][1]))
    if is_bare and not square_tables.is_headed_from_and_to(sheet, rows):
        return None
    line, top = rows[0]
    if not top[0] and not hold_numbers(top) and len(top) > 2 and all(map(words.is_label, top[1:])):
        raise sheet.error(
            line, f"a square cannot have genotypes on its edges; write {expected(words)}"
        )
    table = LongTable(sheet, rows, words)
    mark_labels(table, words)
    if not any(column.label for column in table.columns):
        raise no_labels(sheet, rows[0], words)
    return table


def _table(
    sheet: Sheet,
    rows: list[Row],
    wanted: Role,
    column: str | None,
    words: Vocabulary,
    notes: list[str],
) -> _Table:
    refuse_rows_among_titles(sheet, rows, column, words)
    is_square = square_tables.is_square(rows, words)
    is_landscape = not (is_square or words.rates) and magellan.is_landscape(rows)
    table = None if is_square or is_landscape else _long_table(sheet, rows, words)
    if table:
        entries = long_tables.entries(table, wanted, column, words, notes)
    elif column:
        form = "is MAGELLAN's" if is_landscape else "is a square"
        raise sheet.error(rows[0][0], f"{form}, so there is no `column` to choose; remove it")
    elif is_landscape:
        entries = magellan.entries(sheet, rows, words)
    else:
        entries = square_tables.entries(sheet, rows, words)
    if not entries:
        raise sheet.error(rows[0][0], f"no number follows; write {expected(words)}")
    cells = {cell for entry in entries for cell in entry.cells}
    words.check_digits(cells, notes)
    if table:  # a square's two edges may differ in case
        words.check_case(cells)
    return _Table(sheet, entries, table is not None, notes)


def _from_gpmap(rows: list[tuple[str, str, float]], space: StateSpace) -> dict[str, float]:
    values: dict[str, float] = {}
    for written, label, value in rows:
        if space.ploidy > 1 and "/" not in label:
            raise LabelError(f"{written!r} is not a genotype; {OF_HAPLOTYPES}")
        if values.setdefault(space.full_genotype(label), value) != value:
            raise LabelError(f"{written} has two values; keep one")
    return values


class TableFiles:
    """The table files of a sweep. Each is read once, so all its points see the same content."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.warnings: list[str] = []
        self._files: dict[tuple[str, bool, StateSpace], tuple[Sheet, list[Row]]] = {}
        self._read: dict[tuple[Role, str, str | None, StateSpace], Any] = {}

    def path(self, name: str) -> Path:
        path = self.folder / (user_path(name, "the file") if name[:2] == "~/" else name)
        windows = self.folder / name.replace("\\", "/")
        return windows if "\\" in name and windows.is_file() else path

    def _content(self, wanted: Role, name: str, column: str | None, space: StateSpace) -> Any:
        path = self.path(name)
        words = Vocabulary(space, rates=wanted is Role.RATES)
        notes: list[str] = []
        try:
            if path.suffix.lower() == ".json" and wanted is Role.VIABILITIES:
                text = decoded(read_bytes(path, MAX_TABLE_BYTES), path, self.warnings)
                content: Any = _from_gpmap(read_gpmap(text, path, column, words, notes), space)
            else:
                key = name, words.rates, space
                if key not in self._files:
                    self._files[key] = open_table(path, words, self.warnings)
                table = _table(*self._files[key], wanted, column, words, notes)
                content = _READERS[wanted](table, space)
        except LabelError as error:
            raise StudyError(f"{path}: {error}") from None
        warnings = [f"{path.name}: {note}" for note in notes]
        self.warnings += [warning for warning in warnings if warning not in self.warnings]
        return content

    def read(self, wanted: Role, name: Any, column: Any, space: StateSpace) -> Any:
        """A file's viabilities, weights or rates, from this column if one is named."""
        if not isinstance(name, str):
            raise Problem(("file",), f"must be the name of a file, not {shown(name)}")
        if isinstance(column, dict | list):
            raise Problem(("column",), f"must be the heading of one column, not {shown(column)}")
        key = wanted, name, None if column is None else str(column), space
        if key not in self._read:
            try:
                self._read[key] = self._content(*key)
            except StudyError as error:
                raise Problem(("file",), str(error)) from None
        return self._read[key]
