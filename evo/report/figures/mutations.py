"""The distribution of the number of mutations, over time."""

import math
import textwrap

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from evo.model.arrays import Floats
from evo.report.data.words import shortened
from evo.report.figures.canvas import CHARACTER, Canvas, set_ticks
from evo.report.figures.drawing import Drawing
from evo.report.figures.theme import SEQUENTIAL

#: A rarer number of mutations is left white.
LEAST_SHOWN = 1e-3


def _edges(time: Floats) -> Floats:
    """Those of the cells around these times."""
    return np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]])


def mutations_over_time(time: Floats, shares: Floats, labels: list[str], caption: str) -> Drawing:
    """A panel for each point's shares (T, counts), over the counts that any of them reaches."""
    shown = np.ma.masked_where(~(shares >= LEAST_SHOWN), shares)
    reached = np.flatnonzero((shares >= LEAST_SHOWN).any(axis=(0, 1)))
    counts = np.arange(reached[0], reached[-1] + 1)
    columns = min(len(shares), 3)
    canvas = Canvas(
        math.ceil(len(shares) / columns),
        columns,
        2.8 if len(shares) == 1 else 1.8,
        right=1.2,
        top=0.65 if any(labels) else 0.25,
        gap=(0.3, 0.85),
        panels=len(shares),
    )
    norm, room = Normalize(0, float(np.quantile(shown.compressed(), 0.98))), canvas.panel_width
    for n, (panel, own, label) in enumerate(zip(canvas.panels, shown, labels, strict=True)):
        cells = _edges(time), np.append(counts, counts[-1] + 1) - 0.5, own[:, counts].T
        panel.pcolormesh(*cells, cmap=SEQUENTIAL, norm=norm, rasterized=True)
        lines = textwrap.wrap(shortened(label, 90), int(room / CHARACTER))
        panel.set_title("\n".join(lines[:3]), loc="left", size=8.5)
        panel.grid(False)
        set_ticks(panel.xaxis, most=4)
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        panel.tick_params(labelleft=n % columns == 0)
    canvas.label_edges("time", "number of mutations")
    canvas.colour_bar(norm, "share of the population")
    darkest = f"The darkest colour stands for {norm.vmax:.2g} or more, and white for under"
    return Drawing(canvas.figure, f"{caption} {darkest} {LEAST_SHOWN:g}.")
