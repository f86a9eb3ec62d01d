"""Whether a point needs the general equation, and about how large its circuit is."""

import math

from evo.engine.general.rates import has
from evo.model.forcing import forced_parameters
from evo.model.multisets import multisets
from evo.model.space import space_of
from evo.model.spec import Spec


def _crosses_independently(spec: Spec) -> bool:
    return spec["recombination"].keys().isdisjoint({"rate", "segments"})


def is_general(spec: Spec) -> bool:
    """Under the spec's own settings. Two loci have one crossover at most, in any form."""
    return (
        not spec.keys().isdisjoint({"ploidy", "demes"})
        or has(spec, "selfing")
        or has(spec, "clonal")
        or "independent" in spec["mutation"]
        or (_crosses_independently(spec) and len(spec["alleles"]) > 2)
        or bool(forced_parameters(spec))
    )


def _births(spec: Spec) -> float:
    space, alleles, independent = (
        space_of(spec),
        spec["alleles"],
        _crosses_independently(spec),
    )
    haplotypes, genotypes, half = (
        space.genome.haplotypes,
        space.genotypes,
        space.ploidy // 2,
    )
    swaps = len(spec["recombination"].get("segments", alleles[1:]))
    patterns = 2**swaps if independent else swaps + 1
    if space.ploidy == 1:
        return haplotypes * (patterns + 5) + 3 * math.prod(n + 1 for n in alleles) * independent
    # The mean number of different gametes of a pair of haplotypes, and its mean square.
    kinds, square = (math.prod(1 / n + ways * (1 - 1 / n) for n in alleles) for ways in (2, 4))
    kinds, square = min(kinds, 2 * patterns), min(square, 4 * patterns**2)
    if space.ploidy == 2:
        selfing = genotypes * (square / 2 + kinds + patterns) * has(spec, "selfing")
        return haplotypes**2 * (4 if independent else patterns) + genotypes + selfing
    pool = len(multisets(haplotypes, half))
    each = min(pool, (3 if half == 2 else 15) * kinds**half / 2)
    table = pool if "free" in spec["recombination"] else each * (space.ploidy - 1)
    return genotypes * (table + each**2 / 2 * has(spec, "selfing")) + pool**2 / 2


def term_count(spec: Spec) -> float:
    """Within a small factor, and without building anything."""
    space, kind, alleles = space_of(spec), spec["mutation"]["kind"], spec["alleles"]
    anywhere = kind == "haplotype" or (kind == "uniform" and len(alleles) == 1)
    changes = (
        5 if anywhere else sum(min(n - 1, 2) if kind == "stepwise" else n - 1 for n in alleles)
    )
    haplotypes, places = space.genome.haplotypes, space.ploidy
    mutation = changes * haplotypes * len(multisets(haplotypes, places - 1))
    if "independent" in spec["mutation"]:
        places = places if has(spec, "selfing") or has(spec, "clonal") else max(places // 2, 1)
        mutation = 2 * changes * haplotypes * len(multisets(2 * haplotypes, places - 1))
    neighbours = space.demes if "rates" in spec.get("dispersal", {}) else 3 * (space.demes > 1)
    each = _births(spec) + mutation + space.genotypes * (8 + space.ploidy + neighbours)
    return space.demes * each
