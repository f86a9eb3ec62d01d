"""What a deme's genotypes add up to: its haplotypes, alleles, linkage and heterozygosity."""

from itertools import pairwise

import numpy as np

from evo.model.arrays import Booleans, Floats
from evo.model.space import StateSpace


def haplotype_frequencies(space: StateSpace, p: Floats) -> Floats:
    """(..., G) -> (..., H). `take` keeps the summed axis contiguous: any batch rounds alike."""
    sums = [
        (p.take(row[row >= 0], axis=-1) * space.rest_orderings[row >= 0]).sum(axis=-1)
        for row in space.by_member
    ]
    return np.stack(sums, axis=-1)


def _share(haplotypes: Floats, chosen: Booleans, among: Booleans) -> Floats:
    """(...): the frequency of the chosen haplotypes, as a share of those `among` which they are."""

    def summed(which: Booleans) -> Floats:
        return np.asarray(haplotypes.take(np.flatnonzero(which), axis=-1).sum(axis=-1))

    return summed(chosen) if among.all() else summed(chosen & among) / summed(among)


def allele_frequencies(space: StateSpace, haplotypes: Floats) -> Floats:
    """(..., locus, allele): each one's share of its locus's copies. NaN where there is none."""
    genome = space.genome
    place = {label: n for n, label in enumerate(space.allele_labels)}
    alleles = np.full((*haplotypes.shape[:-1], genome.loci, len(place)), np.nan)
    for locus, labels in enumerate(space.names.alleles):
        for n, label in enumerate(labels):
            chosen = genome.allele[:, locus] == n
            alleles[..., locus, place[label]] = _share(haplotypes, chosen, genome.has[:, locus])
    return alleles


def linkage_disequilibria(space: StateSpace, haplotypes: Floats) -> Floats:
    """(..., M - 1): D = x(A1, A1) - x(A1) x(A1), over the haplotypes that have both neighbours."""
    genome = space.genome
    found = np.empty((*haplotypes.shape[:-1], genome.loci - 1))
    for locus, (one, other) in enumerate(pairwise((genome.allele == 0).T)):
        both = genome.has[:, locus] & genome.has[:, locus + 1]
        expected = _share(haplotypes, one, both) * _share(haplotypes, other, both)
        found[..., locus] = _share(haplotypes, one & other, both) - expected
    return found


def heterozygosity(space: StateSpace, p: Floats) -> Floats:
    """(...): the chance that an individual's copies differ, at a random locus that has two."""
    unlike = (p * (space.orderings * space.types.heterozygosity)).sum(axis=-1)
    if (space.types.paired_loci == 1).all():
        return np.asarray(unlike)
    return np.asarray(unlike / (p * (space.orderings * space.types.paired_loci)).sum(axis=-1))
