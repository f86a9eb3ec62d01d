"""Runs that differ by chance alone: drift's replicates, or the seeds of a random landscape."""

import math
from dataclasses import dataclass

import numpy as np

from evo.analysis.variables import Caveat
from evo.model.arrays import Booleans, Floats, Ints
from evo.report import figures
from evo.report.data.axes import Array, Axes, coordinates, describe, shape_of
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import count, percent, spread
from evo.report.sections.censoring import censored_quantiles, wilson_interval
from evo.report.sections.section import Section

QUANTILES = {"q10": 0.1, "q25": 0.25, "median": 0.5, "q75": 0.75, "q90": 0.9}


@dataclass(frozen=True)
class Ensemble:
    axes: Axes  # those that remain, and number the groups
    rows: Ints  # (groups, runs): the points of each group
    failed: Array  # (groups, runs)
    noun: str
    #: (groups,): `drift.stop` ended some run before it could take over. Leaving such runs out would
    #: be as biased as counting them, so the whole group has no takeover probability and no wait.
    cut_short: Booleans

    @property
    def failure(self) -> str:
        """Why some groups have no wait."""
        if not self.cut_short.any():
            return "failed"
        return "failed, or stopped early" if self.failed.all(axis=1).any() else "stopped early"

    @property
    def left_out(self) -> Booleans:
        """The points of the groups that were cut short."""
        found = np.zeros(self.rows.size, bool)
        found[self.rows[self.cut_short]] = True
        return found

    def quantiles(self, times: Floats, levels: tuple[float, ...]) -> list[Floats]:
        found = censored_quantiles(times[self.rows], self.failed, levels)
        return [np.where(self.cut_short, np.nan, quantile) for quantile in found]


def ensemble_of(results: SweepResults) -> Ensemble | None:
    """The sweep's groups of independent runs, if it has any.

    Replicates on one landscape are more alike than those on two, so the two kinds are never
    pooled: the interval would be too narrow.
    """
    if results.has_drift:
        pooled = [a for a in results.axes if a.kind == "replicate" or a.label == "drift.seed"]
    else:
        pooled = [a for a in results.axes if a.label == "viability.seed" and a.size > 1]
    if not pooled:
        return None
    axes = tuple(axis for axis in results.axes if axis not in pooled)
    order = [results.axes.index(axis) for axis in (*axes, *pooled)]
    rows = np.arange(results.size).reshape(results.shape).transpose(order)
    rows = rows.reshape(math.prod(shape_of(axes)), -1)
    early = results.has_caveat(Caveat.STOPPED_EARLY) & np.isnan(results["takeover_time"])
    noun = "replicate" if results.has_drift else "seed"
    return Ensemble(axes, rows, results.failed[rows], noun, np.asarray(early[rows].any(axis=1)))


