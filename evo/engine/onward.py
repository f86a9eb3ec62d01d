"""Runs on from given states, apart from any trajectory."""

import numpy as np

from evo.engine.continuous import integrate
from evo.engine.derivatives import rates_of_change
from evo.engine.drift import no_drift
from evo.engine.equation import Equation
from evo.engine.generations import iterate
from evo.engine.records import FLOOR, Crossings, Failure, Outputs, Run
from evo.model.arrays import Booleans, Floats


def run_on(equation: Equation, state: Floats, start: Floats, times: Floats, rtol: Floats) -> Floats:
    """(n, T, G): the states at `times` (n, T) of runs that are at `state` at `start`.

    Under discrete dynamics, times count generations.
    """
    size, genotypes = state.shape
    states, floored = np.full((size, times.shape[1], genotypes), np.nan), np.zeros(state.shape)
    run = Run(start.copy(), times[:, -1].copy(), state.copy(), np.full(size, Failure.NONE))
    crossed = Crossings(np.zeros(state.shape), *np.zeros((3, size, 2)))
    outputs = Outputs(times, states, np.zeros(size, np.int64), np.full(size, times.shape[1]))
    if equation.discrete:
        iterate(equation, run, floored, FLOOR, crossed, outputs, no_drift(size), None)
    else:
        integrate(equation, run, rtol, floored, FLOOR, crossed, outputs, None)
    return states


def reachable(equation: Equation, present: Booleans) -> Booleans:
    """(n, G): the genotypes that are present, or that some chain of processes can produce."""
    found, growing = present.copy(), np.arange(len(present))
    while len(growing):
        new = (rates_of_change(equation.take(growing), found[growing].astype(float)) > 0) & ~found[
            growing
        ]
        found[growing] |= new
        growing = growing[new.any(axis=1)]
    return found
