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


def _reachable(equation: Equation, present: Booleans) -> Booleans:
    """(n, G): the genotypes that are present, or that some chain of processes can produce."""
    found, growing = present.copy(), np.arange(len(present))
    while len(growing):
        change = rates_of_change(equation.take(growing), found[growing].astype(float))
        new = (change > 0) & ~found[growing]
        found[growing] |= new
        growing = growing[new.any(axis=1)]
    return found


def _always_lethal(settings: Spec, forced: list[str], size: int) -> Spec:
    """Settings with fixed viabilities, in which a genotype dies only if nothing can save it.

    A forced number is set to NaN and no state is given. That marks each viability that may change.
    """
    space, rate = space_of(settings), column(settings["reproduction"]["rate"], size)
    unknown = settings
    for path in forced:
        unknown = shifted(unknown, path, np.nan)
    lethal = space.by_deme(1 - viabilities(space, unknown, size, None) >= rate[:, None])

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


def reachable(stretch: Stretch, points: Ints, present: Booleans) -> Booleans:
    """(n, G): the genotypes that can arise in these points of a stretch, at any time or state.

    A rate that a sine is added to is positive if it ever is. Only survival can open a new way.
    """
    settings, equation = stretch.settings, stretch.equation
    forced = [path for path in settings["forcing"] if path.startswith("viability.")]
    survival_changes = equation.life.follows_frequencies or (forced and equation.discrete)
    if not (survival_changes and len(points)):
        return _reachable(equation.take(points), present)
    plain = _always_lethal(take(settings, points), forced, len(points))
    return _reachable(equation_of(plain, len(points)), present)
