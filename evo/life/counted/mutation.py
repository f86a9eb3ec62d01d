"""Mutation where loci are counted."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from evo.life.circuit import INVERSE, ONE, ZERO, Builder, Nodes, Terms, dot, times
from evo.life.counted.respelling import at_any_chance, relisted
from evo.life.mutation import IndependentMutation, Mutation
from evo.life.rates import OWN
from evo.life.stages import Condition, Draw, Walk
from evo.life.tables import Table, table, through
from evo.model.arrays import Floats, Ints
from evo.model.counts import Counts, Detail, counts_in
from evo.model.forcing import swing
from evo.model.mutation import Changes, change_rates
from evo.model.points import for_each_point
from evo.model.spec import Spec
from evo.model.traits import TIE
from evo.model.types import Types


class Moves(NamedTuple):
    """E ways in which one mutation changes a class."""

    source: Ints
    target: Ints
    change: Ints  # its place among the `Changes`
    member: Ints  # the haplotype that mutates
    copies: Ints  # of the allele, any of which can


def moves_of(types: Counts, changes: Changes) -> Moves:
    genome, found = types.genome, []
    for change, (locus, old, new) in enumerate(zip(*changes, strict=True)):
        for member in range(types.ploidy):
            if locus not in genome.counted_loci:
                source = np.flatnonzero(genome.allele[types.members[:, member], locus] == old)
                members = types.members[source]
                members[:, member] += (new - old) * genome.stride[locus]
                found.append((source, types.changed(source, members), change, member, 1))
                continue
            bit, letters = 1 << types.ploidy - 1 - member, types.letters(locus)
            for letter in (x for x in range(letters.shape[1]) if bool(x & bit) == old):
                source = np.flatnonzero(letters[:, letter])
                target = types.respelt(source, locus, letter, letter ^ bit, 1)
                found.append((source, target, change, member, letters[source, letter]))
    return Moves._make(np.hstack([np.broadcast_arrays(*move) for move in found]))


@dataclass(frozen=True)
class CountedMutation(Mutation):
    """One mutation at a time."""

    def fastest_in(self, settings: Any, size: int) -> Floats:
        each = self._fastest_alleles(settings, size) * self.space.genome.sizes
        return np.asarray(self.space.ploidy * each.sum(axis=1))

    @property
    def terms(self) -> float:
        return 2 * self.space.ploidy * len(self.changes.locus) * self.space.genotypes

    def rates(self, build: Builder, change: Ints, types: Ints, duration: Any = ONE) -> Nodes:
        """(L, E): those at which one copy makes each of these changes, in each of these types."""
        rates = build.product(build.parameter["mutation"], duration)[None, change]
        return (
            build.chance_of_both(rates, self._factors(build)[:, types]) if self.formula else rates
        )

    def _table(self, build: Builder, duration: Any) -> Table:
        moves, count = moves_of(counts_in(self.space.types), self.changes), self.space.genotypes
        rates = self.rates(build, moves.change, moves.source, duration)
        entries = table(count, count, moves.source, moves.target, weight=1.0 * moves.copies)
        return entries.with_chances(rates)

    def exchange(self, build: Builder, p: Nodes, sums: Any, duration: Any) -> tuple[Terms, Nodes]:
        changes = self._table(build, duration)
        return changes.arrivals(build, p), changes.departures(build)

    def walk(self, build: Builder) -> Walk:
        return Walk(ONE, [Draw.OWN_GENOTYPE, self._table(build, ONE)], needs_variation=False)


def _over(build: Builder, share: Nodes, whole: Nodes) -> Nodes:
    return build.product(share, build.add(times(whole), kind=INVERSE))


def _one_way(build: Builder, types: Counts, locus: int, allele: int, chance: Nodes) -> list[Table]:
    """Each copy of this allele changes with the chance q (L,).

    Heterozygous loci come first. Of the homozygous ones, q^2 change both copies. Of the rest,
    q / (1 + q) change the first copy, and then q of those that are left change the second.
    """
    if types.ploidy == 1:
        return at_any_chance(build, types, locus, allele, 1 - allele, chance)
    pure, other = 0b11 * allele, 0b11 * (1 - allele)
    either = _over(build, chance, build.add(times(ONE), times(chance)))
    steps = [(0b01, other, chance), (0b10, other, chance)]
    steps += [(pure, other, build.product(chance, chance))]
    steps += [(pure, 0b01, either), (pure, 0b10, chance)]
    if types.detail is Detail.UNPHASED:  # it has no letter 10
        del steps[1]
    return [x for step in steps for x in at_any_chance(build, types, locus, *step)]


@dataclass(frozen=True)
class CountedIndependentMutation(IndependentMutation):
    """Every copy of every allele has its own chance to mutate: u up, and d down.

    That is the same as a round in which d / (1 - u) go down, and then one in which u go up.
    """

    @property
    def _mutating(self) -> Counts:
        return counts_in(self.space.gametes(0) if self.in_gametes else self.space.types)

    @property
    def terms(self) -> float:
        types, genome = self._mutating, self.space.genome
        rounds = 2 if types.ploidy == 1 else 10
        each = rounds * (2 + genome.all_loci / 2**types.ploidy) + 2 * len(self.changes.locus)
        return len(types.in_order) * each * (self.formula.shape[1] if self.formula else 1)

    def conditions(self, spec: Spec) -> list[Condition]:
        def both_ways(settings: Any, size: int) -> Floats:
            rates = change_rates(self.space.genome, settings, size)
            return np.asarray(
                rates[:, self.changes.locus == self.space.genome.block[0]].sum(axis=1)
            )

        rate = self.highest_rate(spec) + swing(spec, "mutation.rate")
        chance = for_each_point(both_ways, spec["mutation"] | {"rate": 1.0}, 1) * rate
        chance = chance / spec["reproduction"]["rate"]
        message = "at so many loci the chances to mutate and to mutate back may add to 1, not {}"
        own = Condition(chance <= 1 + TIE, ("mutation", "rate"), message + "; lower it", (chance,))
        return [*super().conditions(spec), own]

    def _at_a_named_locus(self, build: Builder, types: Counts, locus: int, chances: Nodes) -> Any:
        """A table for each haplotype."""
        moves, everyone = moves_of(types, self.changes), np.arange(len(types))
        for member in range(types.ploidy):
            own = (self.changes.locus[moves.change] == locus) & (moves.member == member)
            source, chance = moves.source[own], chances[:, moves.change[own]]
            stays = build.rest_of_one(build.collect(len(types), source, dot(chance)))
            ends = np.append(source, everyone), np.append(moves.target[own], everyone)
            yield table(len(types), len(types), *ends).with_chances(np.hstack([chance, stays]))

    def mutated(self, build: Builder, p: Nodes, types: Types, chances: Nodes) -> Nodes:
        types, genome = counts_in(types), self.space.genome
        ordered, chain = types.in_order, list[Table]()
        for locus in range(genome.loci):
            if locus in genome.counted_loci:
                down, up = chances[:, self.changes.locus == locus].T
                down = _over(build, down, build.rest_of_one(up))
                chain += _one_way(build, ordered, locus, 1, down)
                chain += _one_way(build, ordered, locus, 0, up)
            else:
                chain += self._at_a_named_locus(build, ordered, locus, chances)
        return through(build, [relisted(types, ordered), *chain, relisted(ordered, types)], p)

    def in_a_generation(self, build: Builder, p: Nodes, length: Nodes) -> Nodes:
        """Each class of types that mutate alike is `mutated` like a deme."""
        if self.in_gametes or self.is_idle:
            return p
        types, chances = self.space.types, build.product(build.parameter["mutation"], length)
        if not self.formula:
            return self.mutated(build, p, types, chances[None])
        kinds = self.formula.shape[1]
        own = build.product(self.formula.nodes(build)[..., None], chances)
        own = np.broadcast_to(own, (len(p), kinds, len(chances))).reshape(-1, len(chances))
        is_of_kind = self.formula.classes[OWN].of == np.arange(kinds)[:, None]
        apart = np.where(is_of_kind, p[:, None], ZERO)
        mutated = self.mutated(build, apart.reshape(-1, len(types)), types, own)
        return build.add(dot(mutated.reshape(apart.shape).swapaxes(1, 2)))
