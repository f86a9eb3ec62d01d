"""A dimension of a sweep, and what it sets at each of its positions."""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.analysis.summaries import VARIABLES
from evo.config.errors import Key, Problem, shown
from evo.config.schema.paths import KeyPath, key_path
from evo.model.arrays import Floats, Ints

_DIMENSIONS = {dimension for variable in VARIABLES.values() for dimension in variable.dims}


class Column(NamedTuple):
    """A key's value in each case or sample."""

    path: str
    scale: str
    values: NDArray[Any]


class Setting(NamedTuple):
    """A swept key: numbers that blocks hold as arrays, or choices that each need a block."""

    path: KeyPath
    origin: Key  # where the sweep names it
    values: NDArray[Any]  # at each position of the axis, the number or the index of the choice
    choices: list[Any] | None = None


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    path: str | None
    kind: str  # grid, case, sample or replicate
    values: NDArray[Any]
    scale: str = "linear"
    columns: dict[str, Column] = field(default_factory=dict)
    settings: tuple[Setting, ...] = field(default=(), repr=False)
    lines: Ints | None = field(default=None, repr=False)  # of cases, in their file

    def groups(self) -> Ints:
        """For each position, a number that it shares with those that make the same choices."""
        group = np.zeros(len(self.values), np.int64)
        for setting in self.settings:
            if setting.choices is not None:
                mixed = group * len(setting.choices) + setting.values
                group = np.unique(mixed, return_inverse=True)[1]
        return group

    def at(self, position: int) -> str:
        """One position, for a message."""
        text = f"{self.path or self.name} = {shown(self.values[position].item())}"
        parts = [f"{c.path} = {shown(c.values[position].item())}" for c in self.columns.values()]
        if self.lines is not None:
            parts.insert(0, f"line {self.lines[position]} of the table")
        return f"{text} ({', '.join(parts)})" if parts else text


def swept_path(text: str) -> KeyPath:
    """The path of a key that may be swept."""
    path = key_path(text)
    if path.text == "drift.replicates":
        raise Problem((), "cannot be swept: it is the length of the dimension `replicate`")
    if path.text == "solver.audit":
        raise Problem((), "cannot be swept: it is a number of the sweep's points")
    if path.text != "viability" and (path.dimension in VARIABLES or path.dimension in _DIMENSIONS):
        raise Problem(
            (), f"cannot be an axis, since a result has that name; sweep a key inside `{path.text}`"
        )
    return path


def numeric(path: KeyPath, origin: Key, values: Floats) -> tuple[Setting, NDArray[Any]]:
    """The setting of these numbers, and their coordinate."""
    assert path.number is not None
    coordinate: NDArray[Any] = values + 0.0
    if path.number.whole and np.all((values == np.floor(values)) & (abs(values) < 2**62)):
        coordinate = values.astype(np.int64)
    if not path.number.structural:
        return Setting(path, origin, coordinate), coordinate
    choices, codes = np.unique(coordinate, return_inverse=True)
    return Setting(path, origin, codes, choices.tolist()), coordinate


def canonical(value: Any) -> Any:
    """A value with its keys sorted, and 1 for 1.0."""
    if isinstance(value, dict):
        return {key: canonical(value[key]) for key in sorted(value)}
    if isinstance(value, list):
        return [canonical(item) for item in value]
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if whole else value


def label_of(choice: Any) -> str:
    """The label of a choice that was given none: the choice itself, as YAML would write it."""
    if isinstance(choice, str):
        return choice
    return json.dumps(canonical(choice), ensure_ascii=False).replace('"', "")


def scale_of(values: NDArray[Any]) -> str:
    """How to draw listed values: `log` if they span two decades and crowd at the low end."""
    if values.dtype.kind not in "if" or not values.min() > 0:
        return "linear"
    low, high = float(values.min()), float(values.max())
    crowded = len(values) == 2 or np.median(values) < low + (high - low) / 4
    return "log" if high >= 100 * low * (1 - 1e-9) and crowded else "linear"
