"""Individuals from other demes, or from outside, take the place of residents."""

from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from evo.life.circuit import INVERSE, ONE, ZERO, Builder, Nodes, Terms, times
from evo.life.stages import Condition, Draw, Flow, Parameters, Walk
from evo.life.tables import AllToAll, Table, table
from evo.model.arrays import Floats
from evo.model.demes import shares
from evo.model.initial import distribution, log_distribution
from evo.model.points import column, columns
from evo.model.space import space_of
from evo.model.spec import Spec

_SQUARINGS = 8


class Pool(NamedTuple):
    """Acts as the table in which each deme sends to every other one at a rate of its own."""

    rates: Nodes  # (D,)

    def arrivals(self, build: Builder, p: Nodes) -> Terms:
        return times(build.all_but_each(build.product(self.rates, p)))

    def transposed(self) -> Self:
        """Only for the next two, which are about the deme that receives."""
        return self

    def departures(self, build: Builder) -> Nodes:
        return build.all_but_each(self.rates)[None]

    def steps(self) -> list[Table]:
        count = len(self.rates)
        everyone = np.arange(count)
        return [table(count, 1, everyone, 0), table(1, count, 0, everyone, self.rates)]


@dataclass(frozen=True)
class Dispersal(Flow):
    """dx_b/dt gains sum_a m[a][b] (x_a - x_b)."""

    kind: str
    of_adults: bool = False
    is_hard: bool = False

    name = section = "dispersal"
    chance_in_words = "the share of immigrants"
    brings_newcomers = True

    @classmethod
    def of(cls, spec: Spec) -> Self:
        given = spec["dispersal"]
        return cls(space_of(spec), given["kind"], "stage" in given, "selection" in given)

    @property
    def features(self) -> set[str]:
        own = {"dispersal of adults": self.of_adults, "hard selection": self.is_hard}
        return {self.name} | {name for name, holds in own.items() if holds}

    @property
    def weighs_demes(self) -> bool:
        return self.is_hard

    def _rates(self, settings: Any, size: int) -> Floats:
        """(size, 1): m[a][b] for every pair that is linked. A matrix has (size, D D)."""
        rate = column(settings["rate"], size)[:, None]
        if self.kind == "matrix":
            return rate * columns(chain.from_iterable(settings["rates"]), size)
        return rate / (2 if self.kind == "line" else self.space.demes - 1)

    def parameters(self, spec: Spec, size: int) -> Parameters:
        """From a pool, m[a][b] = rate size_a / sum(size) for every b."""
        if self.kind == "pool":
            rate = column(spec["dispersal"]["rate"], size)[:, None]
            return {"dispersal": rate * shares(spec, size)}
        return {"dispersal": self._rates(spec["dispersal"], size)}

    def fastest_in(self, settings: Any, size: int) -> Floats:
        if self.kind == "pool":
            return column(settings["rate"], size)
        rates, demes = self._rates(settings, size), self.space.demes
        if self.kind == "matrix":
            return np.asarray(rates.reshape(size, demes, demes).sum(axis=1).max(axis=1))
        return np.asarray(rates[:, 0] * min(2 * self.reach, demes - 1))

    @property
    def reach(self) -> int:
        return 1 if self.kind == "line" else self.space.demes

    @property
    def terms(self) -> float:
        return self.space.genotypes * (self.space.demes if self.kind == "matrix" else 3)

    @property
    def depth(self) -> int:
        return self.space.demes - 1

    def _moves(self, rates: Nodes) -> Table | AllToAll | Pool:
        """From each deme to those that take individuals from it."""
        demes = self.space.demes
        if self.kind == "island":
            return AllToAll(demes, rates[None])
        if self.kind == "pool":
            return Pool(rates)
        apart = np.abs(np.arange(demes) - np.arange(demes)[:, None])
        source, target = np.nonzero((apart > 0) & (apart <= self.reach))
        rates = rates[source * demes + target] if self.kind == "matrix" else rates
        return table(demes, demes, source, target, rates)

    def exchange(self, build: Builder, p: Nodes, sums: Any, duration: Any) -> tuple[Terms, Nodes]:
        moves = self._moves(build.product(build.parameter["dispersal"], duration))
        by_genotype = np.broadcast_arrays(*moves.arrivals(build, p.T))
        gains = Terms._make(part.swapaxes(0, 1) for part in by_genotype)
        return gains, moves.transposed().departures(build).T

    def walk(self, build: Builder) -> Walk:
        origin = self._moves(build.parameter["dispersal"]).transposed().steps()
        return Walk(ONE, [Draw.OWN_DEME, *origin, Draw.IMMIGRANT], needs_variation=True)


