"""A CSV or TSV file as spreadsheets save it: its rows, and the numbers in its cells."""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from evo.config.errors import StudyError, shown
from evo.config.limits import MAX_TABLE_BYTES
from evo.config.text import read_text

Row = tuple[int, list[str]]  # the line, and its cells

_DELIMITERS = "\t;,|"
_MAX_PREAMBLE = 200
_CHUNK = 200  # rows; more would outlive the garbage collector's cheap passes
# `#1,0.5` is a labelled row, and `#N/A` and `####` are a spreadsheet's errors: none is dropped.
_COMMENT = re.compile(r"#(?!##+[,;\t|])([ #\n]|$|A(N|\d+)[-/,;\t])", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
# A number whose mark cannot be a thousands separator.
_DECIMAL = r"(0?M\d+|\d+M(\d{1,2}|\d{4,})|\d{4,}M\d+|\d+M\d+[eE][-+]?\d+)"
_GROUPED = re.compile(r"(?m)^[+-]?[1-9]\d{0,2}\.\d{3}$")


def _lines(text: str) -> Iterator[str]:
    """Splits a slice at a time, since a list of all lines takes several times the text's memory."""
    slices = re.finditer(r"(?s).{1,65536}[^\n]*\n?", text)
    return chain.from_iterable(io.StringIO(match[0]) for match in slices)


def _trimmed(chunk: list[tuple[list[str], int]]) -> list[Row]:
    rows = [(line, list(map(str.strip, cells))) for cells, line in chunk]
    return [row for row in rows if any(row[1])]


def _plain(cell: str) -> str:
    return cell.replace("\N{MINUS SIGN}", "-").removeprefix("'").removesuffix("%").strip()


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(_plain(cell).replace(",", ".")))


class Sheet:
    """The table begins at the first row that `begins` accepts. Titles may stand above it."""

    def __init__(
        self, path: Path, begins: Callable[[list[str]], bool], expected: str, warnings: list[str]
    ) -> None:
        self.path = path
        #: The columns that hold numbers, if not all do. A label `1.1` shows no decimal point.
        self.numeric: Collection[int] | None = None
        self._shown: dict[str, bool] = {}
        self._text = read_text(path, MAX_TABLE_BYTES, warnings)
        for number, line in enumerate(islice(_lines(self._text), _MAX_PREAMBLE), start=1):
            splits = {mark: self._split(line, mark) for mark in _DELIMITERS}
            fitting = [mark for mark, cells in splits.items() if any(cells) and begins(cells)]
            if fitting and not line.lstrip().startswith("#"):
                self._delimiter = max(fitting, key=lambda mark: len(splits[mark]))
                self._start = number
                break
        else:
            first = shown(self._text.lstrip().partition("\n")[0])
            found = f"it begins with {first}" if self._text.strip() else "it is empty"
            raise StudyError(
                f"{path}: holds no table ({found}); write {expected}, "
                "with commas, semicolons or tabs between cells"
            )
        above = enumerate(islice(_lines(self._text), self._start - 1), start=1)
        rows = [(number, self._split(line, self._delimiter)) for number, line in above]
        self.preamble = [row for row in rows if any(row[1]) and not row[1][0].startswith("#")]
        for number, cells in self.preamble:
            if any(map(is_number, cells)):  # a mistyped first row must not pass for a title
                raise self.error(number, f"cannot read {shown(cells)}; write {expected}")

    @staticmethod
    def _split(line: str, mark: str) -> list[str]:
        cells = next(csv.reader([line[:100_000]], delimiter=mark, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]

    def error(self, line: int, message: str) -> StudyError:
        return StudyError(f"{self.path}, line {line}: {message}")

    def _chunks(self) -> Iterator[list[tuple[list[str], int]]]:
        """A few rows at a time, untrimmed, each with its line."""
        skipped = self._start - 1
        lines: Iterator[str] = islice(_lines(self._text), skipped, None)
        if "#" in self._text:
            lines = ("\n" if _COMMENT.match(line) else line for line in lines)
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        rows = zip(reader, iter(lambda: skipped + reader.line_num, None), strict=False)
        try:
            yield list(islice(rows, 1))
            yield from iter(lambda: list(islice(rows, _CHUNK)), [])
        except csv.Error as error:
            raise self.error(skipped + reader.line_num, f"{error}; check the quotes") from None

    def rows(self) -> Iterator[Row]:
        """The first row and those below it, without empty rows and `#` comments."""
        return chain.from_iterable(map(_trimmed, self._chunks()))

    def comments(self) -> Iterator[Row]:
        """The lines below the first row that a single `#` leaves out, split as if rows."""
        lines = enumerate(_lines(self._text) if "#" in self._text else (), start=1)
        for number, line in islice(lines, self._start, None):
            if _COMMENT.match(line) and not line.startswith("##"):
                yield number, self._split(line, self._delimiter)

    def columns(self) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
        """The lines and the columns of the rows below the first, a few rows at a time."""
        chunks = self._chunks()
        header = _trimmed(next(chunks))[0][1]
        width, headed = len(header), next(n for n, title in enumerate(header) if title)
        for chunk in chunks:
            body, lines = zip(*chunk, strict=True)
            if set(map(len, body)) == {width}:  # the usual case needs no work row by row
                columns = [list(map(str.strip, column)) for column in zip(*body, strict=True)]
                if {"", header[headed]}.isdisjoint(columns[headed]):
                    yield lines, columns
                    continue
            # Joined files repeat their header.
            rows = [row for row in _trimmed(chunk) if row[1] != header]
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
            possible = mark in self._text and (mark != self._delimiter or '"' in self._text)
            self._shown[mark] = possible and any(
                mark in cell and proof.fullmatch(_plain(cell).lstrip("+-"))
                for _, cells in self.rows()
                for n, cell in enumerate(cells)
                if self.numeric is None or n in self.numeric
            )
        return self._shown[mark]

    def _is_decimal(self, mark: str, count: bool) -> bool:
        # Commas between cells imply a decimal point, but too weakly to make a count of 1.000 be 1.
        implied = mark == "." and self._delimiter == "," and not count
        return (implied or self._shows(mark)) and not self._shows("," if mark == "." else ".")

    def is_plain(self, cells: Sequence[str], count: bool) -> bool:
        """Whether `float` misreads none of these cells. It reads 1_0 as 10, and 1.000 as 1."""
        text = "\n".join(cells)
        return "_" not in text and (not _GROUPED.search(text) or self._is_decimal(".", count))

    def number(self, cell: str, line: int, what: str, count: bool = False) -> float:
        text = _plain(cell)
        grouped = _THOUSANDS.fullmatch(text)
        if grouped and not self._is_decimal(grouped[1], count):
            whole, fraction = text.replace(grouped[1], ""), text.replace(",", ".") + "0"
            raise self.error(
                line,
                f"{what}: {cell!r} is ambiguous, since the file does not show whether "
                f"{grouped[1]!r} marks thousands or decimals; write {whole} or {fraction}",
            )
        text = text.replace(",", ".")
        if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
            found = shown(cell) if cell else "an empty cell"
            raise self.error(line, f"{what} must be a finite number such as 0.25, not {found}")
        if not cell.endswith("%"):
            return float(text)
        digits, _, exponent = text.lower().partition("e")
        return float(f"{digits}e{int(exponent or 0) - 2}")  # dividing would round twice
