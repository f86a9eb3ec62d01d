"""Integrates a batch through one stretch, handing stiff points to the implicit method."""

from collections.abc import Callable

import numpy as np

from evo.engine.equation import Equation
from evo.engine.native import call, rows
from evo.engine.records import (
    FLOOR,
    Control,
    Crossings,
    Failure,
    Outputs,
    Run,
)
from evo.engine.steppers.batching import Watcher, hold, in_chunks, lane_count, steps_in_round
from evo.engine.steppers.floors import fail_if_the_floor_shows
from evo.engine.steppers.methods import CLOSING, TAYLOR, Method
from evo.engine.steppers.stiffness import Stiffness
from evo.engine.steppers.workspace import workspace
from evo.model.arrays import Booleans, Floats, Ints

MAX_STEPS = 2_000_000
#: The fastest rate times the length of a stretch. Past it, rounding in the fast terms could add
#: up to 1e-6 in the slow ones.
MAX_STIFFNESS = 1e10
_WORTH_ASKING = 300
#: A round has room for at least so many, since a watcher looks closely at both its ends.
_FEWEST_SAMPLES = 64
#: The series reaches its longest step in a round or two of so many, and can then hand a point over.
_OPENING_STEPS = 24
#: A forced formula may turn a rate on, so that a type starts from nothing. No step can follow that
#: to a relative error. It is passed in steps of this share of the fastest time scale instead.
_INSTANT = 1e-9
#: Steps are so much shorter where a forced formula has a switch, lest one pass over a window.
_FINER_FOR_SWITCHES = 16
_CHATTER = 20_000  # steps, which would do for some hundreds of switches
#: `rests(equation, p, rtol)` tells which states are within rtol of a stable steady state.
Rests = Callable[[Equation, Floats, Floats], Booleans]


def _may_have_twins(allowance: Floats, reachable: Booleans) -> Ints:
    """Twins are still equal, but for rounding, after the Euler steps that gave the allowance."""
    rising = np.sort(np.where(reachable, allowance, np.nan), axis=1)
    return np.flatnonzero((rising[:, :-1] + FLOOR >= (1 - 1e-9) * rising[:, 1:]).any(axis=1))


def _control(equation: Equation, run: Run, rtol: Floats, floored: Floats, floor: float) -> Control:
    """The step control of runs that are at the start of a stretch."""
    size, genotypes = floored.shape
    step, longest, fastest, least_death = np.ones((4, size))
    shortest = np.zeros(size)
    allowance, floors = np.zeros((2, size, genotypes))
    twin = np.full((size, genotypes), -1, np.int32)
    since = run.time.copy()
    control = Control(
        rtol=rtol,
        step=step,
        longest=longest,
        shortest=shortest,
        fastest=fastest,
        least_death=least_death,
        since=since,
        allowance=allowance,
        floor=floors,
        twin=twin,
        floored=floored,
    )
    going = np.flatnonzero(run.going)
    some, own = equation.take(going), Control._make(field[going] for field in control)
    width = lane_count(genotypes, len(going))
    lanes = (some.frozen() if equation.life.has_forced_rates else some).in_lanes(width)
    scratch = rows(3, genotypes, width)
    runs = Run._make(field[going] for field in run)
    call("evo.engine.steppers.kernels.start.prepare", lanes, scratch, runs, own, some.life.depth)
    if len(alike := _may_have_twins(own.allowance, own.floor > 0)):
        own.twin[alike] = some.take(alike).twins(run.state[going[alike], :genotypes])
    for field, values in zip(control, own, strict=True):
        np.asarray(field)[going] = values
    floors *= floor
    longest[:] = 0.5 / equation.parameters.speed.max(axis=1, initial=1e-300)
    if equation.life.switches_in_time:
        longest /= _FINER_FOR_SWITCHES
    if equation.life.has_forced_rates:
        resolved = 4 * np.spacing(run.until)
        shortest[:] = np.maximum(_INSTANT * np.minimum(longest, 1 / fastest), resolved)
    return control


def _fail_hopeless(run: Run, control: Control, explicit: Method, stiffness: Stiffness) -> None:
    length = run.until - run.time
    longest = np.where(stiffness.possible, stiffness.longest, explicit.reach / control.fastest)
    run.fail(~(control.fastest * length <= MAX_STIFFNESS), Failure.ROUNDING)
    run.fail(length / np.minimum(control.longest, longest) > MAX_STEPS, Failure.STEP_LIMIT)


