"""The size of the population: where it ends, and how low it gets."""

import numpy as np

from evo.analysis.questions.fate import in_force
from evo.analysis.solution import Solution
from evo.analysis.variables import NUMBER, Caveat, Variable, declares
from evo.engine.records import ROUNDING_ERROR
from evo.model.arrays import Floats, Values
from evo.model.points import column


def _in_the_long_run(solution: Solution, now: Floats) -> Floats:
    """(n,): at a steady state, P tends to (r - gbar) / crowding, or to 0 where r <= gbar."""
    trajectory, forecast, size = solution.trajectory, solution.forecast, now.copy()
    for points, equation in in_force(trajectory, forecast.is_steady):
        settings = trajectory.stretches[trajectory.place[points[0]]].settings
        assert settings["population"]
        rate = column(settings["reproduction"]["rate"], solution.size)[points]
        crowding = column(settings["population"]["crowding"], solution.size)[points]
        steady = forecast.verdict.steady[points]
        growth = rate - (equation.death_rates(steady) * (steady * solution.space.orderings)).sum(1)
        growth[np.abs(growth) < ROUNDING_ERROR * equation.rate_scale] = 0.0
        limit = np.where(growth > 0, growth / crowding, 0.0)
        size[points] = np.where((growth == 0) & (crowding == 0), now[points], limit)
    return size


@declares(
    final_population=Variable("final total population", NUMBER, only_with="population"),
    least_population=Variable("least total population", NUMBER, only_with="population"),
)
def population(solution: Solution) -> Values:
    """With a horizon, a run that has settled counts with the size that it tends to."""
    run = solution.trajectory.run
    final = np.exp(np.ascontiguousarray(run.state[:, -1]))
    if "horizon" in solution.spec:
        final = _in_the_long_run(solution, final)
    least = np.minimum(np.exp(run.least), final)
    caveats = Caveat.POPULATION_BELOW_ONE * (least < 1 - ROUNDING_ERROR)
    caveats |= Caveat.POPULATION_OVERFLOW * np.isinf(final)
    return {"final_population": final, "least_population": least, "caveats": caveats}
