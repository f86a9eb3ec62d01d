"""Viability landscapes. Each maps its settings to a (points, G) array."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from evo.model import spec
from evo.model.arrays import Booleans, Floats
from evo.model.demes import in_each_deme
from evo.model.formula import Copies, Term, evaluate, parse
from evo.model.points import column
from evo.model.space import StateSpace

#: Death rates this close to 0, or to each other, count as equal: 1 - (a + b) may round to 1e-17.
TIE = 1e-12


def quadratic(space: StateSpace, settings: spec.Quadratic, size: int) -> Floats:
    """a z^2 + b z + c, where z is the mean, or the sum, of the haplotypes' s."""
    z = space.total(space.genome.value)
    if settings["combine"] == "mean":
        z = z / space.ploidy
    a, b, c = (column(x, size)[:, None] for x in (settings["a"], settings["b"], settings["c"]))
    return a * z**2 + b * z + c


def multiplicative(space: StateSpace, settings: spec.Multiplicative, size: int) -> Floats:
    """The product over loci of 1 + s u. u is 0, h or 1 if none, half or all copies are mutant."""
    s, h = column(settings["s"], size)[:, None], column(settings["h"], size)[:, None]
    excess = 2 * np.arange(space.ploidy + 1) / space.ploidy - 1
    factor = 1 + (h * (1 - np.abs(excess)) + np.maximum(excess, 0)) * s
    viability = np.ones((size, space.genotypes))
    for mutant in (space.genome.allele > 0).astype(np.int64).T:
        viability *= factor[:, space.total(mutant)]
    return viability


def table(space: StateSpace, settings: spec.Table, size: int) -> Floats:
    """The listed values, and `default` for the others. With `combine`, they are haplotypes'."""
    default = column(np.nan if settings["default"] is None else settings["default"], size)
    combine = settings.get("combine")
    count = space.genome.haplotypes if combine else space.genotypes
    values = np.repeat(default[:, None], count, axis=1)
    for label, value in settings["values"].items():
        values[:, space.haplotype(label) if combine else space.genotype(label)] = value
    if not combine:
        return values
    members = (values[:, member] for member in space.members.T)
    return np.asarray(math.prod(members) if combine == "product" else sum(members) / space.ploidy)


@lru_cache(8)
def _usual_values(space: StateSpace) -> dict[Any, Any]:
    """The values of the names that every formula knows."""
    loci = range(space.genome.loci)
    copies = {f"x{n + 1}": space.total(1.0 * (space.genome.allele[:, n] > 0)) for n in loci}
    return copies | {
        "n": sum(copies.values()),
        "z": np.where(np.abs(space.value) < TIE, 0.0, space.value),
        "het": sum(1.0 * (space.unlike_copies(n) > 0) for n in loci),
        "loci": space.genome.loci,
        "ploidy": space.ploidy,
        "position": np.arange(space.demes)[:, None] / max(space.demes - 1, 1),
    }


def genotype_values(space: StateSpace, term: Term) -> dict[Any, Any]:
    """What the names in this formula are, for each genotype (G,) or for each deme (D, 1)."""
    values = _usual_values(space).copy()
    for name in {part.value for part in term.walk() if isinstance(part.value, Copies)}:
        locus, allele = space.names.locus_and_allele(name.allele)
        values[name] = space.total(1.0 * (space.genome.allele[:, locus] == allele))
    return values


def formula(space: StateSpace, settings: spec.Formula, size: int, p: Floats | None) -> Floats:
    """(size, D, G). mean(f) is sum x f over the individual's own deme, in the states p."""
    given = {name: column(x, size)[:, None, None] for name, x in settings["parameters"].items()}
    whole = parse(settings["expression"])
    names = genotype_values(space, whole) | given

    def mean(term: Term) -> Any:
        if p is None:
            return np.nan
        frequency = space.by_deme(space.normalised(p[:, : space.state_size])) * space.orderings
        return (frequency * evaluate(term.parts[0], names)).sum(axis=2, keepdims=True)

    value = evaluate(whole, names, mean)
    return np.broadcast_to(value, (size, space.demes, space.genotypes))


