"""Genotype distributions: a run's initial state, and the source of migrants."""

from collections.abc import Callable

import numpy as np

from evo.model.genome import Floats, Genome
from evo.model.points import Spec


def _normalised(weights: Spec, number: Callable[[str], int], shape: tuple[int, int]) -> Floats:
    shares, total = np.zeros(shape), np.zeros(shape[0])
    for label in sorted(weights):  # a fixed order, so that the rounding is the same too
        shares[:, number(label)] += weights[label]
        total += weights[label]
    return shares / total[:, None]


def distribution(genome: Genome, settings: Spec, size: int) -> Floats:
    """(size, G): the ordered probabilities p_ij for i <= j. Weights are normalised."""
    if settings["kind"] == "uniform":
        return np.full((size, genome.genotypes), 1 / genome.haplotypes**2)
    if settings["kind"] == "hardy_weinberg":
        rho = _normalised(settings["weights"], genome.haplotype, (size, genome.haplotypes))
        return np.ascontiguousarray(rho[:, genome.first] * rho[:, genome.second])
    frequency = _normalised(settings["weights"], genome.genotype, (size, genome.genotypes))
    return frequency / genome.orders
