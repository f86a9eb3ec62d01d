"""Demes: their own settings, their sizes, and results that are pooled over them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evo.model.arrays import Booleans, Floats, Ints
from evo.model.points import column, columns
from evo.model.space import StateSpace
from evo.model.spec import Spec


def in_each_deme(
    space: StateSpace, settings: Mapping[str, Any], section: str, values: Callable[[Any], Floats]
) -> Floats:
    """(n, D G): `values` of each deme's own section, or else of the sweep's.

    They are (n, G), or (n, D, G) if they differ from deme to deme.
    """
    demes, found = settings.get("demes", [{}]), []
    common = None if all(section in deme for deme in demes) else values(settings[section])
    for number, deme in enumerate(demes):
        own: Any = values(deme[section]) if section in deme else common
        found.append(own if own.ndim == 2 else own[:, number])
    return np.ascontiguousarray(np.hstack(found))


def _sizes(spec: Mapping[str, Any], size: int) -> Floats:
    return columns([deme["size"] for deme in spec.get("demes", [{"size": 1}])], size)


def shares(spec: Mapping[str, Any], size: int) -> Floats:
    """(n, D): each deme's weight when results are pooled."""
    sizes = _sizes(spec, size)
    return np.asarray(sizes / sizes.sum(axis=1, keepdims=True))


def individuals(spec: Spec, size: int) -> Ints:
    """(n, D): how many each deme has under drift."""
    assert spec["drift"]
    return np.rint(_sizes(spec, size) * column(spec["drift"]["size"], size)[:, None]).astype(int)


def pooled(values: Floats, weights: Floats) -> Floats:
    """(n, ..., D, K) -> (n, ..., K), by the demes' weights (n, D), or else (n, ..., D)."""
    weights = _like(weights, values.ndim - 1)[..., None]
    return np.asarray(sum(weights[..., d, :] * values[..., d, :] for d in range(values.shape[-2])))


def _like(weights: Floats, dimensions: int) -> Floats:
    """(n, D) -> (n, 1, ..., D), with so many dimensions."""
    return np.expand_dims(weights, tuple(range(1, 1 + dimensions - weights.ndim)))


def is_empty(space: StateSpace, states: Floats) -> Booleans:
    """(..., D): the demes without individuals. In any other, the frequencies sum to 1."""
    return np.asarray((space.by_deme(states) * space.orderings).sum(axis=-1) < 0.5)


def living_shares(space: StateSpace, states: Floats, weights: Floats) -> Floats:
    """(n, ..., D): the demes' weights (n, D) in states (n, ..., D G), without the empty demes."""
    empty = is_empty(space, states)
    living = np.where(empty, 0.0, _like(weights, empty.ndim))
    total = np.where(empty.any(axis=-1), living.sum(axis=-1), 1.0)
    return np.asarray(living / total[..., None])


def sex_shares(space: StateSpace, states: Floats) -> Floats:
    """(n, D, sexes): each sex's share of each deme. Without sexes there is one."""
    x = space.by_deme(states) * space.orderings
    return np.stack([x[..., space.types.places_of(sex)].sum(axis=2) for sex in space.sexes], axis=2)
