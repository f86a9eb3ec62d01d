"""The target: the genotypes, or the haplotypes, whose rise a run waits for."""

import numpy as np

from evo.model.arrays import Booleans, Floats
from evo.model.demes import pooled
from evo.model.space import StateSpace
from evo.model.spec import Spec
from evo.model.viability import is_tie


def names_haplotypes(spec: Spec) -> bool:
    return "/" not in (spec["analysis"]["target"] or ["/"])[0]


def fittest(space: StateSpace, death: Floats, shares: Floats) -> Floats:
    """(n, G): 1 for the genotypes with the lowest mean death rate over the demes."""
    mean = pooled(space.by_deme(death), shares)
    lowest = mean.min(axis=1, keepdims=True)
    return is_tie(lowest, mean - lowest).astype(float)


def listed(space: StateSpace, spec: Spec) -> Floats:
    """(G,): how much of each genotype counts towards the target that `analysis` lists."""
    labels = spec["analysis"]["target"] or []
    if names_haplotypes(spec):
        chosen = np.isin(np.arange(space.genome.haplotypes), [*map(space.haplotype, labels)])
        return np.asarray(space.total(chosen.astype(float)) / space.ploidy)
    return np.isin(np.arange(space.genotypes), [*map(space.genotype, labels)]).astype(float)


def copies(space: StateSpace, spec: Spec, weights: Floats) -> Floats:
    """(n, G): the share of each genotype's haplotypes that are listed, or in a target."""
    if names_haplotypes(spec):
        return weights
    carried = (weights > 0)[:, space.by_member].any(axis=2)
    return np.asarray(space.total(np.asarray(carried, float).T).T / space.ploidy)


def can_fix(shares_of_target: Floats) -> Booleans:
    """(n,), from `copies`: some haplotype is not the target's, so there is one to replace."""
    return np.asarray((shares_of_target < 1).any(axis=1))
