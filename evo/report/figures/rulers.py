"""Placing a sweep's axis, or a quantity with its missing values, along the edge of a panel."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes as Panel
from matplotlib.axis import Axis as Ruler

from evo.model.arrays import Floats, Ints
from evo.report.data.axes import Axis, evenly
from evo.report.data.quantity import Quantity
from evo.report.data.words import shortened
from evo.report.figures.canvas import (
    CHARACTER,
    Entry,
    key,
    round_values,
    set_ticks,
    text_width,
    tick_text,
    widened,
    wrapped,
)
from evo.report.figures.theme import FAILED, MISSING, PAPER

Ticks = tuple[list[float], list[str]]
GAP_MARKERS = "^sDP*"  # one for each reason to have no value
LABEL = 22  # characters of a user's label on a tick or in a legend


def value_text(axis: Axis, position: int) -> str:
    text = axis.text(position)
    if axis.numeric and (not text.isdigit() or axis.spacing != "linear"):
        return tick_text(float(text), powers=axis.spacing != "linear")
    return shortened(text, LABEL)


def legend_of(axis: Axis, shown: Ints) -> tuple[str, list[str]]:
    """A legend's title and names. Numbered cases go by a column that tells them apart."""
    if (column := axis.identifying_column) is None:
        return wrapped(axis.title, LABEL + 2, 3), [value_text(axis, at) for at in shown]
    title, names = wrapped(column.title, LABEL, 3), [value_text(column, at) for at in shown]
    if len(axis.varying_columns) == 1:
        return title, names
    # Other keys differ too, so the number stays, by which the tables give them.
    numbered = [f"{axis.text(at)}: {name}" for at, name in zip(shown, names, strict=True)]
    return f"{axis.label}: {title}", numbered


def cell_ticks(axis: Axis, shown: Ints, length: float, upright: bool) -> Ticks:
    """Ticks for values drawn as equal cells 0, 1, ... along `length` inches."""
    if axis.spacing != "ordinal" and len(shown) > 5:
        log = axis.spacing == "log"
        values = axis.values[shown].astype(np.float64)
        scaled = np.log(values) if log else values
        steps = np.diff(scaled)
        if steps.min() > 0.45 * steps.max():  # evenly spaced, so a tick may fall between cells
            most = int(np.clip(length / (0.38 if upright else 0.62), 3, 7))
            ticks = round_values(values[0], values[-1], log, most)
            if (values == values.round()).all():
                ticks = ticks[ticks == ticks.round()]
            places = np.interp(np.log(ticks) if log else ticks, scaled, np.arange(len(shown)))
            if len(ticks) > 1:
                return places.tolist(), [tick_text(tick, powers=log) for tick in ticks]
    texts = [value_text(axis, position) for position in evenly(shown, 30)]
    each = 0.17 if upright else text_width(texts) + 0.12
    if not upright and not axis.numeric and len(shown) * each > length >= len(shown) * 0.6:
        each = length / len(shown)  # shorten the labels before dropping any
    cells = np.arange(0, len(shown), int(np.ceil(len(shown) * each / length - 1e-9)))
    room = LABEL if upright else max(int(each / CHARACTER) - 1, 5)
    texts = [value_text(axis, shown[cell]) for cell in cells]
    texts = texts if axis.numeric else [shortened(text, room) for text in texts]
    return cells.astype(float).tolist(), texts


def place(ruler: Ruler, axis: Axis, length: float) -> Floats:
    """Set up `ruler` for an axis or column, and return where each of its values lies."""
    upright = ruler.axis_name == "y"  # type: ignore[attr-defined]
    if axis.spacing != "ordinal":
        is_count = bool((axis.values == axis.values.round()).all())
        set_ticks(ruler, axis.spacing == "log", int(np.clip(length / 0.7, 3, 7)), is_count)
        return axis.values.astype(np.float64)
    _, first, level = np.unique(axis.values, return_index=True, return_inverse=True)
    if not axis.numeric:  # labels stay in the order written
        level, first = np.argsort(np.argsort(first))[level], np.sort(first)
    ruler.set_ticks(*cell_ticks(axis, first, length, upright))
    limits = ruler.axes.set_ylim if upright else ruler.axes.set_xlim
    limits(-0.5, len(first) - 0.5)
    return level.astype(np.float64)


