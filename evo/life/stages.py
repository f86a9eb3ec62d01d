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
from evo.model.points import for_each_point, shifted
from evo.model.space import StateSpace
from evo.model.spec import Spec
from evo.model.viability import TIE

#: Named parts of the parameter vector, each (points, length).
Parameters = dict[str, Floats]


class Draw(IntEnum):
    """A step of a walk that is no table. It appends a number to those that the walk carries."""

    OWN_GENOTYPE = 0
    OWN_DEME = 1
    PARENT = 2  # the genotype of a random individual of the deme
    SAME_PARENT = 3
    IMMIGRANT = 4  # replaces the number of another deme by a random genotype from there


class Walk(NamedTuple):
    """An event that replaces an individual, as the steps that lead to the new one's genotype.

    Its rate is `rate` times the chances or rates of the entries that are taken.
    """

    rate: Any  # a node
    steps: list[Table | Draw]
    needs_variation: bool  # it changes nothing among identical homozygotes


class Links(NamedTuple):
    """The channels that a flow opens between the genotypes of a deme, in both directions."""

    parent: Ints
    child: Ints
    pairs: Floats  # how many pairs of their orderings are linked
    there: Nodes  # the rate from parent to child
    back: Nodes


class Condition(NamedTuple):
    """It is checked before any job starts. The message has a {} for the value."""

    holds: Any  # for each point, or for all
    key: tuple[str | int, ...]
    message: str
    value: Any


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
        """The numbers that its nodes read. Each is a polynomial in any key that can be forced."""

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


class GermlineStep(Stage):
    """A part of reproduction: it changes a parent's genotype before the crossovers."""

    @abstractmethod
    def table(self, build: Builder) -> Table:
        """From each genotype to those that the meiosis then has. It has about `terms` entries."""


class DeathRange(NamedTuple):
    """How far the death rates (n, D G) move, where a circuit works them out."""

    least: Floats
    most: Floats
    digest: Floats  # equal for two genotypes that forcing always gives the same rate
    by_frequencies: Floats  # (n,): the most that the frequencies move any of them


class Selection(Stage):
    """Individuals die. Its parameters include `death`: the rates, if they stand still."""

    @abstractmethod
    def death(self, build: Builder, p: Nodes) -> Nodes:
        """(D, G): the death rates in the state p, as consecutive nodes."""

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

    def fastest(self, spec: Any) -> Any:
        """The same as a spec's `Number`, at little cost if only the `rate` is swept."""
        settings = spec[self.section]
        width = self.space.state_size * max(self.space.demes, *self.space.genome.alleles)
        unit = for_each_point(self.fastest_in, settings | {"rate": 1.0}, width)
        return unit * settings["rate"]

    def conditions(self, spec: Spec) -> list[Condition]:
        if spec["dynamics"] != "discrete":
            return []
        path = f"{self.section}.rate"
        chance = self.fastest(shifted(spec, path, swing(spec, path))) / spec["reproduction"]["rate"]
        message = f"{self.chance_in_words} in a discrete generation is {{}}, above 1; "
        mend = "lower the rate, or raise reproduction.rate"
        return [Condition(chance <= 1 + TIE, (self.section, "rate"), message + mend, chance)]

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

    def links(self, build: Builder) -> list[Links]:
        """Its channels in entropy production. Movement has none."""
        return []
