"""What a sweep's target is, in words. The default is the fittest, which an axis can change."""

import re
from math import isclose

import numpy as np

from evo.report.data.axes import Array
from evo.report.data.results import SweepResults
from evo.report.data.words import count, listed, shortened, the
from evo.store.default_targets import MOST_LISTED

SUMMARIES = ("target_count", "target_s")
MOST_NAMED = 3
#: A search over a key in these may change which genotype is the fittest.
_OF_FITNESS = ("viability", "parameters", "demes", "schedule")
_MAY_CHANGE = (
    " That is at the start of the search. If the search makes another genotype the fittest, the "
    "threshold may be just that change of target; analysis.target holds it fixed."
)


def _name(results: SweepResults, amount: int, s: float) -> str:
    """A target by its genotypes, where the dataset has their labels."""
    targets = results.attribute("targets", [])
    alike = (sets for n, value, sets in targets if isclose(n, amount) and abs(value - s) < 1e-8)
    sets: list[list[str]] = next(alike, [])
    alleles = {x for labels in sets for label in labels for x in re.split("[-/]", label)}
    if amount == len(alleles) == 1 and (len(sets) > 1 or len(sets[0][0]) > 12):
        return f"the one with only {alleles.pop()} at every locus"
    if not sets and amount == 1:
        return "one that the files do not name"
    if len(sets) != 1:
        return (
            "one that differs between points"
            if amount == 1
            else f"{amount:,} equally fit ones together"
        )
    (labels,) = sets
    more = [count(amount - len(labels), "other")] if amount > len(labels) == MOST_LISTED else []
    return shortened(listed([*labels, *more]), 150) + (" together" if len(labels) > 1 else "")


def _kinds(results: SweepResults) -> tuple[Array, Array]:
    """The different targets, each as count + i s; and which each point has, or NaN."""
    codes = np.full(results.size, np.nan, np.float32)
    if not all(name in results for name in SUMMARIES):  # results of an earlier release
        return np.empty(0), codes

    def targets(part: SweepResults) -> tuple[Array, Array]:
        both = part["target_count"] + 1j * part["target_s"].round(9)
        return both, np.isfinite(both) & ~part.failed

    in_parts = [np.unique(both[known]) for both, known in map(targets, results.parts())]
    kinds = np.unique(np.hstack(in_parts))
    for part in results.parts():
        both, known = targets(part)
        codes[part.span][known] = np.searchsorted(kinds, both[known])
    return kinds, codes


def _the_fittest(results: SweepResults) -> str:
    subject = "The target is the fittest genotype"
    kinds, codes = _kinds(results)
    if not len(kinds):
        return f"{subject} of each point, or all that tie for it."
    points = np.bincount(codes[~np.isnan(codes)].astype(np.int32))
    commonest = np.argsort(-points, kind="stable")[:MOST_NAMED]
    named = [_name(results, int(kinds[n].real), float(kinds[n].imag) + 0.0) for n in commonest]
    codes = codes.reshape(results.shape)
    along = [
        axis
        for n, axis in enumerate(results.axes)
        if (np.fmax.reduce(codes, n) > np.fmin.reduce(codes, n)).any()
    ]
    if len(kinds) == 1:
        return f"{subject}: {named[0]}."
    if [axis.key for axis in along] == ["viability.seed"]:  # as intended, so nothing is to mend
        several = int((results["target_count"] > 1).sum())
        ties = f" Several tie for it in {count(several, results.noun)}." if several else ""
        return f"{subject} of each landscape.{ties}"
    shares = [
        f"{name} in {count(points[n], results.noun)}"
        for name, n in zip(named, commonest, strict=True)
    ]
    if rest := int(points.sum() - points[commonest].sum()):
        shares.append(f"another in {count(rest, results.noun)}")
    how = (
        f"changes with {the([axis.label for axis in along])}" if along else "differs between points"
    )
    return (
        f"{subject}, which {how}, so the wait times are not comparable. "
        f"It is {listed(shares)}. Set analysis.target to hold it fixed."
    )


def target_in_words(results: SweepResults) -> str:
    asked = results.asked
    if asked.sweeps("analysis.target"):
        return "The target is set by an axis, so wait times along that axis are not comparable."
    chosen = asked.setting("analysis.target")
    if isinstance(chosen, dict):
        return f"The target is the allele {chosen['allele']}."
    if not chosen:
        searched = asked.setting("threshold.key") or ""
        return _the_fittest(results) + _MAY_CHANGE * searched.startswith(_OF_FITNESS)
    together = ", counted together" if len(chosen) > 1 else ""
    return f"The target is {shortened(listed(map(str, chosen)), 200)}{together}."
