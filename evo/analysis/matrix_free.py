"""Newton steps and eigenvalues of one point of a large genome, by Krylov methods.

Each gives NaN if it does not converge within its budget of products with the Jacobian.
"""

from inspect import signature
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, eigsh, gmres

from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.model.arrays import Floats

_BASIS = 40
_RESTARTS = 150


def _operator(size: int, product: Any) -> Any:
    return LinearOperator((size, size), matvec=lambda x: product(x.ravel()), dtype=float)


def _extreme(method: Any, size: int, product: Any, which: str) -> Any:
    start = np.random.RandomState(0).standard_normal(size)
    options = {"ncv": min(_BASIS, size), "maxiter": _RESTARTS, "tol": 1e-12}
    if "rng" in signature(method).parameters:  # SciPy 1.17 draws its restarts from this
        options["rng"] = 0
    try:
        return method(
            _operator(size, product), 2, which=which, v0=start, return_eigenvectors=False, **options
        )
    except ArpackError:
        return np.array([np.nan])


def newton_step(equation: Equation, p: Floats, scale: float) -> Floats:
    """The relative step x with J (x p) = -dp/dt."""
    matrix, weights, present = equation.operator(p), equation.organism.orderings * p, p > 0
    inverse = np.divide(1 / scale, p, out=np.zeros_like(p), where=present)

    def product(x: Floats) -> Floats:
        return np.where(present, weights @ x - inverse * (matrix @ (x * p)), x)

    side = rates_of_change(equation, p[None])[0] * inverse
    rounding = 1e-15 * np.sqrt(len(p))
    step, failed = gmres(
        _operator(len(p), product),
        side,
        rtol=1e-11,
        atol=rounding,
        restart=_BASIS,
        maxiter=_RESTARTS,
    )
    return np.full_like(p, np.nan) if failed else step


def leading_eigenvalue(equation: Equation, p: Floats, scale: float) -> float:
    matrix, orderings = equation.operator(p), equation.organism.orderings
    if equation.discrete:
        multipliers = _extreme(eigs, len(p), lambda x: matrix @ x / scale + x, "LM")
        return float(scale * np.log(np.abs(multipliers).max()))

    def product(x: Floats) -> Floats:
        """Shifted, since ARPACK's tolerance is relative and the eigenvalue may be 0."""
        return np.asarray(matrix @ x / scale - 1.5 * p * (orderings @ x) + 2 * x)

    return float(scale * (_extreme(eigs, len(p), product, "LR").real.max() - 2))


def gp_margin(equation: Equation, p: Floats, scale: float) -> float:
    matrix, orderings = equation.operator(p), equation.organism.orderings
    stretch, normal = np.sqrt(orderings / p), np.sqrt(orderings * p)

    def product(z: Floats) -> Floats:
        both = stretch * (matrix @ (z / stretch)) + matrix.rmatvec(z * stretch) / stretch
        return np.asarray(both / (2 * scale) - 1.5 * normal * (normal @ z) + 2 * z)

    return float(-scale * (_extreme(eigsh, len(p), product, "LA").max() - 2))
