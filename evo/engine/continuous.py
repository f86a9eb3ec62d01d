"""Integrates a batch through one stretch, handing stiff points to the implicit method."""

import numpy as np
from numpy.typing import NDArray

from evo.engine.batching import Watcher, in_chunks, lane_count, steps_in_round
from evo.engine.equation import Equation
from evo.engine.methods import CLOSING, ROSENBROCK, Method
from evo.engine.native import call, rows
from evo.engine.records import FLOOR, Control, Crossings, Failure, Outputs, Run
from evo.engine.stiffness import MAX_IMPLICIT_GENOTYPES, Stiffness
from evo.engine.workspace import workspace
from evo.model.arrays import Floats, Ints

MAX_STEPS = 2_000_000
#: The fastest rate times the length of a stretch. Past it, rounding in the fast terms could add
#: up to 1e-6 in the slow ones.
MAX_STIFFNESS = 1e10


def _may_have_twins(allowance: Floats, reachable: NDArray[np.bool_]) -> Ints:
    """Twins are still equal, but for rounding, after the Euler steps that gave the allowance."""
    rising = np.sort(np.where(reachable, allowance, np.nan), axis=1)
    return np.flatnonzero((rising[:, :-1] + FLOOR >= (1 - 1e-9) * rising[:, 1:]).any(axis=1))


def _control(equation: Equation, run: Run, rtol: Floats, floored: Floats, floor: float) -> Control:
    size, genotypes = floored.shape
    step, longest, fastest, least_death = np.empty((4, size))
    allowance, floors = np.empty((2, size, genotypes))
    twin = np.full((size, genotypes), -1, np.int32)
    since = run.time.copy()
    control = Control(
        rtol, step, longest, fastest, least_death, since, allowance, floors, twin, floored
    )
    width = lane_count(genotypes, size)
    call(
        "evo.engine.kernels.start.prepare",
        *(equation.in_lanes(width), rows(3, genotypes, width)),
        *(run, control, equation.depth),
    )
    if len(alike := _may_have_twins(allowance, floors > 0)):
        twin[alike] = equation.take(alike).twins(run.state[alike, :genotypes])
    floors *= floor
    longest[:] = 0.5 / equation.parameters.speed.max(axis=1, initial=1e-300)
    return control


def _fail_hopeless(run: Run, control: Control, method: Method, genotypes: int) -> None:
    length = run.until - run.time
    stiffness = control.fastest * length
    fewest_steps = length / control.longest
    if genotypes > MAX_IMPLICIT_GENOTYPES:
        fewest_steps = np.maximum(fewest_steps, stiffness / method.reach)
    run.fail(~(stiffness <= MAX_STIFFNESS), Failure.ROUNDING)
    run.fail(fewest_steps > MAX_STEPS, Failure.STEP_LIMIT)


def integrate(
    equation: Equation,
    run: Run,
    rtol: Floats,
    floored: Floats,
    floor: float,
    crossings: Crossings,
    outputs: Outputs,
    watch: Watcher | None,
) -> NDArray[np.bool_]:
    """Take each sound point to `run.until`, and tell which took implicit steps on the way.

    `watch` sees samples of every step.
    """
    genotypes, columns = equation.organism.genotypes, run.state.shape[1]
    explicit = equation.explicit_method(with_population=columns > genotypes)
    control = _control(equation, run, rtol, floored, floor)
    control.step[:] = np.minimum(explicit.first_step / control.fastest, 0.1 * control.longest)
    _fail_hopeless(run, control, explicit, genotypes)
    stiffness, steps = Stiffness(explicit, control, MAX_STEPS), np.zeros(len(rtol), np.int64)
    going = (run.time < run.until) & (run.outcome == Failure.NONE)
    was_stiff = np.zeros_like(going)
    while going.any():
        before, stiff, tried = run.time.copy(), stiffness.implicit, np.ones_like(steps)
        for method, chosen in ((explicit, going & ~stiff), (ROSENBROCK, going & stiff)):
            points = np.flatnonzero(chosen)
            if len(points) == 0:
                continue
            tried[points] = tries = 2 * steps_in_round(genotypes) // method.samples
            width = min(lane_count(genotypes, len(points)), method.lanes)
            lanes = equation.in_lanes(width)
            work = workspace(method, equation.organism, crossings, columns, width)
            capacity = len(method.opening) + tries * method.samples + len(CLOSING)
            for track in in_chunks(points, capacity if watch else 0, genotypes):
                call(
                    method.kernel,
                    *(lanes, work, run, control),
                    *(crossings, outputs, track, tries, floor),
                )
                if watch:
                    watch(track)
        steps += tried
        was_stiff |= going & stiff
        run.fail((run.time < run.until) & (steps >= MAX_STEPS), Failure.STEP_LIMIT)
        going = (run.time < run.until) & (run.outcome == Failure.NONE)
        if going.any():
            stiffness.update(tried, run.time - before, run.until - run.time)
    return was_stiff


def run_on(equation: Equation, state: Floats, start: Floats, times: Floats, rtol: Floats) -> Floats:
    """(n, T, G): the states at `times` (n, T) of runs that are at `state` at `start`."""
    size, genotypes = state.shape
    states = np.full((size, times.shape[1], genotypes), np.nan)
    run = Run(start.copy(), times[:, -1].copy(), state.copy(), np.full(size, Failure.NONE))
    crossed = Crossings(np.zeros((size, genotypes)), *np.zeros((3, size, 2)))
    outputs = Outputs(times, states, np.zeros(size, np.int64), np.full(size, times.shape[1]))
    integrate(equation, run, rtol, np.zeros((size, genotypes)), FLOOR, crossed, outputs, None)
    return states
