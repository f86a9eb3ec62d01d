"""Individuals from other demes, or from outside, take the place of residents."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from evo.life.circuit import ONE, Builder, Nodes, Terms, times
from evo.life.stages import Draw, Flow, Parameters, Walk
from evo.life.tables import AllToAll, Table, table
from evo.model.arrays import Floats
from evo.model.initial import distribution
from evo.model.points import column, columns
from evo.model.spec import Spec


@dataclass(frozen=True)
class Dispersal(Flow):
    """dx_b/dt gains sum_a m[a][b] (x_a - x_b)."""

    kind: str

    name = section = "dispersal"
    chance_in_words = "the share of immigrants"
    brings_newcomers = True

    def _rates(self, settings: Any, size: int) -> Floats:
        """(size, 1): m[a][b] for every pair that is linked. A matrix has (size, D D)."""
        rate = column(settings["rate"], size)[:, None]
        if self.kind == "matrix":
            return rate * columns(chain.from_iterable(settings["rates"]), size)
        return rate / (2 if self.kind == "line" else self.space.demes - 1)

    def parameters(self, spec: Spec, size: int) -> Parameters:
        return {"dispersal": self._rates(spec["dispersal"], size)}

    def fastest_in(self, settings: Any, size: int) -> Floats:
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

    def _moves(self, rates: Nodes) -> Table | AllToAll:
        """From each deme to those that take individuals from it."""
        demes = self.space.demes
        if self.kind == "island":
            return AllToAll(demes, rates)
        apart = np.abs(np.arange(demes) - np.arange(demes)[:, None])
        source, target = np.nonzero((apart > 0) & (apart <= self.reach))
        rates = rates[source * demes + target] if self.kind == "matrix" else rates
        return table(demes, demes, source, target, rates)

    def exchange(self, build: Builder, p: Nodes, sums: Any, duration: Any) -> tuple[Terms, Nodes]:
        moves = self._moves(build.product(build.parameter["dispersal"], duration))
        by_genotype = np.broadcast_arrays(*moves.arrivals(build, p.T))
        gains = Terms._make(part.swapaxes(0, 1) for part in by_genotype)
        return gains, moves.transposed().departures(build)[:, None]

    def walk(self, build: Builder) -> Walk:
        origin = self._moves(build.parameter["dispersal"]).transposed().steps()
        return Walk(ONE, [Draw.OWN_DEME, *origin, Draw.IMMIGRANT], needs_variation=True)


class Migration(Flow):
    """dx/dt gains m (source - x), in every deme."""

    name = section = "migration"
    chance_in_words = "the share of migrants"
    terms = 0.0
    is_direct = False
    brings_newcomers = True

    def parameters(self, spec: Spec, size: int) -> Parameters:
        assert spec["migration"]
        rate = column(spec["migration"]["rate"], size)[:, None]
        source = distribution(self.space, spec["migration"]["source"], size)
        return {"migration": rate, "inflow": rate * source}

    def fastest_in(self, settings: Any, size: int) -> Floats:
        return column(settings["rate"], size)

    def exchange(self, build: Builder, p: Nodes, sums: Any, duration: Any) -> tuple[Terms, Nodes]:
        gains = times(build.parameter["inflow"], build.product(sums, duration))
        return gains, build.product(build.parameter["migration"], duration)

    def walk(self, build: Builder) -> Walk:
        orderings, inflow = self.space.orderings, build.parameter["inflow"]
        migrant = table(1, orderings, 0, np.arange(len(orderings)), inflow, orderings)
        return Walk(ONE, [migrant], needs_variation=False)
