"""Follows stable steady states while a key moves, up to where they stop being stable.

Steps shorten as the leading eigenvalue or the determinant heads for 0. So a state never steps
across a bifurcation, beyond which Newton's method would slide onto another stable branch.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evo.analysis.spectra import matrices_of
from evo.analysis.steady import polish
from evo.analysis.variables import Bifurcation
from evo.engine.equation import Equation
from evo.model.arrays import Booleans, Floats, Ints

_REACH = 0.05
_MOST_STEPS = 2000


class Path(NamedTuple):
    """A way from 0 to 1. `equation(rows, u)` is that of some points, each at its own place."""

    equation: Callable[[Ints, Floats], Equation]
    precision: Callable[[Floats], Floats]  # how closely a place must be known
    longest: float  # step


class Ending(NamedTuple):
    place: Floats  # NaN where the state stayed stable, or could not be followed
    kind: Ints
    followed: Booleans


def _health(equation: Equation, p: Floats) -> tuple[Floats, Ints]:
    """(n, 2): ln of the least decay rate, and of the determinant. (n,): how the first may end."""
    values = np.linalg.eigvals(matrices_of(equation, p)) + 0j
    decay = 1 - np.abs(values) if equation.discrete else -values.real
    leading = values[np.arange(len(p)), decay.argmin(axis=1)]
    logs = np.log(decay.min(axis=1)), np.log(np.abs(values - equation.discrete)).sum(axis=1)
    kinds = [
        np.abs(leading.imag) > 1e-7 + 10 * decay.min(axis=1),
        equation.discrete & (leading.real < 0),
    ]
    return np.column_stack(logs), np.select(
        kinds, [Bifurcation.HOPF, Bifurcation.FLIP], Bifurcation.BRANCH
    )


def _at_a_fold(places: Floats, decays: Floats, end: Floats) -> Booleans:
    """There the decay rate falls as the square root of the distance; at a branch, in proportion."""
    away = np.log(np.maximum(end - places, 1e-300))
    earlier = np.abs(away - away[-1] - np.log(3000)).argmin(axis=0), np.arange(len(end))
    return np.asarray(decays[earlier] - decays[-1] < 0.75 * (away[earlier] - away[-1]))


def follow(path: Path, steady: Floats, start: Floats, stop: Floats) -> Ending:
    """From the stable states (n, G) at `start`, towards a larger `stop`."""
    going, state, place = np.arange(len(steady)), steady.copy(), start.copy()
    health, kind = _health(path.equation(going, place), state)
    step, left = np.full(len(state), path.longest / 64), np.full(len(state), np.inf)
    end, history = np.full(len(state), np.nan), [(place.copy(), health[:, 0].copy())]
    for _ in range(_MOST_STEPS):
        if not len(going):
            break
        trial = np.minimum(place[going] + step[going], stop[going])
        equation = path.equation(going, trial)
        p, good, _ = polish(equation, state[going], _REACH)
        good &= ((p > 0) | (state[going] == 0)).all(axis=1) | ~equation.feeds_all
        new, kinds = np.full((len(going), 2), np.nan), kind[going]
        new[good], kinds[good] = _health(equation.take(good), p[good])
        falls = health[going] - new
        good &= falls.max(axis=1) < np.log(4)
        rows, taken = going[good], (trial - place[going])[good]
        # How far it is to where the quicker of the two would reach 0 on a straight line.
        left[rows] = taken / np.expm1(falls[good].max(axis=1).clip(1e-300))
        state[rows], place[rows], health[rows], kind[rows] = (
            p[good],
            trial[good],
            new[good],
            kinds[good],
        )
        step[going[~good]] /= 4
        step[rows] = np.minimum(np.minimum(2 * step[rows], path.longest), 0.4 * left[rows])
        history.append((place.copy(), health[:, 0].copy()))
        close = (step[going] < path.precision(place[going])) & (place[going] < stop[going])
        rows = going[close]
        end[rows] = place[rows] + np.where(left[rows] < 20 * step[rows], left[rows], step[rows])
        going = going[~close & (place[going] < stop[going])]
    places, decays = np.swapaxes(history, 0, 1)
    kind[(kind == Bifurcation.BRANCH) & _at_a_fold(places, decays, end)] = Bifurcation.FOLD
    followed = ~np.isin(np.arange(len(state)), going)
    return Ending(end, np.where(np.isnan(end), Bifurcation.NONE, kind), followed)
