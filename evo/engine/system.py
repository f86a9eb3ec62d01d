"""A block's equation as flat arrays: tables that its points share, and numbers for each."""

import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.engine.native import rows
from evo.model.genome import Floats, Genome, Ints, genome_of
from evo.model.initial import distribution
from evo.model.mutation import mutation
from evo.model.points import Spec, column, point, shifted
from evo.model.recombination import recombination
from evo.model.viability import death_rates

Indices = NDArray[np.int32]

#: Positions in `Rates.scalar`.
REPRODUCTION, INTACT, ANYWHERE, MIGRATION, CROWDING, ZERO = range(6)


class Layout(NamedTuple):
    """Index tables. G genotypes, H haplotypes, E mutation edges, S recombination segments."""

    first: Indices  # (G,)
    second: Indices  # (G,)
    orders: Floats  # (G,)
    genotype: Indices  # (H, H)
    edge_start: Indices  # (H + 1,): the edges into haplotype i are start[i] to start[i + 1]
    edge_source: Indices  # (E,)
    parts: Indices  # (S, H)
    tails: Indices  # (M - 1,): the haplotypes' tails after each locus; empty for other segments
    anywhere: bool  # whether any haplotype mutates to any other


class Rates(NamedTuple):
    """Named parts of a point's parameter vector. A part that the model lacks is empty."""

    scalar: Any
    death: Any  # (G,)
    loss: Any  # (G,), continuous: death, reproduction, migration and mutation away, together
    survival: Any  # (G,), discrete: 1 - g / r
    unmutated: Any  # (H,), discrete: the chance to take no mutation edge
    edge: Any  # (E,)
    swap: Any  # (S,)
    inflow: Any  # (G,): the migration rate times the source's p_ij


class Parameters(NamedTuple):
    """A point has, at time t, the vector terms[0] + sum_k terms[k+1] sin(speed[k] t)^power[k]."""

    terms: Floats  # (points, 1 + K, P)
    speed: Floats  # (points, K)
    power: Ints  # (K,)


class Pack(NamedTuple):
    """Parameters and scratch space for as many points as there are lanes."""

    terms: Any  # (1 + K, P)
    speed: Any  # (K,)
    power: Ints
    vector: Any  # (P,): the parameters in force
    rates: Rates  # views of `vector`
    marginal: Any  # (2, H)
    gametes: Any  # (2, H)
    tails: Any  # (H,)


@dataclass(frozen=True)
class System:
    """The equation of a block of points under one set of scheduled settings."""

    genome: Genome
    layout: Layout
    parameters: Parameters
    parts: Rates  # each part's slice of the parameter vector
    discrete: bool

    @property
    def rates(self) -> Rates:
        """The parameters without forcing, each part as (points, length)."""
        return Rates(*(self.parameters.terms[:, 0, part] for part in self.parts))

    @property
    def forced(self) -> NDArray[np.bool_]:
        return np.asarray(self.parameters.terms[:, 1:].any(axis=(1, 2)))

    def take(self, points: NDArray[Any]) -> "System":
        terms, speed, power = self.parameters
        parameters = Parameters(terms[points], speed[points], power)
        return System(self.genome, self.layout, parameters, self.parts, self.discrete)

    def pack(self, width: int) -> Pack:
        _, count, length = self.parameters.terms.shape
        terms = rows(count, length, width)
        vector = terms[0] if count == 1 else rows(length, width)
        rates = Rates(*(vector[part] for part in self.parts))
        marginal, gametes = rows(2, 2, self.genome.haplotypes, width)
        speed, tails = rows(count - 1, width), rows(self.genome.haplotypes, width)
        return Pack(terms, speed, self.parameters.power, vector, rates, marginal, gametes, tails)

    def mutation_slots(self) -> Indices:
        """(H, H): where the rate from one haplotype to another stands in the parameter vector."""
        count = self.genome.haplotypes
        slots = np.full((count, count), ANYWHERE if self.layout.anywhere else ZERO, np.int32)
        np.fill_diagonal(slots, ZERO)
        target = np.repeat(np.arange(count), np.diff(self.layout.edge_start))
        slots[self.layout.edge_source, target] = self.parts.edge.start + np.arange(len(target))
        return slots

    def lowest_death_rate(self) -> Floats:
        """(points,): the lowest that any death rate gets, with each forcing at its extreme."""
        terms, _, power = self.parameters
        death = terms[:, :, self.parts.death]
        lowest = death[:, 0].copy()
        # The powers 1, 2, ... of one sine are neighbours, and reach their extremes together.
        for start, stop in itertools.pairwise([*np.flatnonzero(power == 1), len(power)]):
            falling, rising = [
                sum(death[:, k + 1] * sign ** power[k] for k in range(start, stop))
                for sign in (-1, 1)
            ]
            lowest += np.minimum(falling, rising)
        return np.asarray(lowest.min(axis=1))


