"""The points of a block: taking some of them, and the content key of each."""

import hashlib
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Floats, Ints

Block = TypeVar("Block", bound=Mapping[str, Any])  # a spec, or a section of one
Keys = NDArray[np.uint64]
#: A point at which one of these is 0 is the same as a point without it.
SHARES_OF_BIRTHS = ("reproduction.selfing", "reproduction.clonal")
#: Arrays of (points, genotypes) are built this many values at a time.
_WORK = 2**20


def map_columns(node: Any, change: Callable[[NDArray[Any]], Any]) -> Any:
    """A copy of a spec with `change` applied to each of its arrays."""
    if isinstance(node, dict):
        return {key: map_columns(value, change) for key, value in node.items()}
    if isinstance(node, list):
        return [map_columns(value, change) for value in node]
    return change(node) if isinstance(node, np.ndarray) else node


def take(spec: Block, rows: slice | NDArray[Any]) -> Block:
    """The spec of some of a block's points."""
    taken: Block = map_columns(spec, lambda values: values[rows])
    return taken


def point(spec: Block, row: int) -> Block:
    """One point of a block, with plain numbers."""
    taken: Block = map_columns(spec, lambda values: values[row].item())
    return taken


def column(number: Any, size: int) -> Floats:
    """(size,): a spec's number, swept or not, for each point."""
    return np.full(size, number, dtype=np.float64)


def columns(numbers: Iterable[Any], size: int) -> Floats:
    """(size, K): the same for K numbers."""
    return np.column_stack([np.empty((size, 0)), *(column(number, size) for number in numbers)])


def generation_at(time: Any, rate: Any) -> Floats:
    """Generation k falls at k / r and holds until the next; 0.29 * 100 must not round down."""
    return np.asarray(np.floor(time * rate * (1 + 1e-14) + 1e-9))


def _first_step(node: Any, path: str) -> tuple[Any, str]:
    """The key of this node with which a dotted path begins, and the rest of the path."""
    if isinstance(node, list):
        head, _, rest = path.partition(".")
        return int(head), rest
    head = path
    while head not in node and "." in head:  # a label or a forced path has dots of its own
        head = head.rpartition(".")[0]
    return head, path[len(head) + 1 :]


def number_at(node: Any, path: str) -> Any:
    """The number at a dotted path of a spec."""
    while path:
        key, path = _first_step(node, path)
        node = node[key]
    return node


def _changed(node: Any, path: str, change: Callable[[Any], Any]) -> Any:
    if not path:
        return change(node)
    key, rest = _first_step(node, path)
    copy = node.copy()
    copy[key] = _changed(node[key], rest, change)
    return copy


def shifted(node: Any, path: str, amount: Any) -> Any:
    """A copy of a spec with `amount` added to the number at a dotted path."""
    return _changed(node, path, lambda number: number + amount)


def with_number(spec: Block, paths: list[str], number: Any) -> Block:
    for path in paths:
        spec = _changed(spec, path, lambda _: number)
    return spec


def without(spec: Block, *keys: str) -> Block:
    return cast(Block, {key: value for key, value in spec.items() if key not in keys})


def leaves(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in a spec, with its dotted path."""
    if isinstance(node, dict | list) and node:
        items = node.items() if isinstance(node, dict) else enumerate(node)
        for key, value in items:
            yield from leaves(value, f"{path}.{key}" if path else str(key))
    else:
        yield path, node


def distinct_points(section: Mapping[str, Any]) -> tuple[Ints, Ints]:
    """One row for each distinct point of a section, and each point's place among those."""
    first, group = np.zeros(1, np.int64), np.zeros(1, np.int64)
    for values in (value for _, value in leaves(section) if isinstance(value, np.ndarray)):
        distinct, codes = np.unique(values, return_inverse=True)
        _, first, group = np.unique(
            group * len(distinct) + codes, return_index=True, return_inverse=True
        )
        if len(first) == len(group):
            break
    return first, group


def for_each_point(compute: Callable[[Block, int], Floats], section: Block, width: int) -> Any:
    """`compute(section, size)` for each point, or one value if none is swept.

    Each distinct point is done once, and a few at a time if each takes a `width` of many values.
    """
    if not any(isinstance(value, np.ndarray) for _, value in leaves(section)):
        return compute(section, 1)[0]
    first, group = distinct_points(section)
    chunks = np.array_split(first, min(len(first), len(first) * width // _WORK + 1))
    return np.concatenate([compute(take(section, rows), len(rows)) for rows in chunks])[group]


def _digest(path: str, value: Any) -> bytes:
    if path.endswith(SHARES_OF_BIRTHS) and value == 0:
        return bytes(16)
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        content = b"#" + struct.pack("<d", float(value) + 0.0)  # adding 0.0 turns -0.0 into 0.0
    else:
        content = repr(value).encode()
    return hashlib.blake2b(path.encode() + b"\0" + content, digest_size=16).digest()


def _words(digests: list[bytes]) -> Keys:
    return np.frombuffer(b"".join(digests), "<u8").reshape(-1, 2)


def content_keys(spec: Mapping[str, Any], size: int) -> Keys:
    """(size, 2): a 128-bit key for each point, from its content alone.

    The key is the sum of BLAKE2 digests of every (path, value) pair. So it depends neither on
    the order of keys nor on which numbers are swept, and an axis costs one digest a value.
    """
    keys = np.zeros((size, 2), np.uint64)
    fixed = []
    for path, value in leaves(spec):
        if isinstance(value, np.ndarray):
            distinct, where = np.unique(value, return_inverse=True)
            keys += _words([_digest(path, number) for number in distinct.tolist()])[where]
        else:
            fixed.append(_digest(path, value))
    keys += _words(fixed).sum(axis=0, dtype=np.uint64)
    return keys
