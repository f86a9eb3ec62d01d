"""The equation of any organism."""

import json
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation, Parameters, Size, parameters_of
from evo.engine.general import symmetry
from evo.engine.general.circuit import CLAMPED, SUM
from evo.engine.general.landscape import NO_LANDSCAPE, Landscape, landscape_of
from evo.engine.general.lanes import General
from evo.engine.general.rates import (
    FASTEST,
    FLOWS,
    MIGRATION,
    REPRODUCTION,
    SELFING,
    Rates,
    has,
    rates_of,
    swing_of,
)
from evo.engine.general.wiring import Circuit, Wiring, places
from evo.engine.native import Module, rows
from evo.engine.steppers.methods import DORMAND_PRINCE, Method
from evo.model.arrays import Booleans, Floats, Indices
from evo.model.space import space_of
from evo.model.spec import Spec


def _without_numbers(node: Any) -> Any:
    if isinstance(node, dict):
        return {k: v if k in ("from", "to") else _without_numbers(v) for k, v in node.items()}
    if isinstance(node, list):
        return [_without_numbers(value) for value in node]
    return node if isinstance(node, str | bool) else 1.0


def _form(spec: Spec) -> str:
    """All that a circuit depends on, as a spec in JSON."""
    sections: Any = spec
    forces = {x: sections[x] for x in ("mutation", "recombination", "dispersal") if x in spec}
    births = {share: has(spec, share) for share in ("selfing", "clonal")}
    others = {"reproduction": births, "forcing": {}, "migration": bool(spec["migration"])}
    return json.dumps(space_of(spec).keys | _without_numbers(forces) | others, default=int)


@lru_cache(4)
def _circuit(form: str, lengths: tuple[int, ...], kind: str) -> Circuit:
    circuit: Circuit = getattr(Wiring(json.loads(form), list(lengths)), kind)()
    return circuit


