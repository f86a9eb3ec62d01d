"""One individual's way through the tables of an event.

This is thinning: an event is proposed as if all rows of a table had the largest sum of any. A draw
beyond the sum of the row in hand ends the walk, and nothing has happened.
"""

from evo.engine.drift.kernels.random import below, uniform
from evo.engine.drift.moran import CHOICE, TABLE, Events, Population
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import scalars
from evo.life.stages import Choice, Draw
from evo.model.arrays import Floats

NOTHING = -1
#: A mother looks at so many random individuals, before all of her deme are weighed.
_SUITORS = 16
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
    for locale in range(len(events.chance)):
        for row in range(events.first_row[step], events.first_row[step] + events.sources[step]):
            total = 0.0
            for entry in range(events.first_entry[row], events.first_entry[row + 1]):
                total += events.weight[entry] * values[events.chance[locale, entry], 0]
                population.cumulative[locale, entry + 1] = total
            most = max(most, total)
    return most


@inline
def _set_most_liked(choice: Choice, population: Population) -> None:
    locales, tastes, looks = choice.liking.shape
    for locale in range(locales):
        for taste in range(tastes):
            most = 0.0
            for look in range(looks):
                most = max(most, scalars(population.values)[choice.liking[locale, taste, look], 0])
            population.most_liked[locale, taste] = most


@kernel
def _father(choice: Choice, population: Population, stream: int, deme: int, mother: int) -> int:
    """The type that she takes, by the chance pref x / sum(pref x), or NOTHING if that sum is 0.

    Accepting random suitors in proportion to her preference gives those chances, and so does
    weighing everyone, which takes over where she is slow to accept.
    """
    locale, taste = min(deme, len(choice.liking) - 1), choice.taste[mother]
    values, liking = scalars(population.values), choice.liking[locale, taste]
    for _ in range(_SUITORS):
        suitor = anyone(population, stream, deme)
        needed = population.most_liked[locale, taste] * uniform(stream)
        if values[liking[choice.look[suitor]], 0] > needed:
            return suitor
    father, total = NOTHING, 0.0
    for g in range(len(choice.look)):
        weight = population.counts[deme, g] * values[liking[choice.look[g]], 0]
        total += weight
        if weight > 0.0 and total * uniform(stream) < weight:
            father = g
    return father


@kernel
def set_bounds(events: Events, population: Population) -> None:
    """Fill the population's sums and bounds, from the circuit's values."""
    _set_most_liked(events.choice, population)
    population.cumulative_rate[0] = 0.0
    for event in range(len(events.rate)):
        rate = scalars(population.values)[events.rate[event], 0]
        for step in range(events.first_step[event], events.first_step[event + 1]):
            if events.action[step] == TABLE and events.longest_jump[step]:
                population.max_row_sum[step] = _sum_rows(events, population, step)
                rate *= population.max_row_sum[step]
        population.cumulative_rate[event + 1] = population.cumulative_rate[event] + rate


@inline
def _target(
    events: Events, population: Population, cumulative: Floats, stream: int, step: int, source: int
) -> int:
    """What this step's table makes of the source, or NOTHING.

    The entry is found by bisection, in as many jumps for every row, which a processor can foresee.
    A table without jumps has one certain target for each source.
    """
    row, jump = events.first_row[step] + source, events.longest_jump[step]
    entry, stop = events.first_entry[row], events.first_entry[row + 1]
    draw = population.max_row_sum[step] * uniform(stream) if jump else 0.0
    while jump:
        ahead = min(entry + jump, stop)
        entry += (ahead - entry) * int(cumulative[ahead] <= draw)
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
    cumulative = population.cumulative[min(deme, len(population.cumulative) - 1)]
    carried = stride = last = parent = 0
    for step in range(events.first_step[event], events.first_step[event + 1]):
        action, number = events.action[step], carried * stride + last
        if action == TABLE:
            if events.sources[step] != stride:
                carried = int((number + 0.5) * events.inverse_sources[step])  # a division is slower
                last = number - carried * events.sources[step]
            stride = events.stride[step]
            last = _target(events, population, cumulative, stream, step, last)
        elif action == _PARENT:
            parent = anyone(population, stream, deme)
            carried, stride, last = number, genotypes, parent
        elif action == _SAME_PARENT:
            carried, stride, last = number, genotypes, parent
        elif action == CHOICE:
            carried, stride = number, genotypes
            last = _father(events.choice, population, stream, deme, parent)
        elif action == _OWN_GENOTYPE:
            carried, stride, last = number, genotypes, own
        elif action == _OWN_DEME:
            carried, stride, last = number, demes, deme
        elif action == _IMMIGRANT:
            last = NOTHING if last == deme else anyone(population, stream, last)
        if last == NOTHING:
            return NOTHING
    return carried * stride + last
