"""Whether a run has settled, and how stable its steady state is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.analysis.steady.neutrality import without_faint_haplotypes
from evo.analysis.steady.newton import Polished, polish
from evo.analysis.steady.spectra import spectra
from evo.analysis.variables import MARGINAL, Stability
from evo.engine.continued_runs import run_on
from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.engine.records import FLOOR, NEAR_FLOOR
from evo.model.arrays import Booleans, Floats, Ints

#: Polishing may move no frequency of a settled run further.
POLISH_REACH = 1e-3
_CALMING = 50.0  # times the fastest time scale


class Verdict(NamedTuple):
    """(n,) each."""

    stability: NDArray[np.int8]
    leading_eigenvalue: Floats
    gp_margin: Floats
    skipped: NDArray[np.bool_]  # a value is NaN because of its cost
    steady: Floats  # (n, G): the polished state of a run that has settled, else NaN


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


def by_eigenvalue(leading: Floats) -> Ints:
    return np.select(
        [leading < -MARGINAL, leading > MARGINAL, np.isnan(leading)],
        [Stability.STABLE, Stability.UNSTABLE, Stability.NOT_APPLICABLE],
        Stability.MARGINAL,
    )


def _steady_states_near(equation: Equation, p: Floats) -> Polished:
    """Where Newton's method stalls among faint haplotypes, it starts again without them."""
    polished = polish(equation, p, POLISH_REACH)
    stalled = np.flatnonzero(~polished.converged & ~polished.out_of_budget)
    if len(stalled):
        cleared = without_faint_haplotypes(equation.take(stalled), p[stalled])
        moved = (np.abs(cleared - p[stalled]) * equation.space.state_orderings).max(axis=1)
        near = (moved > 0) & (moved <= POLISH_REACH) & ~equation.feeds_all[stalled]
        again = polish(equation.take(stalled[near]), cleared[near], POLISH_REACH)
        polished.state[stalled[near]] = again.state
        polished.converged[stalled[near]] = again.converged
    return polished


def classify(equation: Equation, p: Floats, tolerance: Floats) -> Verdict:
    """For final states p (n, G). A run that has not settled is UNSETTLED here, cycle or not."""
    size = len(p)
    stability = np.full(size, Stability.UNSETTLED, np.int8)
    verdict = Verdict(
        stability,
        np.full(size, np.nan),
        np.full(size, np.nan),
        np.zeros(size, bool),
        np.full(p.shape, np.nan),
    )
    still = np.flatnonzero(_is_still(equation, p, tolerance, np.zeros(size)))
    polished = _steady_states_near(equation.take(still), p[still])
    settled, steady = still[polished.converged], polished.state[polished.converged]
    with_margin = np.asarray(steady.all(axis=1) & (not equation.discrete))
    leading, margin = spectra(equation.take(settled), steady, with_margin)
    verdict.leading_eigenvalue[settled], verdict.gp_margin[settled] = leading, margin
    verdict.steady[settled] = steady
    stability[settled] = by_eigenvalue(leading)
    stability[still[polished.out_of_budget]] = Stability.NOT_APPLICABLE
    verdict.skipped[still[polished.out_of_budget]] = True
    verdict.skipped[settled] = np.isnan(leading) | (with_margin & np.isnan(margin))
    return verdict


def is_at_rest(equation: Equation, p: Floats, rtol: Floats) -> Booleans:
    """(n,): every genotype is within rtol of its share in a stable steady state."""
    polished = polish(equation, p, POLISH_REACH)
    near = np.abs(p - polished.state) <= rtol[:, None] * p + NEAR_FLOOR * FLOOR
    resting = polished.converged & near.all(axis=1)
    points = np.flatnonzero(resting)
    leading, _ = spectra(equation.take(points), polished.state[points], points < 0)
    resting[points] = leading < -MARGINAL
    return np.asarray(resting)


def is_dying_out(equation: Equation, p: Floats, tolerance: Floats) -> np.ndarray:
    """(n,): some genotype is in decline, and is absent from the steady state that p polishes to."""
    declining = rates_of_change(equation, p) < -tolerance[:, None] * p
    doubtful = np.flatnonzero(declining.any(axis=1) & ~equation.feeds_all)
    polished = polish(equation.take(doubtful), p[doubtful], reach=1.0)
    dying = np.zeros(len(p), bool)
    dying[doubtful] = (declining[doubtful] & (polished.state == 0)).any(axis=1)
    return dying
