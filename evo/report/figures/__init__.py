"""Figures. Asking for one imports seaborn; importing this package does not."""

# ruff: noqa: F401

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evo.report.figures.choice import overview
    from evo.report.figures.comparisons import against_theory, criteria, peak_timing
    from evo.report.figures.courses import (
        mutations_over_time,
        panel_for_each_course,
        panel_for_each_point,
    )
    from evo.report.figures.curves import lines
    from evo.report.figures.events import distribution, fates_over_time, peak_course
    from evo.report.figures.questions import (
        bifurcation_diagram,
        differences,
        indices,
        phase_diagram,
    )
    from evo.report.figures.scatter import plane

#: Those that hold the functions above.
MODULES = ("choice", "curves", "scatter", "comparisons", "courses", "events", "questions")


def __getattr__(name: str) -> Any:
    """One of the functions above, from the first module that has it."""
    if not name.startswith("_") and find_spec(f"{__name__}.{name}") is None:  # or it is a module
        for module in MODULES:
            if function := getattr(import_module(f"{__name__}.{module}"), name, None):
                return function
    raise AttributeError(name)
