"""Mutation: any of an individual's haplotypes changes into another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evo.life.circuit import ONE, ZERO, Builder, Nodes, Terms, dot, times
from evo.life.stages import Draw, Flow, Links, Parameters, Walk
from evo.life.tables import AllToAll, Table, table
from evo.model.arrays import Floats
from evo.model.multisets import Multisets, multisets
from evo.model.mutation import Changes, allele_changes, change_rates
from evo.model.spec import Spec


@dataclass(frozen=True)
class Mutation(Flow):
    """One mutation at a time. In a generation that is the paper's first-order step."""

    kind: str

    name = section = "mutation"
    chance_in_words = "the probability that an individual mutates"

    @property
    def changes(self) -> Changes:
        return allele_changes(self.space.genome, self.kind)

    def parameters(self, spec: Spec, size: int) -> Parameters:
        return {"mutation": change_rates(self.space.genome, spec["mutation"], size)}

    def _fastest_alleles(self, settings: Any, size: int) -> Floats:
        """(size, M): the highest rate at which one copy of an allele changes, at each locus."""
        genome, changes = self.space.genome, self.changes
        rates = change_rates(genome, settings, size)
        if changes.anywhere:
            return rates * (genome.haplotypes - 1)
        leaving = np.zeros((genome.loci, max(genome.alleles), size))
        np.add.at(leaving, (changes.locus, changes.old), rates.T)
        return np.ascontiguousarray(leaving.max(axis=1).T)

    def fastest_in(self, settings: Any, size: int) -> Floats:
        return np.asarray(self.space.ploidy * self._fastest_alleles(settings, size).sum(axis=1))

    @property
    def terms_of_a_haplotype(self) -> int:
        """About how many it takes to sum the mutants that arrive at one."""
        if self.changes.anywhere:
            return 5
        most = 2 if self.kind == "stepwise" else np.inf
        return int(sum(min(count - 1, most) for count in self.space.genome.alleles))

    @property
    def terms(self) -> float:
        space = self.space
        arriving = self.terms_of_a_haplotype * space.genome.haplotypes * len(space.rests)
        return arriving + space.ploidy * space.genotypes

    @property
    def depth(self) -> int:
        genome = self.space.genome
        steps = 1 if self.changes.anywhere else sum(genome.alleles) - genome.loci
        return self.space.ploidy * steps

    def _of_haplotypes(self, rates: Nodes, locus: int | None = None) -> Table | AllToAll:
        """The changes of a haplotype, at one locus or at any."""
        changes, count = self.changes, self.space.genome.haplotypes
        if changes.anywhere:
            return AllToAll(count, rates)
        source, target, change = changes.edges(self.space.genome)
        kept = slice(None) if locus is None else changes.locus[change] == locus
        return table(count, count, source[kept], target[kept], rates[change[kept]])

    def _apart_and_together(self) -> tuple[Table, Table]:
        """From a genotype to (the rest of it, one of its haplotypes), and back."""
        space = self.space
        genotype = space.by_member.T.ravel()
        apart = np.arange(len(genotype))
        orderings = np.repeat(space.ploidy * space.rests.orderings, space.genome.haplotypes)
        copies = orderings / space.orderings[genotype]
        split = table(space.orderings, orderings, genotype, apart, ONE, copies)
        return split, table(orderings, space.orderings, apart, genotype)

    def exchange(self, build: Builder, p: Nodes, sums: Any, duration: Any) -> tuple[Terms, Nodes]:
        split, join = self._apart_and_together()
        change = self._of_haplotypes(build.product(build.parameter["mutation"], duration))
        apart = split.apply(build, p).reshape(len(p), -1, self.space.genome.haplotypes)
        mutants = build.add(change.arrivals(build, apart)).reshape(len(p), -1)
        lost = build.add(dot(change.departures(build)[self.space.members]))
        return join.arrivals(build, mutants), lost

    def walk(self, build: Builder) -> Walk:
        split, join = self._apart_and_together()
        change = self._of_haplotypes(build.parameter["mutation"]).steps()
        return Walk(ONE, [Draw.OWN_GENOTYPE, split, *change, join], needs_variation=False)

    def links(self, build: Builder) -> list[Links]:
        space, count = self.space, self.space.genome.haplotypes
        change = self._of_haplotypes(build.parameter["mutation"])
        rate = np.full((count, count), ZERO, np.int32)
        if isinstance(change, Table):
            rate[change.source, change.target] = change.chance
        else:
            rate[~np.eye(count, dtype=bool)] = change.rate
        old, new = np.nonzero(rate)
        links = Links(
            parent=space.by_member[old],
            child=space.by_member[new],
            pairs=space.ploidy * space.rests.orderings,
            there=rate[old, new, None],
            back=rate[new, old, None],
        )
        return [Links._make(part.ravel() for part in np.broadcast_arrays(*links))]


@dataclass(frozen=True)
class IndependentMutation(Mutation):
    """In generations: every copy of every allele has its own chance to mutate.

    That commutes with fair meiosis. So `in_gametes`, which are fewer, mating does it instead.
    """

    in_gametes: bool

    name = "independent mutation"
    chance_in_words = "the probability that an allele mutates"

    def fastest_in(self, settings: Any, size: int) -> Floats:
        return np.asarray(self._fastest_alleles(settings, size).max(axis=1))

    @property
    def terms(self) -> float:
        space, haplotypes = self.space, self.space.genome.haplotypes
        places = space.gametes.size if self.in_gametes else space.ploidy
        partial = len(multisets(2 * haplotypes, places - 1))
        return 2 * self.terms_of_a_haplotype * haplotypes * partial + space.ploidy * space.genotypes

    def mutated(self, build: Builder, p: Nodes, sets: Multisets, length: Nodes) -> Nodes:
        """(D, G): the genotypes or gametes p, after one member after another has had its turn."""
        chances = build.product(build.parameter["mutation"], length)
        loci = 1 if self.changes.anywhere else self.space.genome.loci
        changes = [self._of_haplotypes(chances, locus) for locus in range(loci)]
        stays = [build.rest_of_one(change.departures(build)) for change in changes]
        joint = p[:, None]  # (D, the members that have had their turn, the others)
        for done in range(1, sets.size + 1):
            apart = joint[..., multisets(sets.kinds, sets.size + 1 - done).split(1).T]
            for change, stay in zip(changes, stays, strict=True):
                apart = build.add(times(stay, apart), change.arrivals(build, apart))
            # The order of the members does not matter, so any one may stand for the latest.
            finished = multisets(sets.kinds, done)
            joint = apart.swapaxes(2, 3)[:, finished.without[:, -1], finished.members[:, -1]]
        return joint[..., 0]

    def in_a_generation(self, build: Builder, p: Nodes, length: Nodes) -> Nodes:
        return p if self.in_gametes else self.mutated(build, p, self.space.sets, length)
