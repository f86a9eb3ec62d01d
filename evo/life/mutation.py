"""Mutation: any of an individual's haplotypes changes into another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evo.life.circuit import ONE, ZERO, Builder, Nodes, Terms, dot, times
from evo.life.rates import OWN, Rate
from evo.life.stages import Condition, Draw, Flow, Links, Parameters, Walk
from evo.life.tables import AllToAll, Table, table
from evo.model.arrays import Floats
from evo.model.multisets import multisets
from evo.model.mutation import Changes, allele_changes, change_rates
from evo.model.spec import Spec
from evo.model.types import Types


@dataclass(frozen=True)
class Mutation(Flow):
    """One mutation at a time. In a generation that is the paper's first-order step."""

    kind: str
    formula: Rate | None  # that stands for `rate`
    is_idle: bool  # its rate is 0, so that a generation can do without it

    name = section = "mutation"
    chance_in_words = "the probability that an individual mutates"

    @property
    def changes(self) -> Changes:
        return allele_changes(self.space.genome, self.kind)

    def parameters(self, spec: Spec, size: int) -> Parameters:
        found = {"mutation": change_rates(self.space.genome, spec["mutation"], size)}
        return found | self.formula.parameters(spec, size) if self.formula else found

    def named_parameters(self, spec: Spec, size: int) -> Parameters:
        return self.formula.named_parameters(spec, size) if self.formula else {}

    @property
    def features(self) -> set[str]:
        return {self.name, "modifier of mutation"} if self.formula else {self.name}

    def highest_rate(self, spec: Spec) -> Any:
        return self.formula.highest(spec) if self.formula else super().highest_rate(spec)

    def conditions(self, spec: Spec) -> list[Condition]:
        own = self.formula.range_conditions(spec) if self.formula else []
        return own + super().conditions(spec)

    def _factors(self, build: Builder) -> Nodes:
        """(L, G): the formula's value for each type, or just ONE."""
        if not self.formula:
            return np.asarray(ONE)
        return self.formula.nodes_of(build, {OWN: np.arange(self.space.genotypes)})

    def _fastest_alleles(self, settings: Any, size: int) -> Floats:
        """(size, M): the highest rate at which one copy of an allele changes, at each locus."""
        genome, changes = self.space.genome, self.changes
        rates = change_rates(genome, settings, size)
        if changes.anywhere:
            return rates * (max(map(genome.count_with, genome.kinds)) - 1)
        leaving = np.zeros((genome.loci, max(genome.allele_counts), size))
        np.add.at(leaving, (changes.locus, changes.old), rates.T)
        return np.ascontiguousarray(leaving.max(axis=1).T)

    def fastest_in(self, settings: Any, size: int) -> Floats:
        return np.asarray(self.space.ploidy * self._fastest_alleles(settings, size).sum(axis=1))

    @property
    def terms_of_a_haplotype(self) -> int:
        """About how many it takes to sum the mutants that arrive at one."""
        if self.changes.anywhere:
            return self.space.genome.haplotypes if self.space.genome.inheritance else 5
        most = 2 if self.kind == "stepwise" else np.inf
        return int(sum(min(count - 1, most) for count in self.space.genome.alleles))

    @property
    def _rests(self) -> int:
        """R, as in `StateSpace.by_member`."""
        space = self.space
        return len(space.sexes) * len(multisets(space.genome.haplotypes, space.ploidy - 1))

    @property
    def terms(self) -> float:
        space = self.space
        arriving = self.terms_of_a_haplotype * space.genome.haplotypes * self._rests
        return arriving + space.ploidy * space.genotypes

    @property
    def depth(self) -> int:
        genome = self.space.genome
        steps = 1 if self.changes.anywhere else sum(genome.alleles) - genome.loci
        return self.space.ploidy * steps

    def _of_haplotypes(self, rates: Nodes, locus: int | None = None) -> Table | AllToAll:
        """The changes of a haplotype, at one locus or at any. `rates` are (L, C)."""
        genome, changes, count = self.space.genome, self.changes, self.space.genome.haplotypes
        if changes.anywhere and not genome.inheritance:
            return AllToAll(count, rates)
        source, target, change = changes.edges(genome)
        if changes.anywhere:  # into any other with the same loci
            alike = (genome.has[:, None] == genome.has).all(axis=2)
            target, source = np.nonzero(alike & ~np.eye(count, dtype=bool))
            change = np.zeros_like(source)
        elif locus is not None:
            source, target, change = (
                x[changes.locus[change] == locus] for x in (source, target, change)
            )
        return table(count, count, source, target).with_chances(rates[:, change])

    def _apart_and_together(self, build: Builder) -> tuple[Table, Table]:
        """From a type to (the rest of it, one of its haplotypes), by its `_factors`; and back."""
        space = self.space
        orderings = np.repeat(space.ploidy * space.rest_orderings, space.genome.haplotypes)
        apart = np.flatnonzero(space.by_member.T >= 0)
        genotype = space.by_member.T.ravel()[apart]
        copies = orderings[apart] / space.orderings[genotype]
        split = table(space.orderings, orderings, genotype, apart, ONE, copies)
        if self.formula:
            split = split.with_chances(self._factors(build)[:, genotype])
        return split, table(orderings, space.orderings, apart, genotype)

    def exchange(self, build: Builder, p: Nodes, sums: Any, duration: Any) -> tuple[Terms, Nodes]:
        split, join = self._apart_and_together(build)
        change = self._of_haplotypes(build.product(build.parameter["mutation"], duration)[None])
        apart = split.apply(build, p).reshape(len(p), -1, self.space.genome.haplotypes)
        mutants = build.add(change.arrivals(build, apart)).reshape(len(p), -1)
        lost = build.add(dot(change.departures(build)[:, self.space.members]))
        return join.arrivals(build, mutants), build.product(lost, self._factors(build))

    def in_a_generation(self, build: Builder, p: Nodes, length: Nodes) -> Nodes:
        return p if self.is_idle else super().in_a_generation(build, p, length)

    def walk(self, build: Builder) -> Walk:
        split, join = self._apart_and_together(build)
        change = self._of_haplotypes(build.parameter["mutation"][None]).steps()
        return Walk(ONE, [Draw.OWN_GENOTYPE, split, *change, join], needs_variation=False)

    def links(self, build: Builder) -> Links:
        """Its channels in entropy production. Movement has none."""
        space, count = self.space, self.space.genome.haplotypes
        change = self._of_haplotypes(build.parameter["mutation"][None])
        rate = np.full((count, count), ZERO, np.int32)
        if isinstance(change, Table):
            rate[change.source, change.target] = change.chance[0]
        else:
            rate[~np.eye(count, dtype=bool)] = change.rate[0]
        old, new = np.nonzero(rate)
        edge, rest = np.nonzero(space.by_member[old] >= 0)
        old, new = old[edge], new[edge]
        parent, child = space.by_member[old, rest], space.by_member[new, rest]
        there: Nodes = rate[None, old, new]
        back: Nodes = rate[None, new, old]
        if self.formula:
            there = build.chance_of_both(there, self._factors(build)[:, parent])
            back = build.chance_of_both(back, self._factors(build)[:, child])
        return Links(parent, child, space.ploidy * space.rest_orderings[rest], there, back)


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
        places = space.ploidy // 2 if self.in_gametes else space.ploidy
        partial = len(multisets(2 * haplotypes, places - 1))
        each = 2 * self.terms_of_a_haplotype * haplotypes * partial
        classes = self.formula.shape[1] if self.formula else 1
        return len(space.sexes) * classes * each + space.ploidy * space.genotypes

    def mutated(self, build: Builder, p: Nodes, types: Types, chances: Nodes) -> Nodes:
        """(D, G): the genotypes or gametes p, after one member after another has had its turn.

        `chances` (L, C) are those of each change.
        """
        sets, loci = types.sets, 1 if self.changes.anywhere else self.space.genome.loci
        changes = [self._of_haplotypes(chances, locus) for locus in range(loci)]
        stays = [build.rest_of_one(change.departures(build)) for change in changes]
        joint = p[:, None]  # (D, the members that have had their turn, the others)
        for done in range(1, sets.size + 1):
            apart = joint[..., multisets(sets.kinds, sets.size + 1 - done).split(1).T]
            for change, stay in zip(changes, stays, strict=True):
                apart = build.add(times(stay[:, None, None], apart), change.arrivals(build, apart))
            # The order of the members does not matter, so any one may stand for the latest.
            finished = multisets(sets.kinds, done)
            joint = apart.swapaxes(2, 3)[:, finished.without[:, -1], finished.members[:, -1]]
        return joint[..., 0]

    def in_a_generation(self, build: Builder, p: Nodes, length: Nodes) -> Nodes:
        """Each sex, and each class of types that mutate alike, is `mutated` like a deme."""
        if self.in_gametes or self.is_idle:
            return p
        types, sexes = self.space.types, len(self.space.sexes)
        chances = build.product(build.parameter["mutation"], length)[None]
        kinds, kind = 1, np.zeros(len(types), np.int64)
        if self.formula:
            kinds, kind = self.formula.shape[1], self.formula.classes[OWN].of
            own = build.product(self.formula.nodes(build)[:, None, :, None], chances)
            chances = np.broadcast_to(own, (len(p), sexes, *own.shape[2:])).reshape(
                -1, own.shape[3]
            )
        sex, genotype = types.sex.clip(0), types.sets.number(types.members)
        apart = np.full((len(p), sexes, kinds, len(types.sets)), ZERO)
        apart[:, sex, kind, genotype] = p
        mutated = self.mutated(build, apart.reshape(-1, len(types.sets)), types, chances)
        by_kind = mutated.reshape(apart.shape).swapaxes(2, 3)[:, sex, genotype]
        return by_kind[..., 0] if kinds == 1 else build.add(dot(by_kind))
