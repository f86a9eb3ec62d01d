"""A sweep's axes, as the tables and figures see them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Floats, Ints
from evo.report.data.words import count, number, titled

Array = NDArray[Any]
MOST_NAMED = 8  # labels that fit side by side under a panel
POINTS_AT_ONCE = 2**17
MUTATION_RATE = "mutation.rate"


@dataclass(frozen=True, eq=False)
class Axis:
    """A dimension of a sweep, or one of the columns that vary along a `case` or `sample`."""

    name: str
    label: str  # in the reader's words
    values: Array  # numbers, or str in an object array
    scale: str = "linear"
    kind: str = "grid"
    columns: tuple["Axis", ...] = ()
    key: str = ""  # its path in the study
    unit: str = ""

    @property
    def title(self) -> str:
        return titled(self.label, self.unit)

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind in "iuf"

    @property
    def is_sampled(self) -> bool:
        """Whether its entries are rows of a table, in which several keys change at once."""
        return self.kind in ("case", "sample")

    @property
    def is_chance(self) -> bool:
        """Whether its values only name random streams, so that their order means nothing."""
        return self.kind == "replicate" or self.key.endswith(".seed")

    @property
    def is_ordered(self) -> bool:
        """Whether a step along it is a change of one number, so that a line may join its values."""
        return self.numeric and not self.is_chance and not self.is_sampled

    @cached_property
    def varying_columns(self) -> list["Axis"]:
        return [column for column in self.columns if (column.values != column.values[0]).any()]

    @property
    def is_named(self) -> bool:
        """Whether it is a few cases with labels, which a figure can show one by one."""
        return self.is_sampled and not self.numeric and self.size <= MOST_NAMED

    @cached_property
    def identifying_column(self) -> "Axis | None":
        """For rows that have only numbers, a column in which no two of them agree."""
        columns = self.varying_columns if self.numeric else []
        return next((c for c in columns if len(np.unique(c.values)) == self.size), None)

    @cached_property
    def as_grid(self) -> "Axis":
        """Itself; or if its rows differ in just one number, an axis of that number."""
        column = self.identifying_column
        if column is None or len(self.varying_columns) > 1 or not column.numeric:
            return self
        return replace(column, kind="grid")

    @cached_property
    def order(self) -> Ints:
        """The positions in drawing order: numbers rising, labels as written."""
        if self.identifying_column is not None and len(self.varying_columns) == 1:
            return self.identifying_column.order
        return np.argsort(self.values, kind="stable") if self.numeric else np.arange(self.size)

    @cached_property
    def distinct(self) -> Ints:
        """The first position of each value: numbers rising, labels as written."""
        _, first = np.unique(self.values, return_index=True)
        return first if self.numeric else np.sort(first)

    @cached_property
    def spacing(self) -> str:
        """`linear`, `log`, or `ordinal` for labels and for decades with a 0 among them."""
        if not self.numeric:
            return "ordinal"
        positive = np.unique(self.values[self.values > 0])
        if self.scale == "log" and (self.values > 0).all():
            return "log"
        # A list such as [1e-2, 1e-3, 1e-4] states no scale, but its middle lies far below halfway.
        decades = (
            positive.size > 1
            and positive[-1] >= 50 * positive[0]
            and np.median(np.log(positive)) < math.log(positive[-1] / 6)
        )
        if not decades or self.is_chance or self.values.min() < 0:
            return "linear"
        return "log" if self.values.min() > 0 else "ordinal"

    def text(self, position: int) -> str:
        """One value, with enough digits to tell it from its neighbours."""
        value = self.values[position]
        if not self.numeric:
            return str(value)
        if float(number(value, 6)) == value:
            return number(value, 6)
        if float(value).is_integer() and abs(value) < 1e15:
            return str(int(value))
        digits = 3
        if self.kind == "grid":
            gap = np.abs(self.values[self.values != value] - value).min(initial=np.inf)
            while digits < 12 and abs(float(number(value, digits)) - value) > gap / 10:
                digits += 1
        return number(value, digits)

    def setting(self, position: int) -> str:
        """`mutation rate = 1e-4`, or `case 3`."""
        if self.kind == "grid":
            return f"{self.label} = {self.text(position)}"
        return f"{self.name} {self.text(position)}"

    def full_setting(self, position: int) -> str:
        keys = [f"{column.label} = {column.text(position)}" for column in self.varying_columns]
        return self.setting(position) + (f" ({', '.join(keys)})" if keys else "")


Axes = tuple[Axis, ...]


def shape_of(axes: Iterable[Axis]) -> tuple[int, ...]:
    return tuple(axis.size for axis in axes)


def spans(size: int) -> list[slice]:
    """Slices that cover so many points, in runs that take little memory."""
    starts = range(0, size, POINTS_AT_ONCE)
    return [slice(start, min(start + POINTS_AT_ONCE, size)) for start in starts]


def positions(axes: Axes, axis: Axis, rows: Ints) -> Ints:
    """Where along `axis` each point lies. A point's row is its flat C-order position."""
    stride = math.prod(shape_of(axes[axes.index(axis) + 1 :]))
    return rows // stride % axis.size


def coordinates(axes: Axes, rows: Ints | None = None) -> dict[str, Array]:
    """The leading columns of a tidy table: each point's value on each axis."""
    if rows is None:
        rows = np.arange(math.prod(shape_of(axes)))
    table: dict[str, Array] = {}
    for axis in axes:
        where = positions(axes, axis, rows)
        table |= {each.name: each.values[where] for each in (axis, *axis.columns)}
    return table


def lines_along(axes: Axes, axis: Axis, values: Array) -> Array:
    """A row along `axis`, in drawing order, for each combination of the other axes."""
    grid = np.moveaxis(values.reshape(shape_of(axes)), axes.index(axis), -1)
    return grid.reshape(-1, axis.size)[:, axis.order]


def describe(axes: Axes, row: int, among: Iterable[Axis] | None = None) -> str:
    """A point in words, by the axes that vary."""
    return ", ".join(
        axis.full_setting(int(positions(axes, axis, np.array(row))))
        for axis in (axes if among is None else among)
        if axis.size > 1
    )


def describe_extreme(axes: Axes, values: Floats, row: int) -> str:
    """The point of an extreme value, and how many others have the same to four digits."""
    shown = float(number(values[row]))
    half_digit = 5e-4 * 10.0 ** math.floor(math.log10(abs(shown))) if shown else 0.0
    same = np.abs(values - shown) <= half_digit
    others = int(same.sum() - same[row])
    return describe(axes, row) + (f", and at {count(others, 'other point')}" if others else "")


def evenly(items: Ints, limit: int) -> Ints:
    """At most `limit` of the items, evenly spaced, with both ends."""
    if len(items) <= limit:
        return items
    return items[np.linspace(0, len(items) - 1, limit).round().astype(np.int64)]


def at_random(items: Ints, limit: int) -> Ints:
    """At most `limit` of the items, the same every time. An even stride could alias with a grid."""
    if len(items) <= limit:
        return items
    return items[np.sort(np.random.default_rng(0).choice(len(items), limit, replace=False))]


def largest(values: Floats, limit: int) -> Ints:
    """The rows of the largest values, falling. NaN is none."""
    rows = np.empty(0, np.int64)
    for span in spans(len(values)):
        rows = np.append(rows, span.start + np.flatnonzero(~np.isnan(values[span])))
        rows = rows[np.argsort(-values[rows], kind="stable")[:limit]]
    return rows
