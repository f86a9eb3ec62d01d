"""Haploids with fair meiosis. The channels between a parent b and a child a fall in pairs' classes.

Under free recombination the child has each locus from b or from a random mate c. So in the block,

    B(a | b) = 2^-L sum over c of p_c prod over the loci of ([a = b] + [a = c])
             = 2^-L sum over k of p_k [x^k] (2 + x)^n00 (1 + 2 x)^n11 x^n01,

where p_k is the frequency of one haplotype with k mutations, and the letters are those of (b, a).
"""

import numpy as np

from evo.analysis.entropy.counted.currents import Values, links_of, summed
from evo.engine.general.circuits import Start
from evo.life.circuit import Builder, Lengths
from evo.life.counted.mutation import moves_of
from evo.life.cycle import LifeCycle
from evo.model.arrays import Floats, Ints
from evo.model.counts import Counts, Detail, counts_in, counts_of
from evo.model.types import sexless


def pairs_of(life: LifeCycle) -> Counts:
    """The classes of a parent and a child."""
    names = life.space.names
    return counts_of(names, sexless(names, 2).groups, Detail.PHASED, is_ordered=True)


def _polynomials(loci: int) -> tuple[Floats, Ints]:
    """The coefficients of each (1 + x / 2)^n00 (1 / 2 + x)^n11, and its place at [n00, n11]."""
    found = np.zeros((loci + 1, loci + 1, loci + 2))
    found[0, 0, 0] = 1.0
    for n in range(loci):
        found[n + 1, 0] = found[n, 0] + np.roll(found[n, 0], 1) / 2
    for n in range(loci):
        found[:, n + 1] = found[:, n] / 2 + np.roll(found[:, n], 1, axis=1)
    fits = np.add.outer(np.arange(loci + 1), np.arange(loci + 1)) <= loci
    return found[fits][:, :-1], np.cumsum(fits).reshape(fits.shape) - 1


class _FreeRecombination:
    """B(a | b), for each class of pairs."""

    def __init__(self, types: Counts, pairs: Counts) -> None:
        genome, block = types.genome, types.genome.block.start
        self._polynomials, place = _polynomials(genome.sizes[block])
        n00, self._gained, lost, n11 = pairs.letters(block).T
        self._polynomial = place[n00, n11]
        named = np.unique(types.named_part(np.arange(len(types))))
        #: (named haplotypes, L + 1): the mates.
        self._mates = named[:, None] + np.arange(genome.alleles[block]) * genome.stride[block]
        self._chance = np.tile(0.5 ** (self._gained + lost), (len(named), 1))
        for locus in (n for n in range(genome.loci) if n != block):
            parent, child = genome.allele[pairs.members, locus].T
            from_the_mate = child == genome.allele[named, locus, None]
            self._chance *= 0.5 * (child == parent) + 0.5 * from_the_mate

    def births(self, p: Floats) -> Floats:
        """From the frequency (G,) of one haplotype of each class."""
        found = np.zeros(len(self._gained))
        for mates, chance in zip(p[self._mates], self._chance, strict=True):
            padded = np.pad(mates, (0, len(mates) - 1))
            shifted = np.lib.stride_tricks.sliding_window_view(padded, len(mates)).copy()
            found += chance * (self._polynomials @ shifted)[self._polynomial, self._gained]
        return found


class HaploidChannels:
    def __init__(self, life: LifeCycle, lengths: Lengths) -> None:
        self._types, self._pairs = counts_in(life.space.types), pairs_of(life)
        start = Start(life, Builder(lengths, life.space.state_size))
        moves = moves_of(self._types, life.mutation.changes)
        self._linked = self._pairs.number(np.column_stack([moves.source, moves.target]))
        self._links = links_of(life, start, moves, moves.source, moves.target)
        self._outcrossing = np.asarray(life.reproduction.shares(start.build)[-1].common)
        self._rate = start.build.parameter["reproduction"]
        self.values = Values(start.finished(start.p), life)
        parent, child = self._pairs.members.T
        self._is_copy = self._pairs.is_homozygous & (parent == child)
        self._free = None
        if life.reproduction.crossovers.free:
            self._free = _FreeRecombination(self._types, self._pairs)

    def in_each_deme(self, frequencies: Floats) -> Floats:
        """(D, 2): the production and the one-way flux at the classes' frequencies (D, G)."""
        values, (parent, child), found = self.values, self._pairs.members.T, []
        (r,), outcrossed = values.of(self._rate), values.of(self._outcrossing)
        there, back = map(values.in_each_deme, self._links)
        for deme, (x, death) in enumerate(zip(frequencies, values.death, strict=True)):
            p = x / self._types.multiplicity
            mated = self._free.births(p) if self._free else (self._is_copy + p[child]) / 2
            births = outcrossed * mated + (1 - outcrossed) * self._is_copy
            gain, loss = death[parent] * p[child] + r * births, (death + r)[child] * p[parent]
            gain[self._linked] += there[deme]
            loss[self._linked] += back[deme]
            count = self._pairs.multiplicity
            found.append(summed(count * p[parent] * gain, count * p[child] * loss))
        return np.array(found)
