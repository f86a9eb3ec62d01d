"""A sweep's description for its datasets: canonical, without paths, and small."""

import hashlib
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np

from evo.config.errors import Tree
from evo.config.files.text import FILE_KEYS
from evo.config.points.sections import table_place
from evo.config.schema.fields import dump, validated
from evo.config.schema.paths import key_path
from evo.config.schema.study import Design, Range
from evo.config.sweeps.axis import Axis, Setting, canonical
from evo.model.arrays import Ints
from evo.model.spec import Spec

#: Longer lists and tables are described by their length. The digest still covers their content.
LONGEST = 1_000
_SWEPT = object()


def _digest(axes: tuple[Axis, ...], blocks: Iterable[tuple[Spec, Ints]]) -> str:
    """A checksum that changes with any point's content or place, and with any coordinate."""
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
    """A copy without swept numbers, and with what is long abridged."""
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


def _shared(one: Any, other: Any) -> Any:
    """What two values have in common."""
    if isinstance(one, dict) and isinstance(other, dict):
        return {key: _shared(value, other[key]) for key, value in one.items() if key in other}
    if isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        return [_shared(*pair) for pair in zip(one, other, strict=True)]
    swept = isinstance(one, np.ndarray) or isinstance(other, np.ndarray)
    return _SWEPT if swept or one != other else one


def _choice(filled: Tree, setting: Setting, choice: Any) -> Any:
    """A swept value, with its file read and the defaults of its section filled in."""
    node: Any = filled
    for part in table_place(setting.path):
        try:
            node = node[part]
        except (LookupError, TypeError):  # a section that is off
            return choice
    return node


def _survey(
    axes: tuple[Axis, ...], filled: Callable[[list[int]], Tree]
) -> tuple[Tree, dict[tuple[str, int], Any]]:
    """The keys that hold at every point, and what each choice means wherever it is made."""
    common: Tree = {}
    meanings: dict[tuple[str, int], Any] = {}
    firsts = [np.unique(axis.groups(), return_index=True)[1].tolist() for axis in axes]
    for positions in product(*firsts):
        point = filled(list(positions))
        common = _shared(common, point) if common else point
        for axis, position in zip(axes, positions, strict=True):
            for setting in axis.settings:
                if setting.choices and setting.path.number is None:
                    key = setting.path.text, int(setting.values[position])
                    found = _choice(point, setting, setting.choices[key[1]])
                    meanings[key] = _shared(meanings[key], found) if key in meanings else found
    return common, meanings


def describe(
    design: Design,
    axes: tuple[Axis, ...],
    filled: Callable[[list[int]], Tree],
    blocks: Iterable[tuple[Spec, Ints]],
) -> dict[str, Any]:
    """The description. `filled(positions)` gives the keys of the point at these positions."""
    base, meanings = _survey(axes, filled)
    for setting in (setting for axis in axes for setting in axis.settings):
        base = _without(base, table_place(setting.path))
        if setting.path.text == "alleles" and list in map(type, setting.choices or []):
            base = _without(base, ("loci",))
    keys = {name: canonical(value) for name, value in _tidy(base).items() if value not in ([], {})}
    for name in ("loci", "demes"):  # their order has a meaning, so it is put back
        if isinstance(keys.get(name), dict):
            ordered = {each: keys[name][each] for each in base[name] if each in keys[name]}
            keys[name] = ordered or keys[name]
    time = dump(design.time) if design.time.times is None else {"times": design.time.times}
    if design.time.horizon:
        time["horizon"] = design.time.horizon
    if search := design.threshold:
        keys["threshold"] = canonical(dump(search) | {"key": key_path(search.key).text})
    keys |= {"time": canonical(_tidy(time)), "keep": design.keep}

    def value(setting: Setting, code: Any) -> Any:
        if setting.choices is None:
            return canonical(code.item())
        meaning = meanings.get((setting.path.text, int(code)), setting.choices[code])
        return canonical(_tidy([meaning])[0])

    written = {key_path(text).text: given for text, given in design.grid.items()}
    for axis in axes:
        count, given = len(axis.values), written.get(axis.path or "")
        if axis.kind == "grid":
            described: Any = {"count": count}
            if isinstance(given, dict) and axis.values.dtype.kind != "U":
                described = canonical(dump(validated(Range, given)))
            elif count <= LONGEST:
                (setting,) = axis.settings
                described = [value(setting, code) for code in setting.values]
                if isinstance(given, dict) or setting.path.key[-1] in FILE_KEYS:
                    described = dict(zip(axis.values.tolist(), described, strict=True))
            keys.setdefault("grid", {})[axis.path] = described
        elif axis.kind == "case":
            keys["cases"] = {"count": count, "columns": [c.path for c in axis.columns.values()]}
            for setting in (s for s in axis.settings if s.path.key[-1] in FILE_KEYS):
                tables = {name: value(setting, n) for n, name in enumerate(setting.choices or [])}
                keys["cases"].setdefault("tables", {})[setting.path.text] = _tidy(tables)
    if design.sample:
        ranges = {key_path(text).text: dump(ends) for text, ends in design.sample.ranges.items()}
        keys["sample"] = canonical(dump(design.sample) | {"ranges": ranges})
    return keys | {"digest": _digest(axes, blocks)}
