"""Estimates of a point's time, memory and disk, for packing shards and for `evo plan`.

The constants are nanoseconds on the machine of docs/performance.md.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from evo.analysis.entropy import diploid_channels, entropy_production
from evo.analysis.entropy.counted.production import channel_count
from evo.analysis.questions.threshold_search import CHEAP_GENERATIONS, TESTING
from evo.analysis.solve import batch_size
from evo.analysis.steady.newton import MAX_DENSE_GENOTYPES
from evo.analysis.steady.spectra import MAX_IN_LANES
from evo.engine.diploid.equation import DiploidEquation, size_of
from evo.engine.drift.moran import MAX_MORAN_EVENTS
from evo.engine.equation import Size
from evo.engine.steppers.batching import LANES, lane_count
from evo.engine.steppers.continuous import MAX_STEPS, MAX_STIFFNESS
from evo.engine.steppers.generations import MAX_GENERATIONS
from evo.engine.steppers.methods import DORMAND_PRINCE, RADAU, RADAU_IN_LOGARITHMS, TAYLOR
from evo.engine.steppers.stiffness import explicit_step_cost, implicit_step_cost, implicit_steps
from evo.engine.timeline import event_count
from evo.life.cycle import LifeCycle, life_cycle
from evo.model.arrays import Floats
from evo.model.demes import individuals
from evo.model.points import column, take, with_number, without
from evo.model.space import space_of
from evo.model.spec import Spec, last_settings
from evo.model.viability import viabilities

_CALL = 4e6  # what a block costs however few its points
_SHORT = CHEAP_GENERATIONS / 8  # the runs from which a threshold is extrapolated
_OPERATION = 0.13  # on one lane of a full vector
_LOGARITHM = 0.8  # with the rest of its channel, likewise


def _size(life: LifeCycle) -> Size:
    """Like `Equation.size`, without building the equation."""
    if DiploidEquation.accepts(life):
        return size_of(life)
    space, pool = life.space, sum(way.pool_size for way in life.reproduction.ways)
    return Size(space.state_size, space.demes * (pool + 2), life.band, 2 * life.terms, life.terms)


def _highest(spec: Spec, rate: Callable[[Spec], Any], size: int) -> Floats:
    """(size,): the higher of this rate under the first and under the last settings."""
    return column(np.maximum(rate(spec), rate(last_settings(spec))), size)


def _mutation_rate(spec: Spec, size: int) -> Floats:
    """(size,): that of an individual."""
    return _highest(spec, lambda x: life_cycle(x).mutation.fastest(x), size)


def _selection(spec: Spec, size: int) -> Floats:
    """(size,): the spread of the death rates, where all genotypes are there."""
    space = space_of(spec)
    return np.nan_to_num(np.ptp(viabilities(space, spec, size, space.uniform(size)), axis=1))


def _slow_rates(spec: Spec, size: int) -> Floats:
    """(size,): selection, which is taken at the two ends of the block, and the flows."""
    selection = _selection(take(spec, np.array([0, size - 1])), 2).max()
    return np.asarray(selection + _highest(spec, lambda x: life_cycle(x).flow_rate(x), size))


def _fastest(spec: Spec, size: int) -> Floats:
    births = _highest(spec, lambda x: life_cycle(x).reproduction.fastest(x), size)
    return _slow_rates(spec, size) + births


def _operation(count: int, size: int, series: bool = False) -> float:
    """The cost of one, in vectors that may be partly empty and may not fit the cache.

    The `series` and its stiff method have narrower vectors, and fill some even for a single point.
    """
    width = min(lane_count(count, size), TAYLOR.lanes if series else LANES)
    alone = 3.0 if series else 8.0
    empty_lanes = width * math.ceil(size / width) / size
    out_of_cache = 1 + 0.2 * max(math.log2(count / 100), 0)
    return _OPERATION * (alone if width == 1 else empty_lanes * out_of_cache)


def _length(spec: Spec, size: int) -> Floats:
    """With a horizon, a run lasts for some dozens of its slow time scales."""
    needed = 100 / np.maximum(_slow_rates(spec, size), 1e-9)
    return np.clip(needed, spec["times"][-1], spec.get("horizon", spec["times"][-1]))


def _spectrum(count: int) -> float:
    """With Newton's method, which is dense up to its limit."""
    if count <= MAX_IN_LANES:
        return 4e3 + 100 * count**2 + count**3
    if count <= MAX_DENSE_GENOTYPES:
        return 2e5 + 25 * count**2
    return 2e7 + 5e3 * count * math.log2(count / 500)


