"""A quantity as heat maps over two axes, with a panel for each value of a third and a fourth."""

import math

import numpy as np
from matplotlib.colors import Normalize, to_rgba, to_rgba_array
from matplotlib.patches import Patch

from evo.model.arrays import Floats, Ints
from evo.report.data.axes import Axis, evenly
from evo.report.data.quantity import Quantity, view
from evo.report.data.words import shortened
from evo.report.figures.canvas import CHARACTER, Canvas, Entry, colour_scale, text_width, wrapped
from evo.report.figures.drawing import Drawing
from evo.report.figures.rulers import cell_ticks
from evo.report.figures.theme import (
    CLASS_COLOURS,
    FAILED,
    GAP_COLOURS,
    PAPER,
    RULE,
    SEQUENTIAL,
    ZERO,
)

HATCH = "/////"


def paint(quantity: Quantity, rows: Ints) -> tuple[Floats, Normalize | None, list[Entry]]:
    """Each point's colour (clear where it is hatched), their scale, and the key to the rest."""
    values, failed = quantity.values[rows], quantity.failed[rows]
    colours = np.zeros((*rows.shape, 4))
    zero = (values == 0) & bool(quantity.zero)
    plain = np.isfinite(values) & ~zero
    norm = None
    entries: list[Entry] = []
    if quantity.classes:
        classes = values[plain].astype(np.int64)
        colours[plain] = to_rgba_array(CLASS_COLOURS)[classes]
        for n in np.unique(classes):
            entries.append((Patch(color=CLASS_COLOURS[n]), quantity.classes[n]))
    elif plain.any():
        log = quantity.needs_log(rows, 30)
        norm = Normalize(0, 1) if quantity.is_share else colour_scale(values[plain], log)
        colours[plain] = SEQUENTIAL(norm(values[plain]))
    for n, (label, own) in enumerate(quantity.gaps_among(rows)):
        colour = GAP_COLOURS[min(n, len(GAP_COLOURS) - 1)]
        colours[own] = to_rgba(colour)
        entries.append((Patch(color=colour) if n else Patch(fc=PAPER, ec=RULE, hatch=HATCH), label))
    special = (zero, ZERO, quantity.zero or ""), (failed, FAILED, "failed")
    for mask, colour, label in special:
        if mask.any():
            colours[mask] = to_rgba(colour)
            entries.append((Patch(color=colour), label))
    return colours, norm, [(sample, wrapped(label, 24, 3)) for sample, label in entries]


def add_key(
    canvas: Canvas, quantity: Quantity, norm: Normalize | None, entries: list[Entry]
) -> None:
    top = canvas.top
    if norm is not None:
        room = sum(0.2 + 0.14 * label.count("\n") for _, label in entries)
        top = canvas.colour_bar(norm, quantity.title, room, quantity.is_count) - 0.2
    canvas.legend(entries, at=(canvas.right + 0.2, top))


def _title(axis: Axis, position: int, length: float) -> str:
    """`key = value` within `length` inches, on two lines if any value of the axis needs them."""
    room = int(length / CHARACTER)
    longest = max(len(axis.text(each)) for each in evenly(axis.order, 8))
    if len(axis.label) + 3 + max(longest, len(axis.text(position))) <= room:
        return f"{axis.label} = {axis.text(position)}"
    return f"{shortened(axis.label, room)}\n= {shortened(axis.text(position), room - 2)}"


def heat_maps(quantity: Quantity, subject: str) -> Drawing:
    across, upward, *others = quantity.varying
    facets = sorted(others, key=lambda axis: (axis.is_chance, axis.size > 4))[:2]
    facets.sort(key=lambda axis: axis.size)
    limits = dict(zip(facets, (3, 4) if len(facets) == 2 else (8,), strict=False))
    cells = 200 if facets else 400  # no more than there are pixels, so that each one shows
    shown = view(quantity, limits | {upward: cells, across: cells})
    counts = shown.rows.shape[:-2]
    panels = math.prod(counts)
    columns = counts[1] if len(facets) == 2 else math.ceil(panels / math.ceil(panels / 4))
    rows = math.ceil(panels / columns)
    colours, norm, entries = paint(quantity, shown.rows.reshape(panels, *shown.rows.shape[-2:]))

    height = 3.4 if panels == 1 else 2.5 if rows == 1 else 1.75
    y_ticks = cell_ticks(upward, shown.shown[-2], height, upright=True)
    crossed = len(facets) == 2
    beside = 0.3 if crossed else 0.0  # room for the rows' titles
    canvas = Canvas(
        rows,
        columns,
        height,
        left=0.65 + text_width(y_ticks[1]),
        right=beside + max(1.55, 0.68 + text_width([label for _, label in entries])),
        top=0.45 if facets else 0.2,
        gap=(0.38, 0.16 if crossed else 0.5),
        heading=shown.held,
        panels=panels,
    )
    x_ticks = cell_ticks(across, shown.shown[-1], canvas.panel_width, upright=False)
    for n, panel in enumerate(canvas.panels):
        if (colours[n, ..., 3] == 0).any():
            panel.patch.set(facecolor=PAPER, hatch=HATCH, edgecolor=RULE, linewidth=0)
        pixels = (255 * colours[n]).round().astype(np.uint8)
        panel.imshow(pixels, origin="lower", aspect="auto", interpolation="none")
        panel.set_xticks(*(x_ticks if n + columns >= panels else ([], [])))
        panel.set_yticks(*(y_ticks if n % columns == 0 else ([], [])))
        panel.spines[:].set_visible(False)
        if facets and (n < columns or not crossed):
            title = _title(facets[-1], shown.shown[-3][n], canvas.panel_width)
            panel.set_title(title, loc="left", size=8.5)
        if crossed and n % columns == columns - 1:
            title = _title(facets[0], shown.shown[0][n // columns], height)
            box = panel.get_position()
            middle = (box.y0 + box.y1) / 2 * canvas.height
            canvas.text(canvas.right + 0.06, middle, title, rotation=270, va="center", size=8.5)
    canvas.label_edges(across.title, upward.title)
    canvas.right += beside
    add_key(canvas, quantity, norm, entries)
    return Drawing(canvas.figure, " ".join([subject, *shown.notes]))
