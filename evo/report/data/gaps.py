"""Why a solved point has no value. Sentences, figures and the explorer all take it from here."""

from typing import NamedTuple

import numpy as np

from evo.analysis.variables import WAITS, Caveat, Fate, Search, Stability
from evo.model.arrays import Booleans
from evo.report.data.results import SweepResults
from evo.report.data.words import number


class Gap(NamedTuple):
    label: str  # for a legend
    clause: str  # for a sentence: "At 3 of the 9 points ..."
    where: Booleans | bool = True


THEORIES = ("wait_time_theory", "wait_time_slope_theory", "fixation_probability_theory")
UNDEFINED = Gap("not defined", "it is not defined")
_NOT_COMPUTED = Gap("not computed", "it was not computed")
STOPPED = Gap("stopped early", "drift.stop ended runs too early to tell")


def is_lost(results: SweepResults) -> Booleans:
    """The runs in which drift has removed the target before a takeover, for good."""
    if "loss_time" not in results:
        return np.zeros(results.size, bool)
    return np.asarray((results["loss_time"] >= 0) & (results.fate == Fate.NEVER))


def is_never_present(results: SweepResults) -> Booleans:
    """Under drift: the runs that start without the target's haplotypes, and can never get them."""
    is_absent = (results["final_target_frequency"] == 0) & np.isnan(results["loss_time"])
    return np.asarray(is_absent & (results.fate == Fate.NEVER))


def has_entropy_production(results: SweepResults) -> Booleans:
    final = ~np.isnan(results["final_entropy_production"])
    return np.asarray(~results.failed & (final | np.isfinite(results["peak_time"])))


def _of_a_wait(results: SweepResults, name: str) -> list[Gap]:
    """A fate is about one half, so `never` says nothing of a lower level."""
    asked = results.asked
    onset = 0.5 if name == "takeover_time" else asked.setting("analysis.onset")
    level = "the onset" if onset is None else number(onset, 6)
    never = Gap("never takes over", "the target never takes over", results.fate == Fate.NEVER)
    if onset is None or onset < 0.5:
        clause = f"the target did not reach {level}, and never takes over"
        never = Gap(f"did not reach {level};\nnever takes over", clause, never.where)
    return [
        Gap("lost", "the target is lost for good", is_lost(results)),
        STOPPED._replace(where=results.has_caveat(Caveat.STOPPED_EARLY)),
        never,
        Gap(
            f"not yet at {level}",
            f"the target has not reached {level} by {asked.end}, but that is not ruled out",
            results.fate == Fate.NOT_YET,
        ),
        Gap(f"did not reach {level}", f"the target did not reach {level} by {asked.end}"),
    ]


def _of_an_end(results: SweepResults, name: str) -> list[Gap]:
    """Of `fixation_time` or `loss_time`."""
    event, other, opposite = ("fixed", "loss_time", "lost")
    if name == "loss_time":
        event, other, opposite = ("lost", "fixation_time", "fixed")
    return [
        Gap(
            "nothing to fix",
            "the target has every haplotype",
            results.has_caveat(Caveat.NOTHING_TO_FIX),
        ),
        Gap(opposite, f"the target is {opposite} instead", results[other] >= 0),
        Gap("never present", "the target is never present", is_never_present(results)),
        Gap(f"not {event} yet", f"the target is not {event} by {results.asked.end}"),
    ]


def _of_a_spectrum(results: SweepResults) -> list[Gap]:
    stability = results["stability"]
    moving = np.isin(stability, (Stability.OSCILLATING, Stability.UNSETTLED))
    return [
        Gap("no steady state", "the run reached no steady state", moving),
        _NOT_COMPUTED._replace(where=results.has_caveat(Caveat.SPECTRUM_SKIPPED)),
    ]


def _own(results: SweepResults, name: str) -> list[Gap]:
    if name in WAITS:
        return _of_a_wait(results, name)
    if name in ("fixation_time", "loss_time"):
        return _of_an_end(results, name)
    if name in ("leading_eigenvalue", "gp_margin"):
        return _of_a_spectrum(results)
    if name.startswith("deterministic_"):
        return [Gap("not reached", f"the target would not get there by {results.asked.end}")]
    if name in THEORIES:
        return [Gap("theory does not apply", "the theory does not apply")]
    if name in ("equilibrium_count", "stable_equilibrium_count"):
        return [Gap("not counted", "the steady states could not be counted")]
    match name:
        case "peak_time" | "peak_height":
            no_peak = Gap("no peak", "there is no peak", has_entropy_production(results))
            return [no_peak, _NOT_COMPUTED]
        case "final_entropy_production":
            return [_NOT_COMPUTED]
        case "period":
            is_other = results["stability"] != Stability.OSCILLATING
            return [Gap("no cycle found", "no cycle was found", is_other)]
        case "relaxation_time":
            is_other = results["stability"] != Stability.STABLE
            return [Gap("not stable", "the run reached no stable state", is_other), _NOT_COMPUTED]
        case "final_fst" if "final_heterozygosity" in results:
            clause = "it is not defined, since no genetic variation is left"
            return [Gap("no variation left", clause, results["final_heterozygosity"] == 0)]
        case "threshold":
            unseen = results["threshold_status"] == Search.NONE_SEEN
            return [
                Gap("no change seen", "no change was seen in the range searched", unseen),
                Gap("undecided", "the search is undecided, so there may be a threshold"),
            ]
    return []


def gaps_of(results: SweepResults, name: str) -> list[Gap]:
    """The reasons for which a variable may be NaN. Of those that hold, the first counts."""
    died = Gap("died out", "the population died out", results.has_caveat(Caveat.EXTINCT))
    is_of_the_run = not name.startswith(("threshold", "deterministic_")) and name not in THEORIES
    return [died, *_own(results, name)] if is_of_the_run else _own(results, name)
