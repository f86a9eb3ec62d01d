"""Respells a table's labels, from the user's names or from digits, in A1, A2, ...

The readers of tables then know one kind of label, which cannot be taken for a number.
"""

from contextlib import suppress

from evo.config.files.cells import are_counting, is_number
from evo.config.files.headings import OF_LABELS, OF_NUMBERS, Role, locus_of, roles
from evo.config.files.sheet import Row, Sheet
from evo.model.names import LabelError
from evo.model.organism import Organism, organism_of


class Vocabulary:
    """For `rates`, every label is an allele, of any locus."""

    def __init__(self, organism: Organism, rates: bool) -> None:
        self._organism, self._rates = organism, rates
        self.plain = organism_of(organism.keys | {"names": []})
        self._known: dict[tuple[str, int | None], str | None] = {}

    def _allele(self, name: str, locus: int) -> str:
        """At a locus of -1, the name must have one meaning at all the loci that have it."""
        names, found = self._organism.names, set()
        for n in range(names.genome.loci) if locus < 0 else [locus]:
            with suppress(LabelError):
                found.add(names.allele(n, name.strip()))
        if len(found) != 1:
            raise LabelError(name)
        return f"A{found.pop() + 1}"

    def respelt(self, cell: str, locus: int | None = None) -> str | None:
        """A cell of whole haplotypes, or of the alleles of one locus. None if it is neither."""
        locus = -1 if self._rates else locus
        if (cell, locus) not in self._known:
            self._known[cell, locus] = None
            with suppress(LabelError):
                self._known[cell, locus] = "/".join(
                    self.plain.haplotype_labels[self._organism.haplotype(part)]
                    if locus is None
                    else self._allele(part, locus)
                    for part in cell.removeprefix("'").replace("\N{EN DASH}", "-").split("/")
                )
        return self._known[cell, locus]

    def in_names(self, label: str) -> str:
        return "/".join(
            self._organism.haplotype_labels[self.plain.haplotype(x)] for x in label.split("/")
        )

    def _is_label(self, cell: str) -> bool:
        if Organism.as_label(cell) or is_number(cell):
            return not is_number(cell)
        return bool(self.respelt(cell) or self.respelt(cell, -1))

    def has_label(self, cells: list[str]) -> bool:
        """A heading such as `w` is none, even if an allele has that name."""
        labels = [cell for cell in cells if self._is_label(cell)]
        is_header = any(roles([cell]) & OF_LABELS for cell in cells if cell not in labels)
        return len(cells) > 1 and any(not (is_header and roles([x]) & OF_NUMBERS) for x in labels)

    def has_digits(self, cells: list[str]) -> bool:
        return any(map(str.isdigit, cells)) and sum(map(is_number, cells)) > 1

    def _locus(self, heading: str) -> int | None:
        """That of a column which is headed by one."""
        names, number = [str(name) for name, _ in self._organism.names.given], locus_of(heading)
        for spelt in (str, str.lower):
            if spelt(heading) in map(spelt, names):
                return [*map(spelt, names)].index(spelt(heading))
        if Role.LOCUS not in roles([heading]):
            return None
        known = number and number.isdigit() and 1 <= int(number) <= self._organism.genome.loci
        return int(number or 0) - 1 if known and len(set(self._organism.names.alleles)) > 1 else -1

    def _digit_columns(
        self, columns: list[list[str]], header: list[str], loci: list[int | None]
    ) -> list[int]:
        """Those under a heading that says so; or, if there are no other labels, those that fit."""
        digits = [n for n, cells in enumerate(columns) if any(cell.isdigit() for cell in cells)]
        fitting = [n for n in digits if all(self.respelt(cell, loci[n]) for cell in columns[n])]
        said = [n for n in digits if roles([header[n]]) & OF_LABELS or loci[n] is not None]
        if any(self._is_label(cell) for cells in columns for cell in cells):
            return [n for n in said if n in fitting and not are_counting(columns[n])]
        if self._rates:  # a bare matrix may stand under a remark such as `from \\ to`
            sides = {Role.FROM, Role.TO} <= roles([header[n] for n in said])
            return (
                said
                if sides
                and len(said) == 2 < len(columns)
                and all(header)
                and all(roles([x]) for x in header)
                else []
            )
        if said:
            return said
        fitting = [n for n in fitting if n < len(columns) - 1 and not roles([header[n]])]
        return fitting[len(fitting) > 1 and fitting[0] == 0 and are_counting(columns[0]) :]

    def _edges(self, rows: list[Row]) -> set[tuple[int, int]]:
        """The cells on the edges of a square, if they are all digits."""
        top, side = rows[0][1], [cells[0] for _, cells in rows[1:]]
        same = top[-len(side) :] == side and not (len(top) > len(side) and is_number(top[0]))
        if self._rates or len(side) < 2 or not same or not all(map(self.respelt, side)):
            return set()
        return {(0, n) for n in range(len(top) - len(side), len(top))} | {
            (n + 1, 0) for n in range(len(side))
        }

    def respell(self, sheet: Sheet, rows: list[Row]) -> list[Row]:
        """The rows in A1, A2, ... The headings of named loci become locus1, locus2, ..."""
        width, (_, header) = max(len(cells) for _, cells in rows), (sheet.preamble or [(0, [])])[-1]
        own = [""] * (len(header) == width - 1 and sheet.has_row_names(rows[0][1][0]))
        headings = (own + header + [""] * width)[:width]
        loci = [self._locus(heading) for heading in headings]
        body = [cells for _, cells in rows if cells != header]
        columns = [["".join(cells[n : n + 1]) for cells in body] for n in range(width)]
        edges = self._edges(rows)
        digits = [] if edges else self._digit_columns(columns, headings, loci)

        def respelt(row: int, n: int, cell: str) -> str:
            plain = not self._organism.names.given and Organism.as_label(cell)
            if plain or (is_number(cell) and n not in digits and (row, n) not in edges):
                return cell
            if (label := self.respelt(cell, loci[n])) is None and is_number(cell):
                raise sheet.error(
                    rows[row][0],
                    f"{cell!r} is not a label such as {self._example(loci[n])}; if a spreadsheet "
                    "has dropped its leading zeros, format that column as text",
                )
            return label or cell

        found = [
            (
                line,
                cells
                if cells == header
                else [respelt(row, n, cell) for n, cell in enumerate(cells)],
            )
            for row, (line, cells) in enumerate(rows)
        ]
        for n, locus in enumerate(loci):
            if locus is not None and locus >= 0 and Role.LOCUS not in roles([headings[n]]):
                header[n - len(own)] = f"locus{locus + 1}"
        return found

    def _example(self, locus: int | None) -> str:
        names = self._organism.names
        if locus is not None or self._rates:
            return names.alleles[max(locus or 0, 0)][1] if names.given else "0 or 1"
        return names.haplotypes[1] if names.given else "1".zfill(names.genome.loci)
