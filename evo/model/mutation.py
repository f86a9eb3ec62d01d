"""Which alleles can mutate into which, and at what rates."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evo.model import spec
from evo.model.arrays import Floats, Ints
from evo.model.genome import Genome
from evo.model.points import column, columns


class Changes(NamedTuple):
    """At locus `locus[c]`, allele `old[c]` can become `new[c]`.

    Where any haplotype becomes any other there is no such list.
    """

    locus: Ints
    old: Ints
    new: Ints

    @property
    def anywhere(self) -> bool:
        return len(self.locus) == 0

    def edges(self, genome: Genome) -> tuple[Ints, Ints, Ints]:
        """The source and the rising target haplotype of each change, and its place in the list."""
        found = [np.empty((3, 0), np.int64)]
        for locus in np.unique(self.locus):
            own = np.flatnonzero(self.locus == locus)
            others = genome.code[genome.allele[:, locus] == 0, None]
            codes = [others + allele[own] * genome.stride[locus] for allele in (self.old, self.new)]
            found.append(np.reshape(np.broadcast_arrays(*map(genome.number, codes), own), (3, -1)))
        table = np.hstack(found)
        source, target, change = table[:, np.argsort(table[1], kind="stable")]
        return source, target, change


@lru_cache(8)
def allele_changes(genome: Genome, kind: str) -> Changes:
    """The changes of this kind of mutation. Loci mutate on their own, except under `haplotype`."""
    is_one_locus = genome.loci == 1 and not (genome.inheritance or genome.counted)
    if kind == "haplotype" or (kind == "uniform" and is_one_locus):
        return Changes(*np.empty((3, 0), np.int64))
    steps = []
    for number, count in enumerate(genome.allele_counts):
        new, old = np.indices((count, count))
        allowed = np.abs(new - old) == 1 if kind == "stepwise" else new != old
        steps.append(np.stack([np.full_like(old, number), old, new])[:, allowed])
    return Changes(*np.hstack(steps))


def change_rates(genome: Genome, settings: spec.Mutation, size: int) -> Floats:
    """(size, C): the rate of each of the `allele_changes`, or (size, 1) if there is no list.

    Where `rate` is a formula, they are still to be multiplied by that.
    """
    changes = allele_changes(genome, settings["kind"])
    rate = column(1.0 if isinstance(settings["rate"], str) else settings["rate"], size)[:, None]
    by_place = zip(settings.get("by_locus", [1] * genome.loci), genome.places, strict=False)
    by_locus = columns((factor for factor, loci in by_place for _ in loci), size)
    if changes.anywhere:
        return rate * by_locus[:, :1]
    if settings["kind"] == "matrix":
        matrix = np.array([columns(row, size).T for row in settings["rates"]])
        rate = rate * matrix[changes.old, changes.new].T
    return np.asarray(rate * by_locus[:, changes.locus])
