"""Follows stable steady states while a key moves, up to where they stop being stable.

Steps shorten as the leading eigenvalue or the determinant heads for 0. So a state never steps
across a bifurcation, beyond which Newton's method would slide onto another stable branch. Under
weak selection rounding hides the last of the way, which is then extrapolated.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evo.analysis.steady.newton import BLURRED, polish
from evo.analysis.steady.spectra import matrices_of
from evo.analysis.variables import Bifurcation
from evo.engine.equation import Equation
from evo.model.arrays import Booleans, Floats, Ints

_REACH = 0.05
_MOST_STEPS = 2000
_REMEMBERED = 6  # places, from which the end is extrapolated
#: An extrapolated end may be off by this many times the precision, and this share of the way.
_LOOSER, _OF_THE_WAY = 1000, 1e-7


class Path(NamedTuple):
    """A way from 0 to 1. `equation(rows, u)` is that of some points, each at its own place."""

    equation: Callable[[Ints, Floats], Equation]
    precision: Callable[[Floats], Floats]  # how closely a place must be known
    longest: float  # step


class Ending(NamedTuple):
    place: Floats  # NaN where the state stayed stable, or could not be followed
    kind: Ints
    followed: Booleans


class Trail(NamedTuple):
    """Each state at its latest places, with the newest last. It is NaN before the start."""

    place: Floats  # (n, K)
    state: Floats  # (n, K, G)
    margins: Floats  # (n, K, 2): see `_margins`

    def add(self, rows: Ints, *newest: Floats) -> None:
        for earlier, values in zip(self, newest, strict=True):
            earlier[rows] = np.concatenate([earlier[rows, 1:], values[:, None]], axis=1)


def _margins(equation: Equation, p: Floats) -> tuple[Floats, Ints]:
    """(n, 2): ln of the least decay rate, and ln |det|. (n,): the bifurcation that is nearest."""
    values = np.linalg.eigvals(matrices_of(equation, p)) + 0j
    decay = 1 - np.abs(values) if equation.discrete else -values.real
    leading, least = values[np.arange(len(p)), decay.argmin(axis=1)], decay.min(axis=1)
    logs = np.log(least), np.log(np.abs(values - equation.discrete)).sum(axis=1)
    kinds = [
        np.abs(leading.imag) > 10 * (np.abs(least) + BLURRED),
        equation.discrete & (leading.real < 0),
    ]
    return np.column_stack(logs), np.select(
        kinds, [Bifurcation.HOPF, Bifurcation.FLIP], Bifurcation.BRANCH
    )


def polynomial_at_zero(x: Floats, y: Floats) -> Floats:
    """(n,): the value at x = 0 of the polynomial through each row's points, by Neville's scheme."""
    for width in range(1, x.shape[1]):
        left, right = x[:, :-width], x[:, width:]
        y = (right * y[:, :-1] - left * y[:, 1:]) / (right - left)
    return np.asarray(y[:, 0])


def _way_left(fading: Floats, behind: Floats) -> tuple[Floats, Floats]:
    """(n,) each: how far on `fading` reaches 0, and the error, which is NaN if that lies behind."""
    ahead = polynomial_at_zero(fading[:, 1:], behind[:, 1:])
    error = np.abs(ahead - polynomial_at_zero(fading[:, 2:], behind[:, 2:]))
    return ahead, np.where(ahead >= -error, error, np.nan)


def _extrapolated(trail: Trail) -> tuple[Floats, Floats, Booleans]:
    """(n,) each: where a trail leads to 0, the error of that, and whether it is a fold.

    The place is a smooth function of a frequency that vanishes, if there is one, and else of the
    decay rate. At a fold none vanishes, and the rate falls as the square root of what is left.
    """
    rows, falls = np.arange(len(trail.place)), trail.margins[:, 0] - trail.margins[:, -1]
    measure = np.where(falls[:, 0] > np.log(2), 0, 1)  # a slower mode may hide the one that ends
    margins, fall = trail.margins[rows, :, measure], falls[rows, measure]
    behind = trail.place - trail.place[:, -1:]
    ahead, error = _way_left(np.exp(margins - margins[:, -1:]), behind)
    left = np.log(ahead[:, None] - behind)
    is_fold = margins[:, 0] - margins[:, -2] < 0.75 * (left[:, 0] - left[:, -2])

    vanishes = np.log(trail.state[:, 0] / trail.state[:, -1]) > 0.08 * fall[:, None]
    commonest = np.where(vanishes, trail.state[:, -1], 0.0).argmax(axis=1)
    to_border, border_error = _way_left(trail.state[rows, :, commonest], behind)
    turns_back = is_fold & np.isnan(border_error)  # at a fold just short of the border
    at_border = vanishes.any(axis=1) & ~turns_back
    ahead = np.where(at_border, to_border, ahead)
    error = np.where(at_border, border_error, error)
    error[~(fall > np.log(2))] = np.nan
    return trail.place[:, -1] + ahead, error, is_fold & ~at_border


def _step_to(equation: Equation, state: Floats, last: Booleans) -> tuple[Floats, Floats, Ints]:
    """Each state under a nearby equation, with its `_margins`, which is NaN unless it is stable.

    The kind is NONE where there is no such state. Only at the `last` place, where a rate may be 0,
    can one that has lost a genotype be the same.
    """
    p, found, _ = polish(equation, state, _REACH)
    found &= ((p > 0) | (state < 1e-200)).all(axis=1) | last
    margins, kind = np.full((len(p), 2), np.nan), np.full(len(p), Bifurcation.NONE)
    margins[found], kind[found] = _margins(equation.take(found), p[found])
    return p, margins, kind


def follow(path: Path, steady: Floats, start: Floats, stop: Floats) -> Ending:
    """From the stable states (n, G) at `start`, towards a larger `stop`."""
    size, entries = steady.shape
    going = np.arange(size)
    trail = Trail(*(np.full((size, _REMEMBERED, *x), np.nan) for x in ((), (entries,), (2,))))
    margins, kind = _margins(path.equation(going, start), steady)
    trail.add(going, start, steady, margins)
    place, step = trail.place[:, -1], np.full(size, path.longest / 64)
    #: The latest place at which the state was seen to be there but unstable, and in what way.
    beyond, kind_beyond = np.full(size, np.inf), kind.copy()
    ending = Ending(np.full(size, np.nan), np.full(size, Bifurcation.NONE), np.zeros(size, bool))

    def end(rows: Ints, at: Floats, kinds: Ints) -> None:
        ending.place[rows], ending.kind[rows], ending.followed[rows] = at, kinds, True

    for _ in range(_MOST_STEPS):
        if not len(going):
            break
        trial = np.minimum(place[going] + step[going], stop[going])
        equation = path.equation(going, trial)
        p, margins, kinds = _step_to(equation, trail.state[going, -1], trial == stop[going])
        unstable = (kinds != Bifurcation.NONE) & ~np.isfinite(margins[:, 0])
        beyond[going[unstable]], kind_beyond[going[unstable]] = trial[unstable], kinds[unstable]
        fall = (trail.margins[going, -1] - margins).max(axis=1)
        good = fall < np.log(4)
        rows = going[good]
        # How far it is to where the quicker of the two would reach 0 on a straight line.
        left = (trial[good] - place[rows]) / np.expm1(fall[good].clip(1e-300))
        trail.add(rows, trial[good], p[good], margins[good])
        kind[rows] = kinds[good]
        step[going[~good]] /= 4
        step[rows] = np.minimum(np.minimum(2 * step[rows], path.longest), 0.4 * left)
        ending.followed[going] = place[going] >= stop[going]
        going = going[~ending.followed[going]]

        precision = path.precision(place[going])
        close = step[going] < precision
        if (asked := close | (trail.margins[going, -1, 0] < np.log(BLURRED))).any():
            rows = going[asked]
            at, error, is_fold = _extrapolated(Trail._make(field[rows] for field in trail))
            sure = error <= _LOOSER * precision[asked] + _OF_THE_WAY
            sure &= (at <= stop[rows] + error) & (at <= beyond[rows] + _LOOSER * precision[asked])
            kinds = np.where(
                is_fold & (kind[rows] == Bifurcation.BRANCH), Bifurcation.FOLD, kind[rows]
            )
            end(rows[sure], np.minimum(at, stop[rows])[sure], kinds[sure])
            rows = going[
                close & ~ending.followed[going] & (beyond[going] - place[going] < 30 * precision)
            ]
            end(rows, (place[rows] + beyond[rows]) / 2, kind_beyond[rows])
        going = going[~close & ~ending.followed[going]]
    return ending
