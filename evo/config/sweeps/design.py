"""A sweep's keys -> its output times and all its axes."""

import math
from typing import Any

import numpy as np

from evo.config.errors import Problem, dotted, under
from evo.config.files.tables import TableFiles
from evo.config.points.specs import is_off
from evo.config.schema.fields import rounded, validated
from evo.config.schema.model import Drift
from evo.config.schema.study import Design, Time
from evo.config.sweeps.axis import Axis
from evo.config.sweeps.cases import case_axis
from evo.config.sweeps.grid import grid_axis, length, sample_axis, sample_length
from evo.limits import MAX_AXES, MAX_POINTS
from evo.model.arrays import Floats


def output_times(time: Time) -> Floats:
    with under("time"):
        if time.times is None:
            if time.end is None:
                raise Problem((), "needs `end`, or a list of `times`")
            times = rounded(np.linspace(0, time.end, time.points))
            times[-1] = time.end
        elif time.end is not None or "points" in time.model_fields_set:
            raise Problem((), "give either `times`, or `end` and `points`, not both")
        else:
            times = np.array(time.times, float)
        if not len(times) or times[-1] <= 0:
            raise Problem(("times",), "must end with a time above 0")
        if np.any(np.diff(times) <= 0):
            n = int(np.argmax(np.diff(times) <= 0))
            message = f"must rise, but {times[n + 1]:.12g} follows {times[n]:.12g}"
            raise Problem(("times", n + 1), f"{message}; sort them, and give each once")
        if time.horizon is not None and time.horizon < times[-1]:
            raise Problem(
                ("horizon",),
                f"lies before the end of the run ({times[-1]:.12g}); raise it, or leave it out",
            )
    return times


def _replicates(drift: Any, axes: list[Axis]) -> int | None:
    """The length of the dimension `replicate`, if there is drift."""
    settings = [s for axis in axes for s in axis.settings if s.path.key[0] == "drift"]
    whole = [setting for setting in settings if setting.path.text == "drift"]
    counts = set()
    choices = (whole[0].choices or []) if whole else [drift]
    for choice in choices:
        if is_off("drift", choice):
            counts.add(1 if len(settings) > len(whole) else None)
            continue
        with under("drift"):  # the rest of the section is checked with its swept values in place
            given = {"size": 1} | choice if isinstance(choice, dict) else choice
            counts.add(validated(Drift, given).replicates)
    if len(counts) > 1:
        raise Problem(
            whole[0].origin,
            "`drift` must be on at every point of a sweep or at none, with the same `replicates`; "
            "write one sweep for each",
        )
    return counts.pop()


def _check_size(lengths: list[int], room: int) -> None:
    if math.prod(lengths) > room:
        raise Problem(
            (),
            f"its {math.prod(lengths):,} points take the study over the limit of {MAX_POINTS:,}; "
            "use fewer values, or split the study",
        )


def axes_of(design: Design, drift: Any, tables: TableFiles, room: int) -> tuple[Axis, ...]:
    """The grid's axes as written, then `case`, `sample` and `replicate`."""
    if len(design.grid) > MAX_AXES:
        raise Problem(("grid",), f"has over {MAX_AXES} axes, the limit; use `cases` or `sample`")
    lengths = [length(text, given) for text, given in design.grid.items()]
    lengths += [sample_length(design.sample)] if design.sample else []
    _check_size(lengths, room)
    axes = [grid_axis(text, given) for text, given in design.grid.items()]
    if design.cases is not None:
        axes.append(case_axis(design.cases, tables, room // math.prod(lengths)))
    if design.sample:
        axes.append(sample_axis(design.sample))
    replicates = _replicates(drift, axes)
    _check_size([*(len(axis.values) for axis in axes), replicates or 1], room)
    if replicates:
        axes.append(Axis("replicate", None, "replicate", np.arange(replicates)))
    seen: dict[str, Any] = {}
    for setting in (setting for axis in axes for setting in axis.settings):
        if seen.setdefault(setting.path.dimension, setting) is not setting:
            other = dotted(seen[setting.path.dimension].origin)
            raise Problem(setting.origin, f"{setting.path.text} is also swept in {other}; keep one")
    return tuple(axes)
