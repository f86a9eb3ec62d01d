"""Binomial coefficients, and the lists of outcomes that they weigh."""

from functools import lru_cache

import numpy as np

from evo.model.arrays import Floats, Ints


@lru_cache(4)
def choose(most: int) -> Floats:
    """(most + 1, most + 1): C(n, k) at [n, k]. Each row is symmetric to the last bit."""
    triangle = np.zeros((most + 1, most + 1))
    triangle[:, 0] = 1.0
    for n in range(1, most + 1):
        triangle[n, 1:] = triangle[n - 1, 1:] + triangle[n - 1, :-1]
    return triangle


def each_up_to(most: Ints) -> tuple[Ints, Ints]:
    """Every pair of a place n and a number from 0 to most[n], as two arrays."""
    place = np.repeat(np.arange(len(most)), most + 1)
    first = np.cumsum(most + 1) - (most + 1)
    return place, np.arange(len(place)) - first[place]


def overlaps(loci: int, one: Ints, other: Ints) -> tuple[Ints, Ints, Floats]:
    """Two random sets of `one[n]` and `other[n]` loci: each n, overlap s, and its chance.

    That is C(one, s) C(loci - one, other - s) / C(loci, other).
    """
    least = np.maximum(one + other - loci, 0)
    place, more = each_up_to(np.minimum(one, other) - least)
    shared, one, other, ways = least[place] + more, one[place], other[place], choose(loci)
    return place, shared, ways[one, shared] * ways[loci - one, other - shared] / ways[loci, other]
