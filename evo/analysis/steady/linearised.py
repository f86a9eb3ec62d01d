"""The equation near a steady state, in the directions that a run can take."""

from typing import NamedTuple

import numpy as np

from evo.analysis.steady.spectra import matrices_of
from evo.engine.equation import Equation
from evo.model.arrays import Booleans, Floats, Ints


class Linearised(NamedTuple):
    """A run that is `d` away from the state is at `steady + directions @ d`.

    d has an entry for each genotype that is `free`. The others are absent for good, or follow a
    twin. Rates are in units of the equation's rate scale.
    """

    equation: Equation
    steady: Floats  # (n, G)
    free: Booleans  # (n, G)
    leader: Ints  # (n, G): the free genotype that each moves with, or -1

    def take(self, rows: Ints | Booleans) -> "Linearised":
        equation = self.equation.take(rows)
        return Linearised(equation, self.steady[rows], self.free[rows], self.leader[rows])

    @property
    def moves(self) -> Floats:
        """(n, G, G): 1 where the row's genotype moves with the column's."""
        return np.asarray(self.leader[:, :, None] == np.arange(self.steady.shape[1]), float)

    @property
    def directions(self) -> Floats:
        """(n, G, G): the moves, less what would change the sum of a deme's frequencies."""
        space = self.equation.space
        sums = (space.state_orderings * space.same_deme) @ self.moves
        return np.asarray(self.moves - self.steady[:, :, None] * sums)

    @property
    def rates(self) -> Floats:
        """(n, G, G): R in dd/dt = R d, or in d' = d + R d. What is not free decays at once."""
        identity = np.eye(self.steady.shape[1])
        matrices = matrices_of(self.equation, self.steady) - identity * self.equation.discrete
        return np.where(self.free[:, :, None], matrices @ self.moves, -identity)

    def growth(self) -> Floats:
        """(n,): the rate at which the fastest-growing d grows."""
        values = np.linalg.eigvals(self.rates)
        rates = np.abs(1 + values) - 1 if self.equation.discrete else values.real
        return np.asarray(rates.max(axis=1))

    def curvature(self, along: Floats, step: float) -> Floats:
        """(n, K, G, G): the derivative of R along each column of `along` (n, G, K), for d.

        In continuous time the equation is quadratic, so any `step` gives the exact one.
        """
        size, entries, count = along.shape
        moved = (self.steady[:, :, None] + step * along).transpose(0, 2, 1).reshape(-1, entries)
        there = matrices_of(self.equation.take(np.repeat(np.arange(size), count)), moved)
        here = matrices_of(self.equation, self.steady)
        change = (there.reshape(size, count, entries, entries) - here[:, None]) / step
        return np.asarray(self.free[:, None, :, None] * change @ self.directions[:, None])


def in_all_directions(equation: Equation, steady: Floats) -> Linearised:
    itself = np.broadcast_to(np.arange(steady.shape[1]), steady.shape)
    return Linearised(equation, steady, np.ones(steady.shape, bool), itself)


def in_open_directions(
    equation: Equation, steady: Floats, p: Floats, possible: Booleans
) -> Linearised:
    """Those that a run at p can take: only `possible` genotypes arise, and twins stay equal."""
    leader = np.where(possible, equation.first_twins(p), -1).astype(np.int64)
    free = (leader[:, :, None] == np.arange(p.shape[1])).any(axis=1)
    return Linearised(equation, steady, free, leader)
