"""What is read off the steps of one point: outputs, crossings, and samples for a watcher."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from evo.engine.logarithmic import states
from evo.engine.records import Crossings, Outputs, Run
from evo.engine.steppers.batching import Watcher
from evo.model.arrays import Floats
from evo.model.space import StateSpace

#: Gives the logarithms (T, ...) at times within a step.
Curve = Callable[[Floats], Floats]
_VALUES_AT_ONCE = 2**21
#: A step in which the target comes within this share of a level is searched in so many pieces.
_NEAR, _PIECES = 0.9, 32
_PIECES_FOR_THE_LEAST = 256


@dataclass
class Readings:
    space: StateSpace
    point: int
    rtol: float
    run: Run
    crossings: Crossings
    outputs: Outputs
    watch: Watcher | None
    _times: list[Floats] = field(default_factory=list)
    _samples: list[Floats] = field(default_factory=list)

    @property
    def due(self) -> Floats:
        """The times of the outputs that are still to be written."""
        times = self.outputs.time[min(self.point, len(self.outputs.time) - 1)]
        return np.asarray(times[self.outputs.next[self.point] : self.outputs.stop[self.point]])

    def _frequencies(self, logarithms: Floats) -> Floats:
        return states.frequencies(logarithms[..., : self.space.state_size], self.space.demes)

    def _target(self, p: Floats) -> Floats:
        return np.asarray((p * self.crossings.target[self.point]).sum(axis=-1))

    def passes_a_level(self, before: Floats, after: Floats) -> bool:
        """Whether the target rises through one between these logarithms, from well below."""
        low, high = self._target(self._frequencies(np.array([before, after])))
        levels = self.crossings.level[self.point, np.isnan(self.crossings.time[self.point])]
        return bool(((low < _NEAR * levels) & (high >= levels)).any())

    def write_outputs(self, curve: Curve, end: float) -> None:
        due, first = self.due, self.outputs.next[self.point]
        if len(due) and due[0] <= end:
            found = curve(due[due <= end])
            found[:, : self.space.state_size] = self._frequencies(found)
            self.outputs.state[self.point, first : first + len(found)] = found
            self.outputs.next[self.point] += len(found)

    def _follow_level(self, curve: Curve, start: float, end: float, which: int) -> None:
        """A crossing counts once the target clears the level by more than the solver's error."""
        from scipy.optimize import brentq

        level, latest = self.crossings.level[self.point, which], self.crossings.latest[self.point]

        def excess(times: Floats) -> Floats:
            return self._target(self._frequencies(curve(times))) / level - 1

        def excess_at(time: float) -> float:
            return float(excess(np.array([time]))[0])

        times = np.linspace(start, end, _PIECES + 1)
        heights = excess(times)
        for piece in np.flatnonzero(heights[1:] >= 0):
            low, high = times[piece : piece + 2]
            if heights[piece] < 0 and excess_at(low) * excess_at(high) < 0:
                latest[which] = brentq(excess_at, low, high, xtol=1e-300, rtol=1e-14)
            elif heights[piece] < 0 or np.isnan(latest[which]):
                latest[which] = low if heights[piece] >= 0 or excess_at(low) >= 0 else high
            if heights[piece + 1] > self.rtol * min(1, 1 / level - 1) + 1e-14:
                self.crossings.time[self.point, which] = latest[which]
                return

    def read(self, curve: Curve, start: float, end: float) -> None:
        """Of the step between these times."""
        self.write_outputs(curve, end)
        times = np.array([start, (start + end) / 2, end])
        logarithms = curve(times)
        p = self._frequencies(logarithms)
        is_near = self._target(p).max() >= _NEAR * self.crossings.level[self.point]
        for which in np.flatnonzero(is_near & np.isnan(self.crossings.time[self.point])):
            self._follow_level(curve, start, end, int(which))
        if logarithms.shape[1] > self.space.state_size:
            sizes = logarithms[:, -1]
            if sizes.min() < self.run.least[self.point] + np.ptp(sizes):
                least = curve(np.linspace(start, end, _PIECES_FOR_THE_LEAST + 1))[:, -1].min()
                self.run.least[self.point] = min(self.run.least[self.point], least)
        if self.watch:
            self._times.append(times[1:])
            self._samples.append(p[1:])
            if len(self._times) * p[1:].size >= _VALUES_AT_ONCE:
                self.hand_over()

    def hand_over(self) -> None:
        """Show the watcher the samples that have gathered."""
        if self.watch and self._times:
            self.watch(
                states.samples_of(self.point, np.hstack(self._times), np.vstack(self._samples))
            )
        self._times, self._samples = [], []
