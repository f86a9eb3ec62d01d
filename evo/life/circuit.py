"""A circuit: numbered values, of which each is a sum of products of two earlier ones.

Every force of the model has that form, or is one of a few functions of two values. So one small
kernel evaluates any life cycle, and its derivatives follow mechanically. The functions that build
a circuit work on arrays of the values' numbers, which NumPy reshapes and indexes as it would the
values themselves.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Floats, Indices, Ints

#: The numbers of values in a circuit.
Nodes = NDArray[np.integer[Any]]
#: The name and the length of each part of a parameter vector.
Lengths = tuple[tuple[str, int], ...]
#: The first two values.
ZERO, ONE = 0, 1
#: What a node makes of its sum: itself; its inverse, or 0 of 0; the same, but with no derivative;
#: no less than 0; the same, but NaN if it is below 0 by more than rounding; or the same, but 0 if
#: it is above 0 by no more than rounding.
SUM, INVERSE, HELD_INVERSE, CLAMPED, CHECKED, REST = range(6)
#: A node of these kinds has one pair of values a and b, and is exp(a), ln(a), sqrt(a), a^b, a / b,
#: 1 if a < b and else 0, or b if a is not 0 and else 0.
EXP, LOG, SQRT, POWER, QUOTIENT, LESS, GATE = range(6, 13)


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
    """The terms of sum(weight * left * right) over the last axis."""
    return Terms(np.asarray(left), np.asarray(right), np.asarray(weight))


def times(left: Any, right: Any = ONE, weight: Any = 1.0) -> Terms:
    """The one term weight * left * right, for each node."""
    return Terms(*(np.asarray(part)[..., None] for part in (left, right, weight)))


def once_each(make: Callable[[Nodes, Nodes], Nodes], a: Nodes, b: Nodes) -> Nodes:
    """make(a, b), with one node for each different pair of a and b."""
    pairs = np.int64(2**31) * a + b
    distinct, which = np.unique(pairs, return_inverse=True)
    return make(*np.divmod(distinct, 2**31))[which.reshape(np.shape(pairs))]


def lengths_of(parts: Mapping[str, Floats]) -> Lengths:
    """Those of the named parts (n, length) of a vector."""
    return tuple((name, part.shape[1]) for name, part in parts.items())


@lru_cache(16)
def places_of(lengths: Lengths) -> dict[str, slice]:
    """Where each part stands in the vector, if they are laid end to end."""
    stops = accumulate(length for _, length in lengths)
    return {x: slice(stop - length, stop) for (x, length), stop in zip(lengths, stops, strict=True)}


def _joined(layers: list[Program]) -> Program:
    """One program of layers whose `start` holds the number of each node's terms."""
    none = np.empty(0, np.int32)
    empty = Program(none, none, np.zeros(1, np.int64), none, none, np.empty(0))
    whole = Program(*map(np.concatenate, zip(empty, *layers, strict=True)))
    return whole._replace(start=np.cumsum(whole.start))


