"""How far the demes differ in their allele frequencies."""

import numpy as np

from evo.model.alleles import at_each_entry, haplotype_frequencies
from evo.model.arrays import Floats
from evo.model.demes import living_shares
from evo.model.space import StateSpace


def _expected_heterozygosity(alleles: Floats) -> Floats:
    """(..., locus): from products of unlike alleles, so that it is exactly 0 with one."""
    before = np.cumsum(alleles, axis=-1)[..., :-1]
    return np.asarray(2 * (alleles[..., 1:] * before).sum(axis=-1))


def _shares_of_copies(space: StateSpace, p: Floats, shares: Floats) -> Floats:
    """(n, T, D, locus): each deme's share of all the copies of a locus."""
    if not space.genome.inheritance:
        return shares[..., None]
    each = (space.orderings * space.types.copies(locus) for locus in range(space.genome.loci))
    copies = shares[..., None] * np.stack([(p * own).sum(axis=-1) for own in each], axis=-1)
    return np.nan_to_num(copies / _over_demes(copies)[:, :, None])


def _over_demes(values: Floats) -> Floats:
    """The sum along the third axis, in an order that no batch changes."""
    return np.asarray(sum(np.moveaxis(values, 2, 0)))


def fst(space: StateSpace, states: Floats, weights: Floats) -> Floats:
    """(n, T): Nei's G_ST = 1 - H_S / H_T of states (n, T, D G), among the demes that live."""
    p = space.by_deme(states)
    shares = _shares_of_copies(space, p, living_shares(space, states, weights))
    alleles = np.nan_to_num(at_each_entry(space, haplotype_frequencies(space, p)))
    within = _over_demes(shares * _expected_heterozygosity(alleles))
    total = _expected_heterozygosity(_over_demes(shares[..., None] * alleles))
    within, total = ((each * space.genome.sizes).sum(axis=-1) for each in (within, total))
    return np.where(total > 0, np.maximum(1 - within / total, 0.0), np.nan)
