"""The courses that an explorer shows for its chosen point, as many as there is room for."""

from dataclasses import replace
from typing import Any

import numpy as np

from evo.model.arrays import Floats, Ints
from evo.report.data.axes import evenly
from evo.report.data.courses import Course, all_series, pictures_of, reached
from evo.report.data.results import SweepResults
from evo.report.data.words import count
from evo.report.page.packing import packed

MOST_BYTES, MOST_POINTS, MOST_RUNS = 3_000_000, 5000, 5
_BYTES_A_VALUE, _BYTES_A_COURSE = 16 / 3, 600
_NUMBERS_OF_TIMES = (1001, 251, 101, 51)
_PROBED = 24  # points, by which a map's range is judged


def _bytes(course: Course, points: int, runs: int, times: int) -> int:
    along = min(course.along.size, times) if course.along.name == "time" else course.along.size
    lines = runs if course.lines == 1 else course.lines
    return int(_BYTES_A_VALUE * points * lines * along + 20 * (along + lines) + _BYTES_A_COURSE)


def _with_runs(results: SweepResults, course: Course, runs: Ints) -> tuple[Course, Floats]:
    """A course of one line gets one for each run. Of others, each point has its first run."""
    if course.lines > 1 or runs.shape[1] == 1:
        return course, course.read(results, runs[:, 0])
    values = course.read(results, runs.ravel()).reshape(*runs.shape, 1, -1)
    return replace(course, hues={f"run {n + 1}": {} for n in range(runs.shape[1])}), values


def _packed(
    results: SweepResults, course: Course, runs: Ints, times: int, pooled: int
) -> dict[str, Any] | None:
    shown = runs.shape[1] if course.lines == 1 else 1
    course, values = _with_runs(results, course, runs)
    if not np.isfinite(values).any():
        return None
    if course.is_map:
        course, values = reached(course, values)
    along, note = course.along, course.note
    kept = evenly(np.arange(along.size), times if along.name == "time" else along.size)
    if len(kept) < along.size:
        note += f"It holds {len(kept):,} of the {count(along.size, 'output time')}. "
    if shown < pooled:
        note += f"It holds the first {shown if shown > 1 else ''} of the {count(pooled, 'run')}. "
    return {
        "name": course.name,
        "variable": course.variable if course.along.name == "deme" else course.name,
        "label": course.label,
        "subject": course.subject,
        "along": {"key": along.name, "title": along.title, "values": along.values[kept].tolist()},
        "hues": list(course.hues),
        "dashes": list(course.dashes),
        "isFrequency": course.is_frequency,
        "isMap": course.is_map,
        "note": " ".join(note.split()),
        "values": packed(values[..., kept], None if course.name == "population" else "f4"),
    }


def _likely_size(results: SweepResults, course: Course, runs: Ints) -> Course:
    """A map with about the numbers of mutations that its points reach."""
    if not course.is_map:
        return course
    return reached(course, course.read(results, evenly(runs[:, 0], _PROBED)))[0]


def courses_data(results: SweepResults, runs: Ints, budget: int) -> dict[str, Any] | None:
    """`runs` are (points, runs). The first courses give up output times, and then points."""
    pictures, others = pictures_of(results), all_series(results)
    own = {name.removeprefix("final_") for name in results.user_measures} | {"target_frequency"}
    wanted = {x.name: x for x in (*pictures, *(x for x in others if x.name in own))}
    if not wanted:
        return None
    budget, pooled, runs = min(budget, MOST_BYTES), runs.shape[1], runs[:, :MOST_RUNS]
    sizes = [_likely_size(results, course, runs) for course in wanted.values()]

    def needed(points: int, times: int) -> int:
        return sum(_bytes(course, points, runs.shape[1], times) for course in sizes) + 6 * points

    points = min(len(runs), MOST_POINTS)
    times = next(
        (n for n in _NUMBERS_OF_TIMES if needed(points, n) <= budget), _NUMBERS_OF_TIMES[-1]
    )
    while points and needed(points, times) > budget:
        points = int(0.9 * points)
    if not points:
        return None
    places, found = evenly(np.arange(len(runs)), points), []
    for course in (*wanted.values(), *(x for x in others if x.name not in wanted)):
        if course.name not in wanted and _bytes(course, points, runs.shape[1], times) > budget:
            continue
        entry = _packed(results, course, runs[places], times, pooled)
        if entry and (size := len(str(entry))) <= budget:
            found.append(entry)
            budget -= size
    return {"rows": places.tolist(), "list": found} if found else None
