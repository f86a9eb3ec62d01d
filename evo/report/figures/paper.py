"""The computed panels of the paper's Figs. 2, 3 and 4, from the sweeps of config/paper.yaml."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes as Panel
from matplotlib.ticker import MaxNLocator

from evo.model.arrays import Floats
from evo.report.data.results import SweepResults
from evo.report.figures.canvas import WIDTH, Canvas, save, set_ticks, tick_text
from evo.report.figures.theme import DISTINCT, INK, PAPER, RULE, SEQUENTIAL, sns

Lines = dict[str, Floats]
FROM_WHITE = sns.blend_palette([PAPER, *SEQUENTIAL(np.linspace(0.1, 1, 8))], as_cmap=True)


class Runs:
    """A small sweep's trajectories, picked by their labels."""

    def __init__(self, folder: Path) -> None:
        with SweepResults(folder) as results:
            self.axes = results.axes
            traced = ("mean_s", "var_s", "entropy", "entropy_production", "glansdorff_prigogine")
            self.data = results.read("series.nc", "time", *traced)
            wanted = ("genotype", "frequency", "genotype_viability")
            self.data |= results.read("genotypes.nc", *wanted)
        self.time = self.data["time"]

    def get(self, name: str, **at: Any) -> Floats:
        index = [axis.values.tolist().index(at[axis.name]) for axis in self.axes]
        return np.asarray(self.data[name][tuple(index)])

    def square(self, values: Floats) -> tuple[Floats, list[str]]:
        """(H, H): a value for each genotype, laid out by its two haplotypes, and their names."""
        pairs = [str(label).split("/") for label in self.data["genotype"]]
        names = [first for first, second in pairs if first == second]
        matrix = np.empty((len(names), len(names)))
        for (first, second), value in zip(pairs, values, strict=True):
            i, j = names.index(first), names.index(second)
            matrix[i, j] = matrix[j, i] = value
        return matrix, names

    def probabilities(self, time: float, **at: Any) -> tuple[Floats, list[str]]:
        """The ordered p_ij: a heterozygote's frequency is shared between ij and ji."""
        matrix, names = self.square(self.get("frequency", **at)[np.abs(self.time - time).argmin()])
        return matrix * (1 + np.eye(len(names))) / 2, names

    def by_rate(self, name: str, initial: str) -> Lines:
        """A line for each mutation rate, from the highest."""
        (rates,) = (axis.values for axis in self.axes if axis.name == "mutation_rate")
        return {
            f"v = {tick_text(v, powers=True)}": self.get(name, initial=initial, mutation_rate=v)
            for v in sorted(rates.tolist(), reverse=True)[: len(DISTINCT)]
        }


def _letter(canvas: Canvas, n: int, title: str) -> Panel:
    panel = canvas.panels[n]
    box = panel.get_position()
    x, y = box.x0 * WIDTH, box.y1 * canvas.height + 0.1
    canvas.text(x - 0.42, y, f"({'abcdefgh'[n]})", weight="bold", size=11)
    canvas.text(x, y, title, size=9)
    return panel


def _matrix(canvas: Canvas, panel: Panel, matrix: Floats, names: list[str], label: str) -> None:
    """A heat map over the two haplotypes, with the larger values written in."""
    box = panel.get_position()
    x, y, side = box.x0 * WIDTH, box.y0 * canvas.height, box.height * canvas.height
    width = min(canvas.panel_width - 0.75, 1.35 * side)
    panel.set_position((box.x0, box.y0, width / WIDTH, box.height))
    low = min(0.0, matrix.min())
    image = panel.imshow(
        matrix, cmap=FROM_WHITE, vmin=low, origin="lower", aspect="auto", interpolation="none"
    )
    turn = 90 if len(names) > 5 else 0
    panel.set_xticks(range(len(names)), names, rotation=turn, size=8)
    panel.set_yticks(range(len(names)), names, size=8)
    panel.set(xlabel="haplotype j", ylabel="haplotype i")
    panel.spines[:].set_visible(False)
    for i, j in np.argwhere(np.abs(matrix) >= 0.005):
        ink = "white" if matrix[i, j] - low > 0.4 * (matrix.max() - low) else INK
        panel.text(j, i, f"{matrix[i, j]:.2f}", color=ink, size=6.5, ha="center", va="center")
    bar = canvas.figure.colorbar(image, cax=canvas.add(x + width + 0.1, y, 0.11, side))
    bar.outline.set_visible(False)
    bar.set_label(label)
    set_ticks(bar.ax.yaxis, most=4)


def _lines(panel: Panel, time: Floats, lines: Lines, label: str, legend_at: Any) -> None:
    styles = ("-", "--", "-.") * 2
    for (name, values), colour, style in zip(lines.items(), DISTINCT, styles, strict=False):
        panel.plot(time, values, style, color=colour, label=name)
    set_ticks(panel.xaxis, most=5)
    set_ticks(panel.yaxis, most=6)
    panel.set(xlabel="time t", ylabel=label, xlim=(0, time[-1]))
    panel.legend(loc=legend_at)


def figure_2(mating: Runs) -> Canvas:
    canvas = Canvas(2, 2, 2.75, left=0.95, right=0.1, top=0.4, bottom=0.9, gap=(1.0, 1.25))
    panels = (
        ("The start", 0, "neutral", "none"),
        ("Random mating, t = 20", 20, "neutral", "none"),
        ("With recombination, t = 200", 200, "neutral", "swap"),
        ("With recombination and selection, t = 100", 100, "selected", "swap"),
    )
    for n, (title, time, viability, recombination) in enumerate(panels):
        matrix = mating.probabilities(time, viability=viability, recombination=recombination)
        _matrix(canvas, _letter(canvas, n, title), *matrix, "probability")
    return canvas


