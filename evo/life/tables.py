"""Sparse tables of what becomes of a genotype, a gamete or a haplotype in one random step.

The equation sends all the frequencies through a table, and the Moran process one individual.
In a chain, each table acts on the last of the things that it is handed, and carries those before:
with S sources and T targets it turns the number `c S + source` into `c T + target`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from evo.life.circuit import INVERSE, ONE, ZERO, Builder, Nodes, Terms, dot, times
from evo.model.arrays import Floats, Ints


def for_each_deme(chance: Nodes, dimensions: int) -> Nodes:
    """(L, ...) -> (L, 1, ..., ...), with so many dimensions."""
    return np.expand_dims(chance, tuple(range(1, 1 + dimensions - chance.ndim)))


@dataclass(frozen=True, eq=False)
class Table:
    """`source[e]` becomes `target[e]` with the chance, or at the rate, `weight[e] * chance[l, e]`.

    There is one row l of chances for each deme, or a single one for all.
    """

    source: Ints
    target: Ints
    chance: Nodes  # (L, E)
    weight: Floats
    #: 2 for a heterozygote, and so on. A circuit holds p = frequency / orderings.
    source_orderings: Floats
    target_orderings: Floats
    #: For a walk alone: the target is added to the carried number, as two parts of a haplotype are.
    adds: bool = False

    def with_chances(self, chance: Nodes) -> "Table":
        return replace(self, chance=chance)

    def transposed(self) -> "Table":
        """The table that leads from each target back to its sources."""
        ends = self.target_orderings, self.source_orderings
        return Table(self.target, self.source, self.chance, self.weight, *ends)

    @cached_property
    def rows(self) -> tuple[Ints, Ints]:
        """`order` and `start`: the entries of source s are order[start[s] : start[s + 1]]."""
        order = np.argsort(self.source, kind="stable")
        return order, np.searchsorted(self.source[order], np.arange(len(self.source_orderings) + 1))

    def entries_of(self, sources: Ints) -> tuple[Ints, Ints]:
        """Every entry of each of these sources, after the source's place among them."""
        order, start = self.rows
        counts = np.diff(start)[sources]
        place = np.repeat(np.arange(len(sources)), counts)
        first = start[sources] - (np.cumsum(counts) - counts)
        return place, order[first[place] + np.arange(len(place))]

    @property
    def _weight_of_p(self) -> Floats:
        return np.asarray(
            self.weight * self.source_orderings[self.source] / self.target_orderings[self.target]
        )

    def arrivals(self, build: Builder, p: Nodes) -> Terms:
        """The terms (..., T) of what arrives at each target from p (D, ..., S)."""
        place, entry = self.transposed().entries_of(np.arange(len(self.target_orderings)))
        column = np.arange(len(place)) - np.searchsorted(place, place)
        padded = np.full((len(self.target_orderings), column.max(initial=0) + 1), -1)
        padded[place, column] = entry
        chance = np.where(padded < 0, ZERO, self.chance[:, padded])
        return dot(
            for_each_deme(chance, p.ndim + 1),
            p[..., self.source[padded]],
            self._weight_of_p[padded],
        )

    def apply(self, build: Builder, p: Nodes) -> Nodes:
        """(..., T): the same as nodes. A table that only copies makes no new ones."""
        weight = self._weight_of_p
        copies = (self.chance == ONE).all() and (weight == 1).all()
        if copies and np.bincount(self.target).max(initial=0) <= 1:
            copied = np.full((*p.shape[:-1], len(self.target_orderings)), ZERO, p.dtype)
            copied[..., self.target] = p[..., self.source]
            return copied
        terms = dot(for_each_deme(self.chance, p.ndim), p[..., self.source], weight)
        return build.collect(len(self.target_orderings), self.target, terms)

    def departures(self, build: Builder) -> Nodes:
        """(L, S): the sum of each source's entries."""
        return build.collect(
            len(self.source_orderings), self.source, dot(self.chance, ONE, self.weight)
        )

    def steps(self) -> list["Table"]:
        """The chain that one individual follows."""
        return [self]


