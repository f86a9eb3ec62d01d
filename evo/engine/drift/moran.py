"""The Moran process of any life cycle: each event sends one individual through a stage's tables."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.engine.native import call, rows
from evo.engine.records import Crossings, Drift, Failure, Outputs, Run
from evo.life.circuit import ONE, Builder, Lengths, Program, lengths_of
from evo.life.cycle import LifeCycle, life_cycle
from evo.life.stages import Choice, Draw, Step
from evo.life.tables import Table, table
from evo.limits import MAX_MORAN_SIZE
from evo.model.arrays import Floats, Indices, Ints
from evo.model.spec import Spec

MAX_MORAN_EVENTS = 1e12
#: The actions of the steps that are no `Draw`.
TABLE, CHOICE = len(Draw), len(Draw) + 1


_NO_CHOICE = Choice(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 0, 0), np.int64))


class Events(NamedTuple):
    """The walks of all E events but death, as flat arrays. Together they have S steps."""

    rate: Ints  # (E,): the node of each
    always: int  # the first so many can change even a population of identical homozygotes
    first_step: Ints  # (E + 1,)
    action: Ints  # (S,)
    first_row: Ints  # (S,): a table has one row for each of its sources
    sources: Ints  # (S,)
    inverse_sources: Floats  # (S,)
    longest_jump: Ints  # (S,): the power of 2 that a bisection starts with; 0 if nothing is drawn
    stride: Ints  # (S,): what the carried number is multiplied by
    first_entry: Ints  # of each row, and then the end of the last
    target: Indices  # of each entry, like the next two
    weight: Floats
    chance: Indices  # (L, entries): in each deme, or in all
    choice: Choice  # of a father; it is empty if no step has one


class Process(NamedTuple):
    """A life cycle's events, and the circuit that gives their rates."""

    events: Events
    fixed: Program
    moving: Program  # it is empty unless the death rates depend on the state
    size: int
    state: int  # where its first value is, as for the next
    death: int
    orderings: Floats  # (G,)


class Population(NamedTuple):
    """One point's individuals, and the rates at which things happen to them."""

    genotype: Indices  # of each, deme after deme
    deme: NDArray[np.int16]  # of each, or empty if there is one deme
    start: Ints  # (D + 1,): where each deme begins
    counts: Ints  # (D, G)
    overall: Ints  # (G,): summed over the demes
    values: Any  # the circuit's, in one lane
    most_liked: Floats  # (L, tastes): the highest preference that such a mother has
    cumulative: Floats  # at (l, e + 1): the sum of the chances in a row, up to and with entry e
    max_row_sum: Floats  # (S,): of each step's table
    cumulative_rate: Floats  # (E + 1,): the sum of the highest rates of the events before each


def _longest_jump(step: Table) -> int:
    lengths = np.diff(step.rows[1])
    is_certain = (lengths == 1).all() and (step.chance == ONE).all() and (step.weight == 1).all()
    return 0 if is_certain else 2 ** (int(lengths.max(initial=1)).bit_length() - 1)


def _action(step: Step) -> int:
    if isinstance(step, Draw):
        return step
    return TABLE if isinstance(step, Table) else CHOICE


def _chances_by_row(tables: list[Table]) -> Indices:
    """(L, entries): with a row for each deme, if any table has that."""
    locales = max(len(each.chance) for each in tables)
    parts = [np.broadcast_to(x.chance[:, x.rows[0]], (locales, len(x.source))) for x in tables]
    return np.ascontiguousarray(np.concatenate(parts, axis=1, dtype=np.int32))


