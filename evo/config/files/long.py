"""Tables with one value a row: which columns make its label, and how they join."""

from collections.abc import Iterator
from typing import NamedTuple

from evo.config.errors import listing
from evo.config.files.cells import are_counting
from evo.config.files.columns import LongTable, TableColumn
from evo.config.files.headings import Role, locus_of, only_sides, runs_backwards, sides
from evo.model.organism import Organism


class Entry(NamedTuple):
    line: int
    label: str  # a genotype or a haplotype; or, for a rate, from/to
    value: float


class Labelling(NamedTuple):
    """The columns of each locus. Labels that span every locus are one such group."""

    groups: list[list[TableColumn]]
    reverse: bool = False


def _label_columns(table: LongTable, value: TableColumn) -> list[TableColumn]:
    """Those that hold labels or are headed like one that does, with remarks last."""
    for column in table.columns:
        numbers_loci = "".join(column.headings[:1]).lower() in ("locus", "loci")
        if numbers_loci and not column.label and len(set(column.cells)) > 1:
            raise table.sheet.error(
                table.lines[0],
                f"the rows differ in {column}, but a table cannot give each locus its own rows; "
                "remove that column, or write one column for each locus",
            )
    others = [column for column in table.columns if column is not value]
    kinds = {role for column in others if column.label for role in column.roles}
    found = [c for c in others if c.label or c.roles & kinds & {Role.HAPLOTYPE, Role.LOCUS}]
    return sorted(
        found, key=lambda c: c.roles == {Role.ASIDE} and not all(map(Organism.as_label, c.cells))
    )


def _by_locus(columns: list[TableColumn]) -> list[list[TableColumn]]:
    """In the file's order, unless the headings number the loci."""
    groups: dict[str, list[TableColumn]] = {}
    locus = ""
    for column in columns:
        if column.headings or not locus or Role.LOCUS not in groups[locus][0].roles:
            locus = locus_of("".join(column.headings[:1])) or f"at {column.place}"
        groups.setdefault(locus, []).append(column)
    numbered = sorted(groups, key=lambda name: (len(name), name))
    return [groups[name] for name in (numbered if are_counting(numbered) else groups)]


def genotype_columns(
    table: LongTable, columns: list[TableColumn], organism: Organism, notes: list[str]
) -> Labelling:
    loci, ploidy = organism.genome.loci, organism.ploidy
    whole = [column for column in columns if "/" in str(column.label)]
    halves = [column for column in columns if column not in whole]
    # GenAlEx heads only the first of a locus's two columns.
    heads = {column.place for column in columns if Role.LOCUS in column.roles}
    of_loci = [c for c in columns if c.place in heads or (c.place - 1 in heads and not c.headings)]
    named = [column for column in whole if Role.GENOTYPE in column.roles and column not in of_loci]
    spelt_out = [column for column in whole if "-" in str(column.label)]
    if len(named) == 1 and (len(of_loci) < 2 or named[0] in spelt_out):
        return Labelling([named])
    if len(of_loci) > 1:
        groups = _by_locus(of_loci)
        if len(groups) != loci:
            raise table.sheet.error(
                table.lines[0],
                f"{listing(of_loci)} are {len(groups)} loci, but the genome has {loci}; set `loci`",
            )
        return Labelling(groups)
    alike = whole or halves
    per_locus = len(alike) > 1 and loci > 1 and not any("-" in str(c.label) for c in alike)
    parents = [column for column in halves if Role.HAPLOTYPE in column.roles]
    if per_locus and len(alike) == loci and (whole or loci != ploidy) and not (halves and whole):
        return Labelling(_by_locus(alike))
    if per_locus and (whole or len(parents) != ploidy):
        doubt = (
            f"{listing(alike)} could be loci or not; head them locus1, locus2, ... or mother and "
            "father, or write whole genotypes such as A1-A2/A1-A2"
        )
        if table.headed or whole or len(halves) > ploidy:
            raise table.sheet.error(table.lines[0], doubt)
        notes.append(f"each row was read as the haplotypes of a genotype, but {doubt}")
    if whole and (named or not (len(parents) == ploidy or halves[:ploidy] == columns[:ploidy])):
        return Labelling([(named or spelt_out or whole)[:1]])
    said = [column for column in halves if Role.GENOTYPE in column.roles and ploidy == 1]
    return Labelling([(said or (parents if len(parents) == ploidy else halves))[:ploidy]])


def rate_columns(table: LongTable, columns: list[TableColumn]) -> Labelling:
    said = {c: next(filter(None, map(sides, c.headings)), []) for c in columns}
    ends = [[c for c in columns if said[c] == [side]] for side in (Role.FROM, Role.TO)]
    if all(len(end) == 1 for end in ends):
        return Labelling([ends[0] + ends[1]])
    if len(said[columns[0]]) == 2 and "/" in str(columns[0].label):
        return Labelling([columns[:1]], said[columns[0]] == [Role.TO, Role.FROM])
    for line, cells in table.sheet.preamble:
        if runs_backwards(" ".join(cells)):
            raise table.sheet.error(
                line,
                "names `to` before `from`, but does not fit the columns; give each one heading",
            )
    if "/" in str(columns[0].label):
        return Labelling([columns[:1]])
    for column, against in zip(columns, (Role.TO, Role.FROM), strict=False):
        if [against] in map(only_sides, column.headings):
            raise table.sheet.error(
                table.lines[0],
                f"{column} leaves in doubt which way the rates run; "
                "head the columns `from` and `to`",
            )
    return Labelling([columns[:2]])


def entries(
    table: LongTable, wanted: Role, name: str | None, organism: Organism, notes: list[str]
) -> tuple[list[Entry], bool]:
    """Each row's label and number, and whether the labels were joined from a column a locus."""
    value = table.numbers(wanted, name, notes)
    columns = _label_columns(table, value)
    if not columns:
        raise table.sheet.error(table.lines[0], f"{value} must hold numbers, not labels")
    groups, reverse = (
        rate_columns(table, columns)
        if wanted is Role.RATES
        else genotype_columns(table, columns, organism, notes)
    )
    if unread := [c for c in columns if c.label and not any(c in group for group in groups)]:
        read = listing(column for group in groups for column in group)
        notes.append(f"the labels in {listing(unread)} are not used, only those in {read}")

    def parts(row: int, group: list[TableColumn]) -> Iterator[str]:
        for cell in (column.cells[row] for column in group):
            if (label := Organism.as_label(cell)) is None:
                raise table.sheet.error(
                    table.lines[row],
                    f"{cell!r} is not a label such as A1/A2. If the study names its alleles, spell "
                    "them as it does, and head a column of one locus with that locus's name",
                )
            yield from label.split("/")

    found = []
    for row, line in enumerate(table.lines):
        alleles = [list(parts(row, group)) for group in groups]
        if len(set(map(len, alleles))) > 1:
            raise table.sheet.error(line, "has more alleles at one locus than at another; mend it")
        haplotypes = ["-".join(haplotype) for haplotype in zip(*alleles, strict=True)]
        label = "/".join(haplotypes[::-1] if reverse else haplotypes)
        found.append(Entry(line, label, table.sheet.number(value.cells[row], line, label)))
    return found, len(groups) > 1
