"""A sweep's description for its datasets: canonical, without paths, and small."""

import hashlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from evo.config.axis import Axis, Setting, canonical
from evo.config.fields import dump, validated
from evo.config.layout import Plan, Range
from evo.config.paths import key_path
from evo.model.genome import Ints
from evo.model.points import Spec

#: Longer lists and tables are described by their length. The digest still covers their content.
LONGEST = 1_000
_SWEPT = object()


def _digest(axes: tuple[Axis, ...], blocks: Iterable[tuple[Spec, Ints]]) -> str:
    """Changes with any point's content or place, and with any coordinate."""
    digest = hashlib.sha256()

    def add(node: Any) -> None:
        if isinstance(node, np.ndarray):
            digest.update(f"{node.dtype.str}{node.shape}".encode())
            digest.update(np.ascontiguousarray(node).view(np.uint8).data)
        elif isinstance(node, dict):
            for key in sorted(node):
                digest.update(f"{key}:".encode())
                add(np.array(node[key]) if key == "times" else node[key])
        elif isinstance(node, list):
            for item in node:
                add(item)
        else:
            digest.update(repr(node).encode())
        digest.update(b";")

    for axis in axes:
        add([axis.name, axis.values, {name: list(c) for name, c in axis.columns.items()}])
    for spec, rows in blocks:
        add([spec, rows])
    return digest.hexdigest()[:32]


def _tidy(node: Any) -> Any:
    """Without swept numbers, and with what is long abridged."""
    if isinstance(node, dict | list) and len(node) > LONGEST:
        return {"count": len(node)}
    if isinstance(node, dict):
        kept = {key: value for key, value in node.items() if value is not _SWEPT}
        return {k: _tidy(v) for k, v in kept.items() if not isinstance(v, np.ndarray)}
    if isinstance(node, list):
        return [None if x is _SWEPT or isinstance(x, np.ndarray) else _tidy(x) for x in node]
    return node


def _without(node: Any, key: tuple[str | int, ...]) -> Any:
    if not key:
        return _SWEPT
    if isinstance(node, dict):
        return {k: _without(v, key[1:]) if k == key[0] else v for k, v in node.items()}
    if isinstance(node, list):
        return [_without(v, key[1:]) if n == key[0] else v for n, v in enumerate(node)]
    return node


def _choice(filled: Spec, setting: Setting, position: int) -> Any:
    """A swept value, with the defaults of its section filled in."""
    if setting.choices is None:
        return setting.values[position].item()
    node: Any = filled
    for part in setting.path.key:
        try:
            node = node[part]
        except (LookupError, TypeError):  # a file that is now inlined, or a section that is off
            return setting.choices[setting.values[position]]
    return node


def describe(
    plan: Plan,
    axes: tuple[Axis, ...],
    filled: Callable[[list[int]], Spec],
    blocks: Iterable[tuple[Spec, Ints]],
) -> dict[str, Any]:
    """`filled(positions)` gives the keys of the point at these positions on the axes."""
    first = base = filled([0] * len(axes))
    for setting in (setting for axis in axes for setting in axis.settings):
        base = _without(base, setting.path.key)
        if setting.path.text == "alleles" and isinstance(first["alleles"], list):
            base = _without(base, ("loci",))
    keys = {name: canonical(value) for name, value in _tidy(base).items() if value not in ([], {})}
    time = dump(plan.time) if plan.time.times is None else {"times": plan.time.times}
    keys |= {"time": canonical(_tidy(time)), "keep": plan.keep}

    def value(n: int, setting: Setting, position: int) -> Any:
        point = first
        if setting.choices and setting.path.number is None:
            point = filled([position if m == n else 0 for m in range(len(axes))])
        elif setting.choices:
            return canonical(setting.choices[setting.values[position]])
        return canonical(_tidy([_choice(point, setting, position)])[0])

    written = {key_path(text).text: given for text, given in plan.grid.items()}
    for n, axis in enumerate(axes):
        count, given = len(axis.values), written.get(axis.path or "")
        if axis.kind == "grid":
            described: Any = {"count": count}
            if isinstance(given, dict) and axis.values.dtype.kind != "U":
                described = canonical(dump(validated(Range, given)))
            elif count <= LONGEST:
                described = [value(n, axis.settings[0], position) for position in range(count)]
                if isinstance(given, dict):
                    described = dict(zip(given, described, strict=True))
            keys.setdefault("grid", {})[axis.path] = described
        elif axis.kind == "case":
            keys["cases"] = {"count": count, "columns": [c.path for c in axis.columns.values()]}
    if plan.sample:
        ranges = {key_path(text).text: dump(ends) for text, ends in plan.sample.ranges.items()}
        keys["sample"] = canonical(dump(plan.sample) | {"ranges": ranges})
    return keys | {"digest": _digest(axes, blocks)}
