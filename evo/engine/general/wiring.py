"""Joins the forces into the circuit of dp/dt, of one generation, or of the births alone."""

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evo.engine.general.births import Births
from evo.engine.general.circuit import (
    INVERSE,
    ONE,
    ZERO,
    Builder,
    Nodes,
    Program,
    Terms,
    dot,
    times,
)
from evo.engine.general.mutants import Mutants
from evo.engine.general.rates import CLONAL, MIGRATION, REPRODUCTION, SELFING, Rates, has
from evo.model.arrays import Indices
from evo.model.demes import dispersal
from evo.model.mutation import allele_changes
from evo.model.recombination import recombination
from evo.model.space import space_of
from evo.model.spec import Spec


class Circuit(NamedTuple):
    fixed: Program  # run when the parameters have changed
    moving: Program
    size: int
    state: int  # where its first value is, as for the next
    loss: int  # the rates at which genotypes die, are replaced, mutate and leave
    outputs: Indices  # (D G,)
    mean_death: Indices  # (D,)
    #: The few values through which the genotypes act on each other, but for slow flows. The first
    #: so many of the moving nodes lead up to them.
    pool: Indices
    before_pool: int


def places(lengths: list[int]) -> list[slice]:
    return list(itertools.starmap(slice, itertools.pairwise(np.cumsum([0, *lengths]).tolist())))


