"""The rule `equilibria`: every steady state, and how their number changes along an axis."""

import numpy as np

from evo.analysis.variables import Stability
from evo.report import figures
from evo.report.data.axes import coordinates
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import count, part, spread
from evo.report.sections.section import Section

EXTRAS = ["list", "count"]
_NUMBERS = ("mean_viability", "target_frequency", "leading_eigenvalue")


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
    if continua := int((np.isnan(total) & ~results.failed).sum()):
        section.headlines.append(
            f"In {part(continua, results.solved)} the steady states form a continuum."
        )
    if not len(rows):
        section.notice(" ".join(section.headlines) or "No steady state was found.")
        return
    section.headlines.append(
        f"The number of steady states is {spread(total)}, and the number of stable "
        f"ones is {spread(stable)}."
    )
    if several := int((stable > 1).sum()):
        where = f"At {count(several)} there" if results.size > 1 else "There"
        section.findings.append(
            f"{where} is more than one stable state, so the start decides the outcome."
        )
    section.table("list", "The steady states", table)
    quantity = Quantity(
        "number of stable states", results.axes, stable, results.failed, "not isolated"
    )
    section.figure("", figures.bifurcation_diagram(quantity, each))
    if len(quantity.varying) > 1:
        section.figure("count", figures.overview(quantity, "The number of stable steady states."))
