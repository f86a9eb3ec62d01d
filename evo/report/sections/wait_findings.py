"""The sentences of the rule `wait_times`: the outcomes, and the slopes against ln(1/v)."""

import numpy as np

from evo.analysis.variables import Fate
from evo.model.arrays import Booleans, Floats
from evo.report.data.axes import Array, describe_extreme
from evo.report.data.results import SweepResults
from evo.report.data.words import count, number, part, spread
from evo.report.sections.section import Section


def _lone_point(results: SweepResults, wait: float, takeover: float) -> str:
    """The sentences on a sweep of one point."""
    if np.isnan(wait):
        reached = f"does not reach {results.onset}"
    elif wait == 0:
        reached = f"starts at or above {results.onset}"
    else:
        reached = f"reaches {results.onset} at t = {number(wait)}"
    if takeover == 0:
        half = "It holds half or more from the start."
    elif not np.isnan(takeover):
        half = f"It takes over, reaching one half, at t = {number(takeover)}."
    elif results.fate[0] == Fate.NEVER:
        half = "It never takes over."
    else:
        half = f"It has not taken over by {results.end}."
    final = results["final_target_frequency"][0]
    if results.ended_below_half[0]:
        half += f" It ends below one half, at {number(final)}."
    elif takeover == 0 and np.isfinite(final):
        half += f" It ends at {number(final)}."
    return f"The target {reached}. {half}"


def tell_outcomes(
    results: SweepResults, section: Section, wait: Floats, takeover: Floats, left_out: Booleans
) -> None:
    """Say what became of the runs, but those `left_out` since `drift.stop` ended some too early."""
    if not results.solved:
        section.headlines.append("No point was solved, so nothing is known of wait times.")
        return
    solved = results.solved - int(left_out.sum())
    fate = results.fate
    if left_out.any():
        where = f" for {part(int(left_out.sum()), results.solved, 'run')}" if solved else ""
        section.headlines.append(
            f"There is no takeover probability and no wait{where}, since drift.stop ended runs "
            "while the target could still come. With `stop: fixation`, runs go on after a loss."
        )
        if not solved:
            return
        wait, takeover = np.where(left_out, np.nan, [wait, takeover])
        fate = np.where(left_out, Fate.UNKNOWN, fate)
    if results.size == 1:
        section.headlines.append(_lone_point(results, wait[0], takeover[0]))
        return
    noun = ("solved " if results.failed.any() else "") + ("run" if results.has_drift else "point")
    noun = "other " + noun if left_out.any() else noun
    text = _takeovers(results, takeover, solved, noun)
    if (wait > 0).any():
        text += f" Where it rises to {results.onset}, the wait is {spread(wait[wait > 0])}."
    never = int((fate == Fate.NEVER).sum())
    # Under drift these counts pool all the settings, so each one's probability leads instead.
    told = section.findings if results.has_drift and section.applies else section.headlines
    if never < solved:
        told.append(text)
    not_yet = int((fate == Fate.NOT_YET).sum())
    if never:
        below = solved - int((takeover == 0).sum())
        which = " where it starts below one half," if below < solved else ""
        told.append(f"In {part(never, below, noun)}{which} the target never takes over.")
    if not_yet:
        text = f"In {count(not_yet, noun)} it has not taken over yet, but still may."
        if "final_time" not in results:
            text += " With time.horizon, each run goes on until it is known."
        told.append(text)
    if short := solved - int((wait >= 0).sum()):
        section.findings.append(
            f"In {part(short, solved, noun)} the target does not reach {results.onset} "
            f"by {results.end}."
        )
    if stalled := int(((wait >= 0) & np.isnan(takeover)).sum()):
        section.findings.append(
            f"In {count(stalled, noun)} the target reaches {results.onset} but not one half."
        )
    if at_once := int((wait == 0).sum()):
        section.findings.append(
            f"In {count(at_once, noun)} the target starts at or above {results.onset}, "
            "so the wait is 0."
        )
    waited = np.where(wait > 0, wait, np.nan)
    if not results.has_drift and results.differ("wait_time", waited):
        for word, row in ("shortest", np.nanargmin(waited)), ("longest", np.nanargmax(waited)):
            where = describe_extreme(results.axes, waited, int(row))
            section.findings.append(f"The {word} wait, {number(wait[row])}, is at {where}.")


def _takeovers(results: SweepResults, takeover: Floats, solved: int, noun: str) -> str:
    """The sentences on takeovers. A target that holds half from the start is counted apart."""
    at_start, rose = takeover == 0, takeover > 0
    already = int(at_start.sum())
    fell = results.ended_below_half
    sentences = []
    if others := solved - already:
        sentences.append(
            f"The target takes over, reaching one half by {results.end}, in "
            f"{part(int(rose.sum()), others, noun)}"
            + (" where it starts below one half." if already else ".")
        )
    if lost := int((fell & rose).sum()):
        sentences.append(f"In {lost:,} of those takeovers it ends below one half again.")
    if already:
        lost = int((fell & at_start).sum())
        final = results["final_target_frequency"][at_start]
        ending = f"; it ends at {spread(final)}." if np.isfinite(final).any() else "."
        sentences.append(
            (f"In {count(already, 'more ' + noun)} it" if others else f"In every {noun} the target")
            + " holds half or more from the start, which is no takeover"
            + (f"; in {lost:,} of those it ends below one half." if lost else ending)
        )
    return " ".join(sentences)


def tell_slopes(section: Section, slopes: dict[str, Array], medians: bool) -> None:
    fitted, theory = slopes["fitted_slope"], slopes["wait_time_slope_theory"]
    if not (fits := int(np.isfinite(fitted).sum())):
        return
    error = np.abs(slopes["limit_slope"] / theory - 1)
    compared = np.isfinite(error)
    subject, formula = "median wait" if medians else "wait", "2/(gap \N{MINUS SIGN} r)"
    text = f"Against ln(1/v), the {subject} has a fitted slope of {spread(fitted, 4)}."
    has_two_points = slopes["points_fitted"].max() == 2
    if has_two_points:
        text += " The fit rests on only two points."
    if compared.sum() == 1 == fits:
        text += (
            f" Between the two smallest rates it is {spread(slopes['limit_slope'], 5)}, "
            f"and {formula} is {spread(theory[compared], 5)}."
        )
    elif compared.any():
        agreeing = part(int((error <= 0.02).sum()), int(compared.sum()), "combination")
        text = (
            f"Between the two smallest mutation rates, the slope of the wait against ln(1/v) is "
            f"within 2% of {formula} in {agreeing} of the other axes where that applies."
        )
    elif fits > 1:  # slopes of unlike settings have no common meaning; the table lists them
        return
    # A line through two noisy medians is no result to lead with.
    (section.findings if medians and has_two_points else section.headlines).append(text)