def tabulate(results: SweepResults, ensemble: Ensemble) -> dict[str, Array]:
    wait, takeover = results["wait_time"], results["takeover_time"]
    runs = (~ensemble.failed).sum(axis=1)
    from_start = (takeover[ensemble.rows] == 0).sum(axis=1)
    took_over = (takeover[ensemble.rows] > 0).sum(axis=1)
    trials = runs - from_start
    trials[ensemble.cut_short] = 0
    low, high = wilson_interval(took_over, trials)
    quantiles = ensemble.quantiles(wait, tuple(QUANTILES.values()))
    table = {
        "runs": runs,
        "failed": ensemble.failed.sum(axis=1),
        "from_start": from_start,
        "took_over": took_over,
        "fell_back": (results.ended_below_half & (takeover > 0))[ensemble.rows].sum(axis=1),
        "takeover_probability": took_over / np.where(trials > 0, trials, np.nan),
        "probability_low": low,
        "probability_high": high,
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
    table = tabulate(results, ensemble)
    title = f"Takeover probability and wait-time quantiles over {ensemble.noun}s"
    section.table("probability", title, coordinates(ensemble.axes) | table)
    unknown = (table["runs"] == 0) | ensemble.cut_short
    if unknown.all():
        if results.has_drift:
            section.notice(section.headlines[0])
        return
    _tell(results, section, ensemble, table)

    without_drift = table.get("deterministic_wait_time")
    median = Quantity(
        "median wait time",
        ensemble.axes,
        table["wait_time_median"],
        unknown,
        "most had not arrived",
        "there from the start",
        band=("quartiles", table["wait_time_q25"], table["wait_time_q75"]),
        failure=ensemble.failure,
        reference=None if without_drift is None else ("without drift", without_drift),
    )
    waits = results["wait_time"][ensemble.rows]
    uncounted = ensemble.failed | unknown[:, None]
    drawing = figures.distribution(median, waits, uncounted, ensemble.noun, results.end_time)
    section.figure("" if results.has_drift else "distribution", drawing)
    if not median.varying:
        return
    share = Quantity(
        "takeover probability" if results.has_drift else "share of seeds that take over",
        ensemble.axes,
        table["takeover_probability"],
        unknown,
        "there from the start",
        is_share=True,
        failure=ensemble.failure,
        band=("95% interval", table["probability_low"], table["probability_high"]),
    )
    runs = count(ensemble.rows.shape[1], ensemble.noun)
    subject = f"The share of {runs} in which the target reaches one half by {results.end}."
    if table["from_start"].any():
        subject += " Those in which it starts at one half or more are left out."
    if np.isfinite(share.values).any():
        section.figure("probability", figures.overview(share, subject, prefer_lines=True))
    if results.has_drift and (median.values > 0).any():
        subject = f"Median wait of {runs}, counting those that have not arrived as the longest."
        section.figure("median", figures.overview(median, subject, prefer_lines=True))


def _share_in_words(results: SweepResults, ensemble: Ensemble, table: dict[str, Array]) -> str:
    share = table["takeover_probability"]
    ends = table["probability_low"], table["probability_high"]

    def estimate(group: int) -> str:
        low, high = (percent(end[group]) for end in ends)
        return f"{percent(share[group])} (95% interval {low} to {high})"

    def alike(values: Floats) -> bool:
        return percent(np.nanmin(values)) == percent(np.nanmax(values))

    subject = (
        "The takeover probability" if results.has_drift else "Over seeds, the share that takes over"
    )
    lowest, highest = int(np.nanargmin(share)), int(np.nanargmax(share))
    if not alike(share):
        text = (
            f"{subject} runs from {estimate(lowest)} at {describe(ensemble.axes, lowest)} "
            f"to {estimate(highest)} at {describe(ensemble.axes, highest)}."
        )
    else:
        value = estimate(lowest) if all(map(alike, ends)) else percent(share[lowest])
        everywhere = " at every setting" if len(share) > 1 else ""
        everywhere += " that has one" if np.isnan(share).any() else ""
        text = f"{subject} is {value}{everywhere}."
    if already := int(table["from_start"].sum()):
        text += f" This leaves out {count(already, 'run')} with the target at one half or more"
        text += " from the start."
    return text


def _tell(
    results: SweepResults, section: Section, ensemble: Ensemble, table: dict[str, Array]
) -> None:
    if np.isfinite(table["takeover_probability"]).any():
        section.headlines.append(_share_in_words(results, ensemble, table))
    if not (results["wait_time"][~results.failed] != 0).any():
        return  # no run had anything to wait for
    # Where the target is there from the start, there is nothing to wait for.
    waits = ((results["wait_time"][ensemble.rows] != 0) & ~ensemble.failed).any(axis=1)
    if not (waits := waits & ~ensemble.cut_short).any():
        return
    table = {name: values[waits] for name, values in table.items()}
    median = table["wait_time_median"]
    if np.isfinite(median).any():
        some = (results["wait_time"][ensemble.rows[waits]] == 0).any()
        zeros = " and those that start there as 0" if some else ""
        text = (
            f"Counting runs that have not arrived as the longest{zeros}, "
            f"the median wait is {spread(median)}."
        )
    else:
        text = f"Most runs have not arrived by {results.end}, so there is no median wait."
    if 0 < (beyond := int((np.isnan(median) & (table["runs"] > 0)).sum())) < len(median):
        text += (
            f" At {beyond:,} of the {len(median):,} combinations of parameters there is no median, "
            f"since most runs have not arrived by {results.end}."
        )
    if (without := table.get("deterministic_wait_time")) is not None:
        if np.isfinite(without).any():
            text += f" Without drift the wait is {spread(without)}"
            text += "." if np.isfinite(without).all() else ", where the target arrives at all."
        else:
            text += " Without drift the target does not arrive in that time."
    section.headlines.append(text)
