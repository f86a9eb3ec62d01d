"""States on the border of the simplex at which some mothers have no mate.

The equation has no derivative there. An absent type that mates only with its like has no children
by the Jacobian, and yet the least trace of it breeds. So the Jacobian is taken a trace inside, in
the mixture of absent types that the equation itself tends to.
"""

from typing import NamedTuple

import numpy as np

from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.model.arrays import Booleans, Floats

_TRACE = 1e-20  # as a share of the rarest type that is present
_LEAST = 1e-12  # of any absent type, as a share of the commonest one
_JUMP = 1e-9
_MOST_ROUNDS = 400


class Inside(NamedTuple):
    state: Floats  # (n, G)
    #: (n,): a trace changes the others by a finite amount, as one male among many females does.
    #: Such a state is unstable, and is left as it is.
    jumps: Booleans


def _inside(equation: Equation, p: Floats) -> Inside:
    scale = equation.rate_scale[:, None]
    before = rates_of_change(equation, p)
    absent = (p == 0) & (before == 0)
    trace = np.maximum(_TRACE * np.where(p > 0, p, 1.0).min(axis=1, keepdims=True), 1e-140)

    def change(seeds: Floats) -> Floats:
        return np.asarray((rates_of_change(equation, p + trace * seeds) - before) / scale)

    def growth(seeds: Floats) -> Floats:
        return np.asarray(change(seeds) * absent / trace)

    seeds, other = np.random.RandomState(0).uniform(0.5, 1.5, (2, 1, p.shape[1])) * absent
    jumps = np.asarray((np.abs(change(seeds)) > _JUMP).any(axis=1))
    apart = np.abs(growth(seeds + other) - growth(seeds) - growth(other))
    going = (apart > _JUMP).any(axis=1) & ~jumps  # else any mixture gives the same Jacobian
    for _ in range(_MOST_ROUNDS):
        if not going.any():
            break
        later = seeds + growth(seeds) / 2
        later = np.maximum(later / later.max(axis=1, keepdims=True), _LEAST) * absent
        moved = (np.abs(later - seeds) > _JUMP * seeds).any(axis=1)
        seeds[going] = later[going]
        going &= moved
    return Inside(np.where(jumps[:, None], p, p + trace * seeds), jumps)


def a_trace_inside(equation: Equation, p: Floats) -> Inside:
    """Where the Jacobian of each steady state p (n, G) is to be taken."""
    found = Inside(p.copy(), np.zeros(len(p), bool))
    if equation.life.can_lack_mates and (rows := (p == 0).any(axis=1)).any():
        found.state[rows], found.jumps[rows] = _inside(equation.take(rows), p[rows])
    return found
