"""Conversion in the germline, as by a homing drive or by biased gene conversion."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from evo.life.circuit import ONE, ZERO, Builder, Nodes, dot, once_each
from evo.life.stages import Condition, GermlineStep, Parameters
from evo.life.tables import Table, table
from evo.model.arrays import Booleans, Ints
from evo.model.forcing import swing
from evo.model.formula import evaluate, parse
from evo.model.points import columns
from evo.model.space import StateSpace
from evo.model.spec import Spec
from evo.model.viability import TIE, genotype_values


class Change(NamedTuple):
    """One allele that a rule turns another into. Each has a chance in the parameter vector."""

    locus: int
    old: int
    new: int
    when: str


class Convertible(NamedTuple):
    """An allele, the C changes that it can undergo, and the K ways in which those combine."""

    locus: int
    allele: int
    changes: Ints  # (C,): their places among all
    applies: Booleans  # (K, C)
    combination: Ints  # (G,): that of each genotype


@dataclass(frozen=True)
class Conversion(GermlineStep):
    """Where a rule's `when` is not 0, each copy of its allele changes on its own.

    All rules see the genotype as it was, and their chances add.
    """

    changes: tuple[Change, ...]

    name = "conversion"

    @classmethod
    def of(cls, space: StateSpace, spec: Spec) -> Self:
        changes = []
        for rule in spec["conversion"]:
            locus, old = space.names.locus_and_allele(rule["from"])
            for name in rule["to"]:
                new = space.names.allele(locus, name)
                changes.append(Change(locus, old, new, rule["when"]))
        return cls(space, tuple(changes))

    def parameters(self, spec: Spec, size: int) -> Parameters:
        chances = [chance for rule in spec["conversion"] for chance in rule["to"].values()]
        return {"conversion": columns(chances, size)}

    @property
    def terms(self) -> float:
        """A copy has one outcome, and one more for each change of its allele."""
        outcomes = [1.0] * self.space.genome.loci
        for locus, _, _ in {(x.locus, x.old, x.new) for x in self.changes}:
            outcomes[locus] += 1 / self.space.genome.alleles[locus]
        return self.space.genotypes * math.prod(outcomes) ** self.space.ploidy

    @property
    def depth(self) -> int:
        return self.space.ploidy * len(self.changes)

    def _convertibles(self) -> Iterator[Convertible]:
        space = self.space
        for locus, allele in sorted({(x.locus, x.old) for x in self.changes}):
            own = [n for n, x in enumerate(self.changes) if (x.locus, x.old) == (locus, allele)]
            formulas = [parse(self.changes[n].when) for n in own]
            holds = [evaluate(when, genotype_values(space, when)) != 0 for when in formulas]
            carriers = space.carriers(space.genome.allele[:, locus] == allele)
            each = np.column_stack([carriers & where for where in holds])
            applies, combination = np.unique(each, axis=0, return_inverse=True)
            yield Convertible(locus, allele, np.array(own), applies, combination.ravel())

    def conditions(self, spec: Spec) -> list[Condition]:
        """In no genotype may the chances of one copy add to more than 1."""
        highest = [
            chance + swing(spec, f"conversion.{number}.to.{name}")
            for number, rule in enumerate(spec["conversion"])
            for name, chance in rule["to"].items()
        ]
        found = []
        for each in self._convertibles():
            name = self.space.names.alleles[each.locus][each.allele]
            for number, applies in enumerate(each.applies):
                genotype = self.space.label(int(np.argmax(each.combination == number)))
                where = f"a copy of {name} in {genotype}".replace("{", "{{").replace("}", "}}")
                message = f"the chances that {where} changes add to {{}}, above 1; lower them"
                total = sum(highest[n] for n in each.changes[applies])
                found.append(Condition(total <= 1 + TIE, ("conversion",), message, total))
        return found

    def _outcomes(self, build: Builder, each: Convertible) -> tuple[Ints, Nodes]:
        """(A,): what a copy can become, and first itself. (K, A): the chances of that."""
        chances = np.where(each.applies, build.parameter["conversion"][each.changes], ZERO)
        alleles, which = np.unique([self.changes[n].new for n in each.changes], return_inverse=True)
        changed = build.collect(len(alleles), which, dot(chances))
        possible = each.applies @ np.eye(len(alleles), dtype=bool)[which]
        stays = build.rest_of_one(build.add(dot(chances)))
        outcomes = np.column_stack([stays, np.where(possible, changed, ZERO)])
        return np.append(each.allele, alleles), outcomes

    def table(self, build: Builder) -> Table:
        """The entries branch at each copy that can change, into the outcomes of that copy."""
        space, genome = self.space, self.space.genome
        parent, members = np.arange(space.genotypes), space.members
        chance: Nodes = np.full(space.genotypes, ONE)
        for each in self._convertibles():
            alleles, outcomes = self._outcomes(build, each)
            unchanged = np.where(alleles == each.allele, ONE, ZERO)
            for place in range(space.ploidy):
                is_copy = genome.allele[space.members[parent, place], each.locus] == each.allele
                own = np.where(is_copy[:, None], outcomes[each.combination[parent]], unchanged)
                entry, outcome = np.nonzero(own != ZERO)
                parent, members = parent[entry], members[entry]
                members[:, place] += (alleles[outcome] - each.allele) * genome.stride[each.locus]
                chance = once_each(build.product, chance[entry], own[entry, outcome])
        return table(space.orderings, space.orderings, parent, space.sets.number(members), chance)
