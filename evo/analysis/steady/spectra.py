"""The leading eigenvalue and the Glansdorff-Prigogine margin at steady states.

Small matrices share the lanes of a kernel. For larger ones the slow modes are split off where they
stand apart; failing that, LAPACK takes the whole matrix, or ARPACK one that is too large for it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from evo.analysis.steady import krylov, margins, newton
from evo.analysis.steady.margins import AWAY
from evo.analysis.steady.traces import a_trace_inside
from evo.engine.derivatives import linearise, multiplier
from evo.engine.equation import Equation
from evo.engine.native import call, rows
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.multisets import multisets

MAX_IN_LANES = 40
#: Splitting the slow modes off costs their number cubed, so with more it is the last resort.
_MANY_SLOW_MODES = 200
_HAIR = 1e-5  # of each frequency, which is more than Newton's method errs by at a double root


def matrices_of(equation: Equation, p: Floats) -> Floats:
    """(n, G, G): J in units of the rate scale, or else the derivative of a generation."""
    matrices = linearise(equation, a_trace_inside(equation, p).state)[1]
    matrices /= equation.rate_scale[:, None, None]
    if equation.discrete:
        return np.asarray(matrices + np.eye(p.shape[1]))
    sums = equation.space.state_orderings * equation.space.same_deme
    matrices -= AWAY * p[:, :, None] * sums
    return matrices


def _rightmost(equation: Equation, values: Any) -> Floats:
    """Along the last axis: the largest real part, or for a generation the largest ln |value|."""
    if equation.discrete:
        return np.asarray(np.log(np.abs(values).max(axis=-1)))
    return np.asarray(values.real.max(axis=-1))


def _slow_mode_count(equation: Equation) -> int:
    """The changes of the gamete pools."""
    space = equation.space
    return (len(multisets(space.genome.haplotypes, space.ploidy // 2)) - 1) * space.demes


def _shifts(equation: Equation, p: Floats) -> Floats:
    """(n,): what moves the fast eigenvalues of J, in units of the rate scale, to around 0."""
    if equation.discrete:
        return np.ones(len(p))
    return np.asarray(equation.typical_decay(p) / equation.rate_scale)


def _among_the_slow(equation: Equation, p: Floats, points: Ints) -> Floats:
    """The leading eigenvalue of these points, or NaN where the slow modes do not stand apart."""
    shifts, count = _shifts(equation, p), _slow_mode_count(equation)
    factors, away = 1 / equation.rate_scale, shifts * (not equation.discrete)

    def powers_of(some: Ints) -> Callable[[Floats, int], Floats]:
        return multiplier(
            equation.take(some), p[some], count, factors[some], shifts[some], away[some]
        )

    values = krylov.dominant(powers_of, points, p.shape[1], count)
    rightmost = _rightmost(equation, values)
    if equation.discrete:
        return rightmost
    return np.where(rightmost >= np.abs(values).min(axis=1), rightmost - shifts[points], np.nan)


def _among_all(one: Equation, steady: Floats, inside: Floats) -> float:
    """The leading eigenvalue of one point, whose states are (1, G)."""
    size = steady.shape[1]
    if size <= newton.MAX_DENSE_GENOTYPES:
        values = np.linalg.eigvals(matrices_of(one, steady)[0])
    elif one.discrete:
        generation = multiplier(one, inside, 1, 1 / one.rate_scale, shift=1)
        values = krylov.by_arnoldi(lambda x: generation(x[None], 1)[0], size, "LM")
    else:  # shifted, since ARPACK's tolerance is relative and the eigenvalue may be 0
        shifted = multiplier(one, inside, 1, 1 / one.rate_scale, shift=2, away=AWAY)
        values = krylov.by_arnoldi(lambda x: shifted(x[None], 1)[0], size, "LR") - 2
    return float(_rightmost(one, values))


def _leading(equation: Equation, steady: Floats, inside: Floats) -> Floats:
    """(n,): by the more promising of the two ways, and failing that by the other."""
    promising = np.full(len(steady), _slow_mode_count(equation) <= _MANY_SLOW_MODES)
    if not equation.discrete:  # strong selection spreads the fast modes in among the slow ones
        promising &= np.ptp(equation.death_rates(inside), axis=1) < equation.typical_decay(inside)
    leading = np.full(len(steady), np.nan)
    leading[promising] = _among_the_slow(equation, inside, np.flatnonzero(promising))
    for n in np.flatnonzero(np.isnan(leading)):
        leading[n] = _among_all(equation.take(np.array([n])), steady[[n]], inside[[n]])
    last_resort = np.flatnonzero(np.isnan(leading) & ~promising)
    leading[last_resort] = _among_the_slow(equation, inside, last_resort)
    return leading


def _margins(equation: Equation, p: Floats) -> Floats:
    """(n,): by Lanczos's method, and failing that by LAPACK if the matrix is not too large."""
    found = margins.from_products(equation, p)
    if p.shape[1] <= newton.MAX_DENSE_GENOTYPES and (failed := np.isnan(found)).any():
        some = equation.take(failed)
        found[failed] = margins.from_matrices(some, matrices_of(some, p[failed]), p[failed])
    return found


def _can_be_refounded(equation: Equation, p: Floats) -> Booleans:
    """(n,): a deme has no survivor, so the least trace of a viable genotype would fill it."""
    if not equation.discrete:
        return np.zeros(len(p), bool)
    viable = equation.space.by_deme(equation.death_rates(p) < equation.rate_scale[:, None])
    survivors = viable & (equation.space.by_deme(p) > 0)
    return np.asarray((viable.any(axis=2) & ~survivors.any(axis=2)).any(axis=1))


def _spectra(equation: Equation, p: Floats, with_margin: Booleans) -> tuple[Floats, Floats]:
    equation = equation.scaled_for(p)
    size, genotypes = p.shape
    leading, margin = np.full((2, size), np.nan)
    inside, jumps = a_trace_inside(equation, p)
    if genotypes <= min(MAX_IN_LANES, newton.MAX_DENSE_GENOTYPES):
        matrices = matrices_of(equation, p)
        if genotypes >= 3:
            transposed = np.ascontiguousarray(matrices.transpose(0, 2, 1))
            kernel = "evo.analysis.steady.kernels.squaring.growth_rates"
            scratch = rows(3, genotypes, genotypes, 8)
            call(kernel, transposed, not equation.discrete, scratch, leading)
        else:
            leading[:] = _rightmost(equation, np.linalg.eigvals(matrices))
    elif size:
        leading[:] = _leading(equation, p, inside)
    if with_margin.any():
        margin[with_margin] = _margins(equation.take(with_margin), p[with_margin])
    leading[jumps | _can_be_refounded(equation, p)] = np.inf
    return leading * equation.rate_scale, margin * equation.rate_scale


def spectra(equation: Equation, p: Floats, with_margin: Booleans) -> tuple[Floats, Floats]:
    """(n,) each: the leading eigenvalue and the margin, at steady states p (n, G).

    Frequency dependence can put a state on a kink or a double root. There the eigenvalue's sign
    is another a hair away, and it is given as 0.
    """
    leading, margin = _spectra(equation, p, with_margin)
    if equation.life.follows_frequencies:
        for hair in (-_HAIR, _HAIR):
            beside = equation.space.normalised(p * (1 + hair * np.cos(np.arange(p.shape[1]) ** 2)))
            there, _ = _spectra(equation, beside, np.zeros(len(p), bool))
            leading[there * np.sign(leading) < np.abs(leading) / 1000] = 0.0
    return leading, margin
