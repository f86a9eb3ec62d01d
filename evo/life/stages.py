"""The kinds of stage: `Selection`, `Flow`, and `Reproduction`, which has a module of its own.

A stage is a frozen value that holds all that its nodes depend on, and no number of any point. So
the points of a block share it, and it names their circuit. The equation, the generation, the Moran
process and entropy production each read these kinds, and know of no single force.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

from evo.life.circuit import INVERSE, ONE, SUM, Builder, Nodes, Terms, dot, times
from evo.life.tables import Table
from evo.model.arrays import Floats, Ints
from evo.model.forcing import swing
from evo.model.points import for_each_point
from evo.model.space import StateSpace
from evo.model.spec import Spec
from evo.model.traits import TIE

#: Named parts of the parameter vector, each (points, length).
Parameters = dict[str, Floats]


class Draw(IntEnum):
    """A step of a walk that is no table. It appends a number to those that the walk carries."""

    OWN_GENOTYPE = 0
    OWN_DEME = 1
    PARENT = 2  # the genotype of a random individual of the deme
    SAME_PARENT = 3
    IMMIGRANT = 4  # replaces the number of another deme by a random genotype from there


class Choice(NamedTuple):
    """A step that appends the father whom the latest PARENT takes, by the chance pref x / sum."""

    taste: Ints  # (G,): each mother's class
    look: Ints  # (G,): each father's
    liking: Nodes  # (L, tastes, looks): pref


Step = Table | Draw | Choice


class Walk(NamedTuple):
    """An event that replaces an individual, as the steps that lead to the new one's genotype.

    Its rate is `rate` times the chances or rates of the entries that are taken.
    """

    rate: Any  # a node
    steps: list[Step]
    needs_variation: bool  # it changes nothing among identical homozygotes


class Links(NamedTuple):
    """The channels that mutation opens between the genotypes of a deme, in both directions."""

    parent: Ints
    child: Ints
    pairs: Floats  # how many pairs of their orderings are linked
    there: Nodes  # (L, links): the rate from parent to child, in each deme or in all
    back: Nodes


class Condition(NamedTuple):
    """It is checked before any job starts. The message has a {} for any value."""

    holds: Any  # for each point, or for all
    key: tuple[str | int, ...]
    message: str
    values: tuple[Any, ...] = ()


def total(build: Builder, space: StateSpace, p: Nodes, kind: int = SUM) -> Nodes:
    """(D, 1): the sum of each deme's frequencies."""
    return build.add(dot(p[:, None], ONE, space.orderings), kind=kind)


def normalised(build: Builder, space: StateSpace, p: Nodes) -> Nodes:
    """(D, G): each deme's frequencies over their sum. An empty deme stays empty."""
    return build.product(p, total(build, space, p, INVERSE))


@dataclass(frozen=True)
class Stage(ABC):
    space: StateSpace

    name: ClassVar[str]

    @property
    def features(self) -> set[str]:
        """What it does, in words. A fast path or a closed form lists those that it accepts."""
        return {self.name}

    @abstractmethod
    def parameters(self, spec: Spec, size: int) -> Parameters:
        """The numbers that its nodes read. Each is a polynomial in any key that can be forced.

        The parameters of formulas are an exception: for those, see `named_parameters`.
        """

    def named_parameters(self, spec: Spec, size: int) -> Parameters:
        """Those of its `parameters` from which its nodes work out a formula."""
        return {}

    @property
    @abstractmethod
    def terms(self) -> float:
        """About how many terms it adds to one deme's equation. Nothing is built for that."""

    @property
    def depth(self) -> int:
        """How many of its events may lie on the shortest way from one genotype to another."""
        return 0

    def conditions(self, spec: Spec) -> list[Condition]:
        """What its numbers must meet, beyond each key's own range."""
        return []


class DeathRange(NamedTuple):
    """How far the death rates (n, D G) move, where a circuit works them out."""

    least: Floats
    most: Floats
    digest: Floats  # equal for two genotypes that forcing always gives the same rate
    by_frequencies: Floats  # (n,): the most that the frequencies move any of them


