"""One result against another, beside the line on which they would be equal."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes as Panel

from evo.model.arrays import Booleans, Floats
from evo.report.data.axes import Array
from evo.report.data.words import titled
from evo.report.figures.canvas import Canvas, colour_scale, key, set_ticks, tick_text, widened
from evo.report.figures.drawing import Drawing
from evo.report.figures.scatter import dot_area, thin
from evo.report.figures.theme import BLUE, MUTED, ORANGE, RULE, SEQUENTIAL

GAP = "2/(gap \N{MINUS SIGN} r)"


def _dots(panel: Panel, x: Floats, y: Floats, **style: Any) -> None:
    style = {"s": dot_area(len(x)), "linewidth": 0, "alpha": 0.8} | style
    panel.scatter(x, y, rasterized=len(x) > 500, **style)


def _diagonal(panel: Panel, values: Floats, x_label: str, y_label: str) -> None:
    """Give both axes one range, and draw y = x."""
    low, high = widened(float(values.min()), float(values.max()))
    log = low > 0 and high > 20 * low
    for ruler in panel.xaxis, panel.yaxis:
        set_ticks(ruler, log, 5)
    margin = (high / low) ** 0.05 if log else 0.05 * (high - low)
    ends = (low / margin, high * margin) if log else (low - margin, high + margin)
    panel.plot(ends, ends, "--", color=MUTED, linewidth=0.9, zorder=0)
    panel.set(xlim=ends, ylim=ends, xlabel=x_label, ylabel=y_label)


def against_theory(
    wait: Floats, theory: Floats, slopes: dict[str, Array] | None, unit: str
) -> Drawing:
    """`theory` is NaN where it does not apply."""
    rows, notes = thin(np.flatnonzero((wait > 0) & np.isfinite(theory)))
    fits = np.empty(0, np.int64)
    if slopes is not None:
        both = slopes["fitted_slope"] + slopes["wait_time_slope_theory"]
        fits = np.flatnonzero(np.isfinite(both))
    canvas = Canvas(1, 2, 3.1) if len(fits) else Canvas(height=3.1, left=2.7, right=2.4)
    panel = canvas.panels[0]
    _dots(panel, theory[rows], wait[rows], color=BLUE)
    titles = titled("critical time ln(D/v)/D", unit), titled("wait time", unit)
    _diagonal(panel, np.r_[theory[rows], wait[rows]], *titles)
    subject = (
        "Wait times against the theory's critical time, which ignores mating, at the points where "
        "only mutation supplies the target and mating is slower than the gap between the peaks."
    )
    caption = [subject, *notes]
    if slopes is not None and len(fits):
        fits, notes = thin(fits)
        expected = slopes["wait_time_slope_theory"][fits]
        fitted, limit = slopes["fitted_slope"][fits], slopes["limit_slope"][fits]
        panel = canvas.panels[1]
        _dots(panel, expected, fitted, color=ORANGE, marker="s")
        _dots(panel, expected, limit, color=BLUE, s=0.5 * dot_area(len(fits)))
        _diagonal(panel, np.r_[expected, fitted, limit], GAP, "slope against ln(1/v)")
        samples = [key(ORANGE, "s", ""), key(BLUE, "o", "", markersize=4)]
        panel.legend(samples, ["fitted to all rates", "two smallest rates"], loc="upper left")
        caption += [f"Right: the slope against ln(1/v), beside {GAP}.", *notes]
    return Drawing(canvas.figure, " ".join([*caption, "Dashed: equality."]))


def peak_timing(time: Floats, takeover: Floats, height: Floats, unit: str) -> Drawing:
    rows, notes = thin(np.flatnonzero(np.isfinite(time) & (takeover > 0)))
    time, takeover, height = time[rows], takeover[rows], height[rows]
    canvas = Canvas(1, 2, 3.1, right=1.15)
    norm = colour_scale(height, height.max() > 30 * height.min())
    colours = SEQUENTIAL(norm(height))
    left, right = canvas.panels
    _dots(left, takeover, time, c=colours)
    across = titled("takeover time", unit)
    _diagonal(left, np.r_[time, takeover], across, titled("peak time", unit))
    _dots(right, takeover, time - takeover, c=colours)
    set_ticks(right.xaxis, left.get_xscale() == "log", 5)
    set_ticks(right.yaxis)
    right.axhline(0, linestyle="--", color=MUTED, linewidth=0.9, zorder=0)
    right.set(xlabel=across, ylabel="peak time \N{MINUS SIGN} takeover time")
    canvas.colour_bar(norm, "peak height")
    subject = "When entropy production peaks, against when the target reaches one half."
    return Drawing(canvas.figure, " ".join([subject, "Dashed: equality.", *notes]))


def criteria(eigenvalue: Floats, margin: Floats, compared: Booleans, disagree: Booleans) -> Drawing:
    rows, notes = thin(np.flatnonzero(compared))
    canvas = Canvas(height=3.1, left=1.0, right=2.1)
    (panel,) = canvas.panels
    entries = []
    for mask, colour, marker, name in (
        (~disagree[rows], BLUE, "o", "criteria agree"),
        (disagree[rows], ORANGE, "D", "criteria disagree"),
    ):
        if mask.any():
            x, y = eigenvalue[rows[mask]], margin[rows[mask]]
            _dots(panel, x, y, color=colour, marker=marker, s=0.7 * dot_area(len(rows)))
            entries.append((key(colour, marker, ""), name))
    set_ticks(panel.xaxis)
    set_ticks(panel.yaxis)
    sizes = np.abs(margin[rows])
    if sizes.max() > 100 * np.quantile(sizes, 0.25):
        # Margins can be huge where a genotype is rare: linear near 0, and in decades beyond.
        first, last = np.ceil(np.log10([np.quantile(sizes, 0.25), sizes.max()]))
        panel.set_yscale("symlog", linthresh=10**first, linscale=max(1, (last - first) / 5))
        decades = 10 ** np.arange(first, last + 1, max(1, (last - first) // 3))
        ticks = np.r_[-decades, 0, decades]
        ticks = ticks[(ticks >= min(margin[rows].min(), 0)) & (ticks <= max(margin[rows].max(), 0))]
        panel.set_yticks(ticks, [tick_text(tick) for tick in ticks])
        panel.minorticks_off()
        notes.append(f"The vertical scale is linear within ±{10**first:g} and logarithmic beyond.")
    panel.axhline(0, color=RULE, linewidth=0.9, zorder=0)
    panel.axvline(0, color=RULE, linewidth=0.9, zorder=0)
    canvas.label_edges("leading eigenvalue", "Glansdorff-Prigogine margin")
    canvas.legend(entries)
    subject = (
        "The two tests of stability. A state is stable to the left of 0, and meets the "
        "Glansdorff-Prigogine criterion above 0."
    )
    return Drawing(canvas.figure, " ".join([subject, *notes]))
