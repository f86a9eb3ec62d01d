"""Series and genotype tables, from the states at the output times."""

from typing import NamedTuple

import numpy as np

from evo.analysis.channels import entropy_production
from evo.analysis.steady import rate_scale
from evo.engine.batching import lane_count
from evo.engine.methods import IMPLICIT_FINEST, IMPLICIT_SHARE
from evo.engine.native import call, rows
from evo.engine.records import Samples
from evo.engine.timeline import Stretch
from evo.engine.trajectory import Trajectory
from evo.model.genome import Floats, Genome

MAX_RATE_FOR_SLOPES = 2e5


class Weights(NamedTuple):
    value: Floats  # (H,): s
    heterozygous: Floats  # (G,): the share of loci with two alleles, times the genotype's orders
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


def _heterozygous(genome: Genome) -> Floats:
    differing = sum(allele[genome.first] != allele[genome.second] for allele in genome.allele.T)
    return np.asarray(genome.orders * differing / genome.loci)


def series(
    times: Floats,
    stretches: list[Stretch],
    trajectory: Trajectory,
    with_currents: bool,
    with_rates: bool,
    rtol: Floats,
) -> dict[str, Floats]:
    """(n, T) each, at the times that the trajectory holds, under the parameters then in force."""
    genome, states = stretches[0].system.genome, trajectory.states
    size, count, columns = states.shape
    skipped = len(times) - count
    last = np.ascontiguousarray(states[: size if with_rates else 0, -1, : genome.genotypes])
    # An explicit step damps the error of a genotype in balance. An implicit one interpolates it.
    interpolated = np.maximum(IMPLICIT_SHARE * rtol, IMPLICIT_FINEST)
    error = np.where(trajectory.stiff, interpolated, np.clip(0.01 * rtol, 1e-15, 1e-8))
    weights = Weights(genome.value, _heterozygous(genome), trajectory.target, last, error)
    observables = Observables(*np.full((len(Observables._fields), size, count), np.nan))
    production, flux = np.full((2, size, count), np.nan)
    sample_times = np.tile(times[skipped:], (size, 1))
    width = lane_count(genome.genotypes, 16)
    for stretch in stretches:
        system = stretch.system
        start, stop = (np.maximum(index - skipped, 0) for index in (stretch.first, stretch.last))
        samples = Samples(np.arange(size), sample_times, states, start, stop)
        call(
            "evo.analysis.kernels.observables.observe",
            *(system.layout, system.parameters, system.pack(width)),
            *(rows(3, genome.genotypes, width), weights, samples, observables),
        )
        if with_currents:
            inside = (start[:, None] <= np.arange(count)) & (np.arange(count) < stop[:, None])
            for whole, part in zip(
                (production, flux), entropy_production(system, samples), strict=True
            ):
                np.copyto(whole, part, where=inside)
        # dp/dt is a small difference of fast terms, which magnify the state's error.
        observables.glansdorff_prigogine[rate_scale(system) > MAX_RATE_FOR_SLOPES] = np.nan
    found = {**observables._asdict(), "entropy_production": production, "one_way_flux": flux}
    if columns > genome.genotypes:
        with np.errstate(over="ignore"):
            found["population"] = np.exp(np.ascontiguousarray(states[..., -1]))
    return found


def _sum_of(values: Floats, chosen: np.ndarray) -> Floats:
    """`take` keeps the summed axis contiguous, so the rounding does not depend on the batch."""
    return np.asarray(values.take(chosen, axis=-1).sum(axis=-1))


def genotype_tables(genome: Genome, states: Floats) -> dict[str, Floats]:
    """Genotype and allele frequencies, and linkage disequilibrium."""
    shape = states.shape[:2]
    haplotypes = np.stack([_sum_of(states, row) for row in genome.index], axis=-1)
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
        "frequency": states[..., : genome.genotypes] * genome.orders,
        "allele_frequency": alleles,
        "linkage_disequilibrium": disequilibrium,
    }
