"""Meiosis and mating, as part of a circuit. Genotypes and gametes alike are held as p."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from evo.engine.general.circuit import ONE, Builder, Nodes, dot, times
from evo.engine.general.rates import Rates
from evo.model.arrays import Booleans, Ints
from evo.model.multisets import multisets
from evo.model.recombination import Recombination
from evo.model.space import StateSpace


class Meiosis(NamedTuple):
    """Each parent's gametes, with their chances. The parents rise."""

    parent: Ints
    gamete: Ints
    chance: Nodes


def _all_pairs(one: Meiosis, rows: Ints, other: Meiosis, others: Ints) -> tuple[Ints, Ints, Ints]:
    """Each entry of parent rows[n] with each of parent others[n]: n, and the two entries."""
    start, stop = np.searchsorted(one.parent, [rows, rows + 1])
    first, last = np.searchsorted(other.parent, [others, others + 1])
    counts = (stop - start) * (last - first)
    n = np.repeat(np.arange(len(rows)), counts)
    high, low = np.divmod(np.arange(len(n)) - (np.cumsum(counts) - counts)[n], (last - first)[n])
    return n, start[n] + high, first[n] + low


class Births:
    def __init__(self, c: Builder, space: StateSpace, swaps: Recombination, rates: Rates) -> None:
        self._c, self._organism, self._swaps, self._rates = c, space, swaps, rates
        self._genome = space.genome
        self.gamete_sets = multisets(self._genome.haplotypes, space.ploidy // 2)

    @cached_property
    def _patterns(self) -> tuple[Booleans, Nodes]:
        """(P, M): the loci that a haplotype takes from its partner. (P,): the chance of that."""
        loci = np.arange(1, self._genome.loci + 1)
        segments = [(first <= loci) & (loci <= last) for first, last in self._swaps.segments]
        taken, rates = np.zeros((1, len(loci)), bool), self._rates
        if not self._swaps.independent:
            return np.vstack([taken, *segments]), np.append(rates.uncrossed, rates.crossed)
        chances: Nodes = np.array([ONE])
        for segment, *either in zip(segments, rates.uncrossed, rates.crossed, strict=True):
            taken = np.vstack([taken, taken ^ segment])
            chances = self._c.add(times(np.array(either)[:, None], chances)).ravel()
        return taken, chances

    def _moved(self, own: Ints, partner: Ints) -> Ints:
        """(..., P): how far each pattern moves the number of a haplotype with this partner."""
        inside = (self._genome.allele * self._genome.stride) @ self._patterns[0].T
        return np.asarray(inside[partner] - inside[own])

    def _tabled(self, parent: Ints, gamete: Ints, count: int, *product: object) -> Meiosis:
        entries, into = np.unique(parent * count + gamete, return_inverse=True)
        chances = self._c.collect(len(entries), into.ravel(), dot(*product))
        return Meiosis(entries // count, entries % count, chances)

    def _of_a_pair(self) -> Meiosis:
        first, second = multisets(self._genome.haplotypes, 2).members.T
        moved, chances = self._moved(first, second), self._patterns[1]
        gametes = np.hstack([first[:, None] + moved, second[:, None] - moved])
        parents, each = np.arange(len(first))[:, None], np.tile(chances, 2 * len(first))
        return self._tabled(parents, gametes, self._genome.haplotypes, each, ONE, 0.5)

    def _of_bivalents(self) -> Meiosis:
        """The first haplotype pairs with any other, and the rest are a parent of lower ploidy."""
        kinds = self._genome.haplotypes
        pair = whole = self._of_a_pair()
        for ploidy in range(4, self._organism.ploidy + 1, 2):
            members, gametes = multisets(kinds, ploidy).members, multisets(kinds, ploidy // 2)
            orders = [[0, n, *range(1, n), *range(n + 1, ploidy)] for n in range(1, ploidy)]
            paired = members[:, orders].reshape(-1, ploidy)
            n, one, rest = _all_pairs(
                *(pair, multisets(kinds, 2).number(paired[:, :2])),
                *(whole, multisets(kinds, ploidy - 2).number(paired[:, 2:])),
            )
            made = gametes.split(1)[pair.gamete[one], whole.gamete[rest]]
            product = pair.chance[one], whole.chance[rest], 1 / (ploidy - 1)
            whole = self._tabled(n // (ploidy - 1), made, len(gametes), *product)
        return whole

    def _of_free_loci(self) -> Meiosis:
        """At each locus the gamete's copies are drawn from the parent's, without replacement."""
        space, gametes = self._organism, self.gamete_sets
        chance = np.tile(gametes.orderings, (space.genotypes, 1))
        for allele in self._genome.allele.T:
            held, drawn = space.total(np.eye(allele.max() + 1)[allele]), allele[gametes.members]
            for n in range(gametes.size):
                gone = (drawn[:, :n] == drawn[:, [n]]).sum(axis=1)
                chance *= np.maximum(held[:, drawn[:, n]] - gone, 0) / (space.ploidy - n)
        parent, gamete = np.nonzero(chance)
        return Meiosis(parent, gamete, self._c.add(times(ONE, ONE, chance[parent, gamete])))

    @cached_property
    def _meiosis(self) -> Meiosis:
        free = self._swaps.free and self._organism.ploidy > 2
        return self._of_free_loci() if free else self._of_bivalents()

    def _locus_by_locus(self, ordered: Nodes) -> Nodes:
        """The axes are the gamete's alleles so far, its strand's other ones, and the partner's."""
        rates, demes = self._rates, len(ordered)
        for locus, count in enumerate(self._genome.alleles[:-1]):
            tail = self._genome.stride[locus]
            same = ordered.reshape(demes, -1, tail, count, tail).swapaxes(3, 4)
            switched = dot(rates.crossed[locus], same.swapaxes(2, 3))
            ordered = self._c.add(dot(rates.uncrossed[locus], same), switched)
        return self._c.add(dot(ordered.reshape(demes, self._genome.haplotypes, -1)))

    def gametes(self, p: Nodes) -> Nodes:
        """(D, K): the pool. A diploid's needs no table of each parent's gametes."""
        space = self._organism
        if space.ploidy > 2:
            parent, gamete, chance = self._meiosis
            weight = space.orderings[parent] / self.gamete_sets.orderings[gamete]
            return self._c.collect(len(self.gamete_sets), gamete, dot(chance, p[:, parent], weight))
        if self._swaps.independent:
            return self._locus_by_locus(p[:, space.by_member])
        own, partner = np.meshgrid(*[np.arange(self._genome.haplotypes)] * 2, indexing="ij")
        moved, chances = self._moved(own, partner), self._patterns[1]
        parents = space.by_member[own[..., None] + moved, partner[..., None] - moved]
        return self._c.add(dot(np.tile(chances, len(own)), p[:, parents.reshape(len(own), -1)]))

    @cached_property
    def _child(self) -> Ints:
        return self._organism.sets.split(self.gamete_sets.size)

    def united(self, pool: Nodes) -> Nodes:
        """(D, G): the children of two random gametes."""
        (egg, sperm), orderings = np.triu_indices(pool.shape[1]), self.gamete_sets.orderings
        child = self._child[egg, sperm]
        ways = (1 + (egg < sperm)) * orderings[egg] * orderings[sperm]
        terms = dot(pool[:, egg], pool[:, sperm], ways / self._organism.orderings[child])
        return self._c.collect(self._organism.genotypes, child, terms)

    def selfed(self, p: Nodes) -> Nodes:
        """(D, G): the children of two gametes of one parent. A haploid's is its copy."""
        if self._organism.ploidy == 1:
            return p
        table, orderings = self._meiosis, self._organism.orderings
        everyone = np.arange(self._organism.genotypes)
        pairs = np.array(_all_pairs(table, everyone, table, everyone))
        parent, egg, sperm = pairs[:, pairs[1] <= pairs[2]]
        eggs = self._c.add(times(table.chance, p[:, table.parent]))
        child = self._child[table.gamete[egg], table.gamete[sperm]]
        weight = (1 + (egg < sperm)) * orderings[parent] / orderings[child]
        return self._c.collect(len(everyone), child, dot(table.chance[sperm], eggs[:, egg], weight))

    def recombined(self, p: Nodes) -> Nodes:
        """(D, H): the children of two haploids, from the frequencies of the parts of each."""
        (taken, chances), loci = self._patterns, self._genome.loci
        whole = p.reshape(len(p), *self._genome.alleles)
        known = {frozenset(range(loci)): whole}

        def part(kept: frozenset[int]) -> Nodes:
            if kept not in known:
                lost = max(sorted({*range(loci)} - kept), key=lambda n: kept | {n} in known)
                summed = self._c.add(dot(np.moveaxis(part(kept | {lost}), lost + 1, -1)))
                known[kept] = np.expand_dims(summed, lost + 1)
            return known[kept]

        sides = [[frozenset(np.flatnonzero(row).tolist()) for row in x] for x in (~taken, taken)]
        for kept in sorted(sides[0] + sides[1], key=len, reverse=True):
            part(kept)
        terms = []
        for chance, *both in zip(chances, *sides, strict=True):
            fewer, more = map(part, sorted(both, key=len))
            terms.append(times(self._c.add(times(chance, fewer)), more))
        return self._c.add(*terms).reshape(p.shape)
