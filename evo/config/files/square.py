"""Square tables: with labels on their edges or, for mutation rates, without."""

from collections.abc import Iterator

from evo.config.files.cells import are_counting, is_number
from evo.config.files.headings import Role, only_sides, sides
from evo.config.files.long import Entry
from evo.config.files.sheet import Row, Sheet
from evo.model.organism import Organism

_BLANK = ("", "-")


def labelled(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if Organism.as_label(cell)]


def is_square(rows: list[Row]) -> bool:
    """Whether the first row is an edge: it has no number, and labels above numbers."""
    top = rows[0][1]
    below = {column for _, cells in rows[1:9] for column in labelled(cells)}
    plain = not any(is_number(cell) or "/" in (Organism.as_label(cell) or "") for cell in top)
    return plain and len(rows) > 1 and not below.issuperset(labelled(top))


def _is_reversed(sheet: Sheet, rows: list[Row], header: list[str], edge: int) -> bool:
    """Whether rows are `to`. The row labels are in column `edge`, under the corner."""
    corner = "".join(header[edge : edge + 1])
    if only_sides(corner) == [Role.TO, Role.FROM]:
        return True
    doubts = [(rows[0][0], corner)] if sides(corner)[:1] == [Role.TO] else []
    for line, cells in sheet.preamble:
        doubts += [(line, cell) for cell in cells[edge + 1 :] if only_sides(cell) == [Role.FROM]]
        doubts += [(line, cell) for cell in cells if only_sides(cell) == [Role.TO, Role.FROM]]
    for line, cells in rows[1:]:
        doubts += [(line, cell) for cell in cells[:edge] if only_sides(cell) == [Role.TO]]
    for line, heading in doubts:
        raise sheet.error(
            line,
            f"{heading!r} leaves in doubt which way the rates run; remove it, and write "
            "`from \\ to` in the corner if rows mutate into columns, or else `to \\ from`",
        )
    return False


def _with_edges(sheet: Sheet, rows: list[Row], directed: bool) -> Iterator[Entry]:
    (top, header), body = rows[0], rows[1:]
    edge = next(labelled(cells)[0] for _, cells in body if labelled(cells))
    if edge in labelled(header) or (sheet.delimiter == " " and len(header) < len(body[0][1])):
        header = ["", *header]  # R writes no corner cell
    sheet.refuse_ragged(body, len(header))
    reverse = directed and _is_reversed(sheet, rows, header, edge)
    across = {column: Organism.as_label(header[column]) for column in labelled(header)}
    indexed = edge > 0 and are_counting([cells[0] for _, cells in body])
    for line, cells in body:
        name = "".join(cells[edge : edge + 1])
        if (row := Organism.as_label(name)) is None:
            raise sheet.error(line, f"the row must begin with a label such as A1, not {name!r}")
        for column, cell in list(enumerate(cells))[indexed and 0 not in across :]:
            if cell in _BLANK or not (column in across or is_number(cell)):
                continue
            if column not in across:
                raise sheet.error(line, f"{cell!r} has no label above it on line {top}; add one")
            label = f"{across[column]}/{row}" if reverse else f"{row}/{across[column]}"
            yield Entry(line, label, sheet.number(cell, line, label))


def _without_numbered_edges(sheet: Sheet, rows: list[Row]) -> list[Row]:
    """pandas numbers both edges, and R the rows."""
    top, body = rows[0][1], rows[1:]
    has_diagonal = any("".join(cells[n : n + 1]) for n, (_, cells) in enumerate(rows))
    if not top[0] and has_diagonal and top[1:] == [cells[0] for _, cells in body]:
        rows = body if are_counting(top[1:]) else rows
    elif len(top) == len(body) and are_counting(top):
        rows = body
    numbered = all(len(cells) == len(rows) + 1 and cells[-1] for _, cells in rows[:-1])
    if numbered and len(rows) > 1 and are_counting([cells[0] for _, cells in rows]):
        return [(line, cells[1:]) for line, cells in rows]
    return rows


def _bare(sheet: Sheet, rows: list[Row], names: list[str]) -> Iterator[Entry]:
    """The alleles are in their own order, unless `names` heads the columns."""
    rows = _without_numbered_edges(sheet, rows)
    names = names or [f"A{n + 1}" for n in range(len(rows))]
    sheet.refuse_ragged(rows, len(rows[0][1]))
    for n, (line, cells) in enumerate(rows):
        last = n == len(rows) - 1
        if any(cells[len(rows) :]) or len(cells) < len(rows) - last or len(names) != len(rows):
            raise sheet.error(line, "a table without labels on its rows must be square; add them")
        for m, cell in enumerate(cells):
            if cell not in _BLANK:
                yield Entry(
                    line, f"{names[n]}/{names[m]}", sheet.number(cell, line, f"column {m + 1}")
                )


def entries(sheet: Sheet, rows: list[Row], directed: bool) -> list[Entry]:
    """Each filled cell, labelled row/column. Rates are `directed`: their label is from/to."""
    top = rows[0][1]
    if any(labelled(cells) for _, cells in rows[1:]):
        return list(_with_edges(sheet, rows, directed))
    if labelled(top):
        rows = rows[1:]
    else:  # NumPy writes its header as a comment
        top = [
            cell
            for _, cells in sheet.preamble[-1:]
            if all(map(Organism.as_label, cells))
            for cell in cells
        ]
    if directed:
        _is_reversed(sheet, rows, [], 0)
    return list(_bare(sheet, rows, [label for label in map(Organism.as_label, top) if label]))