class Builder:
    """The parameters come first, then the state, and then the nodes in the order of their making.

    A node is *moving* if it depends on the state, and else *fixed*. In a `frozen` circuit no
    formula is worked out: the values that the parameters have for it stand in its place.
    """

    def __init__(self, lengths: Lengths, state: int, frozen: bool = False) -> None:
        self.frozen = frozen
        first = sum(length for _, length in lengths)
        self.parameter = {x: np.arange(at.start, at.stop) for x, at in places_of(lengths).items()}
        self.size = first + state
        self.state = np.arange(first, self.size, dtype=np.int32)
        #: What a stage has built already, for another that needs it too.
        self.shared: dict[object, Any] = {}
        self._moves = np.arange(self.size) >= first
        self._fixed: list[Program] = []
        self._moving: list[Program] = []

    def _layer(self, counts: Ints, terms: Terms, kind: int) -> Nodes:
        """Nodes with so many of the flat `terms` each. A product with ZERO is left out.

        A sum of nothing is ZERO itself. So what cannot happen costs nothing, all the way on.
        """
        used = (terms.left != ZERO) & (terms.right != ZERO)
        used_before = np.append(0, np.cumsum(used))
        kept = np.diff(used_before[np.append(0, np.cumsum(counts))])
        left, right, weight = (part[used] for part in terms)
        made = kept > 0
        nodes = np.arange(self.size, self.size + made.sum(), dtype=np.int32)
        moves = self._moves[left].any() or self._moves[right].any()
        layers = self._moving if moves else self._fixed
        layers.append(Program(nodes, np.full_like(nodes, kind), kept[made], left, right, weight))
        self.size += len(nodes)
        if self.size > len(self._moves):
            self._moves = np.resize(self._moves, 2 * self.size)
        self._moves[nodes] = moves
        every = np.full(len(counts), ZERO, np.int32)
        every[made] = nodes
        return every

    def add(self, *terms: Terms, kind: int = SUM) -> Nodes:
        """Nodes that sum all these terms, in the shape that they have before their last axis."""
        whole = [Terms(*np.broadcast_arrays(*each)) for each in terms]
        shape = np.broadcast_shapes(*(each.left.shape[:-1] for each in whole))

        def flat(parts: tuple[Any, ...], dtype: type) -> Any:
            spread = [np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts]
            return np.concatenate(spread, axis=-1, dtype=dtype).ravel()

        left, right, weight = zip(*whole, strict=True)
        counts = np.full(np.prod(shape, dtype=int), sum(part.shape[-1] for part in left))
        every = Terms(flat(left, np.int32), flat(right, np.int32), flat(weight, float))
        return self._layer(counts, every, kind).reshape(shape)

    def collect(self, count: int, into: Nodes, terms: Terms) -> Nodes:
        """(..., count): each sums those of the terms (..., T) that `into` (T,) sends to it."""
        order = np.argsort(into, kind="stable")
        whole = np.broadcast_arrays(*terms, into)[:3]
        counts = np.broadcast_to(np.bincount(into, minlength=count), (*whole[0].shape[:-1], count))
        left, right, weight = (part[..., order].ravel() for part in whole)
        flat = Terms(left.astype(np.int32), right.astype(np.int32), weight)
        return self._layer(counts.ravel(), flat, SUM).reshape(counts.shape)

    def product(self, left: Any, right: Any) -> Nodes:
        """left * right. A factor that is just ONE makes no new nodes."""
        for factor, other in ((left, right), (right, left)):
            if np.ndim(factor) == 0 and factor == ONE:
                return np.asarray(other)
        return self.add(times(left, right))

    def rest_of_one(self, share: Any) -> Nodes:
        """max(1 - share, 0). A share that moves cannot be checked beforehand, so it is here."""
        kind = CHECKED if self._moves[share].any() else CLAMPED
        return self.add(times(ONE), times(share, ONE, -1.0), kind=kind)

    def chance_of_none(self, chances: Nodes) -> Nodes:
        """1 less the sum along the last axis. It is exactly 0 if they add to 1 but for rounding."""
        rest = self.add(times(ONE), dot(chances, ONE, -1.0), kind=REST)
        return np.where((chances == ZERO).all(axis=-1), ONE, rest)

    def chance_of_both(self, one: Nodes, other: Nodes) -> Nodes:
        """one * other, with a node for each different pair in which neither is ONE."""
        trivial = (one == ONE) | (other == ONE)
        made = once_each(self.product, np.where(trivial, ZERO, one), other)
        return np.where(trivial, np.where(one == ONE, other, one), made)

    def apart_from_state(self, values: Nodes) -> Nodes:
        """The same values, with a node of its own for any that is just an entry of the state."""
        is_state = (self.state[0] <= values) & (values <= self.state[-1])
        return np.where(is_state, self.add(times(np.where(is_state, values, ZERO))), values)

    def all_but_each(self, values: Nodes) -> Nodes:
        """The sum of the others along the last axis. Subtracting would lose a small one."""
        *leading, count = values.shape
        if count == 1:
            return np.full_like(values, ZERO)
        if count == 2:
            return values[..., ::-1]
        padding = np.full((*leading, count % 2), ZERO)
        pairs = np.concatenate([values, padding], axis=-1).reshape(*leading, -1, 2)
        other_pairs = self.all_but_each(self.add(dot(pairs)))
        others = self.add(times(pairs[..., ::-1]), times(other_pairs[..., None]))
        return others.reshape(*leading, -1)[..., :count]

    @property
    def moving_nodes(self) -> int:
        return sum(len(layer.node) for layer in self._moving)

    def programs(self) -> tuple[Program, Program]:
        """The fixed nodes, and the moving ones."""
        return _joined(self._fixed), _joined(self._moving)
