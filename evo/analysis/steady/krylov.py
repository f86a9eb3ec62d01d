"""Linear algebra on a matrix that is known only by its products with vectors.

Each method gives NaN if it does not converge within its budget.
"""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from evo.model.arrays import Floats, Ints

#: Takes vectors (m, G) to their products.
Product = Callable[[Floats], Floats]
#: Gives the `derivatives.multiplier` of some points.
Powers = Callable[[Ints], Callable[[Floats, int], Floats]]

_BASIS = 40
_RESTARTS = 150
_MOST_BLOCK_VALUES = 2**24
_VALUES_AT_ONCE = 2**16  # so that they stay in the cache


def _operator(size: int, product: Product) -> Any:
    from scipy.sparse.linalg import LinearOperator

    return LinearOperator((size, size), lambda x: product(x.reshape(1, -1))[0], dtype=float)


def solve(product: Product, side: Floats) -> Floats:
    from scipy.sparse.linalg import gmres

    limits = {"rtol": 1e-11, "atol": 1e-15 * np.sqrt(len(side)), "maxiter": _RESTARTS // 3}
    x, failed = gmres(_operator(len(side), product), side, restart=3 * _BASIS, **limits)
    return np.full_like(side, np.nan) if failed else x


def by_arnoldi(product: Product, size: int, which: str) -> Any:
    """The two eigenvalues that ARPACK calls `which`."""
    from scipy.sparse.linalg import ArpackError, eigs

    start = np.random.RandomState(0).standard_normal(size)
    options = {"ncv": min(_BASIS, size), "maxiter": _RESTARTS, "tol": 1e-12, "v0": start}
    if "rng" in signature(eigs).parameters:  # SciPy 1.17 draws its restarts from this
        options["rng"] = 0
    try:
        return eigs(_operator(size, product), 2, which=which, return_eigenvectors=False, **options)
    except ArpackError:
        return np.array([np.nan])


def _dominant(powers_of: Powers, points: Ints, start: Floats) -> Any:
    values = np.full((len(points), len(start)), np.nan, complex)
    going, error = np.arange(len(points)), np.full(len(points), np.inf)
    images = np.broadcast_to(start, (len(points), *start.shape))
    for _ in range(8):
        multiply = powers_of(points[going])
        basis = np.ascontiguousarray(np.linalg.qr(multiply(images, 3).mT)[0].mT)
        images = multiply(basis, 1)
        small = images @ basis.mT
        before, error = error, np.abs(images - small @ basis).max(axis=(1, 2))
        done = error < 1e-14
        values[going[done]] = np.linalg.eigvals(small[done])
        converging = ~done & (error <= 0.03 * before)
        going, images, error = going[converging], images[converging], error[converging]
        if not len(going):
            break
    return values


def dominant(powers_of: Powers, points: Ints, size: int, count: int) -> Any:
    """(n, count): each point's eigenvalues that are largest in size, if the others are far smaller.

    Under weak selection the modes of the gametes stand apart from the rest in that way.
    """
    if not (count and len(points)) or count * size > _MOST_BLOCK_VALUES or 2 * count > size:
        return np.full((len(points), 1), np.nan)
    start = np.random.RandomState(0).random_sample((count, size)) - 0.5
    step = _VALUES_AT_ONCE // start.size + 1
    chunks = np.split(points, range(step, len(points), step))
    return np.concatenate([_dominant(powers_of, chunk, start) for chunk in chunks])
