"""Loading a study from its file or from Python values, and one sweep from Python values."""

import os
import re
import sys
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from evo.config.errors import Key, Problem, StudyError, dotted, shown, under
from evo.config.files.text import decoded, read_bytes
from evo.config.points.formulas import refuse_split_formulas
from evo.config.points.warnings import SEXES_IN_TIME
from evo.config.schema.fields import validated
from evo.config.schema.study import Report, StudyKeys, SweepKeys
from evo.config.sweeps.frames import frame_rows
from evo.config.sweeps.sweep import Sweep
from evo.limits import MAX_POINTS, MAX_STUDY_BYTES

#: What the results folder holds beside the sweeps' own folders.
RESERVED = ("store", "logs", "figures", "report.html", "readme.md")
_MAX_NAME_BYTES = 120
#: What stands for the file of a study that has none.
FROM_PYTHON = Path("<study>")


@dataclass(frozen=True)
class Study:
    path: Path
    text: str
    results: str
    report: dict[str, Any]
    sweeps: dict[str, Sweep]
    warnings: list[str]  # about the file, and every sweep's own under its name


def _check_names(names: list[str]) -> None:
    """A sweep's name is a folder in the results folder, on any file system."""
    folders: dict[str, str] = {}
    for name in names:
        folder = unicodedata.normalize("NFC", name).casefold()
        if "/" in name or "\\" in name or name.startswith("."):
            fault = "must stay inside the results folder, so it has no / or \\ and no leading dot"
        elif not name or name != name.strip() or not name.isprintable() or {*name} & {*"{}"}:
            fault = "must be printable, without braces or a space at either end"
        elif re.search(r"<[a-z][a-z0-9_]*>", name):
            fault = "cannot have a word between < and >, which Snakemake would take for a variable"
        elif len(name.encode()) > _MAX_NAME_BYTES:
            fault = f"can be at most {_MAX_NAME_BYTES} bytes long"
        elif name.encode(sys.getfilesystemencoding(), "replace").count(b"?") > name.count("?"):
            fault = "must be one that this locale can write, unless you set LC_ALL=C.UTF-8"
        elif folder in RESERVED:
            fault = "cannot be one that evo itself uses in the results folder"
        elif folders.setdefault(folder, name) != name:
            fault = f"must differ from {folders[folder]!r} in more than letter case"
        else:
            continue
        raise Problem(("sweeps", name), f"a sweep's name {fault}; rename {shown(name)}")


def _sweeps(keys: StudyKeys, folder: Path) -> dict[str, Sweep]:
    if not keys.sweeps:
        raise Problem(("sweeps",), "is empty; add a sweep under a name of your choice")
    _check_names(list(keys.sweeps))
    with under("defaults"):
        defaults = SweepKeys.known_keys(keys.defaults or {})  # type: ignore[operator]
    sweeps, room = {}, MAX_POINTS
    for name, given in keys.sweeps.items():
        with under("sweeps", name):
            own = SweepKeys.known_keys({} if given is None else given)  # type: ignore[operator]
        try:
            sweeps[name] = Sweep(name, defaults | own, folder, room)
        except Problem as problem:
            if problem.key and problem.key[0] in defaults.keys() - own.keys():
                message = f"{problem.message} (in the sweep {name!r})"
                raise Problem(("defaults", *problem.key), message) from None
            raise Problem(("sweeps", name, *problem.key), problem.message) from None
        room -= sweeps[name].size
    return sweeps


def _message(key: Key, message: str) -> str:
    text = dotted(key)
    return f"{text if text.isprintable() else repr(text)}: {message}" if key else message


def _study(
    path: Path, text: str, values: Any, warnings: list[str], place: Callable[[Key], str]
) -> Study:
    """The study with these values. `place(key)` says where a key stands, for a StudyError."""
    try:
        refuse_split_formulas(values)
        keys = validated(StudyKeys, values)
        sweeps = _sweeps(keys, path.parent)
    except Problem as problem:
        message = problem.message
        if len(problem.key) == 1 and problem.key[0] in SweepKeys.names():
            message = "is a key of a sweep; indent it under `sweeps:` and a name, or `defaults:`"
        raise StudyError(f"{place(problem.key)}: {_message(problem.key, message)}") from None
    for name, sweep in sweeps.items():
        was_said = any(text.endswith(SEXES_IN_TIME) for text in warnings)
        warnings += [
            f"{name}: {x}" for x in sweep.warnings if not (was_said and x == SEXES_IN_TIME)
        ]
    report = (keys.report or Report()).model_dump()
    return Study(path, text, keys.results, report, sweeps, warnings)


def load_study(path: str | os.PathLike[str]) -> Study:
    """The study in this file, checked at every point. Raises StudyError if it cannot be run."""
    from evo.config.files.document import Document

    path = Path(path)
    warnings: list[str] = []
    text = decoded(read_bytes(path, MAX_STUDY_BYTES), path, warnings)
    document = Document(path, text)
    if document.values is None:
        raise StudyError(f"{path}: is empty; `evo init` writes a study to start from")
    return _study(path, text, document.values, warnings, document.place)


def _plain(value: Any, key: Key = ()) -> Any:
    """Python's and NumPy's containers and numbers, as YAML would give them."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if len(key) > 40:
        raise Problem(key[:1], "is nested too deeply, or contains itself")
    if isinstance(value, Mapping):
        return {str(name): _plain(item, (*key, str(name))) for name, item in value.items()}
    if isinstance(value, range) and len(value) > MAX_POINTS:
        raise Problem(key, f"has over {MAX_POINTS:,} values, which is the limit")
    if isinstance(value, list | tuple | range):
        return [_plain(item, (*key, n)) for n, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "columns") and hasattr(value, "to_dict"):  # a DataFrame of cases
        return _plain(frame_rows(value, key), key)
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return array.tolist() if array.dtype.kind in "biufU" else _plain(array.tolist(), key)
    raise Problem(key, f"must be numbers, text, lists or dicts, not {type(value).__name__}")


def sweep_from_dict(
    keys: Mapping[str, Any], folder: str | os.PathLike[str] | None = None, name: str = "sweep"
) -> Sweep:
    """One sweep from its keys. Table files are found from `folder`, by default the working one."""
    try:
        return Sweep(name, _plain(keys), Path(folder or Path.cwd()))
    except Problem as problem:
        raise StudyError(_message(problem.key, problem.message)) from None


def study_from_dict(keys: Mapping[str, Any]) -> Study:
    """The study with the keys of a study file. Table files are found from the working folder."""
    from evo.config.files.document import as_yaml

    try:
        values = _plain(keys)
    except Problem as problem:
        raise StudyError(f"{FROM_PYTHON}: {_message(problem.key, problem.message)}") from None
    return _study(FROM_PYTHON, as_yaml(values), values, [], lambda _: str(FROM_PYTHON))
