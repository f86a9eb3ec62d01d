"""A quantity over cases or samples, in which several keys change from one point to the next."""

import math
from itertools import combinations

import numpy as np
from matplotlib.patches import Patch

from evo.model.arrays import Ints
from evo.report.data.axes import Axis, at_random, positions
from evo.report.data.quantity import Quantity, view
from evo.report.data.words import shortened, the
from evo.report.figures.canvas import Canvas, Entry, key, text_width, wrapped
from evo.report.figures.curves import MOST_LINES, line_colours
from evo.report.figures.drawing import Drawing
from evo.report.figures.maps import add_key, paint
from evo.report.figures.rulers import LABEL, ValueRuler, legend_of, place, value_text
from evo.report.figures.theme import FAILED, INK, MISSING, MUTED, RULE, sns

MOST_DOTS, MOST_PANELS = 4000, 6
Key = tuple[Axis, Axis]  # a dimension, and the axis or column that varies along it


def thin(rows: Ints) -> tuple[Ints, list[str]]:
    """As many of the rows as a scatter plot can show, and a note if that is not all."""
    kept = at_random(rows, MOST_DOTS)
    note = f"A random {len(kept):,} of the {len(rows):,} points are shown."
    return kept, [note] if len(kept) < len(rows) else []


def dot_area(dots: int) -> float:
    return float(np.clip(600 / math.sqrt(max(dots, 1)), 7, 40))


def _effect(quantity: Quantity, rows: Ints, *keys: Key) -> float:
    """The variance of the quantity's rank that is explained by these keys, each cut into sixths.

    NaN ranks last, so a key that decides whether there is a value counts too.
    """
    values = quantity.values[rows]
    rank = np.searchsorted(np.sort(values), values).astype(np.float64)
    cell = np.zeros_like(rows)
    for axis, column in keys:
        x = np.unique(column.values[positions(quantity.axes, axis, rows)], return_inverse=True)[1]
        cell = 6 * cell + np.searchsorted(np.sort(x), x) * 6 // len(x)
    sums, sizes = np.bincount(cell, rank - rank.mean()), np.bincount(cell)
    return float((sums**2 / np.maximum(sizes, 1)).sum())


def _keys(quantity: Quantity, rows: Ints) -> list[Key]:
    """Everything that varies, with what most affects the quantity first."""
    keys = [
        (axis, column)
        for axis in quantity.varying
        for column in axis.varying_columns or [axis]
        if axis.kind != "replicate"
    ]
    return sorted(keys, key=lambda pair: _effect(quantity, rows, pair), reverse=True)


def against_columns(quantity: Quantity, subject: str) -> Drawing:
    """One panel for each key, each with all points."""
    rows, notes = thin(np.arange(len(quantity.values)))
    hue = next((a for a in quantity.varying if not a.is_sampled and a.size <= MOST_LINES), None)
    # A few cases get a colour each, unless the one key that they differ in places them already.
    few = (a for a in quantity.varying if a.is_named or len(a.varying_columns) != 1)
    hue = hue or next((a for a in few if a.size <= MOST_LINES), None)
    keys: list[Key] = [(a, a) for a in quantity.varying if a.is_named and a is not hue]
    keys += [pair for pair in _keys(quantity, rows) if pair[1] is not hue and pair not in keys]
    if len(keys) > MOST_PANELS:
        notes.append(f"Of {len(keys)} keys, the {MOST_PANELS} with the most effect are shown.")
        keys = keys[:MOST_PANELS]
    if len(keys) > 1:
        notes.append("Every panel has the same points, so the other keys vary within it.")
    band = quantity.band
    reference = quantity.reference if band else None  # the one that stands for a group of runs
    if reference and not np.isfinite(reference[1][rows]).any():
        reference = None
    extra = [*(band[1:] if band else ()), *(reference[1:] if reference else ())]
    ruler = ValueRuler(quantity, rows, *(each[rows] for each in extra))
    groups, title = [rows], ""
    entries: list[Entry] = []
    colours = line_colours(hue, hue.size if hue else 1)
    if hue is not None:
        groups = [rows[positions(quantity.axes, hue, rows) == at] for at in hue.order]
        title, names = legend_of(hue, hue.order)
        entries = [(key(c, "o", ""), name) for c, name in zip(colours, names, strict=True)]
    if band:
        entries.append((Patch(color=RULE, linewidth=0), band[0]))
    if reference:
        entries.append((key(INK, "_", "", markersize=10, markeredgewidth=1), reference[0]))
    entries += ruler.entries

    columns = len(keys) if len(keys) <= 3 else math.ceil(len(keys) / 2)
    canvas = Canvas(
        math.ceil(len(keys) / columns),
        columns,
        2.8 if len(keys) <= 3 else 2.1,
        left=1.3 if quantity.classes else 1.05,
        right=0.65 + text_width([name for _, name in entries] + [title]),
        bottom=0.75,
        gap=(0.25, 0.8),
        panels=len(keys),
    )
    for n, (panel, (axis, column)) in enumerate(zip(canvas.panels, keys, strict=True)):
        places = place(panel.xaxis, column, canvas.panel_width)
        ruler.set_up(panel)
        for lane, (group, colour) in enumerate(zip(groups, colours, strict=True)):
            x = places[positions(quantity.axes, axis, group)]
            few_dots = len(rows) < 200
            if band:
                ends = ruler.interval(panel, group)
                width, alpha = (5, 0.3) if len(rows) < 40 else (1, 0.3 if few_dots else 0.1)
                panel.vlines(x, *ends, color=colour, alpha=alpha, lw=width, rasterized=not few_dots)
            if reference:
                y = ruler.heights(reference[1][group])
                ink = colour if hue else INK
                panel.plot(x, y, "_", color=ink, ms=12 if few_dots else 3, mew=1, zorder=3)
            panel.scatter(
                x,
                ruler.heights(quantity.values[group]),
                dot_area(len(rows)) * 0.7,
                color=colour,
                alpha=0.9 if few_dots else 0.55,
                linewidth=0,
                rasterized=len(rows) > 500,
            )
            ruler.mark(panel, x, group, colour if hue else MUTED, (lane + 0.5) / len(groups))
        panel.set_xlabel(wrapped(column.title, int(canvas.panel_width * 12)))
        panel.tick_params(labelleft=n % columns == 0)
    canvas.label_edges("", "" if quantity.classes else quantity.title)
    canvas.legend(entries, title)
    return Drawing(canvas.figure, " ".join([subject, *notes]))


