"""The rule `fixation`: how often the target's haplotypes fix in a finite population, and when."""

import numpy as np

from evo.analysis.variables import CAVEAT_TEXTS, Caveat
from evo.model.arrays import Floats
from evo.report import figures
from evo.report.data.axes import coordinates, describe
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import part, percent, spread
from evo.report.sections.censoring import wilson_interval
from evo.report.sections.ensembles import ensemble_of
from evo.report.sections.section import Section

EXTRAS = ["settings"]


def _mean(times: Floats) -> Floats:
    known = np.isfinite(times).sum(axis=1)
    return np.asarray(np.nansum(times, axis=1) / np.where(known > 0, known, np.nan))


def summarise(results: SweepResults, section: Section) -> None:
    ensemble = ensemble_of(results)
    assert ensemble
    fix, loss = results["fixation_time"][ensemble.rows], results["loss_time"][ensemble.rows]
    theory = results["fixation_probability_theory"][ensemble.rows]
    # With mutation, both can happen in one run. It counts for whichever came first, unless the
    # study waits for fixation.
    awaited = results.setting("drift.stop") == "fixation"
    fix = np.where((loss < fix) & (not awaited), np.nan, fix)
    loss = np.where(fix >= 0, np.nan, loss)
    has_all = results.has_caveat(Caveat.NOTHING_TO_FIX)[ensemble.rows]
    runs = (~ensemble.failed & ~has_all).sum(axis=1)
    fixed, lost = (fix >= 0).sum(axis=1), (loss >= 0).sum(axis=1)
    extinct = results.has_caveat(Caveat.EXTINCT)[ensemble.rows] & ~has_all
    share = fixed / np.where(runs > 0, runs, np.nan)
    low, high = wilson_interval(fixed, runs)
    table = coordinates(ensemble.axes) | {
        "runs": runs,
        "fixed": fixed,
        "lost": lost,
        "neither": runs - fixed - lost,
        "fixation_probability": share,
        "probability_low": low,
        "probability_high": high,
        "kimura_probability": np.fmax.reduce(theory, axis=1),
        "mean_fixation_time": _mean(fix),
        "mean_loss_time": _mean(loss),
        "extinct": extinct.sum(axis=1),
    }
    section.points(table)
    if has_all.any() and not runs.any():
        section.does_not_apply(CAVEAT_TEXTS[Caveat.NOTHING_TO_FIX])
        return
    if not (fixed + lost).any():
        section.does_not_apply(
            f"In no run were the target's haplotypes fixed or lost by {results.end}."
        )
        return
    section.table("settings", "Fixation and loss at each combination of parameters", table)
    # Where the fittest is the resident, its fixation is another question than a newcomer's.
    resident = (results["takeover_time"][ensemble.rows] == 0).any(axis=1)
    apart = resident & results.differ("target_s", results["target_s"]) | (fix == 0).all(axis=1)
    if apart[runs > 0].all():  # then nothing would be left
        apart[:] = False
    share, low, high, kimura = (
        np.where(apart, np.nan, x) for x in (share, low, high, table["kimura_probability"])
    )

    def estimate(group: int) -> str:
        text = f"95% interval {percent(low[group])} to {percent(high[group])}"
        if np.isfinite(kimura[group]):
            text += f"; Kimura's approximation is {percent(kimura[group])}"
        where = f" at {describe(ensemble.axes, group)}" if len(share) > 1 else ""
        return f"{percent(share[group])} ({text}){where}"

    ends = dict.fromkeys([int(np.nanargmin(share)), int(np.nanargmax(share))])
    verb = "runs from " if len(ends) > 1 else "is "
    text = f"The probability of fixation {verb}{' to '.join(map(estimate, ends))}."
    if apart.any():
        text += " This leaves out the runs that start with the target."
    if has_all.any():
        text += " It leaves out those whose target has every haplotype."
    if died_first := int((extinct & np.isnan(fix) & np.isnan(loss)).sum()):
        text += f" In {part(died_first, int(runs.sum()), 'run')} the population died out first."
    if waiting := int(table["neither"].sum()) - died_first:
        text += (
            f" In {part(waiting, int(runs.sum()), 'run')} the target's haplotypes were neither "
            f"fixed nor lost by {results.end}, so the probability and the times may be too low."
        )
    returns = any(
        results.setting(f"{x}.rate") or results.sweeps(x) for x in ("mutation", "migration")
    )
    if returns and awaited:
        section.headlines.append(
            f"{text} A run counts if it fixes by {results.end}, even after a loss."
        )
    elif returns:
        section.findings.append(
            f"{text} Mutation or migration can undo both a fixation and a loss, so each run "
            "counts for whichever came first."
        )
    else:
        section.headlines.append(text)
    for name, verb in (("mean_fixation_time", "fix"), ("mean_loss_time", "are lost")):
        if np.isfinite(table[name][~apart]).any():
            section.findings.append(
                f"In the runs where the target's haplotypes {verb}, that takes "
                f"{spread(table[name][~apart])} on average."
            )
    quantity = Quantity(
        "probability of fixation",
        ensemble.axes,
        share,
        failed=runs == 0,
        missing="there from the start",
        is_share=True,
        failure="no probability" if has_all.any() else "failed",
        band=("95% interval", low, high),
        reference=("Kimura's approximation", kimura),
    )
    if quantity.varying:
        when = f"by {results.end}" if awaited else "before they are lost"
        subject = f"The share of runs in which the target's haplotypes fix {when}."
        section.figure("", figures.overview(quantity, subject, prefer_lines=True))
    else:
        section.figure("", figures.fates_over_time(fix[0], loss[0], int(runs[0])))
