"""Runs each point of a batch through the generations of one stretch."""

from typing import NamedTuple

import numpy as np

from evo.engine.general.equation import GeneralEquation
from evo.engine.logarithmic import states, wide
from evo.engine.native import call
from evo.engine.records import FLOOR, ROUNDING_ERROR, Crossings, Failure, Outputs, Run
from evo.engine.steppers.batching import Watcher
from evo.engine.steppers.generations import MAX_GENERATIONS
from evo.model.arrays import Floats, Indices, Ints
from evo.model.demes import is_empty

_KERNELS = "evo.engine.logarithmic.kernels"
_VALUES_IN_A_ROUND = 2**19


class Round(NamedTuple):
    """Some generations of one point."""

    states: Floats  # (1 + K, D G), and ln N as one more column if that is followed
    vectors: Floats  # (K, P): the parameters of each; without forcing, of the first alone
    twin: Indices  # (D G,): see `Equation.first_twins`
    fitness: Indices  # as in `Circuit`
    mantissa: Floats  # (D G,), scratch, like the next
    exponent: Ints


def _note_crossings(crossings: Crossings, point: int, times: Floats, shares: Floats) -> None:
    """The target has these shares at these times, of which the first has been judged already.

    Landing on a level counts, within rounding; creeping up to it for ever does not.
    """
    for which in np.flatnonzero(np.isnan(crossings.time[point])):
        level = crossings.level[point, which]
        margin = ROUNDING_ERROR * level
        lands = (shares[1:] >= level - margin) & (np.diff(shares) > 1e3 * margin)
        if (reached := lands | (shares[1:] >= level + margin)).any():
            crossings.time[point, which] = times[1 + reached.argmax()]


def _write_outputs(outputs: Outputs, point: int, times: Floats, found: Floats) -> None:
    """Those that show one of these generations, which follow each other."""
    first, stop = outputs.next[point], outputs.stop[point]
    wanted = outputs.time[min(point, len(outputs.time) - 1), first:stop]
    wanted = wanted[wanted <= times[-1]]
    outputs.state[point, first : first + len(wanted)] = found[np.searchsorted(times, wanted)]
    outputs.next[point] += len(wanted)


def _target_shares(one: GeneralEquation, target: Floats, p: Floats) -> Floats:
    """(K,): the target frequency in the states p (K, D G). An empty deme does not count."""
    living = (one.shares * ~is_empty(one.space, p)).sum(axis=1)
    return np.asarray((target * p).sum(axis=1) / living)


def iterate(
    equation: GeneralEquation,
    run: Run,
    logarithms: Floats,
    crossings: Crossings,
    outputs: Outputs,
    watch: Watcher | None,
) -> None:
    """Take each sound point, which is at these ln p, to generation `run.until`."""
    entries = equation.space.state_size
    circuit = wide.wide_circuit(equation.circuit, entries)
    most = max(_VALUES_IN_A_ROUND // equation.parameters.terms.shape[2], 1)
    run.fail(run.until > MAX_GENERATIONS, Failure.STEP_LIMIT)
    is_due = run.going | (outputs.next < outputs.stop)
    for point in np.flatnonzero(is_due & (run.outcome == Failure.NONE)).tolist():
        one, now = equation.take(np.array([point])), run.state[point]
        twin = one.first_twins(logarithms[point, None])[0].astype(np.int32)
        call(f"{_KERNELS}.values.set_state", circuit, logarithms[point])
        _write_outputs(outputs, point, run.time[point, None], now[None])
        while count := int(min(run.until[point] - run.time[point], most)):
            times = run.time[point] + np.arange(count + 1)
            starts = times[: count if one.forced[0] else 1] / one.rate_scale
            work = Round(
                states=np.tile(now, (count + 1, 1)),
                vectors=states.vectors_at(one, starts),
                twin=twin,
                fitness=equation.circuit.fitness,
                mantissa=np.empty(entries),
                exponent=np.empty(entries, np.int64),
            )
            call(f"{_KERNELS}.generations.advance", circuit, work)
            p, now = work.states[:, :entries], work.states[-1]
            _note_crossings(
                crossings, point, times, _target_shares(one, crossings.target[point], p)
            )
            _write_outputs(outputs, point, times, work.states)
            if watch:
                watch(states.samples_of(point, times[1:], p[1:]))
            run.time[point], run.state[point] = times[-1], now
            run.least[point] = min(run.least[point], work.states[:, -1].min())
            reached = wide.logarithms(circuit, circuit.state + np.arange(entries))
            states.leave_at(run, logarithms, point, reached)
            run.state[point] = np.where(now > FLOOR, now, run.state[point])  # to the last bit
