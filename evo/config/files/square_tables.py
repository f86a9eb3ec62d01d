"""Square tables: with labels on their edges or, for mutation rates, without."""

from collections.abc import Iterator

from evo.config.files.cells import are_counting, cell_at, hold_numbers, is_number, is_total
from evo.config.files.headings import Role, only_sides, roles, sides
from evo.config.files.sheet import Row, Sheet
from evo.config.files.vocabulary import Entry, Vocabulary, can_read

_BLANK = ("", "-")


def _labelled(cells: list[str], words: Vocabulary) -> list[int]:
    return [column for column, cell in enumerate(cells) if words.is_label(cell)]


def _has_digit_edges(rows: list[Row], words: Vocabulary) -> bool:
    """Whether both edges are the same labels, and some of those are numbers."""
    top, side = rows[0][1], [cells[0] for _, cells in rows[1:] if cells]
    if len(side) < 2 or top[-len(side) :] != side or not any(map(is_number, side)):
        return False
    if len(top) > len(side) and is_number(top[0]):
        return False
    if words.rates:  # other numbers on the edges only count the rows, or are rates
        return words.are_all_alleles(side)
    return all(can_read(words.label, cell) for cell in side)


def is_square(rows: list[Row], words: Vocabulary) -> bool:
    """Whether the first row is an edge: it has no number, and labels above numbers."""
    if _has_digit_edges(rows, words):
        return True
    top = rows[0][1]
    below = {column for _, cells in rows[1:9] for column in _labelled(cells, words)}
    shapes = filter(None, map(words.shape, top))
    plain = not any(map(is_number, top)) and all(shape.copies == 1 for shape in shapes)
    return plain and len(rows) > 1 and not below.issuperset(_labelled(top, words))


def is_headed_from_and_to(sheet: Sheet, rows: list[Row]) -> bool:
    """Whether rows of numbers are from, to and rate. A square may stand under `from \\ to` too."""
    for _, header in sheet.preamble:
        said = [roles([cell]) for cell in header if cell]
        ends = [role for found in said for role in found & {Role.FROM, Role.TO}]
        if all(said) and len(set(ends)) == len(ends) == 2 < len(said) <= len(rows[0][1]):
            return True
    return False


def _is_reversed(sheet: Sheet, rows: list[Row], header: list[str], edge: int) -> bool:
    """Whether rows are `to`. The row labels are in column `edge`, under the corner."""
    corner = cell_at(header, edge)
    if only_sides(corner) == [Role.TO, Role.FROM]:
        return True
    doubts = [(rows[0][0], corner)] if sides(corner)[:1] == [Role.TO] else []
    for line, cells in sheet.preamble:
        doubts += [(line, cell) for cell in cells[edge + 1 :] if only_sides(cell) == [Role.FROM]]
        doubts += [(line, cell) for cell in cells if only_sides(cell) == [Role.TO, Role.FROM]]
    for line, cells in rows[1:]:
        doubts += [(line, cell) for cell in cells[:edge] if only_sides(cell) == [Role.TO]]
    if doubts:
        line, heading = doubts[0]
        raise sheet.error(
            line,
            f"{heading!r} leaves in doubt which way the rates run; remove it, and write "
            "`from \\ to` in the corner if rows mutate into columns, or else `to \\ from`",
        )
    return False


def _entry(sheet: Sheet, line: int, ends: tuple[str, ...], cell: str, words: Vocabulary) -> Entry:
    written = "/".join(ends)
    with sheet.at(line):
        label = "/".join(map(words.label, ends))
    return Entry(line, (written,), label, sheet.number(cell, line, written))


