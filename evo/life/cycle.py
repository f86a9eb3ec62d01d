"""A point's life cycle: its stages, in the order in which a generation goes through them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evo.life.counted.mutation import CountedIndependentMutation, CountedMutation
from evo.life.mating import RandomUnion
from evo.life.movement import Dispersal, Migration
from evo.life.mutation import IndependentMutation, Mutation
from evo.life.rates import OWN, Rate
from evo.life.reproduction import MENDELIAN, RANDOM_MATING, Reproduction
from evo.life.selection import Viability
from evo.life.stages import Flow, Parameters, Selection, Stage
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec, is_used

#: Viabilities that do not depend on the frequencies, and fair inheritance, in any organism.
CLASSICAL = (
    MENDELIAN
    | {"haploid", "diploid", "polyploid", "counted loci", "demes", "viability", "forced formula"}
    | {"mutation", "independent mutation", "dispersal", "migration", "population size"}
)


@dataclass(frozen=True)
class LifeCycle:
    space: StateSpace
    selection: Selection
    mutation: Mutation
    before_birth: tuple[Flow, ...]
    reproduction: Reproduction
    after_birth: tuple[Flow, ...]
    counts_generations: bool = False  # the size of each is followed

    @property
    def stages(self) -> tuple[Stage, ...]:
        return (
            self.selection,
            self.mutation,
            *self.before_birth,
            self.reproduction,
            *self.after_birth,
        )

    @property
    def flows(self) -> list[Flow]:
        return [stage for stage in self.stages if isinstance(stage, Flow)]

    @cached_property
    def features(self) -> set[str]:
        """All that happens in it, in words."""
        own = {"population size"} if self.counts_generations else set()
        return own.union(self.space.features, *(stage.features for stage in self.stages))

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

    @property
    def switches_in_time(self) -> bool:
        """Whether a rate has one at some phase of the forcing."""
        return self.selection.switches_in_time or any(x.switches_in_time for x in self.rates)

    @property
    def has_steep_rates(self) -> bool:
        """Whether a rate may change with the state by more than its parameters let one foresee."""
        return self.follows_frequencies or not self.reproduction.has_one_child_each

    @property
    def can_lack_mates(self) -> bool:
        """Whether a mother may find no father, so that a mere trace of one changes her births."""
        return not self.features.isdisjoint({"sexes", "preference"})

    @property
    def rates(self) -> list[Rate]:
        """All for which a formula stands, or may stand, but the viability."""
        mutating = [self.mutation.formula] if self.mutation.formula else []
        return mutating + self.reproduction.rates

    @property
    def has_forced_rates(self) -> bool:
        """Whether the circuit works any of those out, as a sine moves their parameters."""
        return any(rate.is_forced for rate in self.rates)

    @property
    def with_single_mutations(self) -> "LifeCycle":
        """That of counted loci, if they mutated one at a time."""
        given, ways = self.mutation, self.reproduction.ways
        mutation = CountedMutation(self.space, given.kind, given.formula, given.is_idle)
        ways = tuple(
            replace(x, gamete_mutation=None) if isinstance(x, RandomUnion) else x for x in ways
        )
        return replace(self, mutation=mutation, reproduction=replace(self.reproduction, ways=ways))

    def named_parameters(self, spec: Spec, size: int) -> Parameters:
        """Those of the `parameters` from which the circuit works out formulas."""
        each = (stage.named_parameters(spec, size) for stage in self.stages)
        return {name: part for parts in each for name, part in parts.items()}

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


def _movement(spec: Spec) -> list[Dispersal | Migration]:
    """At one stage of life, dispersal comes first."""
    flows: list[Dispersal | Migration] = []
    if "dispersal" in spec:
        flows.append(Dispersal.of(spec))
    if spec["migration"]:
        flows.append(Migration.of(spec))
    return flows


def life_cycle(spec: Spec) -> LifeCycle:
    """The life cycle under the spec's own settings. Its schedule is not read."""
    space, reproduction, movement = space_of(spec), Reproduction.of(spec), _movement(spec)
    before_birth = tuple(flow for flow in movement if flow.of_adults)
    formula = None
    if isinstance(spec["mutation"]["rate"], str):
        formula = Rate.of(spec, ("mutation", "rate"), {OWN: space.types})
    kind, is_idle = spec["mutation"]["kind"], not is_used(spec, "mutation", "rate")
    mutation = (CountedMutation if space.counted else Mutation)(space, kind, formula, is_idle)
    if "independent" in spec["mutation"]:
        commutes = reproduction.features <= RANDOM_MATING and not (formula or before_birth)
        independent = CountedIndependentMutation if space.counted else IndependentMutation
        mutation = independent(space, kind, formula, is_idle, commutes and space.ploidy > 1)
        if mutation.in_gametes:
            (way,) = reproduction.ways
            mutating = RandomUnion(way.eggs, way.sperm, way.development, mutation)
            reproduction = replace(reproduction, ways=(mutating,))
    return LifeCycle(
        space=space,
        selection=Viability.of(spec),
        mutation=mutation,
        before_birth=before_birth,
        reproduction=reproduction,
        after_birth=tuple(flow for flow in movement if not flow.of_adults),
        counts_generations=bool(spec["population"]) and spec["dynamics"] == "discrete",
    )
