"""Whether a run flows into an attracting steady state, and what its target reaches on the way.

Nearness shows nothing: the basin of a state that attracts weakly can be far smaller than any fixed
tolerance. A run must be inside a region that flows into the state, now or when it is run on.
"""

from typing import NamedTuple

import numpy as np

from evo.analysis.steady.linearised import Linearised
from evo.analysis.steady.newton import MAX_DENSE_GENOTYPES
from evo.engine.continued_runs import Runs, later
from evo.engine.records import ROUNDING_ERROR
from evo.engine.steppers.continuous import MAX_STIFFNESS
from evo.life.cycle import CLASSICAL
from evo.model.arrays import Booleans, Floats

#: An ellipsoid costs the fourth power of the number of genotypes. Up to the first number that is
#: less than running on, and up to the second it is less than many generations.
_FEW_GENOTYPES, MAX_IN_ELLIPSOID = 24, 128
#: So near to a state that the terms beyond the linear ones are this share of its slowest decay.
_LINEAR = 1e-6
#: From there, the target may swing this many times as far out as the run is.
OVERSHOOT = 10.0
_LEGS = 2.0 ** np.arange(1, 7)  # of a run that goes on, in relaxation times
_OPERATIONS = 2e9  # that it may take, if that is more than twice the run so far
_VALUES_AT_ONCE = 2**18
#: With these the equation is quadratic, as an ellipsoid needs.
_QUADRATIC = CLASSICAL | {"conversion"}


class Ellipsoid(NamedTuple):
    """The region W(d) < radius, where W(d) = sqrt(d' P d), in which W falls all the way to 0.

    P solves Lyapunov's equation R' P + P R = -I. If the quadratic terms N(d) of the equation have
    W(N) <= c |d|^2, then dW/dt <= |d|^2 (c - 1 / 2W), which is negative for W < 1 / 2c. The radius
    is half of that, which leaves room for the further terms that a generation has.
    """

    metric: Floats  # (n, G, G): P
    radius: Floats  # (n,)
    reach: Floats  # (n,): the most that the target differs from its steady value where W is 1

    def swing(self, away: Floats) -> Floats:
        """(n,): how far the target can get from its steady value; infinite outside the region."""
        size = np.sqrt((away[:, None] @ self.metric @ away[:, :, None])[:, 0, 0])
        return np.where(size < self.radius, size * self.reach, np.inf)


def _lyapunov(rates: Floats, decay: Floats, discrete: bool) -> Floats:
    """(n, G, G): P, as the sum of (A^k)' Q A^k, of which each round doubles the terms.

    For generations A = I + R and Q = I. Otherwise, by Cayley's transform with C = (s I - R)^-1,
    A = (s I + R) C and Q = 2 s C' C. It is NaN where the sum does not converge.
    """
    identity = np.eye(rates.shape[1])
    if discrete:
        power, total = identity + rates, np.tile(identity, (len(rates), 1, 1))
    else:
        shift = np.sqrt(decay)[:, None, None]
        inverse = np.linalg.inv(shift * identity - rates)
        power, total = 2 * shift * inverse - identity, 2 * shift * inverse.mT @ inverse
    going = np.arange(len(rates))
    for _ in range(50):
        total[going] += power.mT @ total[going] @ power
        power = power @ power
        unfinished = ~((power**2).sum(axis=(1, 2)) < 0.01)
        going, power = going[unfinished], power[unfinished]
        if not len(going):
            break
    total[going] = np.nan
    return np.asarray(total)


def ellipsoid(near: Linearised, decay: Floats, target: Floats) -> Ellipsoid:
    """That of each steady state, whose slowest rate of decay is given.

    |d| is taken in the frequencies themselves, which gives a larger one than p would.
    """
    orderings, directions = near.equation.space.state_orderings, near.directions
    to_frequencies = orderings[:, None] / orderings
    metric = _lyapunov(to_frequencies * near.rates, decay, near.equation.discrete)
    curvature = to_frequencies * near.curvature(directions / orderings, step=1e-7)
    squares = (curvature * (metric[:, None] @ curvature)).reshape(len(metric), -1)
    quadratic = np.sqrt(squares.sum(axis=1)) / 2
    metric *= orderings[:, None] * orderings
    weights = (target[:, None] @ directions).mT
    reach = np.sqrt((weights.mT @ np.linalg.solve(metric, weights))[:, 0, 0])
    return Ellipsoid(metric, 1 / (4 * quadratic), reach)


