"""Bytes on disk -> text, however the file was saved."""

import codecs
import os
import re
from pathlib import Path

from evo.config.errors import StudyError

#: The keys of a sweep that take text, and those that label a case.
FILE_KEYS = ("file", "column")
TEXT_KEYS = (*FILE_KEYS, "target")
LABEL_KEYS = ("case", "label", "name", "id")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PLAIN_CHARACTERS = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\xa0": " "}


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]  # UTF-16 without a mark: ASCII has a zero byte
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else "utf-8"


def is_one_line(label: str) -> bool:
    """Whether this is visible text without control characters."""
    return bool(label.strip()) and not _CONTROL.search(label)


def user_path(name: str | os.PathLike[str], what: str) -> Path:
    """The path, with a leading ~ spelt out. `what` names it in the StudyError if it is none."""
    text = os.fspath(name)
    if "\0" in text:
        raise StudyError(f"{what} {text!r} holds a NUL character, which no path can; remove it")
    try:
        return Path(text).expanduser()
    except RuntimeError:
        home = Path(text).parts[0]
        raise StudyError(
            f"{what} {text!r} begins with {home}, but this machine knows no such home folder; "
            f"write the path in full, or begin it with ./{home}"
        ) from None


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1) if path.stat().st_size <= limit else None
    except FileNotFoundError:
        raise StudyError(f"{path}: there is no such file; check its name and folder") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise StudyError(f"{path}: cannot be read: {reason}") from None
    if data is None or len(data) > limit:
        raise StudyError(f"{path}: is over the limit of {limit >> 20} MB for such a file; split it")
    return data


def decoded(data: bytes, path: Path, warnings: list[str]) -> str:
    """A file's text, with plain newlines and spaces."""
    if data.startswith(_WORKBOOKS):
        raise StudyError(
            f"{path}: is an archive or a workbook; save it as text, or a table as .xlsx"
        )
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise StudyError(f"{path}: is not valid {encoding}; save it as UTF-8") from None
        # Code pages differ only in letters with accents, so no number depends on the guess.
        text = data.decode("cp1252", errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        warnings.append(
            f"{path.name}, line {line}: is not UTF-8 and was read as Windows-1252; "
            "if accents look wrong, save it as UTF-8"
        )
    text = text.rstrip("\x1a\0")  # old end-of-file marks
    if "\0" in text:
        raise StudyError(f"{path}: is not a text file; save it as UTF-8 text")
    for odd, plain in _PLAIN_CHARACTERS.items():
        text = text.replace(odd, plain)
    # A fence copied with an example becomes an empty line, so that line numbers still hold.
    return re.sub(r"(?m)^```\w* *$", "", text) if "```" in text else text
