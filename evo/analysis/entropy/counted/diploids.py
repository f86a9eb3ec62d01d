"""Diploids. A parent b makes all the haplotypes that it can make with the same chance.

So the children of one class fall in four groups: b can make neither of their haplotypes, the
first, the second, or both. All the channels from b to one group carry the same currents.
"""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from evo.analysis.entropy.counted.currents import Values, links_of, summed
from evo.analysis.entropy.counted.kinship import (
    Alike,
    ByHaplotype,
    can_make_the_mutant,
    kinship,
    parents_alike,
)
from evo.engine.general.circuits import Start
from evo.engine.logarithmic import wide
from evo.engine.logarithmic.derivatives import Derivatives
from evo.engine.native import call, rows
from evo.life.circuit import Builder, Lengths, Nodes, times
from evo.life.counted.mutation import Moves, moves_of
from evo.life.counted.respelling import relisted
from evo.life.cycle import LifeCycle
from evo.life.mating import RandomUnion
from evo.life.outcrossing import Outcrossing
from evo.model.arrays import Floats, Ints
from evo.model.counts import Counts, counts_in

_LANES = 8
#: A parent that is rarer than this share of the second commonest is lost in rounding.
_NEGLIGIBLE = 1e-20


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


class Channels(NamedTuple):
    """What `kernels.kinship` sums in one deme. The ordered classes of children are in lanes."""

    parents: Ints  # those that matter
    mass: Floats  # (parents,), like the next two
    own_death: Floats
    turnover: Floats  # r f_b
    children: Any  # their frequencies
    their_death: Any
    shares: ByHaplotype  # of a class
    births: ByHaplotype  # for each parent; `both` is by selfing, and else empty


def _flat(lanes: Any) -> Floats:
    """(..., vectors, lanes) as (..., vectors times lanes)."""
    return np.asarray(lanes).reshape(*lanes.shape[:-2], lanes.shape[-2] * _LANES)


