"""How far the demes differ in their allele frequencies."""

import numpy as np

from evo.model.arrays import Floats
from evo.model.demes import living_shares, pooled
from evo.model.space import StateSpace


def _expected_heterozygosity(alleles: Floats) -> Floats:
    """Summed over the loci, from products of unlike alleles, so that it is exactly 0 with one."""
    before = np.cumsum(alleles, axis=-1)[..., :-1]
    return np.asarray(2 * (alleles[..., 1:] * before).sum(axis=-1).sum(axis=-1))


def fst(space: StateSpace, states: Floats, weights: Floats) -> Floats:
    """(n, T): Nei's G_ST = 1 - H_S / H_T of states (n, T, D G), among the demes that live."""
    p, shares = space.by_deme(states), living_shares(space, states, weights)
    alleles = np.nan_to_num(space.allele_tables(p)[0])
    within = pooled(_expected_heterozygosity(alleles)[..., None], shares)[..., 0]
    mean = pooled(alleles.reshape(*p.shape[:-1], -1), shares)
    total = _expected_heterozygosity(mean.reshape(*p.shape[:-2], *alleles.shape[-2:]))
    return np.where(total > 0, np.maximum(1 - within / total, 0.0), np.nan)
