"""Whether a run is drawn to a cycle, by the cycle's Floquet multipliers.

They are the eigenvalues of the return map, which takes a state to where the run is a whole number
of turns later. A seed that grows, however slowly, has one above 1. States are perturbed in units of
each genotype's own size, so that the rarest counts as much as any.
"""

from typing import NamedTuple

import numpy as np

from evo.analysis.steady.basin import OVERSHOOT
from evo.analysis.steady.stability import POLISH_REACH
from evo.engine.continued_runs import Runs, later, run_on
from evo.model.arrays import Booleans, Floats

#: A multiplier attracts beyond doubt if it is below this. Else it is taken over more turns.
_ATTRACTS = 0.8
_MORE_TURNS = 8
_NUDGE = 1e-3
#: A genotype that is present is given at least this, so that its growth shows above the floor.
_SEED = 1e-100
_DIRECTIONS = 31  # that are tried, of a larger state
_PHASES = 512  # at which a cycle without forcing is searched for its return
_PHASE_ERROR = 0.02  # in the frequencies, at the closest of those
_VALUES_AT_ONCE = 2**21


class Cycles(NamedTuple):
    """What has been shown of some runs."""

    attracts: Booleans  # (n,)
    below: Booleans  # (n, 2): the target stays below the onset, and below one half, for good
    above_half: Booleans  # (n,): it stays above one half for good
    swings: Booleans  # (n,): some genotype moves, and each is back after one turn
    still: Booleans  # (n,): none moves by more than the solver's error


def _closest_return(runs: Runs, window: Floats, period: Floats) -> Floats:
    """(n,): the time near `window` after which each run comes back closest to where it is."""
    spacing = np.ceil(period / _PHASES) if runs.equation.discrete else period / _PHASES
    times = (window - period / 2)[:, None] + spacing[:, None] * np.arange(_PHASES)
    if runs.equation.discrete:
        times = np.ceil(times)
    states = run_on(runs.equation, runs.state, runs.time, runs.time[:, None] + times, runs.rtol)
    apart = np.nan_to_num(np.abs(states - runs.state[:, None]).sum(axis=2), nan=np.inf)
    return np.asarray(times[np.arange(len(times)), apart.argmin(axis=1)])


def _scaled(runs: Runs, factors: Floats) -> Floats:
    """(n, K, G): the runs' states times each of the factors, normalised, with twins kept equal."""
    twins = runs.equation.first_twins(runs.state)[:, None]
    moved = runs.state[:, None] * np.take_along_axis(factors, twins, axis=2)
    return np.take_along_axis(runs.equation.space.normalised(moved), twins, axis=2)


def _responses(runs: Runs, window: Floats, pushes: Floats) -> tuple[Floats, Floats]:
    """The return map's relative change (n, G), and its derivative times `pushes` (n, G, K)."""
    size, entries, count = pushes.shape
    factors = np.concatenate([np.ones((size, 1, entries)), 1 + _NUDGE * pushes.mT], axis=1)
    starts = _scaled(runs, factors)
    each = np.repeat(np.arange(size), count + 1)
    images, _ = later(runs.take(each)._replace(state=starts.reshape(-1, entries)), window[each])
    images = images.reshape(starts.shape)
    unit = np.maximum(runs.state, _SEED)[:, None]
    derivative = (images[:, 1:] - images[:, :1]) / unit / _NUDGE
    change = (images[:, 0] - runs.state) / unit[:, 0]
    return np.nan_to_num(change, nan=1e9), np.nan_to_num(derivative.mT, nan=1e9).clip(-1e9, 1e9)


