"""The columns of a long table, under their headings, and which of them holds its numbers."""

from dataclasses import dataclass

from evo.config.errors import StudyError, listing, not_among, shown
from evo.config.files import gpmap
from evo.config.files.cells import (
    are_counting,
    as_digits,
    cell_at,
    hold_numbers,
    is_missing,
    is_number,
)
from evo.config.files.headings import (
    OF_LABELS,
    OF_NUMBERS,
    Role,
    mentions,
    named_locus,
    roles,
    says,
)
from evo.config.files.sheet import Row, Sheet
from evo.config.files.vocabulary import Shape, Vocabulary


@dataclass(eq=False)
class TableColumn:
    place: int
    headings: list[str]  # from the top down
    cells: list[str]
    roles: set[Role]
    label: Shape | None  # the fullest that it holds, if it is a column of labels
    locus: int | None = None  # the one that it is named after

    @property
    def lists_loci(self) -> bool:
        """Whether it says which locus each row is about."""
        return cell_at(self.headings, 0).lower() in ("locus", "loci")

    def __repr__(self) -> str:
        return shown(self.headings[0]) if self.headings else f"column {self.place + 1}"


def _fullest_label(cells: list[str], words: Vocabulary) -> Shape | None:
    """The fullest shape in a column of labels, or None for any other. One bad cell is allowed."""
    texts = [cell for cell in cells if not is_number(cell)]
    shapes = [shape for shape in map(words.shape, texts) if shape]
    numbers = sum(is_number(cell) and not words.is_name(cell) for cell in cells) if shapes else 0
    return max(shapes) if shapes and len(shapes) >= numbers else None


def _labelled(body: list[list[str]], shapes: list[Shape | None]) -> list[int]:
    """The places of the columns of labels or, where there are none, of those that may be."""
    if any(shapes):
        return [n for n, shape in enumerate(shapes) if shape]
    digits = [n for n, cells in enumerate(body) if all(map(as_digits, cells))]
    return digits or [n for n, cells in enumerate(body) if any(map(as_digits, cells))]


def _heads_labels(heading: str, words: Vocabulary) -> bool:
    return bool(roles([heading]) & OF_LABELS or named_locus([heading], words.names))


def _lacks_a_corner(
    sheet: Sheet, header: list[str], body: list[list[str]], labelled: list[int], words: Vocabulary
) -> bool:
    """Whether the first column is R's row names, so that every heading belongs one further on."""
    if len(header) != len(body) - 1 or not all(body[-1]):
        return False
    as_r_writes = sheet.has_row_names(body[0][0])
    if 0 not in labelled or (len(labelled) > 1 and are_counting(body[0])):
        return as_r_writes or _heads_labels(header[0], words)
    if _heads_labels(header[0], words):
        has_spare_labels = as_r_writes and len(header) - 1 in labelled
        is_locus = named_locus(header[:1], words.names) is not None
        return body[0] == body[1] or (is_locus and has_spare_labels)
    return as_r_writes or sheet.delimiter == " " or bool(roles(header[:1]))


def _is_units(cells: list[str], labelled: list[int]) -> bool:
    """Whether a line above the data heads no labels, and says nothing of its numbers."""
    return not roles(cells) and not any(cell_at(cells, n) for n in labelled)


def _header(
    sheet: Sheet, body: list[list[str]], labelled: list[int], words: Vocabulary
) -> list[list[str]]:
    """The last line above the data, and each line that heads a column of labels as one."""
    found: list[list[str]] = []
    for line, cells in reversed(sheet.preamble):
        cells = ["", *cells] if _lacks_a_corner(sheet, cells, body, labelled, words) else [*cells]
        fits = len(cells) == len(body) or (line not in sheet.remarks and sheet.delimiter != " ")
        heads_labels = any(_heads_labels(cells[n], words) for n in labelled if n < len(cells))
        if found and _is_units(found[0], labelled):
            heads_labels = heads_labels or any(roles([cell]) & OF_NUMBERS for cell in cells[1:])
        is_title = not any(cells[1:]) or (cells[0].endswith(":") and not heads_labels)
        if fits and not is_title and (heads_labels or not (found or line in sheet.remarks)):
            # A heading that is merged across several columns stands only in the first.
            for n in range(1, min(len(cells), len(found[0])) if found else 0):
                cells[n] = cells[n] or (cells[n - 1] if found[0][n] and found[0][n - 1] else "")
            found.insert(0, cells)
    # NumPy's header is a comment, but not every comment is a header.
    hashed = [cells for _, cells in sheet.preamble[-1:] if len(cells) == len(body) and all(cells)]
    texts = [n for n in labelled if not is_number(body[n][0])]
    return found or [row for row in hashed if not roles([row[n] for n in texts]) & OF_NUMBERS]


