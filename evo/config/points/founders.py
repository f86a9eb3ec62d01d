"""What a finite population loses when its initial state is rounded to whole individuals."""

from functools import reduce
from typing import Any

import numpy as np

from evo.config.errors import Key
from evo.config.points.checks import distinct_points
from evo.model.initial import whole_individuals
from evo.model.organism import organism_of
from evo.model.points import column, take
from evo.model.spec import Spec, Whole

#: Arrays of (points, genotypes) are built this many values at a time.
_WORK = 2**18


def lost_founders(spec: Spec, size: Whole) -> dict[Key, str]:
    """A warning if, at some point, no individual carries a label that has a positive weight."""
    organism = organism_of(spec)
    paired = spec["initial"]["kind"] != "genotypes"  # then the weights are of haplotypes
    weights = spec["initial"].get("weights") or dict.fromkeys(organism.haplotype_labels, 1.0)
    number = organism.haplotype if paired else organism.genotype
    labels = sorted(weights, key=number)  # the engine's order, which breaks ties
    total = sum(weights.values())
    shares = {label: weights[label] / total for label in labels}
    # A genotype that is due a whole individual gets one, so most points need no rounding.
    fewest = size * reduce(np.minimum, (np.where(x > 0, x, 1.0) for x in shares.values()))
    if paired:
        fewest = fewest * reduce(np.maximum, shares.values())
    risky = np.flatnonzero(fewest < 1)
    if not len(risky):
        return {}
    points: dict[str, Any] = take({"size": size, "shares": shares}, risky)
    rows = distinct_points(points)[0]
    one, other = np.triu_indices(len(labels) if paired else 0)
    step = _WORK // max(len(one), len(labels)) + 1
    for chunk in np.split(rows, range(step, len(rows), step)):
        some = take(points, chunk)
        sizes = np.full(len(chunk), some["size"], np.int64)
        share = np.column_stack([column(x, len(chunk)) for x in some["shares"].values()])
        if paired:
            counts = whole_individuals(share[:, one] * share[:, other] * (1 + (one < other)), sizes)
            carried = np.zeros(share.shape, bool)
            point, genotype = np.nonzero(counts)
            carried[point, one[genotype]] = carried[point, other[genotype]] = True
        else:
            carried = whole_individuals(share, sizes) > 0
        for row, n in np.argwhere((share > 0) & ~carried)[:1]:
            return {
                ("initial", "drift"): f"initial: {labels[n]} at a frequency of "
                f"{share[row, n]:.6g} rounds to 0 of {sizes[row]:,} individuals, so it is absent "
                "at the start; raise its weight, or drift.size"
            }
    return {}
