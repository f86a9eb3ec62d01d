"""Files -> a validated study -> its points. Pydantic is imported only when a name is used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from evo.config.errors import StudyError

if TYPE_CHECKING:
    from evo.config.study import Study, load_study, study_from_dict, sweep_from_dict
    from evo.config.sweeps.axis import Axis, Column
    from evo.config.sweeps.sweep import Block, Sweep

__all__ = [
    "Axis",
    "Block",
    "Column",
    "Study",
    "StudyError",
    "Sweep",
    "load_study",
    "study_from_dict",
    "sweep_from_dict",
]

_HOMES = dict.fromkeys(("Axis", "Column"), "sweeps.axis")
_HOMES |= dict.fromkeys(("Block", "Sweep"), "sweeps.sweep")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'study')}"), name)