def table(
    before: Floats | int,
    after: Floats | int,
    source: Any,
    target: Any,
    chance: Any = ONE,
    weight: Any = 1.0,
) -> Table:
    """A table of entries that are broadcast together. A count stands for orderings of 1."""
    whole = np.broadcast_arrays(source, target, chance, weight)
    source, target, chance, weight = (part.reshape(-1) for part in whole)
    orderings = [np.ones(each) if isinstance(each, int) else each for each in (before, after)]
    return Table(source, target, chance[None], weight, *orderings)  # type: ignore[arg-type]


class AllToAll(NamedTuple):
    """Acts as the table in which each of `count` things becomes each other one at one rate.

    It costs `count` operations, where that table would cost the square.
    """

    count: int  # type: ignore[assignment]
    rate: Nodes  # (L, 1)

    def transposed(self) -> Self:
        return self

    def arrivals(self, build: Builder, p: Nodes) -> Terms:
        return times(for_each_deme(self.rate, p.ndim), build.all_but_each(p))

    def departures(self, build: Builder) -> Nodes:
        return np.tile(build.add(times(self.rate, ONE, self.count - 1.0)), self.count)

    def steps(self) -> list[Table]:
        """An individual leaves, and arrives anywhere. Where it began, nothing has happened."""
        everyone = np.arange(self.count)
        leave = table(self.count, 1, everyone, 0).with_chances(np.tile(self.rate, self.count))
        return [leave, table(1, self.count, 0, everyone)]


def through(build: Builder, chain: list[Table], p: Nodes) -> Nodes:
    """(D, T): what a chain of tables makes of p (D, S)."""
    for step in chain:
        p = step.apply(build, p.reshape(len(p), -1, len(step.source_orderings))).reshape(len(p), -1)
    return p


def merged(build: Builder, before: Floats, after: Floats, ends: Any, chances: Terms) -> Table:
    """The table with one entry for each different pair of `ends`, whose chances are summed."""
    source, target = ends
    pairs, into = np.unique(source * len(after) + target, return_inverse=True)
    summed = build.collect(len(pairs), into.ravel(), chances)
    return table(before, after, pairs // len(after), pairs % len(after)).with_chances(summed)


def composed(build: Builder, chain: list[Table], after: Floats) -> Table:
    """The one table that does what the chain does. Its targets have the orderings `after`."""
    before = chain[0].source_orderings
    everyone = np.arange(len(before))
    whole = table(before, before, everyone, everyone)
    for step in chain:
        carried, source = np.divmod(whole.target, len(step.source_orderings))
        place, entry = step.entries_of(source)
        ends = whole.source[place], carried[place] * len(step.target_orderings) + step.target[entry]
        chances = dot(whole.chance[:, place], step.chance[:, entry], step.weight[entry])
        count = (
            len(whole.target_orderings) // len(step.source_orderings) * len(step.target_orderings)
        )
        whole = merged(build, before, np.ones(count), ends, chances)
    return replace(whole, target_orderings=after)


def conditioned(build: Builder, chain: list[Table], weights: Nodes) -> list[Table]:
    """The chain in which the last targets have these weights (L, T), normalised for each source.

    Each chance is multiplied by h(target) / h(source), the mean weights that those lead to.
    A source whose h is 0 leads nowhere. The tables must carry nothing.
    """
    found = []
    for step in reversed(chain):
        weighted = build.chance_of_both(step.chance, weights[:, step.target])
        weights = step.with_chances(weighted).departures(build)
        inverse = build.add(times(weights), kind=INVERSE)
        found.append(step.with_chances(build.product(weighted, inverse[:, step.source])))
    return found[::-1]


def all_pairs(one: Table, sources: Ints, other: Table, others: Ints) -> tuple[Ints, Ints, Ints]:
    """Each entry of sources[n] in one table with each of others[n] in another: n, and the two."""
    place, first = one.entries_of(sources)
    again, second = other.entries_of(others[place])
    return place[again], first[again], second
