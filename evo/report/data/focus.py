"""What `report.focus` may name."""

from typing import TYPE_CHECKING

from evo.config.errors import StudyError, not_among
from evo.store.layout import contents_of

if TYPE_CHECKING:
    from evo.config import Study

#: What the report works out itself, each with its meaning.
DERIVED = {"load": "genetic load", "relaxation_time": "relaxation time"}


def check_focus(study: "Study") -> None:
    known = dict.fromkeys(DERIVED, None)
    for sweep in study.sweeps.values():
        contents = contents_of((block.spec for block in sweep.blocks()), "summary")
        numbers = (name for name, v in contents.variables.items() if v.file != "equilibria")
        known |= dict.fromkeys([*numbers, *contents.allele_columns])
    for name in study.report["focus"]:
        if name not in known and f"final_{name}" not in known:
            raise StudyError(
                f"{study.path}: report.focus: {not_among('variable', name, list(known)[:80])}"
            )