def _entropy_sample(life: LifeCycle) -> float:
    if not entropy_production.is_affordable(life):
        return 0.0
    if not DiploidEquation.accepts(life):
        return 100 + 0.2 * entropy_production.pair_cost(life)
    return 100 + _LOGARITHM * diploid_channels.logarithms(life)


def _continuous(spec: Spec, size: int, outputs: int) -> Floats:
    """(size,): the steps, explicit or implicit, and the samples of entropy production."""
    life, end, fastest = life_cycle(spec), _length(spec, size), _fastest(spec, size)
    shape, v = _size(life), _highest(spec, lambda x: life_cycle(x).mutation.highest_rate(x), size)
    decades = np.where(v > 0, -np.log10(v.clip(1e-300, 0.1)), 30.0) * len(spec["alleles"])
    accurate = 30 * (1 + event_count(spec)) + np.minimum(2 * fastest * end, 30 + 12 * decades)
    cycles = sum(20 * end / column(sine["period"], size) for sine in spec["forcing"].values())
    is_plain = DiploidEquation.accepts(life)
    series = is_plain and not (spec["forcing"] or spec["population"])
    stable = np.minimum(fastest * end / (TAYLOR if series else DORMAND_PRINCE).reach, MAX_STEPS)
    steps, each = accurate / (8 if series else 1) + cycles, explicit_step_cost(shape)
    direct = not all(way.pool_size for way in life.reproduction.ways)
    implicit = min(implicit_step_cost(shape, whole) for whole in (True, direct))
    method, rtol = RADAU_IN_LOGARITHMS if is_plain else RADAU, column(spec["solver"]["rtol"], size)
    implicit_run = implicit * (implicit_steps(method, rtol) + cycles)
    if series:  # it hands a stiff point over at once
        cost = np.minimum(each * (steps + stable), each * 30 + implicit_run)
    else:
        cost = each * steps + np.minimum(each * stable, each * 150 + implicit_run)
    samples = 100 + 20 * len(spec["alleles"]) + 30 * event_count(spec) + 2 * cycles + outputs
    entropy = _entropy_sample(life) if spec["analysis"]["entropy_production"] else 0.0
    cost = cost * _operation(shape.state, size, series) + samples * (entropy + 200)
    return np.where(fastest * spec["times"][-1] > MAX_STIFFNESS, 0.0, cost + _spectrum(shape.state))


def _discrete(spec: Spec, size: int) -> Floats:
    """(size,): the generations, and then the eigenvalue or else the draws of drift."""
    generations = column(spec["reproduction"]["rate"], size) * _length(spec, size)
    generations[generations > MAX_GENERATIONS] = 0.0
    life = life_cycle(spec)
    shape = _size(life)
    operations = shape.evaluation / (3 if DiploidEquation.accepts(life) else 1)
    each = _operation(shape.state, size) * operations + 3 * shape.state
    if spec["drift"]:
        ended = 4 * individuals(spec, size).sum(axis=1) if "stop" in spec["drift"] else np.inf
        return np.asarray(np.minimum(generations, ended) * (each + 100 + 10 * shape.state))
    return generations * each + _spectrum(shape.state)


def _moran(spec: Spec, size: int) -> Floats:
    """A population without mutants waits for the next one at no cost."""
    everyone, end = individuals(spec, size).sum(axis=1), _length(spec, size)
    mutating, rate = _mutation_rate(spec, size), _fastest(spec, size)
    events = everyone * rate * end
    busy = np.clip(10 * everyone * mutating + 50 / (1 + rate * end), 0.1, 1.0)
    return np.where(events > MAX_MORAN_EVENTS, 0.0, 20 * events * busy)


def _counted(spec: Spec, size: int) -> Floats:
    """(size,): classes of alike loci take one point at a time, and then try the loci apart."""
    life = life_cycle(spec)
    apart = min(2.5e4 * life.terms, 2.5e9)
    if spec["dynamics"] == "discrete":
        generations = column(spec["reproduction"]["rate"], size) * _length(spec, size)
        generations[generations > MAX_GENERATIONS] = 0.0
        return np.asarray(generations * 2 * life.terms + apart)
    steps = 2e8 + 5e3 * life.terms + 5e5 * life.space.state_size
    if spec["analysis"]["entropy_production"] and entropy_production.is_affordable(life):
        steps += 2e8 + 2e3 * channel_count(life) * life.space.demes
    cycles = sum(_length(spec, size) / column(x["period"], size) for x in spec["forcing"].values())
    return np.array(column(steps * (1 + event_count(spec) / 2 + cycles / 10) + apart, size))


