"""Selfing of diploids where loci are counted."""

from dataclasses import replace

import numpy as np

from evo.life.circuit import Builder, Nodes, dot, times
from evo.life.counted.meiosis import CountedMeiosis
from evo.life.counted.respelling import at_a_known_chance, relisted
from evo.life.mating import Parents, Selfing
from evo.life.tables import Table, all_pairs, through
from evo.model.arrays import Ints
from evo.model.counts import Counts, Detail, Rows, counts_in, counts_of


class CountedSelfing(Selfing):
    """The two gametes share the parent's mutations, so they are no two random haplotypes.

    The named loci are passed on first. Free loci then segregate in the zygote.
    """

    @property
    def _meiosis(self) -> CountedMeiosis:
        assert isinstance(self.eggs, CountedMeiosis)
        return replace(self.eggs, marks_strands=True)

    @property
    def terms(self) -> float:
        genome, ordered = self.types.genome, counts_in(self.types).in_order
        segregating = len(ordered) * genome.all_loci if self._meiosis.crossovers.free else 0
        families = len(self._families.first) if self.development.rates else 1
        pairs = len(self.types) * self._meiosis.gamete_moment(2)
        return pairs + families * (segregating + self.development.terms)

    def _zygotes(self, parent: Ints, gametes: Ints) -> Rows:
        """Of marked gametes (K, 2). Where loci are free, they still have the parent's letters."""
        types, genome = counts_in(self.types), self.types.genome
        members, shared, sex = types.rows.take(parent)
        if not self._meiosis.crossovers.free:
            strands = genome.allele[gametes, genome.block.start]
            members = np.take_along_axis(members, strands, axis=1)
            is_one_strand = strands[:, :1] == strands[:, 1:]
            shared = np.where(is_one_strand, genome.allele[:, genome.block][members[:, 0]], shared)
        return Rows(types.named_part(gametes) + members - types.named_part(members), shared, sex)

    def _segregation(self, formed: Counts) -> list[Table]:
        """A heterozygous locus becomes 00, 01, 10 or 11, each with the chance 1/4."""
        types, loci = counts_in(self.types), self.types.genome.counted_loci
        chain = [at_a_known_chance(formed, locus, 0b01, 0b00, 1 / 4) for locus in loci]
        chain += [at_a_known_chance(formed, locus, 0b01, 0b11, 1 / 3) for locus in loci]
        chain.append(relisted(formed, types.in_order))
        if types.detail is Detail.PHASED:
            chain += [at_a_known_chance(types.in_order, x, 0b01, 0b10, 1 / 2) for x in loci]
        return [*chain, relisted(types.in_order, types)]

    def children(self, build: Builder, parents: Parents, pool: Nodes) -> Nodes:
        types, everyone = counts_in(self.types), np.arange(len(self.types))
        formed, chain = types, []
        if self._meiosis.crossovers.free:
            formed = counts_of(types.names, types.groups, Detail.UNPHASED, is_ordered=True)
            chain = self._segregation(formed)
        gametes = self._meiosis.in_one_table(build)
        parent, egg, sperm = all_pairs(gametes, everyone, gametes, everyone)
        made = build.add(times(gametes.chance, parents.mothers[:, gametes.source], gametes.weight))
        terms = dot(gametes.chance[:, sperm], made[:, egg], gametes.weight[sperm])
        pairs = gametes.target[np.column_stack([egg, sperm])]
        zygote = formed.number_of(self._zygotes(parent, pairs))
        first, family = self._families
        born = build.collect(len(first) * len(formed), family[parent] * len(formed) + zygote, terms)
        return through(build, [*chain, *self.development.chain(build, first, first)], born)
