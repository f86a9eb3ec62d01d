"""One individual's way through the tables of an event.

This is thinning: an event is proposed as if all rows of a table had the largest sum of any. A draw
beyond the sum of the row in hand ends the walk, and nothing has happened.
"""

from evo.engine.drift.kernels.random import below, uniform
from evo.engine.drift.moran import TABLE, Events, Population
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import scalars
from evo.life.stages import Draw

NOTHING = -1
_OWN_GENOTYPE, _OWN_DEME, _PARENT, _SAME_PARENT, _IMMIGRANT = map(int, Draw)


@inline
def anyone(population: Population, stream: int, deme: int) -> int:
    """The genotype of a random individual."""
    first = population.start[deme]
    return int(population.genotype[first + below(stream, population.start[deme + 1] - first)])


@inline
def _sum_rows(events: Events, population: Population, step: int) -> float:
    """Fill the running sums of this step's rows, and return the largest of their totals."""
    values, most = scalars(population.values), 0.0
    for row in range(events.first_row[step], events.first_row[step] + events.sources[step]):
        total = 0.0
        for entry in range(events.first_entry[row], events.first_entry[row + 1]):
            total += events.weight[entry] * values[events.chance[entry], 0]
            population.cumulative[entry + 1] = total
        most = max(most, total)
    return most


@kernel
def set_bounds(events: Events, population: Population) -> None:
    """Fill `cumulative`, `max_row_sum` and `cumulative_rate`, from the circuit's values."""
    population.cumulative_rate[0] = 0.0
    for event in range(len(events.rate)):
        rate = scalars(population.values)[events.rate[event], 0]
        for step in range(events.first_step[event], events.first_step[event + 1]):
            if events.action[step] == TABLE and events.longest_jump[step]:
                population.max_row_sum[step] = _sum_rows(events, population, step)
                rate *= population.max_row_sum[step]
        population.cumulative_rate[event + 1] = population.cumulative_rate[event] + rate


@inline
def _target(events: Events, population: Population, stream: int, step: int, source: int) -> int:
    """What this step's table makes of the source, or NOTHING.

    The entry is found by bisection, in as many jumps for every row, which a processor can foresee.
    A table without jumps has one certain target for each source.
    """
    row, jump = events.first_row[step] + source, events.longest_jump[step]
    entry, stop = events.first_entry[row], events.first_entry[row + 1]
    draw = population.max_row_sum[step] * uniform(stream) if jump else 0.0
    while jump:
        ahead = min(entry + jump, stop)
        entry += (ahead - entry) * int(population.cumulative[ahead] <= draw)
        jump >>= 1
    return NOTHING if entry == stop else int(events.target[entry])


@inline
def walk(
    events: Events, population: Population, stream: int, event: int, deme: int, own: int
) -> int:
    """The genotype that replaces an individual of this deme and genotype, or NOTHING.

    The walk's number is `carried * stride + last`. Before an immigrant, `last` is a deme and
    nothing is carried.
    """
    demes, genotypes = population.counts.shape
    carried = stride = last = parent = 0
    for step in range(events.first_step[event], events.first_step[event + 1]):
        action, number = events.action[step], carried * stride + last
        if action == TABLE:
            if events.sources[step] != stride:
                carried = int((number + 0.5) * events.inverse_sources[step])  # a division is slower
                last = number - carried * events.sources[step]
            stride, last = events.stride[step], _target(events, population, stream, step, last)
        elif action == _PARENT:
            parent = anyone(population, stream, deme)
            carried, stride, last = number, genotypes, parent
        elif action == _SAME_PARENT:
            carried, stride, last = number, genotypes, parent
        elif action == _OWN_GENOTYPE:
            carried, stride, last = number, genotypes, own
        elif action == _OWN_DEME:
            carried, stride, last = number, demes, deme
        elif action == _IMMIGRANT:
            last = NOTHING if last == deme else anyone(population, stream, last)
        if last == NOTHING:
            return NOTHING
    return carried * stride + last
