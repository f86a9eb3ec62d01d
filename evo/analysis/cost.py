"""Estimates of a point's time, memory and disk, for packing shards and for `evo plan`.

The constants are nanoseconds on the machine of docs/performance.md.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from evo.analysis import channels
from evo.analysis.solve import batch_size
from evo.analysis.steady import MAX_DENSE_GENOTYPES
from evo.engine.batching import LANES, lane_count
from evo.engine.continuous import MAX_STEPS, MAX_STIFFNESS
from evo.engine.generations import MAX_GENERATIONS
from evo.engine.methods import DORMAND_PRINCE, TAYLOR
from evo.engine.moran import MAX_MORAN_EVENTS
from evo.engine.stiffness import implicit_steps
from evo.engine.timeline import last_settings
from evo.engine.workspace import MAX_IN_REGISTERS
from evo.model.arrays import Floats
from evo.model.organism import Organism, organism_of
from evo.model.points import column, take
from evo.model.spec import Drift, Spec
from evo.model.viability import viabilities

_CALL = 4e6  # what a block costs however few its points


class _Shape(NamedTuple):
    """What the points of a block have in common."""

    organism: Organism
    neighbours: int  # haplotypes that one can mutate into
    edges: int  # of those, the ones that are followed one by one
    swaps: int
    events: int


def _shape(spec: Spec) -> _Shape:
    genome, kind = organism_of(spec).genome, spec["mutation"]["kind"]
    neighbours = sum(min(n - 1, 2) if kind == "stepwise" else n - 1 for n in genome.alleles)
    anywhere = kind == "haplotype" or (kind == "uniform" and genome.loci == 1)
    return _Shape(
        organism_of(spec),
        genome.haplotypes if anywhere else neighbours,
        0 if anywhere else neighbours,
        len(spec["recombination"].get("segments", genome.alleles[1:])),
        len(spec["schedule"]) + len(spec["migration"]["pulses"] if spec["migration"] else []),
    )


def _largest_rate(spec: Spec, section: Literal["mutation", "reproduction"], size: int) -> Floats:
    rates = (column(settings[section]["rate"], size) for settings in (spec, last_settings(spec)))
    return np.asarray(np.maximum(*rates))


def _selection_rate(spec: Spec, size: int) -> float:
    """The spread of the death rates, at the two ends of the block."""
    ends = take(spec, np.array([0, size - 1]))
    return float(np.ptp(viabilities(organism_of(spec), ends, 2), axis=1).max())


def _vector_cost(shape: _Shape, size: int) -> float:
    """What a pass over the genotypes costs a point, in units of a small genome's in full lanes."""
    count = shape.organism.genotypes
    width = lane_count(count, size)
    empty_lanes = width * math.ceil(size / width) / size
    out_of_cache = 1 + 0.25 * max(math.log2(count / 100), 0)
    return count * (8.0 if width == 1 else empty_lanes * out_of_cache)


def _steps(spec: Spec, shape: _Shape, size: int) -> tuple[Floats, Floats]:
    """How many samples of the run are watched, and its cost in Dormand-Prince steps."""
    end = spec["times"][-1]
    v, selection = _largest_rate(spec, "mutation", size), _selection_rate(spec, size)
    fastest = selection + _largest_rate(spec, "reproduction", size) + 2 * shape.neighbours * v
    decades = np.where(v > 0, -np.log10(v.clip(1e-300, 0.1)), 30.0) * shape.organism.genome.loci
    accurate = 30 * (1 + shape.events) + np.minimum(2 * fastest * end, 30 + 12 * decades)
    for forcing in spec["forcing"].values():
        accurate += 20 * end / column(forcing["period"], size)
    if spec["forcing"] or spec["population"]:
        stable = np.minimum(fastest * end / DORMAND_PRINCE.reach, MAX_STEPS)
        samples, cost = 2 * (accurate + stable), accurate + stable
    else:
        stable = np.minimum(fastest * end / TAYLOR.reach, MAX_STEPS)
        each = 0.8 if shape.organism.genome.haplotypes <= MAX_IN_REGISTERS else 1.6
        samples, cost = accurate + 2 * stable, each * (accurate / 8 + stable)
    worth = 6 * implicit_steps(column(spec["solver"]["rtol"], size))
    stiff = stable > worth
    samples = np.where(stiff, 24 * accurate, samples)
    cost = np.where(stiff, 12 * accurate * 0.3, cost)
    hopeless = fastest * end > MAX_STIFFNESS
    return np.where(hopeless, 0.0, samples), np.where(hopeless, 0.0, cost)


