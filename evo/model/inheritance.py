"""The sexes, and which loci a child has from its mother and from its father."""

FEMALE, MALE, NO_SEX = 0, 1, -1
SEX_LABELS = {FEMALE: "female", MALE: "male", NO_SEX: "all"}

AUTOSOMAL = "autosomal"
#: How each locus is inherited: `autosomal`, `X`, `Y`, `Z`, `W` or `maternal`. Empty if all are
#: autosomal.
Inheritance = tuple[str, ...]
#: Whether a haplotype has each locus. Empty if all haplotypes have all loci.
Loci = tuple[bool, ...]

#: The loci that are not autosomal, by the parent that passes them on and by the child's sex.
_PASSED_ON = {
    (FEMALE, FEMALE): ("X", "W", "maternal"),
    (FEMALE, MALE): ("X", "Z", "maternal"),
    (MALE, FEMALE): ("X", "Z"),
    (MALE, MALE): ("Y", "Z"),
}


def passed_on(inheritance: Inheritance, parent: int, child: int) -> Loci:
    """The loci of the haplotype that a child of this sex has from the parent of that sex."""
    kinds = _PASSED_ON[parent, FEMALE if child == NO_SEX else child]
    return tuple(kind == AUTOSOMAL or kind in kinds for kind in inheritance)


def heterogametic_sex(inheritance: Inheritance) -> int:
    """The sex that has two different sex chromosomes, and so decides the sex of its children."""
    return FEMALE if "Z" in inheritance or "W" in inheritance else MALE


def are_unlinked(inheritance: Inheritance, gap: int) -> bool:
    """Whether the locus with this number, from 0, is of another kind than the next."""
    return bool(inheritance) and inheritance[gap] != inheritance[gap + 1]
