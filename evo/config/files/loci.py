"""Which columns of a long table hold which locus: by its name, its number or its place."""

import re

from evo.config.errors import listing
from evo.config.files import gpmap
from evo.config.files.cells import are_counting, as_digits, hold_numbers, is_number
from evo.config.files.columns import LongTable, TableColumn
from evo.config.files.headings import (
    OF_LABELS,
    OF_NUMBERS,
    Match,
    Role,
    locus_of,
    named_locus,
    roles,
)
from evo.config.files.vocabulary import Shape, Vocabulary, can_read


def _holds_names(column: TableColumn, locus: int, words: Vocabulary) -> bool:
    """Whether it holds the locus's alleles by name. One bad cell changes nothing."""
    names = [cell for cell in column.cells if words.is_name(cell) or not is_number(cell)]
    readable = sum(can_read(words.at_locus, cell, locus) for cell in names)
    if column.roles & OF_NUMBERS and not column.label:  # a viability of 1 is not the allele 1
        return readable == len(column.cells)
    return readable > 0 and readable >= len(column.cells) - len(names)


def _is_whole(column: TableColumn, words: Vocabulary) -> bool:
    """Whether it labels every row at every locus."""
    if not column.label or (words.loci > 1 and not column.label.spans_loci):
        return False
    return all(can_read(words.label, cell) for cell in column.cells)


def _columns_of(
    locus: int, headed: dict[TableColumn, Match], is_labelled: bool, words: Vocabulary
) -> list[TableColumn]:
    """The columns under a locus's name that hold its alleles. It may be called `w` or `se`."""
    by_name = [column for column in headed if _holds_names(column, locus, words)]
    if is_labelled:  # beside whole genotypes, numbers are data about a locus
        return [column for column in by_name if column.label]
    found = []
    for column, match in headed.items():
        if by_name and column not in by_name and hold_numbers(column.cells):
            continue
        is_sure = column in by_name or (match is not Match.PART and not column.roles)
        if is_sure or all(can_read(words.at_locus, cell, locus) for cell in column.cells):
            found.append(column)
    return found


def _mark_named_loci(table: LongTable, words: Vocabulary) -> None:
    """Gives each locus a column for each copy, or else those that name it most closely."""
    headed: dict[int, dict[TableColumn, Match]] = {}
    is_labelled = False
    for column in table.columns:
        if named := named_locus(column.headings, words.names):
            headed.setdefault(named.locus, {})[column] = named.match
        elif _is_whole(column, words):
            is_labelled = True
    for locus, matches in headed.items():
        columns = _columns_of(locus, matches, is_labelled, words)
        closest = min((matches[column] for column in columns), default=None)
        for column in columns:
            if len(columns) == words.space.ploidy or matches[column] is closest:
                column.locus = locus
                column.roles = {Role.LOCUS}
                column.label = Shape(column.label.copies if column.label else 1, False)


def _fits(column: TableColumn, words: Vocabulary) -> bool:
    if column.roles <= {Role.LOCUS}:
        return all(map(words.shape, column.cells))
    return all(can_read(words.label, cell) for cell in column.cells)


def _is_index(table: LongTable, column: TableColumn) -> bool:
    """Whether it numbers the rows, as pandas and R do."""
    if column.place or column.headings:
        return False
    return (table.headed or len(column.cells) > 2) and are_counting(column.cells)


def _one_digit_columns(table: LongTable, digits: list[TableColumn], loci: int) -> list[TableColumn]:
    """The columns that look like the 0 and 1 of a locus. One must be left for the values."""
    found = []
    for column in digits:
        numbers = [as_digits(cell) or "" for cell in column.cells if is_number(cell)]
        is_other = column.roles & {*OF_NUMBERS, Role.ASIDE, Role.GENOTYPE, Role.HAPLOTYPE}
        if all(len(number) == 1 for number in numbers) and not is_other:
            found.append(column)
    others = [c for c in table.columns if c not in found and hold_numbers(c.cells)]
    has_values = any(not _is_index(table, c) and c.roles != {Role.ASIDE} for c in others)
    found = [column for column in found if not _is_index(table, column)]
    return found if has_values or len(found) == loci else found[:-1]


def _guessed_labels(
    table: LongTable, digits: list[TableColumn], said: list[TableColumn], words: Vocabulary
) -> list[TableColumn]:
    """The columns of labels in a table that has only numbers, whatever its headings have `said`."""
    fitting = [c for c in digits if not c.roles and c is not table.columns[-1]]
    fitting = [c for c in fitting if all(can_read(words.label, cell) for cell in c.cells)]
    of_loci = _one_digit_columns(table, digits, words.loci) if words.loci > 1 else []
    if len(of_loci) > 1 and len(said) < words.loci and {*said, *fitting} <= set(of_loci):
        for column in of_loci:
            column.roles = {Role.LOCUS}
        return of_loci
    if said or (words.names.given and any(Role.GENOTYPE in c.roles for c in table.columns)):
        return said
    if table.headed_as(gpmap.LABELS) and (binary := table.headed_as(gpmap.BINARY)):
        return [binary]
    if len(fitting) > 1 and fitting[0].place == 0 and are_counting(fitting[0].cells):
        is_spare = len(fitting) > words.space.ploidy
        return fitting[1:] if is_spare or _is_index(table, fitting[0]) else fitting
    return fitting


