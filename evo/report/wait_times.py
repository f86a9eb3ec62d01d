"""The rule `wait_times`: when the target arrives, against theory and against the mutation rate."""

import numpy as np

from evo.analysis.variables import Stability
from evo.model.genome import Floats
from evo.report import figures
from evo.report.axes import Array, Axes, coordinates, describe, positions
from evo.report.ensembles import Ensemble, ensemble_of, summarise_ensemble
from evo.report.examples import draw_examples
from evo.report.quantity import Quantity
from evo.report.results import Results
from evo.report.section import Section
from evo.report.slopes import fit_slopes, mutation_groups
from evo.report.words import count, number, part, spread

NEVER, FROM_START = "never took over", "there from the start"


def summarise(results: Results, section: Section) -> None:
    wait, takeover = results["wait_time"], results["takeover_time"]
    theory, slope_theory = results["wait_time_theory"], results["wait_time_slope_theory"]
    ensemble = ensemble_of(results)
    slopes, fitted = _slopes(results, ensemble if results.has_drift else None, wait, slope_theory)
    outcome = np.select([results.failed, takeover >= 0, wait >= 0], [0, 1, 2], 3)
    deterministic = ("deterministic_wait_time", "deterministic_takeover_time")
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(wait > 0, wait / theory, np.nan)
    section.points(
        coordinates(results.axes)
        | {
            "status": results.status,
            "outcome": np.array(["failed", "took_over", "onset_only", "never"], object)[outcome],
            "wait_time": wait,
            "takeover_time": takeover,
            "wait_time_theory": theory,
            "ratio_to_theory": ratio,
            "fitted_slope": fitted,
            "wait_time_slope_theory": slope_theory,
        }
        | {name: results[name] for name in deterministic if name in results}
    )

    _tell_outcomes(results, section, wait, takeover)
    if not results.has_drift:
        _draw_waits(results, section, wait, takeover, theory)
        if np.isfinite(ratio).any():
            section.findings.append(
                f"The wait is {spread(ratio)} times the critical time ln(D/v)/D"
                + (
                    f", at the {count(np.isfinite(ratio).sum())} where that is defined."
                    if results.size > 1
                    else f" = {number(theory[0])}."
                )
            )
    if ensemble is not None:
        summarise_ensemble(results, section, ensemble)
    if slopes is not None:
        section.table("slopes", "Fitted slopes against ln(1/v)", slopes)
        _tell_slopes(section, slopes, results.has_drift)
    if not results.has_drift and np.isfinite(ratio).sum() > 1:
        section.figure(
            "theory", figures.against_theory(wait, theory, np.isfinite(slope_theory), slopes)
        )
    if results.size > 1 and (drawing := draw_examples(results, wait)):
        section.figure("trajectories", drawing)


def _slopes(
    results: Results, replicates: Ensemble | None, wait: Floats, theory: Floats
) -> tuple[dict[str, Array] | None, Floats]:
    """The table of fits, and each point's fitted slope. Under drift, medians are fitted."""
    axes: Axes = results.axes
    rows = np.arange(results.size)
    if replicates is not None:
        axes, wait = replicates.axes, replicates.quantiles(wait, (0.5,))[0]
        theory = np.full(len(wait), np.nan)  # 2/(gap - r) is for infinite populations
    if (groups := mutation_groups(axes)) is None:
        return None, np.full(results.size, np.nan)
    fits = fit_slopes(groups, wait, theory)
    own = np.zeros_like(rows)
    for axis in axes:
        own = own * axis.size + positions(results.axes, axis, rows)
    return groups.coordinates | fits, fits["fitted_slope"][groups.group[own]]


