"""The sentences of the rule `wait_times`: the outcomes, and the slopes against ln(1/v)."""

import numpy as np

from evo.analysis.variables import Fate
from evo.model.arrays import Booleans, Floats
from evo.report.data.axes import Array, describe_extreme
from evo.report.data.gaps import is_lost
from evo.report.data.results import SweepResults
from evo.report.data.words import count, number, part, spread, with_unit
from evo.report.sections.section import Section


def _lone_point(results: SweepResults, wait: float, takeover: float) -> str:
    """The sentences on a sweep of one point."""
    if np.isnan(wait):
        reached = f"does not reach {results.asked.onset}"
    elif wait == 0:
        reached = f"starts at or above {results.asked.onset}"
    else:
        reached = f"reaches {results.asked.onset} at {results.asked.moment(wait, 4)}"
    if takeover == 0:
        half = "It holds half or more from the start."
    elif not np.isnan(takeover):
        half = f"It takes over, reaching one half, at {results.asked.moment(takeover, 4)}."
    elif is_lost(results)[0]:
        half = "It is lost for good."
    elif results.fate[0] == Fate.NEVER:
        half = "It never takes over."
    else:
        half = f"It has not taken over by {results.asked.end}."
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
    noun = ("solved " if results.failed.any() else "") + results.noun
    noun = "other " + noun if left_out.any() else noun
    # Under drift these counts pool all the points, so each one's probability leads instead.
    told = section.findings if results.has_drift and section.applies else section.headlines
    lost = is_lost(results) & ~left_out
    sentences = _takeovers(results, takeover, solved, noun) + _others(results, fate, lost, noun)
    told.append(" ".join(sentences))
    _tell_waits(results, section, wait, takeover, noun)


def _others(results: SweepResults, fate: Array, lost: Booleans, noun: str) -> list[str]:
    """The sentences on the runs without a takeover."""
    sentences = []
    if lost.any():
        sentences.append(f"In {count(int(lost.sum()), noun)} it is lost for good.")
    if never := int(((fate == Fate.NEVER) & ~lost).sum()):
        sentences.append(f"In {count(never, noun)} it never takes over.")
    if not_yet := int((fate == Fate.NOT_YET).sum()):
        sentences.append(
            f"In {count(not_yet, noun)} it has not taken over yet, but that is not ruled out."
        )
        if "final_time" not in results and not results.has_drift:
            sentences.append("With time.horizon, each run goes on until that is known.")
    return sentences


def _tell_waits(
    results: SweepResults, section: Section, wait: Floats, takeover: Floats, noun: str
) -> None:
    onset, unit = results.asked.onset, results.asked.time_unit
    waited = np.where(wait > 0, wait, np.nan)
    if rose := int((wait > 0).sum()):
        times = with_unit(spread(waited), unit)
        text = f"In {count(rose, noun)} the target rises to {onset}, after {times}."
        if stalled := int(((wait > 0) & np.isnan(takeover)).sum()):
            text += f" In {stalled:,} of those it does not reach one half by {results.asked.end}."
        section.findings.append(text)
    if at_once := int((wait == 0).sum()):
        section.findings.append(
            f"In {count(at_once, noun)} the target starts at or above {onset}, so the wait is 0."
        )
    if not results.has_drift and results.differ("wait_time", waited):
        for word, row in ("shortest", np.nanargmin(waited)), ("longest", np.nanargmax(waited)):
            where = describe_extreme(results.axes, waited, int(row))
            section.findings.append(f"The {word} wait, {number(wait[row])}, is at {where}.")


def _takeovers(results: SweepResults, takeover: Floats, solved: int, noun: str) -> list[str]:
    """The sentences on takeovers. A target that holds half from the start is counted apart."""
    at_start, rose = takeover == 0, takeover > 0
    already = int(at_start.sum())
    fell = results.ended_below_half
    sentences = []
    if others := solved - already:
        when = "" if results.asked.setting("time.horizon") else f" by {results.asked.end}"
        sentences.append(
            f"The target takes over, reaching one half{when}, in "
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
    return sentences


def tell_theory(section: Section, ratio: Floats, compared: Booleans) -> None:
    """The wait over the critical time, at the points that cross a valley by mutation alone."""
    if not compared.any():
        return
    text = f"The wait is {spread(ratio[compared], 3)} times the theory's critical time, ln(D/v)/D"
    if len(ratio) > 1:
        text += (
            f", at the {count(int(compared.sum()))} where only mutation supplies the target and "
            "mating is slower than the gap between the peaks"
        )
    if others := int((np.isfinite(ratio) & ~compared).sum()):
        text += (
            f". This leaves out {count(others, 'other point')} with a ratio in the table, "
            "whose wait_time_slope_theory is empty"
        )
    section.findings.append(f"{text}.")


def tell_slopes(section: Section, slopes: dict[str, Array], medians: bool) -> None:
    fitted, theory = slopes["fitted_slope"], slopes["wait_time_slope_theory"]
    if not (fits := int(np.isfinite(fitted).sum())):
        return
    error = np.abs(slopes["limit_slope"] / theory - 1)
    compared = np.isfinite(error)
    subject, formula = "median wait" if medians else "wait", "2/(gap \N{MINUS SIGN} r)"
    text = (
        f"Against ln(1/v), where v is the mutation rate, the {subject} has a fitted slope of "
        f"{spread(fitted)}."
    )
    if slopes["points_fitted"].max() == 2:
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
            f"within 2% of the theory's {formula} in {agreeing} of the other keys at which that "
            "applies."
        )
    elif fits > 1:  # slopes of unlike settings have no common meaning; the table lists them
        return
    section.findings.append(text)
