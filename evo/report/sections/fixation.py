"""The rule `fixation`: how often the target's haplotypes fix in a finite population, and when."""

import numpy as np

from evo.analysis.variables import CAVEAT_TEXTS, Caveat
from evo.model.arrays import Floats
from evo.report import figures
from evo.report.data.axes import Array, coordinates
from evo.report.data.chances import Fixations, fixations_of
from evo.report.data.ensemble import ensemble_of
from evo.report.data.gaps import is_never_present
from evo.report.data.quantities import quantity_of
from evo.report.data.results import SweepResults
from evo.report.data.words import part, spread, with_unit
from evo.report.sections.section import Section
from evo.report.sections.telling import sentences_on

EXTRAS = ["settings"]


def _fixations(results: SweepResults) -> Fixations:
    ensemble = ensemble_of(results)
    assert ensemble
    return fixations_of(results, ensemble)


def _can_be_undone(results: SweepResults) -> bool:
    return any(map(results.asked.uses, ("mutation.rate", "migration.rate", "migration.pulses")))


def is_the_question(results: SweepResults) -> bool:
    """Whether runs are stopped at a fixation, or else most end for good in one or in a loss."""
    if "fixation_time" not in results:
        return False
    found = _fixations(results)
    ended = (found.fixed_at > 0) | (found.lost_at > 0)
    if results.asked.uses("drift.stop"):
        return bool(ended.any())
    return bool(not _can_be_undone(results) and 2 * ended.sum() > ended.size)


def probability_in_words(results: SweepResults) -> str:
    found, end = _fixations(results), results.asked.end
    sentences = sentences_on(results, "fixation_probability")
    told = found.counted & ~found.apart[:, None]
    undecided = told & np.isnan(found.fixed_at) & np.isnan(found.lost_at)
    extinct = results.has_caveat(Caveat.EXTINCT)[found.ensemble.rows]
    runs = int(told.sum())
    absent = undecided & ~extinct & is_never_present(results)[found.ensemble.rows]
    if absent.any():
        sentences.append(f"In {part(int(absent.sum()), runs, 'run')} the target is never present.")
    if died_first := int((undecided & extinct).sum()):
        sentences.append(f"In {part(died_first, runs, 'run')} the population died out first.")
    if waiting := int((undecided & ~extinct & ~absent).sum()):
        sentences.append(
            f"In {part(waiting, runs, 'run')} the target's haplotypes were neither "
            f"fixed nor lost by {end}, so the probability and the times may be too low."
        )
    if _can_be_undone(results) and results.asked.setting("drift.stop") == "fixation":
        sentences.append(f"A run counts if it fixes by {end}, even after a loss.")
    elif _can_be_undone(results):
        sentences.append(
            "Mutation or migration can undo both a fixation and a loss, so each run "
            "counts for whichever came first."
        )
    return " ".join(sentences)


def _mean(times: Floats) -> Floats:
    known = np.isfinite(times).sum(axis=1)
    return np.asarray(np.nansum(times, axis=1) / np.where(known > 0, known, np.nan))


def _tabulate(results: SweepResults, found: Fixations) -> dict[str, Array]:
    runs, probability = found.counted.sum(axis=1), found.probability_everywhere
    fixed, lost = (found.fixed_at >= 0).sum(axis=1), (found.lost_at >= 0).sum(axis=1)
    extinct = results.has_caveat(Caveat.EXTINCT)[found.ensemble.rows] & found.counted
    assert probability.band
    return coordinates(found.ensemble.axes) | {
        "runs": runs,
        "fixed": fixed,
        "lost": lost,
        "neither": runs - fixed - lost,
        "fixation_probability": probability.values,
        "probability_low": probability.band.low,
        "probability_high": probability.band.high,
        "kimura_probability": found.kimura,
        "mean_fixation_time": _mean(found.fixed_at),
        "mean_loss_time": _mean(found.lost_at),
        "extinct": extinct.sum(axis=1),
    }


def summarise(results: SweepResults, section: Section) -> None:
    found, asked = _fixations(results), results.asked
    table = _tabulate(results, found)
    section.points(table)
    if results.has_caveat(Caveat.NOTHING_TO_FIX).any() and not found.counted.any():
        section.does_not_apply(CAVEAT_TEXTS[Caveat.NOTHING_TO_FIX])
        return
    if not (table["fixed"] + table["lost"]).any():
        section.does_not_apply(
            f"In no run were the target's haplotypes fixed or lost by {asked.end}."
        )
        return
    if (found.fixed_at[found.counted] == 0).all():
        section.table("settings", None, table)
        section.does_not_apply("The target's haplotypes are fixed from the start in every run.")
        return
    section.table("settings", "Fixation and loss at each point", table)
    leads = is_the_question(results) or not _can_be_undone(results)
    (section.headlines if leads else section.findings).append(probability_in_words(results))
    left_out = ", leaving out the points that start with the target" * bool(found.apart.any())
    for name, verb in (("fixation_time", "fix"), ("loss_time", "are lost")):
        if np.isfinite(times := quantity_of(results, name).values).any():
            section.findings.append(
                f"In the runs where the target's haplotypes {verb}, that takes "
                f"{with_unit(spread(times), asked.time_unit)} on average{left_out}."
            )
    probability = quantity_of(results, "fixation_probability")
    if probability.varying:
        awaited = asked.setting("drift.stop") == "fixation"
        when = f"by {asked.end}" if awaited else "before they are lost"
        subject = f"The share of runs in which the target's haplotypes fix {when}."
        drawing = figures.overview(probability, subject, prefer_lines=True)
        section.figure("", drawing, shows="fixation_probability")
    else:
        ends = found.fixed_at[0], found.lost_at[0], int(table["runs"][0])
        section.figure("", figures.fates_over_time(*ends, asked.time_unit))
