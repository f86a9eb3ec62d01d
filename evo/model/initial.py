"""Genotype distributions: a run's initial state, and the source of migrants."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evo.model.arrays import Floats
from evo.model.demes import in_each_deme
from evo.model.organism import Organism
from evo.model.spec import Distribution, Number, Spec


def weights_of(settings: Distribution) -> dict[str, Number]:
    """With `rest` worked out."""
    given = settings.get("weights", {})
    known = {label: x for label, x in sorted(given.items()) if not isinstance(x, str)}
    rest: Any = 1 - sum(known.values(), np.float64(0))
    return {label: known.get(label, np.where(abs(rest) < 1e-15, 0.0, rest)) for label in given}


def _normalised(
    weights: dict[str, Number], number: Callable[[str], int], shape: tuple[int, int]
) -> Floats:
    shares, total = np.zeros(shape), np.zeros(shape[0])
    for label in sorted(weights):  # a fixed order, so that the rounding is the same too
        shares[:, number(label)] += weights[label]
        total += weights[label]
    return shares / total[:, None]


def distribution(organism: Organism, settings: Distribution, size: int) -> Floats:
    """(size, G): the state p = frequency / orderings. Weights are normalised."""
    haplotypes = organism.genome.haplotypes
    if settings["kind"] == "uniform":
        return np.full((size, organism.genotypes), 1 / haplotypes**organism.ploidy)
    if settings["kind"] == "hardy_weinberg":
        rho = _normalised(weights_of(settings), organism.haplotype, (size, haplotypes))
        return np.ascontiguousarray(rho[:, organism.members].prod(axis=2))
    frequency = _normalised(weights_of(settings), organism.genotype, (size, organism.genotypes))
    return frequency / organism.orderings


def initial_state(organism: Organism, spec: Spec, size: int) -> Floats:
    """(size, D G)"""
    return in_each_deme(organism, spec, "initial", lambda own: distribution(organism, own, size))
