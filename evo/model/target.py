"""The target: the genotypes, haplotypes or allele whose rise a run waits for."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from evo.model.arrays import Booleans, Floats
from evo.model.demes import living_shares, pooled, shares
from evo.model.formula import evaluate, parse
from evo.model.initial import initial_state
from evo.model.parameters import names_in, only_parameters, values_of
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec, last_settings
from evo.model.traits import about
from evo.model.viability import death_rates, follows_frequencies, is_tie, landscapes, only_viability


class Target(NamedTuple):
    """A deme's target frequency is sum(weights x), or with a `base` that over sum(base x)."""

    weights: Floats  # (n, D, G), or (n, 1, G) if all demes have the same
    base: Floats | None  # (G,): a type's copies of a locus, where the sexes differ in those

    def take(self, rows: Any) -> "Target":
        return self._replace(weights=self.weights[rows])

    def frequency(self, space: StateSpace, states: Floats, sizes: Floats) -> Floats:
        """(n,): in the states (n, D G), pooled by the sizes (n, D) of the demes that live."""
        p, living = space.by_deme(states), living_shares(space, states, sizes)
        found = pooled(self.weights * space.orderings * p, living).sum(axis=1)
        if self.base is None:
            return np.asarray(found)
        return np.asarray(found / pooled(self.base * space.orderings * p, living).sum(axis=1))

    def is_constant_among(self, space: StateSpace, present: Booleans) -> Booleans:
        """(n,): no change in the numbers of these types (n, D G) can change the frequency."""
        there, shares = space.by_deme(present), self.weights
        if self.base is not None:  # then the demes' weights change too
            there = (there & (self.base > 0)).any(axis=1, keepdims=True)
            shares = shares / np.where(self.base > 0, self.base, 1.0)
        lowest = np.where(there, shares, np.inf).min(axis=2, keepdims=True)
        return np.asarray(((shares == lowest) | ~there).all(axis=(1, 2)))

    def pooled(self, sizes: Floats) -> Floats:
        """(n, G): each type's weight, as the mean over demes of these sizes (n, D)."""
        return self.weights[:, 0] if self.weights.shape[1] == 1 else pooled(self.weights, sizes)


def form_of(spec: Mapping[str, Any]) -> str:
    """`fittest`, `genotypes`, `haplotypes`, `allele` or `formula`."""
    given = spec["analysis"]["target"]
    if isinstance(given, dict):
        return str(*given)
    if not given:
        return "fittest"
    return "genotypes" if "/" in given[0] else "haplotypes"


def deciding_sections(spec: Spec) -> dict[str, Any]:
    """Those that decide the target's weights. They are the last scheduled, even after the end."""
    last: Any = last_settings(spec)
    if form_of(spec) == "formula":
        return only_parameters(last, names_in(parse(last["analysis"]["target"]["formula"])))
    if form_of(spec) != "fittest":
        return {}
    sections = only_viability(last)
    if "demes" in last:
        sections["demes"] = last["demes"]
    else:
        del sections["demes"]
    if any(map(follows_frequencies, landscapes(last).values())):
        sections["initial"] = last["initial"]
    return sections


def _fittest(space: StateSpace, settings: Mapping[str, Any], size: int) -> Floats:
    """(n, G): 1 for each sex's genotypes with the lowest mean death rate, at the start."""
    start = initial_state(space, settings, size) if "initial" in settings else None
    death = space.by_deme(death_rates(space, settings, size, start))
    mean, chosen = pooled(death, shares(settings, size)), np.zeros((size, space.genotypes))
    for own in map(space.types.places_of, space.sexes):
        lowest = mean[:, own].min(axis=1, keepdims=True)
        chosen[:, own] = is_tie(lowest, mean[:, own] - lowest)
    return chosen


def _of_an_allele(space: StateSpace, name: str, size: int) -> Target:
    loci, allele = space.names.loci_and_allele(name)
    copies = np.sum([space.types.copies(locus) for locus in loci], axis=0)
    weights = (
        np.sum([space.types.copies_of(locus, allele) for locus in loci], axis=0) / copies.max()
    )
    base = None if copies.min() == copies.max() else copies / copies.max()
    return Target(np.tile(weights, (size, 1, 1)), base)


def target_of(spec: Spec, sections: Mapping[str, Any], size: int) -> Target:
    """The target of so many points, given their `deciding_sections`."""
    space, form = space_of(spec), form_of(spec)
    given: Any = spec["analysis"]["target"]
    if form == "allele":
        return _of_an_allele(space, given["allele"], size)
    if form == "formula":
        term = parse(given["formula"])
        named = {x: y[..., None] for x, y in values_of(sections, names_in(term), size).items()}
        weights = evaluate(term, about(space.types, named))
    elif form == "fittest":
        weights = _fittest(space, sections, size)[:, None]
    elif form == "haplotypes":
        chosen = np.isin(np.arange(space.genome.haplotypes), [*map(space.haplotype, given)])
        weights = space.types.total(chosen.astype(float)) / space.ploidy
    else:
        weights = np.zeros(space.genotypes)
        weights[[place for label in given for place in space.types_with(label)]] = 1.0
    return Target(weights + np.zeros((size, 1, space.genotypes)), None)


def fixes_by_descent(spec: Spec) -> bool:
    """Whether fixation is told by who can still be born, since no haplotypes stand for it."""
    form = form_of(spec)
    return form == "formula" or (form != "allele" and "inheritance" in spec)


def copies(spec: Spec, target: Target) -> Floats:
    """(n, D G): how much of each type is the target's, for fixation and loss.

    That is its share of the haplotypes that are listed or in a target genotype, or of the allele
    among its copies, which is NaN without any. Where the target `fixes_by_descent`, its weight.
    """
    space, found = space_of(spec), target.weights
    if target.base is not None:
        found = found / np.where(target.base > 0, target.base, np.nan)
    elif form_of(spec) in ("fittest", "genotypes") and not fixes_by_descent(spec):
        carried = (found[:, 0] > 0)[:, space.by_member].any(axis=2)
        found = space.types.total(np.asarray(carried, float).T).T[:, None] / space.ploidy
    everywhere = np.broadcast_to(found, (len(found), space.demes, space.genotypes))
    return everywhere.reshape(len(found), -1)


def can_fix(shares_of_target: Floats) -> Booleans:
    """(n,), from `copies`: some type is not all the target's, so there is one to replace."""
    return np.asarray((shares_of_target < 1).any(axis=1))
