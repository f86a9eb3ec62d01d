"""How often the target takes over, and how often it fixes, among the runs of an ensemble."""

from dataclasses import dataclass, replace

import numpy as np

from evo.analysis.variables import Caveat
from evo.model.arrays import Booleans, Floats, Ints
from evo.report.data.censoring import wilson_interval
from evo.report.data.ensemble import Ensemble
from evo.report.data.gaps import STOPPED, Gap
from evo.report.data.quantity import Band, Quantity
from evo.report.data.results import SweepResults

_FROM_START = Gap(
    "at half or more\nfrom the start", "the target is at one half or more from the start"
)


def _probability(label: str, ensemble: Ensemble, successes: Ints, trials: Ints) -> Quantity:
    """With Wilson's 95% interval. NaN without a trial."""
    low, high = wilson_interval(successes, trials)
    return Quantity(
        label,
        ensemble.axes,
        successes / np.where(trials > 0, trials, np.nan),
        failed=np.asarray(ensemble.failed.all(axis=1)),
        is_share=True,
        band=Band("95% interval", low, high),
        chance=ensemble.chance(high - low),
    )


def takeover_probability(results: SweepResults, ensemble: Ensemble) -> Quantity:
    """Among the runs in which the target starts below one half."""
    takeover = results["takeover_time"][ensemble.rows]
    trials = (~ensemble.failed & (takeover != 0)).sum(axis=1)
    trials[ensemble.cut_short] = 0
    label = (
        "probability of a takeover" if results.has_drift else "share of landscapes with a takeover"
    )
    found = _probability(label, ensemble, (takeover > 0).sum(axis=1), trials)
    return replace(found, reasons=[STOPPED._replace(where=ensemble.cut_short), _FROM_START])


@dataclass(frozen=True)
class Fixations:
    """The arrays are (groups, runs). A run has at most one of the two times."""

    ensemble: Ensemble
    fixed_at: Floats
    lost_at: Floats
    counted: Booleans  # solved, and with a target that can fix
    kimura: Floats  # (groups,)
    #: (groups,): the target is the resident, whose fixation is another question than a newcomer's.
    apart: Booleans

    @property
    def probability_everywhere(self) -> Quantity:
        fixed, runs = (self.fixed_at >= 0).sum(axis=1), self.counted.sum(axis=1)
        found = _probability("probability of fixation", self.ensemble, fixed, runs)
        reason = Gap("nothing to fix", "the target has every haplotype, so it cannot fix")
        return replace(found, reasons=[reason], reference=("Kimura's approximation", self.kimura))

    def of_newcomers(self, pooled: Quantity) -> Quantity:
        """The same quantity, without the groups that are `apart`."""
        values = np.where(self.apart, np.nan, pooled.values)
        is_fixed = self.apart & (self.fixed_at == 0).all(axis=1)
        reasons = [
            Gap("fixed from the start", "the target is fixed from the start", is_fixed),
            Gap("the resident", "it is left out, since the target is the resident", self.apart),
            *pooled.reasons,
        ]
        return replace(pooled, values=values, reasons=reasons)

    def times(self, name: str) -> Floats:
        """`fixation_time` or `loss_time` at each point."""
        found = np.empty(self.fixed_at.size)
        found[self.ensemble.rows] = self.fixed_at if name == "fixation_time" else self.lost_at
        return found


def fixations_of(results: SweepResults, ensemble: Ensemble) -> Fixations:
    """With mutation a run can have both ends. The first counts, unless fixation is waited for."""
    rows = ensemble.rows
    fixed_at, lost_at = results["fixation_time"][rows], results["loss_time"][rows]
    if results.asked.setting("drift.stop") != "fixation":
        fixed_at[lost_at < fixed_at] = np.nan
    lost_at[fixed_at >= 0] = np.nan
    counted = ~ensemble.failed & ~results.has_caveat(Caveat.NOTHING_TO_FIX)[rows]
    kimura = np.fmax.reduce(results["fixation_probability_theory"][rows], axis=1)
    is_resident = (results["takeover_time"][rows] == 0).any(axis=1)
    apart = is_resident & results.differ("target_s", results["target_s"])
    apart |= (fixed_at == 0).all(axis=1)
    apart &= counted.any(axis=1)
    if apart[counted.any(axis=1)].all():  # then nothing would be left
        apart[:] = False
    return Fixations(ensemble, fixed_at, lost_at, counted, kimura, apart)
