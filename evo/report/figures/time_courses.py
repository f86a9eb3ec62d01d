"""Figures along time: trajectories, one run's peak, and the distribution of wait times."""

import textwrap
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes as Panel
from matplotlib.ticker import MaxNLocator

from evo.model.arrays import Booleans, Floats
from evo.report.data.quantity import Quantity, view
from evo.report.data.words import number, percent, shortened
from evo.report.figures.canvas import Canvas, Entry, key, power_text, set_ticks
from evo.report.figures.curves import MOST_LINES, line_colours
from evo.report.figures.drawing import Drawing
from evo.report.figures.rulers import legend_of
from evo.report.figures.theme import BLUE, DISTINCT, INK, MUTED, ORANGE, sns

LABELS = {"target_frequency": "target frequency", "entropy": "entropy"}


def _plot_series(panel: Panel, time: Floats, values: Floats, colour: str) -> None:
    """A line through the output times. Where they are few, it only joins the dots."""
    sparse = len(time) < 20
    panel.plot(time, values, "o:" if sparse else "-", color=colour, ms=4, lw=1 if sparse else 1.4)


def trajectories(
    time: Floats,
    series: dict[str, Floats],
    labels: list[str],
    waits: Floats,
    caption: str,
    long_name: Callable[[str], str],
) -> Drawing:
    names = [textwrap.fill(shortened(label, 220), 112) for label in labels if label]
    legend = sum(0.19 + 0.14 * name.count("\n") for name in names)
    canvas = Canvas(
        (len(series) + 1) // 2, 2, 1.75, bottom=0.6 + legend, gap=(0.95, 0.35), panels=len(series)
    )
    for n, (panel, (name, values)) in enumerate(zip(canvas.panels, series.items(), strict=True)):
        label = LABELS.get(name) or long_name(name)
        if np.isinf(values).any():
            caption += f" A line of {label} ends where it passes the largest number, about 1e308."
        values = np.where(np.isinf(values), np.nan, values)
        if name == "population" and _spans_decades(values):
            values = _in_decades(panel, values)
            label += " (log scale)"
        else:
            set_ticks(panel.yaxis, most=4)
        for line, colour in zip(values, DISTINCT, strict=False):
            _plot_series(panel, time, line, colour)
        set_ticks(panel.xaxis)
        panel.set_ylabel(label)
        if n + 2 >= len(series):
            panel.set_xlabel("time")
        if name == "target_frequency":
            panel.set_ylim(-0.04, 1.04)
            for wait, colour in zip(waits, DISTINCT, strict=False):
                if 0 < wait <= time[-1]:
                    panel.plot(wait, -0.04, "^", color=colour, ms=5, clip_on=False, zorder=3)
        if name == "entropy_production" and _clip_start(panel, values):
            caption += " Entropy production runs off the top of its panel."
    if ((waits > 0) & (waits <= time[-1])).any():
        caption += " A triangle marks the wait time."
    if (waits > time[-1]).any():
        caption += " Some waits end later than the series, which stop at time.end."
    entries = [(key(colour), name) for colour, name in zip(DISTINCT, names, strict=False)]
    canvas.legend(entries, at=(canvas.left, legend + 0.04))
    return Drawing(canvas.figure, caption)


def _spans_decades(values: Floats) -> bool:
    positive = values[values > 0]
    return bool(positive.size and positive.max() / 100 > positive.min())


def _in_decades(panel: Panel, values: Floats) -> Floats:
    """Logarithms, on an axis that reads in powers of ten. A log axis overflows near 1e308."""
    panel.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    panel.yaxis.set_major_formatter(lambda power, _: power_text(round(power)))
    return np.asarray(np.log10(np.where(values > 0, values, np.nan)))


def _clip_start(panel: Panel, values: Floats) -> bool:
    """Leave out an opening burst that would flatten the peaks that follow."""
    inner = values[:, 2:-1]
    peaks = inner[(inner > values[:, 1:-2]) & (inner > values[:, 3:]) & (inner > 1e-9)]
    if not peaks.size or not np.nanmax(values) > 4 * peaks.max():
        return False
    top = 1.3 * np.nanmax([peaks.max(), *values[:, -1]])
    if top >= np.nanmax(values):
        return False
    panel.set_ylim(-0.04 * top, top)
    return True


