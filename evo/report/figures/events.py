"""When things happen: one run's peak, and the share of the runs that have met an event."""

import numpy as np

from evo.model.arrays import Floats
from evo.report.data.courses import Course
from evo.report.data.ensemble import Ensemble
from evo.report.data.quantity import Quantity, view
from evo.report.data.words import number, percent, shortened, titled
from evo.report.figures.canvas import Canvas, Entry, key, set_ticks, text_width
from evo.report.figures.courses import plot_line
from evo.report.figures.curves import MOST_LINES, line_colours
from evo.report.figures.drawing import Drawing
from evo.report.figures.rulers import legend_of
from evo.report.figures.theme import BLUE, INK, MUTED, ORANGE, sns


def peak_course(
    course: Course, values: Floats, peak: float, height: float, takeover: float, note: str
) -> Drawing:
    canvas = Canvas(height=2.4, left=0.95, right=2.1)
    (panel,) = canvas.panels
    plot_line(panel, course, course.along.values, values, color=BLUE)
    entries: list[Entry] = []
    if np.isfinite(peak):
        panel.plot(peak, height, "D", color=ORANGE, ms=6)
        entries.append((key(ORANGE, "D", ""), f"peak at {number(peak)}"))
    if takeover > 0:
        panel.axvline(takeover, color=MUTED, linestyle="--", linewidth=0.9)
        entries.append((key(MUTED, line="--", linewidth=0.9), f"takeover at {number(takeover)}"))
    set_ticks(panel.xaxis)
    set_ticks(panel.yaxis, most=5)
    canvas.label_edges(course.along.title, course.label)
    canvas.legend(entries)
    return Drawing(canvas.figure, f"Entropy production at the output times.{note}")


def fates_over_time(fixation: Floats, loss: Floats, runs: int, unit: str) -> Drawing:
    canvas = Canvas(height=2.6, right=1.3)
    (panel,) = canvas.panels
    last = np.nanmax([fixation, loss])
    for times, colour in ((fixation, BLUE), (loss, ORANGE)):
        distinct, counts = np.unique(times[times >= 0], return_counts=True)
        heights = np.append(0, np.cumsum(counts)) / runs
        panel.step([0, *distinct, last], [*heights, heights[-1]], where="post", color=colour)
    set_ticks(panel.xaxis)
    set_ticks(panel.yaxis, most=5)
    canvas.label_edges(titled("time", unit), "share of the runs")
    canvas.legend([(key(BLUE), "fixed"), (key(ORANGE), "lost")])
    caption = "The runs in which the target's haplotypes have been fixed or lost."
    return Drawing(canvas.figure, caption)


def _without_a_wait(waits: Quantity, ensemble: Ensemble, group: int) -> str:
    """What became of a group's runs whose wait did not end, as in `(96% lost)`."""
    shares = ((ensemble.share(own)[group], gap.label) for gap, own in waits.gaps)
    parts = [f"{percent(share)} {label}" for share, label in shares if share]
    return "({})".format(",\n".join(parts)) if parts else ""


def distribution(
    median: Quantity, waits: Quantity, ensemble: Ensemble, end: float | None
) -> Drawing:
    """The share of each group's runs whose wait has ended, over time."""
    hue, times = next(iter(median.varying), None), waits.values[ensemble.rows]
    arrived = np.where((times >= 0).any(axis=1), 1.0, np.nan)
    shown = view(
        Quantity("", median.axes, arrived, median.failed), {hue: MOST_LINES} if hue else {}
    )
    groups = np.atleast_1d(shown.rows)
    waiting = (times[groups] != 0).any(axis=1)  # the others have the target from the start
    if hue and waiting.any() and not waiting.all():
        shown.notes.append("Points at which every run has the target from the start are left out.")
        groups, shown.shown[0] = groups[waiting], shown.shown[0][waiting]
    end = max(end or 0, float(np.nanmax(times, initial=0))) or 1.0
    title, names = legend_of(hue, shown.shown[0]) if hue else ("", [""])
    is_counted = ~ensemble.cut_short & ~median.failed
    texts = [
        f"{shortened(name, 14)}  "
        + (_without_a_wait(waits, ensemble, group) if is_counted[group] else "(no run to count)")
        for name, group in zip(names, groups, strict=True)
    ]
    canvas = Canvas(left=0.85, right=max(2.2, 0.7 + text_width(texts)), heading=shown.held)
    (panel,) = canvas.panels
    entries: list[Entry] = []
    without_drift, most_arrived = False, 0.0
    for group, text, colour in zip(groups, texts, line_colours(hue, len(groups)), strict=True):
        entries.append(
            (key(colour, line="-" * bool(is_counted[group])), text.strip() or "all runs")
        )
        if not is_counted[group]:
            continue
        own = times[group][~ensemble.failed[group]]
        # A run that never arrives stays in the count, at a time beyond the panel's edge.
        sns.ecdfplot(x=np.nan_to_num(own, nan=2 * end), color=colour, ax=panel)
        most_arrived = max(most_arrived, float(np.isfinite(own).mean()))
        if np.isfinite(own).all():
            panel.plot([own.max(), end], [1, 1], color=colour)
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
    canvas.label_edges(titled("time", waits.unit), f"share of {ensemble.noun}s past their wait")
    canvas.legend(entries, title)
    subject = (
        f"The distribution of wait times over {ensemble.noun}s. A run whose wait does not end "
        "stays in the count, so a curve can end below 1. The key says what became of those runs."
    )
    return Drawing(canvas.figure, " ".join([subject, *shown.notes]))
