"""The rule `equilibria`: every steady state, and how their number changes along an axis."""

import numpy as np

from evo.analysis.variables import Caveat, Stability
from evo.report import figures
from evo.report.data.axes import coordinates
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import count, part, spread
from evo.report.sections.section import Section

EXTRAS = ["list", "count"]
_NUMBERS = ("mean_viability", "target_frequency", "leading_eigenvalue")
_UNCOUNTED = {
    Caveat.EQUILIBRIA_NOT_ISOLATED: "the steady states form a continuum",
    Caveat.EQUILIBRIA_INCOMPLETE: "some steady states may be missing, so they are not counted",
}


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
    total, stable = results["equilibrium_count"], results["stable_equilibrium_count"]
    for caveat, text in _UNCOUNTED.items():
        if points := int(results.has_caveat(caveat).sum()):
            section.headlines.append(f"In {part(points, results.solved)} {text}.")
    if not len(rows):
        section.notice(" ".join(section.headlines) or "No steady state was found.")
        return
    if np.isfinite(total).any():
        section.headlines.append(
            f"The number of steady states is {spread(total)}, and the number of stable "
            f"ones is {spread(stable)}."
        )
    if marginal := int((each["stability"] == Stability.MARGINAL).any(axis=1).sum()):
        where = f"At {count(marginal)} a" if results.size > 1 else "A"
        section.findings.append(
            f"{where} state is marginal, as under complete dominance. It does not count as "
            "stable, although runs may end there."
        )
    if several := int((stable > 1).sum()):
        where = f"At {count(several)} there" if results.size > 1 else "There"
        section.findings.append(
            f"{where} is more than one stable state, so the start decides the outcome."
        )
    section.table("list", "The steady states", table)
    label = "number of stable states"
    quantity = Quantity(label, results.axes, stable, results.failed, "not counted")
    section.figure("", figures.bifurcation_diagram(quantity, each))
    if len(quantity.varying) > 1:
        section.figure("count", figures.overview(quantity, "The number of stable steady states."))