class Wiring:
    """Builds one circuit for a point's form. No number of the point is read."""

    def __init__(self, spec: Spec, lengths: list[int]) -> None:
        self._spec, self._organism = spec, space_of(spec)
        space, genome = self._organism, self._organism.genome
        self._c = Builder(sum(lengths), space.state_size)
        self._rates = Rates(*(np.arange(at.start, at.stop) for at in places(lengths)))
        self._p, self._death = map(space.by_deme, (self._c.state, self._rates.death))
        swaps = recombination(genome, spec["recombination"], 1)
        self._births = Births(self._c, space, swaps, self._rates)

    def _mutants(self, rates: Nodes) -> Mutants:
        genome = self._organism.genome
        return Mutants(self._c, genome, allele_changes(genome, self._spec["mutation"], 1), rates)

    def _dispersal(self, p: Nodes, rates: Nodes) -> tuple[Terms, Nodes]:
        """What arrives in each deme (D, G), and the share of it that is replaced (D, 1)."""
        moves = dispersal(len(p), self._spec.get("dispersal"), 1)
        if moves.islands:
            arriving = times(rates, self._c.all_but_each(p.T).T)
            return arriving, self._c.add(times(rates, ONE, len(p) - 1.0))[:, None]
        each = np.where(moves.source >= 0, rates[moves.rate], ZERO)[:, None]
        return dot(each, p[moves.source].swapaxes(1, 2)), self._c.add(dot(each))

    def _product(self, left: Nodes | int, right: Nodes | int) -> Nodes:
        return self._c.add(times(left, right))

    def _total(self, p: Nodes, kind: int = 0) -> Nodes:
        """(D, 1)"""
        return self._c.add(dot(p[:, None], ONE, self._organism.orderings), kind=kind)

    @cached_property
    def _outcrossed(self) -> Nodes:
        return self._c.rest_of_one(self._rates.scalar[SELFING])

    def _selfed(self, p: Nodes, factor: Nodes | int) -> list[Terms]:
        if not has(self._spec, "selfing"):
            return []
        return [times(self._product(factor, SELFING), self._births.selfed(p))]

    def _mated(self, p: Nodes) -> Nodes:
        births = self._births
        return (
            births.recombined(p) if self._organism.ploidy == 1 else births.united(births.gametes(p))
        )

    def _finished(self, outputs: Nodes) -> Circuit:
        none, flat = np.empty(0, np.int32), np.ascontiguousarray(outputs.ravel(), np.int32)
        return Circuit(
            *self._c.programs(), self._c.size, int(self._c.state[0]), 0, flat, none, none, 0
        )

    def rate_of_change(self) -> Circuit:
        """It is scaled by each deme's sum S, so that S stays as it is."""
        c, p, sets, haploid = self._c, self._p, self._organism.sets, self._organism.ploidy == 1
        total, inverse = self._total(p), self._total(p, INVERSE)
        deaths = c.add(dot(self._death[:, None], p[:, None], self._organism.orderings))
        mean_death = self._product(deaths, inverse)
        pool = inverse if haploid else self._product(self._births.gametes(p), inverse)
        before_pool = c.moving_nodes

        mated = self._mated(self._product(p, pool)) if haploid else self._births.united(pool)
        mutants = self._mutants(self._rates.mutation)
        arriving, leaving = self._dispersal(p, self._rates.dispersal)
        losses = self._death, REPRODUCTION, MIGRATION, mutants.losses(sets), leaving
        loss = c.add(*map(times, losses))
        outputs = c.add(
            times(c.add(times(mean_death), times(loss, ONE, -1.0)), p),
            times(self._product(self._product(REPRODUCTION, self._outcrossed), total), mated),
            *self._selfed(p, REPRODUCTION),
            mutants.gains(p, sets),
            arriving,
            *[times(self._rates.inflow, total)] * bool(self._spec["migration"]),
        )
        return self._finished(outputs)._replace(
            loss=int(loss[0, 0]),
            mean_death=mean_death.ravel().astype(np.int32),
            pool=np.hstack([pool, total, mean_death]).ravel().astype(np.int32),
            before_pool=before_pool,
        )

    def _offspring(self, p: Nodes, mutants: Mutants) -> Nodes:
        """Mutation, and then births."""
        c, spec, sets, births = self._c, self._spec, self._organism.sets, self._births
        only_mating = not (has(spec, "selfing") or has(spec, "clonal"))
        if "independent" not in spec["mutation"]:
            p = c.add(times(c.rest_of_one(mutants.losses(sets)), p), mutants.gains(p, sets))
        elif only_mating and sets.size > 1:  # it commutes with meiosis, and gametes are fewer
            return births.united(mutants.independently(births.gametes(p), births.gamete_sets))
        else:
            p = mutants.independently(p, sets)
        if only_mating:
            return self._mated(p)
        sexual = c.rest_of_one(self._rates.scalar[CLONAL])
        mated = times(self._product(sexual, self._outcrossed), self._mated(p))
        return c.add(times(CLONAL, p), mated, *self._selfed(p, sexual))

    def _normalised(self, p: Nodes) -> Nodes:
        """Each deme's frequencies over their sum. An empty deme stays empty."""
        return self._product(p, self._total(p, INVERSE))

    def generation(self) -> Circuit:
        """Selection, mutation, births, dispersal and migration.

        A deme without survivors has no offspring, and then holds only its immigrants.
        """
        c, rates = self._c, self._rates
        length = c.add(times(REPRODUCTION), kind=INVERSE)
        survivors = self._product(c.rest_of_one(self._product(self._death, length)), self._p)
        p = self._normalised(survivors)
        p = self._offspring(p, self._mutants(self._product(rates.mutation, length)))
        if "dispersal" in self._spec:
            arriving, leaving = self._dispersal(p, self._product(rates.dispersal, length))
            p = self._normalised(c.add(times(c.rest_of_one(leaving), p), arriving))
        if self._spec["migration"]:
            native = c.rest_of_one(self._product(MIGRATION, length))
            p = self._normalised(c.add(times(native, p), times(rates.inflow, length)))
        return self._finished(p)

    def children(self) -> Circuit:
        """Its derivative in the direction of a parent is the distribution of its children."""
        mated = times(self._outcrossed, self._mated(self._p), 0.5)
        return self._finished(self._c.add(mated, *self._selfed(self._p, ONE)))
