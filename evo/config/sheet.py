"""A CSV or TSV file as spreadsheets save it: its rows, and the numbers in its cells."""

import csv
import math
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

from evo.config.errors import StudyError, shown
from evo.config.limits import MAX_TABLE_BYTES
from evo.config.text import read_text

Row = tuple[int, list[str]]  # the line, and its cells

_DELIMITERS = "\t;,|"
_MAX_PREAMBLE = 200
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
# A comma that cannot be a thousands separator.
_DECIMAL_COMMA = r"[-+\u2212]?(0,\d+|\d+,(\d{1,2}|\d{4,})|\d+,\d+[eE][-+]?\d+) ?%?"


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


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

    def rows(self) -> Iterator[Row]:
        """The first row and those below it, without empty rows and `#` comments."""
        skipped = self._start - 1
        lines = islice(_lines(self._text), skipped, None)
        reader = csv.reader(
            ("\n" if line[0] == "#" and self._is_comment(line) else line for line in lines),
            delimiter=self._delimiter,
            skipinitialspace=True,
        )
        try:
            for cells in reader:
                cells = list(map(str.strip, cells))
                if any(cells):
                    yield skipped + reader.line_num, cells
        except csv.Error as error:
            raise self.error(skipped + reader.line_num, f"{error}; check the quotes") from None

    def _is_comment(self, line: str) -> bool:
        """`#1,0.5` is a labelled row and `#N/A` a spreadsheet's error: neither may be dropped."""
        return line[1:2] in ("", " ", "\n", "#") or is_label_row(line[1:])

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether some cell proves that this file writes 0,5 for a half."""
        if self._delimiter == ",":
            return '"' in self._text and bool(re.search(f'"{_DECIMAL_COMMA}"', self._text))
        edge = f'[{self._delimiter}"\n]'
        return "," in self._text and bool(
            re.search(f"{edge} *{_DECIMAL_COMMA} *({edge}|$)", self._text)
        )

    def number(self, cell: str, line: int, what: str) -> float:
        text = _plain(cell)
        grouped = _THOUSANDS.fullmatch(text)
        if grouped and (grouped[1] == ",") != self.decimal_comma:
            whole, fraction = text.replace(grouped[1], ""), text.replace(",", ".") + "0"
            raise self.error(line, f"{what}: {cell!r} is ambiguous; write {whole} or {fraction}")
        text = text.replace(",", ".")
        if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
            found = shown(cell) if cell else "an empty cell"
            raise self.error(line, f"{what} must be a finite number such as 0.25, not {found}")
        if not cell.endswith("%"):
            return float(text)
        digits, _, exponent = text.lower().partition("e")
        return float(f"{digits}e{int(exponent or 0) - 2}")  # dividing would round twice


def is_label_row(text: str) -> bool:
    return bool(re.match(r"A(N|\d+)[-/]", text, re.IGNORECASE))
