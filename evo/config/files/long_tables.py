"""Tables with one value a row: which columns make its label, and how they join."""

from typing import NamedTuple

from evo.config.errors import listing
from evo.config.files import gpmap
from evo.config.files.columns import LongTable, TableColumn
from evo.config.files.headings import Role, only_sides, runs_backwards, sides
from evo.config.files.loci import by_locus, refuse_other_order
from evo.config.files.vocabulary import Entry, Vocabulary, can_read


class Labelling(NamedTuple):
    """The columns of each locus. Labels that span every locus are one such group."""

    groups: list[list[TableColumn]]
    reverse: bool = False


def _holds_several(column: TableColumn) -> bool:
    return bool(column.label and column.label.copies > 1)


def _spans_loci(column: TableColumn) -> bool:
    return bool(column.label and column.label.spans_loci)


def _may_be_remarks(column: TableColumn, words: Vocabulary) -> bool:
    if column.roles == {Role.ASIDE}:
        return not all(map(words.is_exact, column.cells))
    return words.loci == 1 and not column.roles and not any(map(words.is_exact, column.cells))


def _label_columns(table: LongTable, value: TableColumn, words: Vocabulary) -> list[TableColumn]:
    """The columns that hold labels or are headed like one that does, with remarks last."""
    for column in table.columns:
        if column.lists_loci and not column.label and len(set(column.cells)) > 1:
            raise table.error(
                f"the rows differ in {column}, but a table cannot give each locus its own rows; "
                "remove that column, or write one column for each locus",
            )
    others = [column for column in table.columns if column is not value]
    kinds = {role for column in others if column.label for role in column.roles}
    if all(any(c.locus == locus for c in others) for locus in range(words.loci)):
        kinds.discard(Role.LOCUS)
    found = [c for c in others if c.label or c.roles & kinds & {Role.HAPLOTYPE, Role.LOCUS}]
    return sorted(found, key=lambda column: _may_be_remarks(column, words))


def genotype_columns(
    table: LongTable, columns: list[TableColumn], words: Vocabulary, notes: list[str]
) -> Labelling:
    """The columns that label a row: whole genotypes, a group for each locus, or haplotypes."""
    loci, ploidy = words.loci, words.space.ploidy
    known = {column.locus for column in columns} - {None}
    if len(known) < loci and any(map(_spans_loci, columns)):
        columns = [column for column in columns if column.locus is None]
        known = set()
    whole = [column for column in columns if _holds_several(column)]
    halves = [column for column in columns if column not in whole]
    # GenAlEx heads only the first of a locus's two columns.
    heads = {c.place for c in columns if Role.LOCUS in c.roles}
    if len(known) == loci:
        heads = {c.place for c in columns if c.locus is not None}
    of_loci = [c for c in columns if c.place in heads or (c.place - 1 in heads and not c.headings)]
    named = [column for column in whole if Role.GENOTYPE in column.roles and column not in of_loci]
    spelt_out = [column for column in whole if _spans_loci(column)]
    lacks_a_name = 0 < len(known) < loci
    if len(named) == 1 and (named[0] in spelt_out or (len(of_loci) < 2 and not lacks_a_name)):
        return Labelling([named])
    if lacks_a_name:
        return Labelling(by_locus(table, of_loci if of_loci[1:] else columns, words, notes))
    is_said = any(column.roles & {Role.GENOTYPE, Role.HAPLOTYPE} for column in columns)
    if len(of_loci) > 1 or (known and not is_said and (ploidy == 1 or of_loci[0] in whole)):
        return Labelling(by_locus(table, of_loci, words, notes))
    alike = whole or halves
    per_locus = len(alike) > 1 and loci > 1 and not any(map(_spans_loci, alike))
    parents = [column for column in halves if Role.HAPLOTYPE in column.roles]
    if per_locus and len(alike) == loci and (whole or loci != ploidy) and not (halves and whole):
        return Labelling(by_locus(table, alike, words, notes))
    if per_locus and (whole or len(parents) != ploidy):
        headings = ", ".join(name for name, _ in words.names.given) or "locus1, locus2, ..."
        doubt = (
            f"{listing(alike)} could be loci or not; head them {headings} or mother and "
            f"father, or write whole genotypes such as {words.example()}"
        )
        if table.headed or whole or len(halves) > ploidy:
            raise table.error(doubt)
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
    if len(said[columns[0]]) == 2 and _holds_several(columns[0]):
        return Labelling([columns[:1]], said[columns[0]] == [Role.TO, Role.FROM])
    for line, cells in table.sheet.preamble:
        if runs_backwards(" ".join(cells)):
            raise table.sheet.error(
                line,
                "names `to` before `from`, but does not fit the columns; give each one heading",
            )
    if _holds_several(columns[0]):
        return Labelling([columns[:1]])
    for column, against in zip(columns, (Role.TO, Role.FROM), strict=False):
        if [against] in map(only_sides, column.headings):
            raise table.error(
                f"{column} leaves in doubt which way the rates run; "
                "head the columns `from` and `to`",
            )
    return Labelling([columns[:2]])


