"""Polishes the end of a run into a steady state, by Newton's method.

Steps are solved for in units of each genotype's own size, so that 1e-60 comes out as accurately
as 1. A genotype that is dying out lands on exactly 0. Small steps alone prove nothing: just past a
fold there is no steady state to find, so the equation itself must be zero at the end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.analysis.steady import krylov
from evo.engine.derivatives import linearise, multiplier, rates_of_change
from evo.engine.equation import Equation
from evo.engine.records import FLOOR, NEAR_FLOOR
from evo.model.arrays import Floats

#: Larger genomes get matrix-free linear algebra.
MAX_DENSE_GENOTYPES = 600
#: Directions slower than this, relative to the fastest rate, are neutral: rounding hides them.
NEUTRAL = 1e-12
#: It leaves no more than six digits of a rate below this, and blurs a root that has one.
BLURRED = 1e-10
#: Where Newton's method takes no further step, a root's dp/dt may be this share of its terms.
BALANCED = 30 * NEUTRAL
_MOST_STEPS = 60
_FADED = 1e-3
_ROUNDING = 1e-14
_CONVERGED = 1e-7  # a relative step this small leaves an error of its square


class Polished(NamedTuple):
    state: Floats  # (n, G)
    converged: NDArray[np.bool_]
    out_of_budget: NDArray[np.bool_]  # a matrix-free step could not be solved for


def _shortest_steps(matrices: Floats, sides: Floats, p: Floats) -> Floats:
    """(n, G): of all least-squares steps, the one that moves the frequencies themselves least.

    The shortest in relative terms would shift common neutral alleles to spare a dying one.
    """
    left, values, right = np.linalg.svd(matrices)
    solved = values > NEUTRAL * values[:, :1]
    along = (sides[:, None] @ left)[:, 0]
    along[np.abs(along) < _ROUNDING / 10] = 0.0  # a slow direction would magnify it for ever
    steps = right.mT @ np.where(solved, along / values, 0.0)[:, :, None]
    weight = p[:, :, None] + 1e-6  # a floor, lest rounding in the common genotypes steer the rare
    ranks = solved.sum(axis=1)
    for rank in np.unique(ranks[ranks < p.shape[1]]):
        rows = ranks == rank
        neutral = right[rows, rank:].mT
        steps[rows] -= neutral @ np.linalg.pinv(weight[rows] * neutral) @ (weight * steps)[rows]
    return np.asarray(steps[:, :, 0])


def _dense_steps(equation: Equation, p: Floats, scale: Floats) -> Floats:
    """(n, G): the relative steps x with J (x p) = -dp/dt; least squares where J is singular."""
    change, matrix = linearise(equation, p)
    present = p > 0
    inverse = np.divide(1 / scale[:, None], p, out=np.zeros_like(p), where=present)
    matrix *= -p[:, None, :]
    matrix *= inverse[:, :, None]
    # The equation leaves each deme's sum free; this term fixes it.
    # Absent genotypes get rows of their own.
    weights = (equation.space.state_orderings * p)[:, None, :]
    np.add(matrix, weights, out=matrix, where=present[:, :, None] & equation.space.same_deme)
    diagonal = np.arange(p.shape[1])
    matrix[:, diagonal, diagonal] += np.where(present, 1e-15, 1.0)
    # An arbitrary second right-hand side comes back huge if the matrix is nearly singular.
    sides = np.stack([change * inverse, np.broadcast_to(np.cos(diagonal**2), p.shape)], axis=2)
    solvable = np.isfinite(matrix).all(axis=(1, 2))
    matrix[~solvable] = np.eye(p.shape[1])
    try:
        solution = np.linalg.solve(matrix, sides)
    except np.linalg.LinAlgError:
        solvable &= np.linalg.slogdet(matrix).sign != 0
        solution = np.full_like(sides, np.inf)
        solution[solvable] = np.linalg.solve(matrix[solvable], sides[solvable])
    steps = solution[:, :, 0]
    if (singular := ~(np.abs(solution[:, :, 1]).max(axis=1) < 1e-3 / NEUTRAL)).any():
        steps[singular] = _shortest_steps(matrix[singular], sides[singular, :, 0], p[singular])
    return np.where(present, steps, 0.0)


def _krylov_step(one: Equation, p: Floats, scale: float) -> Floats:
    """As `_dense_steps`, for one point of a large genome. NaN if it cannot be had."""
    present = p > 0
    inverse = np.divide(1 / scale, p, out=np.zeros_like(p), where=present)
    multiply = multiplier(one, p[None], 1)

    def product(x: Floats) -> Floats:
        change = multiply((x * p)[None], 1)[0]
        return np.where(present, one.space.sums(x * p) - inverse * change, x)

    return krylov.solve(product, rates_of_change(one, p[None])[0] * inverse)


def newton_steps(equation: Equation, p: Floats, scale: Floats) -> Floats:
    if p.shape[1] <= MAX_DENSE_GENOTYPES:
        return _dense_steps(equation, p, scale)
    points = (equation.take(np.array([n])) for n in range(len(p)))
    return np.array(list(map(_krylov_step, points, p, scale)))


def lift(equation: Equation, p: Floats, scale: Floats) -> Floats:
    """Raise, in place, each genotype that is far below what flows into it. Returns dp/dt."""
    change = rates_of_change(equation, p)
    low = np.arange(len(p))
    for _ in range(p.shape[1]):
        inflow = change[low] / scale[low, None]
        starved = inflow > np.maximum(p[low], NEAR_FLOOR * FLOOR)
        p[low] += np.where(starved, inflow, 0.0)
        low = low[starved.any(axis=1)]
        if len(low) == 0:
            break
        change[low] = rates_of_change(equation.take(low), p[low])
    return change


def _remove_fading(equation: Equation, p: Floats, start: Floats, scale: Floats) -> None:
    """Put at 0, in place, the genotypes that have all but gone and that the others do not feed.

    Newton's steps only halve a recessive allele, and would never land on 0.
    """
    fading = (p > 0) & (p < _FADED * start)
    points = np.flatnonzero(fading.any(axis=1) & ~equation.feeds_all)
    if len(points):
        others = np.where(fading[points], 0.0, p[points])
        lift(equation.take(points), others, scale[points])
        p[points] *= others > 0


def _imbalance(equation: Equation, p: Floats, change: Floats, scale: Floats) -> Floats:
    """(n,): the largest dp/dt, as a share of the terms that it is the sum of."""
    if not equation.discrete:  # a generation is the same at any scale of the fitnesses
        scale = scale + np.abs(equation.death_rates(p)).max(axis=1)
    terms = scale[:, None] * np.sqrt(p.shape[1])
    return np.asarray((np.abs(change) / (terms * (p + NEAR_FLOOR * FLOOR / _ROUNDING))).max(axis=1))


def polish(equation: Equation, state: Floats, reach: float) -> Polished:
    """Gives up on a point once a frequency has moved by more than `reach`."""
    orderings, scales = equation.space.state_orderings, equation.rate_scale
    polished = Polished(state.copy(), *np.zeros((2, len(state)), bool))
    going = np.arange(len(state))
    lift(equation, polished.state, scales)
    for _ in range(_MOST_STEPS):
        if len(going) == 0:
            break
        some, before, scale = equation.take(going), polished.state[going], scales[going]
        steps = newton_steps(some, before, scale)
        solved = np.isfinite(steps).all(axis=1)
        steps[~solved] = 0.0
        p = np.where(steps > 1e-9 - 1, before * (1 + steps), 0.0)
        p[p < NEAR_FLOOR * FLOOR] = 0.0
        _remove_fading(some, p, state[going], scale)
        p = equation.space.normalised(p)
        imbalance = _imbalance(some, p, lift(some, p, scale), scale)
        sound = solved & p.any(axis=1) & (np.abs(p - state[going]) * orderings <= reach).all(axis=1)
        # A short step leaves the neutral directions as they are. And along a very slow one,
        # rounding keeps the steps long although the equation is zero.
        done = (np.abs(steps) < _CONVERGED).all(axis=1) & (imbalance <= BALANCED)
        polished.state[going], polished.out_of_budget[going] = p, ~solved
        polished.converged[going] = sound & (done | (imbalance <= _ROUNDING))
        # A step towards a root outside the simplex is cut off at the border, again and again.
        stuck = (np.abs(p - before) <= NEUTRAL * before).all(axis=1)
        going = going[sound & ~done & ~stuck]
    return polished
