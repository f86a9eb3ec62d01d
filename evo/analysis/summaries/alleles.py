"""The alleles at the end of a run, over all demes."""

import numpy as np

from evo.analysis.solution import Solution
from evo.analysis.variables import NUMBER, Variable, declares
from evo.model.alleles import (
    allele_frequencies,
    haplotype_frequencies,
    heterozygosity,
    linkage_disequilibria,
)
from evo.model.arrays import Floats, Values
from evo.model.demes import living_shares, pooled
from evo.model.forcing import at_time
from evo.model.viability import viabilities


def of_each_locus(solution: Solution, p: Floats) -> tuple[Floats, Floats]:
    """The allele frequencies and linkage disequilibria of p (..., G), where it determines them."""
    space = solution.space
    haplotypes = haplotype_frequencies(space, p)
    frequencies = allele_frequencies(space, haplotypes)
    linkage = linkage_disequilibria(space, haplotypes)
    if solution.trajectory.loci_drift_apart:
        counted = np.array([loci == space.genome.block for loci in space.names.reported.values()])
        linkage[..., counted[:-1] | counted[1:]] = np.nan
        if not space.names.given:  # a named block has the mean of its loci
            frequencies[:] = np.nan
    return frequencies, linkage


@declares(
    final_heterozygosity=Variable("final heterozygosity", NUMBER),
    final_best_viability=Variable(
        "final viability of the fittest genotype, present or not", NUMBER
    ),
    final_allele_frequency=Variable(
        "final allele frequency", NUMBER, dims=("locus", "allele"), own_file="alleles"
    ),
    final_linkage_disequilibrium=Variable(
        "final linkage disequilibrium of the first alleles",
        NUMBER,
        dims=("locus_pair",),
        own_file="alleles",
    ),
)
def alleles(solution: Solution) -> Values:
    space, last = solution.space, solution.at_last
    shares = living_shares(space, last.states[:, 0], solution.trajectory.shares)
    p, best = pooled(space.by_deme(last.states[:, 0]), shares), np.full(solution.size, np.nan)
    for stretch, samples in last.by_stretch():
        settings = at_time(stretch.settings, last.time[:, 0])
        each = viabilities(space, settings, solution.size, last.states[:, 0])
        mean = pooled(space.by_deme(each).max(axis=2, keepdims=True), shares)[:, 0]
        best = np.where(samples.stop > 0, mean, best)
    frequencies, linkage = of_each_locus(solution, p)
    return {
        "final_heterozygosity": heterozygosity(space, p),
        "final_best_viability": best,
        "final_allele_frequency": frequencies,
        "final_linkage_disequilibrium": linkage,
    }
