"""What the rule `wait_times` makes of runs that differ by chance alone."""

import numpy as np

from evo.analysis.variables import Caveat
from evo.report import figures
from evo.report.data.axes import Array, coordinates
from evo.report.data.ensemble import Ensemble
from evo.report.data.quantities import of_each_run, quantity_of
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import count
from evo.report.sections.section import Section
from evo.report.sections.telling import sentences_on

QUANTILES = {"q10": 0.1, "q25": 0.25, "median": 0.5, "q75": 0.75, "q90": 0.9}


def _tabulate(results: SweepResults, ensemble: Ensemble, share: Quantity) -> dict[str, Array]:
    wait, takeover = results["wait_time"], results["takeover_time"]
    runs = (~ensemble.failed).sum(axis=1)
    quantiles = ensemble.quantiles(wait, tuple(QUANTILES.values()))
    assert share.band
    table = {
        "runs": runs,
        "failed": ensemble.failed.sum(axis=1),
        "from_start": (takeover[ensemble.rows] == 0).sum(axis=1),
        "took_over": (takeover[ensemble.rows] > 0).sum(axis=1),
        "fell_back": (results.ended_below_half & (takeover > 0))[ensemble.rows].sum(axis=1),
        "takeover_probability": share.values,
        "probability_low": share.band.low,
        "probability_high": share.band.high,
        "censored": runs - (wait[ensemble.rows] >= 0).sum(axis=1),
        **{f"wait_time_{name}": q for name, q in zip(QUANTILES, quantiles, strict=True)},
        "takeover_time_median": ensemble.quantiles(takeover, (0.5,))[0],
    }
    for name in ("deterministic_wait_time", "deterministic_takeover_time"):
        if name in results:  # the same in every replicate that did not fail
            table[name] = np.fmax.reduce(results[name][ensemble.rows], axis=1)
    if results.has_drift:
        table["stopped_early"] = results.has_caveat(Caveat.STOPPED_EARLY)[ensemble.rows].sum(axis=1)
    return table


def summarise_ensemble(results: SweepResults, section: Section, ensemble: Ensemble) -> None:
    share, median = (quantity_of(results, name) for name in ("takeover_probability", "wait_time"))
    table = _tabulate(results, ensemble, share)
    title = f"Takeovers and wait times over the {ensemble.noun}s"
    section.table("probability", title, coordinates(ensemble.axes) | table)
    unknown = (table["runs"] == 0) | ensemble.cut_short
    if unknown.all():
        if results.has_drift:
            section.notice(section.headlines[0])
        return
    if np.isfinite(share.values).any():
        section.headlines.append(" ".join(sentences_on(results, "takeover_probability", share)))
        if already := int(table["from_start"].sum()):
            section.findings.append(
                f"The {share.label} leaves out {count(already, 'run')} with the target at one half "
                "or more from the start."
            )
    if (median.values != 0).any():
        section.headlines.append(" ".join(sentences_on(results, "wait_time", median)))

    curves = figures.distribution(
        median, of_each_run(results, "wait_time"), ensemble, results.asked.end_time
    )
    section.figure("" if results.has_drift else "distribution", curves)
    runs = count(ensemble.rows.shape[1], ensemble.noun)
    if np.isfinite(share.values).any():
        subject = (
            f"The share of {runs} in which the target reaches one half by {results.asked.end}."
        )
        if table["from_start"].any():
            subject += " Those in which it starts at one half or more are left out."
        drawing = figures.overview(share, subject, prefer_lines=True)
        section.figure("probability", drawing, shows="takeover_probability")
    if results.has_drift and (median.values > 0).any():
        subject = f"The median wait of {runs}. A run in which the wait does not end is the longest."
        section.figure(
            "median", figures.overview(median, subject, prefer_lines=True), shows="wait_time"
        )
