"""A table file as people save it: where the table begins, its rows, and their numbers."""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from evo.config.errors import StudyError, listing, not_among, shown
from evo.config.files.cells import NUMBER, bare, is_number
from evo.config.files.text import decoded, read_bytes
from evo.config.files.workbook import read_workbook
from evo.limits import MAX_TABLE_BYTES
from evo.model.names import LabelError
from evo.model.space import StateSpace

Row = tuple[int, list[str]]  # the line, and its cells

_DELIMITERS = "\t;,|"
_MAX_PREAMBLE = 200
_CHUNK = 200  # rows; more would outlive the garbage collector's cheap passes
# `#1,0.5` is a labelled row, and `#N/A` and `####` are a spreadsheet's errors: none is dropped.
_COMMENT = re.compile(r"#(?!##+[,;\t|])([ #\n]|$)")
_ERROR = re.compile(r"(#N/A|#[A-Z/0]+[!?]|###+)[,;\t|]")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
# A number whose mark cannot be a thousands separator.
_DECIMAL = r"(0?M\d+|\d+M(\d{1,2}|\d{4,})|\d{4,}M\d+|\d+M\d+[eE][-+]?\d+)"
_GROUPED = re.compile(r"(?m)^[+-]?[1-9]\d{0,2}\.\d{3}$")


class Form(NamedTuple):
    """How to know one kind of table."""

    begins: Callable[[list[str]], bool]  # whether these cells could be its first row
    expected: str  # for messages
    headed: bool  # its first row is a header, which NumPy writes behind a `#`


class NoTable(StudyError):
    pass


def _lines(text: str) -> Iterator[str]:
    """The text's lines, split a slice at a time: a list of all takes several times its memory."""
    slices = re.finditer(r"(?s).{1,65536}[^\n]*\n?", text)
    return chain.from_iterable(io.StringIO(match[0]) for match in slices)


def _trimmed(chunk: list[tuple[list[str], int]]) -> list[Row]:
    rows = [(line, list(map(str.strip, cells))) for cells, line in chunk]
    return [row for row in rows if any(row[1])]


