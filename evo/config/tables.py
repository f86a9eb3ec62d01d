"""Viabilities, weights and mutation rates from table files, long or square."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from evo.config.direction import sides, square_is_reversed
from evo.config.errors import Problem, StudyError, shown
from evo.config.labels import full_genotype, is_label
from evo.config.sheet import Row, Sheet, is_number
from evo.model.genome import Genome, LabelError, genome_of

_EXPECTED = "rows such as `A1/A2,0.9`, or a square with A1, A2, ... on both edges"
_VALUE_HEADERS = {"value", "viability", "fitness", "weight", "frequency", "count", "rate"}


class Entry(NamedTuple):
    line: int
    label: str  # row/column, or from/to
    value: float


def _label(cell: str) -> str:
    return "".join(cell.upper().split()).replace("\N{EN DASH}", "-")


def _labelled(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if is_label(_label(cell))]


def _all_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and all(is_number(cell) for cell in cells if cell)


def _square(sheet: Sheet, rows: list[Row], directed: bool) -> Iterator[Entry]:
    (top, header), body = rows[0], rows[1:]
    edge = next((_labelled(cells)[0] for _, cells in body if _labelled(cells)), 0)
    if edge in _labelled(header):  # R writes no corner cell
        header = ["", *header]
    reverse = directed and square_is_reversed(sheet, rows, header, edge)
    labelled = {column: _label(header[column]) for column in _labelled(header)}
    for line, cells in body:
        name = "".join(cells[edge : edge + 1])
        if not is_label(row := _label(name)):
            raise sheet.error(line, f"the row must begin with a label such as A1, not {name!r}")
        for column, cell in enumerate(cells):
            if cell in ("", "-") or not (column in labelled or is_number(cell)):
                continue
            if column not in labelled:
                raise sheet.error(line, f"{cell!r} has no label above it on line {top}; add one")
            label = f"{labelled[column]}/{row}" if reverse else f"{row}/{labelled[column]}"
            yield Entry(line, label, sheet.number(cell, line, label))


def _long(sheet: Sheet, rows: list[Row], directed: bool) -> Iterator[Entry]:
    top, first = rows[0]
    names = _labelled(first)[: 1 if "/" in first[_labelled(first)[0]] else 2]
    header = [cell.lower() for cell in sheet.preamble[-1][1]] if sheet.preamble else []
    said = [side for n in names if n < len(header) for side in sides(header[n])]
    reverse = directed and said == ["to", "from"]
    numeric = [column for column, cell in enumerate(first) if is_number(cell)]
    titled = [n for n, title in enumerate(header) if title in _VALUE_HEADERS and n not in names]
    if len(numeric) > 1 and (len(titled) != 1 or numeric[-1] >= len(header)):
        raise sheet.error(
            top,
            "has more than one number; keep one, or head its column `value`. "
            "If the comma is a decimal one, write a point",
        )
    column = (titled if len(titled) == 1 and len(numeric) != 1 else numeric or [names[-1] + 1])[0]
    sheet.numeric = [column]
    width = max(len(header) if len(header) > column else 0, column + 1)
    for line, cells in rows:
        if any(is_number(cell) for cell in cells[width:]):
            raise sheet.error(line, "has a number too many; write a point for a decimal comma")
        cells = cells + [""] * (max(*names, column) + 1 - len(cells))
        if [cell.lower() for cell in cells] != header:  # joined files repeat their header
            label = "/".join(_label(cells[n]) for n in names)
            if not is_label(label):
                raise sheet.error(
                    line, f"{cells[names[0]]!r} is not a label such as A1/A2; mend it"
                )
            if reverse:
                label = "/".join(reversed(label.split("/")))
            yield Entry(line, label, sheet.number(cells[column], line, label))


def _bare(sheet: Sheet, rows: list[Row], directed: bool) -> Iterator[Entry]:
    for i, (line, cells) in enumerate(rows, start=1):
        if any(cells[len(rows) :]) or len(cells) < len(rows) - (i == len(rows)):
            raise sheet.error(line, f"a table without labels must be square; or write {_EXPECTED}")
        for j, cell in enumerate(cells, start=1):
            if cell not in ("", "-"):
                yield Entry(line, f"A{i}/A{j}", sheet.number(cell, line, f"column {j}"))


class Tables:
    """The table files of a sweep. Each is read once, so all its points see the same content."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.warnings: list[str] = []
        self._files: dict[tuple[str, bool], tuple[Sheet, str, list[Entry]]] = {}
        self._read: dict[tuple[str, str, Genome], Any] = {}

    def path(self, name: str) -> Path:
        path = self.folder / Path(name).expanduser() if name[:2] == "~/" else self.folder / name
        windows = self.folder / name.replace("\\", "/")
        return windows if "\\" in name and windows.is_file() else path

    def _entries(self, name: str, rates: bool = False) -> tuple[Sheet, str, list[Entry]]:
        def begins(cells: list[str]) -> bool:
            return (len(cells) > 1 and bool(_labelled(cells))) or (rates and _all_numbers(cells))

        if (name, rates) not in self._files:
            sheet = Sheet(self.path(name), begins, _EXPECTED, self.warnings)
            rows = list(sheet.rows())
            first = rows[0][1]
            if not _labelled(first):
                read = _bare
            elif any(map(is_number, first)) or "/" in first[_labelled(first)[0]]:
                read = _long
            else:
                read = _square
            entries = list(read(sheet, rows, rates))
            if not entries:
                raise sheet.error(rows[0][0], f"no number follows; write {_EXPECTED}")
            self._files[name, rates] = sheet, read.__name__, entries
        return self._files[name, rates]

    def read(self, what: str, name: Any, genome: Genome) -> Any:
        """A file's `viabilities`, `weights` or `rates`, as they would be written inline."""
        if not isinstance(name, str):
            raise Problem(("file",), f"must be the name of a file, not {shown(name)}")
        if (what, name, genome) not in self._read:
            try:
                self._read[what, name, genome] = getattr(self, f"_{what}")(name, genome)
            except StudyError as error:
                raise Problem(("file",), str(error)) from None
        return self._read[what, name, genome]

    def _genotypes(self, name: str, genome: Genome) -> Iterator[tuple[Sheet, Entry, str]]:
        sheet, _, entries = self._entries(name)
        for entry in entries:
            try:
                yield sheet, entry, full_genotype(genome.alleles, entry.label)
            except LabelError as error:
                raise sheet.error(entry.line, str(error)) from None

    def _viabilities(self, name: str, genome: Genome) -> dict[str, float]:
        seen: dict[str, Entry] = {}
        for sheet, entry, genotype in self._genotypes(name, genome):
            other = seen.setdefault(genotype, entry)
            if other.value != entry.value:
                raise sheet.error(
                    entry.line,
                    f"one genotype has two viabilities: {entry.label} is {entry.value}, but "
                    f"{other.label} on line {other.line} is {other.value}; keep one",
                )
        return {entry.label: entry.value for entry in seen.values()}

    def _weights(self, name: str, genome: Genome) -> dict[str, float]:
        seen: dict[str, Entry] = {}
        for sheet, entry, _ in self._genotypes(name, genome):
            self._add(sheet, seen, entry.label, entry)
        return {label: entry.value for label, entry in seen.items()}

    def _rates(self, name: str, genome: Genome) -> list[list[float]]:
        sheet, layout, entries = self._entries(name, rates=True)
        locus, seen = genome_of(genome.alleles[:1]), dict[Any, Entry]()
        for entry in entries:
            try:
                pair = tuple(locus.haplotype(half) for half in entry.label.split("/"))
            except LabelError as error:
                raise sheet.error(entry.line, str(error)) from None
            if len(pair) != 2:
                raise sheet.error(entry.line, "must name two alleles: from, to, and then the rate")
            self._add(sheet, seen, pair, entry, signed=pair[0] == pair[1])
        alleles = range(locus.haplotypes)
        for i, j in ((i, j) for i in alleles for j in alleles if i != j and (i, j) not in seen):
            if layout != "_long":  # a blank half could mean 0, or the mirror of the other half
                raise StudyError(
                    f"{sheet.path}: has no rate from A{i + 1} to A{j + 1}; write 0 if there is none"
                )
        return [[seen[i, j].value if (i, j) in seen else 0.0 for j in alleles] for i in alleles]

    @staticmethod
    def _add(
        sheet: Sheet, seen: dict[Any, Entry], key: Any, entry: Entry, signed: bool = False
    ) -> None:
        if entry.value < 0 and not signed:
            raise sheet.error(entry.line, f"{entry.label} must be at least 0, not {entry.value}")
        if seen.setdefault(key, entry) is not entry:
            raise sheet.error(
                entry.line, f"{entry.label} is also given on line {seen[key].line}; keep one"
            )
