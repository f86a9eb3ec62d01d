"""Finite populations: random streams, whole individuals, and the Moran process."""

import numpy as np

from evo.engine.native import call
from evo.engine.records import SOUND, STEP_LIMIT, Crossings, Drift, Outputs, Run
from evo.engine.system import Rates, System
from evo.model.genome import Floats, Ints
from evo.model.points import Spec, column, content_keys

#: The Moran process holds each individual in memory, and spends time on each proposed event.
MAX_MORAN_SIZE = 10**8
MAX_MORAN_EVENTS = 1e12
_NOT_THE_MODEL = ("times", "analysis", "solver")


def bit_generators(spec: Spec, size: int) -> list[np.random.PCG64]:
    """One stream a point, from the seed, the replicate's number and the model's parameters."""
    if not spec["drift"]:
        return []
    model = {key: value for key, value in spec.items() if key not in _NOT_THE_MODEL}
    return [np.random.PCG64(key) for key in content_keys(model, size).view(np.uint32)]


def drift_of(spec: Spec, generators: list[np.random.PCG64], genotypes: int) -> Drift:
    """Valid for as long as `generators` is alive."""
    streams = [generator.ctypes.bit_generator.value for generator in generators]
    size = column(spec["drift"]["size"] if spec["drift"] else 0, len(streams)).astype(np.int64)
    scratch = np.empty((2, genotypes if streams else 0))
    return Drift(np.array(streams, np.int64), size, scratch, np.zeros(64, np.int64))


def whole_individuals(frequency: Floats, size: Ints) -> Ints:
    """(n, G): counts rounded by largest remainder. In a tie the earlier genotype gains."""
    exact = frequency * size[:, None]
    counts = np.floor(exact).astype(np.int64)
    remainder = np.where(frequency > 0, np.round(exact - counts, 9), -1.0)
    rank = np.argsort(np.argsort(-remainder, axis=1, kind="stable"), axis=1)
    return np.asarray(counts + (rank < (size - counts.sum(axis=1))[:, None]))


def moran(system: System, run: Run, crossings: Crossings, outputs: Outputs, drift: Drift) -> None:
    """Take each sound point to `run.until`, one event at a time."""
    orders, slots, given = system.genome.orders, system.mutation_slots(), system.rates
    rates = Rates(*map(np.ascontiguousarray, given))._replace(
        death=given.death - given.death.min(axis=1, keepdims=True, initial=0.0),
        inflow=given.inflow * orders[: given.inflow.shape[1]],
    )
    fastest = (given.loss - given.death).max(axis=1) + rates.death.max(axis=1)
    events = drift.size * fastest * (run.until - run.time)
    run.fail((drift.size > MAX_MORAN_SIZE) | ~(events <= MAX_MORAN_EVENTS), STEP_LIMIT)
    genotypes = np.arange(len(orders), dtype=np.int32)
    for point in np.flatnonzero(run.outcome == SOUND):
        size = drift.size[point]
        counts = np.rint(run.state[point] * orders * size).astype(np.int64)
        mutation = system.parameters.terms[point, 0][slots]
        call(
            "evo.engine.kernels.moran.advance",
            *(system.layout, rates, mutation, np.repeat(genotypes, counts), counts),
            *(run, crossings, outputs, drift, point),
        )
        run.state[point], run.time[point] = counts / (size * orders), run.until[point]
