"""What a deme's genotypes add up to: its haplotypes, alleles, linkage and heterozygosity."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from evo.model.arrays import Booleans, Floats
from evo.model.genome import Genome
from evo.model.space import StateSpace


def haplotype_frequencies(space: StateSpace, p: Floats) -> Floats:
    """(..., G) -> (..., H). `take` keeps the summed axis contiguous: any batch rounds alike."""
    if space.genome.counted:
        order = np.argsort(space.members.ravel(), kind="stable")
        starts = np.searchsorted(space.members.ravel()[order], np.arange(space.genome.haplotypes))
        return np.add.reduceat(p.take(order // space.ploidy, axis=-1), starts, -1) / space.ploidy
    sums = [
        (p.take(row[row >= 0], axis=-1) * space.rest_orderings[row >= 0]).sum(axis=-1)
        for row in space.by_member
    ]
    return np.stack(sums, axis=-1)


def _share(haplotypes: Floats, chosen: Floats, among: Booleans) -> Floats:
    """(...): the mean of how much of each haplotype is `chosen` (H,), `among` some of them."""

    def summed(weights: Floats) -> Floats:
        some = np.flatnonzero(weights)
        return np.asarray((haplotypes.take(some, axis=-1) * weights[some]).sum(axis=-1))

    return summed(chosen) if among.all() else summed(chosen * among) / summed(among.astype(float))


def _with_allele(genome: Genome, loci: Sequence[int], allele: int) -> Floats:
    """(H,): the share of these loci at which each haplotype has the allele."""
    copies = np.sum([genome.copies_of(locus, allele) for locus in loci], axis=0)
    return np.asarray(copies / sum(genome.sizes[locus] for locus in loci))


def _at_places(space: StateSpace, haplotypes: Floats, places: list[range]) -> Floats:
    genome = space.genome
    column = {label: n for n, label in enumerate(space.allele_labels)}
    alleles = np.full((*haplotypes.shape[:-1], len(places), len(column)), np.nan)
    for place, loci in enumerate(places):
        for n, label in enumerate(space.names.alleles[loci.start]):
            chosen, among = _with_allele(genome, loci, n), genome.has[:, loci.start]
            alleles[..., place, column[label]] = _share(haplotypes, chosen, among)
    return alleles


def allele_frequencies(space: StateSpace, haplotypes: Floats) -> Floats:
    """(..., locus, allele): each one's share of its locus's copies. NaN where there is none."""
    places = space.genome.places
    listed = [*map(places.index, space.names.reported.values())]
    return _at_places(space, haplotypes, places).take(listed, axis=-2)


def at_each_entry(space: StateSpace, haplotypes: Floats) -> Floats:
    """The same, for each entry of the genome."""
    return _at_places(space, haplotypes, [range(n, n + 1) for n in range(space.genome.loci)])


def _linkage(genome: Genome, haplotypes: Floats, one: int, other: int) -> Floats:
    """(...): D of a locus of each of these entries, or of two that one entry counts."""
    both = genome.has[:, one] & genome.has[:, other]
    first, second = (_with_allele(genome, [locus], 0) for locus in (one, other))
    together = first * second
    if one == other:
        together = first * (genome.copies_of(one, 0) - 1) / (genome.sizes[one] - 1)
    expected = _share(haplotypes, first, both) * _share(haplotypes, second, both)
    return _share(haplotypes, together, both) - expected


def linkage_disequilibria(space: StateSpace, haplotypes: Floats) -> Floats:
    """(..., M - 1): D = x(A1, A1) - x(A1) x(A1), over the haplotypes that have both neighbours."""
    genome = space.genome
    pairs = [(one[-1], other[0]) for one, other in pairwise(space.names.reported.values())]
    known = {pair: _linkage(genome, haplotypes, *pair) for pair in set(pairs)}
    found = np.full((*haplotypes.shape[:-1], len(pairs)), np.nan)
    for n, pair in enumerate(pairs):
        if not (space.is_unphased and any(locus in genome.block for locus in pair)):
            found[..., n] = known[pair]
    return found


def count_frequencies(space: StateSpace, x: Floats) -> Floats:
    """(..., G) -> (..., sexes, counts): the frequencies, summed by the mutations in the block."""
    count = space.types.sex.clip(0) * len(space.counts) + space.mutations
    order = np.argsort(count, kind="stable")
    starts = np.flatnonzero(np.diff(count[order], prepend=-1))
    summed = np.add.reduceat(x.take(order, axis=-1), starts, axis=-1)
    return summed.reshape(*x.shape[:-1], len(space.sexes), -1)


def heterozygosity(space: StateSpace, p: Floats) -> Floats:
    """(...): the chance that an individual's copies differ, at a random locus that has two."""
    unlike = (p * (space.orderings * space.types.heterozygosity)).sum(axis=-1)
    if (space.types.paired_loci == 1).all():
        return np.asarray(unlike)
    return np.asarray(unlike / (p * (space.orderings * space.types.paired_loci)).sum(axis=-1))
