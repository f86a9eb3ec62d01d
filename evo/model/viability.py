"""Viability landscapes. Each maps its settings to a (points, G) array."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evo.model import spec
from evo.model.arrays import Floats
from evo.model.organism import Organism
from evo.model.points import column

#: Death rates this close to 0, or to each other, count as equal: 1 - (a + b) may round to 1e-17.
TIE = 1e-12


def quadratic(organism: Organism, settings: spec.Quadratic, size: int) -> Floats:
    """a z^2 + b z + c, where z is the mean, or the sum, of the two haplotypes' s."""
    z = organism.total(organism.genome.value)
    if settings["combine"] == "mean":
        z = z / organism.ploidy
    a, b, c = (column(x, size)[:, None] for x in (settings["a"], settings["b"], settings["c"]))
    return a * z**2 + b * z + c


def multiplicative(organism: Organism, settings: spec.Multiplicative, size: int) -> Floats:
    """The product over loci of 1, 1 + hs or 1 + s, for 0, 1 or 2 alleles other than A1."""
    s, h = column(settings["s"], size), column(settings["h"], size)
    factor = np.stack([np.ones(size), 1 + h * s, 1 + s], axis=1)
    viability = np.ones((size, organism.genotypes))
    for mutant in (organism.genome.allele > 0).astype(np.int64).T:
        viability *= factor[:, organism.total(mutant)]
    return viability


def table(organism: Organism, settings: spec.Table, size: int) -> Floats:
    """The listed values, and `default` for every other genotype."""
    default = column(np.nan if settings["default"] is None else settings["default"], size)
    viability = np.repeat(default[:, None], organism.genotypes, axis=1)
    for label, value in settings["values"].items():
        viability[:, organism.genotype(label)] = value
    return viability


def _glass_energies(organism: Organism, seed: int) -> tuple[Floats, Floats]:
    """(G,) each: sum_n h_n z_n / sqrt(M), and sum_{m<n} J_mn z_m z_n / sqrt(pairs)."""
    # NumPy promises that RandomState's stream never changes, so a seed names one landscape.
    random = np.random.RandomState(np.random.MT19937(seed))
    genome = organism.genome
    z = organism.total(genome.allele_value) / organism.ploidy
    additive, pairwise = np.zeros(organism.genotypes), np.zeros(organism.genotypes)
    for n in range(genome.loci):
        additive += random.standard_normal() * z[:, n]
        for m in range(n):
            pairwise += random.standard_normal() * z[:, m] * z[:, n]
    pairs = genome.loci * (genome.loci - 1) // 2
    return additive / np.sqrt(genome.loci), pairwise / np.sqrt(max(pairs, 1))


def spin_glass(organism: Organism, settings: spec.SpinGlass, size: int) -> Floats:
    """1 + E - max E, for E = field sum h_n z_n / sqrt(M) + strength sum J_mn z_m z_n / sqrt(pairs).

    z_n is the mean s of the two alleles at locus n; h and J are standard normal, from `seed`.
    """
    seeds, where = np.unique(column(settings["seed"], size), return_inverse=True)
    energies = np.array([_glass_energies(organism, int(seed)) for seed in seeds])[where]
    energy = (
        column(settings["field"], size)[:, None] * energies[:, 0]
        + column(settings["strength"], size)[:, None] * energies[:, 1]
    )
    return np.asarray(1 + (energy - energy.max(axis=1, keepdims=True)))


LANDSCAPES: dict[str, Callable[[Organism, Any, int], Floats]] = {
    "quadratic": quadratic,
    "multiplicative": multiplicative,
    "table": table,
    "spin_glass": spin_glass,
}


def viabilities(organism: Organism, settings: spec.Viability, size: int) -> Floats:
    """(size, G): the viability of each genotype."""
    return LANDSCAPES[settings["kind"]](organism, settings, size)


def _tied(death: Floats) -> Floats:
    order = np.argsort(death, axis=1)
    rising = np.take_along_axis(death, order, axis=1)
    tied = np.diff(rising, axis=1, prepend=-np.inf) < TIE
    lowest_of_tie = np.maximum.accumulate(np.where(tied, -np.inf, rising), axis=1)
    np.put_along_axis(death, order, lowest_of_tie, axis=1)
    return death


def death_rates(organism: Organism, settings: spec.Viability, size: int) -> Floats:
    """(size, G): g = 1 - viability, with rates within TIE of 0 or of each other made equal."""
    death = 1 - viabilities(organism, settings, size)
    death[np.abs(death) < TIE] = 0.0
    gaps = np.diff(np.sort(death, axis=1), axis=1)
    if (near := (gaps > 0) & (gaps < TIE)).any():
        points = near.any(axis=1)
        death[points] = _tied(death[points])
    return death
