"""Files -> a validated study -> its points. Pydantic is imported only when a name is used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from evo.config.errors import StudyError

if TYPE_CHECKING:
    from evo.config.study import Study, Sweep, load_study, sweep_from_dict

__all__ = ["Study", "StudyError", "Sweep", "load_study", "sweep_from_dict"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("evo.config.study"), name)