def _unexplained(table: LongTable, used: list[TableColumn]) -> list[TableColumn]:
    """The other columns whose headings say nothing known."""
    return [c for c in table.columns if c.headings and not c.roles and c not in used]


def _check_unread(
    table: LongTable,
    read: list[TableColumn],
    unread: list[TableColumn],
    words: Vocabulary,
    notes: list[str],
) -> None:
    """Refuses labels that only their place tells from those that are read, and notes the rest."""
    for column in unread:
        alike = [c for c in read if (c.label, c.roles) == (column.label, column.roles)]
        is_copy = any(column.cells == other.cells for other in alike)
        is_full = all(can_read(words.label, cell) for cell in column.cells)
        in_digits = not any(map(words.is_label, column.cells))
        is_indicator = in_digits and (column.roles or len(set(column.cells)) == 1)  # a plate, say
        if alike and is_full and not is_copy and not is_indicator:
            mend = "if they are loci, list them in `loci`; if not, head the right one `genotype`"
            raise table.error(
                f"{listing([*alike, column])} hold more labels than a row can have; "
                + ("head two of them `from` and `to`" if words.rates else mend)
            )
    if unread:
        notes.append(f"the labels in {listing(unread)} are not used, only those in {listing(read)}")


def _note_lone_alleles(
    table: LongTable, column: TableColumn, value: TableColumn, words: Vocabulary, notes: list[str]
) -> None:
    """Notes a column of single alleles: each stands for every locus, but may be meant for one."""
    if words.loci == 1 or _spans_loci(column) or not column.roles <= {Role.LOCUS}:
        return
    others = _unexplained(table, [column, value])
    if others or Role.LOCUS in column.roles:
        unused = f", and no alleles of the study were found in {listing(others)}" if others else ""
        notes.append(
            f"each allele in {column} was read as standing at all {words.loci} loci{unused}; "
            "if that is meant, head the column `genotype`"
        )


def _check_wild_type(
    table: LongTable, read: list[TableColumn], words: Vocabulary, notes: list[str]
) -> None:
    """Compares the study's wild type with that of gpmap's CSV: the row without a difference."""
    binary = table.headed_as(gpmap.BINARY)
    if binary and read == [table.headed_as(gpmap.LABELS)]:
        rows = zip(read[0].cells, binary.cells, strict=True)
        wild_type = next((label for label, code in rows if set(code) == {"0"}), "")
        gpmap.check_wild_type(wild_type, read[0].cells, words, notes)


def _label(groups: list[list[TableColumn]], row: int, words: Vocabulary) -> str:
    if len(groups) == 1:
        return "/".join(words.label(column.cells[row]) for column in groups[0])
    alleles = [
        [name for column in group for name in words.at_locus(column.cells[row], locus)]
        for locus, group in enumerate(groups)
    ]
    return words.joined(alleles)


def entries(
    table: LongTable, wanted: Role, name: str | None, words: Vocabulary, notes: list[str]
) -> list[Entry]:
    """Each row's label and number."""
    value = table.numbers(wanted, name, notes)
    columns = _label_columns(table, value, words)
    if not columns:
        raise table.error(f"{value} must hold numbers, not labels")
    if words.rates:
        groups, reverse = rate_columns(table, columns)
    else:
        groups, reverse = genotype_columns(table, columns, words, notes)
    read = [column for column in columns if any(column in group for group in groups)]
    unread = [column for column in columns if column.label and column not in read]
    if len(groups) > 1:  # a further column of 0 and 1 may be a locus that the study lacks
        others = _unexplained(table, [*read, value])
        unread += [column for column in others if set(column.cells) == {"0", "1"}]
    _check_unread(table, read, unread, words, notes)
    if len(read) == 1 and not words.rates:
        _note_lone_alleles(table, read[0], value, words, notes)
    for column in filter(_spans_loci, read):
        refuse_other_order(table, column, words)
    found = []
    for row, line in enumerate(table.lines):
        cells = tuple(column.cells[row] for column in read)
        with table.sheet.at(line):
            label = _label(groups, row, words)
        if reverse:
            label = "/".join(reversed(label.split("/")))
        number = table.sheet.number(value.cells[row], line, ",".join(cells))
        unphased = len(groups) > 1 or words.is_unphased(cells[0])
        found.append(Entry(line, cells, label, number, unphased))
    _check_wild_type(table, read, words, notes)
    return found
