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
    paired = initial["kind"] != "genotypes"  # then the weights are of haplotypes
    weights = weights_of(initial) or dict.fromkeys(space.haplotype_labels, 1.0)
    total = sum(weights.values())
    shares = [x / total for x in weights.values()]
    # A genotype that is due a whole individual gets one, so most points need no rounding.
    fewest = size * reduce(np.minimum, (np.where(x > 0, x, 1.0) for x in shares))
    risky = np.flatnonzero(fewest * reduce(np.maximum, shares) ** (paired * (space.ploidy - 1)) < 1)
    if not len(risky):
        return None
    points: dict[str, Any] = take({"size": size, "initial": initial}, risky)
    rows, step = distinct_points(points)[0], _WORK // space.genotypes + 1
    for chunk in np.split(rows, range(step, len(rows), step)):
        some = take(points, chunk)
        sizes, p = (
            np.full(len(chunk), some["size"], np.int64),
            distribution(space, some["initial"], len(chunk)),
        )
        certain, undecided, *_ = rounding(space, p * space.orderings * sizes[:, None], sizes)
        share, sure, possible = (
            space.haplotype_frequencies(x) if paired else x * space.orderings
            for x in (p, certain.astype(float), undecided.astype(float))
        )
        for row, n in np.argwhere((share > 0) & (sure == 0))[:1]:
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
    demes: Any = spec.get("demes", [{"size": 1}])
    for deme in demes if spec["drift"] else ():
        size = np.rint(deme["size"] * spec["drift"]["size"]) if spec["drift"] else 0
        if warning := _lost(space_of(spec), deme.get("initial", spec["initial"]), size):
            return {("initial", "drift"): warning}
    return {}
