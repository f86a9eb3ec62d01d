"""Rounds a start to whole individuals, in a way that favours no label."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from evo.model.arrays import Booleans, Floats, Ints
from evo.model.inheritance import MALE
from evo.model.space import StateSpace

_DIGITS = 9  # of a remainder; a difference beyond them is rounding


def _shares(space: StateSpace) -> Iterator[Floats]:
    """(G,) each: how much of a type is one allele, and how much is male."""
    for locus, count in enumerate(space.genome.allele_counts):
        copies = np.maximum(space.types.copies(locus), 1)
        for allele in range(count):
            yield space.types.copies_of(locus, allele) / copies
    if space.has_sexes:
        yield 1.0 * (space.types.sex == MALE)


def _moves_an_allele(space: StateSpace, certain: Floats, tied: Booleans, left: Ints) -> Booleans:
    """(n,): some way to give `left` of the tied an individual moves an allele by more than one.

    A sex counts as an allele here. `certain` is each count's error before that.
    """
    moved = np.zeros(len(left), bool)
    for share in _shares(space):
        for sign in (-1, 1):
            order = np.argsort(-sign * share, kind="stable")
            chosen = tied[:, order] & (np.cumsum(tied[:, order], axis=1) <= left[:, None])
            error = (certain * share).sum(axis=1) + (chosen * share[order]).sum(axis=1)
            moved |= sign * error > 1 + 10.0**-_DIGITS
    return moved


class Rounding(NamedTuple):
    """Each genotype gets `certain` individuals (n, G). `left` (n,) more go to `open` ones."""

    certain: Ints
    open: Booleans
    left: Ints
    systematic: Booleans  # (n,): with chances that are their remainders, or else by lot


def rounding(space: StateSpace, exact: Floats, size: Ints) -> Rounding:
    """By largest remainder, unless that could move an allele by over one individual's share."""
    whole = np.floor(exact).astype(np.int64)
    remainder = np.where(exact > 0, np.round(exact - whole, _DIGITS), -1.0)
    spare = size - whole.sum(axis=1)
    falling = np.column_stack([np.full(len(size), np.inf), -np.sort(-remainder, axis=1)])
    last = np.take_along_axis(falling, spare[:, None].clip(0, exact.shape[1]), axis=1)
    certain, tied = whole + (remainder > last), remainder == last
    left = size - certain.sum(axis=1)
    biased = spare > 1  # a single individual cannot move an allele so far
    biased[biased] = _moves_an_allele(space, (certain - exact)[biased], tied[biased], left[biased])
    all_gain = tied & (tied.sum(axis=1) <= left)[:, None]
    certain = np.where(biased[:, None], whole, certain + all_gain)
    undecided = np.where(biased[:, None], exact > whole, tied & ~all_gain)
    return Rounding(certain, undecided, size - certain.sum(axis=1), biased)


def systematic_draws(random: np.random.Generator, remainders: Floats, count: int) -> Ints:
    """The places of so many evenly spaced marks along the remainders, laid end to end."""
    edges = np.cumsum(remainders)
    marks = (random.random() + np.arange(count)) * (edges[-1] / count)
    return np.searchsorted(edges[:-1], marks, "right")


def whole_individuals(
    space: StateSpace, frequency: Floats, size: Ints, streams: Sequence[np.random.PCG64]
) -> Ints:
    """(n, G). A point draws from its stream only if its rounding leaves something open."""
    exact = frequency * size[:, None]
    counts, undecided, left, systematic = rounding(space, exact, size)
    for n in np.flatnonzero(undecided.any(axis=1)).tolist():
        random = np.random.Generator(streams[n])
        order = random.permutation(np.flatnonzero(undecided[n]))
        chosen = np.arange(left[n])
        if systematic[n]:
            chosen = systematic_draws(random, exact[n, order] - counts[n, order], left[n])
        np.add.at(counts[n], order[chosen], 1)
    return counts
