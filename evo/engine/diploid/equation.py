"""The equation of one deme of randomly mating diploids."""

from dataclasses import dataclass
from typing import Self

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
    is_map,
    rates_of,
    tables_of,
)
from evo.engine.equation import Equation, Size, parameters_of
from evo.engine.native import Module, rows
from evo.engine.steppers.methods import DORMAND_PRINCE, RADAU_IN_LOGARITHMS, TAYLOR, Method
from evo.life.circuit import lengths_of, places_of
from evo.life.cycle import LifeCycle, life_cycle
from evo.model.arrays import Floats, Indices
from evo.model.spec import Spec

#: What its kernels were written for.
_ACCEPTED = {"diploid", "viability", "mutation", "migration", "outcrossing"}
_ACCEPTED |= {"one crossover", "several crossovers"}


def size_of(life: LifeCycle) -> Size:
    """The size of the diploid equation of this life cycle."""
    genome, genotypes = life.space.genome, life.space.genotypes
    segments = life.reproduction.crossovers.segments
    are_tails = segments == tuple((first, genome.loci) for first in range(2, genome.loci + 1))
    swaps = 2 if segments and are_tails else len(segments)
    edges_into_one = (1 / np.array(genome.alleles))[life.mutation.changes.locus].sum()
    gathering = genotypes * (4 + 3 * swaps)
    evaluation = gathering + genotypes * (5 + 2 * edges_into_one)
    return Size(
        state=genotypes,
        rank=genome.haplotypes + 2,
        band=genotypes,
        evaluation=evaluation,
        gathering=gathering,
        pool_column=genome.haplotypes * (6 + 4 * len(segments) + 2 * edges_into_one),
    )


@dataclass(frozen=True)
class DiploidEquation(Equation):
    tables: Tables
    slices: Rates  # of the parameter vector

    @staticmethod
    def accepts(life: LifeCycle) -> bool:
        return life.has_only(_ACCEPTED)

    @classmethod
    def of(cls, spec: Spec, size: int) -> Self:
        """The equation under the spec's own settings; its schedule is not read."""
        life = life_cycle(spec)
        assert cls.accepts(life)
        rates = rates_of(life, spec, size)
        slices = Rates(**places_of(lengths_of(rates._asdict())))
        parameters = parameters_of(
            spec, np.hstack(rates), lambda moved, _: np.hstack(rates_of(life, moved, size))
        )
        discrete = spec["dynamics"] == "discrete"
        return cls(life, parameters, discrete, tables_of(life, spec), slices)

    @property
    def rates(self) -> Rates:
        """The parameters without forcing, each as (points, length)."""
        return Rates(*(self.parameters.terms[:, 0, where] for where in self.slices))

    def in_lanes(self, width: int) -> Diploid:
        _, count, length = self.parameters.terms.shape
        terms, haplotypes = rows(count, length, width), self.space.genome.haplotypes
        vector = terms[0] if count == 1 else rows(length, width)
        rates = Rates._make(vector[where] for where in self.slices)
        strands = haplotypes * self.tables.tails[0] if is_map(self.life) else 0
        dynamics = "generation" if self.discrete else "continuous"
        return Diploid(
            kernels=Module(f"{__package__}.kernels.{dynamics}"),
            parameters=self.parameters,
            terms=terms,
            speed=rows(count - 1, width),
            phase=rows(count - 1, width),
            vector=vector,
            stale=np.ones(1, np.int64),
            orderings=self.space.orderings,
            demes=1,
            death=rates.death,
            loss=rates.loss,
            diagonal=rows(self.space.genotypes + 1, width),
            tables=self.tables,
            rates=rates,
            loss_at=self.slices.loss.start,
            marginal=rows(2, haplotypes, width),
            gametes=rows(2, haplotypes, width),
            tails=rows(haplotypes, width),
            strands=rows(strands, width),
            centre=rows(self.space.genotypes + 1, width),
            pool=rows(haplotypes + 2, width),
            lag=rows(1, width),
            mutated=rows(haplotypes, width),
            gathered=rows(haplotypes + 2, width),
        )

    def explicit_method(self, with_population: bool) -> Method:
        return DORMAND_PRINCE if with_population or len(self.parameters.power) else TAYLOR

    @property
    def implicit_method(self) -> Method:
        return RADAU_IN_LOGARITHMS

    def twins(self, p: Floats) -> Indices:
        return symmetry.twins(self.tables, self.slices, self.parameters.terms, p)

    @property
    def size(self) -> Size:
        return size_of(self.life)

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

    def rates_of(self, flow: str) -> Floats:
        if flow == "migration":
            return np.asarray(self.rates.scalar[:, [MIGRATION]])
        return np.asarray(
            self.rates.scalar[:, [ANYWHERE]] if self.tables.anywhere else self.rates.edge
        )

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

    def mutation_slots(self) -> Indices:
        """(H, H): where the rate from one haplotype to another stands in the parameter vector."""
        count = self.space.genome.haplotypes
        slots = np.full((count, count), ANYWHERE if self.tables.anywhere else ZERO, np.int32)
        np.fill_diagonal(slots, ZERO)
        target = np.repeat(np.arange(count), np.diff(self.tables.edge_start))
        slots[self.tables.edge_source, target] = self.slices.edge.start + np.arange(len(target))
        return slots
