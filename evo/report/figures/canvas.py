"""Panels, ticks, legends and saving. Layout is in inches, as a layout engine doubles the time."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes as Panel
from matplotlib.axis import Axis as Ruler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator
from PIL import Image

from evo.model.arrays import Floats
from evo.report.data.words import number, shortened
from evo.report.figures.theme import MUTED, SEQUENTIAL
from evo.store.files import atomic

WIDTH, DPI = 9.0, 160
CHARACTER = 0.072  # inches, at the size of tick labels and legends
Entry = tuple[Artist, str]

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def tick_text(value: float, powers: bool = False) -> str:
    """A tick's label. Powers of ten are in Unicode, as matplotlib parses mathematics slowly."""
    mantissa, _, exponent = number(value, 10).partition("e")
    if powers and value > 0 and not 0.1 <= value <= 1000:
        digits, _, power = f"{value:.6e}".partition("e")
        if float(digits) == 1:
            mantissa, exponent = "1", str(int(power))
    mantissa = mantissa.replace("-", "\N{MINUS SIGN}")
    if not exponent:
        return mantissa
    factor = "" if mantissa == "1" else f"{mantissa}\N{MULTIPLICATION SIGN}"
    return f"{factor}10{exponent.translate(_SUPERSCRIPT)}"


def power_text(power: int) -> str:
    return f"10{str(power).translate(_SUPERSCRIPT)}"


def round_values(low: float, high: float, log: bool, most: int = 6, whole: bool = False) -> Floats:
    """About `most` round numbers from `low` to `high`."""
    if log:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        stride = max(1, math.ceil((last - first - 1) / most))
        for steps in ((1,), (1, 3), (1, 2, 5)):
            powers = [power for power in range(first, min(last, 307) + 1) if power % stride == 0]
            ticks = np.array([step * 10.0**power for power in powers for step in steps])
            ticks = ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high * (1 + 1e-9))]
            if len(ticks) >= 3 or (stride > 1 and len(ticks) == 2):
                return ticks
    strides = [1, 2, 5, 10.0] if whole else [1, 2, 2.5, 5, 10]
    locator = MaxNLocator(most, steps=strides, integer=whole, min_n_ticks=1 if whole else 2)
    ticks = np.asarray(locator.tick_values(low, high))
    slack = 1e-9 * (high - low)
    ticks = np.where(np.abs(ticks) < slack, 0.0, ticks)
    return ticks[(ticks >= low - slack) & (ticks <= high + slack)]


class _RoundTicks(Locator):
    def __init__(self, log: bool, most: int, whole: bool) -> None:
        self.log, self.most, self.whole = log, most, whole

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        return list(round_values(low, high, self.log, self.most, self.whole))

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if not (math.isfinite(v0) and math.isfinite(v1)) or (self.log and min(v0, v1) <= 0):
            return (1.0, 10.0)
        return widened(min(v0, v1), max(v0, v1))


def widened(low: float, high: float) -> tuple[float, float]:
    """A range that is wider than the solver's error, so that noise is not drawn as a signal."""
    size = max(abs(low), abs(high))
    if high - low > 1e-5 * size:
        return low, high
    return (low - 0.05 * size, high + 0.05 * size) if size else (-1.0, 1.0)


def set_ticks(ruler: Ruler, log: bool = False, most: int = 6, whole: bool = False) -> None:
    """`whole` is for a count, which has no ticks between its values."""
    if log and ruler.get_scale() != "log":
        getattr(ruler.axes, f"set_{ruler.axis_name}scale")("log")  # type: ignore[attr-defined]
    ruler.set_major_locator(_RoundTicks(log, most, whole))
    ruler.set_minor_locator(NullLocator())
    ruler.set_major_formatter(FuncFormatter(lambda value, _: tick_text(value, powers=log)))


def text_width(texts: Sequence[str]) -> float:
    return CHARACTER * max((len(line) for text in texts for line in text.split("\n")), default=0)


def wrapped(text: str, width: int, most: int = 2) -> str:
    """At most `most` lines of about `width` characters."""
    lines = [line for given in text.splitlines() for line in textwrap.wrap(given, width)]
    if len(lines) > most:
        lines[most - 1 :] = [shortened(" ".join(lines[most - 1 :]), width)]
    return "\n".join(lines)


