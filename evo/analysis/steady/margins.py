"""The Glansdorff-Prigogine margin: the least of -sum(x Jx / p) / sum(x^2 / p) over changes x.

It is given in units of the rate scale, for steady states p (n, G) in which every genotype is there.
"""

from typing import Any, NamedTuple

import numpy as np

from evo.engine.equation import Equation
from evo.engine.native import call, rows
from evo.engine.steppers.batching import lane_count
from evo.model.arrays import Floats

#: Each deme has an eigenvalue that stands for a change in its sum. It is moved this far left.
AWAY = 1.5
_MOST_ITERATIONS = 6000


class Problems(NamedTuple):
    """What `kernels.lanczos` reads."""

    state: Floats  # (n, G)
    stretch: Floats  # (n, G)
    scale: Floats  # (n,)
    start: Floats  # (G,): a unit vector with some of every mode
    away: float


class Lanczos(NamedTuple):
    """Its scratch space. Each is (G,) unless it says otherwise."""

    scale: Any  # (1,)
    stretch: Any
    shrink: Any  # 1 / stretch
    normal: Any  # in each deme, the unit vector that changes its sum
    x: Any
    image: Any
    previous: Any
    latest: Any
    following: Any
    diagonal: Any  # (K,): of the tridiagonal matrix
    beside: Any  # (K + 1,): entry k links rows k - 1 and k, and the first is 0
    pivot: Any  # (K,), like the next
    mode: Any


def _stretch(equation: Equation, p: Floats) -> Floats:
    """With z = x times this, the margin is a Rayleigh quotient's minimum."""
    space = equation.space
    return np.asarray(
        np.sqrt(np.repeat(equation.shares, space.genotypes, 1) * space.state_orderings / p)
    )


def from_matrices(equation: Equation, matrices: Floats, p: Floats) -> Floats:
    """(n,): by LAPACK, from `spectra.matrices_of`."""
    stretch, space = _stretch(equation, p), equation.space
    scaled = matrices * stretch[:, :, None] / stretch[:, None, :]
    both = scaled + scaled.transpose(0, 2, 1)
    if space.demes > 1:  # dispersal couples the sums to the rest
        normal = np.sqrt(space.state_orderings * p)
        sums = normal[:, :, None] * normal[:, None, :] * space.same_deme
        rest = np.eye(p.shape[1]) - sums
        both = rest @ both @ rest - 2 * AWAY * sums
    return np.asarray(-np.linalg.eigvalsh(both)[:, -1] / 2)


def from_products(equation: Equation, p: Floats) -> Floats:
    """(n,): by Lanczos's method, or NaN where that does not converge."""
    size, genotypes = p.shape
    width, most = lane_count(genotypes, size), min(_MOST_ITERATIONS, 4 * genotypes + 100)
    start: Floats = np.random.RandomState(0).standard_normal((genotypes,))
    problems = Problems(
        state=np.ascontiguousarray(p),
        stretch=np.ascontiguousarray(_stretch(equation, p)),
        scale=np.ascontiguousarray(equation.rate_scale),
        start=start / np.sqrt((start**2).sum()),
        away=AWAY,
    )
    work = Lanczos(
        scale=rows(1, width),
        stretch=rows(genotypes, width),
        shrink=rows(genotypes, width),
        normal=rows(genotypes, width),
        x=rows(genotypes, width),
        image=rows(genotypes, width),
        previous=rows(genotypes, width),
        latest=rows(genotypes, width),
        following=rows(genotypes, width),
        diagonal=rows(most, width),
        beside=rows(most + 1, width),
        pivot=rows(most, width),
        mode=rows(most, width),
    )
    largest = np.empty(size)
    kernel = "evo.analysis.steady.kernels.lanczos.largest_eigenvalues"
    call(kernel, equation.in_lanes(width), work, problems, largest)
    return -largest
