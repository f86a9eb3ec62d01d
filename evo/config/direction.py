"""Which way a table of mutation rates runs, where its headings say so."""

import re

from evo.config.sheet import Row, Sheet

_SIDES = dict.fromkeys(("from", "source", "origin", "old", "ancestral"), "from") | dict.fromkeys(
    ("to", "into", "target", "destination", "new", "derived"), "to"
)


def _words(heading: str) -> list[str]:
    words = re.findall("[a-z]+", heading.lower())
    return [_SIDES.get(word, word) for word in words if word not in ("allele", "alleles")]


def sides(heading: str) -> list[str]:
    """`from` and `to`, in the order in which a heading names them."""
    return [word for word in _words(heading) if word in ("from", "to")]


def square_is_reversed(sheet: Sheet, rows: list[Row], header: list[str], edge: int) -> bool:
    """Whether rows are `to`. The row labels are in column `edge`, under the corner."""
    corner = "".join(header[edge : edge + 1])
    if _words(corner) == ["to", "from"]:
        return True
    doubts = [(rows[0][0], corner)] if sides(corner)[:1] == ["to"] else []
    for line, cells in sheet.preamble:
        doubts += [(line, cell) for cell in cells[edge + 1 :] if _words(cell) == ["from"]]
    for line, cells in rows[1:]:
        doubts += [(line, cell) for cell in cells[:edge] if _words(cell) == ["to"]]
    for line, heading in doubts:
        raise sheet.error(
            line,
            f"{heading!r} leaves in doubt which way the rates run; remove it, and write "
            "`from \\ to` in the corner if rows mutate into columns, or else `to \\ from`",
        )
    return False
