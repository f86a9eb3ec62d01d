"""The equation of any life cycle."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, Self

import numpy as np

from evo.engine.derivatives import death_rates_at, rates_of_change, spectral_radius
from evo.engine.equation import Equation, Parameters, Size, parameters_of
from evo.engine.general import circuits, symmetry
from evo.engine.general.circuits import Circuit
from evo.engine.general.lanes import DIRECT, FASTEST, FLOWS, POOLED, REPRODUCTION, General
from evo.engine.native import Module, rows
from evo.engine.steppers.methods import DORMAND_PRINCE, Method
from evo.life.circuit import CLAMPED, REST, SUM, Builder, Lengths, lengths_of, places_of
from evo.life.cycle import LifeCycle, life_cycle
from evo.life.stages import DeathRange, Links
from evo.model.arrays import Floats, Indices
from evo.model.demes import shares
from evo.model.parameters import is_parameter
from evo.model.points import columns
from evo.model.spec import Spec

_OF_POPULATION = ("crowding", "growth", "capacity")


def _parts(life: LifeCycle, spec: Spec, size: int, reach: DeathRange | None) -> dict[str, Floats]:
    """The named parts of the parameter vector: the stages' numbers, and bounds on their rates."""
    stages, rate = life.parameters(spec, size), life.reproduction.fastest(spec)
    population: Any = spec["population"] or {}
    pooled = rate + sum(flow.fastest(spec) for flow in life.flows if not flow.is_direct)
    flows = sum(flow.fastest(spec) for flow in life.flows if flow.is_direct)
    if reach:
        flows += reach.by_frequencies
        stages["death range"] = np.hstack([reach.least, reach.most])
        stages["death digest"] = reach.digest
    first = {
        "constants": stages["constants"],
        "reproduction": stages["reproduction"],
        "population": columns([population.get(key, 0) for key in _OF_POPULATION], size),
        "bounds": columns([0, pooled, flows, life.reproduction.direct_rate(spec, size)], size),
    }
    return first | stages | {"shares": shares(spec, size)}


@lru_cache(8)
def _read(reader: Callable[..., Any], life: LifeCycle, lengths: Lengths, frozen: bool) -> Any:
    """What a function of `circuits` makes of the life cycle. It is built once."""
    return reader(life, Builder(lengths, life.space.state_size, frozen))


