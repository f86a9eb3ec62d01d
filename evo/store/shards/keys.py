"""Comparing ten million 128-bit point keys, without a loop and in little memory."""

import numpy as np

from evo.model.arrays import Indices, Ints
from evo.model.points import Keys

NO_KEYS: Keys = np.empty((0, 2), np.uint64)


class KeyIndex:
    """Gives equal keys equal numbers, from 0. `numbers` holds those of each group."""

    def __init__(self, groups: list[Keys]) -> None:
        def word(n: int) -> Keys:
            return np.concatenate([keys[:, n] for keys in (NO_KEYS, *groups)])

        order = np.argsort(word(0)).astype(np.int32)
        high, low = word(0)[order], word(1)[order]
        # The first word nearly always decides.
        if ((high[1:] == high[:-1]) & (low[1:] != low[:-1])).any():
            within = np.lexsort((low, high))
            order, low = order[within], low[within]
        first = np.ones(len(order), bool)
        first[1:] = (high[1:] != high[:-1]) | (low[1:] != low[:-1])
        self._high, self._low = (high, low) if first.all() else (high[first], low[first])
        numbers = np.empty(len(order), np.int32)
        numbers[order] = np.cumsum(first, dtype=np.int32) - 1
        ends = np.cumsum([len(keys) for keys in groups], dtype=int)
        self.numbers: list[Indices] = np.split(numbers, ends)[:-1]
        self.count = len(self._high)

    def find(self, keys: Keys) -> Ints:
        """The number of each key, or -1 if no group has it."""
        found, place = np.full(len(keys), -1), np.searchsorted(self._high, keys[:, 0])
        rows = np.flatnonzero(place < self.count)
        while len(rows := rows[self._high[place[rows]] == keys[rows, 0]]):
            same = self._low[place[rows]] == keys[rows, 1]
            found[rows[same]] = place[rows[same]]
            place[rows] += 1
            rows = rows[~same & (place[rows] < self.count)]
        return found


def rows_by_value(values: Ints) -> list[Ints]:
    """The positions of each distinct value, from the lowest value up."""
    order = np.argsort(values, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(values[order])) + 1)


def first_occurrences(numbers: Indices) -> Ints:
    """The positions at which each number first appears, in order."""
    return np.sort(np.unique(numbers, return_index=True)[1])
