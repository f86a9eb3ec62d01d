"""How the model depends on a number to which a sine is added."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from evo.model.points import shifted
from evo.model.spec import Spec

#: The values tried of each parameter of a formula, by how many of them are forced.
_TRIED = (1, 65, 17, 5, 3, 3, 3)
MAX_FORCED_PARAMETERS = len(_TRIED) - 1


def degree(spec: Spec, path: str) -> int:
    """Of the rates, as polynomials in that number. A formula's are none: see `swings`."""
    if path in ("viability.s", "viability.h"):
        return len(spec["alleles"])
    multiplies = path.startswith("viability.") and spec["viability"].get("combine") == "product"
    return spec.get("ploidy", 2) if multiplies else 1


def forced_parameters(spec: Spec) -> list[str]:
    return [path for path in spec["forcing"] if path.startswith("viability.parameters.")]


def swing(spec: Spec, path: str) -> Any:
    """How far forcing moves this number each way."""
    return abs(spec["forcing"][path]["amplitude"]) if path in spec["forcing"] else 0.0


def at_time(spec: Spec, time: Any) -> Spec:
    """The spec with every sine added."""
    for path, sine in spec["forcing"].items():
        spec = shifted(spec, path, sine["amplitude"] * np.sin(2 * np.pi * time / sine["period"]))
    return spec


def swings(spec: Spec) -> Iterator[Spec]:
    """The spec on a grid of the values through which a formula's parameters are forced."""
    paths = forced_parameters(spec)
    for sines in product(np.linspace(-1, 1, _TRIED[len(paths)]), repeat=len(paths)):
        moved = spec
        for path, sine in zip(paths, sines, strict=True):
            moved = shifted(moved, path, sine * spec["forcing"][path]["amplitude"])
        yield moved
