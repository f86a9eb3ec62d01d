"""The Moran process."""

import numpy as np

from evo.engine.diploid.equation import DiploidEquation
from evo.engine.diploid.tables import Rates
from evo.engine.native import call
from evo.engine.records import Crossings, Drift, Failure, Outputs, Run
from evo.limits import MAX_MORAN_SIZE

MAX_MORAN_EVENTS = 1e12


def moran(
    equation: DiploidEquation, run: Run, crossings: Crossings, outputs: Outputs, drift: Drift
) -> None:
    """Take each sound point to `run.until`, one event at a time."""
    orderings, slots, given = equation.organism.orderings, equation.mutation_slots(), equation.rates
    rates = Rates(*map(np.ascontiguousarray, given))._replace(
        death=given.death - given.death.min(axis=1, keepdims=True, initial=0.0),
        inflow=given.inflow * orderings[: given.inflow.shape[1]],
    )
    fastest = (given.loss - given.death).max(axis=1) + rates.death.max(axis=1)
    events = drift.size * fastest * (run.until - run.time)
    run.fail((drift.size > MAX_MORAN_SIZE) | ~(events <= MAX_MORAN_EVENTS), Failure.STEP_LIMIT)
    genotypes = np.arange(len(orderings), dtype=np.int32)
    for point in np.flatnonzero(run.outcome == Failure.NONE):
        size = drift.size[point]
        counts = np.rint(run.state[point] * orderings * size).astype(np.int64)
        mutation = equation.parameters.terms[point, 0][slots]
        call(
            "evo.engine.diploid.kernels.moran.advance",
            *(equation.tables, orderings, rates, mutation, np.repeat(genotypes, counts), counts),
            *(run, crossings, outputs, drift, point),
        )
        run.state[point], run.time[point] = counts / (size * orderings), run.until[point]
