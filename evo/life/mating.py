"""The ways of being born: outcrossing, selfing and cloning."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from evo.life.circuit import INVERSE, Builder, Nodes, dot, times
from evo.life.development import Development
from evo.life.meiosis import Meiosis, OwnGamete
from evo.life.mutation import IndependentMutation
from evo.life.stages import Draw, Step
from evo.life.tables import Table, all_pairs, table, through
from evo.model.arrays import Ints
from evo.model.traits import Classes, classes_by
from evo.model.types import Types, Unions


class Parents(NamedTuple):
    """Those who have children in one way, as nodes (D, G)."""

    mothers: Nodes  # p, times the share of each one's births that come about in this way
    fathers: Nodes  # p
    #: Whether derivatives take the fathers that a mother has to choose from as they are.
    is_choice_held: bool = False


@dataclass(frozen=True)
class Mating(ABC):
    """One way of being born: from two parents or from one."""

    eggs: Meiosis | OwnGamete
    sperm: Meiosis | OwnGamete
    development: Development

    name: ClassVar[str]
    parents: ClassVar[int]
    #: The children of a deme are in proportion to this power of the sum of its frequencies.
    degree: ClassVar[int] = 1

    @property
    def types(self) -> Types:
        return self.development.children

    @property
    @abstractmethod
    def terms(self) -> float:
        """As `Stage.terms`."""

    @property
    def pool_size(self) -> int:
        return 0

    def pool(self, build: Builder, parents: Parents) -> Nodes:
        """(D, pool_size): a few sums on which alone the children depend, if there are such."""
        return np.empty((len(parents.fathers), 0), np.int32)

    @abstractmethod
    def children(self, build: Builder, parents: Parents, pool: Nodes) -> Nodes:
        """(D, G): B, the births of each type for each individual of the deme."""

    @abstractmethod
    def steps(self, build: Builder, share: Nodes) -> list[Step]:
        """The way to one child. Each mother has this `share` (L, G), or ONE, of her young so."""

    def _joined(self, egg: Ints, mate: Ints) -> tuple[Ints, Ints]:
        """The haplotypes and the sex that these eggs and sperm give. Either may decide the sex."""
        eggs, sperm = self.eggs.gametes, self.sperm.gametes
        members = np.concatenate([eggs.members[egg], sperm.members[mate]], axis=-1)
        return members, np.maximum(eggs.sex[egg], sperm.sex[mate])

    @property
    def zygotes(self) -> Ints:
        """(E, S): the zygote of each egg and sperm, where that is certain."""
        every = np.indices((len(self.eggs.gametes), len(self.sperm.gametes)))
        return self.development.zygotes.number(*self._joined(*every))

    def unions(self, egg: Ints, mate: Ints) -> Unions:
        """The zygotes of these eggs and sperm, which come from two parents."""
        return self.development.zygotes.unions(*self._joined(egg, mate))

    def _union(self) -> Table:
        """From (sperm, egg) to their zygote."""
        zygote = self.zygotes.T.ravel()
        return table(
            len(zygote), self.development.zygotes.orderings, np.arange(len(zygote)), zygote
        )

    def _mother(self, share: Nodes) -> list[Step]:
        """The steps to a mother, who has a child in this way as often as her share says."""
        if np.ndim(share) == 0:
            return [Draw.PARENT]
        everyone = np.arange(len(self.types))
        stays = table(len(everyone), len(everyone), everyone, everyone)
        return [Draw.PARENT, stays.with_chances(share)]


@dataclass(frozen=True)
class RandomUnion(Mating):
    """The fast path for outcrossing, where any two gametes of one pool unite at random."""

    gamete_mutation: IndependentMutation | None = None

    name = "outcrossing"
    parents = degree = 2

    @property
    def terms(self) -> float:
        pairs = self.pool_size * (self.pool_size + 1) / 2
        return self.eggs.terms + pairs * self.types.unions_of_a_pair

    @property
    def pool_size(self) -> int:
        return len(self.eggs.gametes)

    def pool(self, build: Builder, parents: Parents) -> Nodes:
        gametes = through(build, self.eggs.chain(build), parents.fathers)
        if not self.gamete_mutation:
            return gametes
        length = build.add(times(build.parameter["reproduction"]), kind=INVERSE)
        chances = build.product(build.parameter["mutation"], length)[None]
        return self.gamete_mutation.mutated(build, gametes, self.eggs.gametes, chances)

    def children(self, build: Builder, parents: Parents, pool: Nodes) -> Nodes:
        egg, sperm = np.triu_indices(pool.shape[1])
        pair, zygote, chance = self.unions(egg, sperm)
        egg, sperm, orderings = egg[pair], sperm[pair], self.eggs.gametes.orderings
        ways = np.where(egg < sperm, 2, 1) * orderings[egg] * orderings[sperm] * chance
        terms = dot(pool[:, egg], pool[:, sperm], ways / self.types.orderings[zygote])
        return build.collect(len(self.types), zygote, terms)

    def steps(self, build: Builder, share: Nodes) -> list[Step]:
        gamete: list[Step] = [Draw.PARENT, *self.eggs.steps(build)]
        return [*gamete, *gamete, self._union()]


class Selfing(Mating):
    """One random parent gives an egg and a sperm, each from a meiosis of its own."""

    name = "selfing"
    parents = 1

    @cached_property
    def _families(self) -> Classes:
        each = (x for role in ("mother", "father") for x in self.development.tells_apart(role))
        return classes_by(len(self.types), *each)

    @property
    def terms(self) -> float:
        each = self.eggs.gamete_moment(2) / 2
        if self.types.ploidy == 2:  # outcrossing needs no table of each parent's gametes
            assert isinstance(self.eggs, Meiosis)
            each += self.eggs.gamete_moment(1) + self.eggs.crossovers.pattern_count
        families = len(self._families.first) if self.development.rates else 1
        return len(self.types) * each + families * self.development.terms

    def children(self, build: Builder, parents: Parents, pool: Nodes) -> Nodes:
        is_symmetric = self.eggs == self.sperm  # then two gametes count twice, in one order
        eggs = self.eggs.in_one_table(build)
        sperm = eggs if is_symmetric else self.sperm.in_one_table(build)
        everyone = np.arange(len(self.types))
        pairs = np.array(all_pairs(eggs, everyone, sperm, everyone))
        parent, egg, mate = pairs[:, pairs[1] <= pairs[2]] if is_symmetric else pairs
        made = build.add(times(eggs.chance, parents.mothers[:, eggs.source], eggs.weight))
        zygotes, zygote = (
            self.development.zygotes,
            self.zygotes[eggs.target[egg], sperm.target[mate]],
        )
        ways = np.where(is_symmetric & (egg < mate), 2, 1)
        weight = ways * self.types.orderings[parent] / zygotes.orderings[zygote]
        terms = dot(sperm.chance[:, mate], made[:, egg], weight * sperm.weight[mate])
        first, family = self._families
        formed = build.collect(
            len(first) * len(zygotes), family[parent] * len(zygotes) + zygote, terms
        )
        return through(build, self.development.chain(build, first, first), formed)

    def steps(self, build: Builder, share: Nodes) -> list[Step]:
        first, family = self._families
        steps = self._mother(share)
        if len(first) > 1:
            steps += [
                table(len(family), len(first), np.arange(len(family)), family),
                Draw.SAME_PARENT,
            ]
        sperm = self.sperm.steps(build)
        eggs = sperm if self.eggs == self.sperm else self.eggs.steps(build)
        steps += [*sperm, Draw.SAME_PARENT, *eggs, self._union()]
        return [*steps, *self.development.steps(build, first, first)]


class Cloning(Mating):
    """The child is a copy of one random parent."""

    name = "cloning"
    parents = 1
    terms = 0.0

    def children(self, build: Builder, parents: Parents, pool: Nodes) -> Nodes:
        return through(build, self.development.of_clones(build), parents.mothers)

    def steps(self, build: Builder, share: Nodes) -> list[Step]:
        return [*self._mother(share), *self.development.of_clones(build)]