def _tell_outcomes(results: Results, section: Section, wait: Floats, takeover: Floats) -> None:
    if not results.solved:
        section.headlines.append("No point was solved, so nothing is known of wait times.")
        return
    if results.size == 1:
        reached = {0.0: f"starts at or above {results.onset}"}.get(
            wait[0], f"reaches {results.onset} at t = {number(wait[0])}"
        )
        if np.isnan(wait[0]):
            reached = f"does not reach {results.onset}"
        half = {0.0: "It holds half or more from the start."}.get(
            takeover[0], f"It takes over, reaching one half, at t = {number(takeover[0])}."
        )
        if np.isnan(takeover[0]):
            half = f"It has not taken over by {results.end}."
        section.headlines.append(f"The target {reached}. {half}")
        return
    noun = ("solved " if results.failed.any() else "") + ("run" if results.has_drift else "point")
    text = (
        f"The target takes over, reaching one half by {results.end}, in "
        f"{part(int((takeover >= 0).sum()), results.solved, noun)}."
    )
    if (wait > 0).any():
        text += f" Where it rises to {results.onset}, the wait is {spread(wait[wait > 0])}."
    section.headlines.append(text)
    if never := results.solved - int((wait >= 0).sum()):
        stable = (results["stability"] == Stability.STABLE) & ~results.failed
        stuck = int((stable & np.isnan(wait)).sum())
        section.findings.append(
            f"In {part(never, results.solved, noun)} the target does not reach {results.onset} "
            f"by {results.end}."
            + (f" Of these, {stuck:,} ended in a stable state." if stuck else "")
        )
    if stalled := int(((wait >= 0) & np.isnan(takeover)).sum()):
        section.findings.append(
            f"In {count(stalled, noun)} it reaches {results.onset} but not one half."
        )
    if at_once := int((wait == 0).sum()):
        section.findings.append(
            f"In {count(at_once, noun)} it starts at or above {results.onset}: the wait is 0."
        )
    waited = np.where(wait > 0, wait, np.nan)
    if not results.has_drift and (wait > 0).any() and np.nanmin(waited) < np.nanmax(waited):
        for word, row in ("shortest", np.nanargmin(waited)), ("longest", np.nanargmax(waited)):
            section.findings.append(
                f"The {word} wait, {number(wait[row])}, is at {describe(results.axes, int(row))}."
            )


def _tell_slopes(section: Section, slopes: dict[str, Array], medians: bool) -> None:
    fitted, theory = slopes["fitted_slope"], slopes["wait_time_slope_theory"]
    if not (fits := int(np.isfinite(fitted).sum())):
        return
    error = np.abs(slopes["limit_slope"] / theory - 1)
    compared = np.isfinite(error)
    subject, formula = "median wait" if medians else "wait", "2/(gap \N{MINUS SIGN} r)"
    text = f"Against ln(1/v), the {subject} has a fitted slope of {spread(fitted, 4)}"
    text += f", over {count(fits, 'combination')} of the other axes." if fits > 1 else "."
    if compared.sum() == 1 == fits:
        text += (
            f" Between the two smallest rates it is {spread(slopes['limit_slope'], 5)}, "
            f"and {formula} is {spread(theory[compared], 5)}."
        )
    elif compared.any():
        if compared.sum() < fits:
            section.findings.append(text)
            text = (
                f"Where {formula} applies, the wait has a fitted slope against ln(1/v) of "
                f"{spread(fitted[compared], 4)}."
            )
        agreeing = part(int((error <= 0.02).sum()), int(compared.sum()), "combination")
        text += f" Between the two smallest rates it is within 2% of {formula} in {agreeing}."
    section.headlines.append(text)


def _draw_waits(
    results: Results, section: Section, wait: Floats, takeover: Floats, theory: Floats
) -> None:
    if results.size == 1 and (drawing := draw_examples(results, wait)):
        section.figure("", drawing)
        return
    if results.size == 1 or not results.solved:
        section.notice(section.headlines[0])
        return
    # With an onset above one half, a target can take over and still have no wait time.
    missing = "never reached the onset" if (np.isnan(wait) & (takeover >= 0)).any() else NEVER
    reference = ("ln(D/v)/D", np.where(wait == 0, np.nan, theory))
    quantity = Quantity(
        "wait time",
        results.axes,
        wait,
        results.failed,
        missing,
        FROM_START,
        reference=reference,
        focus=np.isfinite(results["wait_time_slope_theory"]),
    )
    subject = f"Time until the target first reaches {results.onset}, in runs to {results.end}."
    section.figure("", figures.overview(quantity, subject))
    if not (wait > 0).any():
        return
    if any(axis.is_design for axis in quantity.varying):
        if drawing := figures.plane(quantity, "Wait time."):
            section.figure("plane", drawing)
    elif len(quantity.varying) > 1 and not any(axis.is_chance for axis in quantity.varying):
        section.figure("curves", figures.lines(quantity, "Wait time, as curves."))
