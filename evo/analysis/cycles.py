"""Limit cycles: whether a run repeats, and with what period."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from evo.engine.native import call
from evo.engine.records import Samples
from evo.engine.system import REPRODUCTION
from evo.engine.timeline import stretches
from evo.engine.trajectory import follow
from evo.model.genome import Floats, Ints
from evo.model.points import Spec, take

AGREEMENT = 0.01
_CYCLES = 3
_MOST_HUMPS = 8  # rises through the middle within one cycle
_MOST_SIGNALS = 64
_REMEMBERED = 40_000  # samples at the end of a run
_GROUP = 16


class Turns(NamedTuple):
    """Each genotype's changes of direction so far; all but `noise` are (n, G)."""

    noise: Floats  # (n,): a smaller relative change is no turn
    number: Ints
    extreme: Floats
    previous: Floats  # the value at the latest turn
    swing: Floats  # between the latest two turns


def no_turns(rtol: Floats, genotypes: int) -> Turns:
    extreme, previous, swing = np.zeros((3, len(rtol), genotypes))
    count = np.zeros((len(rtol), genotypes), np.int64)
    return Turns(np.clip(100 * rtol, 1e-9, 1e-2), count, extreme, previous, swing)


def count_turns(turns: Turns, samples: Samples, discrete: bool) -> None:
    """Looks at every generation, or at the end of every step."""
    call("evo.analysis.kernels.extrema.count_turns", turns, samples, 1 if discrete else 2)


def _agree(values: Floats) -> bool:
    return bool(np.ptp(values) <= AGREEMENT * values.mean())


def _repeats(curve: Any, time: Floats, marks: Floats, noise: float) -> bool:
    """Whether the cycles between `marks` agree, in the first signal and in all the others."""
    cycles = np.split(time, np.searchsorted(time, marks))[1:-1]
    if not _agree(np.diff(marks)) or min(map(len, cycles)) == 0:
        return False
    shapes = [curve(cycle) for cycle in cycles]
    amplitudes = np.array([np.ptp(shape, axis=0) for shape in shapes])
    level = (
        np.abs(np.diff([shape[:, 0].max() for shape in shapes])) <= AGREEMENT * amplitudes[1:, 0]
    )
    at_marks = curve(marks)
    change = np.diff(at_marks, axis=0)
    returns = np.abs(change) <= AGREEMENT * amplitudes + noise * at_marks[1:]
    fades = (change < 0) & (-change <= AGREEMENT * amplitudes[:, :1])
    return _agree(amplitudes[:, 0]) and bool(level.all() and (returns | fades).all())


def period_of(time: Floats, signals: Floats, noise: float) -> float:
    """The period of signals (K, S) whose last three cycles agree; else NaN.

    Cycles are marked where the first signal rises through the middle of its late range.
    """
    from scipy.interpolate import make_interp_spline

    if len(time) < 4 * _CYCLES:
        return np.nan
    curve = make_interp_spline(time, signals, k=5)
    fine = np.interp(np.arange(8 * len(time) - 7) / 8, np.arange(len(time)), time)
    first = make_interp_spline(time, signals[:, 0], k=5)(fine)
    for share in 0.5 ** np.arange(1, 12):
        late = first[fine >= fine[-1] - share * (fine[-1] - fine[0])]
        above = first - (late.min() + late.max()) / 2
        k = np.flatnonzero((above[:-1] < 0) & (above[1:] >= 0))
        rises = fine[k] - above[k] * (fine[k + 1] - fine[k]) / (above[k + 1] - above[k])
        for humps in range(1, min(_MOST_HUMPS, (len(rises) - 1) // _CYCLES) + 1):
            marks = rises[-1 - _CYCLES * humps :: humps]
            period = (marks[-1] - marks[0]) / _CYCLES
            ongoing = fine[-1] - marks[-1] <= (1 + AGREEMENT) * np.diff(rises[-1 - humps :]).max()
            if ongoing and _repeats(curve, fine, marks, noise):
                return float(period)
    return np.nan


def _periods_of_group(spec: Spec, turns: Turns, swings: Floats) -> Floats:
    size = len(swings)
    watched = np.argsort(-swings, axis=1, kind="stable")[:, :_MOST_SIGNALS]
    pieces: list[deque[Floats]] = [deque() for _ in range(size)]
    latest = np.zeros(size, np.int64)

    def remember(stretch: int, samples: Samples) -> None:
        for point, time, state, count in zip(*samples[:3], samples.stop, strict=True):
            if count == 0:
                continue
            if stretch != latest[point]:  # only what follows the last event can repeat
                latest[point] = stretch
                pieces[point].clear()
            pieces[point].append(np.column_stack([time[:count], state[:count, watched[point]]]))
            if len(pieces[point]) * len(time) > _REMEMBERED:
                pieces[point].popleft()

    timeline = stretches(spec, size)
    follow(spec, timeline, all_times=False, watch=remember)
    tables = [np.concatenate(piece) for piece in pieces]
    found = np.array(
        [period_of(t[:, 0], t[:, 1:], noise) for t, noise in zip(tables, turns.noise, strict=True)]
    )
    system = timeline[0].system
    return found / system.rates.scalar[:, REPRODUCTION] if system.discrete else found


def periods(spec: Spec, turns: Turns, unsettled: np.ndarray) -> Floats:
    """(n,): NaN unless a run oscillates. Runs that turned often are solved again, and kept."""
    swings = np.where(turns.number >= 2 * _CYCLES - 1, turns.swing, 0.0)
    candidates = np.flatnonzero(unsettled & swings.any(axis=1))
    found = np.full(len(swings), np.nan)
    for at in range(0, len(candidates), _GROUP):
        group = candidates[at : at + _GROUP]
        some = Turns._make(field[group] for field in turns)
        found[group] = _periods_of_group(take(spec, group), some, swings[group])
    return found