@dataclass(frozen=True)
class GeneralEquation(Equation):
    lengths: Lengths
    circuit: Circuit

    @classmethod
    def of(cls, spec: Spec, size: int) -> Self:
        """The equation under the spec's own settings; its schedule is not read."""
        life = life_cycle(spec)
        reach = life.selection.death_range(spec, size)
        parts = _parts(life, spec, size, reach)

        read_by_rates = {name for rate in life.rates for name, _ in rate.widths}

        def vector(moved: Spec, path: str) -> Floats:
            if is_parameter(path) or path in read_by_rates:  # bounds on these hold at every phase
                return np.hstack([*(parts | life.named_parameters(moved, size)).values()])
            return np.hstack([*_parts(life, moved, size, reach).values()])

        parameters = parameters_of(spec, np.hstack([*parts.values()]), vector)
        discrete, lengths = spec["dynamics"] == "discrete", lengths_of(parts)
        reader = circuits.generation if discrete else circuits.rate_of_change
        equation = cls(life, parameters, discrete, lengths, _read(reader, life, lengths, False))
        parameters.terms[:, 0, FASTEST] = equation._fastest()
        return equation

    def frozen(self) -> Self:
        if not (self.life.selection.has_formulas or self.life.has_forced_rates):
            return self
        reader = circuits.generation if self.discrete else circuits.rate_of_change
        return replace(self, circuit=_read(reader, self.life, self.lengths, True))

    def of_currents(self) -> tuple[Self, Links]:
        """The equation with the circuit of `circuits.currents`, and the links of its flows."""
        circuit, links = _read(circuits.currents, self.life, self.lengths, False)
        return replace(self, circuit=circuit), links

    @property
    def places(self) -> dict[str, slice]:
        return places_of(self.lengths)

    def _unforced(self, where: Any) -> Floats:
        """(n, ...): the parameters at this place, or those of the part with this name."""
        return np.asarray(self.parameters.terms[:, 0, self.places.get(where, where)])

    def _fastest(self) -> Floats:
        """(n,): ptp(g) + POOLED + 2 FLOWS at the height of any forcing, by Gershgorin's theorem."""
        death = self.death_terms
        spread = np.ptp(death[:, 0], axis=1) + 2 * np.abs(death[:, 1:]).sum(axis=1).max(axis=1)
        if "death range" in self.places:
            spread = np.ptp(self._unforced("death range"), axis=1)
        pooled, flows = np.abs(self.parameters.terms[:, :, [POOLED, FLOWS]]).sum(axis=1).T
        return np.asarray(np.maximum(spread + pooled + 2 * flows, 1e-100))

    def in_lanes(self, width: int) -> General:
        _, count, length = self.parameters.terms.shape
        circuit, size = self.circuit, self.space.state_size
        values, centre, change, late_change, influence = rows(5, circuit.size, width)
        return General(
            kernels=Module(f"{__package__}.kernels.equation"),
            parameters=self.parameters,
            terms=values[None, :length] if count == 1 else rows(count, length, width),
            speed=rows(count - 1, width),
            phase=rows(count - 1, width),
            vector=values[:length],
            stale=np.ones(1, np.int64),
            orderings=self.space.state_orderings,
            demes=self.space.demes,
            death=values[circuit.death : circuit.death + size],
            loss=values[circuit.loss : circuit.loss + size],
            diagonal=rows(size + 1, width),
            discrete=self.discrete,
            circuit=circuit,
            values=values,
            centre=centre,
            slope=rows(2, circuit.size if circuit.before_death else 0, width),
            change=change,
            late_change=late_change,
            influence=influence,
        )

    def explicit_method(self, with_population: bool) -> Method:
        """The series needs one shift of the death rates, which demes do not share."""
        return DORMAND_PRINCE

    def _with_vectors(self, vectors: Floats) -> Self:
        """The equation of points with these parameters (n, P), and no forcing."""
        none = np.empty((len(vectors), 0))
        plain = Parameters(vectors[:, None], none, none, np.empty(0, np.int64))
        return replace(self, parameters=plain)

    def _for_telling_apart(self) -> Self:
        """The equation with fixed death rates and no clamps.

        A generation blurs counted loci so much that it hides what sets one class apart. The same
        stages in continuous time have the same symmetries, and hide nothing.
        """
        trial = self.frozen()
        if self.space.counted and self.discrete:
            life = self.life.with_single_mutations
            circuit = _read(circuits.rate_of_change, life, self.lengths, True)
            trial = replace(self, discrete=False, circuit=circuit)
        fixed = trial.circuit.fixed
        unclamped = fixed._replace(
            kind=np.where(np.isin(fixed.kind, (CLAMPED, REST)), SUM, fixed.kind)
        )
        return replace(trial, circuit=trial.circuit._replace(fixed=unclamped))

    def twins(self, p: Floats) -> Indices:
        """A switch could part two genotypes in states that no trial meets, so it leaves none."""
        if self.life.switches or self.life.switches_in_time:
            return np.full(p.shape, -1, np.int32)
        trial = cache(self._for_telling_apart)  # only if some start equal

        def change(vectors: Floats, p: Floats) -> Floats:
            return rates_of_change(trial()._with_vectors(vectors), p / self.space.sums(p))

        def death(vectors: Floats, p: Floats) -> Floats:
            return death_rates_at(self._with_vectors(vectors), p)

        twin = symmetry.twins(self.places, self.parameters.terms, p, change)
        while self.life.follows_frequencies:
            finer = symmetry.split_by_death(self.parameters, twin, death)
            if np.array_equal(finer, twin):
                break
            twin = symmetry.twins(self.places, self.parameters.terms, finer.astype(float), change)
        twin[(twin == np.arange(p.shape[1])).all(axis=1), 0] = -1
        return twin

    @property
    def size(self) -> Size:
        circuit, start = self.circuit, self.circuit.moving.start
        return Size(
            state=self.space.state_size,
            rank=len(circuit.pool),
            band=self.life.band,
            evaluation=2 * start[-1],
            gathering=3 * start[circuit.before_pool] + start[-1] / 4,
        )

    @property
    def shares(self) -> Floats:
        return self._unforced("shares")

    def typical_decay(self, p: Floats) -> Floats:
        death = self.death_rates(p)
        mean = (death * p * self.space.state_orderings).sum(axis=1) / self.space.demes
        rest = self._unforced(POOLED) + self._unforced(FLOWS)
        return np.asarray((death.max(axis=1) + death.min(axis=1)) / 2 + rest - mean)

    @property
    def flow_rate(self) -> Floats:
        """Forcing may double it."""
        return np.asarray((self._unforced(FLOWS) + self._unforced(DIRECT)) * (1 + self.forced))

    @property
    def weakest_bias(self) -> Floats:
        """The least gap among a rate's values and 0. That of a weight is a share of the highest."""
        weakest = super().weakest_bias
        for rate in self.life.reproduction.biases:
            values = self._unforced(rate.name)
            gaps = np.diff(np.sort(values, axis=1), axis=1, prepend=0.0)
            scale = values.max(axis=1) if np.isinf(rate.most) else 1.0
            weakest = np.minimum(weakest, np.where(gaps > 0, gaps, np.inf).min(axis=1) / scale)
        births = self._unforced(REPRODUCTION)
        return np.where(births > 0, weakest * births / self.rate_scale, np.inf)

    def rates_of(self, flow: str) -> Floats:
        return self._unforced(flow)

    @property
    def death_terms(self) -> Floats:
        return np.asarray(self.parameters.terms[:, :, self.places["death"]])

    def death_rates(self, p: Floats) -> Floats:
        return death_rates_at(self, p) if self.life.follows_frequencies else super().death_rates(p)

    def lowest_death_rate(self) -> Floats:
        if "death range" not in self.places:
            return super().lowest_death_rate()
        return np.asarray(self._unforced("death range").min(axis=1))

    @property
    def rate_scale(self) -> Floats:
        if self.discrete:
            return self._unforced(REPRODUCTION)
        scale = self._unforced(FASTEST) + self._unforced(POOLED)
        return np.asarray(np.where(scale > 1e-100, scale, 1.0))

    def scaled_for(self, p: Floats) -> Self:
        if self.discrete or not self.life.has_steep_rates:
            return self
        there = 2 * spectral_radius(self, p) + np.ptp(self.death_rates(p), axis=1)
        terms = self.parameters.terms.copy()
        terms[:, 0, FASTEST] = np.fmax(terms[:, 0, FASTEST], there)
        return replace(self, parameters=self.parameters._replace(terms=terms))
