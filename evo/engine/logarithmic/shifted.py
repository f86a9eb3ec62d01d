"""Solves (z - J) x = b, for a Jacobian that is sparse but for a few hubs.

With the hubs' changes y = V x + W y, it is J x = A x + U y. By Woodbury's identity, for S = z - A:

    Z = inverse(S) U,    (1 - W - V Z) y = V inverse(S) b,    x = inverse(S) b + Z y
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evo.engine.native import call
from evo.model.arrays import Floats, Indices, Ints

Solver = Callable[[Floats], Floats]
_SMALL = 250
_MOST_SWEEPS = 8


class Jacobian(NamedTuple):
    """The entries of [[A, U], [V, W]], in the order of their rows. A has a `diagonal` on top."""

    row: Ints
    column: Indices
    entry: Floats
    diagonal: Floats
    hubs: int


class Links(NamedTuple):
    """S, as its diagonal less the entries of A beside that."""

    start: Ints  # (G + 1,): where each row begins
    column: Indices
    entry: Floats
    inverse_diagonal: Floats


def _dense_solver(matrix: Floats) -> Solver:
    from scipy.linalg import lapack

    factors, pivots, _ = lapack.dgetrf(matrix, overwrite_a=True)
    return lambda b: np.asarray(lapack.dgetrs(factors, pivots, b)[0])


def _whole(jacobian: Jacobian, shift: float) -> Solver:
    row, column, entry, diagonal, hubs = jacobian
    matrix = np.diag(np.append(shift - diagonal, np.ones(hubs)))
    matrix[row, column] -= entry
    solve = _dense_solver(matrix)
    return lambda b: solve(np.append(b, np.zeros(hubs)))[: len(b)]


def _links(jacobian: Jacobian, shift: float) -> Links:
    row, column, entry, diagonal, _ = jacobian
    size = len(diagonal)
    own, is_link = (row == column) & (row < size), (row != column) & (row < size) & (column < size)
    pivots = shift - diagonal - np.bincount(row[own], entry[own], size)
    start = np.searchsorted(row[is_link], np.arange(size + 1))
    return Links(start, column[is_link], entry[is_link], 1 / pivots)


def _by_sweeps(links: Links, accuracy: float) -> Solver | None:
    """Solves S x = b, if a few sweeps do. They do where mutation leads one way, or is slow."""

    def swept(b: Floats, x: Floats, count: int) -> Floats:
        sides, found = (each.reshape(len(b), -1) for each in (np.ascontiguousarray(b), x))
        call("evo.engine.logarithmic.kernels.sweeps.sweep", links, sides, found, count)
        return x

    trial = (1.5 + np.cos(np.arange(len(links.inverse_diagonal)) ** 2)) / links.inverse_diagonal
    x, needed = swept(trial, np.zeros(len(trial)), 1), 1
    while not (np.abs(x.copy() - swept(trial, x, 1)) <= accuracy * np.abs(x)).all():
        needed += 1
        if needed > _MOST_SWEEPS:
            return None
    return lambda b: swept(b, np.zeros(b.shape), needed)


def _by_elimination(links: Links) -> Solver:
    """Solves S x = b. S is close to an M-matrix, so it needs no row swaps."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    size = len(links.inverse_diagonal)
    others = sparse.csr_array((links.entry, links.column, links.start), shape=(size, size))
    matrix = sparse.diags_array(1 / links.inverse_diagonal) - others
    try:
        solve: Solver = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve
    except RuntimeError:
        return lambda b: np.full(b.shape, np.nan)
    return solve


def _through_the_hubs(jacobian: Jacobian, shift: float, accuracy: float) -> Solver:
    from scipy import sparse

    row, column, entry, diagonal, hubs = jacobian
    size, links = len(diagonal), _links(jacobian, shift)
    directly = _by_sweeps(links, accuracy) or _by_elimination(links)
    by_hubs, is_by_hub = np.zeros((size + hubs, hubs)), column >= size
    by_hubs[row[is_by_hub], column[is_by_hub] - size] = entry[is_by_hub]
    of_hubs = np.flatnonzero((row >= size) & ~is_by_hub)
    start = np.searchsorted(row[of_hubs], size + np.arange(hubs + 1))
    gather = sparse.csr_array((entry[of_hubs], column[of_hubs], start), shape=(hubs, size))
    spread = directly(by_hubs[:size])
    small = _dense_solver(np.eye(hubs) - by_hubs[size:] - gather @ spread)

    def solve(b: Floats) -> Floats:
        x = directly(b)
        return np.asarray(x + spread @ small(gather @ x))

    return solve


def solver(jacobian: Jacobian, shift: float, accuracy: float) -> Solver:
    """It errs by about this share. It gives NaN if the matrix is singular, or is no number."""
    if len(jacobian.diagonal) <= _SMALL:
        return _whole(jacobian, shift)
    return _through_the_hubs(jacobian, shift, accuracy)
