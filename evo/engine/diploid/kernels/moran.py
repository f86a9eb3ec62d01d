"""The Moran process, event by event.

Events are proposed at one rate that bounds every individual's, and thinned to the true one, so
an event costs the same whatever the population's size.
"""

import math

from evo.engine.diploid.tables import INTACT, MIGRATION, REPRODUCTION, Rates, Tables
from evo.engine.kernels.packing import output_times
from evo.engine.kernels.random import exponential, uniform, up_to
from evo.engine.native.compiler import inline, kernel
from evo.engine.records import ROUNDING_ERROR, Crossings, Drift, Outputs, Run
from evo.model.arrays import Floats, Indices, Ints


@inline
def _pick(weights: Floats, draw: float) -> int:
    """The first entry at which the running sum passes `draw`, or -1 if it never does."""
    for k in range(len(weights)):
        draw -= weights[k]
        if draw < 0.0:
            return k
    return -1


@inline
def _gamete(tables: Tables, rates: Rates, point: int, stream: int, parent: int) -> int:
    k, l = int(tables.first[parent]), int(tables.second[parent])
    if k == l:
        return k
    if uniform(stream) < 0.5:
        k, l = l, k
    if rates.scalar[point, INTACT] < 1.0:
        swapped = _pick(rates.swap[point], uniform(stream))
        if swapped >= 0:
            return k - int(tables.inside[swapped, k]) + int(tables.inside[swapped, l])
    return k


@inline
def _mutant(tables: Tables, mutation: Floats, stream: int, genotype: int, draw: float) -> int:
    kept, changed = tables.first[genotype], tables.second[genotype]
    if uniform(stream) < 0.5:
        kept, changed = changed, kept
    new = _pick(mutation[changed], draw)
    return genotype if new < 0 else int(tables.genotype[kept, new])


@kernel
def advance(
    tables: Tables,
    orderings: Floats,
    rates: Rates,
    mutation: Floats,
    individuals: Indices,
    counts: Ints,
    run: Run,
    crossings: Crossings,
    outputs: Outputs,
    drift: Drift,
    point: int,
) -> None:
    """Run one point. `mutation` is (H, H), from and to; `rates.inflow` holds frequencies."""
    stream, size, death = drift.stream[point], len(individuals), rates.death[point]
    most_death = most_mutation = 0.0
    carriers = 0
    for g in range(len(counts)):
        most_death = max(most_death, death[g])
        carriers += counts[g] if crossings.target[point, g] else 0
    for i in range(len(mutation)):
        outflow = 0.0
        for k in range(len(mutation)):
            outflow += mutation[i, k]
        most_mutation = max(most_mutation, outflow)
    # The rarest kinds of event come first, where a uniform draw resolves them best.
    migration_from = 2.0 * most_mutation
    mating_from = migration_from + rates.scalar[point, MIGRATION]
    death_from = mating_from + rates.scalar[point, REPRODUCTION]
    time = run.time[point]
    while True:
        # Among identical homozygotes, deaths and matings change nothing.
        some = individuals[0]
        fixed = counts[some] == size and tables.first[some] == tables.second[some]
        bound = mating_from if fixed else death_from + most_death
        time += exponential(stream) / (size * bound) if bound > 0.0 else math.inf
        while outputs.next[point] < outputs.stop[point]:
            index = outputs.next[point]
            if output_times(outputs, point)[index] >= time:
                break
            for g in range(len(counts)):
                outputs.state[point, index, g] = counts[g] / (size * orderings[g])
            outputs.next[point] += 1
        if time > run.until[point]:
            return
        who, draw = up_to(stream, size - 1), bound * uniform(stream)
        old = new = int(individuals[who])
        if draw >= death_from:
            if draw - death_from < death[old]:
                new = int(individuals[up_to(stream, size - 1)])
        elif draw >= mating_from:
            egg = _gamete(tables, rates, point, stream, individuals[up_to(stream, size - 1)])
            sperm = _gamete(tables, rates, point, stream, individuals[up_to(stream, size - 1)])
            new = int(tables.genotype[egg, sperm])
        elif draw >= migration_from:
            migrant = _pick(rates.inflow[point], draw - migration_from)
            new = old if migrant < 0 else migrant
        else:
            new = _mutant(tables, mutation, stream, old, 0.5 * draw)
        if new != old:
            individuals[who] = new
            counts[old] -= 1
            counts[new] += 1
            carriers += int(crossings.target[point, new] > 0) - int(
                crossings.target[point, old] > 0
            )
            for which in range(2):
                needed = size * crossings.level[point, which] * (1.0 - ROUNDING_ERROR)
                if carriers >= needed and math.isnan(crossings.time[point, which]):
                    crossings.time[point, which] = time