def _in_lanes(values: Floats) -> Any:
    """The reverse, padded with 0."""
    lanes = rows(*values.shape[:-1], -(-values.shape[-1] // _LANES), _LANES)
    _flat(lanes)[..., : values.shape[-1]] = values
    return lanes


class _Births(NamedTuple):
    """In one deme, the derivative of the ordered children by ln p is gather spread + selfed."""

    gather: Floats  # (G, hubs)
    spread: Floats  # (hubs, ordered): as if the gamete were always the first haplotype
    selfed: Floats  # (G, ordered), or empty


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

    def _births_in_demes(self) -> Iterator[_Births]:
        space, circuit, count = self._space, self.values.circuit, len(self._class)
        row, column, entry = self._derivatives.entries(negligible=0.0)
        hubs, children = self._derivatives.hubs, space.demes * count
        unit = wide.BASE ** circuit.exponent[circuit.outputs].clip(-9, 7)
        entry = entry * np.append(unit, np.ones(hubs))[row]
        by_hub, of_hub = column >= space.state_size, row >= children
        spread, gather = np.zeros((hubs, children)), np.zeros((space.state_size, hubs))
        spread[column[by_hub] - space.state_size, row[by_hub]] = entry[by_hub]
        gather[column[of_hub], row[of_hub] - children] = entry[of_hub]
        direct = np.flatnonzero(~by_hub & ~of_hub)
        for deme, own in enumerate(np.split(spread, space.demes, axis=1)):
            selfed = np.zeros((space.genotypes if len(direct) else 0, count))
            here = direct[row[direct] // count == deme]
            selfed[column[here] % space.genotypes, row[here] % count] = entry[here]
            as_first = np.where(self._is_egg[:, None], own, own[:, self._mirror])
            yield _Births(np.split(gather, space.demes)[deme], as_first, selfed)

    def _room_for(self, parents: Ints) -> tuple[ByHaplotype, ByHaplotype]:
        """Their `kinship`, and room for their births. They seldom change between samples."""
        key = parents.tobytes()
        if key not in self._known:
            shares = kinship(self._types, parents, self._mirror, self._is_free)
            self._known = {key: tuple(ByHaplotype._make(map(_in_lanes, shares)) for _ in range(2))}
        return self._known[key]  # type: ignore[no-any-return]

    def _channels(self, x: Floats, death: Floats, alike: Alike, given: _Births) -> Channels:
        """A child's two orders count alike, so each has half of the births of either."""
        shares, births = self._room_for(alike.first)
        own = alike.commonest
        half = np.where(x[own] > 0, 0.5 / x[own], 0.0)[:, None]
        gather = given.gather[own] * half
        for room, spread in zip(
            births, (given.spread, given.spread[:, self._mirror]), strict=False
        ):
            np.matmul(gather, _flat(_in_lanes(spread)), out=_flat(room))
        fertility = 2 * gather @ given.spread.sum(axis=1)
        if len(given.selfed):
            selfed = given.selfed[own] * half
            _flat(births.both)[:, : len(self._class)] = selfed + selfed[:, self._mirror]
            fertility += 2 * selfed.sum(axis=1)
        else:
            births = births._replace(both=births.both[:0])
        mass = np.asarray(np.bincount(alike.of, x), float)
        return Channels(
            parents=np.flatnonzero(mass > _NEGLIGIBLE * np.sort(mass)[-2]),
            mass=mass,
            own_death=death[alike.first],
            turnover=self.values.of(self._rate) * fertility,
            children=_in_lanes(x[self._class] * self._part_of_class),
            their_death=_in_lanes(death[self._class]),
            shares=shares,
            births=births,
        )

    def _of_mutants(self, work: Channels, parent: Ints) -> Floats:
        """(E,): B(a | b) of the child to which each move leads. `parent` is its place in `work`."""
        child, member, made = self._moves.target, self._moves.member, self._mutant_is_made
        is_from_the_parent = made | (member == 1), made | (member == 0), made
        found = np.zeros(len(child))
        for births, shares, counts in zip(
            work.births, work.shares, is_from_the_parent, strict=True
        ):
            if len(births):
                share = _flat(shares)[parent, child]
                found += np.where(counts & (share > 0), _flat(births)[parent, child] / share, 0.0)
        return np.asarray(found / self._types.in_order.multiplicity[child])

    def _of_mutation(
        self, x: Floats, death: Floats, alike: Alike, work: Channels, rates: Floats
    ) -> Floats:
        """What the links add, at these rates (2, E) there and back."""
        moves, multiplicity = self._moves, self._types.multiplicity
        parent, child = self._class[moves.source], self._class[moves.target]
        p, linked = x / multiplicity, multiplicity[parent] * moves.copies
        births = self.values.of(self._rate) * self._of_mutants(work, alike.of[parent])
        gain = death[parent] * p[child] + births
        loss = (death[child] + work.turnover[alike.of[parent]]) * p[parent]
        plus, minus = linked * p[parent], linked * p[child]
        with_links = summed(plus * (gain + rates[0]), minus * (loss + rates[1]))
        return with_links - summed(plus * gain, minus * loss)

    def in_each_deme(self, frequencies: Floats) -> Floats:
        """(D, 2): the production and the one-way flux at the classes' frequencies (D, G)."""
        deaths, (r,), found = self.values.death, self.values.of(self._rate), []
        links = np.stack([*map(self.values.in_each_deme, self._links)], axis=1)
        demes = zip(frequencies, deaths, self._births_in_demes(), links, strict=True)
        for x, death, births, rates in demes:
            alike = parents_alike(self._types, self._is_free, deaths, x)
            work, sums = self._channels(x, death, alike, births), rows(2, _LANES)
            call("evo.analysis.entropy.kernels.kinship.sum_channels", work, float(r), sums)
            found.append(sums.sum(axis=1) + self._of_mutation(x, death, alike, work, rates))
        return np.array(found)
