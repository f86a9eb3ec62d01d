"""A point's life cycle: its stages, in the order in which a generation goes through them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evo.life.mating import Outcrossing
from evo.life.movement import Dispersal, Migration
from evo.life.mutation import IndependentMutation, Mutation
from evo.life.reproduction import MENDELIAN, RANDOM_MATING, Reproduction
from evo.life.selection import Viability
from evo.life.stages import Flow, Parameters, Selection, Stage
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec

#: Viabilities that do not depend on the frequencies, and fair inheritance, in any organism.
CLASSICAL = (
    MENDELIAN
    | {"haploid", "diploid", "polyploid", "demes", "viability", "forced formula"}
    | {"mutation", "independent mutation", "dispersal", "migration"}
)


@dataclass(frozen=True)
class LifeCycle:
    space: StateSpace
    selection: Selection
    mutation: Mutation
    reproduction: Reproduction
    after_birth: tuple[Flow, ...]

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.selection, self.mutation, self.reproduction, *self.after_birth

    @property
    def flows(self) -> list[Flow]:
        return [stage for stage in self.stages if isinstance(stage, Flow)]

    @cached_property
    def features(self) -> set[str]:
        """All that happens in it, in words."""
        return self.space.features.union(*(stage.features for stage in self.stages))

    def has_only(self, accepted: set[str]) -> bool:
        """Whether a method that was made for these features applies. It declines any other."""
        return self.features <= accepted

    @property
    def follows_frequencies(self) -> bool:
        """Whether the death rates depend on the state."""
        return "frequency dependence" in self.features

    @property
    def switches(self) -> bool:
        """Whether a rate has a jump or a kink at some frequencies."""
        return "switch" in self.features

    def parameters(self, spec: Spec, size: int) -> Parameters:
        """Those of every stage, after the circuit's ZERO and ONE."""
        found = {"constants": np.tile([0.0, 1.0], (size, 1))}
        for stage in self.stages:
            found |= stage.parameters(spec, size)
        return found

    def flow_rate(self, spec: Spec) -> Any:
        """A bound on the rate at which the flows take an individual, as a spec's `Number`."""
        return sum(flow.fastest(spec) for flow in self.flows)

    @property
    def terms(self) -> float:
        """The size of its equation's circuit, within a small factor. Nothing is built for that."""
        return self.space.demes * sum(stage.terms for stage in self.stages)

    @property
    def depth(self) -> int:
        """A bound on the number of events that separate one genotype from another."""
        return sum(stage.depth for stage in self.stages)

    @property
    def band(self) -> int:
        """How far from its diagonal the Jacobian reaches."""
        return self.space.genotypes * max(1, *(flow.reach for flow in self.flows))


def life_cycle(spec: Spec) -> LifeCycle:
    """The life cycle under the spec's own settings. Its schedule is not read."""
    space, reproduction = space_of(spec), Reproduction.of(spec)
    mutation = Mutation(space, spec["mutation"]["kind"])
    if "independent" in spec["mutation"]:
        in_gametes = space.ploidy > 1 and reproduction.features <= RANDOM_MATING
        mutation = IndependentMutation(space, mutation.kind, in_gametes)
        if in_gametes:
            reproduction = replace(
                reproduction, ways=(Outcrossing(reproduction.meiosis, mutation),)
            )
    after_birth: list[Flow] = []
    if "dispersal" in spec:
        after_birth.append(Dispersal(space, spec["dispersal"]["kind"]))
    if spec["migration"]:
        after_birth.append(Migration(space))
    return LifeCycle(space, Viability.of(spec), mutation, reproduction, tuple(after_birth))
