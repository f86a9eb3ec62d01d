"""A value at every point of a sweep, and the choice of what a figure shows of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evo.model.arrays import Booleans, Floats, Ints
from evo.report.data.axes import MUTATION_RATE, Axes, Axis, evenly, shape_of
from evo.report.data.gaps import UNDEFINED, Gap
from evo.report.data.words import differ, listed, titled


class Band(NamedTuple):
    label: str
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Quantity:
    """All arrays are flat, with one entry a point."""

    label: str
    axes: Axes
    values: Floats
    failed: Booleans
    reasons: Sequence[Gap] = ()  # for NaN at a point that was solved; see `gaps`
    unit: str = ""
    zero: str | None = None  # what 0 means, if it is a case of its own
    classes: tuple[str, ...] = ()  # if the values number classes, their names
    is_share: bool = False
    band: Band | None = None  # where runs are pooled
    share: Floats | None = None  # of those runs, that have a value or the class
    reference: tuple[str, Floats] | None = None
    focus: Booleans | None = None  # the points that a slice should pass through
    noise: float = 0.0  # a difference no larger may be the solver's error
    chance: float = 0.0  # and one no larger than this may be luck, where runs are pooled

    @property
    def title(self) -> str:
        return titled(self.label, self.unit)

    @cached_property
    def gaps(self) -> list[tuple[Gap, Booleans]]:
        """Each reason that some point has, with those points. Every missing point is in one."""
        left, found = self.is_missing, []
        for gap in (*self.reasons, UNDEFINED):
            if (own := left & gap.where).any():
                found.append((gap, own))
                left = left & ~own
        return found

    def gaps_among(self, rows: Ints) -> list[tuple[str, Booleans]]:
        """The legend's word for each reason that one of these points has, and which of them do."""
        return [(gap.label, own[rows]) for gap, own in self.gaps if own[rows].any()]

    @cached_property
    def varying(self) -> list[Axis]:
        """The axes with several values, those that best fill a plot's width first."""

        def rank(axis: Axis) -> tuple[bool, bool, int]:
            ordered = axis.numeric and not axis.is_chance
            is_rate = axis.key == MUTATION_RATE
            return ordered and axis.size > 2, is_rate and axis.size > 4, axis.size

        return sorted((axis for axis in self.axes if axis.size > 1), key=rank, reverse=True)

    @cached_property
    def varies(self) -> bool:
        """Whether a figure would show more than a sentence can."""
        kinds = len(self.gaps) + bool((~np.isnan(self.values)).any())
        return bool(self.varying) and (differ(self.values, self.noise) or kinds > 1)

    @property
    def is_missing(self) -> Booleans:
        """The points that were solved, but have no value."""
        return np.asarray(np.isnan(self.values) & ~self.failed)

    @property
    def is_ordinary(self) -> Booleans:
        """The points with a finite value, other than a 0 that is a case of its own."""
        return np.asarray(np.isfinite(self.values) & ((self.values != 0) | (not self.zero)))

    @cached_property
    def is_count(self) -> bool:
        """Whether all its values are whole numbers, between which a scale has no ticks."""
        known = self.values[np.isfinite(self.values)]
        return not self.is_share and bool((known == known.round()).all())

    def needs_log(self, rows: Ints, span: float) -> bool:
        """Whether these values differ by more than a factor `span`, with most at the low end."""
        values = self.values[rows]
        if self.classes or self.is_share or (values < 0).any():
            return False
        if self.zero is None and (values == 0).any():
            return False
        positive = values[values > 0]
        if not positive.size or positive.max() <= span * positive.min():
            return False
        return bool(np.median(positive) < positive.max() / 5)


@dataclass
class View:
    """Some axes in full or thinned, and the others each held at one value."""

    rows: Ints  # the points shown, with one dimension for each shown axis
    shown: list[Ints]  # for each of those axes, the positions shown
    notes: list[str] = field(default_factory=list)  # what was left out, for the caption
    held: str = ""  # the slice, for the figure itself


def _slice(informative: Booleans, held: list[int]) -> tuple[int, ...]:
    """The middle of the held axes or, if nothing is to be seen there, the fullest slice."""
    others = tuple(n for n in range(informative.ndim) if n not in held)
    filled = informative.sum(axis=others)
    middle = tuple((size - 1) // 2 for size in filled.shape)
    if 2 * filled[middle] >= filled.max():
        return middle
    return tuple(int(n) for n in np.unravel_index(filled.argmax(), filled.shape))


def view(quantity: Quantity, limits: dict[Axis, int]) -> View:
    """At most `limits[axis]` values of each of those axes, at one value of each other axis."""
    axes = [axis for axis in quantity.axes if axis.size > 1]
    rows = np.arange(math.prod(shape_of(axes))).reshape(shape_of(axes))
    held = [n for n, axis in enumerate(axes) if axis not in limits]
    index: list[int | slice] = [slice(None)] * len(axes)
    if held:
        informative = quantity.is_ordinary
        if quantity.focus is not None and (informative & quantity.focus).any():
            informative &= quantity.focus
        for n, position in zip(held, _slice(informative.reshape(rows.shape), held), strict=True):
            index[n] = position
    left = [axis for axis in axes if axis in limits]
    rows = np.asarray(rows[tuple(index)]).transpose([left.index(axis) for axis in limits])
    shown = [evenly(axis.order, limit) for axis, limit in limits.items()]
    result = View(rows[np.ix_(*shown)] if shown else rows, shown)
    settings = [
        axis.full_setting(at) for axis, at in zip(axes, index, strict=True) if isinstance(at, int)
    ]
    if settings:
        result.held = f"With {listed(settings)}"
        result.notes.append(f"{result.held}.")
    for axis, kept in zip(limits, shown, strict=True):
        if len(kept) < axis.size:
            note = f"{len(kept)} of the {axis.size:,} values of the {axis.label} are shown."
            result.notes.append(note)
    return result