class Selection(Stage):
    """Individuals die. Its parameters include `death`: the rates, if they stand still."""

    @property
    @abstractmethod
    def has_formulas(self) -> bool:
        """Whether a circuit works out some of the death rates."""

    @property
    @abstractmethod
    def switches_in_time(self) -> bool:
        """Whether one of those has a jump or a kink at some phase of the forcing."""

    @abstractmethod
    def death(self, build: Builder, p: Nodes) -> Nodes:
        """(D, G): the death rates in the state p, as consecutive nodes."""

    @abstractmethod
    def survival(self, build: Builder, p: Nodes, death: Nodes, length: Nodes) -> Nodes:
        """(D, G): 1 - g / r in the state p, over a generation of this length."""

    @abstractmethod
    def death_range(self, spec: Spec, size: int) -> DeathRange | None:
        """None if the parameter `death` gives the rates."""


class Flow(Stage):
    """Individuals change, or newcomers replace them, at rates that its section's `rate` scales.

    The parameter with the section's name holds those rates.
    """

    section: ClassVar[str]
    #: Its chance in a generation, as a message names it.
    chance_in_words: ClassVar[str]
    #: Whether it links two genotypes, as mutation does and migration from outside does not. The
    #: steppers bound their steps by such flows.
    is_direct: ClassVar[bool] = True
    #: Whether it brings individuals into a deme, and so can fill an empty one.
    brings_newcomers: ClassVar[bool] = False

    @abstractmethod
    def fastest_in(self, settings: Any, size: int) -> Floats:
        """(size,): the highest rate at which it takes an individual, under its own section."""

    def highest_rate(self, spec: Any) -> Any:
        """Its section's `rate`, as a spec's `Number`."""
        return spec[self.section]["rate"]

    def _fastest_at_rate_one(self, spec: Any) -> Any:
        width = self.space.state_size * max(self.space.demes, *self.space.genome.allele_counts)
        return for_each_point(self.fastest_in, spec[self.section] | {"rate": 1.0}, width)

    def fastest(self, spec: Spec) -> Any:
        """As `fastest_in`, as a spec's `Number`, and at little cost if only the `rate` is swept."""
        return self._fastest_at_rate_one(spec) * self.highest_rate(spec)

    def highest_chance(self, spec: Spec) -> Any:
        """The same over one generation, at the height of any forcing."""
        rate = self.highest_rate(spec) + swing(spec, f"{self.section}.rate")
        return self._fastest_at_rate_one(spec) * rate / spec["reproduction"]["rate"]

    def conditions(self, spec: Spec) -> list[Condition]:
        if spec["dynamics"] != "discrete":
            return []
        chance = self.highest_chance(spec)
        message = f"{self.chance_in_words} in a discrete generation is {{}}, above 1; "
        mend = "lower the rate, or raise reproduction.rate"
        return [Condition(chance <= 1 + TIE, (self.section, "rate"), message + mend, (chance,))]

    @property
    def weighs_demes(self) -> bool:
        """Whether, in a generation, each deme counts in proportion to its output so far."""
        return False

    def increase(self, build: Builder, length: Nodes) -> Any:
        """The factor (D, 1) by which it multiplies a deme's numbers in a generation, or ONE."""
        return ONE

    @property
    def reach(self) -> int:
        """How many demes away its individuals may come from."""
        return 0

    @abstractmethod
    def exchange(self, build: Builder, p: Nodes, sums: Any, duration: Any) -> tuple[Terms, Nodes]:
        """What each genotype (D, G) gains in that time, and the share of it that is lost.

        `sums` are those of each deme's frequencies.
        """

    def in_a_generation(self, build: Builder, p: Nodes, length: Nodes) -> Nodes:
        """(D, G): (1 - lost) p + gains, over the length of a generation."""
        gains, lost = self.exchange(build, p, ONE, length)
        p = build.add(times(build.rest_of_one(lost), p), gains)
        return normalised(build, self.space, p) if self.brings_newcomers else p

    @abstractmethod
    def walk(self, build: Builder) -> Walk:
        """The event, for one individual."""
