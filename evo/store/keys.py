"""Comparing a million 128-bit point keys without a loop."""

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Ints
from evo.model.points import Keys

NO_KEYS: Keys = np.empty((0, 2), np.uint64)


def number_keys(groups: list[Keys]) -> tuple[list[Ints], int]:
    """Give equal keys equal numbers, from 0: each group's numbers, and how many there are."""
    keys = np.concatenate([NO_KEYS, *groups])
    order = np.argsort(keys[:, 0])
    differs = _differs_from_previous(keys, order)
    if (differs[:, 1] & ~differs[:, 0]).any():  # the first word alone nearly always decides
        order = np.lexsort((keys[:, 1], keys[:, 0]))
        differs = _differs_from_previous(keys, order)
    first = differs.any(axis=1)
    numbers = np.empty(len(keys), np.int64)
    numbers[order] = np.cumsum(first) - 1
    edges = np.cumsum([len(group) for group in groups], dtype=np.int64)
    return np.split(numbers, edges)[: len(groups)], int(first.sum())


def _differs_from_previous(keys: Keys, order: NDArray[np.intp]) -> NDArray[np.bool_]:
    ordered = keys[order]
    differs = np.ones(keys.shape, bool)
    differs[1:] = ordered[1:] != ordered[:-1]
    return differs


def first_occurrences(numbers: Ints) -> Ints:
    """The positions at which each number first appears, in order."""
    return np.sort(np.unique(numbers, return_index=True)[1])
