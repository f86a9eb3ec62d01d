"""Mutation between haplotypes."""

from typing import NamedTuple

import numpy as np

from evo.model import spec
from evo.model.arrays import Floats, Ints
from evo.model.genome import Genome
from evo.model.points import column


class Mutation(NamedTuple):
    """Haplotype `source[e]` mutates to `target[e]` at `rate[:, e]`, and any to any at `anywhere`.

    Keeping the all-to-all rate apart makes it cost O(H^2), where H^2 edges would cost O(H^3).
    """

    source: Ints  # (E,)
    target: Ints  # (E,), rising
    rate: Floats  # (points, E)
    anywhere: Floats  # (points,)

    def edge_outflow(self, haplotypes: int) -> Floats:
        """(points, H): the rate at which each haplotype is lost along the edges."""
        total = np.zeros((len(self.anywhere), haplotypes))
        np.add.at(total.T, self.source, self.rate.T)
        return total

    def outflow(self, haplotypes: int) -> Floats:
        """(points, H): the rate at which each haplotype becomes any other."""
        return self.edge_outflow(haplotypes) + (haplotypes - 1) * self.anywhere[:, None]


class Changes(NamedTuple):
    """At locus `locus[c]`, allele `old[c]` becomes `new[c]` at `rate[:, c]`.

    Where any haplotype becomes any other there is no such list, and one rate.
    """

    locus: Ints
    old: Ints
    new: Ints
    rate: Floats

    @property
    def anywhere(self) -> bool:
        return len(self.locus) == 0

    def edges(self, genome: Genome) -> tuple[Ints, Ints, Ints]:
        """The source and the rising target haplotype of each change, and its place in the list."""
        found = [np.empty((3, 0), np.int64)]
        for locus in np.unique(self.locus):
            own = np.flatnonzero(self.locus == locus)
            others = np.flatnonzero(genome.allele[:, locus] == 0)[:, None]
            ends = [others + allele[own] * genome.stride[locus] for allele in (self.old, self.new)]
            found.append(np.reshape(np.broadcast_arrays(*ends, own), (3, -1)))
        table = np.hstack(found)
        source, target, change = table[:, np.argsort(table[1], kind="stable")]
        return source, target, change

    def most_from_one_allele(self, genome: Genome) -> Floats:
        """(points,): the highest rate at which one copy of an allele changes."""
        if self.anywhere:
            return self.rate[:, 0] * (genome.haplotypes - 1)
        total = np.zeros((genome.loci, max(genome.alleles), len(self.rate)))
        np.add.at(total, (self.locus, self.old), self.rate.T)
        return np.asarray(total.max(axis=(0, 1)))


def allele_changes(genome: Genome, settings: spec.Mutation, size: int) -> Changes:
    """Loci mutate independently, except under the kind `haplotype`."""
    kind, rate = settings["kind"], column(settings["rate"], size)[:, None]
    by_locus = np.column_stack(
        [column(x, size) for x in settings.get("by_locus", [1] * genome.loci)]
    )
    if kind == "haplotype" or (kind == "uniform" and genome.loci == 1):
        none = np.empty(0, np.int64)
        return Changes(none, none, none, rate * by_locus[:, :1])
    steps = []
    for number, count in enumerate(genome.alleles):
        new, old = np.indices((count, count))
        allowed = np.abs(new - old) == 1 if kind == "stepwise" else new != old
        steps.append(np.stack([np.full_like(old, number), old, new])[:, allowed])
    locus, old, new = np.hstack(steps)
    if kind == "matrix":
        rates = np.array([[column(entry, size) for entry in row] for row in settings["rates"]])
        rate = rate * rates[old, new].T
    return Changes(locus, old, new, rate * by_locus[:, locus])


def mutation(genome: Genome, settings: spec.Mutation, size: int) -> Mutation:
    changes = allele_changes(genome, settings, size)
    source, target, change = changes.edges(genome)
    anywhere = changes.rate[:, 0] if changes.anywhere else np.zeros(size)
    return Mutation(source, target, changes.rate[:, change], anywhere)