class LongTable:
    def __init__(self, sheet: Sheet, rows: list[Row], words: Vocabulary) -> None:
        above = [[cell.lower() for cell in cells] for _, cells in sheet.preamble]
        # Joined files repeat their header.
        rows = [row for row in rows if [cell.lower() for cell in row[1]] not in above]
        sheet.refuse_ragged(rows, len(rows[0][1]))
        self.sheet = sheet
        self.lines = [line for line, _ in rows]
        width = max(len(cells) for _, cells in rows)
        body = [[cell_at(cells, n) for _, cells in rows] for n in range(width)]
        shapes = [_fullest_label(cells, words) for cells in body]
        header = _header(sheet, body, _labelled(body, shapes), words)
        for _ in range(width, max(map(len, header), default=0)):
            body.append([""] * len(rows))
            shapes.append(None)
        self.headed = bool(header)
        self.columns = []
        for n, cells in enumerate(body):
            headings = [row[n] for row in header if cell_at(row, n)]
            self.columns.append(TableColumn(n, headings, cells, roles(headings), shapes[n]))

    def error(self, message: str) -> StudyError:
        """A fault of the whole table, at its first row."""
        return self.sheet.error(self.lines[0], message)

    def headed_as(self, heading: str) -> TableColumn | None:
        """The first column with this heading, in any case."""
        return next((c for c in self.columns if heading in map(str.lower, c.headings)), None)

    def _named(self, name: str) -> list[TableColumn]:
        for spelt in (str, lambda text: " ".join(text.lower().split())):
            if found := [c for c in self.columns if spelt(name) in map(spelt, c.headings)]:
                return found
        headings = [column.headings[0] for column in self.columns if column.headings]
        lacking = f"has no header, so no column is called {shown(name)}; add one"
        raise self.error(not_among("column", name, headings) if headings else lacking)

    def _candidates(
        self, others: list[TableColumn], wanted: Role, notes: list[str]
    ) -> list[TableColumn]:
        """The columns, among these without labels, that could hold the wanted numbers."""
        numeric = [column for column in others if hold_numbers(column.cells)]
        void = [c for c in others if all(is_missing(cell) or not cell for cell in c.cells)]
        if headed := [column for column in others if says(column.roles, wanted)]:
            return [column for column in headed if column in numeric + void] or headed[:1]
        of_gpmap = self.headed_as(gpmap.LABELS) and self.headed_as(gpmap.VALUES)
        if wanted is Role.VIABILITIES and of_gpmap and of_gpmap in numeric + void:
            return [of_gpmap]
        first = self.columns[0]
        if first in numeric and not first.headings:
            if self.headed and all(cell.isdigit() for cell in first.cells):
                numeric, others = numeric[1:], others[1:]  # the index that pandas and R write
            elif len(numeric) > 1 and len(first.cells) > 1 and are_counting(first.cells):
                numeric = numeric[1:]
                notes.append("its first column was taken for row numbers; a header would say so")
        # Where no column has a number, the first that could is refused at its first cell.
        possible = [column for column in numeric or others if says(column.roles, wanted) is None]
        if len(numeric) == 1 and any(mentions(text, wanted) for text in numeric[0].headings):
            possible = numeric  # as `error rate` is
        if numeric and possible:
            for column in void:
                is_blank = not any(column.cells + column.headings)
                if column not in numeric and not is_blank and says(column.roles, wanted) is None:
                    notes.append(f"{column} has no values, so {possible[0]} was read")
        if possible:
            return possible if numeric else possible[:1]
        raise self.error(
            f"no column holds {wanted.name.lower()}"
            + (f", by the heading of {listing(numeric)}" if numeric else "")
            + "; head the right one `value`, or name it with `column: NAME` beside `file`",
        )

    def numbers(self, wanted: Role, name: str | None, notes: list[str]) -> TableColumn:
        """The column that `name` or else the header names, or else the only one that could be."""
        others = [c for c in self.columns if not c.label]
        found = self._named(name) if name else self._candidates(others, wanted, notes)
        # A decimal comma splits a number in two, and the second half has no heading.
        only = [c for c in others if hold_numbers(c.cells)] == found[:1] or not self.headed
        last = max(
            c.place for c in self.columns if c.headings or c.label or (only and c is found[0])
        )
        for column in self.columns[last + 1 :]:
            for line, cell in zip(self.lines, column.cells, strict=True):
                if is_number(cell) and (line != self.lines[0] or self.headed):
                    raise self.sheet.error(
                        line, "has a number too many; write a point for a decimal comma"
                    )
                if is_number(cell):
                    break
        if len(found) > 1:
            mend = "choose one with `column: NAME` beside `file`"
            if not all(column.headings for column in found):
                mend = "head the right one `value`. If a comma is a decimal one, write a point"
            raise self.error(
                f"has more than one number that could be meant, in {listing(found)}; {mend}"
            )
        self.sheet.numeric = [found[0].place]
        return found[0]