def figure_3(selection: Runs, mutation: Runs, rate: float) -> Canvas:
    canvas = Canvas(4, 2, 1.85, left=0.9, right=0.25, top=0.4, gap=(1.05, 0.95))
    landscape = selection.square(selection.get("genotype_viability", initial="I"))
    _matrix(canvas, _letter(canvas, 0, "The landscape"), *landscape, "viability")
    starts = {name: selection.get("mean_s", initial=name) for name in ("I", "II", "III")}
    panel = _letter(canvas, 1, "Selection alone, from three starts")
    _lines(panel, selection.time, starts, "mean s", "center right")
    for n, time in (2, 60), (3, 120):
        panel = _letter(canvas, n, f"Mutation at v = {tick_text(rate)}, t = {time}")
        matrix = mutation.probabilities(time, initial="resident", mutation_rate=rate)
        _matrix(canvas, panel, *matrix, "probability")
    rows = ("mean_s", "mean s", "lower right"), ("var_s", "variance of s", "upper right")
    starts_named = ("resident", "Waiting for mutation"), ("gene_flow", "With gene flow")
    for row, (name, label, legend_at) in enumerate(rows):
        for column, (initial, title) in enumerate(starts_named):
            panel = _letter(canvas, 4 + 2 * row + column, title)
            _lines(panel, mutation.time, mutation.by_rate(name, initial), label, legend_at)
    return canvas


def _to_one_scale(lines: Lines) -> Lines:
    """Each line times the power of ten that brings it nearest to the first, and says so."""
    sizes = [float(np.nanmax(np.abs(values), initial=0)) for values in lines.values()]
    scaled = {}
    for (name, values), size in zip(lines.items(), sizes, strict=True):
        factor = 10.0 ** round(math.log10(sizes[0] / size)) if size and sizes[0] else 1.0
        times = f"  (\N{MULTIPLICATION SIGN} {tick_text(factor, powers=True)})"
        scaled[name + (times if factor != 1 else "")] = values * factor
    return scaled


def _enclose(panel: Panel) -> None:
    """Ticks from below the lowest value to above the highest, so that both can be read off."""
    low, high = panel.dataLim.intervaly
    if np.isfinite([low, high]).all() and low < high:
        ticks = np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
        panel.set_yticks(ticks)


def figure_4(mating: Runs, mutation: Runs) -> Canvas:
    canvas = Canvas(2, 2, 2.3, left=0.9, right=0.25, top=0.4, gap=(1.05, 0.95))
    early = mating.time <= 20  # the rise would be a vertical line on the whole run's scale
    entropies = {
        "Fig. 2(b)": mating.get("entropy", viability="neutral", recombination="none")[early],
        "Fig. 2(d)": mating.get("entropy", viability="selected", recombination="swap")[early],
    }
    panel = _letter(canvas, 0, "Mating and recombination")
    _lines(panel, mating.time[early], entropies, "entropy", "lower right")
    panel.set_ylim(bottom=0)
    panels = (
        ("entropy", "Waiting for mutation", "entropy"),
        ("entropy_production", "Entropy production (a lower bound)", "entropy production"),
        ("glansdorff_prigogine", "The Glansdorff-Prigogine criterion", "second variation"),
    )
    for n, (name, title, label) in enumerate(panels, start=1):
        lines = mutation.by_rate(name, "resident")
        lines = _to_one_scale(lines) if name == "glansdorff_prigogine" else lines
        _lines(_letter(canvas, n, title), mutation.time, lines, label, "upper right")
    for panel in canvas.panels[2:]:
        _enclose(panel)
    canvas.panels[3].axhline(0, color=RULE, linewidth=0.8, zorder=0)
    return canvas


def draw_paper(folder: Path) -> dict[str, str]:
    """Save the three figures in `folder`/figures, and return their captions by name."""
    mating, selection, mutation = (Runs(folder / n) for n in ("mating", "selection", "mutation"))
    (rate,) = (min(axis.values) for axis in mutation.axes if axis.name == "mutation_rate")
    drawn = {
        "fig2": (
            figure_2(mating),
            "Fig. 2. Ordered genotype probabilities of two loci with three alleles, from the sweep "
            "mating. One heterozygote (a) spreads by mating alone (b), with recombination (c), "
            "and with selection too (d).",
        ),
        "fig3": (
            figure_3(selection, mutation, float(rate)),
            "Fig. 3. One locus with two fit homozygotes (a). Selection alone (b) acts from an even "
            "start (I), a seeded one (II) and the resident alone (III). With mutation, the "
            "population waits (c) before it crosses (d). Mean and variance of s show that wait "
            "(e, g), and that gene flow removes it (f, h). From the sweeps selection and mutation.",
        ),
        "fig4": (
            figure_4(mating, mutation),
            "Fig. 4. Entropy in the runs of Fig. 2 up to t = 20 (a) and of Fig. 3e (b). "
            "For the latter, entropy production (c) and the Glansdorff-Prigogine function (d), "
            "scaled as labelled. Entropy production leaves out one-way channels, so it is a "
            "lower bound, and it jumps as the lowest death rate reaches 0.",
        ),
    }
    for name, (canvas, _) in drawn.items():
        save(canvas.figure, folder / "figures" / name)
    return {name: caption for name, (_, caption) in drawn.items()}
