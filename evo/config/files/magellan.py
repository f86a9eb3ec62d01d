"""MAGELLAN's landscapes: a line with each locus's number of alleles, then rows of digits."""

import re

from evo.config.files.cells import is_number
from evo.config.files.sheet import Row, Sheet
from evo.config.files.vocabulary import Entry, Vocabulary


def is_landscape(rows: list[Row]) -> bool:
    """Whether the first row counts alleles, and the next has as many digits and then a number."""
    if len(rows) < 2:
        return False
    counts = [cell for cell in rows[0][1] if cell]
    below = rows[1][1]
    if not all(count.isdecimal() and count.lstrip("0") not in ("", "1") for count in counts):
        return False
    digits, rest = below[: len(counts)], below[len(counts) :]
    return all(map(str.isdecimal, digits)) and any(map(is_number, rest[:1]))


def entries(sheet: Sheet, rows: list[Row], words: Vocabulary) -> list[Entry]:
    """Each haplotype with its value. As in MAGELLAN, the rest of a row is not read."""
    (top, first), *body = rows
    counts = ", ".join(filter(None, first))
    alleles = ", ".join(map(str, words.space.genome.alleles))
    if counts != alleles:
        raise sheet.error(
            top,
            f"the landscape has loci of [{counts}] alleles, but the genome has [{alleles}]; "
            "set `loci` and `alleles` to match",
        )
    sheet.refuse_ragged(body, len(body[0][1]))
    found = []
    for line, cells in body:
        digits = tuple(cells[: words.loci])
        number, *rest = cells[words.loci :] or [""]
        if sheet.delimiter == "," and any(rest):
            raise sheet.error(line, "has a number too many; write a point for a decimal comma")
        # The format has no thousands separator, so 1.000 is not in doubt.
        is_plain = re.fullmatch(r"-?\d{1,3}\.\d{3}", number)
        value = float(number) if is_plain else sheet.number(number, line, ",".join(digits))
        with sheet.at(line):
            label = words.joined([words.at_locus(cell, n) for n, cell in enumerate(digits)])
        found.append(Entry(line, digits, label, value))
    return found
