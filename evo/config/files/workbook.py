"""The sheets of an .xlsx workbook as comma-separated text, with one line for each row."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from evo.config.errors import StudyError
from evo.limits import MAX_TABLE_BYTES, MAX_WORKBOOK_CELLS

#: Strict Open XML differs from the usual kind in its namespaces, which openpyxl does not know.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}


def _is_strict(archive: zipfile.ZipFile) -> bool:
    books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(namespace in archive.read(name) for name in books for namespace in _STRICT)


def _with_usual_namespaces(archive: zipfile.ZipFile) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as usual:
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            for strict, namespace in _STRICT.items():
                content = content.replace(strict, namespace)
            usual.writestr(name, content)
    return packed.getvalue()


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:  # a formula that no spreadsheet has worked out must not pass for a blank
        return str(formula.value) if formula.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if type(value) in (int, float) and re.fullmatch(r"0+(\.0{1,2})?", cell.number_format or ""):
        decimals = len(cell.number_format.partition(".")[2])
        as_shown = f"{value:0{len(cell.number_format)}.{decimals}f}"  # a label may be 007 or 1.10
        return as_shown if float(as_shown) == value else str(value)
    return " ".join(str(value).split())


def _sheets(data: bytes, path: Path, name: str | None) -> dict[str, str]:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
    )
    sheets, room = {}, MAX_WORKBOOK_CELLS
    for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
        sheets[sheet.title] = ""
        if name not in (None, sheet.title):
            continue
        sheet.reset_dimensions()  # some programs state them wrongly, which would drop rows
        twin.reset_dimensions()
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row, written in zip(sheet.rows, twin.rows, strict=True):
            if (room := room - len(row) - 1) < 0:
                raise StudyError(
                    f"{path}: has over {MAX_WORKBOOK_CELLS:,} cells, which is the limit for a "
                    "workbook; save the table as text (CSV UTF-8)"
                )
            writer.writerow(map(_text, row, written))
        sheets[sheet.title] = text.getvalue()
    return sheets


def read_workbook(data: bytes, path: Path, name: str | None) -> dict[str, str]:
    """Each sheet's text, under its name. If one is named, the others are left empty."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TABLE_BYTES:
                raise StudyError(
                    f"{path}: unpacks to over the limit of {MAX_TABLE_BYTES >> 20} MB; split it"
                )
            if _is_strict(archive):
                data = _with_usual_namespaces(archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that it leaves out
            return _sheets(data, path, name)
    except StudyError:
        raise
    except Exception:  # openpyxl raises whatever its parsers do
        raise StudyError(
            f"{path}: is an archive or a workbook that cannot be read; "
            "save it as .xlsx, or as text (CSV UTF-8)"
        ) from None
