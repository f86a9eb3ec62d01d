"""Reproduction: children, born in one of a few ways, take the place of individuals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from evo.life.circuit import ONE, Builder, Nodes
from evo.life.conversion import Conversion
from evo.life.counted.selfing import CountedSelfing
from evo.life.crossovers import Crossovers
from evo.life.development import Development, meiosis_of
from evo.life.haploids import FairHaploidOutcrossing, FairHaploidSelfing
from evo.life.mating import Cloning, Mating, Parents, RandomUnion, Selfing
from evo.life.meiosis import Meiosis, OwnGamete
from evo.life.outcrossing import Outcrossing
from evo.life.rates import OWN, Rate
from evo.life.stages import Condition, Parameters, Stage, Walk
from evo.model.arrays import Floats
from evo.model.inheritance import FEMALE, MALE
from evo.model.points import column
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec, is_used

#: Random mates, and a meiosis that passes on each copy of an allele with the same chance.
RANDOM_MATING = {"outcrossing", "one crossover", "several crossovers"}
#: Under these, identical homozygotes have only children like themselves.
MENDELIAN = RANDOM_MATING | {"selfing", "cloning"}
#: Under these, all eggs and sperm of a deme are one pool, and a zygote is the child.
_ONE_POOL = RANDOM_MATING | {"conversion", "gamete weights", "modifier of recombination"}
#: Under these, a deme has just one child for each individual: F = 1.
_ONE_CHILD_EACH = MENDELIAN | {"inheritance", "conversion", "embryo conversion"}
_ONE_CHILD_EACH |= {"modifier of recombination", "modifier of mating"}


class Share(NamedTuple):
    """A way of being born, with its share of a mother's births as the product of two factors."""

    way: Mating
    common: Any  # a node
    own: Nodes  # (L, G), or just ONE

    def parents(self, build: Builder, p: Nodes) -> Parents:
        return Parents(mothers=build.product(self.own, p), fathers=p)


def _gametes_of(spec: Spec, space: StateSpace, sex: int) -> Meiosis | OwnGamete:
    parents = space.types.of_sex(sex)
    return meiosis_of(spec, parents, space.gametes(sex)) if space.ploidy > 1 else OwnGamete(parents)


