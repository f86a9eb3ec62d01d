"""Schedule entries and pulses: their repeats written out, and the order in which they happen."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from evo.config.errors import Problem, Tree, under
from evo.config.schema.fields import rounded
from evo.limits import MAX_EVENTS, MAX_STRUCTURES
from evo.model.arrays import Ints
from evo.model.points import take, without


def _times_of(entry: Tree) -> list[Any]:
    """When an entry happens: `count` times, `every` apart, rounded as if they had been typed."""
    count = entry.get("count", 1)
    if "every" in entry and "count" not in entry:
        raise Problem(("every",), "needs `count`, the number of times that it happens; add that")
    if count > 1 and "every" not in entry:
        raise Problem(("count",), "needs `every`, the time between the repeats; add that")
    later = [entry["at"] + n * entry["every"] for n in range(1, count)]
    return [
        entry["at"],
        *(rounded(x) if np.ndim(x) else rounded(np.ravel(x)).item() for x in later),
    ]


def _written_out(entries: list[Tree]) -> list[Tree]:
    """One entry for each time. Its `number` is that of the entry in the study."""
    if sum(entry.get("count", 1) for entry in entries) > MAX_EVENTS:
        raise Problem((), f"has over {MAX_EVENTS:,} events with its repeats; lower `count`")
    found = []
    for number, entry in enumerate(entries):
        with under(number):
            once = without(entry, "every", "count")
            found += [once | {"at": at, "number": number} for at in _times_of(entry)]
    return found


def _by_time(entries: list[Tree], size: int) -> Iterator[tuple[Ints | None, list[int]]]:
    """Groups of rows (None for all), each with the order in which its entries happen."""
    times = [entry["at"] for entry in entries]
    if len(times) < 2 or not any(np.ndim(at) for at in times):
        yield None, sorted(range(len(times)), key=lambda n: np.min(times[n]))
        return
    swept = [n for n, at in enumerate(times) if np.ndim(at)]
    group = np.zeros(size, np.int64)
    for n in swept:  # the ranks of the swept entries settle the whole order
        rank = sum(
            times[m] <= times[n] if m < n else times[m] < times[n] for m in range(len(times))
        )
        _, group = np.unique(group * len(times) + rank, return_inverse=True)
    if group.max() >= MAX_STRUCTURES:
        raise Problem((), f"swept times put events in over {MAX_STRUCTURES:,} orders; sweep fewer")
    for rows in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
        first = [at[rows[0]] if np.ndim(at) else at for at in times]
        yield rows if len(rows) < size else None, np.argsort(first, kind="stable").tolist()


def event_orders(filled: Tree, size: int) -> Iterator[tuple[Ints, Tree, list[int]]]:
    """Splits a block into rows whose pulses and schedule entries come in one order.

    Yields the rows; their keys, with the repeats written out and the pulses sorted; and the order
    of their schedule.
    """
    with under("schedule"):
        filled = filled | {"schedule": _written_out(filled["schedule"])}
    with under("migration", "pulses"):
        given = _written_out(filled.get("migration", {}).get("pulses", []))
    pulses = [without(pulse, "number") for pulse in given]
    for some, pulse_order in _by_time(pulses, size):
        part = filled
        if pulses:
            rising = [pulses[n] for n in pulse_order]
            part = filled | {"migration": filled["migration"] | {"pulses": rising}}
        rows, part = (np.arange(size), part) if some is None else (some, take(part, some))
        for fewer, order in _by_time(part["schedule"], len(rows)):
            yield (rows, part, order) if fewer is None else (rows[fewer], take(part, fewer), order)