def _events(build: Builder, life: LifeCycle) -> Events:
    """The rarest kinds of event come first, where a uniform draw resolves them best."""
    walks = [flow.walk(build) for flow in life.flows] + life.reproduction.walks(build)
    walks.sort(key=lambda walk: walk.needs_variation)
    steps = [step for walk in walks for step in walk.steps]
    empty = table(0, 0, [], [])
    tables = [step if isinstance(step, Table) else empty for step in steps]
    distinct = list(dict.fromkeys(tables))  # the two parents' gametes share theirs
    first_row = np.cumsum([0, *(len(each.source_orderings) for each in distinct)])
    row_lengths = np.concatenate([[0], *(np.diff(each.rows[1]) for each in distinct)])

    def by_row(field: str, dtype: type) -> Any:
        return np.concatenate([getattr(x, field)[x.rows[0]].astype(dtype) for x in distinct])

    return Events(
        rate=np.array([walk.rate for walk in walks], np.int64),
        always=sum(not walk.needs_variation for walk in walks),
        first_step=np.cumsum([0, *(len(walk.steps) for walk in walks)]),
        action=np.array([*map(_action, steps)]),
        first_row=first_row[[distinct.index(each) for each in tables]],
        sources=np.array([len(each.source_orderings) for each in tables]),
        inverse_sources=np.array([1 / max(len(each.source_orderings), 1) for each in tables]),
        longest_jump=np.array([_longest_jump(each) for each in tables]),
        stride=np.array([1 if each.adds else len(each.target_orderings) for each in tables]),
        first_entry=np.cumsum(row_lengths),
        target=by_row("target", np.int32),
        weight=by_row("weight", np.float64),
        chance=_chances_by_row(distinct),
        choice=next((step for step in steps if isinstance(step, Choice)), _NO_CHOICE),
    )


@lru_cache(2)
def _process(life: LifeCycle, lengths: Lengths) -> Process:
    space = life.space
    build = Builder(lengths, space.state_size)
    death = life.selection.death(build, space.by_deme(build.state))
    events = _events(build, life)
    fixed, moving = build.programs()
    return Process(
        events=events,
        fixed=fixed,
        moving=moving,
        size=build.size,
        state=int(build.state[0]),
        death=int(death[0, 0]),
        orderings=space.orderings,
    )


def moran(settings: Spec, run: Run, crossings: Crossings, outputs: Outputs, drift: Drift) -> None:
    """Take each sound point to `run.until`, one event at a time."""
    life, size = life_cycle(settings), len(run.time)
    space, parts = life.space, life.parameters(settings, size)
    process = _process(life, lengths_of(parts))
    vectors, everyone = np.hstack([*parts.values()]), drift.size.sum(axis=1)

    death = np.nan_to_num(parts["death"])
    fastest = death.max(axis=1) - death.min(axis=1, initial=0.0) + life.flow_rate(settings)
    events = everyone * (fastest + life.reproduction.fastest(settings)) * (run.until - run.time)
    run.fail((everyone > MAX_MORAN_SIZE) | ~(events <= MAX_MORAN_EVENTS), Failure.STEP_LIMIT)

    genotypes = np.tile(np.arange(space.genotypes, dtype=np.int32), space.demes)
    demes = np.arange(space.demes, dtype=np.int16)
    locales, entries = process.events.chance.shape
    values, cumulative = rows(process.size, 1), np.zeros((locales, entries + 1))
    most_liked = np.empty(process.events.choice.liking.shape[:2])
    max_row_sum = np.empty(len(process.events.action))
    cumulative_rate = np.empty(len(process.events.first_step))
    for point in np.flatnonzero(run.going & ~drift.stopped).tolist():
        sizes, p = drift.size[point], space.by_deme(run.state[point])
        counts = np.rint(p * space.orderings * sizes[:, None]).astype(np.int64)
        values[: vectors.shape[1], 0] = vectors[point]
        population = Population(
            genotype=np.repeat(genotypes, counts.ravel()),
            deme=np.repeat(demes, sizes) if space.demes > 1 else demes[:0],
            start=np.append(0, np.cumsum(sizes)),
            counts=counts,
            overall=counts.sum(axis=0),
            values=values,
            most_liked=most_liked,
            cumulative=cumulative,
            max_row_sum=max_row_sum,
            cumulative_rate=cumulative_rate,
        )
        records = run, crossings, outputs, drift
        call("evo.engine.drift.kernels.moran.advance", process, population, *records, point)
        p[:] = counts / (sizes[:, None] * space.orderings)
        run.time[point] = run.until[point]