def _has_arrived(runs: Runs, steady: Floats, decay: Floats) -> Booleans:
    """(n,): beyond the error of the solver and of rounding, the run is in the linear range."""
    error = 10 * runs.rtol + 1e-15 / decay
    beyond = np.maximum(np.abs(runs.state - steady) - error[:, None] * steady, 0.0)
    return np.asarray(runs.equation.space.distance(beyond, 0.0) <= _LINEAR * decay)


def _swing(runs: Runs, near: Linearised, decay: Floats) -> Floats:
    """(n,): how far the target can still get from its steady value; infinite if that is open."""
    space = runs.equation.space
    arrived = _has_arrived(runs, near.steady, decay)
    away = space.distance(runs.state, near.steady)
    if runs.base.size:
        away /= runs.counted_at(near.steady)
    swing = np.where(arrived, OVERSHOOT * away, np.inf)
    entries, generations = space.state_size, runs.equation.discrete / decay
    pays = (entries <= _FEW_GENOTYPES) | (
        10 * generations * runs.equation.size.evaluation > entries**4
    )
    applies = entries <= MAX_IN_ELLIPSOID and runs.equation.life.has_only(_QUADRATIC)
    others = np.flatnonzero(~arrived & pays & applies)
    step = _VALUES_AT_ONCE // entries**3 + 1
    for rows in (others[at : at + step] for at in range(0, len(others), step)):
        region = ellipsoid(near.take(rows), decay[rows], runs.weights_at(near.steady)[rows])
        swing[rows] = region.swing((runs.state - near.steady)[rows] * near.free[rows])
    return swing


def _affordable(runs: Runs) -> Floats:
    """(n,): the longest leg of a run that goes on.

    The stiff method makes any length cheap, but in a large state its steps must resolve the flows.
    """
    equation, evaluations = runs.equation, _OPERATIONS / runs.equation.size.evaluation
    if equation.discrete:
        return np.maximum(2 * runs.elapsed, evaluations)
    if equation.space.state_size <= MAX_DENSE_GENOTYPES:
        return np.full(len(runs.time), np.inf)
    return np.maximum(2 * runs.elapsed, evaluations / 10 / np.maximum(equation.flow_rate, 1e-300))


def flows_in(runs: Runs, near: Linearised, decay: Floats) -> tuple[Booleans, Booleans]:
    """(n,): the run is shown to flow into the state. (n, 2): and to stay below each level.

    `decay` is the state's slowest rate, as a share of the equation's rate scale.
    """
    size, space = len(decay), runs.equation.space
    limit = (runs.weights_at(near.steady) * near.steady).sum(axis=1, keepdims=True)
    passes = limit > runs.levels * (1 + ROUNDING_ERROR + runs.rtol[:, None])
    inside, below = np.zeros(size, bool), np.zeros((size, 2), bool)
    state, longest, going = runs.state.copy(), _affordable(runs), np.arange(size)
    for leg in (*_LEGS, np.nan):
        now = runs._replace(state=state).take(going)
        swing = _swing(now, near.take(going), decay[going])[:, None]
        inside[going] |= np.isfinite(swing[:, 0])
        # A frequency that only tends to a level never crosses it.
        there = swing <= 10 * OVERSHOOT * now.rtol[:, None]
        below[going] = ~passes[going] & (there | (limit[going] + swing < now.levels))
        decided = inside[going] & (below[going] | passes[going]).all(axis=1)
        length = np.minimum(leg / decay[going], MAX_STIFFNESS / 2) / now.fastest
        nearby = space.distance(now.state, near.steady[going]) < 0.1
        further = ~decided & nearby & (length <= longest[going])
        going, now = going[further], now.take(further)
        if not len(going):
            break
        state[going], reached = later(now, length[further])
        passes[going] |= reached
    return inside, below