def _glass_energies(space: StateSpace, seed: int) -> tuple[Floats, Floats]:
    """(G,) each: sum_n h_n z_n / sqrt(M), and sum_{m<n} J_mn z_m z_n / sqrt(pairs)."""
    # NumPy promises that RandomState's stream never changes, so a seed names one landscape.
    random = np.random.RandomState(np.random.MT19937(seed))
    genome = space.genome
    z = space.total(genome.allele_value) / space.ploidy
    additive, pairwise = np.zeros(space.genotypes), np.zeros(space.genotypes)
    for n in range(genome.loci):
        additive += random.standard_normal() * z[:, n]
        for m in range(n):
            pairwise += random.standard_normal() * z[:, m] * z[:, n]
    pairs = genome.loci * (genome.loci - 1) // 2
    return additive / np.sqrt(genome.loci), pairwise / np.sqrt(max(pairs, 1))


def spin_glass(space: StateSpace, settings: spec.SpinGlass, size: int) -> Floats:
    """1 + E - max E, for E = field sum h_n z_n / sqrt(M) + strength sum J_mn z_m z_n / sqrt(pairs).

    z_n is the mean s of the two alleles at locus n; h and J are standard normal, from `seed`.
    """
    seeds, where = np.unique(column(settings["seed"], size), return_inverse=True)
    energies = np.array([_glass_energies(space, int(seed)) for seed in seeds])[where]
    energy = (
        column(settings["field"], size)[:, None] * energies[:, 0]
        + column(settings["strength"], size)[:, None] * energies[:, 1]
    )
    return np.asarray(1 + (energy - energy.max(axis=1, keepdims=True)))


LANDSCAPES: dict[str, Callable[[StateSpace, Any, int], Floats]] = {
    "quadratic": quadratic,
    "multiplicative": multiplicative,
    "table": table,
    "spin_glass": spin_glass,
}


def landscapes(settings: Mapping[str, Any]) -> dict[tuple[int, ...], Any]:
    """Each section `viability` that is in force, under the numbers of the demes that have it."""
    demes = dict(enumerate(settings.get("demes", [{}])))
    found: dict[tuple[int, ...], Any]
    found = {(n,): deme["viability"] for n, deme in demes.items() if "viability" in deme}
    if others := tuple(n for n in demes if (n,) not in found):
        return {others: settings["viability"]} | found
    return found


def follows_frequencies(landscape: Mapping[str, Any]) -> bool:
    """Whether this section `viability` depends on the state."""
    terms = parse(landscape["expression"]).walk() if landscape["kind"] == "formula" else ()
    return any(term.kind == "over" for term in terms)


def viabilities(
    space: StateSpace, settings: Mapping[str, Any], size: int, p: Floats | None
) -> Floats:
    """(size, D G), from the sections `viability` and `demes`, in the states p (size, D G).

    Without a state, a viability that depends on it is NaN.
    """

    def of(landscape: Any) -> Floats:
        if landscape["kind"] == "formula":
            return formula(space, landscape, size, p)
        return LANDSCAPES[landscape["kind"]](space, landscape, size)

    return in_each_deme(space, settings, "viability", of)


def is_tie(death: Floats, gap: Floats) -> Booleans:
    """Whether a gap beside this death rate is only rounding, which grows with the rate's size."""
    return np.asarray(gap < TIE * np.maximum(np.abs(death), 1))


def _tied(death: Floats) -> Floats:
    """The death rates, with each run of ties at its lowest."""
    order = np.argsort(death, axis=1)
    rising = np.take_along_axis(death, order, axis=1)
    tied = is_tie(rising, np.diff(rising, axis=1, prepend=-np.inf))
    lowest_of_tie = np.maximum.accumulate(np.where(tied, -np.inf, rising), axis=1)
    np.put_along_axis(death, order, lowest_of_tie, axis=1)
    return death


def death_rates(
    space: StateSpace, settings: Mapping[str, Any], size: int, p: Floats | None
) -> Floats:
    """(size, D G): g = 1 - viability, with rates within TIE of 0 or of each other made equal."""
    death = 1 - viabilities(space, settings, size, p)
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
