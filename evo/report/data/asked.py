"""What a sweep asked, from the description in its files, and the words for its keys and times."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from evo.analysis.variables import NUMBER, RATE, TIME
from evo.config.schema.names import name_of
from evo.report.data.words import number


def _inside(path: str, section: str) -> bool:
    """Whether `path` is `section`, or a key within it."""
    return f"{path}.".startswith(f"{section}.")


def _at(node: Any, path: str) -> Any:
    for part in filter(None, path.split(".")):
        node = node.get(part) if isinstance(node, dict) else None
    return node


class Asked:
    """`swept` has the labels, or the extreme numbers, of each key that an axis or a column sets."""

    def __init__(
        self, description: dict[str, Any], swept: dict[str, list[Any]], labels: Mapping[str, str]
    ) -> None:
        self.description, self.swept, self.labels = description, swept, labels

    def setting(self, path: str) -> Any:
        """The value that a key has at every point, or None if it is swept or unset."""
        if any(_inside(path, key) for key in self.swept):
            return None
        return _at(self.description, path)

    def sweeps(self, path: str) -> bool:
        """Whether an axis or column sets this key, a part of it, or the section that holds it."""
        return any(_inside(path, key) or _inside(key, path) for key in self.swept)

    def _assignments(self) -> Iterator[tuple[str, Any]]:
        """Each key with a value that an axis, the schedule, a sine or the search gives it."""
        for key, values in self.swept.items():
            choices = self.description.get("grid", {}).get(key)
            if isinstance(choices, dict) and set(map(str, values)) == set(choices):
                values = list(choices.values())
            elif isinstance(choices, list):
                values = choices
            yield from ((key, value) for value in values)
        schedule = self.description.get("schedule")
        for change in schedule if isinstance(schedule, list) else ():
            yield from (_at(change, "set") or {}).items()
        for key, sine in self.description.get("forcing", {}).items():
            yield key, _at(sine, "amplitude") != 0
        if search := self.description.get("threshold"):
            yield search["key"], search["to"]

    @cached_property
    def varied(self) -> list[str]:
        """The keys that do not keep one value at all points and times."""
        return list(dict.fromkeys(key for key, _ in self._assignments()))

    def values(self, path: str) -> list[Any]:
        """What a key, or one inside it, is set to at some point and at some time."""
        values = [_at(self.description, path)]
        for key, value in self._assignments():
            if _inside(path, key):
                values.append(_at(value, path.removeprefix(key)))
            elif _inside(key, path):
                values.append(value)
        return values

    def uses(self, path: str) -> bool:
        """Whether one of its `values` is neither 0 nor off."""
        return any(x and x not in ("off", "none", "false") for x in self.values(path))

    def name(self, path: str) -> str:
        """What a key is called: by the study, or else by evo."""
        return self.labels.get(path) or name_of(path).text

    @cached_property
    def in_generations(self) -> bool:
        """Whether one unit of time is one generation at every point."""
        is_searched = self.setting("threshold.key") == "reproduction.rate"
        lasts_one = self.setting("reproduction.rate") == 1 and not is_searched
        return self.setting("dynamics") == "discrete" and lasts_one

    def unit(self, declared: str) -> str:
        """A declared unit, in words."""
        time = "generation" if self.in_generations else "time unit"
        return {TIME: f"{time}s", RATE: f"per {time}", NUMBER: ""}.get(declared, declared)

    @property
    def time_unit(self) -> str:
        return self.unit(TIME)

    def moment(self, time: float, digits: int = 6) -> str:
        """`generation 30`, or `time 30`."""
        return f"{'generation' if self.in_generations else 'time'} {number(time, digits)}"

    @property
    def end_time(self) -> float | None:
        """The last output time."""
        times = self.setting("time.times")
        end = times[-1] if isinstance(times, list) else self.setting("time.end")
        return None if end is None else float(end)

    @property
    def end(self) -> str:
        """When the runs end, in words. With a horizon, each has its own end."""
        if self.setting("time.horizon") or self.end_time is None:
            return "the end of the run"
        return self.moment(self.end_time)

    @property
    def onset(self) -> str:
        """The level that defines the wait time, in words."""
        onset = self.setting("analysis.onset")
        return "the onset frequency" if onset is None else f"a frequency of {number(onset, 6)}"

    @property
    def start_of_search(self) -> str:
        """`mating rate = 0.5`: where the runs of a sweep with a threshold are. Else empty."""
        search = self.description.get("threshold")
        return f"{self.name(search['key'])} = {number(search['from'], 6)}" if search else ""
