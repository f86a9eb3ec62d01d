"""Courses along time or the demes: as lines in panels, or as a map of numbers of mutations."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes as Panel
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from evo.model.arrays import Floats
from evo.report.data.courses import LEAST_SHARE, Course
from evo.report.data.words import number, shortened
from evo.report.figures.canvas import (
    CHARACTER,
    WIDTH,
    Canvas,
    Entry,
    key,
    power_text,
    set_ticks,
    text_width,
    wrapped,
)
from evo.report.figures.drawing import Drawing, Points
from evo.report.figures.rulers import place
from evo.report.figures.theme import DISTINCT, INK, SEQUENTIAL, ordered_colours

_DASHES = ("-", "--", ":")
_FEW = 20  # values, which are drawn as dots


def _in_decades(panel: Panel, sizes: Floats) -> tuple[Floats, str]:
    """Logarithms, on an axis that reads in powers of ten. A log axis overflows near 1e308."""
    floor = min(0.1, float(np.nanmax(sizes[..., 0])) * 1e-6)
    panel.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    panel.yaxis.set_major_formatter(lambda power, _: power_text(round(power)))
    note = f" A line ends where the population falls below {number(floor, 2)}."
    return np.log10(np.where(sizes >= floor, sizes, np.nan)), note * bool((sizes < floor).any())


def _clip_start(panel: Panel, values: Floats) -> bool:
    """Leave out an opening burst that would flatten the peaks that follow."""
    inner = values[..., 2:-1]
    peaks = inner[(inner > values[..., 1:-2]) & (inner > values[..., 3:]) & (inner > 1e-9)]
    if not peaks.size or not np.nanmax(values) > 4 * peaks.max():
        return False
    top = 1.3 * np.nanmax([peaks.max(), *values[..., -1].ravel()])
    if top >= np.nanmax(values):
        return False
    panel.set_ylim(-0.04 * top, top)
    return True


def _scale(panel: Panel, course: Course, values: Floats) -> tuple[Floats, str]:
    """Set up the vertical scale. Returns the heights, and what the caption must say of them."""
    note = ""
    if np.isinf(values).any():
        note = " A line ends where it passes the largest number, about 1e308."
        values = np.where(np.isinf(values), np.nan, values)
    positive = values[values > 0]
    if course.name == "population" and positive.size and positive.max() / 100 > positive.min():
        heights, end = _in_decades(panel, values)
        return heights, note + end
    set_ticks(panel.yaxis, most=4)
    if course.is_frequency and positive.max(initial=0) > 0.5:
        panel.set_ylim(-0.04, 1.04)
    if course.name == "entropy_production" and _clip_start(panel, values):
        note += " Entropy production runs off the top of its panel."
    return values, note


def plot_line(panel: Panel, course: Course, x: Floats, y: Floats, **style: object) -> None:
    """Few values are dots. Those of named demes are not joined."""
    if not course.along.numeric:
        style = style | {"linestyle": ""}
    is_sparse = len(x) < _FEW or course.along.name == "deme"
    panel.plot(x, y, marker="o" if is_sparse else "", ms=3.5, lw=1.4, **style)  # type: ignore[arg-type]


def panel_for_each_course(
    courses: list[tuple[Course, Floats]],
    points: Points,
    caption: str,
    waits: Floats | None = None,
) -> Drawing:
    """Each course has one line for each point, which the key below names."""
    names = points.names
    texts = [textwrap.fill(shortened(name, 220), 112) for name in names if name]
    columns = 2 if texts and max(map(len, texts)) <= 50 else 1
    legend = sum(0.19 + 0.14 * text.count("\n") for text in texts[::columns])
    is_alone = len(courses) == 1
    canvas = Canvas(
        (len(courses) + 1) // 2,
        1 if is_alone else 2,
        2.7 if is_alone else 1.75,
        bottom=0.65 + legend,
        gap=(1.05, 0.35),
        heading=points.which,
        panels=len(courses),
    )
    is_along_one_axis = waits is None and len(names) > 3 and names[0].count(" = ") == 1
    colours = ordered_colours(len(names)) if is_along_one_axis else list(DISTINCT)
    for n, (panel, (course, values)) in enumerate(zip(canvas.panels, courses, strict=True)):
        x = place(panel.xaxis, course.along, canvas.panel_width)
        heights, note = _scale(panel, course, values[:, 0, 0])
        caption += note
        for line, colour in zip(heights, colours, strict=False):
            plot_line(panel, course, x, line, color=colour)
        panel.set_ylabel(wrapped(course.label, 36 if is_alone else 24))
        if n + 2 >= len(courses):
            panel.set_xlabel(course.along.title)
        if waits is not None and course.name == "target_frequency":
            caption += _mark_waits(panel, waits, x[-1])
    entries = [(key(colour), text) for colour, text in zip(colours, texts, strict=False)]
    canvas.legend(entries, at=(canvas.left, legend + 0.04), columns=columns)
    return Drawing(canvas.figure, caption)


def _mark_waits(panel: Panel, waits: Floats, end: float) -> str:
    foot = panel.get_xaxis_transform()
    for wait, colour in zip(waits, DISTINCT, strict=False):
        if 0 < wait <= end:
            panel.plot(wait, 0, "^", color=colour, ms=5, clip_on=False, zorder=3, transform=foot)
    note = " A triangle marks the wait time." * bool(((waits > 0) & (waits <= end)).any())
    if later := int((waits > end).sum()):
        note += (
            f" In {later} of these runs the wait ends later than the lines, which stop at time.end."
        )
    return note


def _a_panel_a_point(points: Points, right: float) -> Canvas:
    names = points.names
    columns = min(len(names), 3) if len(names) != 4 else 2
    room = int(((WIDTH - 0.9 - right) / columns - 0.25) / CHARACTER)
    titles = [
        wrapped(name.replace(", ", ",\n") if len(name) > room else name, room, 3) for name in names
    ]
    heading = 0.15 * max(len(title.splitlines()) for title in titles)
    canvas = Canvas(
        math.ceil(len(names) / columns),
        columns,
        2.8 if len(names) == 1 else 1.7,
        right=right,
        top=0.25 + heading,
        gap=(0.3, 0.45 + heading),
        heading=points.which,
        panels=len(names),
    )
    for n, (panel, title) in enumerate(zip(canvas.panels, titles, strict=True)):
        panel.set_title(title, loc="left", size=8.5)
        panel.tick_params(labelleft=n % columns == 0)
    return canvas


def panel_for_each_point(course: Course, values: Floats, points: Points, caption: str) -> Drawing:
    """`values` are (points, hues, dashes, X)."""
    by_deme = all("deme" in place for place in course.hues.values()) and len(course.hues) > 3
    colours = ordered_colours(len(course.hues)) if by_deme else list(DISTINCT)
    entries: list[Entry] = []
    if len(course.hues) > 1:
        entries += [
            (key(x), wrapped(hue, 22)) for hue, x in zip(course.hues, colours, strict=False)
        ]
    if len(course.dashes) > 1:
        dashes = zip(course.dashes, _DASHES, strict=False)
        entries += [(key(INK, line=line), wrapped(dash, 22)) for dash, line in dashes]
    canvas = _a_panel_a_point(points, 0.75 + text_width([text for _, text in entries]))
    top = float(np.nanmax(values))
    top = 1.0 if top > 0.5 or not top else top
    for panel, own in zip(canvas.panels, values, strict=True):
        x = place(panel.xaxis, course.along, canvas.panel_width)
        set_ticks(panel.yaxis, most=4)
        panel.set_ylim(-0.04 * top, 1.04 * top)
        for hue, dash in np.ndindex(own.shape[:2]):
            plot_line(panel, course, x, own[hue, dash], color=colours[hue], linestyle=_DASHES[dash])
    canvas.label_edges(course.along.title, course.label)
    canvas.legend(entries)
    return Drawing(canvas.figure, caption)


def mutations_over_time(course: Course, values: Floats, points: Points, caption: str) -> Drawing:
    """A panel for each point's shares, which are (points, counts, 1, T)."""
    time, counts = course.along.values, np.array([*map(int, course.hues)])
    shown = np.ma.masked_where(~(values >= LEAST_SHARE), values)[:, :, 0]
    canvas = _a_panel_a_point(points, 1.2)
    norm = Normalize(0, float(np.quantile(shown.compressed(), 0.98)))
    between = np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]])
    for panel, own in zip(canvas.panels, shown, strict=True):
        cells = between, np.append(counts, counts[-1] + 1) - 0.5, own
        panel.pcolormesh(*cells, cmap=SEQUENTIAL, norm=norm, rasterized=True)
        set_ticks(panel.xaxis, most=4)
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    canvas.label_edges(course.along.title, course.label)
    canvas.colour_bar(norm, "share of the population")
    darkest = f"The darkest colour stands for {norm.vmax:.2g} or more, and white for under"
    return Drawing(canvas.figure, f"{caption} {darkest} {LEAST_SHARE:g}.")
