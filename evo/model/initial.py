"""Genotype distributions: a run's initial state, and the source of migrants."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evo.model.arrays import Floats
from evo.model.demes import in_each_deme
from evo.model.space import StateSpace
from evo.model.spec import Distribution, Number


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


def distribution(space: StateSpace, settings: Distribution, size: int) -> Floats:
    """(size, G): the state p = frequency / orderings. Weights are normalised."""
    haplotypes = space.genome.haplotypes
    if settings["kind"] == "uniform":
        return np.ascontiguousarray(space.by_deme(space.uniform(size))[:, 0])
    if settings["kind"] == "hardy_weinberg":
        rho = _normalised(weights_of(settings), space.haplotype, (size, haplotypes))
        return space.random_union(rho)
    frequency = _normalised(weights_of(settings), space.genotype, (size, space.genotypes))
    return frequency / space.orderings


def initial_state(space: StateSpace, spec: Mapping[str, Any], size: int) -> Floats:
    """(size, D G): p at time 0."""
    return in_each_deme(space, spec, "initial", lambda own: distribution(space, own, size))