def _spectrum(shape: _Shape) -> float:
    count = shape.organism.genotypes
    if count <= MAX_DENSE_GENOTYPES:
        return 4e3 + 100 * count**2 + count**3
    return 4e4 * count


def _continuous(spec: Spec, shape: _Shape, size: int, outputs: int) -> Floats:
    genome = shape.organism.genome
    samples, steps = _steps(spec, shape, size)
    cost = steps * _vector_cost(shape, size) * (13 + 3 * shape.edges + 4 * shape.swaps)
    if spec["analysis"]["entropy_production"] and channels.is_affordable(spec):
        near = min(genome.haplotypes, 2 + shape.swaps) * genome.haplotypes
        cost += (samples + outputs + LANES) * shape.organism.genotypes * 1.5 * near
    return np.asarray(cost + 2 * samples * shape.organism.genotypes + _spectrum(shape))


def _discrete(spec: Spec, shape: _Shape, size: int) -> Floats:
    generations = column(spec["reproduction"]["rate"], size) * spec["times"][-1]
    generations[generations > MAX_GENERATIONS] = 0.0
    count = shape.organism.genotypes
    each = _vector_cost(shape, size) * (0.6 + 0.2 * shape.swaps) + 3 * count
    if spec["drift"]:
        return generations * (each + 100 + 10 * count)
    return generations * each + _spectrum(shape)


def _moran(spec: Spec, drift: Drift, shape: _Shape, size: int) -> Floats:
    """A population without mutants waits for the next one at no cost."""
    individuals = column(drift["size"], size)
    mutating = 2 * shape.neighbours * _largest_rate(spec, "mutation", size)
    rate = _selection_rate(spec, size) + _largest_rate(spec, "reproduction", size) + mutating
    events = individuals * rate * spec["times"][-1]
    busy = np.clip(10 * individuals * mutating + 50 / (1 + rate * spec["times"][-1]), 0.1, 1.0)
    return np.where(events > MAX_MORAN_EVENTS, 0.0, 20 * events * busy)


def estimate_seconds(spec: Spec, size: int, keep: str) -> Floats:
    """(size,): each point's time on one core."""
    shape = _shape(spec)
    outputs = 1 if keep == "summary" else len(spec["times"])
    with np.errstate(over="ignore"):
        if spec["dynamics"] == "discrete":
            cost = _discrete(spec, shape, size)
        elif spec["drift"]:
            cost = _moran(spec, spec["drift"], shape, size)
        else:
            cost = _continuous(spec, shape, size, outputs)
    cost += 1e4 + 1e5 * bool(spec["drift"]) + 2e6 * bool(spec["forcing"] and not spec["drift"])
    return 1e-9 * (
        cost + 10 * outputs * shape.organism.genotypes + _CALL * (1 + shape.events) / size
    )


def working_bytes(spec: Spec, keep: str) -> int:
    """The solver's peak memory, results aside. The compiler's is included."""
    count, batch = organism_of(spec).genotypes, batch_size(spec, keep)
    outputs = 1 if keep == "summary" else len(spec["times"])
    vectors = 50 * lane_count(count, batch) + batch * (3 * outputs + 30) + 200
    track = min(batch, LANES) * 2**22
    moran = spec["drift"] if spec["dynamics"] == "continuous" else None
    individuals = int(np.max(moran["size"])) if moran else 0
    return 500_000_000 + 8 * (count * vectors + min(track, 2**13 * count)) + 4 * individuals
