"""Diploids. A parent b makes all the haplotypes that it can make with the same chance.

So the children of one class fall in four groups: b can make neither of their haplotypes, the
first, the second, or both. All the channels from b to one group carry the same currents.
"""

from dataclasses import fields, is_dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from evo.analysis.entropy.counted.currents import Values, links_of, summed
from evo.analysis.entropy.counted.kinship import (
    Kinship,
    can_make_the_mutant,
    kinship,
    parents_alike,
)
from evo.engine.general.circuits import Start
from evo.engine.logarithmic import wide
from evo.engine.logarithmic.derivatives import Derivatives
from evo.life.circuit import Builder, Lengths, Nodes, times
from evo.life.counted.mutation import Moves, moves_of
from evo.life.counted.respelling import relisted
from evo.life.cycle import LifeCycle
from evo.life.mating import RandomUnion
from evo.life.outcrossing import Outcrossing
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.counts import Counts, counts_in


def _in_order(part: Any) -> Any:
    """A part of the life cycle, with children whose first haplotype is the egg's."""
    if isinstance(part, Counts):
        return part.in_order
    if isinstance(part, RandomUnion):
        part = Outcrossing(part.eggs, part.sperm, part.development)
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{x.name: _in_order(getattr(part, x.name)) for x in fields(part)})
    if isinstance(part, tuple):
        return getattr(part, "_make", tuple)(map(_in_order, part))
    return part


class Births(NamedTuple):
    """(parents, ordered classes): a parent's children, by the haplotypes that they have from it."""

    first: Floats
    both: Floats | None  # by selfing


class _Group(NamedTuple):
    """The pairs of a parent and a class at which some children are in one group."""

    parent: Ints
    child: Ints
    share: Floats  # of the class
    place: Ints  # in a flat array of all pairs

    @classmethod
    def of(cls, shares: Floats) -> "_Group":
        place = np.flatnonzero(shares)
        return cls(*np.divmod(place, shares.shape[1]), shares.ravel()[place], place)


