"""CSV files that are quick to write, exact to read back and safe to open in a spreadsheet."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import IO, Any

import numpy as np
import orjson
from numpy.typing import NDArray

from evo.store.files import atomic

_ROWS_AT_ONCE = 20_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any) -> bytes:
    if isinstance(value, float | np.floating):
        return b"" if np.isnan(value) else repr(float(value)).encode()
    if isinstance(value, int | np.integer | np.bool_):
        return str(value).encode()
    if value is None:
        return b""
    text = str(value)
    if text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS):
        text = "'" + text
    # Some spreadsheets split at semicolons or tabs, which would start a new cell.
    if any(mark in text for mark in ',;\t"\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode()


def _numbers(columns: list[NDArray[Any]], dtype: type) -> list[bytes]:
    """Adjacent numeric columns, as one piece of text a row. orjson is the fast formatter."""
    block: NDArray[Any] = np.stack(columns, axis=1).astype(dtype, copy=False)
    text = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY)
    rows = text[2:-2].translate(None, b"nul").split(b"],[")
    for row in np.flatnonzero(np.isinf(block).any(axis=1)):  # JSON has no infinity
        rows[row] = b",".join(map(_cell, block[row]))
    return rows


def _texts(column: NDArray[Any]) -> list[bytes]:
    values = column.tolist()
    cells = {value: _cell(value) for value in set(values) if isinstance(value, str)}
    return [cells.get(value) or _cell(value) for value in values]


def write_header(file: IO[bytes], names: Iterable[Any]) -> None:
    file.write(b",".join(_cell(str(name)) for name in names) + b"\n")


def write_rows(file: IO[bytes], columns: list[NDArray[Any]]) -> None:
    if len({len(column) for column in columns}) > 1:
        raise ValueError("the columns of a table must be equally long")
    for start in range(0, len(columns[0]) if columns else 0, _ROWS_AT_ONCE):
        chunk = [column[start : start + _ROWS_AT_ONCE] for column in columns]
        pieces = []
        for kind, run in groupby(chunk, lambda column: column.dtype.kind):
            if kind in "fi":
                pieces.append(_numbers(list(run), np.float64 if kind == "f" else np.int64))
            else:
                pieces.extend(map(_texts, run))
        rows = map(b",".join, zip(*pieces, strict=True))
        if len(columns) == 1:  # readers skip a blank line
            rows = map(lambda row: row or b'""', rows)
        file.write(b"\n".join(rows) + b"\n")


@contextmanager
def open_csv(path: Path) -> Iterator[IO[bytes]]:
    """A file to write that replaces `path` once it is whole."""
    with atomic(path) as temporary, temporary.open("wb") as file:
        yield file


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    """Write a table atomically. NaN is empty, and text that looks like a formula gets a `'`."""
    write_parts(path, [columns])


def write_parts(path: Path, parts: Iterable[Mapping[str, Any]]) -> None:
    """As `write_csv`, for a table that comes some rows at a time."""
    with open_csv(path) as file:
        for number, columns in enumerate(parts):
            if not number:
                write_header(file, columns.keys())
            write_rows(file, [np.asarray(values) for _, values in columns.items()])
