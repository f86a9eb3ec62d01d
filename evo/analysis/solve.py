"""Solves a block of points, and measures every variable on them."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from evo.analysis import channels
from evo.analysis.cycles import Turns, count_turns, no_turns, periods
from evo.analysis.observables import genotype_tables, series
from evo.analysis.peaks import PeakFinder
from evo.analysis.stability import classify, is_dying_out, without_noise
from evo.analysis.steady import MAX_DENSE_GENOTYPES
from evo.analysis.underflow import check_underflow
from evo.analysis.variables import FINAL, Caveat, Stability, Status, kept
from evo.analysis.waiting import describe_target, wait_time_theory
from evo.engine.records import SOUND, Samples
from evo.engine.timeline import Stretch, same_order, settings_in_turn, stretches
from evo.engine.trajectory import Trajectory, follow
from evo.model.genome import Floats, genome_of
from evo.model.points import Spec, column, content_keys, take
from evo.model.viability import viabilities

Values = dict[str, np.ndarray]
#: Just under the 32 MiB above which the C library gives each array fresh pages, at a high cost.
_BATCH_VALUES = 4_000_000


def batch_size(spec: Spec, keep: str) -> int:
    """As many points as keep each working array below 32 MB, in whole vectors where they fit."""
    count = genome_of(spec["alleles"]).genotypes
    outputs = 1 if keep == "summary" else len(spec["times"])
    matrix = 4 * count if count <= MAX_DENSE_GENOTYPES else 0
    each = count * max(outputs, matrix, 8 * (1 + len(spec["schedule"])))
    return int(max(min(16, 4 * _BATCH_VALUES // each), min(_BATCH_VALUES // each, 4096), 1))


def _without_drift(spec: Spec, size: int) -> Values:
    """The crossings of an infinite population, solved once for all replicates."""
    plain = {**spec, "drift": None}
    _, first, which = np.unique(content_keys(plain, size), True, True, axis=0)
    plain = take(plain, first)
    trajectory = follow(plain, stretches(plain, len(first)), all_times=False)
    check_underflow(plain, trajectory)
    sound = np.where(trajectory.outcome == SOUND, 1.0, np.nan)
    return {
        "deterministic_wait_time": (trajectory.wait_time * sound)[which],
        "deterministic_takeover_time": (trajectory.takeover_time * sound)[which],
    }


def _judge_the_end(
    spec: Spec, timeline: list[Stretch], trajectory: Trajectory, turns: Turns, values: Values
) -> None:
    """Stability under the settings in force at the end, and the period if there is a cycle."""
    size, genotypes = trajectory.target.shape
    tolerance, final = column(spec["analysis"]["settled"], size), len(spec["times"]) - 1
    error = np.where(trajectory.stiff, column(spec["solver"]["rtol"], size), 0.0)
    for stretch in timeline:
        ends_here = (stretch.first <= final) & (final < stretch.last)
        points = np.flatnonzero(ends_here & (trajectory.outcome == SOUND))
        system, p = stretch.system.take(points), trajectory.states[points, -1, :genotypes]
        p = without_noise(system, p, tolerance[points], error[points])
        verdict = classify(system, p, tolerance[points])
        for name in ("stability", "leading_eigenvalue", "gp_margin"):
            values[name][points] = getattr(verdict, name)
        values["caveats"][points[verdict.skipped]] |= Caveat.SPECTRUM_SKIPPED.value
        if trajectory.states.shape[1] > 1 or final == 0:
            died = ((trajectory.sunk[points] > 0) & (p == 0)).any(axis=1)
            dying = died | is_dying_out(system, p, tolerance[points])
            values["glansdorff_prigogine"][points[dying]] = np.nan
    values["period"] = periods(spec, turns, values["stability"] == Stability.UNSETTLED)
    values["stability"][values["period"] > 0] = Stability.OSCILLATING


def _death_rate_shift(timeline: list[Stretch]) -> Floats:
    """The largest shift that the run needs at any time."""
    shift = np.zeros(len(timeline[0].start))
    for stretch in timeline:
        lasts = (stretch.stop > stretch.start) | (stretch.last > stretch.first)
        needed = np.where(
            lasts & (not stretch.system.discrete), -stretch.system.lowest_death_rate(), 0
        )
        shift = np.maximum(shift, np.where(needed > 1e-12, needed, 0.0))
    return shift


def _viability_at_start(spec: Spec, size: int) -> Floats:
    genome = genome_of(spec["alleles"])
    viability = np.empty((size, genome.genotypes))
    for start, settings, _ in settings_in_turn(spec, size):
        if (at_once := start == 0).any():
            viability[at_once] = viabilities(genome, settings["viability"], size)[at_once]
    return viability


def _solve_batch(spec: Spec, size: int, keep: str) -> Values:
    genome, timeline = genome_of(spec["alleles"]), stretches(spec, size)
    rtol = column(spec["solver"]["rtol"], size)
    has_rates = spec["dynamics"] == "continuous" and not spec["drift"]
    wants_currents = has_rates and spec["analysis"]["entropy_production"]
    has_currents = wants_currents and genome.haplotypes <= channels.MAX_HAPLOTYPES
    finder, turns = PeakFinder(timeline, rtol), no_turns(rtol, genome.genotypes)

    def watch(stretch: int, samples: Samples) -> None:
        count_turns(turns, samples, not has_rates)
        if has_currents:
            finder.watch(stretch, samples)

    trajectory = follow(spec, timeline, keep != "summary", None if spec["drift"] else watch)
    check_underflow(spec, trajectory)
    times = np.array(spec["times"], np.float64)
    values: Values = series(times, timeline, trajectory, has_currents, has_rates, rtol)
    values |= {f"final_{name}": values[name][:, -1] for name in FINAL}
    values |= {
        name: np.full(size, np.nan) for name in ("leading_eigenvalue", "gp_margin", "period")
    }
    values["wait_time"], values["takeover_time"] = trajectory.wait_time, trajectory.takeover_time
    values["wait_time_theory"], values["wait_time_slope_theory"] = wait_time_theory(
        spec, trajectory.target > 0
    )
    values |= describe_target(genome, trajectory.target > 0)
    values["peak_time"], values["peak_height"] = finder.choose(trajectory.takeover_time)
    values["death_rate_shift"] = _death_rate_shift(timeline)
    values["stability"] = np.full(size, Stability.NOT_APPLICABLE, np.int8)
    values["caveats"] = (
        Caveat.DEATH_RATES_SHIFTED * (values["death_rate_shift"] > 0)
        | Caveat.ONE_WAY_CHANNELS * finder.one_way
        | Caveat.ENTROPY_PRODUCTION_SKIPPED * (wants_currents and not has_currents)
        | Caveat.POPULATION_OVERFLOW * np.isinf(values.get("population", np.zeros((1, 1)))[:, -1])
    ).astype(np.int8)
    if spec["drift"]:
        values |= _without_drift(spec, size)
    else:
        _judge_the_end(spec, timeline, trajectory, turns, values)
    if keep == "genotypes":
        values |= genotype_tables(genome, trajectory.states)
        values["genotype_viability"] = _viability_at_start(spec, size)

    failed = trajectory.outcome != SOUND
    for array in values.values():
        array[failed] = np.nan if array.dtype == np.float64 else 0
    values["failure"] = trajectory.outcome.astype(np.int8)
    values["status"] = np.where(failed, Status.FAILED, Status.OK).astype(np.int8)
    values["stability"][failed] = Stability.NOT_APPLICABLE
    return {name: values[name] for name in kept(keep) if name in values}


@cache
def _thread_pools(with_scipy: bool) -> Any:
    if with_scipy:  # SciPy brings a BLAS of its own, which must be loaded to be limited
        import scipy.sparse.linalg  # noqa: F401
    return ThreadpoolController()


def solve(
    spec: Spec, size: int, keep: str, progress: Callable[[int], None] | None = None
) -> Values:
    """Every variable that `keep` asks for, with the points on the first axis.

    A point that cannot be solved has `status` FAILED and NaN values. A point's numbers depend
    neither on the other points nor on `keep`. `progress(k)` is called as k more are done.
    """
    results: Values = {}
    step = batch_size(spec, keep)
    large = genome_of(spec["alleles"]).genotypes > MAX_DENSE_GENOTYPES
    # Threaded BLAS rounds differently on different core counts.
    with _thread_pools(large).limit(limits=1), np.errstate(all="ignore"):
        for group in same_order(spec, size):
            for points in np.split(group, range(step, len(group), step)):
                for name, array in _solve_batch(take(spec, points), len(points), keep).items():
                    if name not in results:
                        results[name] = np.empty((size, *array.shape[1:]), array.dtype)
                    results[name][points] = array
                if progress:
                    progress(len(points))
    return results
