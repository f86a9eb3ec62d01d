"""A validated sweep, and its points in blocks."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evo.config.axis import Axis
from evo.config.checks import check
from evo.config.describe import describe
from evo.config.design import axes_of, output_times
from evo.config.doubts import beyond_lethal, idle_entries, idle_forcing, late_events
from evo.config.errors import Key, Problem, dotted
from evo.config.fields import validated
from evo.config.founders import lost_founders
from evo.config.layout import Plan, SweepKeys
from evo.config.limits import MAX_POINTS, MAX_STRUCTURES
from evo.config.paths import KeyPath
from evo.config.resolve import orders, resolve, spec_of
from evo.config.sections import Sections
from evo.config.tables import Tables
from evo.model.genome import Ints
from evo.model.points import Spec

#: The most points in a block, which bounds the memory that its arrays take.
BLOCK_POINTS = 2**20


class Block(NamedTuple):
    """Points that differ only in numbers."""

    spec: Spec
    rows: Ints  # rising flat positions in the sweep's shape, in C order


class Sweep:
    """Making one checks every point, and raises a Problem at the first that is invalid."""

    def __init__(self, name: str, keys: Any, folder: Path, room: int = MAX_POINTS) -> None:
        SweepKeys.known_keys(keys)  # type: ignore[operator]
        if keys.get("time") is None:
            raise Problem(("time",), "is required; add, for example, `time: {end: 100}`")
        given = {key: keys[key] for key in Plan.names() if keys.get(key) is not None}
        self._plan = validated(Plan, given)
        self._keys = {key: value for key, value in keys.items() if key not in Plan.names()}
        self._tables = Tables(folder)
        self.name, self.keep = name, self._plan.keep
        self.times = output_times(self._plan.time)
        self.axes: tuple[Axis, ...] = axes_of(self._plan, keys.get("drift"), self._tables, room)
        self.shape = tuple(len(axis.values) for axis in self.axes)
        self.size = math.prod(self.shape)
        warnings: dict[Key, str] = {}
        self._blocks: list[Block] = []
        for block, sections in self._resolved(checked=True):
            warnings = sections.warnings | warnings
            if block.spec["drift"]:
                warnings = lost_founders(block.spec) | warnings
            if self.size <= BLOCK_POINTS:
                self._blocks.append(block)
        self.warnings = [*self._tables.warnings, *sorted(warnings.values())]

    def blocks(self) -> Iterator[Block]:
        """Every point once. The specs are shared, so they must not be changed."""
        return iter(self._blocks or (block for block, _ in self._resolved(checked=False)))

    @cached_property
    def description(self) -> dict[str, Any]:
        """The sweep as a study would write it, with defaults filled in and tables inlined."""

        def filled(positions: list[int]) -> Spec:
            values = self._values([np.array([position]) for position in positions])
            return resolve(self._keys, values, self._tables)[0]

        return describe(self._plan, self.axes, filled, self.blocks())

    def _values(self, positions: list[Ints]) -> list[tuple[KeyPath, Any]]:
        return [
            (s.path, s.values[at] if s.choices is None else s.choices[s.values[at[0]]])
            for axis, at in zip(self.axes, positions, strict=True)
            for s in axis.settings
        ]

    def _positions(self) -> Iterator[list[Ints]]:
        """For each set of points that make the same choices, their positions on each axis."""
        groups = [axis.groups() for axis in self.axes]
        count = math.prod(int(group.max()) + 1 for group in groups)
        if count > MAX_STRUCTURES:
            raise Problem(
                (),
                f"has {count:,} combinations of genomes, words and whole sections, over the limit "
                f"of {MAX_STRUCTURES:,}; sweep the numbers inside sections instead",
            )
        members = [
            np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
            for group in groups
        ]
        for chosen in product(*members):
            shape = [len(some) for some in chosen]
            for start in range(0, math.prod(shape), BLOCK_POINTS):
                flat = np.arange(start, min(start + BLOCK_POINTS, math.prod(shape)))
                within = np.unravel_index(flat, shape) if shape else ()
                yield [some[at] for some, at in zip(chosen, within, strict=True)]

    def _resolved(self, checked: bool) -> Iterator[tuple[Block, Sections]]:
        times = self.times.tolist()
        for positions in self._positions():
            rows = np.ravel_multi_index(positions, self.shape) if positions else np.zeros(1, int)
            current = rows
            try:
                filled, sections = resolve(self._keys, self._values(positions), self._tables)
                sections.warnings |= late_events(filled, times[-1])
                for some, part, order in orders(filled, len(rows)):
                    current = rows[some]
                    with np.errstate(all="ignore"):  # what overflows is refused by name
                        spec = spec_of(part, order, times, sections)
                        if checked:
                            check(spec)
                            sections.warnings |= idle_entries(part, order, times[-1])
                            sections.warnings |= idle_forcing(spec) | beyond_lethal(spec)
                    if drift := spec["drift"]:
                        number = positions[-1][some]
                        spec["drift"] = dict(
                            size=drift["size"], seed=drift["seed"], replicate=number
                        )
                    yield Block(spec, current), sections
            except Problem as problem:
                raise self._placed(problem, int(current[problem.row or 0])) from None

    def _placed(self, problem: Problem, row: int) -> Problem:
        """The problem at the key where the user wrote the value, with the point that has it."""
        key, message, path = problem.key, problem.message, dotted(problem.key) + "."
        named, deepest = [], 0
        for axis, position in zip(self.axes, np.unravel_index(row, self.shape or 1), strict=False):
            varies = problem.row is not None or any(s.choices for s in axis.settings)
            if axis.settings and varies:
                named.append(axis.at(int(position)))
            for setting in axis.settings:
                text = setting.path.text
                if path.startswith(text + ".") and len(text) > deepest:
                    key, deepest, message = setting.origin, len(text), problem.message
                    if axis.kind == "grid" and isinstance(self._plan.grid[str(key[1])], dict):
                        label = axis.values[position].item()
                        inner = problem.key[len(setting.path.key) :]
                        key = (*key, label, *inner) if isinstance(label, str) else key
                    elif axis.kind == "case" or path != text + ".":
                        message = f"{dotted(problem.key)}: {message}"
        return Problem(key, f"{message}. At the point {', '.join(named)}" if named else message)
