"""Figures. Asking for one imports seaborn; importing this package does not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evo.report.figures.choice import overview
    from evo.report.figures.comparisons import against_theory, criteria, peak_timing
    from evo.report.figures.courses import distribution, peak_course, trajectories
    from evo.report.figures.curves import lines
    from evo.report.figures.questions import (
        bifurcation_diagram,
        differences,
        fates_over_time,
        indices,
        phase_diagram,
    )
    from evo.report.figures.scatter import plane

__all__ = [
    "against_theory",
    "bifurcation_diagram",
    "criteria",
    "differences",
    "distribution",
    "fates_over_time",
    "indices",
    "lines",
    "overview",
    "peak_course",
    "peak_timing",
    "phase_diagram",
    "plane",
    "trajectories",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in ("choice", "curves", "scatter", "comparisons", "courses", "questions"):
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
    raise AttributeError(name)
