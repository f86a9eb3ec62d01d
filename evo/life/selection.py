"""Selection by viability."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from evo.life.circuit import CHECKED, CLAMPED, INVERSE, ONE, Builder, Nodes, dot, times
from evo.life.formulas import FormulaNodes
from evo.life.stages import DeathRange, Parameters, Selection, total
from evo.model.arrays import Floats
from evo.model.forcing import swings
from evo.model.formula import Term
from evo.model.parameters import is_parameter
from evo.model.points import point
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec
from evo.model.traits import about
from evo.model.viability import (
    death_rates,
    follows_frequencies,
    forced_in,
    forced_viability,
    formula_numbers,
    formula_of,
    landscapes,
    viabilities,
)

_TRIED_GENOTYPES = 16
_FAINT = 1e-3


class ChangingFormula(NamedTuple):
    """A viability that changes with the time or the state, and so is worked out in the circuit."""

    demes: tuple[int, ...]  # those in which it holds
    term: Term
    shapes: tuple[tuple[Any, tuple[int, ...]], ...]  # of each parameter, for one point
    follows_frequencies: bool
    switches_in_time: bool

    @property
    def name(self) -> str:
        """That of its parameters, in the parameter vector."""
        return f"viability in deme {self.demes[0]}"

    def named(self, build: Builder) -> dict[Any, Nodes]:
        """The nodes of each parameter."""
        stops = np.cumsum([math.prod(shape) for _, shape in self.shapes], dtype=int)
        parts = np.split(build.parameter[self.name], stops)
        return {
            x: part.reshape(shape) for (x, shape), part in zip(self.shapes, parts, strict=False)
        }


def _varied_states(space: StateSpace, size: int) -> Iterator[Floats]:
    """States (size, D G) on the lines from the uniform one to some of the genotypes."""
    for genotype in np.unique(np.linspace(0, space.genotypes - 1, _TRIED_GENOTYPES).round()):
        alone = (np.arange(space.genotypes) == genotype) / space.orderings
        for share in (0.5, 0.999):
            yield (1 - share) * space.uniform(size) + share * np.tile(alone, space.demes)


@dataclass(frozen=True)
class Viability(Selection):
    """The death rate is 1 less the viability."""

    formulas: tuple[ChangingFormula, ...] = ()

    @classmethod
    def of(cls, spec: Spec) -> Self:
        space, formulas = space_of(spec), []
        for demes, section in landscapes(spec).items():
            follows, forced = follows_frequencies(section), forced_in(spec, section)
            if follows or any(map(is_parameter, forced)):
                numbers = formula_numbers(space, point(spec, 0), point(section, 0), 1)
                shapes = tuple((name, values.shape[1:]) for name, values in numbers.items())
                term = formula_of(space, section)
                switches = term.switches_by(forced)
                formulas.append(ChangingFormula(demes, term, shapes, follows, switches))
        return cls(space, tuple(formulas))

    @property
    def has_formulas(self) -> bool:
        return bool(self.formulas)

    @property
    def switches_in_time(self) -> bool:
        return any(formula.switches_in_time for formula in self.formulas)

    @property
    def features(self) -> set[str]:
        found = {"viability"}
        for formula in self.formulas:
            found.add("frequency dependence" if formula.follows_frequencies else "forced formula")
            if formula.term.switches_by_a_mean:
                found.add("switch")
        return found

    def parameters(self, spec: Spec, size: int) -> Parameters:
        death = death_rates(self.space, spec, size, self.space.uniform(size))
        found = {"death": death} | self.named_parameters(spec, size)
        if self.space.genome.counted and spec["dynamics"] == "discrete":
            given = viabilities(self.space, spec, size, None)
            found["viability"] = np.where(np.abs(given) < _FAINT, given, 1 - death)
        return found

    def survival(self, build: Builder, p: Nodes, death: Nodes, length: Nodes) -> Nodes:
        """Counted loci take it as (1 - 1/r) + w/r: their w can be too small to outlast 1 - g."""
        if not self.space.genome.counted or (build.frozen and self.formulas):
            return build.rest_of_one(build.product(death, length))
        viability = self.space.by_deme(build.parameter["viability"]).copy()
        for demes, own in self._by_formulas(build, p):
            viability[demes] = own
        at_worst = build.add(times(ONE), times(length, ONE, -1.0))
        kind = CHECKED if any(x.follows_frequencies for x in self.formulas) else CLAMPED
        return build.add(times(at_worst), times(viability, length), kind=kind)

    def named_parameters(self, spec: Spec, size: int) -> Parameters:
        found = {}
        for formula in self.formulas:
            numbers = formula_numbers(self.space, spec, landscapes(spec)[formula.demes], size)
            parts = (values.reshape(size, -1) for values in numbers.values())
            found[formula.name] = np.hstack([np.empty((size, 0)), *parts])
        return found

    @property
    def terms(self) -> float:
        moving = (x.term for x in self.formulas if x.follows_frequencies)
        operations = max((len([*term.walk()]) for term in moving), default=0)
        return self.space.genotypes * (4 + operations)

    def _mean(self, build: Builder, p: Nodes, values: Nodes) -> Nodes:
        """(D, 1): sum(x values) / sum(x), in each deme."""
        each = np.broadcast_to(values, p.shape)
        summed = build.add(dot(each[:, None], p[:, None], self.space.orderings))
        return build.product(summed, total(build, self.space, p, INVERSE))

    def _by_formulas(self, build: Builder, p: Nodes) -> Iterator[tuple[list[int], Nodes]]:
        """For each formula, its demes, and their viabilities in the state p."""
        for formula in self.formulas:
            traits, mean = about(self.space.types, {}), partial(self._mean, build, p)
            viability = FormulaNodes(build, formula.named(build), traits, mean).of(formula.term)
            demes = list(formula.demes)
            yield demes, np.broadcast_to(viability, p.shape)[demes]

    def death(self, build: Builder, p: Nodes) -> Nodes:
        death = self.space.by_deme(build.parameter["death"]).copy()
        if build.frozen or not self.formulas:
            return death
        for demes, own in self._by_formulas(build, p):
            death[demes] = build.add(times(ONE), times(own, ONE, -1.0))
        return build.add(times(death))

    def death_range(self, spec: Spec, size: int) -> DeathRange | None:
        """From a grid of the forced parameters and from a few states, so it is no strict bound."""
        if not self.formulas:
            return None
        space, uniform = self.space, self.space.uniform(size)
        least = most = death_rates(space, spec, size, uniform)
        if "frequency dependence" in self.features:
            for p in _varied_states(space, size):
                death = death_rates(space, spec, size, p)
                least, most = np.fmin(least, death), np.fmax(most, death)
        by_frequencies = np.nan_to_num(most - least).max(axis=1)
        digest = np.zeros_like(least)
        for number, moved in enumerate(swings(spec, forced_viability(spec))):
            death = death_rates(space, moved, size, uniform)
            least, most = np.fmin(least, death), np.fmax(most, death)
            digest += np.cos(number**2) * death
        least, most, digest = np.nan_to_num([least, most, digest])
        return DeathRange(least, most, digest, by_frequencies)
