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
from evo.model.points import SHARES_OF_BIRTHS, column, columns
from evo.model.spec import Change, Number, Pulse, Spec, after, every_setting

_HAIR = 5e-10  # of a generation, which `generation_at` overlooks


def equation_of(settings: Spec, size: int) -> Equation:
    """The diploid equation where it applies, since it is the faster, and else the circuit's."""
    fast = DiploidEquation.accepts(life_cycle(settings))
    return (DiploidEquation if fast else GeneralEquation).of(settings, size)


class Event(NamedTuple):
    at: Number
    change: Change | None = None
    pulse: Pulse | None = None  # of offspring
    adults: int | None = None  # the number of a pulse of adults that begins, or else ends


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


def _pulses(spec: Spec, of_adults: bool) -> list[Pulse]:
    migration = spec["migration"]
    return migration["pulses"] if migration and ("stage" in migration) == of_adults else []


def _events(spec: Spec) -> list[Event]:
    """Schedule entries first, so that a stable sort puts them before pulses.

    Adults are there for one generation. Its edges lie a hair early, so that an output at the
    generation's time is within them however that time was rounded.
    """
    events = [Event(change["at"], change=change) for change in spec["schedule"]]
    events += [Event(pulse["at"], pulse=pulse) for pulse in _pulses(spec, of_adults=False)]
    rate = spec["reproduction"]["rate"]
    for number, pulse in enumerate(_pulses(spec, of_adults=True)):
        generation = np.rint(pulse["at"] * rate) - _HAIR
        edges = np.maximum(generation, 0) / rate, (generation + 1) / rate
        events += [Event(at, adults=number) for at in edges]
    return events


def event_count(spec: Spec) -> int:
    return len(_events(spec))


def optional_rates(spec: Spec) -> tuple[str, ...]:
    """The paths of the numbers at whose value of 0 the equation leaves a stage out."""
    in_generations = ("mutation.rate",) if spec["dynamics"] == "discrete" else ()
    return (*SHARES_OF_BIRTHS, *in_generations)


def alike(spec: Spec, size: int) -> Iterator[Ints]:
    """Split a block into sets of points with the same stages, and events in one order."""
    paths = [path.split(".") for path in optional_rates(spec)]
    settings: list[Any] = every_setting(spec)
    rates = (each[section].get(key, 0) for each in settings for section, key in paths)
    used = [column(rate, size) > 0 for rate in rates if isinstance(rate, np.ndarray)]
    at = columns([event.at for event in _events(spec)], size)
    order = np.column_stack([np.argsort(at, axis=1, kind="stable"), *used])
    if (order == order[0]).all():
        yield np.arange(size)
    else:
        _, group = np.unique(order, axis=0, return_inverse=True)
        yield from (np.flatnonzero(group == number) for number in range(group.max() + 1))


def _with_adults(settings: Spec, share: Floats) -> Spec:
    """The settings of a generation in which this share of the adults has come in pulses."""
    assert settings["migration"]
    return {**settings, "migration": {**settings["migration"], "pulsed": share}}


def stretches(spec: Spec, size: int) -> list[Stretch]:
    """For points whose events come in one order. An output at an event shows what follows it."""
    events, times = _events(spec), np.array(spec["times"], np.float64)
    at = columns([event.at for event in events], size)
    order = np.argsort(at[0], kind="stable")
    edges = pairwise([np.zeros(size), *at.T[order], np.full(size, np.inf)])
    adults, found, scheduled = _pulses(spec, of_adults=True), [], spec
    arriving: set[int] = set()
    builds: dict[bytes, Callable[[], Equation]] = {}  # under the scheduled settings, by `pulsed`
    for event, (start, stop) in zip([Event(0.0), *(events[n] for n in order)], edges, strict=True):
        if event.change:
            scheduled, builds = after(scheduled, event.change), {}
        if event.adults is not None:
            arriving ^= {event.adults}
        pulsed = np.zeros(size)
        for number in sorted(arriving):
            pulsed += adults[number]["fraction"] * (1 - pulsed)
        settings = _with_adults(scheduled, pulsed) if arriving else scheduled
        build = builds.setdefault(pulsed.tobytes(), cache(partial(equation_of, settings, size)))
        outputs = np.searchsorted(times, [start, stop])
        found.append(Stretch(settings, build, event.pulse, start, stop, *outputs))
    return found


def at_time_zero(timeline: list[Stretch], value: Callable[[Spec], NDArray[Any]]) -> NDArray[Any]:
    """(n, ...): each point's `value(settings)`, under the settings in force at time 0."""
    found = value(timeline[0].settings)
    for stretch in timeline[1:]:
        if (at_once := stretch.start == 0).any():
            found[at_once] = value(stretch.settings)[at_once]
    return found
