"""Limit cycles: whether a run repeats, and with what period."""

import math
from collections import deque
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from evo.engine.equation import Equation
from evo.engine.native import call
from evo.engine.records import HIT, Samples
from evo.engine.trajectory import Trajectory
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.points import take
from evo.model.spec import Spec

AGREEMENT = 0.01
_CYCLES = 3
_MOST_HUMPS = 8  # rises through the middle within one cycle
_MOST_SIGNALS = 64
_REMEMBERED = 40_000  # samples at the end of a run
_TURNS_NEEDED = 2 * _MOST_HUMPS * (_CYCLES + 1)
_RAGGED_END = 12  # generations, in which a spline through a short cycle is still off
_GROUP = 16
#: A genotype that is held at its floor can feed others up to about this, and make them swing.
_FROM_THE_FLOOR = 1e-100
_SAME = 2e-11  # of two periods, which a range rounds to 12 digits
#: So many generations stand for every phase of a forcing, if they end this near to the first.
_DENSE, _SLIP = 256, 2e-4


class Turns(NamedTuple):
    """Each genotype's changes of direction so far; (n, G) unless it says otherwise."""

    noise: Floats  # (n,): a smaller relative change is no turn
    samples: Ints  # (n,)
    number: Ints
    extreme: Floats
    previous: Floats  # the value at the latest turn
    swing: Floats  # between the latest two turns
    swinging: Booleans  # (n,): some genotype has turned more often than a sweep makes it


def no_turns(rtol: Floats, genotypes: int) -> Turns:
    extreme, previous, swing = np.zeros((3, len(rtol), genotypes))
    count = np.zeros((len(rtol), genotypes), np.int64)
    return Turns(
        np.clip(100 * rtol, 1e-9, 1e-2),
        np.zeros(len(rtol), np.int64),
        count,
        extreme,
        previous,
        swing,
        np.zeros(len(rtol), bool),
    )


def count_turns(turns: Turns, samples: Samples, discrete: bool) -> None:
    """Looks at every generation, or at the end of every step."""
    turns.samples[samples.point] += samples.stop
    call("evo.analysis.kernels.extrema.count_turns", turns, samples, 1 if discrete else 2)
    turns.swinging[samples.point] = turns.number[samples.point].max(axis=1) > 4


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


def common_period(periods: Floats) -> float:
    """The time after which sines of these periods all repeat: 0 for none, and infinite if never."""
    longest, multiple = periods.max(initial=0.0), 1
    for period in periods:
        ratio = Fraction(longest / period).limit_denominator(10_000)
        if not math.isclose(ratio, longest / period, rel_tol=_SAME):
            return np.inf
        multiple = math.lcm(multiple, ratio.denominator)
    return float(longest * multiple)


def _whole_generations(period: float) -> float:
    """The generations after which a period comes round to the same phase.

    If that is never, they are so many that they leave no gap among the phases, and end next to
    the first. Those are the numerators of the period's continued fraction.
    """
    rest = Fraction(period)
    generations, turns, earlier_generations, earlier_turns = 1, 0, 0, 1
    while True:
        whole, rest = divmod(rest, 1)
        generations, earlier_generations = whole * generations + earlier_generations, generations
        turns, earlier_turns = whole * turns + earlier_turns, turns
        slip = abs(generations / period - turns)
        if slip <= (_SLIP if generations >= _DENSE else _SAME * turns):
            return generations
        rest = 1 / rest


def _forcing_periods(equation: Equation) -> Floats:
    """(n, K): in the unit that the solvers count in; NaN for a sine that adds nothing."""
    terms, speed = equation.parameters.terms, equation.parameters.speed
    per_time = equation.rate_scale[:, None] if equation.discrete else 1.0
    return np.where(terms[:, 1:].any(axis=2), 2 * np.pi / speed * per_time, np.nan)


def turn_of_forcing(equation: Equation) -> tuple[Floats, Floats]:
    """(n,) each: the sines' common period, and the time after which the run's equation repeats."""
    distinct, which = np.unique(np.nan_to_num(_forcing_periods(equation)), False, True, axis=0)
    common = np.array([common_period(row[row > 0]) for row in distinct])
    turn = common.copy()
    if equation.discrete:
        repeats = (common > 0) & np.isfinite(common)
        turn[repeats] = [_whole_generations(period) for period in common[repeats]]
    return common[which], turn[which]


