"""Parameter sweeps of the master equation of population genetics.

Importing this is nearly free: each name loads what it needs when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evo.analysis import theory
    from evo.api import StudyWarning, open_results, run, simulate, sweep
    from evo.config.errors import StudyError
    from evo.workflow import RunError

__all__ = [
    "RunError",
    "StudyError",
    "StudyWarning",
    "open_results",
    "run",
    "simulate",
    "sweep",
    "theory",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import PackageNotFoundError, version

        try:
            return version("evo-sweep")
        except PackageNotFoundError:  # a checkout that was never installed
            return "0+unknown"
    if name == "theory":
        return import_module("evo.analysis.theory")
    if name in __all__:
        return getattr(import_module("evo.api"), name)
    raise AttributeError(f"module 'evo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "__version__"})