def _digit_columns(table: LongTable, words: Vocabulary) -> list[TableColumn]:
    """The columns of digits that are labels: by their heading or, lacking others, as they fit."""
    digits = [c for c in table.columns if not c.label and any(map(as_digits, c.cells))]
    said = [column for column in digits if column.roles & OF_LABELS]
    if words.space.ploidy > 1:  # GenAlEx heads only the first of a locus's two columns
        heads = {column.place for column in table.columns if Role.LOCUS in column.roles}
        unheaded = [c for c in digits if not c.headings and c is not table.columns[-1]]
        said += [column for column in unheaded if column.place - 1 in heads]
    labelled = [column for column in table.columns if column.label]
    if not labelled:
        return said if words.rates else _guessed_labels(table, digits, said, words)
    said = [column for column in said if _fits(column, words) and not column.lists_loci]
    if words.names.given and words.counts_from_zero:  # beside names, only a locus is in digits
        has_loci = any(Role.LOCUS in column.roles for column in labelled)
        return [column for column in said if has_loci and column.roles <= {Role.LOCUS}]
    return [column for column in said if not are_counting(column.cells)]


def mark_labels(table: LongTable, words: Vocabulary) -> None:
    """Marks the columns that only a heading or a lack of others shows to be labels."""
    if not words.rates:
        _mark_named_loci(table, words)
    sexes = [column for column in map(table.headed_as, ("female", "male")) if column]
    if len(sexes) == 1 and not sexes[0].label:  # it marks a sex with 0 or 1, and is no parent
        sexes[0].roles = {Role.ASIDE}
    for column in _digit_columns(table, words):
        column.label = max(filter(None, map(words.shape, column.cells)), default=Shape(1, False))


def _grouped(columns: list[TableColumn]) -> dict[int | str, list[TableColumn]]:
    """The columns under their locus, if that is known, or else under what their heading numbers."""
    groups: dict[int | str, list[TableColumn]] = {}
    key: int | str | None = None
    for column in columns:
        if column.locus is not None:
            key = column.locus
        elif column.headings or key is None or not groups[key][0].headings:
            key = locus_of("".join(column.headings[:1])) or f"at {column.place}"
        groups.setdefault(key, []).append(column)
    return groups


def _refuse_other_names(table: LongTable, columns: list[TableColumn], words: Vocabulary) -> None:
    """Raises at a heading that is no locus's name: a column's place must not overrule it."""
    if strange := [c for c in columns if c.headings and Role.LOCUS not in roles(c.headings)]:
        raise table.error(f"no locus is called {listing(strange)}; {_advice(words)}")
    if all(column.headings for column in columns):
        return
    for line, cells in table.sheet.preamble:
        if any(named_locus([cell], words.names) for cell in cells):
            raise table.sheet.error(
                line,
                f"names a locus, but does not fit the columns; {_advice(words)}, "
                "and put a heading with spaces in quotes",
            )


def _advice(words: Vocabulary) -> str:
    return f"give each locus a column, headed with that locus's name: {listing(words.names.loci)}"


def by_locus(
    table: LongTable, columns: list[TableColumn], words: Vocabulary, notes: list[str]
) -> list[list[TableColumn]]:
    """The columns of each locus: by name, or else by number, or else in the file's order."""
    groups, names = _grouped(columns), words.names
    free = [locus for locus in range(words.loci) if locus not in groups]
    unnamed = [key for key in groups if isinstance(key, str)]
    firsts = [groups[key][0] for key in unnamed]
    lacking = listing(names.loci[locus] for locus in free) if free else ""
    if names.given:
        _refuse_other_names(table, firsts, words)
    if free and not unnamed:
        raise table.error(f"has no column for {lacking}; {_advice(words)}")
    if len(unnamed) != len(free):
        raise table.error(
            f"{listing(columns)} are {len(groups)} loci, but the genome has {words.loci}; "
            "set `loci`, or head those that are loci locus1, locus2, ..."
        )
    numbered = sorted(unnamed, key=lambda key: (len(key), key))
    numbers_all = len(free) == words.loci and are_counting(numbered)
    letters = [locus_of(heading) or heading for c in firsts for heading in c.headings[:1]]
    are_shuffled = all(len(letter) == 1 for letter in letters) and letters != sorted(letters)
    if numbers_all or numbered == [str(locus + 1) for locus in free]:
        unnamed = numbered
    elif are_shuffled or (names.given and words.loci > 1):
        notes.append(
            f"the loci {lacking} were read from {listing(firsts)}, in that order; "
            "to be sure, head each column with the name that `loci` gives its locus"
        )
    keys = dict(zip(free, unnamed, strict=True))
    return [groups[keys.get(locus, locus)] for locus in range(words.loci)]


def refuse_other_order(table: LongTable, column: TableColumn, words: Vocabulary) -> None:
    """Raises at a heading such as `parC-gyrA`, if the study lists gyrA first."""
    for heading in column.headings:
        found = [named_locus([part], words.names) for part in re.split(r"[-/,;:()\s]+", heading)]
        order = [named.locus for named in found if named]
        if len(order) == words.loci and order != sorted(order):
            raise table.error(
                f"{heading!r} lists the loci in another order than the study does; {_advice(words)}"
            )
