"""What a sweep's target is, in words. The default is the fittest, which an axis can change."""

from math import isclose

import numpy as np

from evo.report.data.axes import Array
from evo.report.data.results import SweepResults
from evo.report.data.words import count, listed, shortened
from evo.report.sections.section import Section
from evo.store.default_targets import MOST_LISTED

SUMMARIES = ("target_count", "target_s")
MOST_NAMED = 3


def _name(results: SweepResults, amount: int, s: float) -> str:
    """A target by its genotypes, where the dataset has their labels."""
    targets = results.attribute("targets", [])
    alike = (sets for n, value, sets in targets if isclose(n, amount) and abs(value - s) < 1e-8)
    sets: list[list[str]] = next(alike, [])
    if not 0 < len(sets) <= MOST_NAMED:
        if amount == 1:
            return "a genotype that differs from point to point"
        return f"{amount:,} equally fit genotypes"
    more = [count(amount - len(sets[0]), "other")] if amount > len(sets[0]) == MOST_LISTED else []
    names = " or ".join(shortened(listed([*labels, *more]), 150) for labels in sets)
    if len(sets[0]) > 1:
        names += " together"
    return f"{names}, depending on the point" if len(sets) > 1 else names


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


def tell_target(results: SweepResults, section: Section) -> None:
    swept = [axis for axis in results.axes if results.sweeps("analysis.target", [axis])]
    if swept:
        setting = listed(axis.label for axis in swept)
        section.headlines.append(
            f"The target is set by the axis {setting}, so wait times along it are not comparable."
        )
        return
    chosen = results.setting("analysis.target")
    subject = "The target, by default the fittest,"
    if isinstance(chosen, dict):
        section.headlines.append(f"The target is the allele {chosen['allele']}.")
        return
    if chosen:
        names = shortened(listed(map(str, chosen)), 200)
        together = ", counted together" if len(chosen) > 1 else ""
        section.headlines.append(f"The target is {names}{together}.")
        return
    kinds, codes = _kinds(results)
    if not len(kinds):
        section.findings.append(
            "The target is the fittest genotype of each point, or all that tie for it."
        )
        return

    points = np.bincount(codes[~np.isnan(codes)].astype(np.int32))
    commonest = np.argsort(-points, kind="stable")[:MOST_NAMED]
    named = [_name(results, int(kinds[n].real), float(kinds[n].imag) + 0.0) for n in commonest]
    codes = codes.reshape(results.shape)
    along = [
        axis.label
        for n, axis in enumerate(results.axes)
        if (np.fmax.reduce(codes, n) > np.fmin.reduce(codes, n)).any()
    ]
    if len(kinds) == 1 and not along:
        section.headlines.append(f"{subject} is {named[0]}.")
        return
    if along == ["viability.seed"]:  # as intended, so there is nothing to mend
        several = int((results["target_count"] > 1).sum())
        section.headlines.append(
            f"{subject} is each landscape's own optimum, so waits at different values of "
            "viability.seed are for different genotypes."
            + (f" It is several genotypes together at {count(several)}." if several else "")
        )
        return
    shares = [f"{name} at {count(points[n])}" for name, n in zip(named, commonest, strict=True)]
    if rest := int(points.sum() - points[commonest].sum()):
        shares.append(f"another at {count(rest)}")
    where = f" along {listed(along)}" if along else ""
    section.headlines.append(
        f"{subject} differs between points{where}, so their wait times are not comparable. "
        f"It is {listed(shares)}. Set analysis.target to hold it fixed."
    )
