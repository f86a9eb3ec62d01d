"""A formula whose parameters are forced, as instructions that a kernel follows at each instant."""

from typing import Any, NamedTuple

import numpy as np

from evo.model.arrays import Floats, Indices
from evo.model.forcing import forced_parameters
from evo.model.formula import OPERATIONS, parse
from evo.model.space import space_of
from evo.model.spec import Spec
from evo.model.viability import features

#: The codes that follow those of the operations. Each puts a value on the stack.
NUMBER, FEATURE, PARAMETER = range(len(OPERATIONS), len(OPERATIONS) + 3)


class Landscape(NamedTuple):
    code: Indices
    operand: Floats  # the number, the column of `features`, or the place of the parameter
    death: Indices  # the places of the death rates that it gives
    features: Floats  # a row for each of those


NO_LANDSCAPE = Landscape(
    np.empty(0, np.int32), np.empty(0), np.empty(0, np.int32), np.empty((0, 0))
)


def landscape_of(spec: Spec, death: slice, parameters: slice) -> Landscape:
    if not forced_parameters(spec):
        return NO_LANDSCAPE
    viability: Any = spec["viability"]
    space, steps = space_of(spec), list[tuple[int, float]]()
    known, named = features(space), list(viability["parameters"])
    for term in parse(viability["expression"]).walk():
        if term.kind == "number":
            steps.append((NUMBER, term.value))
        elif term.kind != "name":
            steps.append((list(OPERATIONS).index(term.kind), 0))
        elif term.value in known:
            steps.append((FEATURE, list(known).index(term.value)))
        else:
            steps.append((PARAMETER, parameters.start + named.index(term.value)))
    shared = ["viability" not in deme for deme in spec.get("demes", ())] or [True]
    shape, rows = (space.demes, space.genotypes), np.repeat(shared, space.genotypes)
    table = np.column_stack([np.broadcast_to(values, shape).ravel() for values in known.values()])
    code, operand = np.transpose(steps)
    places = death.start + np.flatnonzero(rows)
    return Landscape(code.astype(np.int32), 1.0 * operand, places.astype(np.int32), table[rows])
