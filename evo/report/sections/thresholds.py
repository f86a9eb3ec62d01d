"""The rule `thresholds`: the value of a key at which the answer first changes."""

import numpy as np

from evo.analysis.variables import Bifurcation, Search
from evo.report import figures
from evo.report.data.axes import Array, describe_extreme
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import count, listed, number, part, spread
from evo.report.sections.section import Section

_KINDS = {
    Bifurcation.FOLD: "a fold, where the steady state meets an unstable one and both vanish",
    Bifurcation.HOPF: "a Hopf bifurcation, where oscillations begin to grow",
    Bifurcation.BRANCH: "a branch point, where the steady state meets another or reaches a border",
    Bifurcation.FLIP: "a flip, where generations begin to alternate",
}


def _sides(results: SweepResults) -> tuple[str, str, str]:
    """What changes, and how things stand before and after, where all points agree on that."""
    of, level = results.setting("threshold.of"), results.setting("threshold.level")
    if of == "stability":
        return "the steady state stops being stable", "stable", "no longer stable"
    changes = ("begins", "ceases", "begins or ceases")
    if of == "takeover":
        above = results["takeover_time"] >= 0
        words = ["no takeover", "takeover"]
        what = [f"the target {x} to take over" for x in changes]
    elif of == "outcome":
        above = results["final_target_frequency"] > 0.5 + results.error
        words = ["does not end above one half", "ends above one half"]
        what = [f"the target {x} to end above one half" for x in changes]
    else:
        above = ~(results[of] <= level)
        words = [f"{of} {x} {number(level)}" for x in ("below", "above")]
        what = [f"{of} {x} {number(level)}" for x in ("rises above", "falls below", "passes")]
    above = above[np.isfinite(results["threshold"])]
    if len(np.unique(above)) != 1:
        return what[2], "as at the start of the range", "changed"
    return what[int(above[0])], words[int(above[0])], words[1 - int(above[0])]


def _columns(part: SweepResults) -> dict[str, Array]:
    flags = [name for name in ("threshold_status", "bifurcation") if name in part]
    in_words = {name: np.array(part.classes(name), object)[part[name]] for name in flags}
    return {"threshold": part["threshold"]} | in_words


def summarise(results: SweepResults, section: Section) -> None:
    section.each_point(results, _columns)
    value, status = results["threshold"], results["threshold_status"]
    found = np.isfinite(value)
    undecided = int(((status == Search.UNDECIDED) & ~results.failed).sum())
    asked = results.description["threshold"]
    key = asked["key"]
    what, before, after = _sides(results)
    way = f"As {key} goes from {number(asked['from'])} to {number(asked['to'])}"
    if found.any():
        where = f", in {part(int(found.sum()), results.solved)}" if results.size > 1 else ""
        section.headlines.append(f"{way}, {what} at {key} = {spread(value, 6)}{where}.")
    else:
        doubt = ", but the search is undecided, so there may be one" if undecided else ""
        section.headlines.append(f"{way}, no value was found at which {what}{doubt}.")
    if results.differ("threshold", value):
        for word, row in ("lowest", np.nanargmin(value)), ("highest", np.nanargmax(value)):
            where = describe_extreme(results.axes, value, int(row))
            section.findings.append(
                f"The {word} threshold, {number(value[row], 6)}, is at {where}."
            )
    if "bifurcation" in results and found.any():
        kinds = [_KINDS[Bifurcation(kind)] for kind in np.unique(results["bifurcation"][found])]
        section.headlines.append(f"It does so at {listed(kinds)}.")
    section.headlines.append(f"All other results are those at {key} = {number(asked['from'])}.")
    if unchanged := int((status == Search.NONE_SEEN).sum()):
        section.findings.append(
            f"At {count(unchanged)} no change was seen. The search looks at {asked['num']} values "
            "first, so a change that is undone between two of them is missed; raise threshold.num."
        )
    if undecided:
        section.findings.append(
            f"At {count(undecided)} the search is undecided, since a run failed or had not "
            "settled, or a steady state could not be followed; time.horizon gives the runs the "
            "time that they need."
        )
    section.variable = "threshold"
    label = f"threshold of {key}"
    quantity = Quantity(label, results.axes, value, results.failed, "no threshold found")
    axes = quantity.varying
    if not (axes and found.any()):
        section.notice(section.headlines[0])
    elif len(axes) == 1 and axes[0].numeric and not axes[0].is_sampled:
        unseen = status == Search.NONE_SEEN
        section.figure("", figures.phase_diagram(quantity, asked, unseen, before, after))
    else:
        subject = f"The value of {key} at which {what}."
        section.figure("", figures.overview(quantity, subject, prefer_lines=True))
