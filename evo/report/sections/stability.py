"""The rule `stability`: how runs end, how fast they relax, and where the two criteria disagree."""

import numpy as np

from evo.analysis.variables import MARGINAL, Stability
from evo.model.arrays import Booleans, Floats, Ints
from evo.report import figures
from evo.report.data.axes import Array, coordinates, describe_extreme, largest
from evo.report.data.quantities import of_each_run, relaxation_time
from evo.report.data.results import SweepResults
from evo.report.data.words import count, listed, number, part, percent, spread, with_unit
from evo.report.sections.section import Section

EXTRAS = ["counts", "slowest", "disagreements", "relaxation", "criterion", "period"]
CLASSES = tuple(member.name.lower() for member in Stability)

MEANINGS = {
    Stability.UNKNOWN: "The class is unknown where an earlier release wrongly trusted its test.",
    Stability.UNSTABLE: "An unstable run has come to rest at a state that a small change, such as "
    "the arrival of an absent genotype, would lead away from.",
    Stability.MARGINAL: "A marginal run rests where some change neither grows nor decays.",
    Stability.UNSETTLED: "An unsettled run was still changing at its end, if only in a rare "
    "genotype; time.horizon lets it go on, up to the limits on a run's length.",
}
UNSETTLED_BY_FORCING = (
    "An unsettled run was still changing at its end. A run under forcing never settles: "
    "it counts as oscillating once its last three cycles agree."
)


def _when(results: SweepResults) -> str:
    return "In the long run" if "final_time" in results else f"At {results.asked.end}"


def summarise(results: SweepResults, section: Section) -> None:
    # Whatever class a failed point holds, it is counted as failed and nothing else.
    classes = np.where(results.failed, np.int8(len(CLASSES)), results["stability"])
    eigenvalue, margin = results["leading_eigenvalue"], results["gp_margin"]
    stable, unstable = classes == Stability.STABLE, classes == Stability.UNSTABLE
    relaxation = relaxation_time(results)
    compared = (stable | unstable) & (np.abs(margin) > MARGINAL)  # both tests have a sign
    disagree = compared & ((margin > 0) != stable)

    def columns(rows: Ints | slice) -> dict[str, Array]:
        return {
            "stability": np.array([*CLASSES, ""], object)[classes[rows]],
            "leading_eigenvalue": eigenvalue[rows],
            "relaxation_time": relaxation[rows],
            "gp_margin": margin[rows],
        }

    def with_criteria(part: SweepResults) -> dict[str, Array]:
        codes = np.select([disagree[part.span], compared[part.span]], [2, 1], 0)
        criteria = np.array(["", "agree", "disagree"], object)[codes]
        return columns(part.span) | {"criteria": criteria, "period": part["period"]}

    section.each_point(results, with_criteria)
    counts = np.bincount(classes, minlength=len(CLASSES) + 1)
    names = np.array([*CLASSES, "failed"], object)
    rows = (names != "unknown") | (counts > 0)
    in_classes = {
        "stability": names[rows],
        "points": counts[rows],
        "share": counts[rows] / results.size,
    }
    section.table("counts", None, in_classes)

    if counts[Stability.NOT_APPLICABLE] == results.solved:
        section.does_not_apply(
            "Stability classes do not apply to a finite population."
            if results.solved
            else "No point was solved, so nothing is known of stability."
        )
        return
    _tell_classes(results, section, counts, relaxation, results["period"])
    _tell_criteria(section, compared, disagree & stable, disagree & unstable)
    if results.size == 1:
        section.notice(section.headlines[0])
        return

    def table(name: str, title: str, rows: Ints) -> None:
        section.table(name, title, coordinates(results.axes, rows) | columns(rows))

    def figure(part: str, name: str, subject: str) -> None:
        section.figure(part, figures.overview(of_each_run(results, name), subject), shows=name)

    figure("", "stability", f"How each run ends, {_when(results).lower()}.")
    if np.isfinite(relaxation).any():
        table("slowest", "The slowest relaxations", largest(relaxation, 20))
        figure("relaxation", "relaxation_time", "The relaxation time of the stable states.")
    if counts[Stability.OSCILLATING]:
        figure("period", "period", "The period of the runs that oscillate.")
    if disagree.any():
        table("disagreements", "Where the two criteria disagree", np.flatnonzero(disagree))
        section.figure("criterion", figures.criteria(eigenvalue, margin, compared, disagree))


def _tell_classes(
    results: SweepResults, section: Section, counts: Ints, relaxation: Floats, period: Floats
) -> None:
    unit = results.asked.time_unit
    present = [member for member in Stability if counts[member]]
    names = [member.name.lower().replace("_", " ") for member in present]
    if results.size == 1:
        text = f"{_when(results)} the run is {names[0]}."
    elif len(present) == 1:
        text = f"{_when(results)}, every solved point is {names[0]}."
    else:
        shares = (
            f"{name} at {count(counts[member])} ({percent(counts[member] / results.solved)})"
            for member, name in zip(present, names, strict=True)
        )
        text = f"{_when(results)} the runs are {listed(shares)}."
    if np.isfinite(relaxation).any():
        text += (
            f" At a stable state, the relaxation time is {with_unit(spread(relaxation, 3), unit)}."
        )
        if results.differ("relaxation_time", relaxation):
            row = int(np.nanargmax(relaxation))
            section.findings.append(
                f"The slowest relaxation, {number(relaxation[row])}, "
                f"is at {describe_extreme(results.axes, relaxation, row)}."
            )
    if np.isfinite(period).any():
        text += f" The period of the cycles is {with_unit(spread(period), unit)}."
    section.headlines.append(text)
    forced = results.asked.uses("forcing")
    meanings = MEANINGS | ({Stability.UNSETTLED: UNSETTLED_BY_FORCING} if forced else {})
    section.findings += [meanings[member] for member in present if member in meanings]


def _tell_criteria(
    section: Section, compared: Booleans, too_strict: Booleans, too_lax: Booleans
) -> None:
    if not compared.any():
        return
    agree = int(compared.sum() - too_strict.sum() - too_lax.sum())
    text = (
        "The Glansdorff-Prigogine criterion and the eigenvalue agree in "
        f"{part(agree, int(compared.sum()))} where both have a sign."
    )
    if too_strict.any():
        text += (
            f" It fails at {count(int(too_strict.sum()), 'stable state')}: the criterion is "
            "sufficient for stability but not necessary, since a perturbation may grow for a "
            "while before it decays."
        )
    if too_lax.any():
        text += (
            f" It holds at {count(int(too_lax.sum()), 'unstable state')}, which exact arithmetic "
            "does not allow: distrust both values there."
        )
    section.findings.append(text)
