"""The one spelling of each label. Haplotypes are cached, since tables repeat them."""

import re
from functools import lru_cache
from itertools import product

from evo.model.genome import genome_of

_HAPLOTYPE = re.compile(r"\s*A(N|\d{1,9})(\s*-\s*A(N|\d{1,9}))*\s*", re.IGNORECASE | re.ASCII)


@lru_cache(2**14)
def _is_haplotype(text: str) -> bool:
    return bool(_HAPLOTYPE.fullmatch(text))


def is_label(text: object) -> bool:
    """Whether this has the form of a haplotype or a genotype."""
    return all(map(_is_haplotype, str(text).split("/")))


@lru_cache(2**16)
def as_label(cell: str) -> str | None:
    """The label in a table's cell, or None. `A1/A1 0` is not A1/A10."""
    text = re.sub(r"(?<!\d)\s+|\s+(?!\d)", "", cell.upper()).replace("\N{EN DASH}", "-")
    return text if is_label(text) else None


@lru_cache(2**14)
def _haplotype(alleles: tuple[int, ...], label: str) -> tuple[int, str]:
    genome = genome_of(alleles)
    number = genome.haplotype(label)
    return number, genome.haplotype_labels[number]


def full_haplotype(alleles: tuple[int, ...], label: str) -> str:
    """With every locus written out. Raises LabelError if the genome lacks it."""
    return _haplotype(alleles, label)[1]


def full_genotype(alleles: tuple[int, ...], label: str) -> str:
    """With the lower haplotype first. Raises LabelError if the genome lacks it."""
    if label.count("/") != 1:
        genome_of(alleles).genotype(label)  # raises, with the mend
    one, _, other = label.partition("/")
    low, high = sorted((_haplotype(alleles, one), _haplotype(alleles, other)))
    return f"{low[1]}/{high[1]}"


def phases(alleles: tuple[int, ...], genotype: str) -> list[str]:
    """The genotypes that have this one's alleles at every locus, on either haplotype."""
    loci = zip(
        *(half.split("-") for half in full_genotype(alleles, genotype).split("/")), strict=True
    )
    dealt = product(*({pair, pair[::-1]} for pair in loci))
    labels = ("/".join(map("-".join, zip(*pairs, strict=True))) for pairs in dealt)
    return sorted({full_genotype(alleles, label) for label in labels})
