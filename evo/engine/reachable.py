"""The types that can ever arise from those that are present."""

from typing import Any

import numpy as np

from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.engine.general.equation import GeneralEquation
from evo.engine.timeline import Stretch, equation_of
from evo.model.arrays import Booleans, Ints
from evo.model.points import column, shifted, take, without
from evo.model.space import space_of
from evo.model.spec import Spec
from evo.model.viability import forced_viability, viabilities


def _reachable(equation: Equation, present: Booleans) -> Booleans:
    """(n, G): the genotypes that are present, or that some chain of processes can produce."""
    found, growing = present.copy(), np.arange(len(present))
    while len(growing):
        change = rates_of_change(equation.take(growing), found[growing].astype(float))
        new = (change > 0) & ~found[growing]
        found[growing] |= new
        growing = growing[new.any(axis=1)]
    return found


def _unforced(settings: Spec, *sections: str) -> Spec:
    """The settings without the sines in these sections."""
    forcing = settings["forcing"].items()
    return {**settings, "forcing": {x: y for x, y in forcing if x.split(".")[0] not in sections}}


def _always_lethal(settings: Spec, size: int) -> Spec:
    """Settings with fixed viabilities, in which a genotype dies only if nothing can save it.

    A forced number is set to NaN and no state is given. That marks each viability that may change.
    """
    space, rate = space_of(settings), column(settings["reproduction"]["rate"], size)[:, None]
    unknown = settings
    for path in forced_viability(settings):
        unknown = shifted(unknown, path, np.nan)
    lethal = 1 - viabilities(space, unknown, size, None) >= rate
    given: Any = {"kind": "given", "values": space.by_deme(1 - rate * lethal)}
    plain: Spec = {**_unforced(settings, "viability"), "viability": given}
    if "demes" in settings:
        plain["demes"] = [without(deme, "viability") for deme in settings["demes"]]
    return plain


def reachable(stretch: Stretch, points: Ints, present: Booleans) -> Booleans:
    """(n, G): the genotypes that can arise in these points of a stretch, at any time or state.

    A rate that a sine is added to is positive if it ever is. Only survival can open a new way.
    """
    settings, equation = stretch.settings, stretch.equation
    is_forced = equation.discrete and forced_viability(settings)
    if (equation.life.follows_frequencies or is_forced) and len(points):
        equation = equation_of(_always_lethal(take(settings, points), len(points)), len(points))
    else:
        equation = equation.take(points)
    return _reachable(equation.frozen(), present)


def equation_of_descent(settings: Spec, size: int) -> GeneralEquation:
    """One that makes just the types that can ever be born without mutation or migration."""
    closed: Spec = {
        **_unforced(settings, "mutation", "migration"),
        "mutation": {"kind": "uniform", "rate": 0.0},
        "migration": None,
    }
    return GeneralEquation.of(_always_lethal(closed, size), size).frozen()
