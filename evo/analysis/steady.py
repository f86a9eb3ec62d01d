"""Polishes the end of a run into a steady state, by Newton's method.

Steps are solved for in units of each genotype's own size, so that 1e-60 comes out as accurately
as 1. A genotype that is dying out lands on exactly 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.engine.derivatives import linearise, rates_of_change
from evo.engine.records import FLOOR, NEAR_FLOOR
from evo.engine.system import ANYWHERE, REPRODUCTION, System
from evo.model.genome import Floats

#: Larger genomes get matrix-free linear algebra.
MAX_DENSE_GENOTYPES = 600
#: Directions slower than this, relative to the fastest rate, are neutral: rounding hides them.
NEUTRAL = 1e-12
_MOST_STEPS = 60
_FAINT = 1e-8
_CONVERGED = 1e-7  # a relative step this small leaves an error of its square


class Polished(NamedTuple):
    state: Floats  # (n, G)
    converged: NDArray[np.bool_]
    out_of_budget: NDArray[np.bool_]  # a matrix-free step could not be solved for


def rate_scale(system: System) -> Floats:
    """(n,): a rate that no eigenvalue of the Jacobian exceeds in size."""
    rates = system.rates
    if system.discrete:
        return np.asarray(rates.scalar[:, REPRODUCTION])
    spread = (2 * rates.loss - rates.death).max(axis=1) - rates.death.min(axis=1)
    return np.asarray(np.where(spread > 0, spread, 1.0))


def mutation_everywhere(system: System) -> np.ndarray:
    """(n,): every haplotype can mutate into every other, so none can die out."""
    rates = system.rates
    if system.layout.anywhere:
        return np.asarray(rates.scalar[:, ANYWHERE] > 0)
    return np.asarray((rates.edge > 0).all(axis=1))


def _shortest_step(matrix: Floats, side: Floats, p: Floats) -> Floats:
    """Of all least-squares steps, the one that moves the frequencies themselves least.

    The shortest in relative terms would shift common neutral alleles to spare a dying one.
    """
    left, values, right = np.linalg.svd(matrix)
    rank = int((values > NEUTRAL * values[0]).sum())
    step, neutral = right[:rank].T @ (side @ left[:, :rank] / values[:rank]), right[rank:].T
    weight = p + 1e-6  # a floor, lest rounding in the common genotypes steer the rare ones
    return np.asarray(step - neutral @ np.linalg.lstsq(weight[:, None] * neutral, weight * step)[0])


def _dense_steps(system: System, p: Floats, scale: Floats) -> Floats:
    """(n, G): the relative steps x with J (x p) = -dp/dt; least squares where J is singular."""
    change, jacobians = linearise(system, p)
    present = p > 0
    inverse = np.divide(1 / scale[:, None], p, out=np.zeros_like(p), where=present)
    matrix = -jacobians * p[:, None, :] * inverse[:, :, None]
    # The equation leaves sum p free; this term fixes it. Absent genotypes get rows of their own.
    matrix += present[:, :, None] * (system.genome.orders * p)[:, None, :]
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
    for n in np.flatnonzero(~(np.abs(solution[:, :, 1]).max(axis=1) < 1e-3 / NEUTRAL)):
        steps[n] = _shortest_step(matrix[n], sides[n, :, 0], p[n])
    return np.where(present, steps, 0.0)


def _steps(system: System, p: Floats, scale: Floats) -> Floats:
    if p.shape[1] <= MAX_DENSE_GENOTYPES:
        return _dense_steps(system, p, scale)
    from evo.analysis.matrix_free import newton_step

    return np.array(
        [newton_step(system.take(np.array([n])), p[n], scale[n]) for n in range(len(p))]
    )


def polish(system: System, state: Floats, reach: float) -> Polished:
    """Gives up on a point once a frequency has moved by more than `reach`."""
    orders, scales = system.genome.orders, rate_scale(system)
    polished = Polished(state.copy(), *np.zeros((2, len(state)), bool))
    going, may_fade = np.arange(len(state)), ~mutation_everywhere(system)
    for _ in range(_MOST_STEPS):
        if len(going) == 0:
            break
        some, p, scale = system.take(going), polished.state[going], scales[going]
        revived = np.zeros(len(going), bool)
        if not p.all():  # a genotype at 0 that something feeds starts again from its inflow
            inflow = rates_of_change(some, p) / scale[:, None]
            fed = (p == 0) & (inflow > NEAR_FLOOR * FLOOR)
            p, revived = np.where(fed, inflow, p), fed.any(axis=1)
        steps = _steps(some, p, scale)
        solved = np.isfinite(steps).all(axis=1)
        steps[~solved] = 0.0
        p = np.where(steps > 1e-9 - 1, p * (1 + steps), 0.0)
        p[p < NEAR_FLOOR * FLOOR] = 0.0
        total = (p * orders).sum(axis=1, keepdims=True)
        p = p / np.where(total > 0, total, 1.0)
        near = (np.abs(p - state[going]) * orders).max(axis=1) <= reach
        small = (np.abs(steps) < _CONVERGED).all(axis=1) & ~revived
        # A recessive allele fades too slowly to land on 0. Put it there once; if fed, it returns.
        faint = (
            (small & may_fade[going])[:, None] & (p > 0) & (p < _FAINT) & (p < 1e-3 * state[going])
        )
        polished.state[going] = np.where(faint, 0.0, p)
        may_fade[going[small]] = False
        small &= ~faint.any(axis=1)
        polished.out_of_budget[going] = ~solved
        polished.converged[going] = solved & near & small
        going = going[solved & near & ~small & (total[:, 0] > 0)]
    # What is left stayed within reach: a mode so slow that rounding keeps its steps from shrinking.
    polished.converged[going] = True
    return polished
