"""Peaks of entropy production: bracketed while the solver runs, then located on dense output."""

from typing import NamedTuple

import numpy as np

from evo.analysis.entropy.entropy_production import entropy_production, filler
from evo.engine.continued_runs import run_on
from evo.engine.equation import Equation
from evo.engine.native import Bound, call
from evo.engine.records import Samples
from evo.engine.steppers.batching import LANES
from evo.engine.timeline import Stretch
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.space import space_of

LOWEST_PEAK = 1e-9
PROMINENCE = 0.01
#: Of the solver's samples, at least one in so many is looked at.
WIDEST_GAP = 32
_ANGLES = np.linspace(0, np.pi, LANES)
_NODES = (1 - np.cos(_ANGLES)) / 2
#: Weights that give the interpolant's three highest Chebyshev coefficients, which bound its error.
_LAST_TERMS = np.cos(np.arange(LANES - 3, LANES)[:, None] * _ANGLES) * 2 / (LANES - 1)
_LAST_TERMS[:, [0, -1]] /= 2
_SMOOTH = 1e-6
_ZOOMS = 6
#: The current against a smaller one may be about its square, and underflow.
_LEAST_FLUX = 1e-130
_KERNELS = "evo.analysis.kernels.extrema"
_PICK = "evo.analysis.entropy.kernels.picking.pick"


class Brackets(NamedTuple):
    """Each holds a maximum between `left` and `right`, and the state at `left`."""

    point: Ints
    stretch: Ints
    left: Floats
    right: Floats
    state: Floats


class Search(NamedTuple):
    """What is remembered of each point between pieces of its trajectory."""

    rising: Ints
    extreme: Floats  # the highest value of this rise, or the lowest of this fall
    best: Brackets  # around that highest value
    stretch: Ints  # from here on (n, 2): the latest two samples
    time: Floats
    value: Floats
    state: Floats


def _brackets(size: int, genotypes: int) -> Brackets:
    point, stretch = np.zeros((2, size), np.int64)
    left, right = np.zeros((2, size))
    return Brackets(point, stretch, left, right, np.empty((size, genotypes)))


def _across(equation: Equation, brackets: Brackets, rtol: Floats) -> Samples:
    """Solve across each bracket again, for the states at Chebyshev nodes."""
    size, left, right = len(brackets.state), brackets.left, brackets.right
    times = np.minimum(left[:, None] + (right - left)[:, None] * _NODES, right[:, None])
    states = run_on(equation, brackets.state, left, times, rtol, is_brief=True)
    start, stop = np.zeros(size, np.int64), np.full(size, len(_NODES))
    return Samples(np.arange(size), times, states, start, stop)


def _locate(equation: Equation, brackets: Brackets, rtol: Floats, zooms: int = _ZOOMS) -> Floats:
    """(2, n): the time and the height of each maximum; NaN if it is no peak.

    A maximum at a bracket's end is an event's. One that stays jagged at every scale is a
    logarithmic singularity, where forcing takes a death rate to 0 and channels close.
    """
    samples = _across(equation, brackets, rtol)
    values, flux = np.empty((2, *samples.time.shape))
    entropy_production(equation, samples, samples.picks(), values, flux)
    found = np.empty((2, len(values)))
    position, height = found
    call(f"{_KERNELS}.summits", _NODES, values, position, height)
    at_an_end = (position < 1e-6) | (position > 1 - 1e-6)
    position[:] = brackets.left + (brackets.right - brackets.left) * position
    tail = np.abs((values[:, None, :] * _LAST_TERMS).sum(axis=2)).max(axis=1)
    jagged = np.flatnonzero(tail > _SMOOTH * height)
    found[:, at_an_end] = found[:, jagged] = np.nan
    if zooms and len(jagged):
        top = values[jagged].argmax(axis=1)
        before, after = np.maximum(top - 1, 0), np.minimum(top + 1, len(_NODES) - 1)
        closer = brackets._replace(
            left=samples.time[jagged, before],
            right=samples.time[jagged, after],
            state=samples.state[jagged, before],
        )
        found[:, jagged] = _locate(equation.take(jagged), closer, rtol[jagged], zooms - 1)
    return found


def _any_one_way(production: Floats, flux: Floats, stop: Ints) -> np.ndarray:
    """(m,): whether a one-way channel carries current in these samples.

    In the first instants, far genotypes are still 0 and the channels to them look one-way. So a
    flux that is lost in the rounding of the production counts only at the latest sample.
    """
    index, latest = np.arange(stop.max()), stop[:, None] - 1
    production, flux = production[:, : len(index)], flux[:, : len(index)]
    counts = (index == latest) | ((index < latest) & (flux > 1e-12 * production))
    return np.asarray((counts & (flux > _LEAST_FLUX)).any(axis=1))


