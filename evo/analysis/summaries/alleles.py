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
from evo.model.arrays import Values
from evo.model.demes import living_shares, pooled
from evo.model.forcing import at_time
from evo.model.viability import viabilities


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
    haplotypes = haplotype_frequencies(space, p)
    return {
        "final_heterozygosity": heterozygosity(space, p),
        "final_best_viability": best,
        "final_allele_frequency": allele_frequencies(space, haplotypes),
        "final_linkage_disequilibrium": linkage_disequilibria(space, haplotypes),
    }
