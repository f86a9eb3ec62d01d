"""What a figure's function is told of its points, and what it returns."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Drawing(NamedTuple):
    figure: "Figure"
    caption: str


class Points(NamedTuple):
    """The few that a figure of courses shows."""

    names: list[str]  # by what tells them apart
    which: str = ""  # a sentence on how many are left out, and on what these share