def _fail_chattering(run: Run, steps: Ints, marks: Floats) -> None:
    """Fail the runs that a viability holds to tiny steps. `marks` are earlier steps and times."""
    taken, covered = steps - marks[0], run.time - marks[1]
    due = run.going & (taken >= _CHATTER)
    run.fail(due & ((run.until - run.time) * taken > 100 * MAX_STEPS * covered), Failure.VIABILITY)
    marks[:, due] = steps[due], run.time[due]


def _seem_at_rest(run: Run, control: Control, before: Floats, earlier: Floats) -> Booleans:
    """They have not moved since the time `before`, and so many steps remain that it pays to ask.

    A large genome's round is a few steps, which may all have been refused.
    """
    far = (run.until - run.time > _WORTH_ASKING * control.step) & (run.time > before)
    still = np.abs(run.state - earlier) <= control.rtol[:, None] * earlier
    return np.asarray(run.going & far & still.all(axis=1))


def _tries(method: Method, genotypes: int) -> int:
    """The steps of a round."""
    usual = 2 * steps_in_round(genotypes) // method.samples
    return max(usual, _FEWEST_SAMPLES // method.samples)


def integrate(
    equation: Equation,
    run: Run,
    rtol: Floats,
    floored: Floats,
    floor: float,
    crossings: Crossings,
    outputs: Outputs,
    watch: Watcher | None,
    rests: Rests | None = None,
    is_brief: bool = False,
) -> Booleans:
    """Take each sound point to `run.until`, and tell which took implicit steps on the way.

    `watch` sees samples of every step. `rests` is asked of points that have stopped moving.
    A stretch `is_brief` if a few implicit steps are known to span it.
    """
    genotypes, columns = equation.space.state_size, run.state.shape[1]
    explicit, size = equation.explicit_method(with_population=columns > genotypes), equation.size
    implicit = equation.implicit_method
    control = _control(equation, run, rtol, floored, floor)
    control.step[:] = np.minimum(explicit.first_step / control.fastest, 0.1 * control.longest)
    stiffness = Stiffness(equation, explicit, control, run.until - run.time, MAX_STEPS, is_brief)
    _fail_hopeless(run, control, explicit, stiffness)
    implicitly = control._replace(longest=np.minimum(control.longest, stiffness.longest))

    def take_steps(method: Method, points: Ints, rank: int, tries: int) -> None:
        limits = implicitly if method is implicit else control
        width = min(lane_count(genotypes, len(points)), method.lanes)
        lanes = equation.in_lanes(width)
        work = workspace(method, equation.space, crossings, columns, width, rank, size.band)
        capacity = len(method.opening) + tries * method.samples + len(CLOSING)
        for track in in_chunks(points, capacity if watch else 0, genotypes):
            call(method.kernel, lanes, work, run, limits, crossings, outputs, track, tries, floor)
            if watch:
                watch(track)

    steps, was_stiff = np.zeros(len(rtol), np.int64), np.zeros(len(rtol), bool)
    marks = np.array([steps, run.time])
    explicit_tries, implicit_tries = _tries(explicit, genotypes), _tries(implicit, genotypes)
    is_likely_stiff = stiffness.is_likely(run.until - run.time) & (explicit is TAYLOR)
    may_rest = ~equation.forced & (columns == genotypes)
    while (going := run.going).any():
        before, earlier, tried = run.time.copy(), run.state.copy(), np.ones_like(steps)
        stiff = going & stiffness.implicit
        opening = going & is_likely_stiff & (steps < 2 * _OPENING_STEPS) & ~stiff
        for method, chosen, rank, tries in (
            (explicit, opening, 0, min(explicit_tries, _OPENING_STEPS)),
            (explicit, going & ~stiff & ~opening, 0, explicit_tries),
            (implicit, stiff & stiffness.whole, 0, implicit_tries),
            (implicit, stiff & ~stiffness.whole, size.rank, implicit_tries),
        ):
            if chosen.any():
                take_steps(method, np.flatnonzero(chosen), rank, tries)
                tried[chosen] = tries
        steps += tried
        was_stiff |= stiff
        fail_if_the_floor_shows(equation, run, floored, floor, crossings.base)
        if not run.going.any():
            break
        if rests and (asked := may_rest & _seem_at_rest(run, control, before, earlier)).any():
            may_rest &= ~asked
            resting = rests(equation.take(asked), run.state[asked], rtol[asked])
            hold(run, np.flatnonzero(asked)[resting], outputs, watch)
        run.fail(run.going & (steps >= MAX_STEPS), Failure.STEP_LIMIT)
        if equation.life.follows_frequencies:
            _fail_chattering(run, steps, marks)
        # The steps of an opening round are still growing, so the latest tells more than their mean.
        covered = np.where(opening, tried * control.step, run.time - before)
        stiffness.update(tried, covered, run.until - run.time)
    return was_stiff
