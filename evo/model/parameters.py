"""The named numbers that formulas read: the sweep's `parameters`, and each deme's own."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from evo.model.arrays import Floats
from evo.model.formula import Term
from evo.model.points import columns, number_at
from evo.model.traits import is_trait

#: A deme's place, from 0 for the first to 1 for the last. It is read like a deme's parameter.
POSITION = "position"


def names_in(term: Term) -> list[str]:
    """The parameters of a formula. One with a dot in it is the path of a number in the spec."""
    names = {name.value for name in term.names() if isinstance(name.value, str)}
    return sorted(name for name in names if not is_trait(name))


def in_every_deme(settings: Mapping[str, Any]) -> list[str]:
    """The parameters that the sweep has, or else all of its demes."""
    own = [{*deme.get("parameters", ())} for deme in settings.get("demes", [{}])]
    return sorted({*settings.get("parameters", ())} | set.intersection(*own))


def numbers_of(settings: Mapping[str, Any], name: str) -> list[Any]:
    """The parameter in each deme, or just once if no deme has its own. NaN where it is missing."""
    demes = settings.get("demes", [{}])
    if name == POSITION:
        return [n / max(len(demes) - 1, 1) for n in range(len(demes))]
    if "." in name:
        return [number_at(settings, name)]
    common = settings.get("parameters", {}).get(name, np.nan)
    own = [deme.get("parameters", {}) for deme in demes]
    return [x.get(name, common) for x in own] if any(name in x for x in own) else [common]


def values_of(settings: Mapping[str, Any], names: Iterable[str], size: int) -> dict[str, Floats]:
    """(size, 1) or (size, D) for each of these parameters."""
    return {name: columns(numbers_of(settings, name), size) for name in names}


def is_parameter(path: str) -> bool:
    """Whether this is the path of a formula's parameter, whoever has it."""
    return path.split(".")[-2:-1] == ["parameters"]


def forced_among(settings: Mapping[str, Any], names: Iterable[str]) -> list[str]:
    """The paths at which a sine is added to any of these parameters."""
    names = set(names)
    return [
        path
        for path in settings["forcing"]
        if path in names or (is_parameter(path) and path.rpartition(".")[2] in names)
    ]


def only_parameters(settings: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """As much of the settings as these parameters need, so that few of its points differ."""
    names = set(names)

    def own(section: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "parameters": {x: y for x, y in section.get("parameters", {}).items() if x in names}
        }

    return {
        **own(settings),
        **{path: number_at(settings, path) for path in names if "." in path},
        "demes": [own(deme) for deme in settings.get("demes", [{}])],
        "forcing": {path: settings["forcing"][path] for path in forced_among(settings, names)},
    }
