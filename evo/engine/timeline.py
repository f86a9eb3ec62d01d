"""A run as a chain of stretches, with a scheduled change or a pulse between each and the next."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.engine.diploid.equation import DiploidEquation
from evo.engine.equation import Equation
from evo.engine.general.equation import GeneralEquation
from evo.life.cycle import life_cycle
from evo.model.arrays import Floats, Ints
from evo.model.points import SHARES_OF_BIRTHS, column, columns, leaves
from evo.model.spec import Change, Pulse, Spec, after


def equation_of(settings: Spec, size: int) -> Equation:
    """The diploid equation where it applies, since it is the faster, and else the circuit's."""
    fast = DiploidEquation.accepts(life_cycle(settings))
    return (DiploidEquation if fast else GeneralEquation).of(settings, size)


class Stretch(NamedTuple):
    """Constant settings from `start` to `stop`. Output times `first` up to `last` fall in it."""

    settings: Spec
    build: Callable[[], Equation]  # only once it is needed, and once for all its pulses
    pulse: Pulse | None  # applied at `start`
    start: Floats
    stop: Floats
    first: Ints
    last: Ints

    @property
    def equation(self) -> Equation:
        return self.build()


def _event_times(spec: Spec, size: int) -> Floats:
    """(size, events): schedule entries first, so that a stable sort puts them before pulses."""
    events: list[Change | Pulse] = [
        *spec["schedule"],
        *(spec["migration"]["pulses"] if spec["migration"] else []),
    ]
    return columns([event["at"] for event in events], size)


def alike(spec: Spec, size: int) -> Iterator[Ints]:
    """Split a block into sets of points with the same kinds of birth, and events in one order."""
    changes = [entry["settings"].get("reproduction") for entry in spec["schedule"]]
    births = leaves([{"reproduction": each} for each in (spec["reproduction"], *changes)])
    used = [column(x, size) > 0 for path, x in births if path.endswith(SHARES_OF_BIRTHS)]
    order = np.column_stack([np.argsort(_event_times(spec, size), axis=1, kind="stable"), *used])
    if (order == order[0]).all():
        yield np.arange(size)
    else:
        _, group = np.unique(order, axis=0, return_inverse=True)
        yield from (np.flatnonzero(group == number) for number in range(group.max() + 1))


def stretches(spec: Spec, size: int) -> list[Stretch]:
    """For points whose events come in one order. An output at an event shows what follows it."""
    at, changes = _event_times(spec, size), len(spec["schedule"])
    order, times = np.argsort(at[0], kind="stable"), np.array(spec["times"], np.float64)
    edges = [np.zeros(size), *at.T[order], np.full(size, np.inf)]
    pulses = spec["migration"]["pulses"] if spec["migration"] else []
    found, settings = [], spec
    for event, (start, stop) in zip([-1, *order], pairwise(edges), strict=True):
        if event < changes:
            settings = after(settings, spec["schedule"][event]) if event >= 0 else spec
            build = cache(partial(equation_of, settings, size))
        pulse = pulses[event - changes] if event >= changes else None
        outputs = np.searchsorted(times, [start, stop])
        found.append(Stretch(settings, build, pulse, start, stop, *outputs))
    return found


def at_time_zero(timeline: list[Stretch], value: Callable[[Spec], NDArray[Any]]) -> NDArray[Any]:
    """(n, ...): each point's `value(settings)`, under the settings in force at time 0."""
    found = value(timeline[0].settings)
    for stretch in timeline[1:]:
        if (at_once := stretch.start == 0).any():
            found[at_once] = value(stretch.settings)[at_once]
    return found
