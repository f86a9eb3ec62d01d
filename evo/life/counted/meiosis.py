"""Meiosis where loci are counted. All loci are then unlinked, or else none recombine."""

import math
from dataclasses import dataclass

import numpy as np

from evo.life.circuit import Builder
from evo.life.crossovers import Branches
from evo.life.meiosis import Meiosis
from evo.life.tables import Table
from evo.model.arrays import Ints
from evo.model.binomials import choose, each_up_to
from evo.model.counts import Counts, Detail, counts_in, counts_of


@dataclass(frozen=True)
class CountedMeiosis(Meiosis):
    """Of free loci, a gamete has the homozygous mutations, and each other with the chance 1/2."""

    #: In place of its mutations, a gamete then has the number of the haplotype that it copies.
    marks_strands: bool = False

    @property
    def unphased(self) -> Counts:
        return counts_of(self.parents.names, self.parents.groups, Detail.UNPHASED)

    @property
    def _segregates(self) -> bool:
        return self.crossovers.free and not self.marks_strands

    def gamete_moment(self, power: int) -> float:
        genome = self.parents.genome
        kinds: float = min(genome.named_haplotypes, 2 * self.crossovers.pattern_count)
        if self._segregates:
            kinds *= math.prod(genome.sizes[locus] / 3 + 1 for locus in genome.counted_loci)
        return float((max(kinds, 2) * self._outcomes) ** power)

    @property
    def terms(self) -> float:
        distinct = len(self.parents)
        if self._segregates:
            distinct = min(distinct, len(self.unphased) * len(self._classes.first))
        each = self.gamete_moment(1) / self.parents.genome.named_haplotypes
        weighing = 3 if self.weights else 1
        return (len(self.parents) * self._outcomes + distinct * max(each, 2)) * weighing

    def _strands(self, parents: Ints, members: Ints) -> Ints:
        """Of free loci, the first strand has the homozygous mutations, and the second has all."""
        types, genome = counts_in(self.parents), self.parents.genome
        if self.marks_strands:
            marks = [0, 0] if self.crossovers.free else [0, 1]
            return types.named_part(members) + np.multiply(marks, genome.stride[genome.block].sum())
        if self.crossovers.free:
            return self.unphased.canonical(members, types.rows.shared[parents])
        return super()._strands(parents, members)

    def _segregated(self, branches: Branches, locus: int) -> Branches:
        """Both strands get the gamete's count: n11 + Binomial(h, 1/2), for h heterozygous loci."""
        genome, strands = self.parents.genome, branches.strands
        mixed = genome.allele[strands.second, locus] - genome.allele[strands.first, locus]
        entry, passed = each_up_to(mixed)
        branches, mixed = branches.take(entry), mixed[entry]
        first = branches.strands.first + passed * genome.stride[locus]
        second = branches.strands.second - (mixed - passed) * genome.stride[locus]
        weight = branches.weight * choose(genome.sizes[locus])[mixed, passed] * 0.5**mixed
        strands = branches.strands._replace(first=first, second=second)
        return branches._replace(weight=weight, strands=strands)

    def _converted(self, build: Builder) -> tuple[list[Table], Branches]:
        """With the tables in which free loci segregate."""
        chain, branches = super()._converted(build)
        genome = self.parents.genome
        if not self._segregates:
            return chain, branches
        step, branches = branches.closed(genome)
        chain.append(step)
        for locus in genome.counted_loci:
            step, branches = self._segregated(branches, locus).closed(genome)
            chain.append(step)
        return chain, branches
