"""What a solver reads and writes for a batch of n points. `StateSpace` lays out a state."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.life.circuit import Program
from evo.model.arrays import Floats, Indices, Ints

#: A genotype that is present never falls below this, so that it can come back.
FLOOR = 1e-280
#: Below this many floors a value has lost accuracy, and is shown as 0.
NEAR_FLOOR = 1e10
#: A genotype that rises from its floor to here may have changed the result.
COMEBACK = 1e-9
#: A frequency this close to a level, in relative terms, is at it.
ROUNDING_ERROR = 1e-12


#: ln P where nobody is left. It is finite, so that it tells no failure.
NOBODY = -1e300


class Failure(IntEnum):
    NONE = 0
    STEP_LIMIT = 1
    STEP_TOO_SMALL = 2
    NOT_FINITE = 3
    UNDERFLOW = 4
    ROUNDING = 5
    VIABILITY = 6


#: How a genotype has fared with its floor. They are floats, which is all that a lane holds.
NEVER_HIT, HIT, CAME_BACK = 0.0, 1.0, 2.0


class Run(NamedTuple):
    """Where each point stands. Under discrete dynamics, times count generations."""

    time: Floats  # (n,)
    until: Floats  # (n,)
    state: Floats  # (n, G), and ln P as one more column if the population is followed
    outcome: Ints  # (n,): a `Failure`
    least: Floats  # (n,): the lowest ln P so far, if the population is followed
    lowest_death: Floats  # (n,): so far, or 0; it is kept where death rates depend on the state

    @property
    def going(self) -> NDArray[np.bool_]:
        return np.asarray((self.time < self.until) & (self.outcome == Failure.NONE))

    def fail(self, points: NDArray[np.bool_], why: Failure) -> None:
        """A point that has failed already keeps its first reason."""
        self.outcome[points & (self.outcome == Failure.NONE)] = why


def run_from(state: Floats, start: Floats, until: Floats) -> Run:
    """Runs that stand at `state` at the times `start`. The arrays are copies."""
    outcome = np.full(len(state), Failure.NONE)
    least, lowest_death = state[:, -1].copy(), np.zeros(len(state))
    return Run(start.copy(), until.copy(), state.copy(), outcome, least, lowest_death)


class Control(NamedTuple):
    """The step-size control of each point."""

    rtol: Floats  # (n,)
    step: Floats  # (n,): the next one to try
    longest: Floats  # (n,): the longest that still resolves the forcing
    shortest: Floats  # (n,): one this short is accepted whatever its error; mostly 0
    fastest: Floats  # (n,): a bound on the Jacobian's spectral radius
    least_death: Floats  # (n,): among the genotypes that can occur
    since: Floats  # (n,): for 1 / fastest from then on, errors are judged against `allowance` too
    allowance: Floats  # (n, G): about the size that each genotype has after that long
    floor: Floats  # (n, G): 0 for a genotype that nothing can produce
    twin: Indices  # (n, G): see `Equation.twins`
    floored: Floats  # (n, G): NEVER_HIT, HIT or CAME_BACK


class Crossings(NamedTuple):
    """When the target frequency first reaches each of two levels.

    That is sum(target * state), and with a `base` it is divided by sum(base * state).
    """

    target: Floats  # (n, G)
    base: Floats  # (n, G), or (n, 0)
    level: Floats  # (n, 2)
    time: Floats  # (n, 2), NaN until then
    latest: Floats  # (n, 2): the latest rise through the level, which may yet prove to be noise


class Outputs(NamedTuple):
    """States at given times. A solver fills entries `next[n]` up to `stop[n]`."""

    time: Floats  # (n, T), or (1, T) for all points
    state: Floats  # (n, T, D)
    next: Ints  # (n,)
    stop: Ints  # (n,)


class Samples(NamedTuple):
    """Row m holds states of point `point[m]`, in entries `start[m]` up to `stop[m]`."""

    point: Ints  # (m,)
    time: Floats  # (m, K)
    state: Floats  # (m, K, D)
    start: Ints  # (m,)
    stop: Ints  # (m,)

    def picks(self) -> Ints:
        """(n, 2): the row and the entry of every sample."""
        entry = np.arange(self.time.shape[1])
        filled = (self.start[:, None] <= entry) & (entry < self.stop[:, None])
        return np.ascontiguousarray(np.argwhere(filled))


class Descent(NamedTuple):
    """The circuit that tells which types can still be born. Without `vectors` it is not asked."""

    fixed: Program
    moving: Program
    state: int  # where its first value is
    outputs: Indices  # (G,): positive for a type that is born
    vectors: Floats  # (n, P): each point's parameters
    has_copies: int  # in continuous time, those that are there can be copied
    values: Any  # in one lane
    found: Floats  # (G,), scratch
    judged: Floats  # (n, G): positive for the types that were there when it was last asked
    verdict: Ints  # (n, 2): whether the target could be born then, and whether others could


class Drift(NamedTuple):
    """Finite populations. Without drift, `stream` and `size` are empty."""

    stream: Ints  # (n,): the address of each point's NumPy bit generator
    size: Ints  # (n, demes)
    copies: Floats  # (n, G): as in `evo.model.target.copies`
    present: Ints  # (n,): whether there have been any
    ends: Floats  # (n, 2): the times of their fixation and of their loss, NaN until then
    stops: Ints  # (2,): whether a point ends at each of those
    scratch: Floats  # (2, G)
    setup: Ints  # room for what NumPy's binomial sampler keeps between draws
    descent: Descent

    @property
    def stopped(self) -> NDArray[np.bool_]:
        return np.asarray((~np.isnan(self.ends) & (self.stops > 0)).any(axis=1))


def empty_samples(points: NDArray[np.intp], capacity: int, columns: int) -> Samples:
    start, stop = np.zeros((2, len(points)), np.int64)
    time, state = np.empty((len(points), capacity)), np.empty((len(points), capacity, columns))
    return Samples(np.ascontiguousarray(points, np.int64), time, state, start, stop)
