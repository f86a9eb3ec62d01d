"""Estimates of a point's time, memory and disk, for packing shards and for `evo plan`."""

import numpy as np

from evo.analysis.variables import kept
from evo.model.genome import Floats, genome_of
from evo.model.points import Spec

MAX_HAPLOTYPES = 1024
#: Output times x genotypes of one point.
MAX_STATE_VALUES = 2**27


def estimate_seconds(spec: Spec, size: int, keep: str) -> Floats:
    genome = genome_of(spec["alleles"])
    return np.full(size, 1e-4 * (genome.genotypes / 15) ** 1.5)


def stored_bytes(spec: Spec, keep: str) -> int:
    """The size of one point's variables."""
    genome = genome_of(spec["alleles"])
    lengths = {
        "time": len(spec["times"]),
        "genotype": genome.genotypes,
        "locus": genome.loci,
        "allele": max(genome.alleles),
        "locus_pair": genome.loci - 1,
    }
    return sum(
        (1 if variable.flags else 8) * int(np.prod([lengths[dim] for dim in variable.dims]))
        for variable in kept(keep).values()
        if variable.only_with is None or spec[variable.only_with]
    )


def working_bytes(spec: Spec, keep: str) -> int:
    return 300_000_000