def peak_course(
    series: dict[str, Floats], peak: float, height: float, takeover: float, note: str
) -> Drawing:
    canvas = Canvas(height=2.4, left=0.95, right=2.1)
    (panel,) = canvas.panels
    _plot_series(panel, series["time"], series["entropy_production"][0], BLUE)
    entries: list[Entry] = []
    if np.isfinite(peak):
        panel.plot(peak, height, "D", color=ORANGE, ms=6)
        entries.append((key(ORANGE, "D", ""), f"peak, t = {number(peak)}"))
    if takeover > 0:
        panel.axvline(takeover, color=MUTED, linestyle="--", linewidth=0.9)
        entries.append((key(MUTED, line="--", linewidth=0.9), f"takeover, t = {number(takeover)}"))
    set_ticks(panel.xaxis)
    set_ticks(panel.yaxis, most=5)
    canvas.label_edges("time", "entropy production")
    canvas.legend(entries)
    return Drawing(canvas.figure, f"Entropy production at the output times.{note}")


def distribution(
    median: Quantity, waits: Floats, failed: Booleans, noun: str, end: float | None
) -> Drawing:
    """The share of each group's runs that has arrived, over time. `waits` is (groups, runs)."""
    hue = next(iter(median.varying), None)
    arrived = np.where((waits >= 0).any(axis=1), 1.0, np.nan)
    any_arrived = Quantity("", median.axes, arrived, median.failed, "")
    shown = view(any_arrived, {hue: MOST_LINES} if hue else {})
    groups = np.atleast_1d(shown.rows)
    waiting = (waits[groups] != 0).any(axis=1)  # the others have the target from the start
    if hue and waiting.any():
        groups, shown.shown[0] = groups[waiting], shown.shown[0][waiting]
    end = end or float(np.nanmax(waits, initial=1.0))
    canvas = Canvas(left=0.85, right=2.75, heading=shown.held)
    (panel,) = canvas.panels
    entries: list[Entry] = []
    without_drift = False
    most_arrived = 0.0
    title, names = legend_of(hue, shown.shown[0]) if hue else ("", [""])
    for n, (group, colour) in enumerate(zip(groups, line_colours(hue, len(groups)), strict=True)):
        times = waits[group][~failed[group]]
        name = f"{shortened(names[n], 14)}   " if hue else ""
        if not times.size:
            entries.append((key(colour, line=""), f"{name}(no run to count)"))
            continue
        # A run that never arrives stays in the count, at a time beyond the panel's edge.
        sns.ecdfplot(x=np.nan_to_num(times, nan=2 * end), color=colour, ax=panel)
        censored = float(np.isnan(times).mean())
        most_arrived = max(most_arrived, 1 - censored)
        if not censored:
            panel.plot([times.max(), end], [1, 1], color=colour)
        entries.append((key(colour), f"{name}({percent(censored)} censored)"))
        if median.reference and np.isfinite(at := median.reference[1][group]):
            shared = len(set(median.reference[1][groups].tolist())) == 1
            panel.axvline(at, color=INK if shared else colour, linestyle="--", linewidth=0.9)
            without_drift = True
    if without_drift:
        entries.append((key(INK, line="--", linewidth=0.9), "wait without drift"))
    set_ticks(panel.xaxis)
    set_ticks(panel.yaxis, most=5)
    top = min(1.25 * most_arrived, 1.0) or 1.0
    panel.set(xlim=(-0.01 * end, end), ylim=(-0.02 * top, 1.02 * top), xlabel="", ylabel="")
    canvas.label_edges("time", f"share of {noun}s past their wait")
    canvas.legend(entries, title)
    subject = (
        f"The distribution of wait times over {noun}s. A run that ends before the target arrives "
        "is censored: it stays in the count, and its curve ends below 1."
    )
    return Drawing(canvas.figure, " ".join([subject, *shown.notes]))
