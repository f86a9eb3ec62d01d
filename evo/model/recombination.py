"""Recombination: segments that the two haplotypes of a parent swap."""

from typing import NamedTuple

import numpy as np

from evo.model import spec
from evo.model.arrays import Floats, Ints
from evo.model.genome import Genome
from evo.model.points import column

#: Probabilities that sum to within this of 1 leave no gamete unrecombined.
ROUNDING = 1e-12


class Recombination(NamedTuple):
    """Loci `segments[s]` (first and last, from 1) are swapped with `probability[:, s]`."""

    segments: list[tuple[int, int]]
    probability: Floats  # (points, S)

    @property
    def intact(self) -> Floats:
        """(points,): the probability that nothing is swapped; negative if the input is invalid."""
        rest = np.ones(len(self.probability))
        for probability in self.probability.T:
            rest -= probability
        return np.where(np.abs(rest) < ROUNDING, 0.0, rest)

    def inside(self, genome: Genome) -> Ints:
        """(S, H): the share of a haplotype's number that lies in each segment.

        Swapping segment s turns haplotype k, paired with l, into k - inside[s, k] + inside[s, l].
        """
        digits = genome.allele * genome.stride
        inside = [digits[:, first - 1 : last].sum(axis=1) for first, last in self.segments]
        return np.array(inside, np.int64).reshape(len(inside), genome.haplotypes)


def recombination(genome: Genome, settings: spec.Recombination, size: int) -> Recombination:
    """`rate` is one crossover between a given pair of adjacent loci: c_nM = rate, n = 2..M."""
    if "segments" in settings:
        swaps = [((s["from"], s["to"]), s["probability"]) for s in settings["segments"]]
    else:
        swaps = [((n, genome.loci), settings["rate"]) for n in range(2, genome.loci + 1)]
    probability = np.array([column(chance, size) for _, chance in swaps]).reshape(-1, size)
    return Recombination([segment for segment, _ in swaps], probability.T)
