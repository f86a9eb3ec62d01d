"""Which points stand for a sweep in its figure of trajectories."""

import numpy as np

from evo.model.arrays import Floats
from evo.report import figures
from evo.report.data.axes import Axis, describe, evenly, positions
from evo.report.data.results import SweepResults
from evo.report.data.words import count
from evo.report.figures.drawing import Drawing

EXAMPLES = 6
SERIES = ["target_frequency", "mean_s", "population", "entropy"]
SERIES += ["entropy_production", "heterozygosity", "mean_viability"]  # where those have no values


def choose_examples(results: SweepResults, wait: Floats) -> list[int]:
    """Points from the shortest wait to the longest, with some that never wait or never arrive."""
    solved = np.flatnonzero(~results.failed)
    if len(solved) <= EXAMPLES:
        return solved.tolist()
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

    def pick(name: str) -> list[int]:
        rows = groups[name]
        return (rows[[len(rows) // 2]] if room[name] == 1 else evenly(rows, room[name])).tolist()

    return [row for name in ("at_once", "waited", "never") for row in pick(name)]


def draw_examples(results: SweepResults, wait: Floats) -> Drawing | None:
    """The figure of trajectories, or None if the sweep kept none."""
    rows = choose_examples(results, wait)
    series = results.series(SERIES, rows)
    time = series.pop("time", None)
    series = {name: values for name, values in series.items() if np.isfinite(values).any()}
    if time is None or not series:
        return None

    def differs(axis: Axis) -> bool:
        return len(set(positions(results.axes, axis, np.array(rows)).tolist())) > 1

    differing = [axis for axis in results.axes if differs(axis)]
    shared = describe(results.axes, rows[0], [a for a in results.axes if a not in differing])
    caption = "The course of the run." if results.size == 1 else "The course of each solved point."
    if len(rows) < results.solved:
        caption = (
            f"{len(rows)} of the {count(results.solved, 'solved point')}, "
            "chosen to span the outcomes and wait times."
        )
    if shared:
        caption += f" All have {shared}."
    labels = [describe(results.axes, row, differing) for row in rows]
    return figures.trajectories(
        time, dict(list(series.items())[:4]), labels, wait[rows], caption, results.long_name
    )
