"""What a finite population loses when its initial state is rounded to whole individuals."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from evo.config.errors import Key
from evo.model.alleles import haplotype_frequencies
from evo.model.arrays import Floats
from evo.model.founders import rounding
from evo.model.initial import distribution, starts_by_sex, weights_of
from evo.model.points import distinct_points, take
from evo.model.space import StateSpace, space_of
from evo.model.spec import Distribution, Spec

#: Arrays of (points, genotypes) are built this many values at a time.
_WORK = 2**18


def _fewest(space: StateSpace, start: Distribution) -> Any:
    """A bound on the share of the commonest type that has the rarest of what the start names."""
    weights = weights_of(start)
    if start["kind"] == "allele_frequency":  # beside the commonest allele of every other locus
        rarest = reduce(np.minimum, (np.where(x > 0, x, 1.0) for x in [1.0, *weights.values()]))
        firsts_have = np.clip(1 - sum(weights.values()), 0, None)
        return np.minimum(rarest, firsts_have) / space.genome.haplotypes**space.ploidy
    weights = weights or dict.fromkeys(space.haplotype_labels, 1.0)
    total = sum(weights.values())
    shares = [x / total for x in weights.values()]
    fewest = reduce(np.minimum, (np.where(x > 0, x, 1.0) for x in shares))
    if start["kind"] != "genotypes":  # then the weights are of haplotypes
        fewest = fewest * reduce(np.maximum, shares) ** (space.ploidy - 1)
    return fewest / 2 if space.genome.inheritance else fewest


def _what_is_named(
    space: StateSpace, kinds: set[str]
) -> tuple[Callable[[Floats], Floats], Callable[[int], str]]:
    """For starts of these kinds: the frequencies (n, K) of what they name, and its labels."""
    if kinds == {"genotypes"}:
        return (lambda p: p * space.orderings), space.types.label_with_sex
    if "allele_frequency" not in kinds and not space.genome.inheritance:
        return (lambda p: haplotype_frequencies(space, p)), space.haplotype_labels.__getitem__
    alleles = [(n, x) for n, count in enumerate(space.genome.allele_counts) for x in range(count)]
    copies = np.column_stack([space.types.copies_of(*allele) for allele in alleles])
    sizes = [space.genome.sizes[locus] for locus, _ in alleles]
    shares = copies * space.orderings[:, None] / space.ploidy / sizes
    return (lambda p: p @ shares), lambda n: space.names.full_allele(*alleles[n])


def _lost(space: StateSpace, initial: Distribution, size: Any) -> str | None:
    """The warning for the first label that may round to no individual, or None."""
    starts = starts_by_sex(space, initial)
    # A genotype that is due a whole individual gets one, so most points need no rounding.
    fewest = reduce(np.minimum, (share * _fewest(space, start) for _, share, start in starts))
    risky = np.flatnonzero(size * fewest < 1)
    if not len(risky):
        return None
    frequencies, label = _what_is_named(space, {start["kind"] for *_, start in starts})
    points: dict[str, Any] = take({"size": size, "initial": initial}, risky)
    rows = distinct_points(points)[0]
    step = _WORK // space.genotypes + 1
    for chunk in np.split(rows, range(step, len(rows), step)):
        some = take(points, chunk)
        sizes = np.full(len(chunk), some["size"], np.int64)
        p = distribution(space, some["initial"], len(chunk))
        certain, undecided, *_ = rounding(space, p * space.orderings * sizes[:, None], sizes)
        share, sure, possible = map(
            frequencies, (p, certain.astype(float), undecided.astype(float))
        )
        if len(absent := np.argwhere((share > 0) & (sure == 0))):
            row, n = absent[0]
            how, when = ("can round", " in some replicates") if possible[row, n] else ("rounds", "")
            return (
                f"initial: {label(n)} at a frequency of {share[row, n]:.6g} {how} to 0 of "
                f"{sizes[row]:,} individuals, so it is absent at the start{when}; "
                "raise its weight, or drift.size"
            )
    return None


def lost_founders(spec: Spec) -> dict[Key, str]:
    """A warning if, at some point, no individual carries a label that has a positive weight."""
    if not spec["drift"]:
        return {}
    demes: Any = spec.get("demes", [{"size": 1}])
    for deme in demes:
        size = np.rint(deme["size"] * spec["drift"]["size"])
        if warning := _lost(space_of(spec), deme.get("initial", spec["initial"]), size):
            return {("initial", "drift"): warning}
    return {}
