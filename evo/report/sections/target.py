"""What a sweep's target is, in words. The default is the fittest, which an axis can change."""

import numpy as np

from evo.model.organism import diploid, organism_of
from evo.report.data.results import SweepResults
from evo.report.data.words import count, listed, number, shortened
from evo.report.sections.section import Section

SUMMARIES = ("target_count", "target_s")
MOST_NAMED = 3


def _uniform(results: SweepResults, last: bool) -> str | None:
    """The genotype with the first or the last allele everywhere, if its label is not the usual."""
    loci, ploidy = results.setting("loci"), results.setting("ploidy") or 2
    if results.sweeps("ploidy"):
        return f"the genotype with only the {'last' if last else 'first'} alleles"
    if isinstance(loci, dict):
        counts = [len(names) for names in loci.values()]
        named = organism_of({"alleles": counts, "names": loci.items()})
        return "/".join([named.haplotype_labels[-last]] * ploidy)
    alleles = results.setting("alleles")
    allele = "A1" if not last else f"A{alleles}" if isinstance(alleles, int) else "AN"
    return "/".join([allele] * ploidy) + " at every locus" * (loci != 1) if ploidy != 2 else None


def _name(results: SweepResults, amount: int, s: float) -> str:
    """A target by its genotype where its mean allele value allows only one, else by that value."""
    alleles, one_locus = results.setting("alleles"), results.setting("loci") == 1
    if amount == 1 and abs(s) == 1 and (label := _uniform(results, last=s > 0)):
        return label
    if amount > 1:
        return f"{count(amount, 'genotype')} together (mean s = {number(s, 3)})"
    if s == 1 and not isinstance(alleles, int):
        return "the last homozygote" + ("" if one_locus else " at every locus")
    diploids = results.setting("ploidy") in (None, 2) and not results.sweeps("ploidy")
    if diploids and (abs(s) == 1 or (one_locus and isinstance(alleles, int))):
        locus = diploid(alleles if isinstance(alleles, int) else 2)
        (alike,) = np.nonzero(np.abs(locus.total(locus.genome.value) / locus.ploidy - s) < 1e-8)
        if len(alike) == 1:
            return locus.label(alike[0]) + ("" if one_locus else " at every locus")
    return f"a genotype with s = {number(s, 3)}"


def tell_target(results: SweepResults, section: Section) -> None:
    chosen = results.setting("analysis.target")
    swept = [axis for axis in results.axes if results.sweeps("analysis.target", [axis])]
    chosen = None if swept else chosen
    subject = "The target" if chosen or swept else "The target, by default the fittest,"
    if not all(name in results for name in SUMMARIES):  # results of an earlier version
        known = np.zeros(results.size, bool)
    else:
        # Each target as one number, so that they sort and compare at once.
        targets = results["target_count"] + 1j * results["target_s"].round(9)
        known = np.isfinite(targets) & ~results.failed
    if chosen:
        names = shortened(listed(map(str, chosen)), 200)
        together = ", counted together" if len(chosen) > 1 else ""
        section.headlines.append(f"The target is {names}{together}.")
        return
    if not known.any():
        section.findings.append(
            "The target is set by an axis, so wait times along it are not comparable."
            if swept
            else "The target is the fittest genotype of each point, or all that tie for it."
        )
        return

    kinds, kind, points = np.unique(targets[known], return_inverse=True, return_counts=True)
    commonest = np.argsort(-points, kind="stable")[:MOST_NAMED]
    named = [_name(results, int(kinds[n].real), float(kinds[n].imag) + 0.0) for n in commonest]
    codes = np.full(results.size, np.nan)
    codes[known] = kind
    codes = codes.reshape(results.shape)
    along = [
        axis.label
        for n, axis in enumerate(results.axes)
        if (axis in swept and axis.size > 1)
        or (np.fmax.reduce(codes, n) > np.fmin.reduce(codes, n)).any()
    ]
    if len(kinds) == 1 and not along:
        text = f"{subject} is {named[0]}."
        if " s = " in named[0] and results.sweeps("viability"):
            text += " Which genotypes have that s may differ between points."
        section.headlines.append(text)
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
        f"It is {listed(shares)}." + ("" if swept else " Set analysis.target to hold it fixed.")
    )
