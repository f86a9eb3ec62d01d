"""Migrants that arrive at one instant, and replace a fraction of a deme."""

import numpy as np

from evo.model.arrays import Booleans, Floats, Ints
from evo.model.demes import is_empty
from evo.model.founders import systematic_draws
from evo.model.space import StateSpace
from evo.model.spec import Migration


def reached_demes(space: StateSpace, migration: Migration) -> Booleans:
    """(D,)"""
    demes = np.arange(space.demes)
    return np.isin(demes, migration.get("demes", demes))


def replaced_shares(
    space: StateSpace, migration: Migration, fraction: Floats, states: Floats
) -> Floats:
    """(n, D): the share of each deme that a pulse replaces. It fills a deme that is empty."""
    shares = fraction[:, None] * reached_demes(space, migration)
    return np.where(is_empty(space, states) & (shares > 0), 1.0, shares)


def _rounded_at_random(random: np.random.Generator, exact: Floats) -> Ints:
    """Each is rounded up or down, and so is their sum. On average they are exact."""
    nearest = np.rint(exact)
    exact = np.where(np.abs(exact - nearest) < 1e-9, nearest, exact)
    whole = np.floor(exact).astype(np.int64)
    left = float((exact - whole).sum())
    # One more remainder, which stands for nobody, makes the sum a whole number.
    if count := int(np.ceil(left - 1e-9)):
        remainders = np.append(exact - whole, max(count - left, 0.0))
        drawn = systematic_draws(random, remainders, count)
        whole += np.bincount(drawn, minlength=len(remainders))[:-1]
    return whole


def _without_replacement(random: np.random.Generator, counts: Ints, wanted: int) -> Ints:
    """How many of each type there are among so many random individuals.

    NumPy's own sampler stops at 1e9 individuals. Here each is marked with the same chance. If that
    marks too many, the search goes on among those, and else among the others.
    """
    taken = np.zeros_like(counts)
    while wanted:
        marked = random.binomial(counts, wanted / counts.sum())
        if marked.sum() > wanted:
            counts = marked
        else:
            taken += marked
            counts = counts - marked
            wanted -= int(marked.sum())
    return taken


def replace_individuals(
    space: StateSpace,
    state: Floats,
    sizes: Ints,
    shares: Floats,
    source: Floats,
    stream: np.random.PCG64,
) -> None:
    """In one point's demes, random individuals give way to migrants from the `source` (G,)."""
    random = np.random.Generator(stream)
    for p, size, share in zip(space.by_deme(state), sizes, shares, strict=True):
        counts = np.rint(p * space.orderings * size).astype(np.int64)
        migrants = _rounded_at_random(random, share * size * source * space.orderings)
        leaving = min(int(migrants.sum()), int(counts.sum()))
        counts += migrants - _without_replacement(random, counts, leaving)
        p[:] = counts / (size * space.orderings)
