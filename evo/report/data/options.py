"""What `report.focus` and `report.labels` may name."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from evo.config.errors import Problem, StudyError, not_among, shown
from evo.config.schema.paths import key_path
from evo.store.layout import contents_of

if TYPE_CHECKING:
    from evo.config import Study

#: What the report works out itself.
DERIVED = (
    "load",
    "relaxation_time",
    "polymorphism",
    "takeover_probability",
    "fixation_probability",
)


def _variables(study: "Study", keep: str) -> list[str]:
    known = dict.fromkeys(DERIVED, None)
    for sweep in study.sweeps.values():
        contents = contents_of((block.spec for block in sweep.blocks()), keep)
        numbers = (name for name, v in contents.variables.items() if v.file != "equilibria")
        known |= dict.fromkeys([*numbers, *contents.allele_columns])
    return list(known)


def check_focus(study: "Study") -> None:
    known = _variables(study, "summary")
    for name in study.report["focus"]:
        if name not in known and f"final_{name}" not in known:
            raise StudyError(
                f"{study.path}: report.focus: {not_among('variable', name, known[:80])}"
            )


def _paths(node: Any, path: str = "") -> Iterator[str]:
    """Those of all the keys in a description."""
    if isinstance(node, list):
        node = dict(enumerate(node))
    if isinstance(node, dict):
        for name, value in node.items():
            yield f"{path}{name}"
            yield from _paths(value, f"{path}{name}.")


def _keys(study: "Study") -> list[str]:
    """The keys that some sweep sets, with those that it varies first."""
    varied, fixed = [], list[str]()
    for sweep in study.sweeps.values():
        varied += [setting.path.text for axis in sweep.axes for setting in axis.settings]
        if "threshold" in sweep.description:
            varied.append(sweep.description["threshold"]["key"])
        fixed += _paths(sweep.description)
    return list(dict.fromkeys(varied + fixed))


def canonical(name: str) -> str:
    """A key path in evo's spelling. Any other name stays as it is."""
    try:
        return key_path(name).text
    except Problem:
        return name


def check_labels(study: "Study") -> None:
    known = [*_keys(study), *_variables(study, "series")]
    for name, label in study.report["labels"].items():
        place = f"{study.path}: report.labels"
        if name not in known and canonical(name) not in known:
            raise StudyError(f"{place}: {not_among('key or variable', name, known)}")
        if not label.strip() or not label.isprintable():
            raise StudyError(f"{place}: {shown(name)} needs a name of one line, not {shown(label)}")


def labels_of(options: Any) -> dict[str, str]:
    """The study's own names, by key path or variable."""
    given = options.get("labels") or {}
    return {spelt: label for name, label in given.items() for spelt in (name, canonical(name))}