class ValueRuler:
    """A quantity's vertical scale. Points with no place on it go in strips above or below."""

    def __init__(self, quantity: Quantity, rows: Ints, *extra: Floats) -> None:
        self.quantity = quantity
        values, failed = quantity.values[rows], quantity.failed[rows]
        self.log = quantity.needs_log(rows, 100)
        self.marks = {
            label: marker
            for (label, _), marker in zip(quantity.gaps_among(rows), cycle(GAP_MARKERS))
        }
        self.has_missing, self.has_failed = bool(self.marks), failed.any()
        self.has_zero = self.log and (values == 0).any()
        drawn = np.concatenate([each.ravel() for each in (values, *extra)])
        self.drawn = drawn[np.isfinite(drawn) & ((drawn > 0) | (not self.log))]
        self.classes = sorted(set(self.drawn.astype(int).tolist())) if quantity.classes else []

    def heights(self, values: Floats) -> Floats:
        if self.classes:
            return np.where(np.isnan(values), np.nan, np.searchsorted(self.classes, values))
        return np.where(values > 0, values, np.nan) if self.log else values

    def set_up(self, panel: Panel) -> None:
        if self.classes:
            names = [wrapped(self.quantity.classes[n], 14) for n in self.classes]
            panel.set_yticks(range(len(names)), names)
            low, high = -0.4, len(names) - 0.6
        elif self.drawn.size:
            set_ticks(panel.yaxis, self.log, 5, self.quantity.is_count)
            low, high = widened(self.drawn.min(), self.drawn.max())
            if self.quantity.is_share:
                low, high = 0.0, 1.0 if self.drawn.max() > 0.5 else 1.1 * high
            elif not self.log and 0 <= self.drawn.min() < 0.5 * high:
                low = 0.0
        else:
            panel.set_yticks([])
            low, high = 0.0, 1.0
        limits = np.log([low, high]) if self.log else np.array([low, high])
        above = 0.05 + (0.12 if self.has_missing or self.has_failed else 0)
        below = 0.04 + (0.11 if self.has_zero else 0)
        padded = limits + np.array([-below, above]) * (limits[1] - limits[0])
        panel.set_ylim(*(np.exp(padded) if self.log else padded))
        if self.has_missing or self.has_failed:
            if self.drawn.size and not self.classes:  # no tick may give the strip a value
                ticks = round_values(low, high, self.log, 5, self.quantity.is_count)
                panel.set_yticks(ticks, [tick_text(tick, powers=self.log) for tick in ticks])
            panel.fill([0, 1, 1, 0], [0.9, 0.9, 1, 1], color=PAPER, transform=panel.transAxes)

    def interval(self, panel: Panel, rows: Ints) -> tuple[Floats, Floats]:
        """The band's ends. An upper one that is NaN lies beyond the runs' end, and stays open."""
        assert self.quantity.band is not None
        floor, ceiling = panel.get_ylim()
        low, high = (np.maximum(each[rows], floor) for each in self.quantity.band[1:])
        unplaced = np.isnan(self.heights(self.quantity.values[rows]))
        return np.where(unplaced, np.nan, low), np.where(np.isnan(high), ceiling, high)

    def mark(
        self, panel: Panel, x: Floats, rows: Ints, colour: Any = MISSING, lane: float = 0.5
    ) -> None:
        """Draw the points that have no height. `lane`, from 0 to 1, keeps several lines apart."""
        values, failed = self.quantity.values[rows], self.quantity.failed[rows]
        top = 0.915 + 0.07 * lane
        gaps = self.quantity.gaps_among(rows)
        for mask, y, marker, ink in (
            *((own, top, self.marks[label], colour) for label, own in gaps),
            ((values == 0) & self.log, 0.015 + 0.05 * lane, "v", colour),
            (failed, top, "X", FAILED),
        ):
            if mask.any():
                panel.plot(
                    x[mask],
                    np.full(mask.sum(), y),
                    marker,
                    color=ink,
                    markersize=6 if marker == "X" else 4.5,
                    markeredgewidth=0,
                    transform=panel.get_xaxis_transform(),
                    rasterized=mask.sum() > 500,
                )

    @property
    def entries(self) -> list[Entry]:
        marks = (
            *((True, MISSING, marker, label) for label, marker in self.marks.items()),
            (self.has_zero, MISSING, "v", self.quantity.zero or "0"),
            (self.has_failed, FAILED, "X", "failed"),
        )
        return [
            (key(colour, marker, "", markeredgewidth=0, markersize=6), wrapped(label, LABEL + 2, 3))
            for present, colour, marker, label in marks
            if present
        ]