def _lasting_directions(runs: Runs, window: Floats) -> tuple[Floats, Booleans]:
    """(n, G, K): a basis for what the return map leaves of any push. (n,): it misses nothing."""
    size, entries = runs.state.shape
    if entries <= _DIRECTIONS:
        return np.tile(np.eye(entries), (size, 1, 1)), np.ones(size, bool)
    pushes = np.random.RandomState(0).uniform(-1, 1, (entries, _DIRECTIONS))
    _, images = _responses(runs, window, np.tile(pushes, (size, 1, 1)))
    basis, sizes, _ = np.linalg.svd(images, full_matrices=False)
    return basis, sizes[:, -_DIRECTIONS // 4] < 0.1


def _across_the_phase(matrices: Floats, free: Booleans) -> Floats:
    """(n, K, K): projects out the direction along a cycle whose phase is `free`.

    Its multiplier is 1, since a run that is ahead stays ahead.
    """
    values, vectors = np.linalg.eig(matrices)
    rows, nearest = np.arange(len(values)), np.abs(values - 1).argmin(axis=1)
    is_phase = free & (np.abs(values[rows, nearest] - 1) < 0.1) & (values[rows, nearest].imag == 0)
    along = vectors[rows, :, nearest].real * is_phase[:, None]
    return np.asarray(np.eye(matrices.shape[1]) - along[:, :, None] * along[:, None, :])


def _newton_step(runs: Runs, window: Floats, free: Booleans) -> tuple[Floats, Booleans]:
    """(n, G): the cycle's state by one step of Newton's method. (n,): the return map attracts."""
    basis, whole = _lasting_directions(runs, window)
    change, images = _responses(runs, window, basis)
    across = _across_the_phase(basis.mT @ images, free)
    matrices, within = across @ basis.mT @ images, basis.mT @ change[:, :, None]
    attracts = whole & (np.abs(np.linalg.eigvals(matrices)).max(axis=1) < _ATTRACTS)
    attracts &= np.linalg.slogdet(np.eye(basis.shape[2]) - matrices).sign != 0
    matrices[~attracts] = 0.0
    solved = np.linalg.solve(np.eye(basis.shape[2]) - matrices, across @ within)
    step = change + (basis @ (solved - within))[:, :, 0]
    return _scaled(runs, np.maximum(1 + step, 1e-6)[:, None])[:, 0], attracts


def _seeded(runs: Runs, state: Floats) -> Runs:
    present = (runs.state > 0) | (state > 0)
    return runs._replace(state=np.where(present, np.maximum(state, _SEED), 0.0))


def _distance_to_cycle(runs: Runs, window: Floats, free: Booleans) -> Floats:
    """(n,): how far each run is from a cycle that attracts it; infinite if that is not shown.

    The return map must attract both where the run is and on the cycle, since a genotype that is
    dying out may be all that holds another down.
    """
    space, way = runs.equation.space, np.full(len(window), np.inf)
    runs = _seeded(runs, runs.state)
    first, attracts = _newton_step(runs, window, free)
    far = space.distance(first, runs.state)
    if len(rows := np.flatnonzero(attracts & (far <= POLISH_REACH))):
        some = runs.take(rows)
        some = _seeded(some, later(some._replace(state=first[rows]), window[rows]).state)
        second, attracts = _newton_step(some, window[rows], free[rows])
        rest = space.distance(second, some.state)
        converges = attracts & (rest <= far[rows] / 2 + 100 * some.rtol + 1e-5 * free[rows])
        way[rows] = np.where(converges, far[rows] + 2 * rest, np.inf)
    return way


def _stays_clear(runs: Runs, window: Floats, way: Floats) -> tuple[Booleans, Booleans]:
    """`Cycles.below` and `Cycles.above_half`: by more than is left of the way to the cycle."""
    margin = OVERSHOOT * way[:, None]
    now = (runs.weights_at(runs.state) * runs.state).sum(axis=1, keepdims=True)
    lowered = runs.levels - margin
    below = (now < lowered) & ~later(runs._replace(levels=lowered), window).reached
    above = (now > runs.levels + margin)[:, 1].copy()
    others = runs._replace(target=runs.everyone - runs.target, levels=1 - runs.levels - margin)
    above[above] = ~later(others.take(above), window[above]).reached[:, 1]
    return below, above


def _after_one_turn(runs: Runs, turn: Floats) -> tuple[Booleans, Booleans]:
    """`Cycles.swings` and `Cycles.still`."""
    times = turn[:, None] * np.array([0.07, 0.19, 0.38, 0.62, 1.0])
    if runs.equation.discrete:
        times = np.ceil(times)
    states = run_on(runs.equation, runs.state, runs.time, runs.time[:, None] + times, runs.rtol)
    shown = np.where(runs.state > _SEED, runs.state, np.inf)[:, None]
    moved = (np.abs(states - runs.state[:, None]) / shown).max(axis=2)
    furthest, left = moved.max(axis=1), moved[:, -1]
    still = furthest <= 100 * runs.rtol
    return ~still & (left <= np.minimum(1e-3, furthest / 100)), still


def _test_batch(runs: Runs, turn: Floats, found: Cycles) -> None:
    """Fills `found`, over more and more turns until the attraction shows."""
    space, forced = runs.equation.space, runs.equation.forced
    # Generations that repeat exactly cannot slide along their cycle.
    free = ~forced & ~(runs.equation.discrete & (np.abs(turn - np.rint(turn)) < 1e-6))
    window, going = turn.copy(), np.arange(len(turn))
    while len(going):
        if len(rows := going[~forced[going]]):
            window[rows] = _closest_return(runs.take(rows), window[rows], turn[rows])
        image, _ = later(runs.take(going), window[going])
        reach = np.where(free[going], _PHASE_ERROR, 2 * POLISH_REACH)
        going = going[space.distance(image, runs.state[going]) <= reach]
        if not len(going):
            break
        way = _distance_to_cycle(runs.take(going), window[going], free[going])
        if (shown := np.isfinite(way)).any():
            rows, some = going[shown], runs.take(going[shown])
            found.attracts[rows] = True
            found.below[rows], found.above_half[rows] = _stays_clear(some, window[rows], way[shown])
            found.swings[rows], found.still[rows] = _after_one_turn(some, turn[rows])
        window *= _MORE_TURNS
        going = going[~shown & (window[going] <= runs.elapsed[going])]


def cycles_of(runs: Runs, turn: Floats) -> Cycles:
    """For runs that may repeat after `turn`: exactly so under forcing, and else about so."""
    size, entries = runs.state.shape
    found = Cycles(
        attracts=np.zeros(size, bool),
        below=np.zeros((size, 2), bool),
        above_half=np.zeros(size, bool),
        swings=np.zeros(size, bool),
        still=np.zeros(size, bool),
    )
    step = _VALUES_AT_ONCE // (_PHASES * entries) + 1
    for start in range(0, size, step):
        span = slice(start, start + step)
        some = Cycles._make(field[span] for field in found)
        _test_batch(runs.take(np.arange(size)[span]), turn[span], some)
    return found
