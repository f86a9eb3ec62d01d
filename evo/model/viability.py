"""Viability landscapes. Each maps its settings to a (points, G) array."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from evo.model import spec
from evo.model.arrays import Booleans, Floats
from evo.model.demes import in_each_deme
from evo.model.formula import Term, evaluate, number, only_where, parse, sum_of
from evo.model.parameters import forced_among, names_in, only_parameters, values_of
from evo.model.points import column, columns
from evo.model.space import StateSpace
from evo.model.traits import TIE, Among, about


def quadratic(space: StateSpace, settings: spec.Quadratic, size: int) -> Floats:
    """a z^2 + b z + c, where z is the mean, or the sum, of the haplotypes' s."""
    z = space.types.value if settings["combine"] == "mean" else space.types.summed_value
    a, b, c = (column(x, size)[:, None] for x in (settings["a"], settings["b"], settings["c"]))
    return a * z**2 + b * z + c


def multiplicative(space: StateSpace, settings: spec.Multiplicative, size: int) -> Floats:
    """The product over loci of 1 + s u. u is 0, h or 1 if none, half or all copies are mutant."""
    s, h = column(settings["s"], size)[:, None], column(settings["h"], size)[:, None]
    excess = 2 * np.arange(space.ploidy + 1) / space.ploidy - 1
    factor = 1 + (h * (1 - np.abs(excess)) + np.maximum(excess, 0)) * s
    viability = np.ones((size, space.genotypes))
    types = space.types
    for locus in range(space.genome.loci):
        if locus in space.genome.counted_loci:
            mixed = types.unlike_copies(locus)
            mutant = (types.mutants(locus) - mixed) / space.ploidy
            viability *= factor[:, [1]] ** mixed * factor[:, [-1]] ** mutant
        else:
            each_counts = space.ploidy // np.maximum(types.copies(locus), 1)
            viability *= factor[:, types.mutants(locus) * each_counts]
    return viability


def _places(space: StateSpace, settings: spec.Table, label: str) -> list[int]:
    """Where the value with this label stands among a table's `_entries`."""
    return [space.haplotype(label)] if "combine" in settings else space.types_with(label)


def _entry_count(space: StateSpace, settings: spec.Table) -> int:
    return space.genome.haplotypes if "combine" in settings else space.genotypes


def _entries(space: StateSpace, settings: spec.Table, size: int) -> Floats:
    """(size, G), or with `combine` (size, H): a table's numbers, and 0 where it has a formula."""

    def plain(value: Any) -> Any:
        return 0.0 if value is None or isinstance(value, str) else value

    default = column(plain(settings["default"]), size)
    values = np.repeat(default[:, None], _entry_count(space, settings), axis=1)
    for label, value in (settings["values"] | settings.get("formulas", {})).items():
        for place in _places(space, settings, label):
            values[:, place] = plain(value)
    return values


def table(space: StateSpace, settings: spec.Table, size: int) -> Floats:
    """The listed values, and `default` for the others. With `combine`, they are haplotypes'."""
    values, combine = _entries(space, settings, size), settings.get("combine")
    if not combine:
        return values
    members = (values[:, member] for member in space.members.T)
    return np.asarray(math.prod(members) if combine == "product" else sum(members) / space.ploidy)


def _glass_energies(space: StateSpace, seed: int) -> tuple[Floats, Floats]:
    """(G,) each: sum_n h_n z_n / sqrt(M), and sum_{m<n} J_mn z_m z_n / sqrt(pairs)."""
    # NumPy promises that RandomState's stream never changes, so a seed names one landscape.
    random = np.random.RandomState(np.random.MT19937(seed))
    genome = space.genome
    copies = space.types.total(genome.has.astype(np.int64))
    z = space.types.total(genome.allele_value) / np.maximum(copies, 1)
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
    "given": lambda _, settings, __: settings["values"],  # of the engine's own making
}


def landscapes(settings: Mapping[str, Any]) -> dict[tuple[int, ...], Any]:
    """Each section `viability` that is in force, under the numbers of the demes that have it."""
    demes = dict(enumerate(settings.get("demes", [{}])))
    found: dict[tuple[int, ...], Any]
    found = {(n,): deme["viability"] for n, deme in demes.items() if "viability" in deme}
    if others := tuple(n for n in demes if (n,) not in found):
        return {others: settings["viability"]} | found
    return found


def formulas_in(landscape: Mapping[str, Any]) -> dict[tuple[str, ...], str]:
    """The formulas of a section `viability`, each under the key at which a study has it."""
    if landscape["kind"] == "formula":
        return {("expression",): landscape["expression"]}
    found: dict[tuple[str, ...], str]
    found = {("values", label): text for label, text in landscape.get("formulas", {}).items()}
    if isinstance(landscape.get("default"), str):
        found["default",] = landscape["default"]
    return found


def follows_frequencies(landscape: Mapping[str, Any]) -> bool:
    """Whether this section `viability` depends on the state."""
    formulas = map(parse, formulas_in(landscape).values())
    return any(term.kind == "over" for formula in formulas for term in formula.walk())