def _split(line: str, mark: str) -> list[str]:
    line = line.strip() if mark == " " else line
    cells = next(csv.reader([line[:100_000]], delimiter=mark, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_comment(line: str) -> bool:
    left_out = line[0] == "#" and StateSpace.as_label(re.split("[,;\t]", line[1:])[0])
    return bool(left_out or _COMMENT.match(line))


def _uncommented(line: str) -> str:
    return line.lstrip().lstrip("#").lstrip(" ")


def _first_row(lines: list[str], form: Form) -> tuple[int, str] | None:
    """The first row's index and delimiter. Spaces part cells only if no other mark does."""
    plain = [(n, line) for n, line in enumerate(lines) if not line.lstrip().startswith("#")]
    plain = [(n, line) for n, line in plain if line.strip()]
    hashed = [(n, _uncommented(x)) for n, x in enumerate(lines) if x.lstrip().startswith("#")]
    for candidates in (plain, hashed[::-1] if form.headed else []):
        found: dict[str, tuple[int, str]] = {}
        above = 0  # a sentence in a title seldom has as many words as the line above or below it
        for n, line in candidates:
            splits = {mark: _split(line, mark) for mark in _DELIMITERS}
            fitting = [mark for mark, cells in splits.items() if any(cells) and form.begins(cells)]
            words = _split(line, " ")
            below = next((len(_split(x, " ")) for m, x in plain if m > n), len(words))
            if any(len(splits[mark]) > 1 for mark in fitting):
                found["marked"] = n, max(fitting, key=lambda mark: len(splits[mark]))
                break
            in_line = len(words) in (below, below - 1, above)
            above = len(words)
            if len(words) > 1 and in_line and form.begins(words):
                found.setdefault("spaced", (n, " "))
            elif fitting:
                found.setdefault("one column", (n, fitting[0]))
        if found:
            return found.get("marked") or next(iter(found.values()))
    return None


class Sheet:
    """The table begins at the first row that its form accepts. Titles may stand above it."""

    def __init__(self, path: Path, text: str, form: Form) -> None:
        self.path, self._text = path, text
        #: The columns that hold numbers, if not all do. A label `1.1` shows no decimal point.
        self.numeric: Collection[int] | None = None
        self._shown: dict[str, bool] = {}
        lines = list(islice(_lines(text), _MAX_PREAMBLE))
        if (found := _first_row(lines, form)) is None:
            first = shown(text.lstrip().partition("\n")[0])
            seen = f"it begins with {first}" if text.strip() else "it is empty"
            raise NoTable(
                f"{path}: holds no table ({seen}); write {form.expected}, "
                "with commas, semicolons, tabs or spaces between cells"
            )
        self._skipped, self.delimiter = found
        first = lines[self._skipped]
        self._first = _uncommented(first) if first.lstrip().startswith("#") else first
        #: The rows above the table, with any `#` taken off, and the lines of those that had one.
        self.preamble: list[Row] = []
        self.remarks: set[int] = set()
        for number, line in enumerate(lines[: self._skipped], start=1):
            if line.lstrip().startswith("#") and not _ERROR.match(line):
                self.remarks.add(number)
                line = _uncommented(line)
            if any(cells := _split(line, self.delimiter)):
                self.preamble.append((number, cells))

    def titles(self) -> list[Row]:
        """The rows above the table that are not comments."""
        return [row for row in self.preamble if row[0] not in self.remarks]

    def error(self, line: int, message: str) -> StudyError:
        return StudyError(f"{self.path}, line {line}: {message}")

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """A label that is refused inside stands on this line."""
        try:
            yield
        except LabelError as error:
            raise self.error(line, str(error)) from None

    def _chunks(self) -> Iterator[list[tuple[list[str], int]]]:
        """A few rows at a time, untrimmed, each with its line."""
        skipped = self._skipped
        lines: Iterator[str] = islice(_lines(self._text), skipped + 1, None)
        if "#" in self._text:
            lines = ("\n" if _is_comment(line) else line for line in lines)
        lines = chain([self._first], lines)
        if self.delimiter == " ":
            lines = (line.strip() + "\n" for line in lines)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        rows = zip(reader, iter(lambda: skipped + reader.line_num, None), strict=False)
        size, reached = 1, skipped
        try:
            while chunk := list(islice(rows, size)):
                if chunk[-1][1] - reached > len(chunk):
                    self._refuse_swallowed_rows(chunk, reached)
                size, reached = _CHUNK, chunk[-1][1]
                yield chunk
        except csv.Error as error:
            raise self.error(skipped + reader.line_num, f"{error}; check the quotes") from None

    def _refuse_swallowed_rows(self, chunk: list[tuple[list[str], int]], line: int) -> None:
        """Raises where a stray quote hides whole rows in a cell. A remark may span lines."""
        for cells, last in chunk:
            for text in (text for cell in cells for text in cell.split("\n")[1:]):
                hidden = text.split(self.delimiter)
                if len(hidden) >= len(cells) - 1 > 0 and any(map(is_number, hidden)):
                    raise self.error(
                        line + 1, "a quote opens here and hides the next rows; close it"
                    )
            line = last

    def rows(self) -> Iterator[Row]:
        """The first row and those below it, without empty rows and `#` comments."""
        return chain.from_iterable(map(_trimmed, self._chunks()))

    def comments(self) -> Iterator[Row]:
        """The lines below the first row that a single `#` leaves out, split as if rows."""
        lines = enumerate(_lines(self._text) if "#" in self._text else (), start=1)
        for number, line in islice(lines, self._skipped + 1, None):
            if _is_comment(line) and not line.startswith("##"):
                yield number, _split(line, self.delimiter)

    def has_row_names(self, first: str) -> bool:
        """Whether a row that begins so, and is longer than its header, is as R writes them.

        R puts no heading over its row names. It quotes them, or else counts from 1.
        """
        return f'\n"{first}"{self.delimiter}' in self._text or (
            first == "1" and self.delimiter != ","
        )

    def refuse_ragged(self, rows: Sequence[Row], width: int) -> None:
        """Raises at a row of another width between spaces, where an empty cell leaves no trace."""
        if self.delimiter != " ":
            return
        for line, cells in rows:
            if len(cells) != width:
                raise self.error(
                    line,
                    f"has {len(cells)} cells between its spaces, where other rows have {width}; "
                    "fill every cell, and put text with spaces in quotes",
                )

    def columns(self, header: list[str]) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
        """The lines and the columns of the rows below the first, a few rows at a time."""
        chunks = self._chunks()
        written = _trimmed(next(chunks))[0][1]
        width = len(header)
        headed = next(n for n, title in enumerate(header) if title)
        for chunk in chunks:
            body, lines = zip(*chunk, strict=True)
            if set(map(len, body)) == {width}:  # the usual case needs no work row by row
                columns = [list(map(str.strip, column)) for column in zip(*body, strict=True)]
                if {"", header[headed]}.isdisjoint(columns[headed]):
                    yield lines, columns
                    continue
            # Joined files repeat their header.
            rows = [row for row in _trimmed(chunk) if row[1] != written]
            self.refuse_ragged(rows, width)
            for line, cells in rows:
                if any(cells[width:]):
                    raise self.error(
                        line,
                        f"has {len(cells)} cells, but the header has {width}; remove the extra "
                        "ones, and write a point for a decimal comma",
                    )
                cells += [""] * (width - len(cells))
            yield [row[0] for row in rows], [[row[1][n] for row in rows] for n in range(width)]

    def _shows(self, mark: str) -> bool:
        """Whether some number proves that this mark is a decimal one, as in 0,5."""
        if mark not in self._shown:
            proof = re.compile(_DECIMAL.replace("M", re.escape(mark)))
            possible = mark in self._text and (mark != self.delimiter or '"' in self._text)
            self._shown[mark] = possible and any(
                mark in cell and proof.fullmatch(bare(cell).lstrip("+-"))
                for _, cells in self.rows()
                for n, cell in enumerate(cells)
                if self.numeric is None or n in self.numeric
            )
        return self._shown[mark]

    def _is_decimal(self, mark: str, count: bool) -> bool:
        # Commas between cells imply a decimal point, but too weakly to make a count of 1.000 be 1.
        implied = mark == "." and self.delimiter == "," and not count
        return (implied or self._shows(mark)) and not self._shows("," if mark == "." else ".")

    def is_plain(self, cells: Sequence[str], count: bool) -> bool:
        """Whether `float` misreads none of these cells. It reads 1_0 as 10, and 1.000 as 1."""
        text = "\n".join(cells)
        return "_" not in text and (not _GROUPED.search(text) or self._is_decimal(".", count))

    def number(self, cell: str, line: int, what: str, count: bool = False) -> float:
        text = bare(cell)
        grouped = _THOUSANDS.fullmatch(text)
        if grouped and not self._is_decimal(grouped[1], count):
            whole, fraction = text.replace(grouped[1], ""), text.replace(",", ".") + "0"
            raise self.error(
                line,
                f"{what}: {cell!r} is ambiguous, since the file does not show whether "
                f"{grouped[1]!r} marks thousands or decimals; write {whole} or {fraction}",
            )
        text = text.replace(",", ".")
        if not NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            found = shown(cell) if cell else "an empty cell"
            raise self.error(line, f"{what} must be a finite number such as 0.25, not {found}")
        if not cell.endswith("%"):
            return float(text)
        digits, _, exponent = text.lower().partition("e")
        return float(f"{digits}e{int(exponent or 0) - 2}")  # dividing would round twice


def open_sheet(path: Path, form: Form, warnings: list[str]) -> Sheet:
    """The table in a text file or a workbook. `book.xlsx#NAME` is the sheet of that name."""
    named = re.fullmatch(r"(?is)(.*\.xls[xm])#(.*)", str(path))
    book = named[1] if named else path
    data = read_bytes(Path(book), MAX_TABLE_BYTES)
    if not data.startswith(b"PK\x03\x04"):
        return Sheet(path, decoded(data, path, warnings), form)
    texts = read_workbook(data, Path(book), named[2] if named else None)
    if named:
        if named[2] not in texts:
            raise StudyError(f"{book}: {not_among('sheet', named[2], texts)}")
        return Sheet(path, texts[named[2]], form)
    sheets = {}
    for name, text in texts.items():
        with suppress(NoTable):
            sheets[name] = Sheet(path, text, form)
    if len(sheets) > 1:
        raise StudyError(
            f"{path}: the sheets {listing(sheets)} each hold a table; name the one that you mean, "
            f"as in `{path.name}#{next(iter(sheets))}`"
        )
    return next(iter(sheets.values()), None) or Sheet(path, "".join(texts.values()), form)
