"""The sweeps from which `report: {figures: paper}` draws, as config/paper.yaml defines them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from evo.report.data.words import listed

if TYPE_CHECKING:
    from evo.config import Study

PAPER_FIGURES = ("fig2", "fig3", "fig4")


class Need(NamedTuple):
    axes: dict[str, tuple[str, ...]]  # each axis, with the labels that it must have
    times: tuple[float, ...]  # those at which a distribution is drawn


NEEDS = {
    "mating": Need(
        {"viability": ("neutral", "selected"), "recombination": ("none", "swap")}, (0, 20, 100, 200)
    ),
    "selection": Need({"initial": ("I", "II", "III")}, ()),
    "mutation": Need({"initial": ("resident", "gene_flow"), "mutation_rate": ()}, (60, 120)),
}


def _fault(need: Need, axes: Mapping[str, Sequence[Any]], times: Sequence[float]) -> str | None:
    if set(axes) != set(need.axes):
        return f"must have the axes {listed(need.axes)}, and no others"
    for name, labels in need.axes.items():
        if lacking := [label for label in labels if label not in axes[name]]:
            return f"lacks {listed(lacking)} on its axis {name}"
    if absent := [f"{t:g}" for t in need.times if not any(abs(t - own) < 1e-9 for own in times)]:
        return f"must have {listed(absent)} among its output times"
    return None


def _message(faults: Mapping[str, str | None]) -> str | None:
    found = [f"the sweep {name!r} {fault}" for name, fault in faults.items() if fault]
    if not found:
        return None
    return (
        f"report.figures: the paper's figures cannot be drawn: {'; '.join(found)}. "
        "Start from config/paper.yaml, or remove `figures: paper`."
    )


def shortfall_of_study(study: "Study") -> str | None:
    """Why the figures could not be drawn from this study's results; None if they could."""
    faults: dict[str, str | None] = {}
    for name, need in NEEDS.items():
        if (sweep := study.sweeps.get(name)) is None:
            faults[name] = "is missing"
        elif sweep.keep != "genotypes":
            faults[name] = "needs `keep: genotypes`"
        else:
            axes = {axis.name: axis.values.tolist() for axis in sweep.axes}
            faults[name] = _fault(need, axes, sweep.times.tolist())
    return _message(faults)


def shortfall_of_results(folder: Path, names: Sequence[str]) -> str | None:
    """Why the figures cannot be drawn from these finished sweeps; None if they can."""
    from evo.report.data.results import SweepResults

    faults: dict[str, str | None] = {}
    for name, need in NEEDS.items():
        if name not in names:
            faults[name] = "is missing"
            continue
        with SweepResults(folder / name) as results:
            if not results.has("genotypes.nc", "time"):
                faults[name] = "needs `keep: genotypes`"
            elif results.failed.any():
                faults[name] = "has failed points"
            else:
                axes = {axis.name: axis.values.tolist() for axis in results.axes}
                times = results.read("genotypes.nc", "time")["time"]
                faults[name] = _fault(need, axes, times.tolist())
    return _message(faults)
