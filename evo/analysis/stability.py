"""Whether a run has settled, and how stable its steady state is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.analysis.steady import MAX_DENSE_GENOTYPES, polish
from evo.analysis.variables import MARGINAL, Stability
from evo.engine.continuous import run_on
from evo.engine.derivatives import linearise, rates_of_change
from evo.engine.equation import Equation
from evo.engine.records import FLOOR, NEAR_FLOOR
from evo.model.arrays import Floats

#: Polishing may move no frequency of a settled run further.
POLISH_REACH = 1e-3
_CALMING = 50.0  # times the fastest time scale


class Verdict(NamedTuple):
    """(n,) each."""

    stability: NDArray[np.int8]
    leading_eigenvalue: Floats
    gp_margin: Floats
    skipped: NDArray[np.bool_]  # a value is NaN because of its cost


def _dense_spectra(equation: Equation, p: Floats, with_margin: np.ndarray) -> tuple[Floats, Floats]:
    scale, orderings, margin = (
        equation.rate_scale,
        equation.organism.orderings,
        np.full(len(p), np.nan),
    )
    _, jacobians = linearise(equation, p)
    if equation.discrete:
        multipliers = np.linalg.eigvals(jacobians / scale[:, None, None] + np.eye(p.shape[1]))
        with np.errstate(divide="ignore"):
            return scale * np.log(np.abs(multipliers).max(axis=1)), margin
    # J p = 0 stands for a change in sum p. Move that eigenvalue left of all the others.
    jacobians = jacobians - (1.5 * scale[:, None] * p)[:, :, None] * orderings
    leading = np.linalg.eigvals(jacobians).real.max(axis=1)
    # With z = x sqrt(orderings / pbar), the margin is a Rayleigh quotient's minimum.
    stretch = np.sqrt(orderings / p[with_margin])
    scaled = jacobians[with_margin] * stretch[:, :, None] / stretch[:, None, :]
    margin[with_margin] = -np.linalg.eigvalsh(scaled + scaled.transpose(0, 2, 1))[:, -1] / 2
    return leading, margin


def _spectra(equation: Equation, p: Floats, with_margin: np.ndarray) -> tuple[Floats, Floats]:
    """The leading eigenvalue and the Glansdorff-Prigogine margin at steady states p."""
    if p.shape[1] <= MAX_DENSE_GENOTYPES:
        return _dense_spectra(equation, p, with_margin)
    from evo.analysis import matrix_free

    leading, margin = np.full((2, len(p)), np.nan)
    for n, scale in enumerate(equation.rate_scale):
        one = equation.take(np.array([n]))
        leading[n] = matrix_free.leading_eigenvalue(one, p[n], scale)
        if with_margin[n]:
            margin[n] = matrix_free.gp_margin(one, p[n], scale)
    return leading, margin


def _is_still(equation: Equation, p: Floats, tolerance: Floats, noise: Floats) -> np.ndarray:
    """Nothing changes, and nothing grows: a plateau before a takeover passes only the first."""
    change, limit = rates_of_change(equation, p), tolerance[:, None]
    slack = equation.rate_scale[:, None] * (noise[:, None] * p + NEAR_FLOOR * FLOOR)
    still = (np.abs(change) < limit + slack) & (change < limit * p + slack)
    return np.asarray(still.all(axis=1) & ~equation.forced)


def without_noise(equation: Equation, p: Floats, tolerance: Floats, error: Floats) -> Floats:
    """Final states, run on for an instant where their relative `error` could decide the class.

    Fast rates magnify that error in dp/dt, but they also remove it at once.
    """
    noisy = _is_still(equation, p, tolerance, 10 * error) & ~_is_still(
        equation, p, tolerance, 0 * error
    )
    points, calm = np.flatnonzero(noisy), p.copy()
    if len(points):
        some, zero = equation.take(points), np.zeros(len(points))
        instant = _CALMING / some.rate_scale[:, None]
        calm[points] = run_on(some, p[points], zero, instant, zero + 1e-10)[:, 0]
    return calm


def classify(equation: Equation, p: Floats, tolerance: Floats) -> Verdict:
    """For final states p (n, G). A run that has not settled is UNSETTLED here, cycle or not."""
    size = len(p)
    stability = np.full(size, Stability.UNSETTLED, np.int8)
    verdict = Verdict(stability, np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, bool))
    still = np.flatnonzero(_is_still(equation, p, tolerance, np.zeros(size)))
    polished = polish(equation.take(still), p[still], POLISH_REACH)
    settled, steady = still[polished.converged], polished.state[polished.converged]
    with_margin = np.asarray(steady.all(axis=1) & (not equation.discrete))
    leading, margin = _spectra(equation.take(settled), steady, with_margin)
    verdict.leading_eigenvalue[settled], verdict.gp_margin[settled] = leading, margin
    stability[settled] = np.select(
        [leading < -MARGINAL, leading > MARGINAL, np.isnan(leading)],
        [Stability.STABLE, Stability.UNSTABLE, Stability.NOT_APPLICABLE],
        Stability.MARGINAL,
    )
    stability[still[polished.out_of_budget]] = Stability.NOT_APPLICABLE
    verdict.skipped[still[polished.out_of_budget]] = True
    verdict.skipped[settled] = np.isnan(leading) | (with_margin & np.isnan(margin))
    return verdict


def is_dying_out(equation: Equation, p: Floats, tolerance: Floats) -> np.ndarray:
    """(n,): some genotype is in decline, and is absent from the steady state that p polishes to."""
    declining = rates_of_change(equation, p) < -tolerance[:, None] * p
    doubtful = np.flatnonzero(declining.any(axis=1) & ~equation.feeds_all)
    polished = polish(equation.take(doubtful), p[doubtful], reach=1.0)
    dying = np.zeros(len(p), bool)
    dying[doubtful] = (declining[doubtful] & (polished.state == 0)).any(axis=1)
    return dying
