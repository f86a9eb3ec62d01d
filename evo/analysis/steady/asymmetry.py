"""Whether a steady state of alike loci also withstands changes that tell them apart.

Split the L loci into sets of k and L - k, and count each set's mutations. Those finer classes hold
every mode in which at most k loci depart from the rest. With k = L / 2 that is every mode that
reaches the gametes. The others only decay.
"""

from typing import NamedTuple

import numpy as np

from evo.analysis.steady.spectra import spectra
from evo.engine.timeline import equation_of
from evo.life.cycle import life_cycle
from evo.model.arrays import Booleans, Floats
from evo.model.counts import Rows, counts_in
from evo.model.points import take
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec

#: The most entries of a state for which the loci are halved, split at 2, or split at 1.
_MOST_HALVED, _MOST_AT_TWO, _MOST_AT_ONE = 2_000, 20_000, 100_000
_MOST_TERMS = 2**23


class Asymmetry(NamedTuple):
    leading_eigenvalue: Floats  # (n,), like the next
    gp_margin: Floats
    is_complete: bool  # no split was left out


def split_at(settings: Spec, apart: int) -> Spec:
    """The same settings, with so many of the counted loci counted apart."""
    genome = space_of(settings).genome
    split = genome.with_block((apart, genome.sizes[genome.block.start] - apart), counted=True)
    return {**settings, "alleles": [*split.alleles], "block": [split.block.start, split.block.stop]}


def _fits(split: Spec, most: int) -> bool:
    return space_of(split).state_size <= most and life_cycle(split).terms <= _MOST_TERMS


def loci_apart(settings: Spec) -> int:
    """k: the largest that is affordable, or 0."""
    genome = space_of(settings).genome
    half = genome.sizes[genome.block.start] // 2
    tried = {half: _MOST_HALVED} | {min(2, half): _MOST_AT_TWO} | {1: _MOST_AT_ONE}
    return next((k for k, most in tried.items() if _fits(split_at(settings, k), most)), 0)


def spread_over(split: StateSpace, space: StateSpace, p: Floats) -> Floats:
    """The states p (n, D G) in the finer classes. A class's genotypes all have one frequency."""
    members, shared, sex = counts_in(split.types).rows
    block, stride = split.genome.block, space.genome.stride
    strides = np.insert(stride, block.start, stride[block.start])
    merged = Rows((split.genome.allele @ strides)[members], shared.sum(1, keepdims=True), sex)
    whole = counts_in(space.types).number_of(merged)
    share = split.types.multiplicity / space.types.multiplicity[whole]
    return np.asarray(space.by_deme(p)[..., whole] * share).reshape(len(p), -1)


def asymmetry(settings: Spec, p: Floats, with_margin: Booleans) -> Asymmetry | None:
    """The spectra at steady states p (n, D G) in the finest classes that are affordable."""
    space, apart = space_of(settings), loci_apart(settings)
    if not apart:
        return None
    split, found = split_at(settings, apart), np.empty((2, len(p)))
    for n in np.arange(len(p))[:, None]:
        finer = spread_over(space_of(split), space, p[n])
        has_margin = with_margin[n] & finer.all()
        found[:, n] = spectra(equation_of(take(split, n), 1), finer, has_margin)
    leading, margin = found
    return Asymmetry(leading, margin, apart == space.genome.sizes[space.genome.block.start] // 2)
