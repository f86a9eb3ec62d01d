"""Recombination: from a parent's two haplotypes to the one that its gamete has."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from evo.life.circuit import ONE, Builder, Nodes, times
from evo.life.rates import OWN, Rate
from evo.life.stages import Parameters
from evo.life.tables import Table, table
from evo.model.arrays import Floats, Ints
from evo.model.formula import number
from evo.model.genome import Genome
from evo.model.inheritance import NO_SEX, are_unlinked
from evo.model.points import point
from evo.model.recombination import recombination
from evo.model.spec import Spec
from evo.model.types import Types


class Strands(NamedTuple):
    """N states that a meiosis can be in. The gamete begins with the first strand."""

    parent: Ints  # one that stands for all whom the rest of the meiosis treats alike
    sex: Ints  # that the gamete gives the child
    first: Ints  # a haplotype's code, like the next
    second: Ints

    def take(self, rows: Ints) -> "Strands":
        return Strands._make(field[rows] for field in self)

    def keys(self, genome: Genome) -> Ints:
        """(N,): numbers that sort the states, and are equal only for equal ones."""
        codes = int(genome.stride[0]) * genome.digits[0]
        whose = 3 * self.parent + self.sex - NO_SEX
        return np.asarray((whose * codes + self.first) * codes + self.second)


class Branches(NamedTuple):
    """E ways on from the things that a chain has reached: a table, but for its targets."""

    before: Floats  # the orderings of those things
    source: Ints  # (E,)
    chance: Nodes  # (L, E)
    weight: Floats  # (E,)
    strands: Strands

    def take(self, rows: Ints) -> "Branches":
        strands, chance = self.strands.take(rows), self.chance[:, rows]
        return Branches(self.before, self.source[rows], chance, self.weight[rows], strands)

    def to(self, after: Floats, target: Ints) -> Table:
        entries = table(self.before, after, self.source, target, weight=self.weight)
        return entries.with_chances(self.chance)

    def closed(self, genome: Genome, unordered: bool = False) -> tuple[Table, "Branches"]:
        """The table that leads to the different states, and one certain branch from each."""
        keys = self.strands.keys(genome)
        _, first, target = np.unique(keys, return_index=True, return_inverse=True)
        reached = self.strands.take(first)
        after = 1.0 + (reached.first != reached.second) if unordered else np.ones(len(first))
        return self.to(after, target), certain(after, reached)


def certain(orderings: Floats, strands: Strands) -> Branches:
    """One branch from each of these states to itself."""
    count = len(orderings)
    return Branches(orderings, np.arange(count), np.full((1, count), ONE), np.ones(count), strands)


def _in_either_order(genome: Genome, branches: Branches) -> Branches:
    """Either of two different strands is the first, with the chance 1/2."""
    strands, count = branches.strands, len(branches.source)
    differ = strands.first != strands.second
    halved = branches._replace(weight=np.where(differ, branches.weight / 2, branches.weight))
    both = halved.take(np.append(np.arange(count), np.flatnonzero(differ)))
    both.strands.first[count:] = strands.second[differ]
    both.strands.second[count:] = strands.first[differ]
    return both.take(np.argsort(both.strands.keys(genome), kind="stable"))


def _each_way(branches: Branches, chances: Nodes, first: Ints, second: Ints) -> Branches:
    """Certain branches split in W ways, with these chances (L, E, W) and strands (E, W)."""
    split = branches.take(np.repeat(np.arange(len(first)), first.shape[1]))
    strands = split.strands._replace(first=first.ravel(), second=second.ravel())
    chance = np.broadcast_to(chances, (len(chances), *first.shape)).reshape(len(chances), -1)
    return split._replace(chance=chance, strands=strands)


@dataclass(frozen=True)
class Crossovers:
    """The swaps between two haplotypes. Their chances are plain numbers, or else `formulas`."""

    genome: Genome
    segments: tuple[tuple[int, int], ...]  # the first and last locus of each swap, from 1
    independent: bool  # each swap happens on its own, or else at most one of them
    free: bool  # in a polyploid, each locus also pairs on its own
    formulas: tuple[Rate, ...] = ()  # one for each swap

    @classmethod
    def of(cls, spec: Spec, parents: Types) -> Self:
        genome, given = parents.genome, spec["recombination"]
        swaps = recombination(genome, point(given, 0), 1)
        formulas = []
        if np.isnan(swaps.probability).any():
            formulas = [_formula(spec, parents, gap) for gap in range(genome.loci - 1)]
        return cls(genome, tuple(swaps.segments), swaps.independent, swaps.free, tuple(formulas))

    @property
    def features(self) -> set[str]:
        several = self.independent and len(self.segments) > 1
        found = {"several crossovers" if several else "one crossover"}
        return found | {"modifier of recombination"} if self.formulas else found

    def parameters(self, spec: Spec, size: int) -> Parameters:
        """The chance of each swap, and of none: for each if they are independent, else for all."""
        if self.formulas:
            return {}
        swaps = recombination(self.genome, spec["recombination"], size)
        uncrossed = 1 - swaps.probability if self.independent else swaps.intact[:, None]
        return {"crossed": swaps.probability, "uncrossed": uncrossed}

    @property
    def pattern_count(self) -> int:
        """How many sets of loci a haplotype can take from its partner."""
        return int(2 ** len(self.segments) if self.independent else len(self.segments) + 1)

    def patterns(self, build: Builder) -> tuple[Ints, Nodes]:
        """(P, M): 1 at the loci that a haplotype takes from its partner. (P,): the chances."""
        crossed, uncrossed = build.parameter["crossed"], build.parameter["uncrossed"]
        loci = np.arange(1, self.genome.loci + 1)
        segments = [(first <= loci) & (loci <= last) for first, last in self.segments]
        taken = np.zeros((1, len(loci)), np.int64)
        if not self.independent:
            return np.vstack([taken, *segments]), np.append(uncrossed, crossed)
        chances: Nodes = np.array([ONE])
        for segment, either in zip(segments, np.column_stack([uncrossed, crossed]), strict=True):
            taken = np.vstack([taken, taken ^ segment])
            chances = build.add(times(either[:, None], chances)).ravel()
        return taken, chances

    def _chances(self, build: Builder, swaps: range, parent: Ints) -> Nodes:
        """(L, E, 1 + S): for these parents, of none of these swaps, and then of each."""
        if not self.formulas:
            if not self.independent:
                return self.patterns(build)[1][None, None]
            either = [build.parameter[name][swaps] for name in ("uncrossed", "crossed")]
            return np.concatenate(either)[None, None] if swaps else np.full((1, 1, 1), ONE)
        rate = self.formulas[swaps.start]  # swaps that exclude each other have the same
        crossed = np.repeat(rate.nodes(build)[..., None], len(swaps), axis=-1)
        chances = np.concatenate([build.chance_of_none(crossed)[..., None], crossed], axis=-1)
        return chances[:, rate.cells({OWN: parent})]

    def _at_most_one(self, build: Builder, ordered: Branches) -> Branches:
        """The first strand takes one segment from the second, or none."""
        strands, stride = ordered.strands, self.genome.stride
        first = [strands.first]
        for start, end in self.segments:
            above = stride[start - 1] * self.genome.digits[start - 1]
            own, other = (x % above - x % stride[end - 1] for x in (strands.first, strands.second))
            first.append(strands.first - own + other)
        chances = self._chances(build, range(len(self.segments)), strands.parent)
        gametes = np.column_stack(first)
        return _each_way(ordered, chances, gametes, np.zeros_like(gametes))

    def _after_locus(self, build: Builder, locus: int, ordered: Branches) -> Branches:
        """The second strand's allele there is dropped, and a crossover exchanges the two tails."""
        strands, stride = ordered.strands, self.genome.stride[locus]
        own, other = strands.first % stride, strands.second % stride
        first = np.column_stack([strands.first, strands.first - own + other])
        chances = self._chances(build, range(locus, locus + 1), strands.parent)
        return _each_way(ordered, chances, first, np.column_stack([other, own]))

    def follow(self, build: Builder, branches: Branches) -> tuple[list[Table], Branches]:
        """From certain branches: some tables, and then the branches whose `first` is a gamete."""
        branches, chain = _in_either_order(self.genome, branches), []
        if not (self.independent and self.segments):
            return [], self._at_most_one(build, branches)
        for locus in range(self.genome.loci):
            step, branches = branches.closed(self.genome)
            chain.append(step)
            if locus < len(self.segments):
                branches = self._after_locus(build, locus, branches)
        return chain, branches


def _formula(spec: Spec, parents: Types, gap: int) -> Rate:
    """The chance of a crossover after the locus with this number, from 0."""
    given: Any = spec["recombination"]
    about, genome = {OWN: parents}, parents.genome
    if "rate" in given:
        return Rate.of(spec, ("recombination", "rate"), about, most=1 / (genome.loci - 1))
    if are_unlinked(genome.inheritance, gap):
        return Rate.of(spec, ("recombination",), about, most=0.5, term=number(0.5))
    each = (gap,) if isinstance(given["fractions"], list) else ()
    return Rate.of(spec, ("recombination", "fractions", *each), about, most=0.5)