def _layout(genome: Genome, spec: Spec) -> Layout:
    def indices(table: Ints) -> Indices:
        return np.ascontiguousarray(table, np.int32)

    edges = mutation(genome, spec["mutation"], 1)
    swaps = recombination(genome, spec["recombination"], 1)
    return Layout(
        indices(genome.first),
        indices(genome.second),
        genome.orders,
        indices(genome.index),
        indices(np.searchsorted(edges.target, np.arange(genome.haplotypes + 1))),
        indices(edges.source),
        indices(swaps.parts(genome)),
        indices(genome.stride[: genome.loci - 1 if "rate" in spec["recombination"] else 0]),
        len(edges.source) == 0,
    )


def _rates(genome: Genome, spec: Spec, size: int) -> Rates:
    death = death_rates(genome, spec["viability"], size)
    mutations = mutation(genome, spec["mutation"], size)
    swaps = recombination(genome, spec["recombination"], size)
    scalar = np.zeros((size, ZERO + 1))
    scalar[:, REPRODUCTION] = spec["reproduction"]["rate"]
    scalar[:, INTACT] = swaps.intact
    scalar[:, ANYWHERE] = mutations.anywhere
    loss = survival = unmutated = inflow = np.empty((size, 0))
    if spec["population"]:
        scalar[:, CROWDING] = spec["population"]["crowding"]
    if spec["migration"]:
        scalar[:, MIGRATION] = spec["migration"]["rate"]
        inflow = scalar[:, [MIGRATION]] * distribution(genome, spec["migration"]["source"], size)
    r, outflow = scalar[:, [REPRODUCTION]], mutations.edge_outflow(genome.haplotypes)
    if spec["dynamics"] == "discrete":
        survival, unmutated = 1 - death / r, 1 - outflow / r
    else:
        # Mutation to anywhere counts a haplotype's own type, here and in the gains alike.
        outflow += genome.haplotypes * scalar[:, [ANYWHERE]]
        leaving = outflow[:, genome.first] + outflow[:, genome.second]
        loss = death + (leaving + r + scalar[:, [MIGRATION]])
    return Rates(
        scalar, death, loss, survival, unmutated, mutations.rate, swaps.probability, inflow
    )


def _forcing_terms(genome: Genome, spec: Spec, path: str, base: Floats) -> Floats:
    """The coefficients of sin, sin^2, ... in the parameter vector, when `path` is forced."""
    size = len(base)
    amplitude = column(spec["forcing"][path]["amplitude"], size)
    # Multiplicative viability is a polynomial in s and in h. All else is linear.
    degree = genome.loci if path in ("viability.s", "viability.h") else 1
    nodes = np.array([(-1) ** k * (k // 2 + 1) for k in range(degree)]) / math.ceil(degree / 2)
    weights = np.linalg.inv(nodes[:, None] ** np.arange(1, degree + 1))
    terms = np.zeros((degree, *base.shape))
    for node, weight in zip(nodes, weights.T, strict=True):
        moved = _rates(genome, shifted(spec, path, node * amplitude), size)
        terms += weight[:, None, None] * (np.concatenate(moved, axis=1) - base)
    return terms


def system_of(spec: Spec, size: int) -> System:
    """The equation under the spec's own settings; its schedule is not read."""
    genome = genome_of(spec["alleles"])
    rates = _rates(genome, spec, size)
    bounds = np.cumsum([0, *(part.shape[1] for part in rates)]).tolist()
    parts = Rates(*itertools.starmap(slice, itertools.pairwise(bounds)))
    terms, speeds, powers = [np.concatenate(rates, axis=1)], [], []
    for path in sorted(spec["forcing"]):
        for power, term in enumerate(_forcing_terms(genome, spec, path, terms[0]), start=1):
            terms.append(term)
            speeds.append(2 * np.pi / column(spec["forcing"][path]["period"], size))
            powers.append(power)
    parameters = Parameters(
        np.ascontiguousarray(np.stack(terms, axis=1) if speeds else terms[0][:, None]),
        np.ascontiguousarray(np.reshape(speeds, (-1, size)).T),
        np.array(powers, np.int64),
    )
    layout = _layout(genome, point({name: spec[name] for name in ("mutation", "recombination")}, 0))
    return System(genome, layout, parameters, parts, spec["dynamics"] == "discrete")
