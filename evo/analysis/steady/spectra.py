"""The leading eigenvalue and the Glansdorff-Prigogine margin at steady states.

Small matrices share the lanes of a kernel. For larger ones the slow modes are split off where they
stand apart; failing that, LAPACK takes the whole matrix, or ARPACK one that is too large for it.
"""

import numpy as np

from evo.analysis.steady import krylov, newton
from evo.analysis.steady.traces import a_trace_inside
from evo.engine.derivatives import linearise, products
from evo.engine.equation import Equation
from evo.engine.native import call, rows
from evo.model.arrays import Booleans, Floats
from evo.model.multisets import multisets

MAX_IN_LANES = 40
#: Splitting the slow modes off costs their number cubed, so with more it is the last resort.
_MANY_SLOW_MODES = 256
#: Each deme has an eigenvalue that stands for a change in its sum. It is moved this far left.
_AWAY = 1.5
_HAIR = 1e-5  # of each frequency, which is more than Newton's method errs by at a double root


def matrices_of(equation: Equation, p: Floats) -> Floats:
    """(n, G, G): J in units of the rate scale, or else the derivative of a generation."""
    matrices = linearise(equation, a_trace_inside(equation, p).state)[1]
    matrices /= equation.rate_scale[:, None, None]
    if equation.discrete:
        return np.asarray(matrices + np.eye(p.shape[1]))
    sums = equation.space.state_orderings * equation.space.same_deme
    matrices -= _AWAY * p[:, :, None] * sums
    return matrices


def _stretch(equation: Equation, p: Floats) -> Floats:
    """With z = x times this, the margin is a Rayleigh quotient's minimum."""
    space = equation.space
    return np.asarray(
        np.sqrt(np.repeat(equation.shares, space.genotypes, 1) * space.state_orderings / p)
    )


def _dense_margins(equation: Equation, matrices: Floats, p: Floats) -> Floats:
    stretch, space = _stretch(equation, p), equation.space
    scaled = matrices * stretch[:, :, None] / stretch[:, None, :]
    both = scaled + scaled.transpose(0, 2, 1)
    if space.demes > 1:  # dispersal couples the sums to the rest
        normal = np.sqrt(space.state_orderings * p)
        sums = normal[:, :, None] * normal[:, None, :] * space.same_deme
        rest = np.eye(p.shape[1]) - sums
        both = rest @ both @ rest - 2 * _AWAY * sums
    return np.asarray(-np.linalg.eigvalsh(both)[:, -1] / 2)


def _leading(one: Equation, p: Floats, matrix: Floats | None) -> float:
    """`matrix` is the point's own from `matrices_of`, unless that is too large."""
    scale, space, size = one.rate_scale[0], one.space, len(p)
    shift = 1.0 if one.discrete else one.typical_decay(p[None])[0] / scale

    def product(x: Floats, shift: float = shift, away: float = shift) -> Floats:
        total = 0.0 if one.discrete else space.sums(x) * p
        if matrix is None:
            return np.asarray(products(one, p, x) / scale + shift * x - away * total)
        return np.asarray(x @ matrix.T + (shift - one.discrete) * x + (_AWAY - away) * total)

    def among_the_slow() -> float:
        values = krylov.dominant(product, size, slow)
        if values is not None and one.discrete:
            return float(np.log(np.abs(values).max()))
        apart = values is not None and values.real.max() >= np.abs(values).min()
        return float(values.real.max() - shift) if apart else np.nan

    def among_all() -> float:
        if matrix is not None:
            values = np.linalg.eigvals(matrix)
        elif one.discrete:
            values = krylov.by_arnoldi(product, size, "LM")
        else:  # shifted, since ARPACK's tolerance is relative and the eigenvalue may be 0
            values = krylov.by_arnoldi(lambda x: product(x, 2.0, _AWAY), size, "LR") - 2
        return float(np.log(np.abs(values).max()) if one.discrete else values.real.max())

    slow = (len(multisets(space.genome.haplotypes, space.ploidy // 2)) - 1) * space.demes
    # Strong selection spreads the fast modes in among the slow ones.
    promising = slow <= _MANY_SLOW_MODES and (
        one.discrete or np.ptp(one.death_rates(p[None])) < shift * scale
    )
    first, second = (among_the_slow, among_all) if promising else (among_all, among_the_slow)
    found = first()
    return second() if np.isnan(found) else found


def _margin(one: Equation, p: Floats, matrix: Floats | None) -> float:
    """min over x of -sum(x Jx / p) / sum(x^2 / p), in units of the rate scale."""
    if matrix is not None:
        return float(_dense_margins(one, matrix[None], p[None])[0])
    scale = one.rate_scale[0]
    orderings = one.space.state_orderings
    stretch = _stretch(one, p[None])

    def sums(z: Floats) -> Floats:
        return np.asarray(one.space.sums(z / stretch) * p * stretch)

    def product(z: Floats) -> Floats:
        rest = z - sums(z)
        both = stretch * products(one, p, rest / stretch)
        both += products(one, p, rest * stretch / orderings, adjoint=True) * orderings / stretch
        return np.asarray((both - sums(both)) / (2 * scale) - _AWAY * (z - rest) + 2 * z)

    return float(2 - krylov.by_arnoldi(product, len(p), "LA").max())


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
    matrices = matrices_of(equation, p) if genotypes <= newton.MAX_DENSE_GENOTYPES else None
    if matrices is not None and 3 <= genotypes <= MAX_IN_LANES:
        transposed = np.ascontiguousarray(matrices.transpose(0, 2, 1))
        kernel = "evo.analysis.steady.kernels.squaring.growth_rates"
        call(kernel, transposed, not equation.discrete, rows(3, genotypes, genotypes, 8), leading)
        some = equation.take(with_margin)
        margin[with_margin] = _dense_margins(some, matrices[with_margin], p[with_margin])
    else:
        for n in range(size):
            one, matrix = equation.take(np.array([n])), None if matrices is None else matrices[n]
            leading[n] = _leading(one, inside[n], matrix)
            if with_margin[n]:
                margin[n] = _margin(one, p[n], matrix)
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
