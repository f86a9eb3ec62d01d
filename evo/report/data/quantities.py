"""Each result as the report tells, draws and offers it. So all three show the same points."""

from dataclasses import replace

import numpy as np

from evo.analysis.variables import WAITS, Fate, Stability
from evo.model.arrays import Floats
from evo.report.data.chances import fixations_of, takeover_probability
from evo.report.data.ensemble import Ensemble, ensemble_of
from evo.report.data.gaps import THEORIES, Gap, gaps_of, is_lost
from evo.report.data.quantity import Quantity
from evo.report.data.results import FREQUENCY, SweepResults

SEEN = 1e-12  # a smaller frequency of an allele is shown as 0
RARE = 1e-6  # and one below this counts as gone
_MOST_NAMED = 5
_FATES = (
    *("took over", "never takes over", "has not taken over yet", "unknown"),  # as in Fate
    *("lost for good", "at half or more from the start", "started at half or more, and fell"),
)
_ENDS = ("fixation_time", "loss_time")


def offered(results: SweepResults) -> list[str]:
    """The names of all that `quantity_of` gives, with `options.DERIVED` where they apply."""
    applies = {
        "load": "final_best_viability" in results,
        "relaxation_time": True,
        "polymorphism": bool(results.alleles) and len(_all_alleles(results)[0]) == 1,
        "takeover_probability": ensemble_of(results) is not None,
        "fixation_probability": "fixation_time" in results,
    }
    derived = [name for name, does in applies.items() if does]
    return [*results.summaries, *results.allele_columns, *derived]


def _all_alleles(results: SweepResults) -> tuple[list[str], list[str]]:
    labels = results.read("alleles.nc", "locus", "allele")
    return labels["locus"].tolist(), labels["allele"].tolist()


def _polymorphism(results: SweepResults) -> Quantity:
    """Whether the one locus ends with several alleles above RARE, or else which it has."""
    alleles = _all_alleles(results)[1]
    frequencies = results.read("alleles.nc", FREQUENCY)[FREQUENCY].reshape(results.size, -1)
    is_present = frequencies >= RARE
    classes = [f"fixed for {allele}" for allele in alleles]
    which = 1 + is_present.argmax(axis=1)
    if len(alleles) > _MOST_NAMED:
        classes, which = ["fixed for one allele"], np.ones_like(which)
    present = is_present.sum(axis=1)
    values = np.select([present > 1, present == 1], [0, which], np.nan)
    label, reasons = "final state of the locus", gaps_of(results, FREQUENCY)
    found = Quantity(label, results.axes, values, results.failed, reasons)
    return replace(found, classes=("polymorphic", *classes))


def _fates(results: SweepResults) -> Floats:
    """Places in _FATES. The files call a start at one half `took_over`, and a loss `never`."""
    from_start = results["takeover_time"] == 0
    cases = [from_start & results.ended_below_half, from_start, is_lost(results)]
    return np.select(cases, len(Fate) + np.array([2, 1, 0]), results.fate).astype(float)


def _load(results: SweepResults) -> Floats:
    """1 - mean viability / best viability."""
    best = results["final_best_viability"]
    return np.maximum(1 - results["final_mean_viability"] / np.where(best > 0, best, np.nan), 0)


def relaxation_time(results: SweepResults) -> Floats:
    """-1 / leading eigenvalue, at a stable state."""
    stable = results["stability"] == Stability.STABLE
    return -1 / np.where(stable, results["leading_eigenvalue"], np.nan)


def of_each_run(results: SweepResults, name: str) -> Quantity:
    """A result before runs are pooled."""
    if name == "polymorphism":
        return _polymorphism(results)
    if name == "load":
        label, unit, values = "genetic load", "", _load(results)
    elif name == "relaxation_time":
        label, unit, values = "relaxation time", results.asked.time_unit, relaxation_time(results)
    else:
        label, unit = results.called(name)
        values = _fates(results) if name == "fate" else results[name].astype(float)
    values[results.failed] = np.nan
    if name in results.alleles:
        values[values < SEEN] = 0.0
    too_large = Gap("too large", "it is beyond the largest number, about 1e308", np.isinf(values))
    values[too_large.where] = np.nan
    classes = (
        _FATES if name == "fate" else [x.replace("_", " ") for x in results.classes(name) or ()]
    )
    return Quantity(
        label,
        results.axes,
        values,
        results.failed,
        reasons=[too_large, *gaps_of(results, name)] if np.isnan(values).any() else [],
        unit=unit,
        zero="there from the start" if name in WAITS else None,
        classes=tuple(classes),
        noise=0.0 if classes else results.resolution(name, values),
    )


def _pooled(results: SweepResults, ensemble: Ensemble, name: str) -> Quantity:
    if name == "takeover_probability":
        return takeover_probability(results, ensemble)
    if name == "fixation_probability":
        fixations = fixations_of(results, ensemble)
        return fixations.of_newcomers(fixations.probability_everywhere)
    each = of_each_run(results, name)
    if name in _ENDS:
        fixations = fixations_of(results, ensemble)
        return fixations.of_newcomers(ensemble.mean(replace(each, values=fixations.times(name))))
    if each.classes:
        return ensemble.commonest(each)
    if name not in WAITS:
        pooled = ensemble.mean(each)
        is_shared = results.has_drift and name.startswith(("deterministic_", "target_"))
        is_shared |= results.has_drift and name in THEORIES
        return replace(pooled, label=each.label, band=None) if is_shared else pooled
    pooled = ensemble.median(each)
    if f"deterministic_{name}" not in results:
        return pooled
    without_drift = np.fmax.reduce(results[f"deterministic_{name}"][ensemble.rows], axis=1)
    return replace(pooled, reference=("without drift", without_drift))


def quantity_of(results: SweepResults, name: str) -> Quantity:
    """A result that is `offered`. Runs that differ by chance alone are pooled."""
    ensemble = ensemble_of(results)
    found = _pooled(results, ensemble, name) if ensemble else of_each_run(results, name)
    is_derived = name not in results and name not in results.allele_columns
    return (
        replace(found, label=results.asked.labels.get(name, found.label)) if is_derived else found
    )
