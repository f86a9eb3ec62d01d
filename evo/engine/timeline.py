"""A run as a chain of stretches, with a scheduled change or a pulse between each and the next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evo.engine.system import System, system_of
from evo.model.genome import Floats, Ints, genome_of
from evo.model.initial import distribution
from evo.model.points import Spec, column


class Pulse(NamedTuple):
    fraction: Floats  # (n,)
    source: Floats  # (n, G)


class Stretch(NamedTuple):
    """Constant settings from `start` to `stop`. Output times `first` up to `last` fall in it."""

    system: System
    pulse: Pulse | None  # applied at `start`
    happens: Ints  # the points whose run is not over by `start`
    start: Floats
    stop: Floats
    first: Ints
    last: Ints


def _event_times(spec: Spec, size: int) -> Floats:
    """(size, events): schedule entries first, so that a stable sort puts them before pulses."""
    events = [*spec["schedule"], *(spec["migration"]["pulses"] if spec["migration"] else [])]
    return np.reshape([column(event["at"], size) for event in events], (-1, size)).T


def same_order(spec: Spec, size: int) -> Iterator[Ints]:
    """Split a block into sets of points whose events come in one order."""
    order = np.argsort(_event_times(spec, size), axis=1, kind="stable")
    if (order == order[0]).all():
        yield np.arange(size)
    else:
        _, group = np.unique(order, axis=0, return_inverse=True)
        yield from (np.flatnonzero(group == number) for number in range(group.max() + 1))


def last_settings(spec: Spec) -> Spec:
    """The spec with every scheduled change made."""
    settled = dict(spec)
    for entry in spec["schedule"]:
        settled.update(entry["settings"])
    return settled


def settings_in_turn(spec: Spec, size: int) -> Iterator[tuple[Floats, Spec, Spec | None]]:
    """The start, the settings and the opening pulse, if any, of each stretch."""
    at, changes = _event_times(spec, size), len(spec["schedule"])
    settings = spec
    yield np.zeros(size), settings, None
    for event in np.argsort(at[0], kind="stable"):
        if event < changes:
            settings = {**settings, **spec["schedule"][event]["settings"]}
        pulse = None if event < changes else spec["migration"]["pulses"][event - changes]
        yield at[:, event], settings, pulse


def stretches(spec: Spec, size: int) -> list[Stretch]:
    """For points whose events come in one order. An output at an event shows what follows it."""
    times = np.array(spec["times"], np.float64)
    turns = [turn for turn in settings_in_turn(spec, size) if (turn[0] <= times[-1]).any()]
    ends = [start for start, _, _ in turns[1:]] + [np.full(size, np.inf)]
    found: list[Stretch] = []
    for (start, settings, event), end in zip(turns, ends, strict=True):
        if event is None:
            system, pulse = system_of(settings, size), None
        else:
            source = distribution(genome_of(spec["alleles"]), settings["migration"]["source"], size)
            system, pulse = found[-1].system, Pulse(column(event["fraction"], size), source)
        first, last = np.searchsorted(times, start), np.searchsorted(times, end)
        happens = np.flatnonzero(start <= times[-1])
        stop = np.minimum(end, times[-1])
        found.append(Stretch(system, pulse, happens, np.minimum(start, stop), stop, first, last))
    return found
