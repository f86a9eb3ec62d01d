"""A quantity as lines along one axis, with a line for each value of a second."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes as Panel
from matplotlib.patches import Patch

from evo.model.arrays import Floats, Ints
from evo.report.data.axes import Axis
from evo.report.data.quantity import Quantity, view
from evo.report.figures.canvas import Canvas, Entry, key, wrapped
from evo.report.figures.drawing import Drawing
from evo.report.figures.rulers import LABEL, ValueRuler, place, value_text
from evo.report.figures.theme import (
    BLUE,
    CLASS_COLOURS,
    DISTINCT,
    INK,
    MUTED,
    RULE,
    ordered_colours,
)

MOST_LINES, MOST_VALUES = 6, 2000


def line_colours(axis: Axis | None, amount: int) -> list[Any]:
    if axis is None:
        return [BLUE]
    return ordered_colours(amount) if axis.numeric and amount > 3 else list(DISTINCT[:amount])


def lines(quantity: Quantity, subject: str) -> Drawing:
    across, *others = quantity.varying
    # Lines over chance values would be clutter, unless each has an interval of its own.
    hue = next((axis for axis in others if not axis.is_chance or quantity.band), None)
    shown = view(quantity, ({hue: MOST_LINES} if hue else {}) | {across: MOST_VALUES})
    rows = np.atleast_2d(shown.rows)
    extra = [each[rows] for each in (quantity.band[1:] if quantity.band else ())]
    reference = quantity.reference
    if reference is not None:
        # Theory is drawn where there is a value to compare with, unless it stands for all runs.
        known = np.isfinite(quantity.values) | (quantity.band is not None)
        reference = (reference[0], np.where(known, reference[1], np.nan))
        extra.append(reference[1][rows])
        reference = reference if np.isfinite(extra[-1]).any() else None
    ruler = ValueRuler(quantity, rows, *extra)

    colours = line_colours(hue, len(rows))
    entries: list[Entry] = []
    if hue is not None:
        names = [value_text(hue, position) for position in shown.shown[0]]
        entries = [(key(colour), name) for colour, name in zip(colours, names, strict=True)]
    if quantity.band:
        entries.append((Patch(color=RULE, linewidth=0), quantity.band[0]))
    if reference:
        entries.append((key(MUTED, line="--", linewidth=1), reference[0]))
    entries += ruler.entries
    left = 1.3 if quantity.classes else 1.05
    height = 1.7 if quantity.classes else 3.2
    canvas = Canvas(height=height, left=left, right=2.3 if entries else 0.4, heading=shown.held)
    (panel,) = canvas.panels
    x = place(panel.xaxis, across, canvas.panel_width)[shown.shown[-1]]
    ruler.set_up(panel)
    joined = across.is_ordered
    shared = False
    if reference:
        common = np.fmax.reduce(reference[1][rows])
        shared = np.allclose(common, np.fmin.reduce(reference[1][rows]), atol=0, equal_nan=True)
        if shared:
            _draw_reference(panel, x, ruler.heights(common), INK, joined)
    for n, (line, colour) in enumerate(zip(rows, colours, strict=True)):
        lane = (n + 0.5) / len(rows)
        at = x
        if across.spacing == "ordinal":  # side by side, so that they do not hide one another
            at = x + (0.15 if joined else 0.4) * (lane - 0.5)
        _draw(panel, ruler, at, line, colour, joined)
        if reference and not shared:
            _draw_reference(panel, at, ruler.heights(reference[1][line]), colour, joined)
        ruler.mark(panel, at, line, colour if hue else MUTED, lane)
    canvas.label_edges(across.title, "" if quantity.classes else quantity.title)
    canvas.legend(entries, wrapped(hue.title, LABEL + 2, 3) if hue else "")
    return Drawing(canvas.figure, " ".join([subject, *shown.notes]))


def _draw_reference(panel: Panel, x: Floats, y: Floats, colour: Any, joined: bool) -> None:
    """The theory's values: a dashed line, or a dash at each value where no line can be drawn."""
    lone = not joined or np.isfinite(y).sum() == 1
    panel.plot(x, y, "_" if lone else "--", color=colour, linewidth=1, markersize=14, zorder=3)


def _draw(
    panel: Panel, ruler: ValueRuler, x: Floats, rows: Ints, colour: Any, joined: bool
) -> None:
    quantity = ruler.quantity
    y = ruler.heights(quantity.values[rows])
    if quantity.classes:
        for n in ruler.classes:
            own = quantity.values[rows] == n
            panel.plot(x[own], y[own], "o", color=CLASS_COLOURS[n], mec=MUTED, mew=0.3, ms=7)
        return
    if quantity.band:
        low, high = ruler.interval(panel, rows)
        if joined and len(x) > 12:
            panel.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
        else:
            panel.vlines(x, low, high, color=colour, alpha=0.3, linewidth=5)
    # Without a marker, a value between two gaps would not show.
    alone = np.isnan(np.r_[np.nan, y[:-1]]) & np.isnan(np.r_[y[1:], np.nan])
    marked = alone | (len(x) <= 60) | (not joined)
    panel.plot(
        x, y, "o-" if joined else "o", color=colour, ms=3.5 if joined else 6, markevery=marked
    )
