"""What one cell of a table holds: a number, a mark for a missing one, or other text."""

import re

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?")
_MISSING = re.compile(r"(?i)n/?a|<na>|nan|null|none|n\.?d\.?|[-+]?inf|[-.?]+|#[a-z/0]+[!?]?|#+")
_SPOILT = re.compile(r"[-+<>~=(\N{MINUS SIGN}]* ?\d*[.,]\d+(?![.\d])")  # 0.9x, but no date
_DIGITS = re.compile(r"'?([0-9]+)([.,]0+(e\+0+)?)?", re.IGNORECASE)
_TOTALS = ("total", "totals", "grand total", "sum")


def cell_at(cells: list[str], column: int) -> str:
    """The cell in this column, or an empty one if the row is shorter."""
    return cells[column] if column < len(cells) else ""


def bare(cell: str) -> str:
    """The cell without what spreadsheets put around a number."""
    return cell.replace("\N{MINUS SIGN}", "-").removeprefix("'").removesuffix("%").strip()


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(bare(cell).replace(",", ".")))


def as_digits(cell: str) -> str | None:
    """The digits of a whole number, which pandas and NumPy may write as 1.0; or else None."""
    match = _DIGITS.fullmatch(cell)
    return match[1] if match else None


def is_total(cell: str) -> bool:
    return cell.lower().rstrip(":") in _TOTALS


def is_missing(cell: str) -> bool:
    """Whether the cell is NA, or its like from R, pandas and spreadsheets."""
    return bool(_MISSING.fullmatch(cell))


def hold_numbers(cells: list[str]) -> bool:
    """Whether a column could be one of numbers, however many of its cells are bad."""
    if len(cells) == 1 and is_missing(cells[0]):
        return True
    return any(is_number(cell) or _SPOILT.match(cell) for cell in cells)


def are_counting(cells: list[str]) -> bool:
    """Whether these number their rows, from 0 or from 1."""
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))
