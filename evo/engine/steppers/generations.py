"""Runs a batch through the generations of one stretch."""

from typing import Any, NamedTuple

import numpy as np

from evo.engine.equation import Equation
from evo.engine.native import call, rows
from evo.engine.records import Crossings, Drift, Failure, Outputs, Run
from evo.engine.steppers.batching import Watcher, in_chunks, lane_count, steps_in_round
from evo.engine.steppers.floors import fail_if_the_floor_shows
from evo.engine.steppers.workspace import TRIES
from evo.model.arrays import Floats, Indices

MAX_GENERATIONS = 10**9


class Generations(NamedTuple):
    """What `kernels.discrete` needs beside the records."""

    clock: Any
    state: Any  # p, and then ln N if that is followed
    p: Any  # (D G,): the first of `state`
    scratch: Any  # (2, D G)
    weights: Floats  # (n, D G): the target frequency is a share of sum(weights p)
    pooling: Any  # the same in lanes, or empty if that sum is 1
    targets: Indices  # room for a list of the target genotypes
    floored: Floats  # as in `Control`, like the next
    twin: Indices


def _generations_in_round(genotypes: int, watched: bool) -> int:
    """Enough that a return to Python costs little, and few enough for a watcher's buffer."""
    if watched:
        return max(2 * steps_in_round(genotypes), 2**15 // genotypes // 16 * 16)
    return max(2**18 // genotypes, 256)


def iterate(
    equation: Equation,
    run: Run,
    floored: Floats,
    floor: float,
    crossings: Crossings,
    outputs: Outputs,
    drift: Drift,
    watch: Watcher | None,
) -> None:
    """Take each sound point to generation `run.until`. `watch` sees every generation."""
    genotypes = equation.space.state_size
    run.fail(run.until > MAX_GENERATIONS, Failure.STEP_LIMIT)
    points = np.flatnonzero(
        (run.going | (outputs.next < outputs.stop)) & (run.outcome == Failure.NONE) & ~drift.stopped
    )
    longest = (run.until - run.time)[points].max(initial=1)
    count = int(min(_generations_in_round(genotypes, bool(watch)), max(longest, 1)))
    width = lane_count(genotypes, len(points))
    # Drift breaks any symmetry for real.
    twin = np.full((len(floored), 1 if len(drift.stream) else genotypes), -1, np.int32)
    if len(points) and not len(drift.stream):
        twin[points] = equation.take(points).twins(run.state[points, :genotypes])
    lanes, space = equation.in_lanes(width), equation.space
    state, weights = rows(run.state.shape[1], width), crossings.base
    if space.demes > 1 and not weights.size:  # an empty deme does not count
        weights = np.repeat(equation.shares, space.genotypes, axis=1) * space.state_orderings
    work = Generations(
        clock=rows(TRIES, width),
        state=state,
        p=state[:genotypes],
        scratch=rows(2, genotypes, width),
        weights=weights,
        pooling=rows(weights.shape[1], width),
        targets=np.empty(genotypes, np.int32),
        floored=floored,
        twin=twin,
    )
    while len(points):
        for track in in_chunks(points, count if watch else 0, genotypes):
            kernel = "evo.engine.steppers.kernels.discrete.advance"
            call(kernel, lanes, work, run, crossings, outputs, track, drift, count, floor)
            if watch:
                watch(track)
        fail_if_the_floor_shows(equation, run, floored, floor, crossings.base)
        points = points[(run.going & ~drift.stopped)[points]]
