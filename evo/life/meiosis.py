"""Meiosis: the chain of tables that leads from a parent to one of its gametes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from evo.life import polyploids
from evo.life.circuit import Builder
from evo.life.conversion import Conversion
from evo.life.crossovers import Branches, Crossovers, Strands, certain
from evo.life.rates import OWN, Rate
from evo.life.tables import Table, composed, conditioned, table
from evo.model.arrays import Floats, Ints
from evo.model.inheritance import NO_SEX
from evo.model.spec import Spec
from evo.model.traits import Classes, classes_by
from evo.model.types import Types, sexless

_MOST_IN_ONE_TABLE = 2**18


@dataclass(frozen=True)
class Meiosis:
    """Conversion, recombination, and then weights on the gametes, in the parents of one sex.

    In haploids it happens in the pair that two parents form, and its gametes are the children.
    """

    parents: Types
    gametes: Types
    crossovers: Crossovers
    conversion: Conversion | None = None
    weights: Rate | None = None

    @classmethod
    def of(cls, spec: Spec, parents: Types, gametes: Types) -> Self:
        weights = None
        if "gametes" in spec["reproduction"]:
            about = {OWN: parents, "gamete": gametes}
            weights = Rate.of(spec, ("reproduction", "gametes"), about)
        conversion = Conversion.of(spec, "germline", {OWN: parents})
        return cls(parents, gametes, Crossovers.of(spec, parents), conversion, weights)

    @property
    def features(self) -> set[str]:
        own = {"conversion": self.conversion, "gamete weights": self.weights}
        return self.crossovers.features | {name for name, step in own.items() if step}

    @property
    def _reading_the_parent(self) -> list[Rate]:
        """The rates that still see the parent as it was, once conversion has changed it."""
        return [*self.crossovers.formulas, *([self.weights] if self.weights else [])]

    @property
    def rates(self) -> list[Rate]:
        return [*(self.conversion.rates if self.conversion else []), *self._reading_the_parent]

    @cached_property
    def _classes(self) -> Classes:
        """The parents that those treat alike."""
        each = (rate.classes[OWN].of for rate in self._reading_the_parent)
        return classes_by(len(self.parents), *each)

    @property
    def _outcomes(self) -> float:
        """By about how much conversion and the child's sex multiply a parent's gametes."""
        return (self.conversion.outcomes if self.conversion else 1) * len(self.gametes.groups)

    def gamete_moment(self, power: int) -> float:
        """For `terms`: about the mean of this power of the number of a parent's gametes."""
        ploidy, gametes = self.parents.ploidy, len(self.gametes)
        if ploidy > 2:
            pairings = 3 if ploidy == 4 else 15  # of 4 or of 6 haplotypes
            kinds = pairings * self._pair_moment(1) ** self.gametes.ploidy / 2
            return float(min(gametes, kinds) ** power)
        return float(min(self._pair_moment(power) * self._outcomes**power, gametes**power))

    def _pair_moment(self, power: int) -> float:
        """The same for two haplotypes. Each locus at which they differ doubles the number."""
        loci = (1 / count + 2**power * (1 - 1 / count) for count in self.parents.genome.alleles)
        return float(min(math.prod(loci), (2 * self.crossovers.pattern_count) ** power))

    @property
    def terms(self) -> float:
        """About how many it takes to sum a deme's gametes."""
        parents, crossovers = self.parents, self.crossovers
        weighing = 3 if self.weights else 1
        if parents.ploidy > 2:
            paired = self.gamete_moment(1) * (parents.ploidy - 1)
            return len(parents) * (len(self.gametes) if crossovers.free else paired) * weighing
        converted = len(parents) * self.conversion.outcomes if self.conversion else 0
        ordered: float = sum(count**2 for count in self.gametes.counts)
        crossing = 4 if crossovers.independent else crossovers.pattern_count
        if self._reading_the_parent:  # classes of parents cannot share the later tables
            apart = len(parents) * self.gamete_moment(1) * parents.genome.loci
            ordered = min(ordered * len(self._classes.first), max(ordered, apart))
        return (converted + ordered * crossing) * weighing

    def _strands(self, parents: Ints, members: Ints) -> Ints:
        """(K, 2): the codes of the strands of these parents, which now have these haplotypes."""
        return np.asarray(self.parents.genome.code[np.sort(members)])

    def _converted(self, build: Builder) -> tuple[list[Table], Branches]:
        """The table of conversion, if there is any, and the pairs of haplotypes after it."""
        parents, genome = self.parents, self.parents.genome
        alike, no_sex = self._classes.first[self._classes.of], np.full(len(parents), NO_SEX)
        first, second = self._strands(np.arange(len(parents)), parents.members).T
        start = certain(parents.orderings, Strands(alike, no_sex, first, second))
        if not self.conversion:
            return [], start
        outcomes = self.conversion.of_individuals(build, {OWN: np.arange(len(parents))})
        first, second = self._strands(outcomes.source, outcomes.members).T
        branches = start.take(outcomes.source)
        strands = branches.strands._replace(first=first, second=second)
        branches = branches._replace(chance=outcomes.chance, strands=strands)
        step, converted = branches.closed(genome, unordered=True)
        return [step], converted

    def _with_sex_chromosomes(self, branches: Branches) -> Branches:
        """The child's sex is drawn, if the gamete decides it. Both strands get the loci for that.

        A single copy that is passed on then stands on both, so that no crossover can part it.
        """
        genome, groups = self.parents.genome, self.gametes.groups
        group = np.tile(np.arange(len(groups)), len(branches.source))
        branches = branches.take(np.repeat(np.arange(len(branches.source)), len(groups)))
        strands = branches.strands
        for locus in (n for n in range(genome.loci) if not genome.is_autosomal(n)):
            stride, missing = genome.stride[locus], genome.alleles[locus]
            is_passed_on = np.array([each.loci[0][locus] for each in groups])[group]
            alleles = np.array([strands.first, strands.second]) // stride % genome.digits[locus]
            there = np.where(alleles == missing, alleles[::-1], alleles)
            moved = (np.where(is_passed_on, there, missing) - alleles) * stride
            strands = strands._replace(first=strands.first + moved[0])
            strands = strands._replace(second=strands.second + moved[1])
        sex = np.array([each.sex for each in groups])[group]
        weight = branches.weight / len(groups)
        return branches._replace(weight=weight, strands=strands._replace(sex=sex))

    def _labelled(self, parent: Ints, gamete: Ints) -> tuple[Floats, Ints]:
        """The orderings of the things (the parent's class in `weights`, a gamete), and these."""
        if not self.weights:
            return self.gametes.orderings, gamete
        classes = self.weights.classes[OWN]
        orderings = np.tile(self.gametes.orderings, len(classes.first))
        return orderings, classes.of[parent] * len(self.gametes) + gamete

    def _of_two_haplotypes(self, build: Builder) -> list[Table]:
        """The tables from a parent to a `_labelled` gamete."""
        converting, branches = self._converted(build)
        crossing, last = self.crossovers.follow(build, self._with_sex_chromosomes(branches))
        haplotype = self.parents.genome.number(last.strands.first)
        gamete = self.gametes.number(haplotype[:, None], last.strands.sex)
        return [*converting, *crossing, last.to(*self._labelled(last.strands.parent, gamete))]

    def _of_a_polyploid(self, build: Builder) -> list[Table]:
        """The same, as one table."""
        if self.crossovers.free:
            whole = polyploids.of_free_loci(self.parents, self.gametes)
        else:
            names = self.parents.names
            bivalent = Meiosis(sexless(names, 2), sexless(names, 1), self.crossovers)
            whole = polyploids.of_bivalents(
                build, self.parents.ploidy, bivalent.in_one_table(build)
            )
        orderings, target = self._labelled(whole.source, whole.target)
        return [replace(whole, target=target, target_orderings=orderings)]

    def _weighted(self, build: Builder, chain: list[Table], weights: Rate) -> list[Table]:
        """The chain in which each parent's gametes have chances in proportion to their weights."""
        labelled = chain[-1].target_orderings
        kind, gamete = np.divmod(np.arange(len(labelled)), len(self.gametes))
        weight = weights.nodes_of(build, {OWN: weights.classes[OWN].first[kind], "gamete": gamete})
        unlabel = table(labelled, self.gametes.orderings, np.arange(len(labelled)), gamete)
        return [*conditioned(build, chain, weight), unlabel]

    def chain(self, build: Builder) -> list[Table]:
        """The tables from a parent to a gamete."""
        if self not in build.shared:
            is_diploid = self.parents.ploidy == 2
            chain = self._of_two_haplotypes(build) if is_diploid else self._of_a_polyploid(build)
            build.shared[self] = (
                self._weighted(build, chain, self.weights) if self.weights else chain
            )
        return list(build.shared[self])

    def in_one_table(self, build: Builder) -> Table:
        """Each parent's different gametes."""
        chain = self.chain(build)
        if self.parents.ploidy > 2 and len(chain) == 1:
            return chain[0]
        return composed(build, chain, self.gametes.orderings)

    def steps(self, build: Builder) -> list[Table]:
        """The tables that are quickest for one individual: a single one, unless that is large."""
        is_small = len(self.parents) * self.gamete_moment(1) <= _MOST_IN_ONE_TABLE
        return [self.in_one_table(build)] if is_small else self.chain(build)


@dataclass(frozen=True)
class OwnGamete:
    """Stands in for the meiosis of a haploid parent, which mates as it is."""

    parents: Types
    terms = 0.0

    @property
    def gametes(self) -> Types:
        return self.parents

    def gamete_moment(self, power: int) -> float:
        return 1.0

    def chain(self, build: Builder) -> list[Table]:
        return []

    steps = chain

    def in_one_table(self, build: Builder) -> Table:
        everyone = np.arange(len(self.parents))
        return table(len(everyone), len(everyone), everyone, everyone)
