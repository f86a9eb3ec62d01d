"""The leading eigenvalue and the Glansdorff-Prigogine margin at steady states.

Small matrices share the lanes of a kernel. For larger ones the slow modes are split off where they
stand apart; failing that, LAPACK takes the whole matrix, or ARPACK one that is too large for it.
"""

import numpy as np

from evo.analysis import krylov, steady
from evo.engine.derivatives import linearise, products
from evo.engine.equation import Equation
from evo.engine.native import call, rows
from evo.model.arrays import Booleans, Floats

MAX_IN_LANES = 40
#: J p = 0 stands for a change in sum p. That eigenvalue is moved this far left of the others.
_AWAY = 1.5


def _matrices(equation: Equation, p: Floats) -> Floats:
    """(n, G, G): J in units of the rate scale, or else the derivative of a generation."""
    matrices = linearise(equation, p)[1]
    matrices /= equation.rate_scale[:, None, None]
    if equation.discrete:
        return np.asarray(matrices + np.eye(p.shape[1]))
    matrices -= _AWAY * p[:, :, None] * equation.organism.orderings
    return matrices


def _dense_margins(matrices: Floats, stretch: Floats) -> Floats:
    """With z = x `stretch`, the margin is a Rayleigh quotient's minimum."""
    scaled = matrices * stretch[:, :, None] / stretch[:, None, :]
    return np.asarray(-np.linalg.eigvalsh(scaled + scaled.transpose(0, 2, 1))[:, -1] / 2)


def _leading(one: Equation, p: Floats) -> float:
    scale, orderings, size = one.rate_scale[0], one.organism.orderings, len(p)
    shift = 1.0 if one.discrete else one.typical_decay(p[None])[0] / scale

    def product(x: Floats, shift: float = shift, away: float = shift) -> Floats:
        total = 0.0 if one.discrete else away * np.outer(x @ orderings, p)
        return np.asarray(products(one, p, x) / scale + shift * x - total)

    values = krylov.dominant(product, size, one.size.rank - 3)
    if values is not None and one.discrete:
        return float(np.log(np.abs(values).max()))
    if values is not None and values.real.max() >= np.abs(values).min():
        return float(values.real.max() - shift)
    if size <= steady.MAX_DENSE_GENOTYPES:
        values = np.linalg.eigvals(_matrices(one, p[None])[0])
    elif one.discrete:
        values = krylov.by_arnoldi(product, size, "LM")
    else:  # shifted, since ARPACK's tolerance is relative and the eigenvalue may be 0
        values = krylov.by_arnoldi(lambda x: product(x, 2.0, _AWAY), size, "LR") - 2
    return float(np.log(np.abs(values).max()) if one.discrete else values.real.max())


def _margin(one: Equation, p: Floats) -> float:
    scale, orderings = one.rate_scale[0], one.organism.orderings
    stretch, normal = np.sqrt(orderings / p), np.sqrt(orderings * p)
    if len(p) <= steady.MAX_DENSE_GENOTYPES:
        return float(_dense_margins(_matrices(one, p[None]), stretch[None])[0])

    def product(z: Floats) -> Floats:
        both = stretch * products(one, p, z / stretch)
        both += products(one, p, z * stretch / orderings, adjoint=True) * orderings / stretch
        return np.asarray(both / (2 * scale) - _AWAY * np.outer(z @ normal, normal) + 2 * z)

    return float(2 - krylov.by_arnoldi(product, len(p), "LA").max())


def spectra(equation: Equation, p: Floats, with_margin: Booleans) -> tuple[Floats, Floats]:
    """(n,) each, for steady states p (n, G)."""
    (size, genotypes), orderings = p.shape, equation.organism.orderings
    leading, margin = np.full((2, size), np.nan)
    if genotypes <= min(MAX_IN_LANES, steady.MAX_DENSE_GENOTYPES):
        matrices = _matrices(equation, p)
        call(
            "evo.analysis.kernels.squaring.growth_rates",
            *(np.ascontiguousarray(matrices.transpose(0, 2, 1)), not equation.discrete),
            *(rows(3, genotypes, genotypes, 8), leading),
        )
        stretch = np.sqrt(orderings / p[with_margin])
        margin[with_margin] = _dense_margins(matrices[with_margin], stretch)
    else:
        for n in range(size):
            one = equation.take(np.array([n]))
            leading[n], margin[n] = (
                _leading(one, p[n]),
                _margin(one, p[n]) if with_margin[n] else np.nan,
            )
    return leading * equation.rate_scale, margin * equation.rate_scale
