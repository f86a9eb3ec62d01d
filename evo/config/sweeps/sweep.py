"""A validated sweep, and its points in blocks."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evo.config.errors import Key, NotAlike, Problem, TooLarge, Tree, dotted, shown
from evo.config.files.tables import TableFiles
from evo.config.points.alike import by_linkage
from evo.config.points.analysis import check_analysis
from evo.config.points.checks import check
from evo.config.points.events import event_orders
from evo.config.points.founders import lost_founders
from evo.config.points.sections import SectionResolver
from evo.config.points.specs import resolve, spec_of
from evo.config.points.warnings import idle_entries, late_events, warnings_about
from evo.config.schema.fields import validated
from evo.config.schema.paths import KeyPath
from evo.config.schema.study import Design, SweepKeys
from evo.config.sweeps.axis import Axis
from evo.config.sweeps.describe import describe
from evo.config.sweeps.design import axes_of, output_times
from evo.config.sweeps.threshold import searched_key, threshold_of
from evo.limits import MAX_POINTS, MAX_STRUCTURES
from evo.model.arrays import Ints
from evo.model.parameters import is_parameter
from evo.model.spec import Spec

#: The most points in a block, which bounds the memory that its arrays take.
BLOCK_POINTS = 2**20


class Block(NamedTuple):
    """Points that differ only in numbers."""

    spec: Spec
    rows: Ints  # rising flat positions in the sweep's shape, in C order


_Resolved = tuple[Block, SectionResolver]


class Sweep:
    """Making one checks every point, and raises a Problem at the first that is invalid."""

    def __init__(self, name: str, keys: Any, folder: Path, points_left: int = MAX_POINTS) -> None:
        SweepKeys.known_keys(keys)  # type: ignore[operator]
        if keys.get("time") is None:
            raise Problem(("time",), "is required; add, for example, `time: {end: 100}`")
        given = {key: keys[key] for key in Design.names() if keys.get(key) is not None}
        self._design = validated(Design, given)
        self._keys = {key: value for key, value in keys.items() if key not in Design.names()}
        self._tables = TableFiles(folder)
        self.name, self.keep = name, self._design.keep
        self.times = output_times(self._design.time)
        self.axes: tuple[Axis, ...] = axes_of(
            self._design, keys.get("drift"), self._tables, points_left
        )
        self.shape = tuple(len(axis.values) for axis in self.axes)
        self.size = math.prod(self.shape)
        search = self._design.threshold
        self._searched = searched_key(search, self.axes) if search else None
        #: How many points are to be audited: a number, `all`, or None for the usual.
        self.audit: int | str | None = None
        warnings: dict[Key, str] = {}
        self._blocks: list[Block] = []
        self._counted: set[int] = set()  # the numbers of the `_positions` that need classes
        for block, resolver in self._resolved(checked=True):
            warnings = lost_founders(block.spec) | resolver.warnings | warnings
            if self.size <= BLOCK_POINTS:
                self._blocks.append(block)
        self.warnings = [*self._tables.warnings, *sorted(warnings.values())]

    def blocks(self) -> Iterator[Block]:
        """Every point once. The specs are shared, so they must not be changed."""
        return iter(self._blocks or (block for block, _ in self._resolved(checked=False)))

    @cached_property
    def description(self) -> dict[str, Any]:
        """The sweep as a study would write it, with defaults filled in and tables inlined."""

        def filled(positions: list[int]) -> Tree:
            values = self._values([np.array([position]) for position in positions])
            try:
                return resolve(self._keys, values, self._tables, counted=False)[0]
            except TooLarge:
                return resolve(self._keys, values, self._tables, counted=True)[0]

        return describe(self._design, self.axes, filled, self.blocks())

    def _values(
        self, positions: list[Ints], searched: float | None = None
    ) -> list[tuple[KeyPath, Any]]:
        """Each swept key with its values there. A searched key is by default at `from`."""
        values = [
            (s.path, s.values[at] if s.choices is None else s.choices[s.values[at[0]]])
            for axis, at in zip(self.axes, positions, strict=True)
            for s in axis.settings
        ]
        if self._searched and (search := self._design.threshold):
            values.insert(0, (self._searched, search.start if searched is None else searched))
        return values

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

    def _check(self, spec: Spec) -> None:
        check(spec)
        check_analysis(spec, [name for axis in self.axes for name in (axis.name, *axis.columns)])

    def _finished(self, spec: Spec, positions: list[Ints], checked: bool) -> Spec:
        """The spec of these points, with their horizon, their threshold and their replicates."""
        if horizon := self._design.time.horizon:
            spec["horizon"] = horizon
        if checked:
            self._check(spec)
        if search := self._design.threshold:
            spec["threshold"] = threshold_of(search, spec, self._at_the_other_end(spec, positions))
        if drift := spec["drift"]:
            spec["drift"] = dict(size=drift["size"], seed=drift["seed"], replicate=positions[-1])
            if drift.get("stop"):
                spec["drift"]["stop"] = drift["stop"]
        return spec

    @np.errstate(all="ignore")  # what overflows is refused by name
    def _blocks_at(self, positions: list[Ints], checked: bool, counted: bool) -> list[_Resolved]:
        times, found = self.times.tolist(), []
        last = self._design.time.horizon or times[-1]
        rows = np.ravel_multi_index(positions, self.shape) if positions else np.zeros(1, int)
        current = rows
        try:
            filled, resolver = resolve(self._keys, self._values(positions), self._tables, counted)
            resolver.warnings |= late_events(filled, last)
            self.audit = filled["solver"].get("audit")
            for some, part, order in event_orders(filled, len(rows)):
                current = rows[some]
                for fewer, spec in [*by_linkage(spec_of(part, order, times, resolver), len(some))]:
                    current = rows[some[fewer]]
                    spec = self._finished(spec, [at[some[fewer]] for at in positions], checked)
                    if checked:
                        resolver.warnings |= idle_entries(part, order, last)
                        resolver.warnings |= warnings_about(spec)
                    found.append((Block(spec, current), resolver))
        except Problem as problem:
            problem.position = int(current[problem.row or 0])
            raise
        return found

    def _blocks_within_limits(self, number: int, positions: list[Ints]) -> list[_Resolved]:
        """Checked. Where the genotypes are too many, their loci are counted if they are alike."""
        try:
            return self._blocks_at(positions, checked=True, counted=False)
        except TooLarge as problem:
            limit = problem
        self._counted.add(number)
        try:
            return self._blocks_at(positions, checked=True, counted=True)
        except NotAlike as problem:
            if not problem.key:
                limit.message = f"{limit.message}. {problem.message}".removesuffix(". ")
                raise limit from None
            problem.message += f". As loci that differ, these are past a limit: {limit.message}"
            raise

    def _resolved(self, checked: bool) -> Iterator[_Resolved]:
        for number, positions in enumerate(self._positions()):
            try:
                if checked:
                    yield from self._blocks_within_limits(number, positions)
                else:
                    yield from self._blocks_at(positions, checked, number in self._counted)
            except Problem as problem:
                raise self._placed(problem, problem.position) from None

    def _searched_at(self, value: float, spec: Spec, positions: list[Ints]) -> Spec:
        values, size = self._values(positions, value), len(positions[0]) if positions else 1
        filled, resolver = resolve(self._keys, values, self._tables, "counted" in spec)
        some, part, order = next(event_orders(filled, size))
        return next(by_linkage(spec_of(part, order, spec["times"], resolver), len(some)))[1]

    def _at_the_other_end(self, spec: Spec, positions: list[Ints]) -> Spec:
        """The points with the searched key at `to`, once they have been checked on the way there.

        What holds at both ends holds between them, unless the key is a formula's parameter.
        """
        search = self._design.threshold
        assert search and self._searched
        spaced = np.geomspace if search.scale == "log" else np.linspace
        count = search.num if is_parameter(self._searched.text) else 2
        for value in spaced(search.start, search.to, count).tolist()[:0:-1]:
            try:
                self._check(self._searched_at(value, spec, positions))
            except Problem as problem:
                where = "" if value == search.to else f"on the way there, at {shown(value)}, "
                message = f"{where}{dotted(problem.key)}: {problem.message}"
                raise type(problem)(("threshold", "to"), message, problem.row) from None
        other = self._searched_at(search.to, spec, positions)
        if "horizon" in spec:
            other["horizon"] = spec["horizon"]
        return other

    def _placed(self, problem: Problem, row: int) -> Problem:
        """The problem at the key where the user wrote the value, with the point that has it.

        One at `mutation.rate` moves to `grid.mutation.rate` if that is swept. One inside a named
        choice of a grid moves to that name, as in `grid.viability.steep.b`.
        """
        key, message = problem.key, problem.message
        path = dotted(problem.key) + "."
        named, deepest = [], 0
        for axis, position in zip(self.axes, np.unravel_index(row, self.shape or 1), strict=False):
            varies = problem.row is not None or any(s.choices for s in axis.settings)
            if axis.settings and varies:
                named.append(axis.at(int(position)))
            for setting in axis.settings:
                text = setting.path.text
                if path.startswith(text + ".") and len(text) > deepest:
                    key, message = setting.origin, problem.message
                    deepest = len(text)
                    if axis.kind == "grid" and isinstance(self._design.grid[str(key[1])], dict):
                        label = axis.values[position].item()
                        inner = problem.key[len(setting.path.key) :]
                        key = (*key, label, *inner) if isinstance(label, str) else key
                    elif axis.kind == "case" or path != text + ".":
                        message = f"{dotted(problem.key)}: {message}"
        return Problem(key, f"{message}. At the point {', '.join(named)}" if named else message)
