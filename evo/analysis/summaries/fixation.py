"""Whether the target's haplotypes fix in a finite population, and what diffusion theory expects."""

import numpy as np

from evo.analysis.solution import Solution
from evo.analysis.variables import NUMBER, TIME, Caveat, Variable, declares
from evo.life.cycle import life_cycle
from evo.model import target
from evo.model.arrays import Floats, Values
from evo.model.initial import initial_state
from evo.model.points import column
from evo.model.viability import death_rates

_CELLS = 4000
#: What Kimura's formula was derived for. Mutation must have a rate of 0.
_ACCEPTED = {"haploid", "diploid", "viability", "outcrossing", "one crossover"}
_ACCEPTED |= {"mutation", "independent mutation"}


def _log_integral(slope: float, bend: float, low: float, high: float) -> float:
    """Of exp(slope x + bend x^2), with the exponent taken as straight within each cell."""
    x = np.linspace(low, high, _CELLS + 1)
    exponent = slope * x + bend * x**2
    rise = np.abs(np.diff(exponent)) + 1e-300
    cells = np.maximum(exponent[1:], exponent[:-1]) + np.log(-np.expm1(-rise) / rise)
    return float(np.logaddexp.reduce(cells) + np.log((high - low) / _CELLS))


def _kimura(copies: float, start: float, one: float, two: float) -> float:
    """The integral of exp(-2 n (s1 x + (s2 - 2 s1) x^2 / 2)) up to the start, over that up to 1.

    n is the number of `copies`. s1 and s2 are the selection coefficients of `one` and of `two`.
    """
    slope, bend = -2 * copies * one, -copies * (two - 2 * one)
    below, above = _log_integral(slope, bend, 0, start), _log_integral(slope, bend, start, 1)
    return float(1 / (1 + np.exp(above - below)))


def _by_diffusion(solution: Solution) -> Floats:
    """(n,): Kimura's probability, for Wright-Fisher generations with two alleles. Else NaN."""
    spec, size, space = solution.spec, solution.size, solution.space
    assert spec["drift"]
    accepted = life_cycle(spec).has_only(_ACCEPTED) and not (spec["schedule"] or spec["forcing"])
    if not accepted or spec["alleles"] != [2] or spec["dynamics"] != "discrete":
        return np.full(size, np.nan)
    weights = target.copies(spec, solution.trajectory.chosen)
    is_one_allele = (weights[:, 0] + weights[:, -1] == 1) & (weights[:, 0] * weights[:, -1] == 0)
    second = space.types.mutants(0) / space.ploidy
    share = np.where(weights[:, :1] == 1, 1 - second, second)
    fitness = np.log1p(
        -death_rates(space, spec, size, None) / column(spec["reproduction"]["rate"], size)[:, None]
    )
    fitness = np.where(share[:, :1] == 1, fitness[:, ::-1], fitness)
    one, last = (fitness[:, n] - fitness[:, 0] for n in (1, -1))
    start = (share * initial_state(space, spec, size) * space.orderings).sum(axis=1)
    copies = space.ploidy * column(spec["drift"]["size"], size)
    table = np.column_stack([copies, start, one, last if space.ploidy == 2 else 2 * one])
    applies = np.isfinite(table).all(axis=1) & is_one_allele & (spec["mutation"]["rate"] == 0)
    distinct, which = np.unique(table[applies], axis=0, return_inverse=True)
    found = np.full(size, np.nan)
    found[applies] = np.array([_kimura(*row) for row in distinct])[which.ravel()]
    return found


@declares(
    fixation_time=Variable(
        "time to fixation: the target's haplotypes fix", TIME, only_with="drift"
    ),
    loss_time=Variable("time to loss: the target's haplotypes are lost", TIME, only_with="drift"),
    fixation_probability_theory=Variable(
        "Kimura's probability of fixation", NUMBER, only_with="drift"
    ),
)
def fixation(solution: Solution) -> Values:
    found = *solution.trajectory.ends, _by_diffusion(solution)
    copies = target.copies(solution.spec, solution.trajectory.chosen)
    caveats = Caveat.NOTHING_TO_FIX * ~target.can_fix(copies)
    return dict(zip(fixation.variables, found, strict=True)) | {"caveats": caveats}
