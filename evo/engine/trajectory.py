"""Follows a batch of points from their initial state to the end, whatever their dynamics."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.engine.continuous import integrate
from evo.engine.drift import bit_generators, drift_of, moran, whole_individuals
from evo.engine.generations import iterate
from evo.engine.records import (
    FLOOR,
    NEAR_FLOOR,
    NOT_FINITE,
    ROUNDING_ERROR,
    SOUND,
    Crossings,
    Outputs,
    Run,
    Samples,
)
from evo.engine.timeline import Stretch, last_settings
from evo.model.genome import Floats, Genome, Ints, genome_of
from evo.model.initial import distribution
from evo.model.points import Spec, column, generation_at
from evo.model.viability import death_rates

TAKEOVER = 0.5


class Trajectory(NamedTuple):
    """A state is p_ij for i <= j, then ln P if the population is followed."""

    states: Floats  # (n, T, D) at the output times; if they were not asked for, the last alone
    wait_time: Floats  # (n,)
    takeover_time: Floats  # (n,)
    target: Floats  # (n, G): the target frequency is sum(target * state)
    sunk: Floats  # (n, G): see `Control.sunk`
    outcome: Ints  # (n,)
    stiff: NDArray[np.bool_]  # (n,): whether the implicit method was used


def _target(spec: Spec, last: Stretch) -> Floats:
    genome, size = last.system.genome, len(last.start)
    if spec["analysis"]["target"] is None:
        death = last.system.rates.death
        if spec["schedule"]:  # its last entry counts even if the run ends before it
            death = death_rates(genome, last_settings(spec)["viability"], size)
        return np.ascontiguousarray((death == death.min(axis=1, keepdims=True)) * genome.orders)
    chosen = np.zeros((size, genome.genotypes))
    chosen[:, [genome.genotype(label) for label in spec["analysis"]["target"]]] = 1.0
    return chosen * genome.orders


def _above_level(crossings: Crossings, p: Floats) -> Floats:
    return np.asarray((crossings.target * p).sum(axis=1, keepdims=True) - crossings.level)


def _start_at_level(
    crossings: Crossings, p: Floats, time: Floats, was: Floats, rtol: Floats
) -> None:
    """A run may start at a level, and a pulse may carry it there from `was` above it.

    A target that is within the solver's error of the level, before and after, was not carried.
    """
    level, above = crossings.level, _above_level(crossings, p)
    noise = rtol[:, None] * np.minimum(level, 1 - level) + ROUNDING_ERROR * level
    reached = (above >= -ROUNDING_ERROR * level) & (np.maximum(np.abs(was), above) > noise)
    np.copyto(crossings.time, time[:, None], where=reached & np.isnan(crossings.time))


def _tidy(genome: Genome, states: Floats, floor: float, normalise: bool) -> None:
    p = states[..., : genome.genotypes]
    p[p <= NEAR_FLOOR * floor] = 0.0
    if normalise:
        p /= (p * genome.orders).sum(axis=-1, keepdims=True)


def follow(
    spec: Spec,
    stretches: list[Stretch],
    all_times: bool,
    watch: Callable[[int, Samples], None] | None = None,
    floor: float = FLOOR,
) -> Trajectory:
    """Solve the points. `watch(k, samples)` sees the whole trajectory, stretch k by stretch k."""
    genome, size = genome_of(spec["alleles"]), len(stretches[0].start)
    genotypes, discrete = genome.genotypes, spec["dynamics"] == "discrete"
    generators = bit_generators(spec, size)
    drift = drift_of(spec, generators, genotypes)
    state = distribution(genome, spec["initial"], size)
    if generators:
        counts = whole_individuals(state * genome.orders, drift.size)
        state = counts / (drift.size[:, None] * genome.orders)
    if spec["population"]:
        state = np.column_stack([state, np.log(column(spec["population"]["initial"], size))])
    run = Run(np.zeros(size), np.zeros(size), state, np.full(size, SOUND))
    p, sunk, stiff = state[:, :genotypes], np.zeros((size, genotypes)), np.zeros(size, bool)
    levels = np.column_stack([column(spec["analysis"]["onset"], size), column(TAKEOVER, size)])
    crossings = Crossings(_target(spec, stretches[-1]), levels, *np.full((2, size, 2), np.nan))

    # The solvers count in generations under discrete dynamics, and in time otherwise.
    rate = column(spec["reproduction"]["rate"] if discrete else 1.0, size)
    rtol = column(0.0 if discrete or generators else spec["solver"]["rtol"], size)
    times = np.array([spec["times"][0 if all_times else -1 :]], np.float64)
    if discrete:
        times = generation_at(times, rate[:, None])
    states = np.empty((size, times.shape[1], state.shape[1]))
    for number, stretch in enumerate(stretches):
        system, points = stretch.system, stretch.happens
        was = _above_level(crossings, p) if stretch.pulse else -levels
        if stretch.pulse:
            fraction, source = stretch.pulse.fraction[points, None], stretch.pulse.source[points]
            p[points] = (1 - fraction) * p[points] + fraction * source
        if stretch.pulse or number == 0:
            fresh = np.full(size, np.nan)
            fresh[points] = (stretch.start * rate)[points]
            _start_at_level(crossings, p, fresh, was, rtol)
        run.until[:] = generation_at(stretch.stop, rate) if discrete else stretch.stop
        # The last output is the final state, which is known only after the last event.
        stop = np.minimum(stretch.last, times.shape[1] - 1)
        outputs = Outputs(times, states, np.minimum(stretch.first, stop), stop)
        watcher = partial(watch, number) if watch else None
        if discrete:
            iterate(system, run, sunk, floor, crossings, outputs, drift, watcher)
        elif generators:
            moran(system, run, crossings, outputs, drift)
        else:
            stiff |= integrate(system, run, rtol, sunk, floor, crossings, outputs, watcher)
    run.fail(np.asarray(~np.isfinite(state).all(axis=1)), NOT_FINITE)
    _tidy(genome, state, floor, normalise=not (discrete or generators))
    states[:, -1] = state
    states[run.outcome != SOUND] = np.nan
    if discrete:
        _tidy(genome, states, floor, normalise=False)
    wait_time, takeover_time = crossings.time.T / rate
    return Trajectory(states, wait_time, takeover_time, crossings.target, sunk, run.outcome, stiff)
