"""The figure that fits a sweep's axes."""

from evo.report.figures.curves import MOST_LINES, lines
from evo.report.figures.maps import heat_maps
from evo.report.figures.scatter import against_columns, plane
from evo.report.quantity import Quantity
from evo.report.section import Drawing


def overview(quantity: Quantity, subject: str, prefer_lines: bool = False) -> Drawing:
    """Scatter plots for cases and samples, a line for one axis, and heat maps for more.

    At least one axis must vary. `prefer_lines` draws a short second axis as several lines, on
    which intervals can be shown.
    """
    axes = quantity.varying
    if any(axis.is_design and axis.varying_columns for axis in axes):
        by_class = plane(quantity, subject) if quantity.classes else None
        return by_class or against_columns(quantity, subject)
    if len(axes) == 1 or (prefer_lines and len(axes) == 2 and axes[1].size <= MOST_LINES):
        return lines(quantity, subject)
    return heat_maps(quantity, subject)
