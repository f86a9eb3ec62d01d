"""Tables, figures and the HTML report, made from a study's result files alone.

Drawing libraries take seconds to import, so each is imported only by the step that needs it.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evo.report import figures
from evo.sections import SECTIONS

if TYPE_CHECKING:
    from evo.config import Study


def aggregate(
    kind: str, sweep_folder: str | Path, options: Mapping[str, Any] | None = None
) -> None:
    """Write one section's table, findings and figures into a sweep's folder."""
    from evo.report.sections import section

    if kind not in SECTIONS:
        raise ValueError(f"{kind!r} is not an aggregation; use one of {', '.join(SECTIONS)}")
    section.aggregate(kind, Path(sweep_folder), options or {})


def write_report(
    results_folder: str | Path,
    sweep_names: Sequence[str],
    study_text: str,
    options: Mapping[str, Any] | None = None,
) -> None:
    """Write `report.html` from what `aggregate` left in each sweep's folder."""
    from evo.report.page.assemble import write_page

    write_page(Path(results_folder), list(sweep_names), study_text, options or {})


def check_report(study: "Study") -> None:
    """Raise StudyError if the study asks for figures that its sweeps cannot give."""
    if study.report.get("focus"):
        from evo.report.data.options import check_focus

        check_focus(study)
    if study.report.get("labels"):
        from evo.report.data.options import check_labels

        check_labels(study)
    if study.report.get("figures") == "paper":
        from evo.config.errors import StudyError
        from evo.report.data.paper_sweeps import shortfall_of_study

        if message := shortfall_of_study(study):
            raise StudyError(f"{study.path}: {message}")


def preload() -> None:
    """Import all that the jobs need, in a process that they will be forked from.

    Only for a process that runs nothing but evo's jobs: its seaborn is left without the SciPy
    parts for KDEs and clustering, which no figure uses and which are half of its import time.
    """
    import sys
    from importlib import import_module

    hidden = [name for name in ("scipy.stats", "scipy.cluster") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import_module("seaborn")
    finally:
        for name in hidden:
            del sys.modules[name]

    for kind in SECTIONS:
        import_module(f"evo.report.sections.{kind}")
    for module in figures.MODULES:
        import_module(f"evo.report.figures.{module}")
    import_module("evo.report.page.assemble")
    for backend in ("agg", "pdf"):
        import_module(f"matplotlib.backends.backend_{backend}")