def plane(quantity: Quantity, subject: str) -> Drawing | None:
    """The points, coloured, over the two keys that matter most; None if only one key varies."""
    free = [axis for axis in quantity.varying if axis.is_sampled]
    if sum(len(axis.varying_columns or [axis]) for axis in free) < 2:
        free += [axis for axis in quantity.varying if axis.kind == "grid"][:1]
    # The other axes are held, or their points would hide one another.
    shown = view(quantity, {axis: axis.size for axis in free})
    rows, notes = thin(shown.rows.ravel())
    notes += shown.notes
    keys = [pair for pair in _keys(quantity, rows) if pair[0] in free]
    if len(keys) < 2:
        return None
    # Two keys may matter only together, as where a boundary runs along their diagonal.
    best = max(combinations(keys[:8], 2), key=lambda two: _effect(quantity, rows, *two))
    if others := [pair[1].label for pair in keys if pair not in best]:
        rest = the(others) if len(others) < 5 else f"{len(others)} other keys"
        note = f"The two keys with the most effect are shown; points also differ in {rest}."
        notes.insert(0, note)
    colours, norm, entries = paint(quantity, rows)
    (x_axis, across), (y_axis, upward) = best
    labels = [value_text(upward, 0)] if upward.numeric else list(map(str, upward.values[:1000]))
    left = 1.05 if upward.numeric else 0.65 + text_width([text[:LABEL] for text in labels])
    canvas = Canvas(height=3.8, left=left, right=2.4, heading=shown.held)
    (panel,) = canvas.panels
    x = place(panel.xaxis, across, canvas.panel_width)[positions(quantity.axes, x_axis, rows)]
    y = place(panel.yaxis, upward, 3.8)[positions(quantity.axes, y_axis, rows)]
    if len(set(zip(x.tolist(), y.tolist(), strict=True))) < len(rows):
        notes.append("Some points lie on top of others.")
    failed, area = quantity.failed[rows], dot_area(len(rows))
    missing = colours[:, 3] == 0
    plain = ~missing & ~failed
    dense = {"rasterized": len(rows) > 500, "ax": panel, "legend": False}
    if missing.any():
        style = {"marker": "x", "color": MISSING, "linewidth": 0.6}
        sns.scatterplot(x=x[missing], y=y[missing], s=0.5 * area, **style, **dense)
    if plain.any():
        edge = {"edgecolor": MUTED, "linewidth": 0.2}
        sns.scatterplot(x=x[plain], y=y[plain], s=area, c=colours[plain], **edge, **dense)
    if failed.any():
        sns.scatterplot(x=x[failed], y=y[failed], s=1.6 * area, marker="X", color=FAILED, **dense)
    for axis in (axis for axis in free if axis.is_named and len(rows) == axis.size):
        names: dict[tuple[float, float], list[str]] = {}
        for at_x, at_y, at in zip(x, y, positions(quantity.axes, axis, rows), strict=True):
            names.setdefault((at_x, at_y), []).append(value_text(axis, at))
        panel.margins(0.12)
        for point, texts in names.items():
            text = shortened(", ".join(texts), LABEL)
            panel.annotate(text, point, (0, 6), textcoords="offset points", ha="center", size=8)
    for n, (sample, name) in enumerate(entries):
        if isinstance(sample, Patch) and sample.get_hatch():
            entries[n] = key(MISSING, "x", ""), name
        elif name == "failed":
            entries[n] = key(FAILED, "X", ""), name
    canvas.label_edges(across.title, upward.title)
    add_key(canvas, quantity, norm, entries)
    return Drawing(canvas.figure, " ".join([subject, *notes]))
