"""Integrates each point of a batch through one stretch."""

import numpy as np

from evo.engine.general.equation import GeneralEquation
from evo.engine.logarithmic import states
from evo.engine.logarithmic.bdf import Stepper
from evo.engine.logarithmic.equation import LogEquation
from evo.engine.logarithmic.readings import Readings
from evo.engine.logarithmic.system import StraightenedSystem, after_an_instant
from evo.engine.records import Crossings, Failure, Outputs, Run
from evo.engine.steppers.batching import Watcher
from evo.engine.steppers.continuous import MAX_STEPS, MAX_STIFFNESS
from evo.model.arrays import Floats

#: The stepper begins after this share of the fastest time scale. So it does again where its steps
#: fall below a small share of that, as when a formula switches a rate on.
_INSTANT, _STALLED = 1e-8, 1e-7
_FIRST_STEP = 1e-3
_STEPS_IN_A_RADIAN, _FINER_FOR_SWITCHES = 2, 16
#: After every so many new beginnings, a run fails if it would need a hundred times as many.
_CHATTER = 50
_CHATTERING_STEPS = 5000


class _Integration:
    """One point on its way through the stretch."""

    def __init__(self, equation: LogEquation, readings: Readings, state: Floats) -> None:
        self._equation, self._readings, self.state = equation, readings, state
        self._one = one = equation.choose(readings.point)
        self.time, self._until = (x[readings.point] for x in readings.run[:2])
        self._fastest, self._steps = float(one.rate_scale[0]), 0
        self._has_switch, self._mark = "switch" in one.life.features, self.time
        twin = one.first_twins(state[None, : equation.entries])[0]
        self._twin = np.append(twin, np.arange(equation.entries, len(state)))
        finer = _FINER_FOR_SWITCHES if one.life.switches_in_time else 1
        self._longest = 1 / (finer * _STEPS_IN_A_RADIAN * one.parameters.speed.max(initial=1e-300))

    def _time_scale(self) -> float:
        """About that of the selection on one mutation, or of the flows."""
        one = self._one
        rate = (np.ptp(one.death_terms[0, 0]) + one.flow_rate[0]) / one.space.counts[-1]
        return float(min(1 / rate, self._until - self.time))

    def _first_instant(self) -> tuple[float, Floats]:
        """Its length, and the state after it. No output and no crossing falls within it."""
        due = np.append(self._readings.due, self._until) - self.time
        instant = min(_INSTANT / self._fastest, due[due > 0].min() / 2)
        sweeps = 2 * self._one.life.depth + 10
        while True:
            state = after_an_instant(self._equation, self.time, self.state, instant, sweeps)
            if instant < 1e-280 or not self._readings.passes_a_level(self.state, state):
                return instant, state[self._twin]
            instant *= 1e-20

    def _chatters(self) -> bool:
        """Whether a switch has held the last steps so short that the limit on them would be met."""
        covered, self._mark = self.time - self._mark, self.time
        is_slow = (self._until - self.time) * _CHATTERING_STEPS > MAX_STEPS * covered
        return self._has_switch and is_slow

    def _step_on(self) -> Failure:
        """To the end of the stretch, or until the steps become too short."""
        start, readings = self.time, self._readings
        readings.write_outputs(lambda times: np.tile(self.state, (len(times), 1)), start)
        instant, self.state = self._first_instant()
        self.time = start + instant
        if np.isnan(self._equation.rates(self.time, self.state)).any():
            return Failure.NOT_FINITE
        system = StraightenedSystem(
            equation=self._equation,
            start=start,
            scale=self._time_scale(),
            fastest=self._fastest,
            rtol=readings.rtol,
            state=self.state,
            twin=self._twin,
        )
        first, last = system.straightened(np.array([instant, self._until - start])).tolist()
        stepper = Stepper(system, first, system.first_state, _FIRST_STEP)

        def curve(times: Floats) -> Floats:
            x = system.straightened(times - start).clip(before, stepper.time)
            return system.logarithms(stepper.at(x))

        while (before := stepper.time) < last:
            pace = system.pace(before)
            step = min(stepper.step, self._longest / system.pace(before + stepper.step))
            if step * pace < _STALLED * instant or before + step / 100 == before:
                break
            self._steps += 1
            if self._steps > MAX_STEPS:
                return Failure.STEP_LIMIT
            if self._steps % _CHATTERING_STEPS == 0 and self._chatters():
                return Failure.VIABILITY
            if stepper.try_step(before + step if before + 1.01 * step < last else last):
                system.keep_comparisons()
                end = start + float(system.elapsed(stepper.time))
                end = min(end, self._until) if stepper.time < last else self._until
                if end > self.time:
                    readings.read(curve, self.time, end)
                self.time, self.state = end, system.logarithms(stepper.latest)
        return Failure.NONE

    def finish(self) -> Failure:
        beginnings, mark = 0, self.time
        if (self._until - self.time) / self._longest > MAX_STEPS:
            return Failure.STEP_LIMIT
        while self.time < self._until:
            if failure := self._step_on():
                return failure
            beginnings += 1
            if beginnings % _CHATTER == 0:
                if self._until - self.time > 100 * (self.time - mark):
                    return Failure.VIABILITY if self._has_switch else Failure.STEP_TOO_SMALL
                mark = self.time
        self._readings.hand_over()
        return Failure.NONE


def integrate(
    equation: GeneralEquation,
    run: Run,
    logarithms: Floats,
    rtol: Floats,
    crossings: Crossings,
    outputs: Outputs,
    watch: Watcher | None,
) -> None:
    """Take each sound point, which is at these ln p, to `run.until`."""
    space, entries, shared = equation.space, equation.space.state_size, LogEquation(equation)
    run.fail(~(equation.rate_scale * (run.until - run.time) <= 2 * MAX_STIFFNESS), Failure.ROUNDING)
    for point in np.flatnonzero(run.going).tolist():
        readings = Readings(space, point, rtol[point], run, crossings, outputs, watch)
        state = np.append(logarithms[point], run.state[point, entries:])
        integration = _Integration(shared, readings, state)
        run.outcome[point] = integration.finish()
        run.time[point], run.state[point] = integration.time, integration.state
        reached = states.normalised(integration.state[:entries], space.demes)
        states.leave_at(run, logarithms, point, reached)
