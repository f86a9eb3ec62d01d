"""The figure that fits a sweep's axes."""

from evo.report.data.quantity import Quantity
from evo.report.figures.curves import MOST_LINES, lines
from evo.report.figures.drawing import Drawing
from evo.report.figures.maps import heat_maps
from evo.report.figures.scatter import against_columns, plane


def overview(quantity: Quantity, subject: str, prefer_lines: bool = False) -> Drawing | None:
    """Scatter plots for cases and samples, a line for one axis, and heat maps for more.

    A constant has no figure. `prefer_lines` draws a short second axis as several lines, on
    which intervals can be shown. A few labelled cases are drawn by name, like labels of a grid.
    """
    if not quantity.varies:
        return None
    axes = quantity.varying
    named = any(axis.is_named for axis in axes)
    if any(axis.is_sampled and axis.varying_columns and not axis.is_named for axis in axes):
        by_class = plane(quantity, subject) if quantity.classes else None
        return by_class or against_columns(quantity, subject)
    short = len(axes) == 2 and axes[1].size <= MOST_LINES
    if len(axes) == 1 or (short and prefer_lines):
        return lines(quantity, subject)
    if short and named and not quantity.classes and not axes[1].is_chance:
        return lines(quantity, subject)
    if quantity.band:
        subject += f" The explorer shows the {quantity.band.label}."
    return heat_maps(quantity, subject)
