"""The equation of one deme of randomly mating diploids."""

import itertools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from evo.engine.diploid import symmetry
from evo.engine.diploid.tables import (
    ANYWHERE,
    MIGRATION,
    REPRODUCTION,
    ZERO,
    Diploid,
    Rates,
    Tables,
    rates_of,
    tables_of,
)
from evo.engine.equation import Equation, Size, parameters_of
from evo.engine.native import Module, rows
from evo.engine.steppers.methods import DORMAND_PRINCE, TAYLOR, Method
from evo.model.arrays import Booleans, Floats, Indices
from evo.model.space import space_of
from evo.model.spec import Spec


@dataclass(frozen=True)
class DiploidEquation(Equation):
    tables: Tables
    slices: Rates  # of the parameter vector

    @classmethod
    def of(cls, spec: Spec, size: int) -> Self:
        """Under the spec's own settings; its schedule is not read."""
        space = space_of(spec)
        rates = rates_of(space, spec, size)
        bounds = np.cumsum([0, *(values.shape[1] for values in rates)]).tolist()
        slices = Rates(*itertools.starmap(slice, itertools.pairwise(bounds)))
        parameters = parameters_of(
            spec, np.hstack(rates), lambda moved: np.hstack(rates_of(space, moved, size))
        )
        discrete = spec["dynamics"] == "discrete"
        return cls(space, parameters, discrete, tables_of(space, spec), slices)

    @property
    def rates(self) -> Rates:
        """The parameters without forcing, each as (points, length)."""
        return Rates(*(self.parameters.terms[:, 0, where] for where in self.slices))

    def in_lanes(self, width: int) -> Diploid:
        _, count, length = self.parameters.terms.shape
        terms, haplotypes = rows(count, length, width), self.space.genome.haplotypes
        vector = terms[0] if count == 1 else rows(length, width)
        kernels = Module(f"{__package__}.kernels.{'generation' if self.discrete else 'continuous'}")
        centre, diagonal = rows(2, self.space.genotypes + 1, width)
        common = kernels, self.parameters, terms, rows(count - 1, width), vector
        rates = Rates(*(vector[where] for where in self.slices))
        shared: Any = (
            np.ones(1, np.int64),
            self.space.orderings,
            1,
            rates.death,
            rates.loss,
            diagonal,
        )
        own = self.tables, rates, self.slices.loss.start
        scratch = *rows(2, 2, haplotypes, width), rows(haplotypes, width)
        linearised = centre, *rows(2, haplotypes + 2, width)
        return Diploid._make([*common, *shared, *own, *scratch, *linearised])

    def explicit_method(self, with_population: bool) -> Method:
        return DORMAND_PRINCE if with_population or len(self.parameters.power) else TAYLOR

    def twins(self, p: Floats) -> Indices:
        return symmetry.twins(self.tables, self.slices, self.parameters.terms, p)

    @property
    def size(self) -> Size:
        genotypes, haplotypes = self.space.genotypes, self.space.genome.haplotypes
        swaps = (
            2 * bool(len(self.tables.inside)) if len(self.tables.tails) else len(self.tables.inside)
        )
        gathering = genotypes * (4 + 3 * swaps)
        mutation = genotypes * (2 + 2 * len(self.tables.edge_source) / haplotypes)
        evaluation = gathering + 3 * genotypes + mutation
        return Size(genotypes, haplotypes + 2, genotypes, evaluation, gathering)

    def typical_decay(self, p: Floats) -> Floats:
        loss, death = self.rates.loss, self.rates.death
        mean_death = (death * p * self.space.orderings).sum(axis=1)
        return np.asarray((loss.max(axis=1) + loss.min(axis=1)) / 2 - mean_death)

    @property
    def flow_rate(self) -> Floats:
        """Mutation. Forcing can at most double it."""
        rates = self.rates
        others = rates.scalar[:, [REPRODUCTION, MIGRATION]].sum(axis=1)
        return np.asarray(((rates.loss - rates.death).max(axis=1) - others) * (1 + self.forced))

    @property
    def flows(self) -> Floats:
        return np.hstack([self.rates.scalar[:, [ANYWHERE, MIGRATION]], self.rates.edge])

    @property
    def death_terms(self) -> Floats:
        return np.asarray(self.parameters.terms[:, :, self.slices.death])

    @property
    def rate_scale(self) -> Floats:
        rates = self.rates
        if self.discrete:
            return np.asarray(rates.scalar[:, REPRODUCTION])
        spread = (2 * rates.loss - rates.death).max(axis=1) - rates.death.min(axis=1)
        return np.asarray(np.where(spread > 0, spread, 1.0))

    @property
    def feeds_all(self) -> Booleans:
        rates = self.rates.scalar[:, [ANYWHERE]] if self.tables.anywhere else self.rates.edge
        return np.asarray((rates > 0).all(axis=1))

    @property
    def depth(self) -> int:
        genome = self.space.genome
        steps = genome.loci if self.tables.anywhere else sum(genome.alleles) - genome.loci
        return 2 * steps + genome.loci + 1

    def mutation_slots(self) -> Indices:
        """(H, H): where the rate from one haplotype to another stands in the parameter vector."""
        count = self.space.genome.haplotypes
        slots = np.full((count, count), ANYWHERE if self.tables.anywhere else ZERO, np.int32)
        np.fill_diagonal(slots, ZERO)
        target = np.repeat(np.arange(count), np.diff(self.tables.edge_start))
        slots[self.tables.edge_source, target] = self.slices.edge.start + np.arange(len(target))
        return slots
