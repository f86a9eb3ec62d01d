"""The rule `wait_times`: when the target arrives, against theory and against the mutation rate."""

from dataclasses import replace

import numpy as np

from evo.analysis.variables import Fate
from evo.model.arrays import Floats
from evo.report import figures
from evo.report.data.axes import Array
from evo.report.data.ensemble import Ensemble, ensemble_of
from evo.report.data.quantities import of_each_run
from evo.report.data.results import SweepResults
from evo.report.data.words import differ
from evo.report.sections.ensembles import summarise_ensemble
from evo.report.sections.examples import draw_examples
from evo.report.sections.section import Section
from evo.report.sections.slopes import fit_slopes, mutation_groups
from evo.report.sections.target import SUMMARIES
from evo.report.sections.wait_findings import tell_outcomes, tell_slopes, tell_theory

EXTRAS = ["slopes", "probability", "distribution", "median", "curves", "theory", "plane"]
EXTRAS += ["trajectories"]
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
    # The theory is that of a valley which only mutation crosses. The table has it everywhere.
    in_a_valley = np.isfinite(results["wait_time_slope_theory"])
    theory = np.where(in_a_valley & (wait != 0), results["wait_time_theory"], np.nan)
    compared = np.isfinite(theory) & (wait > 0)
    if not results.has_drift:
        _draw_waits(results, section, wait, theory)
        tell_theory(section, _ratio(wait, results["wait_time_theory"]), compared)
    if ensemble is not None:
        summarise_ensemble(results, section, ensemble)
    if slopes is not None:
        has_fits = np.isfinite(slopes["fitted_slope"]).any()
        section.table("slopes", "Fitted slopes against ln(1/v)" if has_fits else None, slopes)
        tell_slopes(section, slopes, results.has_drift)
    if not results.has_drift and differ(theory[compared]):
        section.figure(
            "theory", figures.against_theory(wait, theory, slopes, results.asked.time_unit)
        )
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
        return
    if results.size == 1 or not results.solved:
        section.notice(section.headlines[0])
        return
    quantity = replace(
        of_each_run(results, "wait_time"),
        reference=("theory, ln(D/v)/D", theory),
        focus=np.isfinite(results["wait_time_slope_theory"]),
    )
    subject = f"The time until the target first reaches {results.asked.onset}."
    shows = None if ensemble_of(results) else "wait_time"
    section.figure("", figures.overview(quantity, subject), shows)
    if not ((wait > 0).any() and quantity.varies):
        return
    if any(axis.is_sampled for axis in quantity.varying):
        if drawing := figures.plane(quantity, "The wait time."):
            section.figure("plane", drawing)
    elif len(quantity.varying) > 1 and not any(axis.is_chance for axis in quantity.varying):
        section.figure("curves", figures.lines(quantity, "The wait time, as curves."))
