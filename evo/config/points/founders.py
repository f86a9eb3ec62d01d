"""What a finite population loses when its initial state is rounded to whole individuals."""

from functools import reduce
from typing import Any

import numpy as np

from evo.config.errors import Key
from evo.model.founders import rounding
from evo.model.initial import distribution, weights_of
from evo.model.points import distinct_points, take
from evo.model.space import StateSpace, space_of
from evo.model.spec import Distribution, Spec

#: Arrays of (points, genotypes) are built this many values at a time.
_WORK = 2**18


def _lost(space: StateSpace, initial: Distribution, size: Any) -> str | None:
    """The warning for the first label that may round to no individual, or None."""
    paired = initial["kind"] != "genotypes"  # then the weights are of haplotypes
    weights = weights_of(initial) or dict.fromkeys(space.haplotype_labels, 1.0)
    total = sum(weights.values())
    shares = [x / total for x in weights.values()]
    # A genotype that is due a whole individual gets one, so most points need no rounding.
    fewest = size * reduce(np.minimum, (np.where(x > 0, x, 1.0) for x in shares))
    if paired:  # in the commonest genotype that has the rarest haplotype
        fewest = fewest * reduce(np.maximum, shares) ** (space.ploidy - 1)
    risky = np.flatnonzero(fewest < 1)
    if not len(risky):
        return None
    points: dict[str, Any] = take({"size": size, "initial": initial}, risky)
    rows = distinct_points(points)[0]
    step = _WORK // space.genotypes + 1
    for chunk in np.split(rows, range(step, len(rows), step)):
        some = take(points, chunk)
        sizes = np.full(len(chunk), some["size"], np.int64)
        p = distribution(space, some["initial"], len(chunk))
        certain, undecided, *_ = rounding(space, p * space.orderings * sizes[:, None], sizes)
        share, sure, possible = (
            space.haplotype_frequencies(x) if paired else x * space.orderings
            for x in (p, certain.astype(float), undecided.astype(float))
        )
        if len(absent := np.argwhere((share > 0) & (sure == 0))):
            row, n = absent[0]
            label = space.haplotype_labels[n] if paired else space.label(n)
            how, when = ("can round", " in some replicates") if possible[row, n] else ("rounds", "")
            return (
                f"initial: {label} at a frequency of {share[row, n]:.6g} {how} to 0 of "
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
