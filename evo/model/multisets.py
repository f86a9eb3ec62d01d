"""Unordered choices of haplotypes: the genotypes, the gametes, and what remains of either."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, combinations_with_replacement

import numpy as np

from evo.model.arrays import Floats, Ints


def orderings_of(members: Ints) -> Floats:
    """(N,): the number of orders in which each row of rising members (N, size) can be written."""
    size = members.shape[1]
    orders = np.full(len(members), float(math.factorial(size)))
    for place in range(1, size):
        orders /= (members[:, : place + 1] == members[:, [place]]).sum(axis=1)
    return orders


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
        return orderings_of(self.members)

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

    def number_of(self, rising: list[int]) -> int:
        """The same for a single one."""
        later = sum(row[member] for row, member in zip(self.followers, rising, strict=True))
        return len(self) - 1 - int(later)

    def joined(self, some: int) -> Ints:
        """(A, B, size): each multiset of `some` members, followed by each one of the rest."""
        one, other = (multisets(self.kinds, n).members for n in (some, self.size - some))
        pairs = np.hstack([np.repeat(one, len(other), axis=0), np.tile(other, (len(one), 1))])
        return pairs.reshape(len(one), len(other), self.size)

    def split(self, some: int) -> Ints:
        """(A, B): the multisets that those form."""
        return self.number(self.joined(some))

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
