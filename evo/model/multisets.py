"""Unordered choices of haplotypes: the genotypes, the gametes, and what remains of either."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, combinations_with_replacement

import numpy as np

from evo.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Multisets:
    """All the ways to choose `size` of `kinds` things. Each rises, and they are sorted."""

    kinds: int
    size: int

    def __len__(self) -> int:
        return math.comb(self.kinds + self.size - 1, self.size)

    @cached_property
    def members(self) -> Ints:
        """(count, size)"""
        chosen = combinations_with_replacement(range(self.kinds), self.size)
        return np.fromiter(chain.from_iterable(chosen), np.int64).reshape(len(self), self.size)

    @cached_property
    def orderings(self) -> Floats:
        """(count,): the number of orders in which each can be written."""
        orders = np.full(len(self), float(math.factorial(self.size)))
        for place in range(1, self.size):
            orders /= (self.members[:, : place + 1] == self.members[:, [place]]).sum(axis=1)
        return orders

    @cached_property
    def followers(self) -> Ints:
        """(size, kinds): these, summed over a multiset's places, count the ones that follow it."""
        return np.array(
            [
                [math.comb(self.kinds - 2 - kind + left, left) for kind in range(self.kinds)]
                for left in range(self.size, 0, -1)
            ],
            np.int64,
        ).reshape(self.size, self.kinds)

    def number(self, members: Ints) -> Ints:
        """(...): the multisets that `members` (..., size) form, in whatever order."""
        later = self.followers[np.arange(self.size), np.sort(members, axis=-1)]
        return np.asarray(len(self) - 1 - later.sum(axis=-1))

    def split(self, some: int) -> Ints:
        """The multiset that each one of `some` members forms with each one of the rest."""
        one, other = (multisets(self.kinds, n).members for n in (some, self.size - some))
        pairs = np.hstack([np.repeat(one, len(other), axis=0), np.tile(other, (len(one), 1))])
        return self.number(pairs).reshape(len(one), len(other))

    @cached_property
    def without(self) -> Ints:
        """(count, size): what is left of each without the member at each place."""
        rest = multisets(self.kinds, self.size - 1)
        left = [rest.number(np.delete(self.members, n, axis=1)) for n in range(self.size)]
        return np.stack(left, axis=1)


@cache
def multisets(kinds: int, size: int) -> Multisets:
    """Shared, so that their tables are built once."""
    return Multisets(kinds, size)
