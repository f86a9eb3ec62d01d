"""The rule `wait_times`: when the target arrives, against theory and against the mutation rate."""

import numpy as np

from evo.analysis.variables import Fate
from evo.model.arrays import Floats
from evo.report import figures
from evo.report.data.axes import Array
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import count, differ, number, spread
from evo.report.sections.ensembles import Ensemble, ensemble_of, summarise_ensemble
from evo.report.sections.examples import draw_examples
from evo.report.sections.section import Section
from evo.report.sections.slopes import fit_slopes, mutation_groups
from evo.report.sections.target import SUMMARIES, tell_target
from evo.report.sections.wait_findings import tell_outcomes, tell_slopes

EXTRAS = ["slopes", "probability", "distribution", "median", "curves", "theory", "plane"]
EXTRAS += ["trajectories"]
FROM_START = "there from the start"
OUTCOMES = ("failed", "from_start", "took_over", "onset_only", "never")


def _columns(part: SweepResults, fitted: Floats) -> dict[str, Array]:
    wait, takeover, theory = part["wait_time"], part["takeover_time"], part["wait_time_theory"]
    outcome = np.select([part.failed, takeover == 0, takeover > 0, wait >= 0], [0, 1, 2, 3], 4)
    others = ("deterministic_wait_time", "deterministic_takeover_time", *SUMMARIES)
    return {
        "outcome": np.array(OUTCOMES, object)[outcome],
        "fate": np.array([fate.name.lower() for fate in Fate], object)[part.fate],
        "wait_time": wait,
        "takeover_time": takeover,
        "final_target_frequency": part["final_target_frequency"],
        "wait_time_theory": theory,
        "ratio_to_theory": _ratio(wait, theory),
        "fitted_slope": fitted[part.span],
        "wait_time_slope_theory": part["wait_time_slope_theory"],
    } | {name: part[name] for name in others if name in part}


def _ratio(wait: Floats, theory: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(wait > 0, wait / theory, np.nan)


def _tabulate(
    results: SweepResults, section: Section, ensemble: Ensemble | None, wait: Floats
) -> dict[str, Array] | None:
    """Writes the main table, and returns that of the slopes."""
    slopes, fitted = _slopes(results, ensemble if results.has_drift else None, wait)
    section.each_point(results, lambda part: _columns(part, fitted))
    return slopes


def summarise(results: SweepResults, section: Section) -> None:
    wait, ensemble = results["wait_time"], ensemble_of(results)
    slopes = _tabulate(results, section, ensemble, wait)
    takeover = results["takeover_time"]
    section.applies = bool((((wait != 0) | (takeover != 0)) & ~results.failed).any())
    left_out = ensemble.left_out if ensemble else np.zeros(results.size, bool)
    tell_outcomes(results, section, wait, takeover, left_out & ~results.failed)
    del takeover
    if section.applies:
        tell_target(results, section)
    # The theory is that of a valley which only mutation crosses. The table has it everywhere.
    in_a_valley = np.isfinite(results["wait_time_slope_theory"])
    theory = np.where(in_a_valley & (wait != 0), results["wait_time_theory"], np.nan)
    compared = np.isfinite(theory) & (wait > 0)
    section.variable = "wait_time" if ensemble is None else None
    if not results.has_drift:
        _draw_waits(results, section, wait, theory)
        if compared.any():
            text = f"The wait is {spread(_ratio(wait, theory))} times the critical time ln(D/v)/D"
            if results.size > 1:
                text += f", at the {count(compared.sum())} where that theory applies."
            else:
                text += f" = {number(theory[0])}."
            section.findings.append(text)
    if ensemble is not None:
        summarise_ensemble(results, section, ensemble)
    if slopes is not None:
        section.table("slopes", "Fitted slopes against ln(1/v)", slopes)
        tell_slopes(section, slopes, results.has_drift)
    if not results.has_drift and differ(theory[compared]):
        section.figure("theory", figures.against_theory(wait, theory, in_a_valley, slopes))
    if results.size > 1 and (drawing := draw_examples(results, wait)):
        section.figure("trajectories", drawing)


def _slopes(
    results: SweepResults, replicates: Ensemble | None, wait: Floats
) -> tuple[dict[str, Array] | None, Floats]:
    """The table of fits, and each point's fitted slope. Under drift, medians are fitted."""
    axes, theory = results.axes, results["wait_time_slope_theory"]
    if replicates is not None:
        axes, wait = replicates.axes, replicates.quantiles(wait, (0.5,))[0]
        theory = np.full(len(wait), np.nan)  # 2/(gap - r) is for infinite populations
    if (groups := mutation_groups(axes)) is None:
        return None, np.full(results.size, np.nan)
    fits = fit_slopes(groups, wait, theory)
    fitted = fits["fitted_slope"][groups.group]
    shape = [axis.size if axis in axes else 1 for axis in results.axes]
    return groups.coordinates | fits, np.broadcast_to(fitted.reshape(shape), results.shape).ravel()


def _draw_waits(results: SweepResults, section: Section, wait: Floats, theory: Floats) -> None:
    if results.size == 1 and (drawing := draw_examples(results, wait)):
        section.figure("", drawing)
        section.variable = None
        return
    if results.size == 1 or not results.solved:
        section.notice(section.headlines[0])
        return
    waiting = np.isnan(wait) & ~results.failed
    never = (results.fate[waiting] == Fate.NEVER).all()
    missing = "never takes over" if never else results.not_reached("wait_time")
    quantity = Quantity(
        "wait time",
        results.axes,
        wait,
        results.failed,
        missing,
        FROM_START,
        reference=("ln(D/v)/D", theory),
        focus=np.isfinite(results["wait_time_slope_theory"]),
        noise=results.resolution("wait_time", wait),
    )
    subject = f"Time until the target first reaches {results.onset}, in runs to {results.end}."
    section.figure("", figures.overview(quantity, subject))
    if not ((wait > 0).any() and quantity.varies):
        return
    if any(axis.is_sampled for axis in quantity.varying):
        if drawing := figures.plane(quantity, "Wait time."):
            section.figure("plane", drawing)
    elif len(quantity.varying) > 1 and not any(axis.is_chance for axis in quantity.varying):
        section.figure("curves", figures.lines(quantity, "Wait time, as curves."))
