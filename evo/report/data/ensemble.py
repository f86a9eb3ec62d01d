"""Runs that differ by chance alone: drift's replicates, or the seeds of a random landscape."""

import math
from dataclasses import dataclass, replace

import numpy as np

from evo.analysis.variables import Caveat
from evo.model.arrays import Booleans, Floats, Ints
from evo.report.data.axes import Axes, shape_of
from evo.report.data.censoring import censored_quantiles
from evo.report.data.gaps import STOPPED, Gap
from evo.report.data.quantity import Band, Quantity
from evo.report.data.results import SweepResults

FEWEST_FOR_A_TREND = 5  # runs


@dataclass(frozen=True)
class Ensemble:
    axes: Axes  # those that remain, and number the groups
    rows: Ints  # (groups, runs): the points of each group
    failed: Booleans  # (groups, runs)
    noun: str
    #: (groups,): `drift.stop` ended some run before it could take over. Leaving such runs out would
    #: be as biased as counting them, so the whole group has no takeover probability and no wait.
    cut_short: Booleans

    @property
    def left_out(self) -> Booleans:
        """The points of the groups that were cut short."""
        found = np.zeros(self.rows.size, bool)
        found[self.rows[self.cut_short]] = True
        return found

    def share(self, holds: Booleans) -> Floats:
        """(groups,): of the runs that were solved, those for which something holds."""
        solved = (~self.failed).sum(axis=1)
        return np.asarray(holds[self.rows].sum(axis=1) / np.where(solved > 0, solved, np.nan))

    def quantiles(self, times: Floats, levels: tuple[float, ...]) -> list[Floats]:
        found = censored_quantiles(times[self.rows], self.failed, levels)
        return [np.where(self.cut_short, np.nan, quantile) for quantile in found]

    def chance(self, widths: Floats) -> float:
        """The difference that luck may make, from the groups' 95% intervals. Few runs hide any."""
        if self.rows.shape[1] < FEWEST_FOR_A_TREND:
            return math.inf
        return float(np.median(widths[widths > 0])) if (widths > 0).any() else 0.0

    def _pooled(self, each: Quantity, how: str, values: Floats, reasons: list[Gap]) -> Quantity:
        return replace(
            each,
            label=f"{how} {each.label}",
            axes=self.axes,
            values=values,
            failed=np.asarray(self.failed.all(axis=1)),
            reasons=reasons,
            share=self.share(~np.isnan(each.values)),
        )

    def median(self, each: Quantity) -> Quantity:
        """With its quartiles. A run without a time counts as later than any."""
        median, low, high = self.quantiles(each.values, (0.5, 0.25, 0.75))
        reasons = [STOPPED._replace(where=self.cut_short)]
        for gap, own in each.gaps:
            most = self.share(own) > 0.5
            reasons.append(Gap(f"most runs: {gap.label}", f"in most runs {gap.clause}", most))
        reasons.append(Gap("most runs: not reached", "in most runs the target did not get there"))
        # A 95% interval of a median of n is about 3.6 / sqrt(n) quartile ranges wide.
        chance = self.chance((high - low) * 3.6 / self.rows.shape[1] ** 0.5)
        pooled = self._pooled(each, "median", median, reasons)
        return replace(pooled, band=Band("quartiles", low, high), chance=chance)

    def mean(self, each: Quantity) -> Quantity:
        """Of the runs that have a value, with Student's 95% interval. One run gives none."""
        from scipy.special import stdtrit

        runs = each.values[self.rows]
        known = np.isfinite(runs).sum(axis=1).astype(float)
        known[known == 0] = np.nan
        mean = np.nansum(runs, axis=1) / known
        squares = np.nansum((runs - mean[:, None]) ** 2, axis=1)
        freedom = np.where(known > 1, known - 1, np.nan)
        error = stdtrit(freedom, 0.975) * np.sqrt(squares / known / freedom)
        low = np.maximum(mean - error, np.fmin.reduce(runs, axis=1))
        high = np.minimum(mean + error, np.fmax.reduce(runs, axis=1))
        reasons = [
            Gap(gap.label, f"in every run {gap.clause}", self.share(own) == 1)
            for gap, own in each.gaps
        ]
        reasons.append(Gap("no run has one", "no run has one"))
        pooled = self._pooled(each, "average", mean, reasons)
        return replace(pooled, band=Band("95% interval", low, high), chance=self.chance(2 * error))

    def commonest(self, each: Quantity) -> Quantity:
        """The class that more runs have than any other."""
        shares = np.array([self.share(each.values == n) for n in range(len(each.classes))])
        most = shares.max(axis=0)
        is_tied = (most > 0) & ((shares == most).sum(axis=0) > 1)
        classes = np.where((most > 0) & ~is_tied, np.nan_to_num(shares).argmax(axis=0), np.nan)
        tie = Gap("a tie", "the commonest classes tie", is_tied)
        return replace(self._pooled(each, "commonest", classes, [tie]), share=most)


def ensemble_of(results: SweepResults) -> Ensemble | None:
    """The sweep's groups of independent runs, if it has any.

    Replicates on one landscape are more alike than those on two, so the two kinds are never
    pooled: the interval would be too narrow.
    """
    if results.has_drift:
        pooled = [a for a in results.axes if a.kind == "replicate" or a.key == "drift.seed"]
    else:
        pooled = [a for a in results.axes if a.key == "viability.seed" and a.size > 1]
    if not pooled:
        return None
    axes = tuple(axis for axis in results.axes if axis not in pooled)
    order = [results.axes.index(axis) for axis in (*axes, *pooled)]
    rows = np.arange(results.size).reshape(results.shape).transpose(order)
    rows = rows.reshape(math.prod(shape_of(axes)), -1)
    early = results.has_caveat(Caveat.STOPPED_EARLY) & np.isnan(results["takeover_time"])
    noun = "replicate" if results.has_drift else "landscape"
    return Ensemble(axes, rows, results.failed[rows], noun, np.asarray(early[rows].any(axis=1)))
