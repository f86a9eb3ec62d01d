"""Whether a run has settled, and how stable its steady state is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.analysis.steady import MAX_DENSE_GENOTYPES, mutation_everywhere, polish, rate_scale
from evo.analysis.variables import Stability
from evo.engine.continuous import run_on
from evo.engine.derivatives import linearise, rates_of_change
from evo.engine.records import FLOOR, NEAR_FLOOR
from evo.engine.system import System
from evo.model.genome import Floats

MARGINAL = 1e-9
#: Polishing may move no frequency of a settled run further.
POLISH_REACH = 1e-3
_CALMING = 50.0  # times the fastest time scale


class Verdict(NamedTuple):
    """(n,) each."""

    stability: NDArray[np.int8]
    leading_eigenvalue: Floats
    gp_margin: Floats
    skipped: NDArray[np.bool_]  # a value is NaN because of its cost


def _dense_spectra(system: System, p: Floats, with_margin: np.ndarray) -> tuple[Floats, Floats]:
    scale, orders, margin = rate_scale(system), system.genome.orders, np.full(len(p), np.nan)
    _, jacobians = linearise(system, p)
    if system.discrete:
        multipliers = np.linalg.eigvals(jacobians / scale[:, None, None] + np.eye(p.shape[1]))
        with np.errstate(divide="ignore"):
            return scale * np.log(np.abs(multipliers).max(axis=1)), margin
    # J p = 0 stands for a change in sum p. Move that eigenvalue left of all the others.
    jacobians = jacobians - (1.5 * scale[:, None] * p)[:, :, None] * orders
    leading = np.linalg.eigvals(jacobians).real.max(axis=1)
    # With z = x sqrt(orders / pbar), the margin is a Rayleigh quotient's minimum.
    stretch = np.sqrt(orders / p[with_margin])
    scaled = jacobians[with_margin] * stretch[:, :, None] / stretch[:, None, :]
    margin[with_margin] = -np.linalg.eigvalsh(scaled + scaled.transpose(0, 2, 1))[:, -1] / 2
    return leading, margin


def _spectra(system: System, p: Floats, with_margin: np.ndarray) -> tuple[Floats, Floats]:
    """The leading eigenvalue and the Glansdorff-Prigogine margin at steady states p."""
    if p.shape[1] <= MAX_DENSE_GENOTYPES:
        return _dense_spectra(system, p, with_margin)
    from evo.analysis import matrix_free

    leading, margin = np.full((2, len(p)), np.nan)
    for n, scale in enumerate(rate_scale(system)):
        one = system.take(np.array([n]))
        leading[n] = matrix_free.leading_eigenvalue(one, p[n], scale)
        if with_margin[n]:
            margin[n] = matrix_free.gp_margin(one, p[n], scale)
    return leading, margin


def _is_still(system: System, p: Floats, tolerance: Floats, noise: Floats) -> np.ndarray:
    """Nothing changes, and nothing grows: a plateau before a takeover passes only the first."""
    change, limit = rates_of_change(system, p), tolerance[:, None]
    slack = rate_scale(system)[:, None] * (noise[:, None] * p + NEAR_FLOOR * FLOOR)
    still = (np.abs(change) < limit + slack) & (change < limit * p + slack)
    return np.asarray(still.all(axis=1) & ~system.forced)


def without_noise(system: System, p: Floats, tolerance: Floats, error: Floats) -> Floats:
    """Final states, run on for an instant where their relative `error` could decide the class.

    Fast rates magnify that error in dp/dt, but they also remove it at once.
    """
    noisy = _is_still(system, p, tolerance, 10 * error) & ~_is_still(
        system, p, tolerance, 0 * error
    )
    points, calm = np.flatnonzero(noisy), p.copy()
    if len(points):
        some, zero = system.take(points), np.zeros(len(points))
        instant = _CALMING / rate_scale(some)[:, None]
        calm[points] = run_on(some, p[points], zero, instant, zero + 1e-10)[:, 0]
    return calm


def classify(system: System, p: Floats, tolerance: Floats) -> Verdict:
    """For final states p (n, G). A run that has not settled is UNSETTLED here, cycle or not."""
    size = len(p)
    stability = np.full(size, Stability.UNSETTLED, np.int8)
    verdict = Verdict(stability, np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, bool))
    still = np.flatnonzero(_is_still(system, p, tolerance, np.zeros(size)))
    polished = polish(system.take(still), p[still], POLISH_REACH)
    settled, steady = still[polished.converged], polished.state[polished.converged]
    with_margin = np.asarray(steady.all(axis=1) & (not system.discrete))
    leading, margin = _spectra(system.take(settled), steady, with_margin)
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


def is_dying_out(system: System, p: Floats, tolerance: Floats) -> np.ndarray:
    """(n,): some genotype is in decline, and is absent from the steady state that p polishes to."""
    declining = rates_of_change(system, p) < -tolerance[:, None] * p
    doubtful = np.flatnonzero(declining.any(axis=1) & ~mutation_everywhere(system))
    polished = polish(system.take(doubtful), p[doubtful], reach=1.0)
    dying = np.zeros(len(p), bool)
    dying[doubtful] = (declining[doubtful] & (polished.state == 0)).any(axis=1)
    return dying
