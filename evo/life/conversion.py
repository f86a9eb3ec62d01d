"""Conversion in the germline or the embryo, as by a homing drive or by biased gene conversion."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from evo.life.circuit import ONE, ZERO, Builder, Nodes, dot
from evo.life.rates import OWN, Rate, term_at
from evo.life.stages import Condition
from evo.model.arrays import Ints
from evo.model.formula import Copies, Term, number, only_where, parse, sum_of
from evo.model.spec import Spec
from evo.model.traits import classes_by
from evo.model.types import Types


class Change(NamedTuple):
    """One allele that a rule turns another into."""

    locus: int
    old: int
    new: int
    chance: Rate  # it is 0 where the rule does not act


class Outcomes(NamedTuple):
    """E ways in which some individuals can come out of conversion."""

    source: Ints  # (E,): the individual's place among them
    members: Ints  # (E, ploidy): its haplotypes afterwards
    chance: Nodes  # (L, E)


@dataclass(frozen=True)
class Conversion:
    """Where a rule's `when` is not 0, each copy of its allele changes on its own.

    All rules see the genotype as it was, and their chances add.
    """

    types: Types
    changes: tuple[Change, ...]
    whens: tuple[Rate, ...]  # for the checks alone: 1 where a rule's `when` has a value

    @classmethod
    def of(cls, spec: Spec, place: str, subjects: Mapping[str, Types]) -> Self | None:
        """The rules that act in this place, on the types in the role OWN, if there are any."""
        types, changes, whens = subjects[OWN], [], []
        for n, rule in enumerate(spec.get("conversion", [])):
            if rule["in"] != place:
                continue
            locus, old = types.names.locus_and_allele(rule["from"])
            carries, when = Term("name", value=Copies(rule["from"])), parse(rule["when"])
            has_value = only_where(carries, only_where(when, number(1)))
            whens.append(Rate.of(spec, ("conversion", n, "when"), subjects, term=has_value))
            for name in rule["to"]:
                key = ("conversion", n, "to", name)
                term = only_where(carries, only_where(when, term_at(spec, key)))
                chance = Rate.of(spec, key, subjects, most=1, term=term)
                changes.append(Change(locus, old, types.names.allele(locus, name), chance))
        return cls(types, tuple(changes), tuple(whens)) if changes else None

    @property
    def rates(self) -> list[Rate]:
        return [change.chance for change in self.changes]

    @property
    def outcomes(self) -> float:
        """About how many an individual has: one for a copy, and one more for each change of it."""
        outcomes = [1.0] * self.types.genome.loci
        for locus, _, _ in {(x.locus, x.old, x.new) for x in self.changes}:
            outcomes[locus] += 1 / self.types.genome.alleles[locus]
        return float(math.prod(outcomes) ** self.types.ploidy)

    @property
    def depth(self) -> int:
        """As `Stage.depth`."""
        return self.types.ploidy * len(self.changes)

    def _by_allele(self) -> list[list[Change]]:
        """The changes of each allele that has some."""
        alleles = sorted({(x.locus, x.old) for x in self.changes})
        return [[x for x in self.changes if (x.locus, x.old) == allele] for allele in alleles]

    def _sum_conditions(self, spec: Spec, changes: list[Change]) -> list[Condition]:
        """In no genotype may the chances of one copy add to more than 1."""
        name = self.types.names.alleles[changes[0].locus][changes[0].old]
        term = sum_of([change.chance.term for change in changes])
        total = Rate.of(spec, ("conversion",), dict(changes[0].chance.subjects), 1, term)

        def message(who: str, value: float) -> str:
            chances = f"the chances that a copy of {name} in {who} changes"
            return f"{chances} add to {value:.12g}, above 1; lower them"

        return total.conditions(spec, message)

    def conditions(self, spec: Spec) -> list[Condition]:
        """Those of each `when` and each chance come before those of their sums."""
        found = [x for rate in (*self.whens, *self.rates) for x in rate.range_conditions(spec)]
        return found + [x for own in self._by_allele() for x in self._sum_conditions(spec, own)]

    @staticmethod
    def _of_a_copy(build: Builder, changes: list[Change], cells: list[Ints]) -> tuple[Ints, Nodes]:
        """(A,): what a copy can become, and first itself. (L, K, A): the chances, in K cells."""
        each = [x.chance.nodes(build)[:, own] for x, own in zip(changes, cells, strict=True)]
        chances = np.stack(np.broadcast_arrays(*each), axis=-1)
        alleles, which = np.unique([change.new for change in changes], return_inverse=True)
        changed = build.collect(len(alleles), which, dot(chances))
        stays = build.chance_of_none(chances)[..., None]
        return np.append(changes[0].old, alleles), np.concatenate([stays, changed], axis=-1)

    def of_individuals(self, build: Builder, who: Mapping[str, Ints]) -> Outcomes:
        """Those are given by role. The outcomes branch at each copy that can change."""
        genome, members = self.types.genome, self.types.members[who[OWN]]
        source, codes = np.arange(len(members)), genome.code[members]
        chance: Nodes = np.full((1, len(members)), ONE)
        for changes in self._by_allele():
            locus, old = changes[0].locus, changes[0].old
            cells = [change.chance.cells(who) for change in changes]
            alike = classes_by(len(members), *cells)
            alleles, outcomes = self._of_a_copy(build, changes, [x[alike.first] for x in cells])
            unchanged = np.where(alleles == old, ONE, ZERO)
            for place in range(self.types.ploidy):
                is_copy = genome.allele[members[source, place], locus] == old
                own = np.where(is_copy[:, None], outcomes[:, alike.of[source]], unchanged)
                entry, outcome = np.nonzero((own != ZERO).any(axis=0))
                source, codes = source[entry], codes[entry]
                codes[:, place] += (alleles[outcome] - old) * genome.stride[locus]
                chance = build.chance_of_both(chance[:, entry], own[:, entry, outcome])
        return Outcomes(source, genome.number(codes), chance)
