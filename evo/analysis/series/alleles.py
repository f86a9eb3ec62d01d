"""Allele frequencies, and what follows from them. States are p (..., G) of one deme, or pooled."""

import numpy as np

from evo.model.arrays import Booleans, Floats
from evo.model.demes import living_shares, pooled
from evo.model.space import StateSpace


def _sum_of(values: Floats, chosen: Booleans) -> Floats:
    """`take` keeps the summed axis contiguous, so the rounding does not depend on the batch."""
    return np.asarray(values.take(np.flatnonzero(chosen), axis=-1).sum(axis=-1))


def allele_tables(space: StateSpace, p: Floats) -> tuple[Floats, Floats]:
    """(..., locus, allele): the frequencies, NaN where a locus lacks that allele.

    (..., M - 1): the linkage disequilibrium of the first alleles of adjacent loci.
    """
    genome, haplotypes = space.genome, space.haplotype_frequencies(p)
    place = {label: n for n, label in enumerate(space.allele_labels)}
    alleles, first = np.full((*p.shape[:-1], genome.loci, len(place)), np.nan), []
    for locus, labels in enumerate(space.names.alleles):
        for n, label in enumerate(labels):
            alleles[..., locus, place[label]] = _sum_of(haplotypes, genome.allele[:, locus] == n)
        first.append(alleles[..., locus, place[labels[0]]])
    disequilibrium = np.empty((*p.shape[:-1], genome.loci - 1))
    for locus in range(genome.loci - 1):
        both = _sum_of(haplotypes, genome.allele[:, locus : locus + 2].sum(axis=1) == 0)
        disequilibrium[..., locus] = both - first[locus] * first[locus + 1]
    return alleles, disequilibrium


def _expected_heterozygosity(alleles: Floats) -> Floats:
    """Summed over the loci, from products of unlike alleles, so that it is exactly 0 with one."""
    before = np.cumsum(alleles, axis=-1)[..., :-1]
    return np.asarray(2 * (alleles[..., 1:] * before).sum(axis=-1).sum(axis=-1))


def fst(space: StateSpace, states: Floats, weights: Floats) -> Floats:
    """(n, T): Nei's G_ST of states (n, T, D G), among the demes that have individuals."""
    p, shares = space.by_deme(states), living_shares(space, states, weights)
    alleles = np.nan_to_num(allele_tables(space, p)[0])
    within = pooled(_expected_heterozygosity(alleles)[..., None], shares)[..., 0]
    mean = pooled(alleles.reshape(*p.shape[:-1], -1), shares)
    total = _expected_heterozygosity(mean.reshape(*p.shape[:-2], *alleles.shape[-2:]))
    return np.where(total > 0, np.maximum(1 - within / total, 0.0), np.nan)
