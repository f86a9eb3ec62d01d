"""What the heading of a column says that it holds."""

import re
from collections.abc import Sequence
from enum import Enum, auto


class Role(Enum):
    VIABILITIES = auto()
    WEIGHTS = auto()
    RATES = auto()
    VALUE = auto()  # whichever of those three the table is for
    ASIDE = auto()  # errors, remarks and row numbers
    GENOTYPE = auto()
    HAPLOTYPE = auto()  # one of a genotype's, or an allele
    LOCUS = auto()
    FROM = auto()
    TO = auto()


OF_LABELS = {Role.GENOTYPE, Role.HAPLOTYPE, Role.LOCUS, Role.FROM, Role.TO}
OF_NUMBERS = {Role.VIABILITIES, Role.WEIGHTS, Role.RATES, Role.VALUE}

_ERRORS = "se sem sd std stdev stderr error err variance ci lower upper min max"
_WORDS = {
    Role.VIABILITIES: "viability viabilities fitness fitnesses survival phenotype",
    Role.WEIGHTS: "frequency frequencies freq count proportion individual abundance",
    Role.RATES: "rate mu",
    Role.VALUE: "value",
    Role.GENOTYPE: "genotype geno",
    Role.HAPLOTYPE: "haplotype hap allele gamete parent mother father maternal paternal egg sperm "
    "dam sire female male",
    Role.LOCUS: "locus loci loc gene site snp",
    Role.FROM: "from source origin old ancestral original before",
    Role.TO: "to into target destination new derived mutant after",
    Role.ASIDE: "note comment remark description reference ref date year id index row unnamed "
    "rank replicates",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
#: These mean something only as a whole heading.
_ALONE = {"w": Role.VIABILITIES, "weight": Role.VALUE, "l": Role.LOCUS, "no": Role.ASIDE}


def _words(heading: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def _role(word: str) -> Role | None:
    return _ROLES.get(word) or _ROLES.get(word.removesuffix("s"))


def roles(headings: Sequence[str]) -> set[Role]:
    """Of a column, which may have headings on several lines, as above a row of units."""
    found: set[Role | None] = set()
    for heading in headings:
        words = _words(heading)
        if not set(words).isdisjoint(_ERRORS.split()) or words == ["p", "value"]:
            return {Role.ASIDE}
        found |= {*map(_role, words), _ALONE.get(" ".join(words))}
    if not found.isdisjoint(OF_NUMBERS):  # as in `genotype frequency`, or `fitness to reference`
        found &= OF_NUMBERS
    return {role for role in found if role}


def sides(heading: str) -> list[Role]:
    """FROM and TO, in the order in which a heading names them."""
    return [role for role in map(_role, _words(heading)) if role in (Role.FROM, Role.TO)]


def only_sides(heading: str) -> list[Role]:
    """As `sides`, for a heading that says nothing else."""
    words = [word for word in _words(heading) if _role(word) is not Role.HAPLOTYPE]
    return sides(heading) if len(sides(heading)) == len(words) else []


def says(found: set[Role], wanted: Role) -> bool | None:
    """Whether a column with these roles holds the numbers that are wanted; None if it may."""
    if wanted in found or found & OF_NUMBERS == {Role.VALUE}:
        return True
    # A growth rate can be a viability, and counts of mutations can be relative rates.
    foreign = Role.WEIGHTS if wanted is Role.VIABILITIES else Role.VIABILITIES
    return False if foreign in found or found == {Role.ASIDE} else None