def _run(spec: Spec, size: int, outputs: int) -> Floats:
    """(size,): one run of each point, without what a block costs."""
    with np.errstate(over="ignore"):
        if "counted" in spec and not spec["drift"]:
            return _counted(spec, size)
        if spec["dynamics"] == "discrete":
            cost = _discrete(spec, size)
        else:
            cost = _moran(spec, size) if spec["drift"] else _continuous(spec, size, outputs)
    if spec["drift"]:
        cost += 1e5
    elif spec["forcing"]:
        cost += 2e6
    return np.asarray(cost + 1e4 + 10 * outputs * space_of(spec).state_size)


def _equilibria(spec: Spec) -> float:
    """The search at one point, which takes fewer starts where the genotypes are many."""
    count = space_of(spec).state_size
    starts = min(max((256 / count) ** 2, 1 / 8), 1)
    least = 9e7 if DiploidEquation.accepts(life_cycle(spec)) else 1.8e8
    return least + starts * (3e5 * count**2 + 2500 * count**3)


def _selection_vanishes(spec: Spec, size: int) -> bool:
    """Whether it does so within a threshold's range, where runs then slow down without bound."""
    search = spec["threshold"]
    values = np.linspace(search["start"], search["to"], 33)
    along = with_number(take(spec, np.full(len(values), size // 2)), search["paths"], values)
    spread = _selection(along, len(values))
    return bool(spread.min() < spread.max() / 16 and 0 < spread.argmin() < len(values) - 1)


def _threshold(spec: Spec, size: int) -> Floats:
    """(size,): the search, with each point's share of what a block's many rounds cost."""
    search, count, has_horizon = spec["threshold"], space_of(spec).state_size, "horizon" in spec
    following = 6e8 / size + 4e6 + 1.2e4 * count**2 + 100 * count**3
    if search["of"] == "stability":
        return np.full(size, following)
    currents = any(word in search["of"] for word in ("peak", "entropy_production"))
    lean: Spec = {**spec, "analysis": {**spec["analysis"], "entropy_production": currents}}
    run = _run(lean, size, 1) + (4e4 if has_horizon else 8e3)
    closing_in = 25 if search["of"] == "takeover" else 8  # a yes or no is bisected
    cost = (2.5e8 if has_horizon else 1e8) / size + (search["num"] / 2 + closing_in) * run
    if search["of"] == "takeover" and has_horizon and not spec["forcing"]:
        cost += following + 100 * run  # the runs next to a fold are long
    if has_horizon and _selection_vanishes(spec, size):
        length = np.minimum(spec["horizon"] * column(spec["reproduction"]["rate"], size), _SHORT)
        slow: Spec = {**without(lean, "horizon"), "times": [float(length.max())]}
        cost += (4e9 / size + 5e7) * length / _SHORT + 40 * _run(slow, size, 1)
        if spec["dynamics"] == "discrete":  # a run on each side confirms the result
            confirming = min(np.max(spec["horizon"]), TESTING * _SHORT)
            cost += 2 * _run({**slow, "times": [confirming]}, size, 1)
    return np.asarray(cost)


def estimate_seconds(spec: Spec, size: int, keep: str) -> Floats:
    """(size,): each point's time on one core."""
    cost = _run(spec, size, 1 if keep == "summary" else len(spec["times"]))
    cost += _CALL * (1 + event_count(spec) + 4 * ("horizon" in spec)) / size
    if "audit" in spec:
        cost *= 4
    if "threshold" in spec:
        cost += _threshold(spec, size)
    if "equilibria" in spec["analysis"]:
        cost += _equilibria(spec)
    return 1e-9 * cost


def working_bytes(spec: Spec, keep: str) -> int:
    """The solver's peak memory, results aside. The compiler's is included."""
    count, batch = space_of(spec).state_size, batch_size(spec, keep)
    outputs = 1 if keep == "summary" and "audit" not in spec else len(spec["times"])
    vectors = 150 * lane_count(count, batch) + batch * (3 * outputs + 30) + 200
    track, life = min(batch, LANES) * 2**22, life_cycle(spec)
    moran = spec["drift"] if spec["dynamics"] == "continuous" else None
    circuit = life.terms if moran or not DiploidEquation.accepts(life) else 0
    everyone = int(np.max(moran["size"])) * space_of(spec).demes if moran else 0
    matrices = 64 * min(count, 1500) ** 2 * (spec["dynamics"] == "continuous")
    if "counted" in spec:  # one point at a time, and the finer classes that try the loci apart
        vectors, matrices = batch * (3 * outputs + 30) + 2000, 0
    values = count * vectors + min(track, 2**13 * count) + 16 * circuit + matrices
    return int(500_000_000 + 8 * values + 6 * everyone)
