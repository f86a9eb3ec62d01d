"""The rule `thresholds`: the value of a key at which the answer first changes."""

import numpy as np

from evo.analysis.variables import Bifurcation, Search
from evo.report import figures
from evo.report.data.axes import Array
from evo.report.data.quantities import quantity_of
from evo.report.data.results import SweepResults
from evo.report.data.words import count, listed, titled
from evo.report.sections.section import Section
from evo.report.sections.sides import sides_in_words, sides_of
from evo.report.sections.telling import sentences_on

_KINDS = {
    Bifurcation.FOLD: "a fold, where the steady state meets an unstable one and both vanish",
    Bifurcation.HOPF: "a Hopf bifurcation, where oscillations begin to grow",
    Bifurcation.BRANCH: "a branch point, where the steady state meets another or reaches a border",
    Bifurcation.FLIP: "a flip, where generations begin to alternate",
}


def _columns(part: SweepResults) -> dict[str, Array]:
    flags = [name for name in ("threshold_status", "bifurcation") if name in part]
    in_words = {name: np.array(part.classes(name), object)[part[name]] for name in flags}
    return {"threshold": part["threshold"]} | in_words


def summarise(results: SweepResults, section: Section) -> None:
    section.each_point(results, _columns)
    quantity, status = quantity_of(results, "threshold"), results["threshold_status"]
    found, search = np.isfinite(quantity.values), results.asked.description["threshold"]
    section.headlines.append(" ".join(sentences_on(results, "threshold", quantity)))
    if "bifurcation" in results and found.any():
        kinds = [_KINDS[Bifurcation(kind)] for kind in np.unique(results["bifurcation"][found])]
        section.headlines.append(f"Stability is lost at {listed(kinds, 'or at')}.")
    if (status == Search.NONE_SEEN).any():
        section.findings.append(
            f"The search looks at {count(search['num'], 'value')} first, so a change that is "
            "undone between two of them is missed. Raise threshold.num to look more closely."
        )
    if ((status == Search.UNDECIDED) & ~results.failed).any():
        section.findings.append(
            "A search is undecided if a run failed or had not settled, or if a steady state could "
            "not be followed. With time.horizon, the runs get the time that they need."
        )
    axes = quantity.varying
    if not (axes and found.any()):
        section.notice(section.headlines[0])
    elif len(axes) == 1 and axes[0].is_ordered:
        searched = titled(results.asked.name(search["key"]), quantity.unit)
        drawing = figures.phase_diagram(quantity, search, searched, sides_of(results))
        section.figure("", drawing, shows="threshold")
    else:
        subject = f"The {quantity.label}. {sides_in_words(results)}"
        section.figure(
            "", figures.overview(quantity, subject, prefer_lines=True), shows="threshold"
        )
