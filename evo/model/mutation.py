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


def _allele_steps(genome: Genome, kind: str) -> tuple[Ints, Ints, Ints, Ints]:
    """Each change of one allele: source and target haplotype, old and new allele."""
    steps = []
    for locus, count in enumerate(genome.alleles):
        target, old = np.divmod(np.arange(genome.haplotypes * count), count)
        new = genome.allele[target, locus]
        allowed = np.abs(new - old) == 1 if kind == "stepwise" else new != old
        source = target + (old - new) * genome.stride[locus]
        steps.append(np.stack([source, target, old, new])[:, allowed])
    table = np.concatenate(steps, axis=1)
    source, target, old, new = table[:, np.argsort(table[1], kind="stable")]
    return source, target, old, new


def mutation(genome: Genome, settings: spec.Mutation, size: int) -> Mutation:
    """The mutation process. Loci mutate independently, except under the kind `haplotype`."""
    kind, rate = settings["kind"], column(settings["rate"], size)
    if kind == "haplotype" or (kind == "uniform" and genome.loci == 1):
        none = np.empty(0, np.int64)
        return Mutation(none, none, np.empty((size, 0)), rate)
    source, target, old, new = _allele_steps(genome, kind)
    factor = np.ones((size, len(source)))
    if kind == "matrix":
        rates = np.array([[column(entry, size) for entry in row] for row in settings["rates"]])
        factor = rates[old, new].T
    return Mutation(source, target, rate[:, None] * factor, np.zeros(size))
