"""The target: the genotypes, or the haplotypes, whose rise a run waits for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evo.model.arrays import Booleans, Floats
from evo.model.demes import pooled, shares
from evo.model.initial import initial_state
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec, last_settings
from evo.model.viability import death_rates, follows_frequencies, is_tie, landscapes


def names_haplotypes(spec: Spec) -> bool:
    return "/" not in (spec["analysis"]["target"] or ["/"])[0]


def _fittest(space: StateSpace, settings: Mapping[str, Any], size: int) -> Floats:
    """(n, G): 1 for the genotypes with the lowest mean death rate over the demes, at the start."""
    start = initial_state(space, settings, size) if "initial" in settings else None
    death = space.by_deme(death_rates(space, settings, size, start))
    mean = pooled(death, shares(settings, size))
    lowest = mean.min(axis=1, keepdims=True)
    return is_tie(lowest, mean - lowest).astype(float)


def _listed(space: StateSpace, spec: Spec) -> Floats:
    """(G,): how much of each genotype counts towards the target that `analysis` lists."""
    labels = spec["analysis"]["target"] or []
    if names_haplotypes(spec):
        chosen = np.isin(np.arange(space.genome.haplotypes), [*map(space.haplotype, labels)])
        return np.asarray(space.total(chosen.astype(float)) / space.ploidy)
    return np.isin(np.arange(space.genotypes), [*map(space.genotype, labels)]).astype(float)


def deciding_sections(spec: Spec) -> dict[str, Any]:
    """Those that decide the default target. They are the last scheduled, even after the end."""
    last: Any = last_settings(spec)
    keys = ["viability", "demes"]
    if any(map(follows_frequencies, landscapes(last).values())):
        keys.append("initial")
    return {key: last[key] for key in keys if key in last}


def weights(spec: Spec, sections: Mapping[str, Any], size: int) -> Floats:
    """(n, G): how much of each genotype counts towards the target, given `deciding_sections`."""
    if spec["analysis"]["target"]:
        return np.tile(_listed(space_of(spec), spec), (size, 1))
    return _fittest(space_of(spec), sections, size)


def copies(space: StateSpace, spec: Spec, chosen: Floats) -> Floats:
    """(n, G): the share of each genotype's haplotypes that are listed, or in a target."""
    if names_haplotypes(spec):
        return chosen
    carried = (chosen > 0)[:, space.by_member].any(axis=2)
    return np.asarray(space.total(np.asarray(carried, float).T).T / space.ploidy)


def can_fix(shares_of_target: Floats) -> Booleans:
    """(n,), from `copies`: some haplotype is not the target's, so there is one to replace."""
    return np.asarray((shares_of_target < 1).any(axis=1))
