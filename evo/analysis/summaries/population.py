"""The size of the population: where it ends, and how low it gets."""

from typing import Any

import numpy as np

from evo.analysis.questions.fate import in_force
from evo.analysis.solution import Solution
from evo.analysis.variables import NUMBER, Caveat, Variable, declares
from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.engine.records import NOBODY, ROUNDING_ERROR
from evo.model.arrays import Floats, Ints, Values
from evo.model.demes import sex_shares
from evo.model.points import column

#: ln P of a population too small for any crowding.
_UNCROWDED = -700.0


def _growth_and_crowding(
    solution: Solution, points: Ints, equation: Equation
) -> tuple[Floats, Floats]:
    """(n,) each: a and b, if the size tends to a / b at the steady state where a is positive.

    In continuous time they are r F - gbar and `crowding`. In generations they are W growth - 1 and
    (growth - 1) / capacity, both times r.
    """
    trajectory, steady = solution.trajectory, solution.forecast.verdict.steady[points]
    given: Any = trajectory.stretches[trajectory.place[points[0]]].settings["population"]
    given = {key: column(value, solution.size)[points] for key, value in given.items()}
    growth = rates_of_change(equation, np.column_stack([steady, np.full(len(points), _UNCROWDED)]))
    if not equation.discrete:
        return growth[:, -1], given["crowding"]
    rate = equation.rate_scale
    crowding = (given["growth"] - 1) / given.get("capacity", np.inf) + 0.0
    return rate * np.expm1(growth[:, -1] / rate), rate * crowding


def _in_the_long_run(solution: Solution, now: Floats) -> Floats:
    """(n,): the size to which the population tends at a steady state."""
    size = now.copy()
    is_left = solution.trajectory.run.state[:, -1] > NOBODY
    for points, equation in in_force(solution.trajectory, solution.forecast.is_steady & is_left):
        growth, crowding = _growth_and_crowding(solution, points, equation)
        growth[np.abs(growth) < ROUNDING_ERROR * equation.rate_scale] = 0.0
        limit = np.where(growth > 0, growth / crowding, 0.0)
        size[points] = np.where((growth == 0) & (crowding == 0), now[points], limit)
    return size


@declares(
    final_population=Variable("final population size", NUMBER, only_with="population"),
    least_population=Variable("least population size", NUMBER, only_with="population"),
)
def population(solution: Solution) -> Values:
    """With a horizon, a run that has settled counts with the size that it tends to."""
    run = solution.trajectory.run
    final = np.exp(np.ascontiguousarray(run.state[:, -1]))
    final[solution.trajectory.extinct] = 0.0
    if "horizon" in solution.spec:
        final = _in_the_long_run(solution, final)
    least = np.minimum(np.exp(run.least), final)
    caveats = Caveat.POPULATION_BELOW_ONE * (least < 1 - ROUNDING_ERROR)
    rarer = sex_shares(solution.space, solution.at_last.states[:, 0]).min(axis=(1, 2))
    caveats |= Caveat.SEX_BELOW_ONE * ((caveats == 0) & (final * rarer < 1 - ROUNDING_ERROR))
    caveats |= Caveat.POPULATION_OVERFLOW * np.isinf(final)
    return {"final_population": final, "least_population": least, "caveats": caveats}