def period_of(
    time: Floats, signals: Floats, noise: float, forcing: Floats, discrete: bool = False
) -> float:
    """The period of signals (K, S) whose last three cycles agree; else NaN.

    Multiples of the forcing's common period are tried first. Failing that, cycles are marked where
    the first signal rises through the middle of its late range. None is shorter than that period.
    """
    from scipy.interpolate import make_interp_spline

    usable, common = len(time) - _RAGGED_END * discrete, common_period(forcing)
    if usable < 2 * _CYCLES + 1:
        return np.nan
    curve = make_interp_spline(time, signals, k=5)
    fine = np.interp(np.arange(8 * usable - 7) / 8, np.arange(len(time)), time)
    first = make_interp_spline(time, signals[:, 0], k=5)(fine)
    multiples = common * np.arange(1, 1 + _MOST_HUMPS)
    for period in multiples[(multiples > 0) & (multiples <= (fine[-1] - fine[0]) / _CYCLES)]:
        marks = fine[-1] - period * np.arange(_CYCLES, -1, -1)
        swings = np.ptp(first[fine >= marks[-2]]) > noise * first[-1]
        if swings and _repeats(curve, fine, marks, noise):
            return float(period)
    for share in 0.5 ** np.arange(1, 12):
        late = first[fine >= fine[-1] - share * (fine[-1] - fine[0])]
        above = first - (late.min() + late.max()) / 2
        k = np.flatnonzero((above[:-1] < 0) & (above[1:] >= 0))
        rises = fine[k] - above[k] * (fine[k + 1] - fine[k]) / (above[k + 1] - above[k])
        for humps in range(1, min(_MOST_HUMPS, (len(rises) - 1) // _CYCLES) + 1):
            marks = rises[-1 - _CYCLES * humps :: humps]
            period = (marks[-1] - marks[0]) / _CYCLES
            ongoing = fine[-1] - marks[-1] <= (1 + AGREEMENT) * np.diff(rises[-1 - humps :]).max()
            if (
                ongoing
                and period >= (1 - AGREEMENT) * common
                and _repeats(curve, fine, marks, noise)
            ):
                return float(period)
    return np.nan


def _periods_of_group(spec: Spec, until: Floats, turns: Turns, swings: Floats) -> Floats:
    """(n,): the periods, from solving these points again and keeping their last samples."""
    size = len(swings)
    watched = np.argsort(-swings, axis=1, kind="stable")[:, :_MOST_SIGNALS]
    pieces: list[deque[Floats]] = [deque() for _ in range(size)]
    latest, held = np.zeros((2, size), np.int64)
    # Thin the samples of a slow cycle, so that enough of its turns fit in what is remembered.
    turns_made = turns.number[np.arange(size), watched[:, 0]]
    stride = 1 + turns.samples * np.minimum(_TURNS_NEEDED, turns_made) // (turns_made * _REMEMBERED)

    def remember(stretch: int, samples: Samples) -> None:
        for point, time, state, count in zip(*samples[:3], samples.stop, strict=True):
            if count == 0:
                continue
            if stretch != latest[point]:  # only what follows the last event can repeat
                latest[point], held[point] = stretch, 0
                pieces[point].clear()
            kept = np.arange(count - 1, -1, -stride[point])[::-1]
            pieces[point].append(np.column_stack([time[kept], state[kept][:, watched[point]]]))
            held[point] += len(kept)
            while held[point] - len(pieces[point][0]) > _REMEMBERED:
                held[point] -= len(pieces[point].popleft())

    again = Trajectory(spec, size, all_times=False).advance(until, remember)
    equation, found = again.stretches[again.place.max()].equation, np.empty(size)
    per_time = equation.rate_scale if equation.discrete else np.ones(size)
    sines = _forcing_periods(equation)
    for n, piece in enumerate(pieces):
        table, forcing = np.concatenate(piece), sines[n, sines[n] > 0]
        found[n] = period_of(table[:, 0], table[:, 1:], turns.noise[n], forcing, equation.discrete)
    return np.asarray(found / per_time)


def may_oscillate(turns: Turns) -> Booleans:
    """(n,): some genotype has turned often enough for three cycles."""
    return np.asarray(turns.number.max(axis=1) >= 2 * _CYCLES - 1)


def periods(trajectory: Trajectory, turns: Turns, points: Ints) -> Floats:
    """For these points: NaN unless a run oscillates. Those that turned often are solved again."""
    swings = np.where(turns.number >= 2 * _CYCLES - 1, turns.swing, 0.0)
    swings[(swings < _FROM_THE_FLOOR) & (trajectory.floored >= HIT).any(axis=1, keepdims=True)] = (
        0.0
    )
    candidates = points[swings[points].any(axis=1)]
    found = np.full(len(swings), np.nan)
    for at in range(0, len(candidates), _GROUP):
        group = candidates[at : at + _GROUP]
        some = Turns._make(field[group] for field in turns)
        found[group] = _periods_of_group(
            take(trajectory.spec, group), trajectory.time[group], some, swings[group]
        )
    return found[points]
