"""What a spec with counted loci must meet: nothing in it may tell those loci apart."""

import math
from collections.abc import Iterator
from functools import partial, reduce
from typing import Any, cast

import numpy as np

from evo.config.errors import NotAlike, TooLarge, Tree
from evo.life.development import reads_heterozygosity
from evo.limits import MAX_STATE, MAX_TERMS
from evo.model.arrays import Booleans, Ints
from evo.model.names import TELLS_APART
from evo.model.points import leaves, take
from evo.model.space import StateSpace, space_of
from evo.model.spec import Recombination, Spec, every_setting, is_used
from evo.model.target import form_of
from evo.model.viability import landscapes

#: Past so many free loci, a diploid's classes leave out the phase, unless the study asks for it.
MOST_PHASED = 24
_FREE: Recombination = {"free": True}
_LINKED: Recombination = {"segments": []}
_MULTIPLICATIVE = "(1 + h * s)**het * (1 + s)**((n - het) / ploidy)"


def _all_equal(values: list[Any], wanted: Any, size: int) -> Booleans:
    return reduce(np.logical_and, (x == wanted for x in values), np.ones(size, bool))


def _is_free(given: Any, size: int) -> Booleans:
    """(size,): whether all loci are unlinked. Else none may recombine."""
    chances = [x for path, x in leaves(given) if not path.endswith((".from", ".to"))]
    free = _all_equal(chances, 0.5, size) & ("fractions" in given) | ("free" in given)
    linked = _all_equal(chances, chances[0] if "centimorgans" in given else 0, size)
    if not np.all(free | linked):
        mend = "use `free`, or no recombination"
        raise NotAlike(("recombination",), f"{TELLS_APART}; {mend}", int(np.argmin(free | linked)))
    return np.asarray(free)


def _form(is_free: Booleans, number: int, _: Any) -> Recombination:
    return _FREE if is_free[number] else _LINKED


def _changed(spec: Spec, section: str, change: Any) -> Spec:
    """The spec with `change(number, value)` in place of this section, wherever it has one.

    The number is 0 at the start, and counts the schedule's entries from 1.
    """

    def settings(number: int, given: Any) -> Tree:
        return given | ({section: change(number, given[section])} if section in given else {})

    schedule = enumerate(spec["schedule"], start=1)
    entries = [entry | {"settings": settings(n, entry["settings"])} for n, entry in schedule]
    return cast(Spec, settings(0, spec) | {"schedule": entries})


def _with_forced_products_as_formulas(spec: Spec) -> Spec:
    """A forced `multiplicative` is otherwise a polynomial with a term for each locus."""
    renamed = {f"viability.{name}": f"viability.parameters.{name}" for name in "sh"}
    if renamed.keys().isdisjoint(spec["forcing"]):
        return spec

    def as_formula(_: int, given: Any) -> Tree:
        named = {"h": given["h"], "s": given["s"]}
        return {"kind": "formula", "expression": _MULTIPLICATIVE, "parameters": named}

    forcing = {renamed.get(path, path): sine for path, sine in spec["forcing"].items()}
    return {**_changed(spec, "viability", as_formula), "forcing": forcing}


def _has_a_phase(space: StateSpace, label: str) -> bool:
    """Whether this is a haplotype, or a genotype whose haplotypes differ in the block."""
    haplotypes = [space.haplotype(part) for part in label.split("/")]
    counts = space.genome.allele[haplotypes, space.genome.block.start]
    return len(haplotypes) == 1 or counts[0] != counts[1]


def _needs_the_phase(spec: Spec) -> bool:
    """Whether the loci are ever linked, or a label picks out some haplotypes."""
    space, settings = space_of(spec), every_setting(spec)
    tables = [x for each in settings for x in landscapes(each).values() if x["kind"] == "table"]
    labels = [label for table in tables for label in table["values"] | table.get("formulas", {})]
    if form_of(spec) in ("genotypes", "haplotypes"):
        labels += cast(list[str], spec["analysis"]["target"])
    is_linked = any(each["recombination"] == _LINKED for each in settings)
    return is_linked or any(_has_a_phase(space, label) for label in labels)


def _check_settings(settings: Spec) -> None:
    space = space_of(settings)
    for landscape in landscapes(settings).values():
        if landscape["kind"] == "spin_glass":
            raise NotAlike(("viability",), f"a spin glass {TELLS_APART}; use a formula")
    if settings["mutation"]["kind"] == "haplotype":
        raise NotAlike(("mutation", "kind"), "`haplotype` cannot be had at so many loci; remove it")
    if "gametes" in settings["reproduction"] and is_used(settings, "reproduction", "selfing"):
        raise NotAlike(
            ("reproduction", "gametes"), "cannot stand beside `selfing` at so many loci; remove one"
        )
    pairs_matter = settings["recombination"] == _FREE or reads_heterozygosity(settings)
    if settings["drift"] and (space.ploidy > 1 or pairs_matter):
        raise NotAlike(
            ("drift",),
            "tells the loci apart, since it matters whether two individuals share a mutation; "
            "at so many loci it needs `ploidy: 1` and no recombination",
        )
    loci = space.genome.sizes[space.genome.block.start]
    unions = space.genome.named_haplotypes**2 * math.comb(loci + 3, 3)
    if space.state_size > MAX_STATE or (unions > MAX_TERMS and (space.ploidy > 1 or pairs_matter)):
        raise TooLarge(
            ("loci",), "even as classes of alike loci, the genotypes are too many; use fewer loci"
        )


def _checked(spec: Spec) -> Spec:
    """With the phase left out, where that can be and pays."""
    space = space_of(spec)
    is_large = space.genome.sizes[space.genome.block.start] > MOST_PHASED
    if space.ploidy == 2 and is_large and not _needs_the_phase(spec):
        spec = {**spec, "counted": "unphased"}
    for path in spec["forcing"]:
        if path.startswith("recombination"):
            raise NotAlike(("forcing", path), f"{TELLS_APART}; remove it")
    if "equilibria" in spec["analysis"]:
        raise NotAlike(
            ("analysis", "equilibria"), "lists states in which the loci differ; remove it"
        )
    for settings in every_setting(spec):
        _check_settings(settings)
    return _with_forced_products_as_formulas(spec)


def by_linkage(spec: Spec, size: int) -> Iterator[tuple[Ints, Spec]]:
    """Splits a block into rows whose loci are free, or linked, at the same times, with their spec.

    A block without counted loci stays as it is.
    """
    if "counted" not in spec:
        yield np.arange(size), spec
        return
    each = [_is_free(settings["recombination"], size) for settings in every_setting(spec)]
    patterns, group = np.unique(np.column_stack(each), axis=0, return_inverse=True)
    for number, is_free in enumerate(patterns):
        rows = np.flatnonzero(group.ravel() == number)
        yield rows, _checked(_changed(take(spec, rows), "recombination", partial(_form, is_free)))