def _with_edges(sheet: Sheet, rows: list[Row], words: Vocabulary) -> Iterator[Entry]:
    (top, header), *body = rows
    in_digits = _has_digit_edges(rows, words)
    if in_digits:
        edge = 0
        across = list(range(len(header) - len(body), len(header)))
    else:
        edge = next(filter(None, (_labelled(cells, words) for _, cells in body)))[0]
        across = _labelled(header, words)
    has_corner = all(len(cells) <= len(header) for _, cells in body)
    if edge in across and has_corner and header[edge] in words.names.loci:
        across.remove(edge)  # the corner is the locus's name, which an allele has too
    if edge in across or (sheet.delimiter == " " and len(header) < len(body[0][1])):
        header = ["", *header]  # R writes no corner cell
        across = [column + 1 for column in across]
    sheet.refuse_ragged(body, len(header))
    reverse = words.rates and _is_reversed(sheet, rows, header, edge)
    above = {column: header[column] for column in across}
    unread = {edge, *(n for n, cell in enumerate(header) if is_total(cell) and n not in above)}
    if edge > 0 and 0 not in above and are_counting([cells[0] for _, cells in body]):
        unread.add(0)
    for line, cells in body:
        name = cell_at(cells, edge)
        if line == body[0][0] and not name and not hold_numbers(cells):
            continue  # a row of units
        if not (in_digits or words.is_label(name)):
            example = words.names.alleles[0][0] if words.rates else words.names.haplotypes[0]
            raise sheet.error(
                line, f"the row must begin with a label such as {example}, not {name!r}"
            )
        for column, cell in enumerate(cells):
            if cell in _BLANK or column in unread or not (column in above or is_number(cell)):
                continue
            if column not in above:
                heading = cell_at(header, column)
                found = f", only {heading!r}; mend it" if heading else "; add one"
                raise sheet.error(line, f"{cell!r} has no label above it on line {top}{found}")
            ends = (above[column], name) if reverse else (name, above[column])
            yield _entry(sheet, line, ends, cell, words)


def _without_numbered_edges(rows: list[Row]) -> list[Row]:
    """The rows without the numbers that pandas puts on both edges, and R on the rows."""
    top, body = rows[0][1], rows[1:]
    has_diagonal = any(cell_at(cells, n) for n, (_, cells) in enumerate(rows))
    if not top[0] and has_diagonal and top[1:] == [cells[0] for _, cells in body]:
        rows = body if are_counting(top[1:]) else rows
    elif len(top) == len(body) and are_counting(top):
        rows = body
    numbered = all(len(cells) == len(rows) + 1 and cells[-1] for _, cells in rows[:-1])
    if numbered and len(rows) > 1 and are_counting([cells[0] for _, cells in rows]):
        return [(line, cells[1:]) for line, cells in rows]
    return rows


def _without_edges(
    sheet: Sheet, rows: list[Row], heads: list[str], words: Vocabulary
) -> Iterator[Entry]:
    """The cells of a square without row labels: in the order of `heads`, or of the alleles."""
    rows = _without_numbered_edges(rows)
    sheet.refuse_ragged(rows, len(rows[0][1]))
    size = len(heads) or len(rows)
    for n, (line, cells) in enumerate(rows):
        fewest = size - 1 if n == size - 1 else size  # the last cell of the diagonal may be blank
        if any(cells[size:]) or len(cells) < fewest or size != len(rows):
            mend = "" if words.rates else ", or head each locus's column with that locus's name"
            raise sheet.error(
                line, f"a table without labels on its rows must be square; add them{mend}"
            )
    with sheet.at(rows[0][0]):
        labels = list(map(words.label, heads)) or words.names.alleles[0]
    if size > len(labels):
        raise sheet.error(
            rows[0][0], f"has {size} rows, but a locus has {len(labels)} alleles; make them agree"
        )
    written = heads or labels
    for n, (line, cells) in enumerate(rows):
        for m, cell in enumerate(cells):
            if cell not in _BLANK:
                value = sheet.number(cell, line, f"column {m + 1}")
                label = f"{labels[n]}/{labels[m]}"
                yield Entry(line, (f"{written[n]}/{written[m]}",), label, value)


def entries(sheet: Sheet, rows: list[Row], words: Vocabulary) -> list[Entry]:
    """Each filled cell, labelled row/column. The label of a rate is from/to."""
    top = rows[0][1]
    if _has_digit_edges(rows, words) or any(_labelled(cells, words) for _, cells in rows[1:]):
        return list(_with_edges(sheet, rows, words))
    names = list(filter(words.is_label, top))
    if names:
        rows = rows[1:]
    elif sheet.preamble and all(map(words.is_label, sheet.preamble[-1][1])):
        names = sheet.preamble[-1][1]  # NumPy writes its header as a comment
    if words.rates:
        _is_reversed(sheet, rows, [], 0)
    return list(_without_edges(sheet, rows, names, words))
