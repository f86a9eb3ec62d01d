"""Linear algebra on a matrix that is known only by its products with vectors.

Each method gives NaN if it does not converge within its budget.
"""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from evo.model.arrays import Floats

#: Takes vectors (m, G) to their products.
Product = Callable[[Floats], Floats]

_BASIS = 40
_RESTARTS = 150
_MOST_BLOCK_VALUES = 2**24


def _operator(size: int, product: Product) -> Any:
    from scipy.sparse.linalg import LinearOperator

    return LinearOperator((size, size), lambda x: product(x.reshape(1, -1))[0], dtype=float)


def solve(product: Product, side: Floats) -> Floats:
    from scipy.sparse.linalg import gmres

    limits = {"rtol": 1e-11, "atol": 1e-15 * np.sqrt(len(side)), "maxiter": _RESTARTS // 3}
    x, failed = gmres(_operator(len(side), product), side, restart=3 * _BASIS, **limits)
    return np.full_like(side, np.nan) if failed else x


def by_arnoldi(product: Product, size: int, which: str) -> Any:
    """The two eigenvalues that ARPACK calls `which`. "LA" is for a symmetric matrix."""
    from scipy.sparse.linalg import ArpackError, eigs, eigsh

    method, start = eigsh if which == "LA" else eigs, np.random.RandomState(0).standard_normal(size)
    options = {"ncv": min(_BASIS, size), "maxiter": _RESTARTS, "tol": 1e-12, "v0": start}
    if "rng" in signature(method).parameters:  # SciPy 1.17 draws its restarts from this
        options["rng"] = 0
    try:
        return method(
            _operator(size, product), 2, which=which, return_eigenvectors=False, **options
        )
    except ArpackError:
        return np.array([np.nan])


def dominant(product: Product, size: int, count: int) -> Any:
    """The `count` eigenvalues that are largest in size, if the others are far smaller; else None.

    Under weak selection the modes of the gametes stand apart from the rest in that way.
    """
    if not count or count * size > _MOST_BLOCK_VALUES or 2 * count > size:
        return None
    images, error = np.random.RandomState(0).random_sample((count, size)) - 0.5, np.inf
    for _ in range(8):
        basis = np.linalg.qr(product(product(product(images))).T)[0].T
        images = product(basis)
        small = images @ basis.T
        before, error = error, np.abs(images - small @ basis).max()
        if error < 1e-14:
            return np.linalg.eigvals(small)
        if error > 0.03 * before:
            break
    return None
