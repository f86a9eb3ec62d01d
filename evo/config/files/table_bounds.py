"""Where the rows of a table of viabilities, weights or rates begin and end."""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path

from evo.config.errors import StudyError, shown
from evo.config.files import magellan
from evo.config.files.cells import as_digits, hold_numbers, is_missing, is_number, is_total
from evo.config.files.headings import OF_LABELS, OF_NUMBERS, Match, named_locus, roles
from evo.config.files.sheet import Form, NoTable, Row, Sheet, open_sheet
from evo.config.files.vocabulary import Vocabulary
from evo.model.space import StateSpace


def expected(words: Vocabulary) -> str:
    """What a table should look like, for messages."""
    alleles = ", ".join(words.names.alleles[0][:2])
    rows = f"rows such as `{words.example()},0.9`"
    if words.rates or (words.loci, words.space.ploidy) == (1, 2):
        return f"{rows}, or a square with {alleles}, ... on both edges"
    return f"{rows}, or a column for each locus" if words.loci > 1 else rows


def no_labels(sheet: Sheet, row: Row, words: Vocabulary) -> StudyError:
    return sheet.error(
        row[0],
        f"cannot read {shown(row[1])}, which has no label of this study; write {expected(words)}. "
        "Other names of alleles must be listed in `loci`, as in `loci: {colour: [A, a]}`",
    )


def _names_loci(cells: list[str], words: Vocabulary) -> bool:
    """Whether this is a header of all the loci's names, though they may be alleles or numbers."""
    if words.rates or not words.names.given:
        return False
    if words.loci == 1 and set(cells).issuperset(words.names.alleles[0]):
        return False  # the edge of a square
    loci: set[int] = set()
    rest = []
    for cell in filter(None, cells):
        named = named_locus([cell], words.names)
        is_value = named and named.locus in loci and roles([cell]) & OF_NUMBERS  # as in `w,w`
        if named and named.match is not Match.PART and not is_value:
            loci.add(named.locus)
        elif not is_missing(cell):
            rest.append(cell)
    if len(loci) < words.loci or not rest or hold_numbers(rest):
        return False
    # The other headings may look like alleles too, as `w` and `s` do.
    others = [cell for cell in rest if not roles([cell]) & OF_NUMBERS]
    if any(map(words.is_exact, others)):
        return False
    numbers = [cell for cell in cells if is_number(cell)]
    has_value = len(numbers) > words.loci and all(map(words.is_name, numbers))
    if others == rest and (has_value or all(map(words.is_label, rest))):
        return False
    return not (numbers and any(map(words.is_exact, rest)))


def _has_label(cells: list[str], words: Vocabulary) -> bool:
    """Whether this is a labelled row or an edge. Headings such as `w` or `s` may be alleles too."""
    labels = [cell for cell in cells if words.is_label(cell)]
    if len(cells) < 2 or not labels or _names_loci(cells, words):
        return False
    is_header = any(roles([cell]) & OF_LABELS for cell in cells if cell not in labels)
    if any(words.is_exact(x) and not (is_header and roles([x]) & OF_NUMBERS) for x in labels):
        return True
    if words.are_all_alleles(labels) or (len(cells) > 2 and set(cells[1:]) <= set(labels)):
        return True
    if any(is_number(cell) or is_missing(cell) for cell in cells):
        return not is_header or cells[0] in labels
    return cells[0] in labels and not any(roles([cell]) for cell in cells)


def _has_only_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and not is_missing(cell)]
    return len(cells) > 1 and bool(filled) and all(map(is_number, filled))


def _begins_with_labels(cells: list[str], words: Vocabulary) -> bool:
    is_edge = words.rates and words.are_all_alleles(cells[1:])
    return _has_label(cells, words) or is_edge or (words.rates and _has_only_numbers(cells))


def _begins_with_digits(cells: list[str], words: Vocabulary) -> bool:
    if not any(map(as_digits, cells)) or _names_loci(cells, words):
        return False
    return sum(map(is_number, cells)) > 1


def _has_number(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(is_number, cells))


def _open(path: Path, words: Vocabulary, warnings: list[str]) -> Sheet:
    """The table. Numbers alone make one only if nothing else does, or below the loci's names."""
    labels = Form(partial(_begins_with_labels, words=words), expected(words), False)
    digits = Form(partial(_begins_with_digits, words=words), expected(words), False)
    try:
        sheet = open_sheet(path, labels, warnings)
    except NoTable as lacking:
        with suppress(NoTable):
            return open_sheet(path, digits, [])
        try:
            sheet = open_sheet(path, Form(_has_number, "", False), [])
        except StudyError:
            raise lacking from None
        raise no_labels(sheet, next(sheet.rows()), words) from None
    titles = [cells for _, cells in sheet.titles()]
    if any(map(digits.begins, titles)) and any(_names_loci(cells, words) for cells in titles):
        return open_sheet(path, digits, [])
    return sheet


def _is_total(cells: list[str], words: Vocabulary) -> bool:
    texts = [cell for cell in cells if cell and not is_number(cell)]
    return bool(texts) and is_total(texts[0]) and not any(map(words.is_label, texts))


def open_table(path: Path, words: Vocabulary, warnings: list[str]) -> tuple[Sheet, list[Row]]:
    """The file and its rows, without a last one of totals."""
    sheet = _open(path, words, warnings)
    rows = list(sheet.rows())
    if len(rows) > 1 and _is_total(rows[-1][1], words):
        rows.pop()
    # At one locus, MAGELLAN's first line is a single cell, as a title is.
    if not words.rates and magellan.is_landscape(sheet.titles()[-1:] + rows[:1]):
        counts = sheet.titles()[-1]
        sheet.preamble.remove(counts)
        rows.insert(0, counts)
    return sheet, rows


def _resembles_data(cells: list[str], spaced_width: int) -> bool:
    words = [word for cell in cells for word in re.split(r"[\s:=;|]+|,(?!\d)", cell) if word]
    values = [is_number(word) or is_missing(word) for word in words]
    labels = list(map(StateSpace.begins_with_allele, words))
    if any(map(is_number, cells)) and spaced_width in (0, len(cells)):
        return True
    if any(label and value for label, value in zip(labels, values[1:], strict=False)):
        return True
    if 1 < len(words) < 4 and "/" in words[0] and (labels[0] or values[-1]):
        return True
    return any(map(str.isalnum, "".join(words))) and all(map(max, labels, values))


def refuse_rows_among_titles(
    sheet: Sheet, rows: list[Row], column: str | None, words: Vocabulary
) -> None:
    """Raises at a mistyped first row, which would otherwise pass for a title or a header."""
    width = len(rows[-1][1]) if sheet.delimiter == " " else 0
    headed = False
    for line, cells in sheet.titles():
        if _names_loci(cells, words):
            is_row = headed and any(map(words.shape, cells))  # `A,B,lethal` below `A,B,fitness`
            headed = True
        else:
            is_header = column in cells or cells[0].lower() in ("genotype", "haplotype", "allele")
            is_row = not is_header and _resembles_data(cells, width)
        if is_row:
            raise sheet.error(line, f"cannot read {shown(cells)}; write {expected(words)}")