class Canvas:
    """A figure of fixed width with a grid of panels, and room on the right for a key."""

    def __init__(
        self,
        rows: int = 1,
        columns: int = 1,
        height: float = 3.2,
        *,
        left: float = 0.9,
        right: float = 0.3,
        top: float = 0.25,
        bottom: float = 0.62,
        gap: tuple[float, float] = (0.95, 0.7),
        heading: str = "",
        panels: int | None = None,
    ) -> None:
        lines = textwrap.wrap(shortened(heading, 360), 120)
        top += 0.17 * len(lines) + (0.08 if lines else 0)
        self.height = top + rows * height + (rows - 1) * gap[1] + bottom
        self.figure = Figure((WIDTH, self.height), dpi=DPI)
        self.left, self.right = left, WIDTH - right
        self.top, self.bottom = self.height - top, bottom
        self.panel_width = width = (self.right - left - (columns - 1) * gap[0]) / columns
        self.panels = []
        for n in range(panels or rows * columns):
            row, column = divmod(n, columns)
            x = left + column * (width + gap[0])
            y = self.top - height - row * (height + gap[1])
            self.panels.append(self.add(x, y, width, height))
        if lines:
            self.text(0.12, self.height - 0.1, "\n".join(lines), va="top", color=MUTED, size=8.5)

    def add(self, x: float, y: float, width: float, height: float) -> Panel:
        box = (x / WIDTH, y / self.height, width / WIDTH, height / self.height)
        return self.figure.add_axes(box)

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        self.figure.text(x / WIDTH, y / self.height, text, **style)

    def label_edges(self, x: str, y: str) -> None:
        """One label below all panels and one to their left."""
        self.text((self.left + self.right) / 2, 0.14, shortened(x, 90), ha="center", size=9.5)
        middle = (self.top + self.bottom) / 2
        upright = wrapped(y, int((self.top - self.bottom + 0.3) / 0.078))
        self.text(0.1, middle, upright, va="center", ma="center", rotation=90, size=9.5)

    def legend(
        self,
        entries: Sequence[Entry],
        title: str = "",
        at: tuple[float, float] | None = None,
        columns: int = 1,
    ) -> None:
        """A key whose upper left corner is `at`; by default, to the right of the panels."""
        if entries:
            x, y = at or (self.right + 0.15, self.top)
            self.figure.legend(
                *zip(*entries, strict=True),
                title=title or None,
                ncols=columns,
                alignment="left",
                loc="upper left",
                bbox_to_anchor=(x / WIDTH, y / self.height),
                borderaxespad=0,
                borderpad=0,
                handlelength=1.6,
            )

    def colour_bar(
        self, norm: Normalize, label: str, room_below: float = 0.0, whole: bool = False
    ) -> float:
        """A colour bar at the upper right. Returns the height of its foot."""
        height = min(2.4, self.top - self.bottom - room_below)
        panel = self.add(self.right + 0.2, self.top - height, 0.14, height)
        bar = self.figure.colorbar(ScalarMappable(norm, SEQUENTIAL), cax=panel)
        bar.outline.set_visible(False)
        bar.set_label(wrapped(label, int(height / 0.068), 3))
        set_ticks(panel.yaxis, isinstance(norm, LogNorm), 5, whole)
        return self.top - height


def colour_scale(values: Floats, log: bool) -> Normalize:
    """The scale for these finite values, of which there must be one."""
    return (LogNorm if log else Normalize)(*widened(float(values.min()), float(values.max())))


def key(colour: Any, marker: str = "", line: Any = "-", **style: Any) -> Line2D:
    """A legend's sample of a line or a marker."""
    return Line2D([], [], color=colour, marker=marker, linestyle=line, **style)


def stamp(figure: Figure, text: str) -> None:
    """A few words in the upper right corner."""
    figure.text(0.99, 0.995, shortened(text, 60), ha="right", va="top", color=MUTED, size=8.5)


def save(figure: Figure, stem: Path) -> None:
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    opaque = Image.frombuffer("RGBA", size, pixels).convert("RGB")  # smaller, and quicker to pack
    with atomic(stem.with_suffix(".png")) as temporary:
        opaque.save(temporary, "png", dpi=(DPI, DPI))
    with atomic(stem.with_suffix(".pdf")) as temporary:
        figure.savefig(temporary, format="pdf", dpi=200, metadata={"CreationDate": None})
