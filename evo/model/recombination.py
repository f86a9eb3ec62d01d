"""Recombination: segments that the two haplotypes of a parent swap."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from evo.model import spec
from evo.model.arrays import Floats, Ints
from evo.model.genome import Genome
from evo.model.inheritance import are_unlinked
from evo.model.points import columns

#: Probabilities that sum to within this of 1 leave no gamete unrecombined.
ROUNDING = 1e-12


class Recombination(NamedTuple):
    """Loci `segments[s]` (first and last, from 1) are swapped with `probability[:, s]`."""

    segments: list[tuple[int, int]]
    probability: Floats  # (points, S)
    independent: bool  # whether each is swapped on its own, or else at most one of them
    free: bool  # in a polyploid, each locus also pairs on its own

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
    """A crossover between two adjacent loci swaps all the loci that follow it.

    A chance that is a formula is NaN here. Neighbours of different kinds are unlinked.
    """
    tails = [(n, genome.loci) for n in range(2, genome.loci + 1)]
    chances: Any = settings.get("rate", settings.get("fractions", 0.5))
    if "segments" in settings:
        tails = [(s["from"], s["to"]) for s in settings["segments"]]
        chances = [s["probability"] for s in settings["segments"]]
    elif "centimorgans" in settings:  # Haldane's map function
        chances = [-np.expm1((a - b) / 50) / 2 for a, b in pairwise(settings["centimorgans"])]
    each = chances if isinstance(chances, list) else [chances] * len(tails)
    each = [np.nan if isinstance(chance, str) else chance for chance in each]
    each = [0.5 if are_unlinked(genome.inheritance, n) else x for n, x in enumerate(each)]
    independent = settings.keys().isdisjoint({"rate", "segments"})
    return Recombination(tails, columns(each, size), independent, "free" in settings)