def shared_names(landscape: Mapping[str, Any]) -> list[str]:
    """The parameters that a section `viability` reads from the sweep or the deme."""
    names = {name for text in formulas_in(landscape).values() for name in names_in(parse(text))}
    return sorted(names - landscape.get("parameters", {}).keys())


def forced_in(settings: Mapping[str, Any], landscape: Mapping[str, Any]) -> list[str]:
    """The paths of the forced numbers that this section `viability` reads."""
    own = [path for path in settings["forcing"] if path.startswith("viability.")]
    shared = [x for x in forced_among(settings, shared_names(landscape)) if x not in own]
    return own + shared if landscape is settings["viability"] else shared


def forced_viability(settings: Mapping[str, Any]) -> list[str]:
    """The paths of the forced numbers that any deme's viability reads."""
    each = (forced_in(settings, landscape) for landscape in landscapes(settings).values())
    return sorted({path for paths in each for path in paths})


def only_viability(settings: Mapping[str, Any]) -> dict[str, Any]:
    """As much of the settings as `viabilities` needs, so that few of its points differ."""
    names = [
        name for landscape in landscapes(settings).values() for name in shared_names(landscape)
    ]
    found = only_parameters(settings, names) | {"viability": settings["viability"]}
    for kept, deme in zip(found["demes"], settings.get("demes", [{}]), strict=True):
        if "viability" in deme:
            kept["viability"] = deme["viability"]
    del found["forcing"]
    return found


class Entry(NamedTuple):
    """In a table's formula, the name of a type's number, or of that of one of its haplotypes."""

    place: int | None


def _entry_names(space: StateSpace, settings: spec.Table) -> list[Entry]:
    return [*map(Entry, range(space.ploidy))] if "combine" in settings else [Entry(None)]


def _table_formula(space: StateSpace, settings: spec.Table) -> Term:
    """A table as one formula: each entry is its number, plus its formula if it has one."""
    formulas = settings.get("formulas", {})
    places: dict[str, list[int]] = {}
    for label, text in formulas.items():
        places.setdefault(text, []).extend(_places(space, settings, label))
    if isinstance(settings["default"], str):
        listed = [
            x for label in settings["values"] | formulas for x in _places(space, settings, label)
        ]
        others = np.setdiff1d(np.arange(_entry_count(space, settings)), listed)
        places.setdefault(settings["default"], []).extend(others.tolist())
    entries = []
    for name in _entry_names(space, settings):
        own = [
            only_where(Term("name", value=Among(tuple(numbers), name.place)), parse(text))
            for text, numbers in places.items()
        ]
        entries.append(sum_of([Term("name", value=name), *own]))
    if settings.get("combine") == "mean":
        return Term("Div", (sum_of(entries), number(space.ploidy)))
    return reduce(lambda one, other: Term("Mult", (one, other)), entries)


def formula_of(space: StateSpace, landscape: Any) -> Term:
    """The viability of a section that has `formulas_in` it."""
    if landscape["kind"] == "formula":
        return parse(landscape["expression"])
    return _table_formula(space, landscape)


def formula_numbers(
    space: StateSpace, settings: Mapping[str, Any], landscape: Any, size: int
) -> dict[Any, Floats]:
    """What the parameters of that formula are. Each broadcasts to (size, D, G)."""
    shared = values_of(settings, shared_names(landscape), size)
    own = {name: columns([x], size) for name, x in landscape.get("parameters", {}).items()}
    found: dict[Any, Floats] = {name: x[..., None] for name, x in (own | shared).items()}
    if landscape["kind"] == "table":
        entries = _entries(space, landscape, size)[:, None]
        for name in _entry_names(space, landscape):
            is_whole = name.place is None
            found[name] = entries if is_whole else entries[..., space.members[:, name.place]]
    return found


def _by_formula(
    space: StateSpace, settings: Mapping[str, Any], landscape: Any, size: int, p: Floats | None
) -> Floats:
    """(size, D, G). mean(f) is sum x f over the individual's own deme, in the states p."""
    names = about(space.types, formula_numbers(space, settings, landscape, size))

    def mean(term: Term) -> Any:
        if p is None:
            return np.nan
        frequency = space.by_deme(space.normalised(p[:, : space.state_size])) * space.orderings
        return (frequency * evaluate(term.parts[0], names)).sum(axis=2, keepdims=True)

    value = evaluate(formula_of(space, landscape), names, mean)
    return np.broadcast_to(value, (size, space.demes, space.genotypes))


def viabilities(
    space: StateSpace, settings: Mapping[str, Any], size: int, p: Floats | None
) -> Floats:
    """(size, D G), from the sections `viability` and `demes`, in the states p (size, D G).

    Without a state, a viability that depends on it is NaN.
    """

    def of(landscape: Any) -> Floats:
        if formulas_in(landscape):
            return _by_formula(space, settings, landscape, size, p)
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


def own_numbers(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The numbers of a landscape, by their names."""
    numbers = {
        name: settings[name]
        for name in ("a", "b", "c", "s", "h", "strength", "field")
        if name in settings
    }
    return dict(settings.get("parameters", numbers))