@dataclass(frozen=True)
class Reproduction(Stage):
    """Each of the `ways` takes its share of a mother's births that are left. The last takes all."""

    ways: tuple[Mating, ...]
    share_rates: tuple[Rate, ...]  # of all ways but the last
    preference: Rate | None

    @classmethod
    def of(cls, spec: Spec) -> Self:
        """With a fast path for each way of being born that has one here."""
        space, types = space_of(spec), space_of(spec).types
        eggs, sperm = (_gametes_of(spec, space, sex) for sex in (FEMALE, MALE))
        parts = eggs, sperm, Development.of(spec, types)
        preference = None
        if "preference" in spec["reproduction"]:
            about = {"mother": types.of_sex(FEMALE), "father": types.of_sex(MALE)}
            preference = Rate.of(spec, ("reproduction", "preference"), about)
        used = [key for key in ("clonal", "selfing") if is_used(spec, "reproduction", key)]
        shares = tuple(Rate.of(spec, ("reproduction", key), {OWN: types}, most=1) for key in used)
        ways: list[Mating] = [Outcrossing(*parts, preference)]
        beyond = cls(space, tuple(ways), shares, preference).features
        is_fair_haploid = space.ploidy == 1 and beyond <= RANDOM_MATING
        selfing: type[Mating] = CountedSelfing if space.counted and space.ploidy > 1 else Selfing
        if is_fair_haploid:
            selfing = FairHaploidSelfing
            if not (space.counted and "free" in spec["recombination"]):
                ways = [FairHaploidOutcrossing(*parts)]
        elif space.ploidy > 1 and beyond <= _ONE_POOL:
            ways = [RandomUnion(*parts)]
        if "selfing" in used:
            ways.insert(0, selfing(*parts))
        if "clonal" in used:
            ways.insert(0, Cloning(*parts))
        return cls(space, tuple(ways), shares, preference)

    @property
    def development(self) -> Development:
        return self.ways[-1].development

    @property
    def meioses(self) -> list[Meiosis]:
        """The different ones: that of everyone, or those of the eggs and of the sperm."""
        way = self.ways[-1]
        each = (way.eggs, way.sperm, self.development.meiosis)
        return list(dict.fromkeys(x for x in each if isinstance(x, Meiosis)))

    @property
    def crossovers(self) -> Crossovers:
        return self.meioses[0].crossovers

    @cached_property
    def rates(self) -> list[Rate]:
        choosing = [self.preference] if self.preference else []
        dividing = [rate for meiosis in self.meioses for rate in meiosis.rates]
        every = [*self.share_rates, *dividing, *choosing, *self.development.rates]
        return list(dict.fromkeys(every))

    @property
    def biases(self) -> list[Rate]:
        """The rates by which births can favour an allele outright, and not just shuffle them."""
        shuffling = {
            *self.share_rates,
            *(x for each in self.meioses for x in each.crossovers.formulas),
        }
        return [rate for rate in self.rates if rate not in shuffling]

    @cached_property
    def features(self) -> set[str]:
        found = {way.name for way in self.ways} | (self.space.features & {"sexes", "inheritance"})
        if self.preference:
            found.add("preference")
        if any(rate.size > 1 for rate in self.share_rates):
            found.add("modifier of mating")
        return found.union(self.development.features, *(x.features for x in self.meioses))

    @property
    def has_one_child_each(self) -> bool:
        return self.features <= _ONE_CHILD_EACH

    def parameters(self, spec: Spec, size: int) -> Parameters:
        found = {"reproduction": column(spec["reproduction"]["rate"], size)[:, None]}
        found |= self.crossovers.parameters(spec, size)
        for rate in self.rates:
            found |= rate.parameters(spec, size)
        return found

    def named_parameters(self, spec: Spec, size: int) -> Parameters:
        each = (rate.named_parameters(spec, size) for rate in self.rates)
        return {name: part for parts in each for name, part in parts.items()}

    @property
    def terms(self) -> float:
        own = sum(way.terms for way in self.ways) + sum(rate.terms for rate in self.rates)
        return 4 * self.space.genotypes + own

    @property
    def _conversions(self) -> list[Conversion]:
        every = [*(meiosis.conversion for meiosis in self.meioses), self.development.conversion]
        return [conversion for conversion in every if conversion]

    @property
    def depth(self) -> int:
        converting = sum(conversion.depth for conversion in self._conversions)
        inherited_apart = 2 * len({"sexes", "inheritance"} & self.features)
        return self.space.genome.loci + converting + inherited_apart + 1

    def conditions(self, spec: Spec) -> list[Condition]:
        found = [each for conversion in self._conversions for each in conversion.conditions(spec)]
        others = (rate for rate in self.rates if rate.key[0] != "conversion")
        return found + [each for rate in others for each in rate.range_conditions(spec)]

    def fastest(self, spec: Spec) -> Any:
        """A bound on r F, the rate at which a child replaces an individual, as a `Number`."""
        offspring = self.development.offspring
        most = len(self.space.sexes) * (offspring.highest(spec) if offspring else 1)
        return spec["reproduction"]["rate"] * most

    def direct_rate(self, spec: Spec, size: int) -> Floats:
        """(size,): about the rate of the births that pass through no pool."""
        left, direct = np.ones(size), np.zeros(size)
        shares = [*(rate.highest(spec) for rate in self.share_rates), 1]
        for way, share in zip(self.ways, shares, strict=True):
            own = left * share
            left = left - own
            if not way.pool_size:
                direct += own
        return np.asarray(direct * self.fastest(spec))

    def shares(self, build: Builder, scale: Any = ONE) -> list[Share]:
        """Each way, with its share of a mother's births times `scale`."""
        found, left = [], Share(self.ways[-1], scale, np.asarray(ONE))
        for way, rate in zip(self.ways, self.share_rates, strict=False):
            taken = rate.nodes(build)
            rest = build.chance_of_none(taken[..., None])
            if rate.size == 1:
                found.append(Share(way, build.product(left.common, taken[0, 0]), left.own))
                left = left._replace(common=build.product(left.common, rest[0, 0]))
            else:
                each = rate.classes[OWN].of
                found.append(Share(way, left.common, build.product(left.own, taken[:, each])))
                left = left._replace(own=build.product(left.own, rest[:, each]))
        return [*found, left]

    def walks(self, build: Builder) -> list[Walk]:
        """A birth of each way, for one individual."""
        (rate,) = build.parameter["reproduction"]
        return [
            Walk(share.common, share.way.steps(build, share.own), self.features <= MENDELIAN)
            for share in self.shares(build, rate)
        ]