class PeakFinder:
    """Watches a batch's trajectory, and then names one peak for each point."""

    def __init__(self, stretches: list[Stretch], rtol: Floats) -> None:
        size, genotypes = len(rtol), space_of(stretches[0].settings).state_size
        self._stretches, self._rtol = stretches, rtol
        self._search = Search(
            rising=np.zeros(size, np.int64),
            extreme=np.full(size, np.inf),
            best=_brackets(size, genotypes),
            stretch=np.full((size, 2), -1),
            time=np.zeros((size, 2)),
            value=np.full((size, 2), np.nan),
            state=np.empty((size, 2, genotypes)),
        )
        self._waiting: list[Brackets] = []
        self._peaks = [(np.empty(0, np.int64), np.empty(0), np.empty(0))]
        #: Whether each point had a one-way channel with current in it.
        self.one_way = np.zeros(size, bool)
        # From the first event on: the highest value, the event that it fell on, and the latest.
        self._highest = np.zeros(size)
        self._event = np.full(size, np.nan)
        self._latest = np.zeros(size)

    def _watch_events(self, number: int, samples: Samples, production: Floats) -> None:
        """Note each point's highest value from its first event on, and if that is at an event."""
        stretch, points, rows = self._stretches[number], samples.point, np.arange(len(production))
        start, stop = stretch.start[points, None], stretch.stop[points, None]
        known = np.where((samples.time >= stop) | (number > 0), np.nan_to_num(production), 0.0)
        top = known.argmax(axis=1)
        time, higher = samples.time[rows, top, None], known[rows, top] > self._highest[points]
        just_after = (time - start) * stretch.equation.rate_scale[points, None] < 1
        event = np.where(time >= stop, stop, np.where(just_after, start, np.nan))[:, 0]
        self._highest[points[higher]] = known[rows, top][higher]
        self._event[points[higher]] = event[higher]
        self._latest[points] = np.where(
            samples.stop > 0, production[rows, samples.stop - 1], self._latest[points]
        )

    @property
    def event_of_maximum(self) -> Floats:
        """(n,): the time of an event at which entropy production is highest. That is no peak."""
        fell = self._highest > np.maximum((1 + PROMINENCE) * self._latest, LOWEST_PEAK)
        return np.where(fell, self._event, np.nan)

    def watch(self, stretch: int, samples: Samples, swinging: Booleans) -> None:
        """Where a run is `swinging`, samples far apart could pass for a smooth curve."""
        equation, since = self._stretches[stretch].equation, self._stretches[stretch].start
        widest = np.where(swinging | equation.forced, 1, WIDEST_GAP)
        production, flux = np.full((2, *samples.time.shape), np.nan)
        known, picks = np.empty(flux.shape[1] + 1, np.int64), np.empty((flux.size, 2), np.int64)
        calm = np.zeros(flux.shape, np.int32)
        pick = Bound(_PICK, samples, production, widest, since, known, calm, picks)
        fill = filler(equation)
        for _ in range(WIDEST_GAP):
            if not (count := pick()):
                break
            fill(samples, picks[:count], production, flux)
        self.one_way[samples.point] |= _any_one_way(production, flux, samples.stop)
        if len(self._stretches) > 1:
            self._watch_events(stretch, samples, production)
        found = _brackets(int(samples.stop.sum()) // 2 + len(flux), samples.state.shape[2])
        count = call(f"{_KERNELS}.bracket_peaks", self._search, stretch, samples, production, found)
        if count:
            self._waiting.append(Brackets._make(field[:count].copy() for field in found))
        if sum(brackets.state.size for brackets in self._waiting) > 2**17:
            self._locate_waiting()

    def _locate_waiting(self) -> None:
        waiting = Brackets(*map(np.concatenate, zip(*self._waiting, strict=True)))
        self._waiting = []
        for stretch in np.unique(waiting.stretch):
            some = Brackets(*(field[waiting.stretch == stretch] for field in waiting))
            equation = self._stretches[stretch].equation.take(some.point)
            time, height = _locate(equation, some, self._rtol[some.point])
            self._peaks.append((some.point, time, height))

    def choose(self, takeover_time: Floats) -> tuple[Floats, Floats]:
        """Time and height of the peak nearest to a positive takeover time, else of the highest."""
        if self._waiting:
            self._locate_waiting()
        point, time, height = map(np.concatenate, zip(*self._peaks, strict=True))
        point, time, height = (values[~np.isnan(height)] for values in (point, time, height))
        takeover, highest = takeover_time[point], np.zeros(len(takeover_time))
        np.maximum.at(highest, point, height)
        # The peaks of a limit cycle differ only by the solver's error. Take the first of those.
        lower = height < (1 - 100 * self._rtol[point].clip(1e-8, 1e-6)) * highest[point]
        order = np.lexsort((time, np.where(takeover > 0, np.abs(time - takeover), lower), point))
        chosen = order[np.unique(point[order], return_index=True)[1]]
        peak_time, peak_height = np.full((2, len(takeover_time)), np.nan)
        peak_time[point[chosen]], peak_height[point[chosen]] = time[chosen], height[chosen]
        return peak_time, peak_height
