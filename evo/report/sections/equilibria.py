"""The rule `equilibria`: every steady state, and how their number changes along an axis."""

import numpy as np

from evo.analysis.variables import Caveat, Stability
from evo.report import figures
from evo.report.data.axes import coordinates, lines_along
from evo.report.data.quantities import of_each_run
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import number, spread
from evo.report.sections.section import Section
from evo.report.sections.telling import where_it_holds

EXTRAS = ["list", "count"]
_NUMBERS = ("mean_viability", "target_frequency", "leading_eigenvalue")
_UNCOUNTED = {
    Caveat.EQUILIBRIA_NOT_ISOLATED: "the steady states form a continuum, so they are not counted",
    Caveat.EQUILIBRIA_INCOMPLETE: "some steady states may be missing, so they are not counted",
}
_MOST_CHANGES = 4


def _changes(stable: Quantity) -> list[str]:
    """Where the number changes from one value to the next, along the first axis that changes it."""
    for axis in (axis for axis in stable.varying if axis.is_ordered):
        lines = lines_along(stable.axes, axis, stable.values)
        line, step = np.nonzero(np.abs(np.diff(lines)) > 0)
        pairs = np.column_stack([lines[line, step], lines[line, step + 1]])
        kinds, sentences = np.unique(pairs, axis=0), []
        for kind in kinds[:_MOST_CHANGES]:
            steps = step[(pairs == kind).all(axis=1)]
            low, high = axis.order[[steps.min(), steps.max() + 1]]
            sentences.append(
                f"The number of stable states changes from {number(kind[0])} to {number(kind[1])} "
                f"as the {axis.label} rises, between {axis.text(low)} and {axis.text(high)}."
            )
        if len(kinds) > _MOST_CHANGES:
            sentences.append("The table has the other changes.")
        if sentences:
            return sentences
    return []


def summarise(results: SweepResults, section: Section) -> None:
    each = results.read("equilibria.nc", *_NUMBERS, "stability")
    each = {name: values.reshape(results.size, -1) for name, values in each.items()}
    rows, which = np.nonzero(np.isfinite(each["mean_viability"]))
    classes = np.array([member.name.lower() for member in Stability], object)
    table = coordinates(results.axes, rows) | {
        "equilibrium": which,
        "stability": classes[each["stability"][rows, which]],
    }
    table |= {name: each[name][rows, which] for name in _NUMBERS}
    section.points(table)
    total, stable = results["equilibrium_count"], of_each_run(results, "stable_equilibrium_count")
    if np.isfinite(total).any():
        counts = (
            f"The number of steady states is {spread(total)}, and the number of stable "
            f"ones is {spread(stable.values)}."
        )
        section.headlines.append(" ".join([counts, *_changes(stable)]))
    for caveat, clause in _UNCOUNTED.items():
        section.headlines += where_it_holds(stable, results.has_caveat(caveat), clause)[:1]
    if not len(rows):
        section.notice(" ".join(section.headlines) or "No steady state was found.")
        return
    is_listed = np.isfinite(each["mean_viability"])
    marginal = ((each["stability"] == Stability.MARGINAL) & is_listed).any(axis=1)
    clause = "a state is marginal: it does not count as stable, although runs may end there"
    section.findings += where_it_holds(stable, marginal, clause)[:1]
    clause = "there is more than one stable state, so the start decides the outcome"
    section.findings += where_it_holds(stable, stable.values > 1, clause)[:1]
    section.table("list", "The steady states", table)
    section.figure("", figures.bifurcation_diagram(stable, each))
    if len(stable.varying) > 1:
        drawing = figures.overview(stable, "The number of stable steady states.")
        section.figure("count", drawing, shows="stable_equilibrium_count")
