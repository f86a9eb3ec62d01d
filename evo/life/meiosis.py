"""Meiosis: the chain of tables that leads from a parent to one of its gametes."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from evo.life.circuit import ONE, Builder, Nodes, dot, times
from evo.life.conversion import Conversion
from evo.life.stages import GermlineStep, Parameters
from evo.life.tables import Table, all_pairs, composed, merged, table
from evo.model.arrays import Ints
from evo.model.multisets import multisets
from evo.model.points import point
from evo.model.recombination import recombination
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec

_MOST_IN_ONE_TABLE = 2**18


@dataclass(frozen=True)
class Meiosis:
    """In haploids it happens in the pair that two parents form, and `space` holds those pairs."""

    space: StateSpace
    segments: tuple[tuple[int, int], ...]  # the first and last locus of each swap, from 1
    independent: bool  # each swap happens on its own, or else at most one of them
    free: bool  # in a polyploid, each locus also pairs on its own
    germline: tuple[GermlineStep, ...] = ()

    @classmethod
    def of(cls, spec: Spec) -> Self:
        space = space_of(spec)
        if space.ploidy == 1:
            space = space_of(space.keys | {"ploidy": 2})
        swaps = recombination(space.genome, point(spec["recombination"], 0), 1)
        germline = (Conversion.of(space, spec),) if spec.get("conversion") else ()
        return cls(space, tuple(swaps.segments), swaps.independent, swaps.free, germline)

    @property
    def features(self) -> set[str]:
        several = self.independent and len(self.segments) > 1
        own = {"several crossovers" if several else "one crossover"}
        return own.union(*(step.features for step in self.germline))

    def parameters(self, spec: Spec, size: int) -> Parameters:
        """The chance of each swap, and of none: for each if they are independent, else for all."""
        swaps = recombination(self.space.genome, spec["recombination"], size)
        uncrossed = 1 - swaps.probability if self.independent else swaps.intact[:, None]
        found = {"crossed": swaps.probability, "uncrossed": uncrossed}
        for step in self.germline:
            found |= step.parameters(spec, size)
        return found

    @property
    def pattern_count(self) -> int:
        """How many sets of loci a haplotype can take from its partner."""
        return int(2 ** len(self.segments) if self.independent else len(self.segments) + 1)

    def gamete_moment(self, power: int) -> float:
        """For `terms`: about the mean of this power of the number of a parent's gametes."""
        space = self.space
        if space.ploidy > 2:
            pairings = 3 if space.ploidy == 4 else 15  # of 4 or of 6 haplotypes
            kinds = pairings * self._pair_moment(1) ** space.gametes.size / 2
            return float(min(len(space.gametes), kinds) ** power)
        more = math.prod(step.terms / space.genotypes for step in self.germline)
        return float(min(self._pair_moment(power) * more**power, len(space.gametes) ** power))

    def _pair_moment(self, power: int) -> float:
        """The same for two haplotypes. Each locus at which they differ doubles the number."""
        loci = (1 / count + 2**power * (1 - 1 / count) for count in self.space.genome.alleles)
        return float(min(math.prod(loci), (2 * self.pattern_count) ** power))

    @property
    def terms(self) -> float:
        """About how many it takes to sum a deme's gametes."""
        space = self.space
        if space.ploidy > 2:
            each = len(space.gametes) if self.free else self.gamete_moment(1) * (space.ploidy - 1)
            return space.genotypes * each
        germline = sum(step.terms for step in self.germline)
        crossing = 4 if self.independent else self.pattern_count
        return germline + space.genome.haplotypes**2 * crossing

    def patterns(self, build: Builder) -> tuple[Ints, Nodes]:
        """(P, M): 1 at the loci that a haplotype takes from its partner. (P,): the chances."""
        crossed, uncrossed = build.parameter["crossed"], build.parameter["uncrossed"]
        loci = np.arange(1, self.space.genome.loci + 1)
        segments = [(first <= loci) & (loci <= last) for first, last in self.segments]
        taken = np.zeros((1, len(loci)), np.int64)
        if not self.independent:
            return np.vstack([taken, *segments]), np.append(uncrossed, crossed)
        chances: Nodes = np.array([ONE])
        for segment, either in zip(segments, np.column_stack([uncrossed, crossed]), strict=True):
            taken = np.vstack([taken, taken ^ segment])
            chances = build.add(times(either[:, None], chances)).ravel()
        return taken, chances

    def _of_a_pair(self, build: Builder) -> list[Table]:
        """From two haplotypes to a gamete. Either of the two may be the one that begins it."""
        genome, count = self.space.genome, self.space.genome.haplotypes
        pairs = multisets(count, 2)
        pair = pairs.split(1)  # (H, H): the number of each two haplotypes, in either order
        if self.independent and self.segments:
            ordered = np.arange(count**2).reshape(count, count)
            order = table(pairs.orderings, count**2, pair, ordered, ONE, 1 / pairs.orderings[pair])
            return [order, *self._locus_by_locus(build)]
        taken, chances = self.patterns(build)
        part = (genome.allele * genome.stride) @ taken.T  # (H, P), of a haplotype's number
        gamete = (np.arange(count)[:, None] - part)[:, None] + part
        pair = pair[..., None]
        return [table(pairs.orderings, count, pair, gamete, chances, 1 / pairs.orderings[pair])]

    def _locus_by_locus(self, build: Builder) -> list[Table]:
        """From an ordered pair to a gamete, whose alleles so far are carried.

        Each table is handed (the tail of the gamete's strand, the partner's allele, the partner's
        tail). It drops that allele, and exchanges the two tails if there is a crossover.
        """
        genome, chain = self.space.genome, []
        either = np.column_stack([build.parameter["uncrossed"], build.parameter["crossed"]])
        for locus, chances in enumerate(either):
            count, tail = genome.alleles[locus], int(genome.stride[locus])
            own, _, partner = np.indices((tail, count, tail)).reshape(3, -1, 1)
            tails = np.hstack([own * tail + partner, partner * tail + own])
            chain.append(table(len(own), tail**2, np.arange(len(own))[:, None], tails, chances))
        return [*chain, table(genome.alleles[-1], 1, np.arange(genome.alleles[-1]), 0)]

    def _of_bivalents(self, build: Builder) -> Table:
        """The first haplotype pairs with any other, and the rest are a parent of lower ploidy."""
        count = self.space.genome.haplotypes
        pair = whole = composed(build, self._of_a_pair(build), np.ones(count))
        for ploidy in range(4, self.space.ploidy + 1, 2):
            parents, gametes = multisets(count, ploidy), multisets(count, ploidy // 2)
            orders = [[0, n, *range(1, n), *range(n + 1, ploidy)] for n in range(1, ploidy)]
            paired = parents.members[:, orders].reshape(-1, ploidy)
            pairs = multisets(count, 2).number(paired[:, :2])
            rests = multisets(count, ploidy - 2).number(paired[:, 2:])
            pairing, one, rest = all_pairs(pair, pairs, whole, rests)
            ends = pairing // len(orders), gametes.split(1)[pair.target[one], whole.target[rest]]
            chances = dot(pair.chance[one], whole.chance[rest], 1 / len(orders))
            whole = merged(build, parents.orderings, gametes.orderings, ends, chances)
        return whole

    def _of_free_loci(self, build: Builder) -> Table:
        """At each locus the gamete's copies are drawn from the parent's, without replacement."""
        space, gametes = self.space, self.space.gametes
        chance = np.tile(gametes.orderings, (space.genotypes, 1))
        for allele in space.genome.allele.T:
            held = space.total(np.eye(allele.max() + 1)[allele])
            drawn = allele[gametes.members]
            for n in range(gametes.size):
                gone = (drawn[:, :n] == drawn[:, [n]]).sum(axis=1)
                chance *= np.maximum(held[:, drawn[:, n]] - gone, 0) / (space.ploidy - n)
        parent, gamete = np.nonzero(chance)
        return table(
            space.orderings, gametes.orderings, parent, gamete, ONE, chance[parent, gamete]
        )

    def chain(self, build: Builder) -> list[Table]:
        """The tables from a parent to a gamete."""
        chain = [step.table(build) for step in self.germline]
        if self.space.ploidy == 2:
            return chain + self._of_a_pair(build)
        if self not in build.shared:
            build.shared[self] = (self._of_free_loci if self.free else self._of_bivalents)(build)
        return [*chain, build.shared[self]]

    def in_one_table(self, build: Builder) -> Table:
        """Each parent's different gametes."""
        chain = self.chain(build)
        if self.space.ploidy > 2 and len(chain) == 1:
            return chain[0]
        return composed(build, chain, self.space.gametes.orderings)

    def steps(self, build: Builder) -> list[Table]:
        """The tables that are quickest for one individual: a single one, unless that is large."""
        is_small = self.space.genotypes * self.gamete_moment(1) <= _MOST_IN_ONE_TABLE
        return [self.in_one_table(build)] if is_small else self.chain(build)
