"""The figures of thresholds, equilibria, sensitivity and the audit."""

from typing import Any

import numpy as np
from matplotlib.patches import Patch

from evo.analysis.variables import Stability
from evo.model.arrays import Floats
from evo.report.data.axes import Array
from evo.report.data.quantity import Quantity, view
from evo.report.data.words import listed, number
from evo.report.figures.canvas import Canvas, Entry, key, set_ticks, text_width, wrapped
from evo.report.figures.drawing import Drawing
from evo.report.figures.rulers import place
from evo.report.figures.theme import BLUE, INK, MUTED, ORANGE, PAPER, SKY, VERMILION, ZERO

_BEFORE = "#cfe3f1"


def phase_diagram(
    quantity: Quantity, asked: dict[str, Any], searched: str, sides: tuple[str, str, str] | None
) -> Drawing:
    """`sides` are a subject, and what it does before and after the threshold."""
    (axis,) = quantity.varying
    before, after = "as at the start of the search", "changed"
    if sides:
        before, after = (f"{sides[0]} {side}" for side in sides[1:])
    before, after = wrapped(before, 22, 4), wrapped(after, 22, 4)
    canvas = Canvas(left=1.05, right=0.9 + text_width([before, after, "threshold"]))
    (panel,) = canvas.panels
    order = axis.order
    x, y = place(panel.xaxis, axis, canvas.panel_width)[order], quantity.values[order]
    set_ticks(panel.yaxis, asked["scale"] == "log" and asked["from"] > 0, 5)
    panel.fill_between(x, asked["from"], y, color=_BEFORE, linewidth=0)
    panel.fill_between(x, y, asked["to"], color=ZERO, linewidth=0)
    panel.plot(x, y, "o-", color=INK, ms=3.5, markevery=None if len(x) <= 60 else len(x) // 30)
    panel.set_ylim(*sorted((asked["from"], asked["to"])))
    entries: list[Entry] = [(Patch(color=_BEFORE), before), (Patch(color=ZERO), after)]
    if asked["to"] > asked["from"]:  # the key lists the upper region first
        entries.reverse()
    canvas.legend([*entries, (key(INK, "o", ms=3.5), "threshold")])
    canvas.label_edges(axis.title, searched)
    caption = (
        f"The {quantity.label}. The line is the first change on the way from "
        f"{number(asked['from'], 6)}; there may be others beyond it."
    )
    if np.isnan(y).any():
        reasons = [gap.clause for gap, _ in quantity.gaps]
        reasons += ["the solver failed"] * bool(quantity.failed.any())
        caption += f" Where it is blank, {listed(reasons, 'or')}."
    return Drawing(canvas.figure, caption)


def bifurcation_diagram(quantity: Quantity, each: dict[str, Array]) -> Drawing:
    """The steady states (points, equilibria) along an axis, or a lone point's by viability."""
    across = quantity.varying[:1]
    shown = view(quantity, dict.fromkeys(across, 400))
    rows = np.atleast_1d(shown.rows)
    canvas = Canvas(right=1.4, heading=shown.held)
    (panel,) = canvas.panels
    x, y = each["mean_viability"][rows], each["target_frequency"][rows]
    if across:
        x = place(panel.xaxis, across[0], canvas.panel_width)[shown.shown[0], None] + 0 * y
    else:
        set_ticks(panel.xaxis)
    set_ticks(panel.yaxis, most=5)
    styles = (
        (Stability.UNSTABLE, ORANGE, "none"),
        (Stability.MARGINAL, SKY, SKY),
        (Stability.STABLE, BLUE, BLUE),
    )
    entries: list[Entry] = []
    for kind, edge, face in styles:
        if (own := each["stability"][rows] == kind).any():
            style: Any = {"mfc": face, "ms": 4 if len(rows) > 12 else 6, "mew": 0.9}
            panel.plot(x[own], y[own], "o", color=edge, **style)
            entries.insert(0, (key(edge, "o", "", **style), kind.name.lower()))
    canvas.label_edges(across[0].title if across else "mean viability", "frequency of the target")
    canvas.legend(entries)
    caption = "Bifurcation diagram: each mark" if across else "Each mark"
    caption += " is a steady state."
    return Drawing(canvas.figure, " ".join([caption, *shown.notes]))


def indices(variables: list[str], keys: list[str], found: dict[str, Floats], held: str) -> Drawing:
    """Bars of Sobol's indices, with a panel for each variable. `found` holds (variables, keys)."""
    names = [wrapped(text, 24) for text in keys]
    height, left = 0.5 + 0.36 * len(keys), 0.3 + text_width(names)
    canvas = Canvas(1, len(variables), height, left=left, right=1.75, top=0.6, gap=(0.3, 0))
    kinds = ("first_order", BLUE, "alone", -0.18), ("total", ORANGE, "with interactions", 0.18)
    for n, panel in enumerate(canvas.panels):
        for name, colour, _, offset in kinds:
            y = np.arange(len(keys)) + offset
            panel.barh(y, found[name][n], 0.34, color=colour, linewidth=0)
            panel.hlines(y, found[f"{name}_low"][n], found[f"{name}_high"][n], INK, linewidth=0.9)
        panel.set_yticks(range(len(keys)), names if n == 0 else [""] * len(keys))
        panel.set(xlim=(0, 1.05), ylim=(len(keys) - 0.5, -0.5))
        panel.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        panel.set_title(
            wrapped(variables[n], int(canvas.panel_width / 0.065), 3), loc="left", size=8
        )
    canvas.label_edges("share of the variance", "")
    canvas.legend([(Patch(color=colour), label) for _, colour, label, _ in kinds])
    caption = f"Sobol's first-order and total indices, with 95% intervals.{held}"
    return Drawing(canvas.figure, caption)


def differences(found: dict[str, Floats], accuracy: dict[str, float]) -> Drawing:
    canvas = Canvas(height=0.2 + 0.26 * len(found), left=1.2, right=1.7)
    (panel,) = canvas.panels
    set_ticks(panel.xaxis, log=True)
    for y, (name, values) in enumerate(found.items()):
        panel.axhspan(y - 0.3, y + 0.3, color=PAPER, linewidth=0)
        style: Any = {"ms": 4, "alpha": 0.6, "rasterized": len(values) > 500}
        for own, colour in ((values <= accuracy[name], BLUE), (values > accuracy[name], VERMILION)):
            panel.plot(values[own].clip(1e-16), np.full(own.sum(), y), "o", color=colour, **style)
        panel.vlines(accuracy[name], y - 0.4, y + 0.4, MUTED)
    panel.set_yticks(range(len(found)), [name.replace("_", " ") for name in found])
    panel.set(xlim=(3e-17, 3), ylim=(len(found) - 0.5, -0.5))
    canvas.label_edges("difference between the two runs", "")
    dot, bar = key(BLUE, "o", "", ms=4), key(MUTED, "|", "", ms=10, mew=1.5)
    canvas.legend([(dot, "audited point"), (bar, "stated accuracy")])
    caption = "How far each audited point moved. A difference of 0 is drawn at 1e-16."
    return Drawing(canvas.figure, caption)
