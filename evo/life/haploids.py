"""The fast paths for haploids with fair meiosis, which never list the H^2 pairs of parents."""

import math
from dataclasses import replace

import numpy as np

from evo.life.circuit import Builder, Nodes, dot, times
from evo.life.crossovers import Crossovers
from evo.life.mating import Cloning, Mating, Parents
from evo.life.stages import Draw, Step
from evo.life.tables import table


class FairHaploidSelfing(Cloning):
    """A haploid that pairs with itself gives a copy."""

    name = "selfing"


class FairHaploidOutcrossing(Mating):
    """Under each pattern of crossovers, the child joins a part of each of two random haploids."""

    name = "outcrossing"
    parents = degree = 2

    @property
    def _crossovers(self) -> Crossovers:
        assert self.development.meiosis
        return self.development.meiosis.crossovers

    @property
    def terms(self) -> float:
        genome, crossovers = self.types.genome, self._crossovers
        parts = math.prod(count + 1 for count in genome.alleles) if crossovers.independent else 0
        return genome.haplotypes * (crossovers.pattern_count + 5) + 3 * parts

    def children(self, build: Builder, parents: Parents, pool: Nodes) -> Nodes:
        """sum over the patterns of chance * p(the mother's part) * p(the father's part)"""
        genome, p = self.types.genome, parents.fathers
        loci = frozenset(range(genome.loci))
        known = {loci: p.reshape(len(p), *genome.alleles)}

        def marginal(kept: frozenset[int]) -> Nodes:
            """p summed over the other loci, from a marginal that is known if there is one."""
            if kept not in known:
                lost = max(sorted(loci - kept), key=lambda locus: kept | {locus} in known)
                summed = build.add(dot(np.moveaxis(marginal(kept | {lost}), lost + 1, -1)))
                known[kept] = np.expand_dims(summed, lost + 1)
            return known[kept]

        taken, chances = self._crossovers.patterns(build)
        paternal = [frozenset(np.flatnonzero(row).tolist()) for row in taken]
        maternal = [loci - part for part in paternal]
        for part in sorted(maternal + paternal, key=len, reverse=True):
            marginal(part)
        terms = []
        for chance, parts in zip(chances, zip(maternal, paternal, strict=True), strict=True):
            shorter, longer = map(marginal, sorted(parts, key=len))
            terms.append(times(build.product(chance, shorter), longer))
        return build.add(*terms).reshape(p.shape)

    def steps(self, build: Builder, share: Nodes) -> list[Step]:
        """From (pattern, mother) to (her part, pattern). Then (pattern, father) adds his part."""
        genome = self.types.genome
        taken, chances = self._crossovers.patterns(build)
        paternal = taken @ (genome.allele * genome.stride).T  # (P, H), of a haplotype's number
        maternal = np.arange(genome.haplotypes) - paternal
        pattern = np.arange(len(taken))[:, None]
        handed = np.arange(paternal.size).reshape(paternal.shape)
        hers = table(handed.size, handed.size, handed, maternal * len(taken) + pattern)
        his = replace(table(handed.size, genome.haplotypes, handed, paternal), adds=True)
        choice = table(1, len(chances), 0, pattern[:, 0], chances)
        return [choice, Draw.PARENT, hers, Draw.PARENT, his]