@dataclass(frozen=True)
class GeneralEquation(Equation):
    form: str
    slices: Rates  # of the parameter vector
    circuit: Circuit
    landscape: Landscape

    @classmethod
    def of(cls, spec: Spec, size: int) -> Self:
        """Under the spec's own settings; its schedule is not read."""
        space, swing, form = space_of(spec), swing_of(spec, size), _form(spec)
        rates = rates_of(space, spec, size, swing)
        lengths = tuple(values.shape[1] for values in rates)
        slices, discrete = Rates(*places(list(lengths))), spec["dynamics"] == "discrete"
        parameters = parameters_of(
            spec, np.hstack(rates), lambda moved: np.hstack(rates_of(space, moved, size, swing))
        )
        circuit = _circuit(form, lengths, "generation" if discrete else "rate_of_change")
        landscape = landscape_of(spec, slices.death, slices.formula)
        equation = cls(space, parameters, discrete, form, slices, circuit, landscape)
        parameters.terms[:, 0, FASTEST] = equation._fastest()
        return equation

    @property
    def rates(self) -> Rates:
        """The parameters without forcing, each as (points, length)."""
        return Rates(*(self.parameters.terms[:, 0, where] for where in self.slices))

    def _fastest(self) -> Floats:
        """By Gershgorin's theorem, the flows count twice."""
        scalars, death = np.abs(self.parameters.terms).sum(axis=1), self.death_terms
        spread = np.ptp(death[:, 0], axis=1) + 2 * np.abs(death[:, 1:]).sum(axis=1).max(axis=1)
        extremes = self.rates.swing[:, : 2 * self.space.state_size]
        spread = np.ptp(extremes, axis=1) if extremes.size else spread
        rest = scalars[:, REPRODUCTION] + scalars[:, MIGRATION] + 2 * scalars[:, FLOWS]
        return np.asarray(np.maximum(spread + rest, 1e-100))

    def children(self) -> Self:
        """With `Wiring.children` for its circuit."""
        lengths = tuple(where.stop - where.start for where in self.slices)
        return replace(self, circuit=_circuit(self.form, lengths, "children"))

    def in_lanes(self, width: int) -> General:
        (_, count, length), space, circuit = (
            self.parameters.terms.shape,
            self.space,
            self.circuit,
        )
        values, *derivatives = rows(5, circuit.size, width)
        vector, size = values[:length], space.state_size
        return General._make(
            [
                Module(f"{__package__}.kernels.equation"),
                self.parameters,
                vector[None] if count == 1 else rows(count, length, width),
                *(rows(count - 1, width), vector, np.ones(1, np.int64)),
                *(space.state_orderings, space.demes, vector[self.slices.death]),
                *(values[circuit.loss : circuit.loss + size], rows(size + 1, width), self.discrete),
                *(
                    circuit,
                    self.landscape,
                    rows(len(self.landscape.code), width),
                    values,
                    *derivatives,
                ),
            ]
        )

    def explicit_method(self, with_population: bool) -> Method:
        """The series needs one shift of the death rates, which demes do not share."""
        return DORMAND_PRINCE

    def twins(self, p: Floats) -> Indices:
        fixed = self.circuit.fixed
        kind = np.where(fixed.kind == CLAMPED, SUM, fixed.kind)
        circuit = self.circuit._replace(fixed=fixed._replace(kind=kind))

        def change(vectors: Floats, p: Floats) -> Floats:
            plain = Parameters(vectors[:, None], np.empty((len(p), 0)), np.empty(0, np.int64))
            trial = replace(self, parameters=plain, circuit=circuit, landscape=NO_LANDSCAPE)
            return rates_of_change(trial, p / self.space.sums(p))

        return symmetry.twins(self.slices, self.parameters.terms, p, change)

    @property
    def size(self) -> Size:
        space, start = self.space, self.circuit.moving.start
        kind = json.loads(self.form).get("dispersal", {"kind": "line"})["kind"]
        band = space.genotypes if kind == "line" else space.state_size
        gathering = 3 * start[self.circuit.before_pool] + start[-1] / 4
        return Size(space.state_size, len(self.circuit.pool), band, 2 * start[-1], gathering)

    @property
    def shares(self) -> Floats:
        return np.asarray(self.rates.shares)

    def typical_decay(self, p: Floats) -> Floats:
        death, scalar = self.rates.death, self.rates.scalar
        mean = (death * p * self.space.state_orderings).sum(axis=1) / self.space.demes
        rest = scalar[:, [REPRODUCTION, MIGRATION, FLOWS]].sum(axis=1)
        return np.asarray((death.max(axis=1) + death.min(axis=1)) / 2 + rest - mean)

    @property
    def flow_rate(self) -> Floats:
        """Mutation, dispersal, and the births that come from no pool. Forcing may double each."""
        scalar = self.rates.scalar
        direct = 1.0 if self.space.ploidy == 1 else scalar[:, SELFING]
        return np.asarray((scalar[:, FLOWS] + scalar[:, REPRODUCTION] * direct) * (1 + self.forced))

    @property
    def flows(self) -> Floats:
        return np.hstack(
            [self.rates.scalar[:, [MIGRATION]], self.rates.mutation, self.rates.dispersal]
        )

    @property
    def death_terms(self) -> Floats:
        return np.asarray(self.parameters.terms[:, :, self.slices.death])

    def lowest_death_rate(self) -> Floats:
        least = self.rates.swing[:, : self.space.state_size]
        return least.min(axis=1) if least.size else super().lowest_death_rate()

    @property
    def rate_scale(self) -> Floats:
        scalar = self.rates.scalar
        if self.discrete:
            return np.asarray(scalar[:, REPRODUCTION])
        scale = scalar[:, FASTEST] + scalar[:, REPRODUCTION] + scalar[:, MIGRATION]
        return np.asarray(np.where(scale > 1e-100, scale, 1.0))

    @property
    def feeds_all(self) -> Booleans:
        return np.asarray((self.rates.mutation > 0).all(axis=1))

    @property
    def depth(self) -> int:
        space, genome = self.space, self.space.genome
        steps = 1 if self.rates.mutation.shape[1] == 1 else sum(genome.alleles) - genome.loci
        return space.ploidy * steps + genome.loci + space.demes
