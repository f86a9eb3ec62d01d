"""Which points stand for a sweep in its figure of the number of mutations."""

import numpy as np

from evo.report import figures
from evo.report.data.axes import describe, evenly, positions
from evo.report.data.results import SweepResults
from evo.report.data.words import count
from evo.report.figures.drawing import Drawing
from evo.report.sections.examples import EXAMPLES


def draw_mutations(results: SweepResults) -> Drawing | None:
    """The figure of `count_frequency`, or None if the sweep has none to draw."""
    solved = np.flatnonzero(~results.failed)
    for axis in (axis for axis in results.axes if axis.kind == "replicate"):
        solved = solved[positions(results.axes, axis, solved) == 0]
    rows = evenly(solved, EXAMPLES).tolist()
    series = results.series(["count_frequency", "deme", "sex"], rows, "genotypes.nc")
    if "count_frequency" not in series or len(series["time"]) < 2:
        return None
    shares, caption = series["count_frequency"], "The number of mutations in an individual."
    if "sex" in series:
        shares = np.nansum(shares, axis=-2)
    if "deme" in series:
        shares = shares[:, :, 0]
        caption += f" This is the deme {series['deme'][0]}."
    if not (shares > 0).any():
        return None
    if len(rows) < results.solved:
        caption += f" These are {len(rows)} of the {count(results.solved, 'solved point')}."
    if results.has_drift:
        caption += " Each is the first replicate."
    differing = [axis for axis in results.axes if axis.size > 1 and axis.kind != "replicate"]
    labels = [describe(results.axes, row, differing) for row in rows]
    return figures.mutations_over_time(series["time"], shares, labels, caption)
