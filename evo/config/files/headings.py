"""What the heading of a column says that it holds."""

import re
from collections.abc import Sequence
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from evo.model.names import Names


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

_ERRORS = {"se", "sem", "sd", "std", "stdev", "stderr", "error", "err"}
_ERRORS |= {"var", "variance", "ci", "rank"}
#: Words that leave the meaning of a heading as it is.
_PLAIN = {"relative", "rel", "absolute", "mean", "average", "estimated", "observed", "standard"}
_PLAIN |= {"initial", "start", "starting", "genotype", "mutation", "per", "generation", "of"}
_WORDS = {
    Role.VIABILITIES: "viability viabilities fitness fitnesses survival w",
    Role.WEIGHTS: "frequency frequencies freq count proportion abundance",
    Role.RATES: "rate mu",
    Role.VALUE: "value weight",
    Role.GENOTYPE: "genotype geno",
    Role.HAPLOTYPE: "haplotype hap allele gamete parent mother father maternal paternal egg sperm "
    "dam sire female male",
    Role.LOCUS: "locus loci loc gene site snp l",
    Role.FROM: "from source origin old ancestral original before",
    Role.TO: "to into target destination new derived mutant after",
    Role.ASIDE: "note comment remark description id index no unnamed replicates",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_LOCUS = re.compile(
    rf"(?<![a-z])(?:{_WORDS[Role.LOCUS].replace(' ', '|')})[ _.]*(\d+|[a-z](?![a-z]))"
)


def _words(heading: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def _role(word: str) -> Role | None:
    return _ROLES.get(word) or _ROLES.get(word.removesuffix("s"))


def roles(headings: Sequence[str]) -> set[Role]:
    """The roles of a column, which may have headings on several lines, as above a row of units.

    Only a plain heading says which numbers it has: `q value` and `growth rate` do not.
    """
    found: set[Role | None] = set()
    for words in map(_words, headings):
        own = {_role(word) for word in words if word not in _PLAIN | _ERRORS}
        if not own or own <= {*OF_NUMBERS, Role.ASIDE}:
            if not _ERRORS.isdisjoint(words):
                return {Role.ASIDE}
            found |= {Role.ASIDE} if Role.ASIDE in own else own
        if own.isdisjoint(OF_NUMBERS):
            found |= {*map(_role, words)} & OF_LABELS
    return {role for role in found if role}


def mentions(heading: str, role: Role) -> bool:
    return role in map(_role, _words(heading))


def locus_of(heading: str) -> str | None:
    """The number or letter in `locus 2` or `hap1_locusB`."""
    found = _LOCUS.search(heading.lower())
    return found[1] if found and mentions(heading, Role.LOCUS) else None


class Match(IntEnum):
    """How closely a heading gives a locus's name, from the closest."""

    EXACT = auto()
    LOOSE = auto()  # but for case, spaces and punctuation: `Gyr A`
    PART = auto()  # beside other words: `gyrA_83`


class NamedLocus(NamedTuple):
    match: Match
    locus: int


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text)).casefold()


def _match(heading: str, name: str) -> Match | None:
    letters = _letters(name)
    if heading == name:
        return Match.EXACT
    if letters and _letters(heading) == letters:
        return Match.LOOSE
    if len(letters) < 2:  # `parent A` is not the locus A, but `locus A` is
        return Match.PART if locus_of(heading) == letters else None
    as_word = r"(?<![^\W_])" + r"[\W_]*".join(letters) + r"(?![^\W_])"
    return Match.PART if re.search(as_word, heading.casefold()) else None


def named_locus(headings: Sequence[str], names: Names) -> NamedLocus | None:
    """The locus that a column's headings name, if they name one more closely than any other."""
    found = {
        NamedLocus(match, locus)
        for locus, (name, _) in enumerate(names.given)
        for heading in headings
        if (match := _match(heading, str(name)))
    }
    best = [named for named in found if named.match is min(found).match]
    if len(best) != 1 or (best[0].match is Match.PART and len(names.given) == 1):
        return None
    return best[0]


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


def runs_backwards(line: str) -> bool:
    """Whether a line begins as a header with `to` before `from` does."""
    words = _words(line)[:4]
    return sides(" ".join(words))[:2] == [Role.TO, Role.FROM] and bool(sides(words[0]))
