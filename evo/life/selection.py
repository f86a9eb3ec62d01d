"""Selection by viability."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from evo.life.circuit import ONE, Builder, Nodes, times
from evo.life.formulas import FormulaNodes
from evo.life.stages import DeathRange, Parameters, Selection
from evo.model.arrays import Floats
from evo.model.forcing import forced_parameters, swings
from evo.model.formula import parse
from evo.model.points import columns
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec
from evo.model.viability import death_rates, follows_frequencies, landscapes

_TRIED_GENOTYPES = 16


class ChangingFormula(NamedTuple):
    """A viability that changes with the time or the state, and so is worked out in the circuit."""

    demes: tuple[int, ...]  # those in which it holds
    expression: str
    parameters: tuple[str, ...]
    follows_frequencies: bool

    @property
    def name(self) -> str:
        """That of its parameters, in the parameter vector."""
        return f"viability in deme {self.demes[0]}"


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
        formulas = []
        for demes, section in landscapes(spec).items():
            follows = follows_frequencies(section)
            if follows or (section is spec["viability"] and forced_parameters(spec)):
                names = tuple(section["parameters"])
                formulas.append(ChangingFormula(demes, section["expression"], names, follows))
        return cls(space_of(spec), tuple(formulas))

    @property
    def features(self) -> set[str]:
        found = {"viability"}
        for formula in self.formulas:
            found.add("frequency dependence" if formula.follows_frequencies else "forced formula")
            if parse(formula.expression).switches_by_a_mean:
                found.add("switch")
        return found

    def parameters(self, spec: Spec, size: int) -> Parameters:
        found = {"death": death_rates(self.space, spec, size, self.space.uniform(size))}
        sections: Any = landscapes(spec)
        for formula in self.formulas:
            numbers = sections[formula.demes]["parameters"].values()
            found[formula.name] = columns(numbers, size)
        return found

    @property
    def terms(self) -> float:
        moving = (x.expression for x in self.formulas if x.follows_frequencies)
        operations = max((len([*parse(text).walk()]) for text in moving), default=0)
        return self.space.genotypes * (4 + operations)

    def death(self, build: Builder, p: Nodes) -> Nodes:
        death = self.space.by_deme(build.parameter["death"]).copy()
        for formula in self.formulas:
            named = dict(zip(formula.parameters, build.parameter[formula.name], strict=True))
            viability = FormulaNodes(build, self.space, named, p).of(parse(formula.expression))
            own = np.broadcast_to(viability, p.shape)[list(formula.demes)]
            death[list(formula.demes)] = build.add(times(ONE), times(own, ONE, -1.0))
        return build.add(times(death)) if self.formulas else death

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
        for number, moved in enumerate(swings(spec)):
            death = death_rates(space, moved, size, uniform)
            least, most = np.fmin(least, death), np.fmax(most, death)
            digest += np.cos(number**2) * death
        least, most, digest = np.nan_to_num([least, most, digest])
        return DeathRange(least, most, digest, by_frequencies)
