"""The ways of being born: outcrossing, selfing and cloning."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from evo.life.circuit import INVERSE, Builder, Nodes, dot, times
from evo.life.meiosis import Meiosis
from evo.life.mutation import IndependentMutation
from evo.life.stages import Draw
from evo.life.tables import Table, all_pairs, table, through
from evo.model.space import StateSpace


@dataclass(frozen=True)
class Mating(ABC):
    """One way of being born: from two parents or from one."""

    meiosis: Meiosis

    name: ClassVar[str]
    parents: ClassVar[int]
    #: The key in `reproduction` of its share of the births that the ways before it leave.
    share: ClassVar[str | None] = None

    @property
    @abstractmethod
    def terms(self) -> float:
        """As `Stage.terms`."""

    @property
    def pool_size(self) -> int:
        return 0

    def pool(self, build: Builder, p: Nodes) -> Nodes:
        """(D, pool_size): a few sums on which alone the children depend, if there are such."""
        return np.empty((len(p), 0), np.int32)

    @abstractmethod
    def children(self, build: Builder, p: Nodes, pool: Nodes) -> Nodes:
        """(D, G): the children of a deme, whose sum is that of p to the power of `parents`."""

    @abstractmethod
    def steps(self, build: Builder) -> list[Table | Draw]:
        """The way to one child."""


def _union(space: StateSpace) -> Table:
    """From (egg, sperm) to their zygote."""
    zygote = space.zygotes.ravel()
    return table(len(zygote), space.orderings, np.arange(len(zygote)), zygote)


def _united(build: Builder, space: StateSpace, pool: Nodes) -> Nodes:
    """(D, G): the zygotes of two random gametes of the pool (D, K)."""
    egg, sperm = np.triu_indices(pool.shape[1])
    zygote, orderings = space.zygotes[egg, sperm], space.gametes.orderings
    ways = np.where(egg < sperm, 2, 1) * orderings[egg] * orderings[sperm]
    terms = dot(pool[:, egg], pool[:, sperm], ways / space.orderings[zygote])
    return build.collect(space.genotypes, zygote, terms)


@dataclass(frozen=True)
class Outcrossing(Mating):
    """Two random parents give a gamete each."""

    gamete_mutation: IndependentMutation | None = None

    name = "outcrossing"
    parents = 2

    @property
    def terms(self) -> float:
        return self.meiosis.terms + self.pool_size * (self.pool_size + 1) / 2

    @property
    def pool_size(self) -> int:
        return len(self.meiosis.space.gametes)

    def pool(self, build: Builder, p: Nodes) -> Nodes:
        gametes = through(build, self.meiosis.chain(build), p)
        if not self.gamete_mutation:
            return gametes
        length = build.add(times(build.parameter["reproduction"]), kind=INVERSE)
        return self.gamete_mutation.mutated(build, gametes, self.meiosis.space.gametes, length)

    def children(self, build: Builder, p: Nodes, pool: Nodes) -> Nodes:
        return _united(build, self.meiosis.space, pool)

    def steps(self, build: Builder) -> list[Table | Draw]:
        gamete: list[Table | Draw] = [Draw.PARENT, *self.meiosis.steps(build)]
        return [*gamete, *gamete, _union(self.meiosis.space)]


class HaploidOutcrossing(Mating):
    """Two random haploids form a pair, and the child is one gamete of that."""

    name = "outcrossing"
    parents = 2

    @property
    def terms(self) -> float:
        return self.meiosis.space.genotypes + self.meiosis.terms

    def children(self, build: Builder, p: Nodes, pool: Nodes) -> Nodes:
        return through(build, self.meiosis.chain(build), _united(build, self.meiosis.space, p))

    def steps(self, build: Builder) -> list[Table | Draw]:
        return [Draw.PARENT, Draw.PARENT, _union(self.meiosis.space), *self.meiosis.steps(build)]


class Selfing(Mating):
    """One random parent gives two gametes, each from a meiosis of its own."""

    parents = 1
    name = share = "selfing"

    @property
    def terms(self) -> float:
        meiosis = self.meiosis
        each = meiosis.gamete_moment(2) / 2
        if meiosis.space.ploidy == 2:  # outcrossing needs no table of each parent's gametes
            each += meiosis.gamete_moment(1) + meiosis.pattern_count
        return meiosis.space.genotypes * each

    def children(self, build: Builder, p: Nodes, pool: Nodes) -> Nodes:
        space = self.meiosis.space
        gametes = self.meiosis.in_one_table(build)
        everyone = np.arange(space.genotypes)
        pairs = np.array(all_pairs(gametes, everyone, gametes, everyone))
        parent, egg, sperm = pairs[:, pairs[1] <= pairs[2]]
        eggs = build.add(times(gametes.chance, p[:, gametes.source], gametes.weight))
        child = space.zygotes[gametes.target[egg], gametes.target[sperm]]
        weight = np.where(egg < sperm, 2, 1) * space.orderings[parent] / space.orderings[child]
        terms = dot(gametes.chance[sperm], eggs[:, egg], weight * gametes.weight[sperm])
        return build.collect(space.genotypes, child, terms)

    def steps(self, build: Builder) -> list[Table | Draw]:
        chain = self.meiosis.steps(build)
        return [Draw.PARENT, *chain, Draw.SAME_PARENT, *chain, _union(self.meiosis.space)]


class HaploidSelfing(Mating):
    """A random haploid pairs with itself, which gives a copy unless the germline changes it."""

    parents = 1
    name = share = "selfing"
    terms = 0.0

    def _chain(self, build: Builder) -> list[Table]:
        if not self.meiosis.germline:
            return []
        pairs, doubled = self.meiosis.space, self.meiosis.space.zygotes.diagonal()
        doubling = table(len(doubled), pairs.orderings, np.arange(len(doubled)), doubled)
        return [doubling, *self.meiosis.chain(build)]

    def children(self, build: Builder, p: Nodes, pool: Nodes) -> Nodes:
        return through(build, self._chain(build), p)

    def steps(self, build: Builder) -> list[Table | Draw]:
        return [Draw.PARENT, *self._chain(build)]


class Cloning(Mating):
    """The child is a copy of one random parent."""

    name = "cloning"
    parents = 1
    share = "clonal"
    terms = 0.0

    def children(self, build: Builder, p: Nodes, pool: Nodes) -> Nodes:
        return p

    def steps(self, build: Builder) -> list[Table | Draw]:
        return [Draw.PARENT]
