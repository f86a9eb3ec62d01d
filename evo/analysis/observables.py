"""Series and genotype tables, from the states at the output times."""

from typing import NamedTuple

import numpy as np

from evo.analysis.channels import entropy_production
from evo.engine.batching import lane_count
from evo.engine.methods import IMPLICIT_FINEST, IMPLICIT_SHARE
from evo.engine.native import call, rows
from evo.engine.records import Samples
from evo.engine.trajectory import Trajectory
from evo.model.arrays import Floats
from evo.model.organism import Organism

MAX_RATE_FOR_SLOPES = 2e5


class Weights(NamedTuple):
    value: Floats  # (H,): s
    heterozygous: Floats  # (G,): the share of loci with two alleles, times the genotype's orderings
    target: Floats  # (n, G)
    last: Floats  # (n, G): pbar; empty to leave the Glansdorff-Prigogine function out
    error: Floats  # (n,): the relative error of a genotype that is in balance


class Observables(NamedTuple):
    """(n, T) each."""

    mean_s: Floats
    var_s: Floats
    entropy: Floats
    mean_viability: Floats
    target_frequency: Floats
    heterozygosity: Floats
    glansdorff_prigogine: Floats


def series(
    trajectory: Trajectory, with_currents: bool, with_rates: bool, rtol: Floats
) -> dict[str, Floats]:
    """(n, T) each, at the times that the trajectory holds, under the parameters then in force."""
    organism, states, times = (
        trajectory.organism,
        trajectory.states,
        np.array(trajectory.spec["times"], float),
    )
    size, count, columns = states.shape
    skipped = len(times) - count
    last = np.ascontiguousarray(states[:, -1, : organism.genotypes * with_rates])
    # An explicit step damps the error of a genotype in balance. An implicit one interpolates it.
    interpolated = np.maximum(IMPLICIT_SHARE * rtol, IMPLICIT_FINEST)
    error = np.where(trajectory.stiff, interpolated, np.clip(0.01 * rtol, 1e-15, 1e-8))
    heterozygous = organism.orderings * organism.heterozygosity
    weights = Weights(organism.genome.value, heterozygous, trajectory.target, last, error)
    observables = Observables(*np.full((len(Observables._fields), size, count), np.nan))
    production, flux = np.full((2, size, count), np.nan)
    sample_times = np.tile(times[skipped:], (size, 1))
    width = lane_count(organism.genotypes, 16)
    for stretch in (
        stretch for stretch in trajectory.stretches if (stretch.start <= times[-1]).any()
    ):
        equation = stretch.equation
        start, stop = (np.maximum(index - skipped, 0) for index in (stretch.first, stretch.last))
        samples = Samples(np.arange(size), sample_times, states, start, stop)
        picks = samples.picks()
        call(
            "evo.analysis.kernels.observables.observe",
            *(equation.in_lanes(width), rows(5, organism.genotypes, width), np.full(width, -1)),
            *(weights, samples, picks, observables),
        )
        if with_currents:
            entropy_production(equation, samples, picks, production, flux)
        # dp/dt is a small difference of fast terms, which magnify the state's error.
        observables.glansdorff_prigogine[equation.rate_scale > MAX_RATE_FOR_SLOPES] = np.nan
    found = {**observables._asdict(), "entropy_production": production, "one_way_flux": flux}
    if columns > organism.genotypes:
        with np.errstate(over="ignore"):
            found["population"] = np.exp(np.ascontiguousarray(states[..., -1]))
    return found


def _sum_of(values: Floats, chosen: np.ndarray) -> Floats:
    """`take` keeps the summed axis contiguous, so the rounding does not depend on the batch."""
    return np.asarray(values.take(chosen, axis=-1).sum(axis=-1))


def genotype_tables(organism: Organism, states: Floats) -> dict[str, Floats]:
    """Genotype and allele frequencies, and linkage disequilibrium."""
    genome, shape = organism.genome, states.shape[:2]
    haplotypes = organism.haplotype_frequencies(states)
    alleles = np.full((*shape, genome.loci, max(genome.alleles)), np.nan)
    for locus, count in enumerate(genome.alleles):
        for allele in range(count):
            carriers = np.flatnonzero(genome.allele[:, locus] == allele)
            alleles[:, :, locus, allele] = _sum_of(haplotypes, carriers)
    disequilibrium = np.empty((*shape, genome.loci - 1))
    for locus in range(genome.loci - 1):
        both = _sum_of(haplotypes, np.flatnonzero(~genome.allele[:, locus : locus + 2].any(axis=1)))
        disequilibrium[..., locus] = both - alleles[:, :, locus, 0] * alleles[:, :, locus + 1, 0]
    return {
        "frequency": states[..., : organism.genotypes] * organism.orderings,
        "allele_frequency": alleles,
        "linkage_disequilibrium": disequilibrium,
    }
