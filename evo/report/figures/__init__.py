"""Figures. Asking for one imports seaborn; importing this package does not."""

# ruff: noqa: F401

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evo.report.figures.choice import overview
    from evo.report.figures.comparisons import against_theory, criteria, peak_timing
    from evo.report.figures.curves import lines
    from evo.report.figures.mutations import mutations_over_time
    from evo.report.figures.questions import (
        bifurcation_diagram,
        differences,
        fates_over_time,
        indices,
        phase_diagram,
    )
    from evo.report.figures.scatter import plane
    from evo.report.figures.time_courses import distribution, peak_course, trajectories

#: Those that hold the functions above.
MODULES = ("choice", "curves", "scatter", "comparisons", "time_courses", "questions", "mutations")


def __getattr__(name: str) -> Any:
    """One of the functions above, from the first module that has it."""
    if not name.startswith("_") and find_spec(f"{__name__}.{name}") is None:  # or it is a module
        for module in MODULES:
            if function := getattr(import_module(f"{__name__}.{module}"), name, None):
                return function
    raise AttributeError(name)