@dataclass(frozen=True)
class Migration(Flow):
    """dx/dt gains m (source - x). Adults add to the residents, and offspring replace some."""

    of_adults: bool = False
    demes: tuple[int, ...] = ()  # that it reaches, if that is not all

    name = section = "migration"
    chance_in_words = "the share of migrants"
    terms = 0.0
    is_direct = False
    brings_newcomers = True

    @classmethod
    def of(cls, spec: Spec) -> Self:
        given = spec["migration"]
        assert given
        return cls(space_of(spec), "stage" in given, tuple(given.get("demes", ())))

    @property
    def features(self) -> set[str]:
        return {self.name, "migration of adults"} if self.of_adults else {self.name}

    def parameters(self, spec: Spec, size: int) -> Parameters:
        """Adults that come in pulses take their share from residents and other migrants alike."""
        given = spec["migration"]
        assert given
        rate = given["rate"]
        if "pulsed" in given:
            rate = rate + given["pulsed"] * (spec["reproduction"]["rate"] - rate)
        rates = column(rate, size)[:, None]
        if self.space.genome.counted:
            logarithms = log_distribution(self.space, given["source"], size)
            return {"migration": rates, "root of source": np.exp(logarithms / 2**_SQUARINGS)}
        return {
            "migration": rates,
            "inflow": rates * distribution(self.space, given["source"], size),
        }

    def _inflow(self, build: Builder) -> Nodes:
        """(L, G): m source. That of counted loci can be too small for a parameter."""
        if not self.space.genome.counted:
            return self._where_it_reaches(build.parameter["inflow"])
        source = build.parameter["root of source"]
        for _ in range(_SQUARINGS):
            source = build.product(source, source)
        return self._where_it_reaches(build.product(build.parameter["migration"], source))

    def fastest_in(self, settings: Any, size: int) -> Floats:
        return column(settings["rate"], size)

    def conditions(self, spec: Spec) -> list[Condition]:
        if not self.of_adults:
            return super().conditions(spec)
        assert spec["migration"]
        some_stay = "adults add to the residents, so their share must be below 1, not {}; lower it"
        chance, rate = self.highest_chance(spec), spec["reproduction"]["rate"]
        found = [Condition(chance < 1, ("migration", "rate"), some_stay, (chance,))]
        for pulse in spec["migration"]["pulses"]:
            key, fraction, generation = (
                ("migration", "pulses"),
                pulse["fraction"],
                pulse["at"] * rate,
            )
            found.append(Condition(fraction < 1, key, some_stay, (fraction,)))
            on_time = abs(generation - np.rint(generation)) <= 1e-9 * np.maximum(generation, 1)
            late = "adults join a generation, but none falls at t = {}; use a multiple of {}"
            found.append(Condition(on_time, key, late, (pulse["at"], 1 / rate)))
        return found

    def _where_it_reaches(self, nodes: Nodes) -> Nodes:
        """(K,) -> (L, K): ZERO in the other demes."""
        if not self.demes:
            return nodes[None]
        return np.where(np.isin(np.arange(self.space.demes), self.demes)[:, None], nodes, ZERO)

    def _lost(self, build: Builder, duration: Any) -> Nodes:
        return self._where_it_reaches(build.product(build.parameter["migration"], duration))

    def exchange(self, build: Builder, p: Nodes, sums: Any, duration: Any) -> tuple[Terms, Nodes]:
        return times(self._inflow(build), build.product(sums, duration)), self._lost(
            build, duration
        )

    def increase(self, build: Builder, length: Nodes) -> Any:
        """There are 1 / (1 - m) adults for each resident one."""
        if not self.of_adults:
            return ONE
        return build.add(times(ONE), times(self._lost(build, length), ONE, -1.0), kind=INVERSE)

    def walk(self, build: Builder) -> Walk:
        orderings = self.space.orderings
        migrant = table(1, orderings, 0, np.arange(len(orderings)), ONE, orderings)
        return Walk(ONE, [migrant.with_chances(self._inflow(build))], needs_variation=False)
