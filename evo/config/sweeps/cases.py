"""The axis of `cases`: one case a row, from a table file or a list."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from evo.config.errors import Problem, StudyError, listing, not_among, shown, under
from evo.config.files.cells import is_number, is_total
from evo.config.files.sheet import Form, Sheet, open_sheet
from evo.config.files.tables import TableFiles
from evo.config.files.text import LABEL_KEYS, TEXT_KEYS, is_one_line
from evo.config.schema.paths import KeyPath
from evo.config.schema.study import SweepKeys
from evo.config.sweeps.axis import Axis, Column, Setting, numeric, scale_of, swept_path
from evo.config.sweeps.grid import listed
from evo.limits import MAX_POINTS, MAX_STRUCTURES
from evo.model.arrays import Floats

#: Headers of the columns that are only for the reader.
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description")

_EXPECTED = "a header of key paths such as `mutation.rate`, and one case a row"
_PATH = re.compile(r"[a-z]+[._](rate|size|[abcsh])")
_FIRST_PARTS = {*SweepKeys.names()} - {"cases", "grid", "sample"}
_ORIGIN = ("cases",)
_MAX_LABEL = 100
_OF_NO_NUMBER = re.compile(r"[^\d.,eE+-]")
_OF_A_FORMULA = re.compile(r"[A-Za-z_].*[(*+<>]|[(*<>].*[A-Za-z_]| [-/] | if ")
#: Keys whose text has names of the user's in it.
_WITH_NAMES = ("viability", "expression", "when", "from", "allele")


def resembles_path(name: str) -> bool:
    """Whether a heading looks like a key path. A misspelt one does, and so is reported as one."""
    return bool(_PATH.fullmatch(name.lower())) or name.lower().split(".")[0] in _FIRST_PARTS


def _is_header(cells: list[str]) -> bool:
    words = [cell.lower() for cell in cells]
    if len(words) > 1 and not set(words).isdisjoint(LABEL_KEYS):
        return True
    return any(map(resembles_path, words))


def _numbers(sheet: Sheet, path: KeyPath, cells: Sequence[str], lines: Sequence[int]) -> Floats:
    count = bool(path.number and path.number.whole)
    if sheet.is_plain(cells, count):
        try:
            values = np.fromiter(map(float, cells), float, len(cells))
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
    pairs = zip(cells, lines, strict=True)
    return np.array([sheet.number(cell, line, path.text, count) for cell, line in pairs])


def _holds_formula(path: KeyPath, cells: Sequence[str]) -> bool:
    """Whether a cell is one, where the key takes that. A stray word is rather a faulty number."""
    if not (path.number and path.number.formula and _OF_NO_NUMBER.search("".join(cells))):
        return False
    return any(_OF_A_FORMULA.search(cell) for cell in cells if not is_number(cell))


def _choice(sheet: Sheet, path: KeyPath, cell: str, line: int) -> Any:
    if not cell:
        raise sheet.error(line, f"{path.text} is empty; every case needs a value")
    if cell[0] in "[{":
        from evo.config.files.document import Document

        try:
            return Document(Path("the cell"), cell).values
        except StudyError as error:
            raise sheet.error(line, f"{path.text}: {error}") from None
    if path.number and not _holds_formula(path, [cell]):
        return sheet.number(cell, line, path.text, path.number.whole)
    if path.key[-1] == "viability" and is_number(cell):
        return sheet.number(cell, line, path.text)
    keeps_case = path.number or path.key[-1] in (*TEXT_KEYS, *_WITH_NAMES)
    return cell if keeps_case else cell.lower()


def _choices(sheet: Sheet, path: KeyPath, cells: list[str], lines: Any) -> tuple[Setting, Any]:
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(cell, len(numbers)) for cell in cells])
    if len(numbers) > MAX_STRUCTURES:
        raise StudyError(f"{sheet.path}: {path.text} has over {MAX_STRUCTURES:,} different values")
    first = np.unique(codes, return_index=True)[1]
    items = [_choice(sheet, path, cells[n], lines[n]) for n in first]
    setting, coordinate = listed(path, _ORIGIN, items)
    return setting._replace(values=setting.values[codes]), coordinate[codes]


def _header(sheet: Sheet, line: int, cells: list[str]) -> dict[int, KeyPath]:
    paths: dict[int, KeyPath] = {}
    for column, cell in enumerate(cells):
        if not cell or cell.lower() in (*LABEL_KEYS, *NOTES):
            continue
        try:
            path = swept_path(cell)
        except Problem as problem:
            extra = "" if "." in cell else "; or `case` for labels and `note` for remarks"
            raise sheet.error(line, f"column {shown(cell)}: {problem.message}{extra}") from None
        if path in paths.values():
            raise sheet.error(line, f"the column {path.text} is repeated; keep one")
        paths[column] = path
    if not paths:
        raise sheet.error(line, f"no column is a key path; write {_EXPECTED}")
    return paths


def _refuse_commented_cases(sheet: Sheet, paths: dict[int, KeyPath]) -> None:
    """Raises at a comment that could be a case: `# 2,0.1`, where rows begin with free text."""
    for line, cells in sheet.comments():
        if len(cells) > max(paths) and all(
            is_number(cells[n]) or (cells[n][:1] in "[{" and not key.only_number)
            for n, key in paths.items()
            if key.number
        ):
            raise sheet.error(
                line,
                f"{shown(cells[0])} could begin a case or a comment; to keep the case, remove "
                "the # or put the cell in quotes, and to leave it out, begin the line with ##",
            )


def _from_file(path: Path, room: int, warnings: list[str]) -> Axis:
    sheet = open_sheet(path, Form(_is_header, _EXPECTED, headed=True), warnings)
    for line, cells in sheet.titles():
        if all(map(is_number, cells)) or (sheet.delimiter != " " and any(map(is_number, cells))):
            raise sheet.error(line, f"cannot read {shown(cells)}; write {_EXPECTED}")
    (top, header), *below = islice(sheet.rows(), 2)
    first = below[0][1] if below else []
    if len(first) == len(header) + 1 and first[-1] and sheet.has_row_names(first[0]):
        header = ["", *header]
    paths = _header(sheet, top, header)
    sheet.numeric = paths.keys()
    if header[0] and 0 not in paths:
        _refuse_commented_cases(sheet, paths)
    names = [cell for cell in header if cell.lower() in LABEL_KEYS]
    naming = header.index(names[0]) if names else None
    if names[1:]:
        warnings.append(f"{path.name}: {names[0]!r} labels the cases, and not {listing(names[1:])}")
    # A first column without a header is the row index that pandas and R write.
    indexed = naming is None and not header[0]
    unheaded = [n for n, cell in enumerate(header) if n and not cell]
    numbers: dict[int, list[Floats]] = {
        n: [] for n, key in paths.items() if key.number and key.only_number
    }
    texts: dict[int, list[str]] = {n: [] for n in paths if n not in numbers}
    words: dict[str, str] = {}  # one object for each distinct word
    labels: list[str] = []
    places, count = [], 0
    for lines, columns in sheet.columns(header):
        count += len(lines)
        if count > room:
            raise StudyError(
                f"{path}: its rows take the study over {MAX_POINTS:,} points; split it"
            )
        places.append(np.array(lines, np.int64))
        for n in unheaded:
            for line, cell in zip(lines, columns[n], strict=True):
                if cell:
                    raise sheet.error(line, f"column {n + 1} has a value but no header; add one")
        for n in [n for n in numbers if _holds_formula(paths[n], columns[n])]:
            texts[n] = [f"{x:.17e}" for part in numbers.pop(n) for x in part.tolist()]
        for n, parts in numbers.items():
            parts.append(_numbers(sheet, paths[n], columns[n], lines))
        for n, cells in texts.items():
            cells.extend(map(words.setdefault, columns[n], columns[n]))
        if naming is not None or indexed:
            labels.extend(columns[naming or 0])
    if indexed and all(re.fullmatch(r"0|[1-9]\d*|", label) for label in labels):
        labels = []
    if not count:
        raise sheet.error(top, "no case follows the header; add a row")
    where = np.concatenate(places)
    if labels and is_total(labels[-1]):
        warnings.append(
            f"{path.name}, line {where[-1]}: the row {labels[-1]!r} is solved as a case; "
            "if it only sums the others, remove it"
        )
    settings = [
        numeric(key, _ORIGIN, np.concatenate(numbers.pop(n)))
        if n in numbers
        else _choices(sheet, key, texts[n], where)
        for n, key in paths.items()
    ]
    try:
        return _axis(settings, labels, where)
    except Problem as problem:
        raise sheet.error(where[int(problem.key[0])], problem.message) from None


def _from_list(rows: list[Any]) -> Axis:
    for n, row in enumerate(rows):
        if not isinstance(row, dict) or not row:
            raise Problem((n,), f"must be key paths with values, not {shown(row)}")
        if row.keys() != rows[0].keys():
            raise Problem((n,), f"must have the keys of the first case: {', '.join(rows[0])}")
    settings, labels = [], []
    for text in rows[0]:
        items = [row[text] for row in rows]
        if text.lower() in LABEL_KEYS:
            labels = ["" if item is None else str(item) for item in items]
        elif text.lower() not in NOTES:
            with under(0, text):
                path = swept_path(text)
            try:
                settings.append(listed(path, _ORIGIN, items))
            except Problem as problem:
                raise Problem((*problem.key, text), problem.message) from None
    if not settings:
        raise Problem((0,), not_among("key", next(iter(rows[0])), SweepKeys.names()))
    return _axis(settings, labels, None)


def _axis(settings: list[tuple[Setting, Any]], labels: list[str], lines: Any) -> Axis:
    seen: set[str] = set()
    labels = [" ".join(label.split()) for label in labels] if any(labels) else []
    for n, label in enumerate(labels):
        if len(label) > _MAX_LABEL or not is_one_line(label):
            raise Problem((n,), f"a case's label must be one line of 1 to {_MAX_LABEL} characters")
        if label in seen:
            raise Problem((n,), f"the label {label!r} is repeated; give each case its own")
        seen.add(label)
    settings.sort(key=lambda pair: pair[0].path.text)
    columns = {s.path.dimension: Column(s.path.text, scale_of(x), x) for s, x in settings}
    values = np.array(labels) if labels else np.arange(len(settings[0][1]))
    swept = tuple(setting for setting, _ in settings)
    return Axis("case", None, "case", values, columns=columns, settings=swept, lines=lines)


def case_axis(given: Any, tables: TableFiles, room: int) -> Axis:
    """The axis `case`, of at most `room` cases: as many as the study's limit on points leaves."""
    with under(*_ORIGIN):
        if isinstance(given, list) and given:
            return _from_list(given)
        if not isinstance(given, str):
            raise Problem((), f"must be the name of a file or a list of rows, not {shown(given)}")
        try:
            return _from_file(tables.path(given), room, tables.warnings)
        except StudyError as error:
            raise Problem((), str(error)) from None
