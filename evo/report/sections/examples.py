"""Which points stand for a sweep in its figures along time and along the demes."""

import numpy as np

from evo.model.arrays import Floats, Ints
from evo.report import figures
from evo.report.data.axes import Axis, describe, evenly, positions
from evo.report.data.courses import Course, reached, series
from evo.report.data.ensemble import ensemble_of
from evo.report.data.quantity import Quantity, view
from evo.report.data.results import SweepResults
from evo.report.data.words import count
from evo.report.figures.drawing import Drawing, Points
from evo.report.sections.effects import effects

EXAMPLES = 6
SERIES = ["target_frequency", "mean_s", "population", "entropy"]
SERIES += ["entropy_production", "heterozygosity", "mean_viability"]  # where those have no values


def _spanning_the_waits(results: SweepResults, wait: Floats) -> Ints:
    """Points from the shortest wait to the longest, with some that never wait or never arrive."""
    solved = np.flatnonzero(~results.failed)
    if len(solved) <= EXAMPLES:
        return solved
    waited = np.flatnonzero(wait > 0)
    waited = waited[np.argsort(wait[waited], kind="stable")]
    at_once = np.flatnonzero(wait == 0)
    never = solved[np.isnan(wait[solved])]
    never = never[np.argsort(-results["final_target_frequency"][never], kind="stable")]
    room = {"waited": 0, "never": 0, "at_once": 0}
    groups = {"waited": waited, "never": never, "at_once": at_once}
    while sum(room.values()) < EXAMPLES:
        for name in ("waited", "never", "at_once", "waited", "waited", "waited"):
            if room[name] < len(groups[name]) and sum(room.values()) < EXAMPLES:
                room[name] += 1

    def pick(name: str) -> Ints:
        rows = groups[name]
        return rows[[len(rows) // 2]] if room[name] == 1 else evenly(rows, room[name])

    return np.concatenate([pick(name) for name in ("at_once", "waited", "never")])


def along_the_answer(results: SweepResults, answer: Quantity) -> Ints:
    """Points along the axis that moves the answer most. Of pooled runs, the first."""
    rows = np.arange(answer.values.size)
    if len(rows) > EXAMPLES:
        moving = [x.axis for x in effects(answer)[0] if x.size and x.axis in answer.axes]
        long = [axis for axis in (*moving, *answer.varying) if axis.size > 3] or answer.varying
        rows = view(answer, {long[0]: EXAMPLES}).rows
    if ensemble := ensemble_of(results):
        rows = ensemble.rows[rows, 0]
    return rows[~results.failed[rows]]


def _named(results: SweepResults, rows: Ints) -> Points:
    def differs(axis: Axis) -> bool:
        return len(set(positions(results.axes, axis, rows).tolist())) > 1

    differing = [axis for axis in results.axes if differs(axis)]
    shared = describe(results.axes, rows[0], [a for a in results.axes if a not in differing])
    which = ""
    if len(rows) < results.solved:
        which = f"This shows {len(rows)} of the {count(results.solved, results.noun)}"
        which += f", with {shared}." if shared else "."
    return Points([describe(results.axes, row, differing) for row in rows], which)


def _are_alike(values: Floats, dimension: int) -> bool:
    """Whether a figure could not tell the values apart along this dimension."""
    differences = np.fmax.reduce(values, dimension) - np.fmin.reduce(values, dimension)
    return not (differences > 1e-3 * np.nanmax(values)).any()


def draw_course(results: SweepResults, course: Course, rows: Ints) -> Drawing | None:
    """None if these points have no values, or no difference that the picture is about."""
    values = course.read(results, rows) if len(rows) else np.empty(0)
    if not np.isfinite(values).any() or (course.is_map and not (values > 0).any()):
        return None
    dimension = {"cline": -1, "sexes": 2}.get(course.picture)
    if dimension is not None and _are_alike(values, dimension):
        return None
    points = _named(results, rows)
    coincide = len(course.hues) > 1 and bool(np.isfinite(values).all()) and _are_alike(values, 1)
    hidden = "The lines coincide. " * coincide
    caption = f"The {course.subject}. {hidden}{course.note}{points.which}".strip()
    if course.is_map:
        return figures.mutations_over_time(*reached(course, values), points, caption)
    if course.lines == 1:
        return figures.panel_for_each_course([(course, values)], points, caption)
    return figures.panel_for_each_point(course, values, points, caption)


def draw_examples(results: SweepResults, wait: Floats) -> Drawing | None:
    """The figure of trajectories, or None if the sweep kept none."""
    rows = _spanning_the_waits(results, wait)
    kept = [
        series(results, name) for name in SERIES if len(rows) and results.has("series.nc", name)
    ]
    read = [(course, course.read(results, rows)) for course in kept]
    if not (read := [pair for pair in read if np.isfinite(pair[1]).any()][:4]):
        return None
    points = _named(results, rows)
    caption = "The course of the run." if results.size == 1 else "The course of each run."
    if points.which:
        caption = f"Runs that span the outcomes and the wait times. {points.which}"
    return figures.panel_for_each_course(read, points, caption, wait[rows])
