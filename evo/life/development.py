"""What becomes of a zygote: a haploid's meiosis, conversion in the embryo, and its survival."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from evo.life.circuit import ONE, Builder
from evo.life.conversion import Conversion
from evo.life.counted.meiosis import CountedMeiosis
from evo.life.meiosis import Meiosis
from evo.life.rates import OWN, Rate
from evo.life.tables import Table, table
from evo.model.arrays import Ints
from evo.model.counts import Detail, counts_of
from evo.model.formula import parse
from evo.model.inheritance import FEMALE, MALE
from evo.model.spec import Spec
from evo.model.types import Types, sexless


def meiosis_of(spec: Spec, parents: Types, gametes: Types) -> Meiosis:
    return (CountedMeiosis if parents.genome.counted else Meiosis).of(spec, parents, gametes)


def reads_heterozygosity(spec: Spec) -> bool:
    """Whether a formula of the meiosis has `het`."""
    germline = [rule for rule in spec.get("conversion", []) if rule["in"] == "germline"]
    given = [spec["reproduction"].get("gametes"), *(rule["when"] for rule in germline)]
    given += [chance for rule in germline for chance in rule["to"].values()]
    formulas = (parse(text) for text in given if isinstance(text, str))
    return any(name.value == "het" for formula in formulas for name in formula.names())


def _pairs_of(spec: Spec, haploids: Types) -> Types:
    """Those that two haploids can form. Of counted loci, they tell what their meiosis needs."""
    pairs = sexless(haploids.names, 2)
    if not haploids.genome.counted:
        return pairs
    detail = Detail.PHASED if reads_heterozygosity(spec) else Detail.HAPLOTYPES
    is_free = "free" in spec["recombination"]
    return counts_of(pairs.names, pairs.groups, Detail.UNPHASED if is_free else detail)


@dataclass(frozen=True)
class Development:
    """It may depend on the parents. So its tables act on (a *family*, a zygote).

    A family is a mother and a father, who stand for all the pairs that it treats alike.
    """

    children: Types
    meiosis: Meiosis | None
    conversion: Conversion | None
    offspring: Rate | None

    @classmethod
    def of(cls, spec: Spec, children: Types) -> Self:
        about = {OWN: children, "mother": children.of_sex(FEMALE), "father": children.of_sex(MALE)}
        meiosis = offspring = None
        if children.ploidy == 1:
            meiosis = meiosis_of(spec, _pairs_of(spec, children), children)
        if "offspring" in spec["reproduction"]:
            offspring = Rate.of(spec, ("reproduction", "offspring"), about)
        return cls(children, meiosis, Conversion.of(spec, "embryo", about), offspring)

    @property
    def zygotes(self) -> Types:
        return self.meiosis.parents if self.meiosis else self.children

    @property
    def features(self) -> set[str]:
        """Beside those of its meiosis."""
        own = {"embryo conversion": self.conversion, "offspring": self.offspring}
        return {name for name, step in own.items() if step}

    @property
    def rates(self) -> list[Rate]:
        """Beside those of its meiosis."""
        converting = self.conversion.rates if self.conversion else []
        return [*converting, *([self.offspring] if self.offspring else [])]

    def tells_apart(self, role: str) -> list[Ints]:
        """The classes in which each of its rates puts the mothers, or the fathers."""
        return [rate.classes[role].of for rate in self.rates]

    @property
    def terms(self) -> float:
        """As `Stage.terms`, for one family."""
        each = (self.conversion.outcomes if self.conversion else 0) + bool(self.rates)
        return (self.meiosis.terms if self.meiosis else 0) + len(self.children) * each

    def _survival(self, build: Builder, who: dict[str, Ints]) -> Table:
        """From the children of these parents to those that live. It is not normalised."""
        orderings, count = self.children.orderings, len(who[OWN])
        chance = self.offspring.nodes_of(build, who) if self.offspring else np.full((1, count), ONE)
        entries = table(orderings[who[OWN]], orderings, np.arange(count), who[OWN])
        return entries.with_chances(chance)

    def _converting(self, build: Builder, conversion: Conversion, who: dict[str, Ints]) -> Table:
        children, outcomes = self.children, conversion.of_individuals(build, who)
        before = who[OWN][outcomes.source]
        after = children.changed(before, outcomes.members)
        orderings = children.orderings[who[OWN]]
        entries = table(orderings, orderings, outcomes.source, outcomes.source - before + after)
        return entries.with_chances(outcomes.chance)

    def _of_embryos(self, build: Builder, mothers: Ints, fathers: Ints) -> list[Table]:
        if not self.rates:
            return []
        family, child = np.indices((len(mothers), len(self.children))).reshape(2, -1)
        who = {OWN: child, "mother": mothers[family], "father": fathers[family]}
        converting = [self._converting(build, self.conversion, who)] if self.conversion else []
        return [*converting, self._survival(build, who)]

    def chain(self, build: Builder, mothers: Ints, fathers: Ints) -> list[Table]:
        """The tables from (one of these families, a zygote) to a child that lives."""
        reducing = self.meiosis.chain(build) if self.meiosis else []
        return reducing + self._of_embryos(build, mothers, fathers)

    def steps(self, build: Builder, mothers: Ints, fathers: Ints) -> list[Table]:
        """The same, for one individual."""
        reducing = self.meiosis.steps(build) if self.meiosis else []
        return reducing + self._of_embryos(build, mothers, fathers)

    def of_clones(self, build: Builder) -> list[Table]:
        """The tables from a parent to its copy that lives."""
        everyone = np.arange(len(self.children))
        who = dict.fromkeys((OWN, "mother", "father"), everyone)
        return [self._survival(build, who)] if self.offspring else []
