"""The genotypes that can ever arise from those that are present."""

from typing import Any

import numpy as np

from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.engine.timeline import Stretch, equation_of
from evo.model.arrays import Booleans, Ints
from evo.model.points import column, shifted, take
from evo.model.space import space_of
from evo.model.spec import Spec
from evo.model.viability import viabilities


def reachable(equation: Equation, present: Booleans) -> Booleans:
    """(n, G): the genotypes that are present, or that some chain of processes can produce.

    Any forcing is left out.
    """
    found, growing = present.copy(), np.arange(len(present))
    while len(growing):
        change = rates_of_change(equation.take(growing), found[growing].astype(float))
        new = (change > 0) & ~found[growing]
        found[growing] |= new
        growing = growing[new.any(axis=1)]
    return found


def _lethal_at_every_phase(settings: Spec, forced: list[str], size: int) -> Spec:
    """The settings without forcing, in which a genotype dies only if no sine can save it.

    A forced number is set to NaN, which then marks every viability that depends on it.
    """
    space, rate = space_of(settings), column(settings["reproduction"]["rate"], size)
    unknown = settings
    for path in forced:
        unknown = shifted(unknown, path, np.nan)
    lethal = space.by_deme(1 - viabilities(space, unknown, size) >= rate[:, None])

    def table(deme: int) -> Any:
        values = {
            space.label(genotype): 1 - rate * lethal[:, deme, genotype]
            for genotype in np.flatnonzero(lethal[:, deme].any(axis=0)).tolist()
        }
        return {"kind": "table", "values": values, "default": 1.0}

    plain: Spec = {**settings, "forcing": {}, "viability": table(0)}
    if "demes" in settings:
        plain["demes"] = [{**x, "viability": table(n)} for n, x in enumerate(settings["demes"])]
    return plain


def reachable_in(stretch: Stretch, points: Ints, present: Booleans) -> Booleans:
    """As `reachable`, for these points of a stretch and at every phase of its forcing.

    A rate that a sine is added to is positive if it ever is. Only survival can open a new way.
    """
    settings = stretch.settings
    forced = [path for path in settings["forcing"] if path.startswith("viability.")]
    if not (forced and len(points) and settings["dynamics"] == "discrete"):
        return reachable(stretch.equation.take(points), present)
    plain = _lethal_at_every_phase(take(settings, points), forced, len(points))
    return reachable(equation_of(plain, len(points)), present)