class DiploidChannels:
    def __init__(self, life: LifeCycle, lengths: Lengths) -> None:
        self._space, self._types = life.space, counts_in(life.space.types)
        types, ordered = self._types, self._types.in_order
        is_free = life.reproduction.crossovers.free
        self._class = types.number_of(ordered.rows)
        self._mirror = ordered.number_of(ordered.rows._replace(members=ordered.members[:, ::-1]))
        self._part_of_class = ordered.multiplicity / types.multiplicity[self._class]
        self._is_free, self._known = is_free, dict[bytes, Any]()
        moves = moves_of(ordered, life.mutation.changes)
        is_held = np.isin(moves.source, ordered.number_of(types.rows))
        self._moves = Moves._make(field[is_held] for field in moves)
        self._mutant_is_made = can_make_the_mutant(ordered, self._moves, is_free)
        start = Start(life, Builder(lengths, life.space.state_size))
        ends = self._class[self._moves.source], self._class[self._moves.target]
        self._links = links_of(life, start, self._moves, *ends)
        self._rate = start.build.parameter["reproduction"]
        children, eggs, sperm = self._births(life, start)
        circuit = start.finished(children)
        self.values = Values(circuit, life)
        is_hub = np.isin(np.arange(circuit.size), np.append(eggs, sperm)) & (
            np.arange(circuit.size) > 1
        )
        self._derivatives = Derivatives(self.values.circuit, is_hub, circuit.before_death)
        self._is_egg = np.isin(np.flatnonzero(is_hub), eggs)

    def _births(self, life: LifeCycle, start: Start) -> tuple[Nodes, Nodes, Nodes]:
        """As `circuits.currents`, with the children in order; and the eggs and the sperm."""
        build, reproduction = start.build, _in_order(life.reproduction)
        p, births = relisted(self._types, self._types.in_order).apply(build, start.p), []
        for share in reproduction.shares(build):
            parents = share.parents(build, p)._replace(is_choice_held=True)
            pool = share.way.pool(build, parents)
            children = share.way.children(build, parents, pool)
            births.append(times(share.common, children, 1 / share.way.parents))
        eggs, sperm, _ = reproduction.ways[-1].parts_of(pool)
        return build.add(*births), eggs, sperm

    def _births_in_demes(self, frequencies: Floats, parents: list[Ints]) -> list[Births]:
        """Of one individual of each of these classes, in each deme."""
        space, circuit, count = self._space, self.values.circuit, len(self._class)
        row, column, entry = self._derivatives.entries(negligible=0.0)
        hubs, children, found = self._derivatives.hubs, space.demes * count, []
        unit = wide.BASE ** circuit.exponent[circuit.outputs].clip(-9, 7)
        entry = entry * np.append(unit, np.ones(hubs))[row]
        by_hub = column >= space.state_size
        spread, gather = np.zeros((hubs, children)), np.zeros((space.state_size, hubs))
        spread[column[by_hub] - space.state_size, row[by_hub]] = entry[by_hub]
        of_hub = row >= children
        gather[column[of_hub], row[of_hub] - children] = entry[of_hub]
        selfed = np.flatnonzero(~by_hub & ~of_hub)
        for deme, own in enumerate(parents):
            each = np.where(frequencies[deme, own] > 0, 1 / frequencies[deme, own], 0.0)[:, None]
            reached = spread[:, deme * count : (deme + 1) * count]
            first = np.where(self._is_egg[:, None], reached, reached[:, self._mirror])
            both = None
            if len(selfed):
                here = selfed[row[selfed] // count == deme]
                both = np.zeros((space.genotypes, count))
                both[column[here] % space.genotypes, row[here] % count] = entry[here]
                both = (both[own] + both[own][:, self._mirror]) * (each / 2)
            found.append(Births((gather[deme * space.genotypes + own] * (each / 2)) @ first, both))
        return found

    def _kinship(self, parents: Ints) -> tuple[Kinship, _Group, _Group]:
        """Of these parents, which are mostly the same from one sample to the next."""
        key = parents.tobytes()
        if key not in self._known:
            found = kinship(self._types, parents, self._mirror, self._is_free)
            self._known = {key: (found, _Group.of(found.first_only), _Group.of(found.both))}
        return self._known[key]  # type: ignore[no-any-return]

    def _per_child(self, births: Births, shares: Kinship, parent: Ints, child: Ints) -> Floats:
        """(3, K): N B(a | b) of a child whose first haplotype, second, or both come from b."""
        found = np.zeros((3, len(parent)))
        for place, own in enumerate((child, self._mirror[child])):
            found[place] = births.first[parent, own] * shares.per_first[parent, own]
        if births.both is not None:
            both = shares.both[parent, child]
            found[2] = np.where(both > 0, births.both[parent, child] / both, 0.0)
        return found

    def _of_mutation(
        self, x: Floats, death: Floats, births: Floats, turnover: Floats, rates: Floats
    ) -> Floats:
        """What the links add. Their `births` are N B(a | b), and their `turnover` is r f_b."""
        moves, multiplicity = self._moves, self._types.multiplicity
        parent, child = self._class[moves.source], self._class[moves.target]
        p, linked = x / multiplicity, multiplicity[parent] * moves.copies
        gain = death[parent] * p[child] + births / self._types.in_order.multiplicity[moves.target]
        loss = (death[child] + turnover) * p[parent]
        plus, minus = linked * p[parent], linked * p[child]
        with_links = summed(plus * (gain + rates[0]), minus * (loss + rates[1]))
        return with_links - summed(plus * gain, minus * loss)

    def _in_a_deme(
        self, x: Floats, death: Floats, alike: Any, births: Births, rates: Floats
    ) -> Floats:
        (r,), (shares, first_only, both) = self.values.of(self._rate), self._kinship(alike.first)
        mass, own_death = np.bincount(alike.of, x), death[alike.first]
        children, their_death = x[self._class] * self._part_of_class, death[self._class]
        turnover = 2 * r * births.first.sum(axis=1)
        if births.both is not None:
            turnover += r * births.both.sum(axis=1)
        weight = shares.neither * mass[:, None] * children
        found = summed(weight * own_death[:, None], weight * (their_death + turnover[:, None]))

        def of_group(group: _Group, born: Floats) -> Floats:
            parent, child, weight = group.parent, group.child, group.share * mass[group.parent]
            gain = own_death[parent] * children[child] + r * born
            loss = (their_death[child] + turnover[parent]) * children[child]
            return summed(weight * gain, weight * loss)

        found += 2 * of_group(
            first_only, (births.first * shares.per_first).ravel()[first_only.place]
        )
        found += of_group(
            both, self._per_child(births, shares, both.parent, both.child).sum(axis=0)
        )
        parent = alike.of[self._class[self._moves.source]]
        born = self._per_child(births, shares, parent, self._moves.target)
        born = (born * self._made).sum(axis=0)
        return found + self._of_mutation(x, death, r * born, turnover[parent], rates)

    @property
    def _made(self) -> Booleans:
        """(3, E): whether the parent can make a mutant child's first, second, and both."""
        member, made = self._moves.member, self._mutant_is_made
        return np.array([made | (member == 1), made | (member == 0), made])

    def in_each_deme(self, frequencies: Floats) -> Floats:
        """(D, 2): the production and the one-way flux at the classes' frequencies (D, G)."""
        death, types = self.values.death, self._types
        rates = np.stack([*map(self.values.in_each_deme, self._links)], axis=1)
        alike = [parents_alike(types, self._is_free, death, x) for x in frequencies]
        births = self._births_in_demes(frequencies, [each.commonest for each in alike])
        return np.array([*map(self._in_a_deme, frequencies, death, alike, births, rates)])
