"""How the model depends on a number to which a sine is added."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from evo.model.points import Block, shifted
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


def swing(spec: Spec, path: str) -> Any:
    """How far forcing moves this number each way."""
    return abs(spec["forcing"][path]["amplitude"]) if path in spec["forcing"] else 0.0


def at_time(spec: Spec, time: Any) -> Spec:
    """The spec with amplitude sin(2 pi time / period + phase) added to each forced number."""
    for path, sine in spec["forcing"].items():
        angle = 2 * np.pi * time / sine["period"] + sine.get("phase", 0.0)
        spec = shifted(spec, path, sine["amplitude"] * np.sin(angle))
    return spec


def swings(settings: Block, paths: Sequence[str]) -> Iterator[Block]:
    """The settings on a grid of the values through which these numbers are forced."""
    for sines in product(np.linspace(-1, 1, _TRIED[len(paths)]), repeat=len(paths)):
        moved = settings
        for path, sine in zip(paths, sines, strict=True):
            moved = shifted(moved, path, sine * settings["forcing"][path]["amplitude"])
        yield moved
