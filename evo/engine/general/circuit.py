"""A circuit: numbered values, of which each is a sum of products of two earlier ones.

Every force of the model has that form, so one small kernel evaluates any organism's equation, and
its derivatives follow mechanically. The functions that build a circuit work on arrays of the
values' numbers, which NumPy reshapes and indexes as it would the values themselves.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Floats, Indices, Ints

#: The numbers of values in a circuit.
Nodes = NDArray[np.integer[Any]]
#: The first two values.
ZERO, ONE = 0, 1
#: What a node makes of its sum: itself, its inverse (0 of 0), or no less than 0.
SUM, INVERSE, CLAMPED = range(3)


class Program(NamedTuple):
    """value[node[n]] = sum of weight * value[left] * value[right], from start[n] to start[n + 1]"""

    node: Indices
    kind: Indices
    start: Ints
    left: Indices
    right: Indices
    weight: Floats


class Terms(NamedTuple):
    """Products that are to be summed over their last axis. The three are broadcast together."""

    left: Any
    right: Any
    weight: Any


def dot(left: Any, right: Any = ONE, weight: Any = 1.0) -> Terms:
    return Terms(np.asarray(left), np.asarray(right), np.asarray(weight))


def times(left: Any, right: Any = ONE, weight: Any = 1.0) -> Terms:
    """One product for each node."""
    return Terms(*(np.asarray(part)[..., None] for part in (left, right, weight)))


class Builder:
    """The parameters come first, and then the state."""

    def __init__(self, parameters: int, state: int) -> None:
        self.size = parameters + state
        self.state = np.arange(parameters, self.size, dtype=np.int32)
        self._moves = np.arange(self.size) >= parameters  # whether a value depends on the state
        self._layers: tuple[list[Program], list[Program]] = [], []

    def _layer(self, counts: Ints, terms: Terms, kind: int) -> Nodes:
        """Nodes with so many of the flat `terms` each. A product with ZERO is left out."""
        used = (terms.left != ZERO) & (terms.right != ZERO)
        kept = np.diff(np.append(0, np.cumsum(used))[np.append(0, np.cumsum(counts))])
        left, right, weight = (part[used] for part in terms)
        nodes = np.arange(self.size, self.size + len(counts), dtype=np.int32)
        moves = bool(self._moves[left].any() or self._moves[right].any())
        self._layers[moves].append(
            Program(nodes, np.full_like(nodes, kind), kept, left, right, weight)
        )
        self.size += len(nodes)
        if self.size > len(self._moves):
            self._moves = np.resize(self._moves, 2 * self.size)
        self._moves[nodes] = moves
        return nodes

    def add(self, *terms: Terms, kind: int = SUM) -> Nodes:
        """Nodes that sum all these terms, in the shape that they have before their last axis."""
        whole = [np.broadcast_arrays(*each) for each in terms]
        shape = np.broadcast_shapes(*(each[0].shape[:-1] for each in whole))
        left, right, weight = (
            np.concatenate(
                [np.broadcast_to(each[n], (*shape, each[n].shape[-1])) for each in whole],
                axis=-1,
                dtype=dtype,
            )
            for n, dtype in enumerate((np.int32, np.int32, float))
        )
        counts = np.full(np.prod(shape, dtype=int), left.shape[-1])
        return self._layer(
            counts, Terms(left.ravel(), right.ravel(), weight.ravel()), kind
        ).reshape(shape)

    def collect(self, count: int, into: Nodes, terms: Terms) -> Nodes:
        """(..., count): each sums those of the terms (..., T) that `into` (T,) sends to it."""
        order, whole = np.argsort(into, kind="stable"), np.broadcast_arrays(*terms, into)[:3]
        counts = np.broadcast_to(np.bincount(into, minlength=count), (*whole[0].shape[:-1], count))
        left, right, weight = (part[..., order].ravel() for part in whole)
        flat = Terms(left.astype(np.int32), right.astype(np.int32), weight)
        return self._layer(counts.ravel(), flat, SUM).reshape(counts.shape)

    def rest_of_one(self, *shares: Nodes) -> Nodes:
        return self.add(times(ONE), *(times(share, ONE, -1.0) for share in shares), kind=CLAMPED)

    def all_but_each(self, values: Nodes) -> Nodes:
        """The sum of the others along the last axis. Subtracting would lose a small one."""
        count = values.shape[-1]
        if count == 1:
            return np.full_like(values, ZERO)
        padding = [*[(0, 0)] * (values.ndim - 1), (0, count % 2)]
        pairs = np.pad(values, padding, constant_values=ZERO).reshape(*values.shape[:-1], -1, 2)
        if count == 2:
            return values[..., ::-1]
        beyond = self.all_but_each(self.add(dot(pairs)))
        others = self.add(times(pairs[..., ::-1]), times(beyond[..., None]))
        return others.reshape(*values.shape[:-1], -1)[..., :count]

    @property
    def moving_nodes(self) -> int:
        return sum(len(layer.node) for layer in self._layers[True])

    def programs(self) -> tuple[Program, Program]:
        """The nodes that depend on the parameters alone, and the others."""

        def joined(layers: list[Program]) -> Program:
            none = np.empty(0, np.int32)
            empty = Program(none, none, np.zeros(1, np.int64), none, none, np.empty(0))
            whole = Program(*map(np.concatenate, zip(empty, *layers, strict=True)))
            return whole._replace(start=np.cumsum(whole.start))

        return joined(self._layers[False]), joined(self._layers[True])
