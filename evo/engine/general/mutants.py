"""Mutation, as part of a circuit."""

from functools import cached_property

import numpy as np

from evo.engine.general.circuit import ONE, ZERO, Builder, Nodes, Terms, dot, times
from evo.model.genome import Genome
from evo.model.multisets import Multisets, multisets
from evo.model.mutation import Changes


class Mutants:
    """`rates` are the nodes of the changes' rates or, in a generation, of their chances."""

    def __init__(self, c: Builder, genome: Genome, changes: Changes, rates: Nodes) -> None:
        # Where any haplotype becomes any other, the whole of it is one locus.
        self._genome = Genome((genome.haplotypes,)) if changes.anywhere else genome
        self._c, self._changes, self._rates = c, changes, rates

    @cached_property
    def _leaving(self) -> Nodes:
        """(H, M): the rate at which each of a haplotype's alleles changes."""
        genome, changes, most = self._genome, self._changes, max(self._genome.alleles)
        if changes.anywhere:
            return np.tile(self._c.add(times(self._rates, ONE, most - 1.0)), (most, 1))
        each = self._c.collect(
            genome.loci * most, changes.locus * most + changes.old, dot(self._rates)
        )
        return np.asarray(each[np.arange(genome.loci) * most + genome.allele])

    def _arriving(self, values: Nodes, locus: int) -> Terms:
        """What changes at one locus add to values (..., H)."""
        if self._changes.anywhere:
            return times(self._rates, self._c.all_but_each(values))
        genome, own = self._genome, np.flatnonzero(self._changes.locus == locus)
        old, new, allele = self._changes.old[own], self._changes.new[own], genome.allele[:, locus]
        entry = np.arange(len(own)) - np.searchsorted(new, new)
        rate, step = np.full((2, genome.alleles[locus], entry.max() + 1), ZERO)
        rate[new, entry], step[new, entry] = self._rates[own], (old - new) * genome.stride[locus]
        return dot(rate[allele], values[..., np.arange(genome.haplotypes)[:, None] + step[allele]])

    def losses(self, sets: Multisets) -> Nodes:
        """(G,): the rate at which each genotype becomes another."""
        return self._c.add(dot(self._c.add(dot(self._leaving))[sets.members]))

    def gains(self, p: Nodes, sets: Multisets) -> Terms:
        """(D, G): what one mutation, in any of the places, adds."""
        apart = p[:, sets.split(1).T]
        arrived = self._c.add(*(self._arriving(apart, n) for n in range(self._genome.loci)))
        return dot(arrived[:, sets.without, sets.members])

    def independently(self, p: Nodes, sets: Multisets) -> Nodes:
        """(D, G): p after every copy of every allele has had its own chance to mutate."""
        stays, joint = self._c.rest_of_one(self._leaving), p[:, None]  # (D, done, to do)
        for done in range(1, sets.size + 1):
            apart = joint[..., multisets(sets.kinds, sets.size + 1 - done).split(1).T]
            for locus in range(self._genome.loci):
                apart = self._c.add(times(stays[:, locus], apart), self._arriving(apart, locus))
            # The order of the members does not matter, so any one may stand for the latest.
            finished = multisets(sets.kinds, done)
            joint = apart.swapaxes(2, 3)[:, finished.without[:, -1], finished.members[:, -1]]
        return joint[..., 0]
