"""evo from Python: one point or one sweep in memory, or a whole study with its results."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

from evo import platforms
from evo.config.errors import StudyError, shown
from evo.workflow import RunError

if TYPE_CHECKING:
    import xarray as xr


class StudyWarning(UserWarning):
    """Something to know before using the numbers, such as weights that were normalised."""


def _check_platform(stacklevel: int) -> None:
    if refusal := platforms.refusal():
        raise StudyError(refusal)
    if caution := platforms.caution():
        warnings.warn(caution, StudyWarning, stacklevel=stacklevel + 1)


def _solve(keys: Mapping[str, Any], alleles: bool) -> "xr.Dataset":
    _check_platform(stacklevel=3)

    from evo.config import sweep_from_dict
    from evo.store.datasets.in_memory import solve_in_memory

    if not isinstance(keys, Mapping) or "sweeps" in keys:
        raise StudyError(
            f"give the keys of one sweep as a dict, such as {{'time': {{'end': 100}}}}, not "
            f"{shown(keys)}; `evo.run` runs a whole study"
        )
    checked = sweep_from_dict({"keep": "genotypes", **keys})
    dataset = solve_in_memory(checked, alleles)
    notes = [*checked.warnings, *json.loads(dataset.attrs["warnings"])]
    if failed := int(dataset["status"].values.sum()):
        notes.append(
            f"{failed:,} of {checked.size:,} points failed, and their values are NaN; "
            "the variable `failure` says why"
        )
    for note in dict.fromkeys(notes):
        warnings.warn(note, StudyWarning, stacklevel=3)
    return dataset


def simulate(point: Mapping[str, Any], *, alleles: bool = False) -> "xr.Dataset":
    """Solves one point, given as the keys of a sweep: its summary, series and genotypes.

    Raises StudyError for bad input. Table files are found from the working folder.
    """
    return _solve(point, alleles)


def sweep(spec: Mapping[str, Any], *, alleles: bool = False) -> "xr.Dataset":
    """Solves every point of a sweep's `grid`, `cases` and `sample`, in memory, on one core.

    Each axis is a dimension. Everything is kept unless `keep` asks for less. Then the final
    allele frequencies, which add dimensions, are there only with `alleles=True`.
    """
    return _solve(spec, alleles)


def open_results(dir: str | os.PathLike[str], name: str, *, alleles: bool = False) -> "xr.Dataset":
    """Opens the finished sweep `name` in the results folder `dir`, lazily, as one dataset."""
    from evo.store.datasets import reading

    return reading.open_results(dir, name, alleles)


def run(
    study: str | os.PathLike[str] | Mapping[str, Any],
    *,
    results: str | os.PathLike[str] | None = None,
    cores: int | None = None,
    profile: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    reuse: bool = False,
    alleles: bool = False,
) -> "dict[str, xr.Dataset]":
    """Runs a study as `evo run` does, and returns each sweep's dataset, opened lazily.

    `study` is the path of a study file, or a dict with such a file's keys. Only the points that
    are not stored are solved. Raises StudyError for bad input, and RunError if the run cannot start
    or finish. After that, or an interrupt, the same call goes on from the finished shards.
    """
    _check_platform(stacklevel=2)

    from evo.config.files.text import user_path
    from evo.store.files import StoreError, explain
    from evo.workflow.launcher import launch
    from evo.workflow.options import Options

    if not isinstance(study, str | os.PathLike | Mapping):
        raise StudyError(f"give a study file's path, or a dict of its keys, not {shown(study)}")
    if cores is not None and not (isinstance(cores, Integral) and cores >= 1):
        raise StudyError(f"cores must be a whole number, at least 1, not {shown(cores)}")
    given = study if isinstance(study, Mapping) else user_path(study, "the study")
    profiles = [profile] if isinstance(profile, str | os.PathLike) else profile or []
    options = Options(cores and int(cores), [os.fspath(x) for x in profiles], reuse=reuse)

    def warn(text: str) -> None:
        warnings.warn(text, StudyWarning, stacklevel=4)

    try:
        outcome = launch(given, results, options, warn)
    except (StoreError, OSError) as error:
        raise RunError(explain(error)) from None
    for failure in outcome.failures:
        warnings.warn(failure, StudyWarning, stacklevel=2)
    return {name: open_results(outcome.results, name, alleles=alleles) for name in outcome.sweeps}
