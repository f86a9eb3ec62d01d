"""Takes a batch through one stretch in logarithms, whatever its dynamics."""

import numpy as np

from evo.engine.equation import Equation
from evo.engine.general.equation import GeneralEquation
from evo.engine.logarithmic.continuous import integrate
from evo.engine.logarithmic.equation import LogEquation
from evo.engine.logarithmic.generations import iterate
from evo.engine.records import FLOOR, NEAR_FLOOR, Crossings, Outputs, Run
from evo.engine.steppers.batching import Watcher
from evo.model.arrays import Floats


@np.errstate(all="ignore")
def advance_logarithms(
    equation: Equation,
    run: Run,
    logarithms: Floats,
    rtol: Floats,
    crossings: Crossings,
    outputs: Outputs,
    watch: Watcher | None,
) -> None:
    """Take each sound point to `run.until`. Its ln p (n, D G) go along with `run.state`."""
    assert isinstance(equation, GeneralEquation)
    if equation.discrete:
        iterate(equation, run, logarithms, crossings, outputs, watch)
    else:
        integrate(equation, run, logarithms, rtol, crossings, outputs, watch)


@np.errstate(all="ignore")
def hidden_growth(equation: Equation, logarithms: Floats) -> Floats:
    """(n,): the highest (dp/dt) / p among the classes that a state shows as 0, or -inf.

    For generations it is r times the change of ln p in one.
    """
    assert isinstance(equation, GeneralEquation)
    is_hidden = np.isfinite(logarithms) & (logarithms <= np.log(NEAR_FLOOR * FLOOR))
    growth = np.full(len(logarithms), -np.inf)
    for point in np.flatnonzero(is_hidden.any(axis=1)).tolist():
        shared = LogEquation(equation)
        one, rates = shared.choose(point), shared.rates(0.0, logarithms[point])
        if equation.discrete:
            rates = one.rate_scale * np.log(rates)
        growth[point] = rates[is_hidden[point]].max()
    return growth
