"""Viability landscapes. Each maps its settings to a (points, G) array."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from evo.model import spec
from evo.model.arrays import Booleans, Floats
from evo.model.demes import in_each_deme
from evo.model.formula import evaluate, parse
from evo.model.organism import Organism
from evo.model.points import column

#: Death rates this close to 0, or to each other, count as equal: 1 - (a + b) may round to 1e-17.
TIE = 1e-12


def quadratic(organism: Organism, settings: spec.Quadratic, size: int) -> Floats:
    """a z^2 + b z + c, where z is the mean, or the sum, of the haplotypes' s."""
    z = organism.total(organism.genome.value)
    if settings["combine"] == "mean":
        z = z / organism.ploidy
    a, b, c = (column(x, size)[:, None] for x in (settings["a"], settings["b"], settings["c"]))
    return a * z**2 + b * z + c


def multiplicative(organism: Organism, settings: spec.Multiplicative, size: int) -> Floats:
    """The product over loci of 1 + s u. u is 0, h or 1 if none, half or all copies are mutant."""
    s, h = column(settings["s"], size)[:, None], column(settings["h"], size)[:, None]
    excess = 2 * np.arange(organism.ploidy + 1) / organism.ploidy - 1
    factor = 1 + (h * (1 - np.abs(excess)) + np.maximum(excess, 0)) * s
    viability = np.ones((size, organism.genotypes))
    for mutant in (organism.genome.allele > 0).astype(np.int64).T:
        viability *= factor[:, organism.total(mutant)]
    return viability


def table(organism: Organism, settings: spec.Table, size: int) -> Floats:
    """The listed values, and `default` for the others. With `combine`, they are haplotypes'."""
    default = column(np.nan if settings["default"] is None else settings["default"], size)
    combine = settings.get("combine")
    count = organism.genome.haplotypes if combine else organism.genotypes
    values = np.repeat(default[:, None], count, axis=1)
    for label, value in settings["values"].items():
        values[:, organism.haplotype(label) if combine else organism.genotype(label)] = value
    if not combine:
        return values
    members = (values[:, member] for member in organism.members.T)
    return np.asarray(
        math.prod(members) if combine == "product" else sum(members) / organism.ploidy
    )


@lru_cache(8)
def features(organism: Organism) -> dict[str, Any]:
    """What a formula knows of each genotype (G,), and of each deme (D, 1)."""
    loci = range(organism.genome.loci)
    copies = {f"x{n + 1}": organism.total(1.0 * (organism.genome.allele[:, n] > 0)) for n in loci}
    return copies | {
        "n": sum(copies.values()),
        "z": np.where(np.abs(organism.value) < TIE, 0.0, organism.value),
        "het": sum(1.0 * (organism.unlike_copies(n) > 0) for n in loci),
        "loci": organism.genome.loci,
        "ploidy": organism.ploidy,
        "position": np.arange(organism.demes)[:, None] / max(organism.demes - 1, 1),
    }


def formula(organism: Organism, settings: spec.Formula, size: int) -> Floats:
    """(size, D, G), since it may depend on the deme's position."""
    given = {name: column(x, size)[:, None, None] for name, x in settings["parameters"].items()}
    value = evaluate(parse(settings["expression"]), features(organism) | given)
    return np.broadcast_to(value, (size, organism.demes, organism.genotypes))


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
    "formula": formula,
}


def viabilities(organism: Organism, settings: Mapping[str, Any], size: int) -> Floats:
    """(size, D G), from the sections `viability` and `demes` of these settings."""
    return in_each_deme(
        organism, settings, "viability", lambda own: LANDSCAPES[own["kind"]](organism, own, size)
    )


def is_tie(death: Floats, gap: Floats) -> Booleans:
    """Whether a gap beside this death rate is only rounding, which grows with the rate's size."""
    return np.asarray(gap < TIE * np.maximum(np.abs(death), 1))


def _tied(death: Floats) -> Floats:
    order = np.argsort(death, axis=1)
    rising = np.take_along_axis(death, order, axis=1)
    tied = is_tie(rising, np.diff(rising, axis=1, prepend=-np.inf))
    lowest_of_tie = np.maximum.accumulate(np.where(tied, -np.inf, rising), axis=1)
    np.put_along_axis(death, order, lowest_of_tie, axis=1)
    return death


def death_rates(organism: Organism, settings: Mapping[str, Any], size: int) -> Floats:
    """(size, D G): g = 1 - viability, with rates within TIE of 0 or of each other made equal."""
    death = 1 - viabilities(organism, settings, size)
    death[np.abs(death) < TIE] = 0.0
    rising = np.sort(death, axis=1)
    gaps = np.diff(rising, axis=1)
    if (near := (gaps > 0) & is_tie(rising[:, 1:], gaps)).any():
        points = near.any(axis=1)
        death[points] = _tied(death[points])
    return death


def parameters(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The numbers of a landscape, by their names."""
    numbers = {
        name: settings[name]
        for name in ("a", "b", "c", "s", "h", "strength", "field")
        if name in settings
    }
    return dict(settings.get("parameters", numbers))
