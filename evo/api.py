"""evo from Python: the workflow's numbers, without files."""

import json
import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from evo import platforms
from evo.config.errors import StudyError, shown

if TYPE_CHECKING:
    import xarray as xr


class StudyWarning(UserWarning):
    """Something to know before using the numbers, such as weights that were normalised."""


def _solve(keys: Mapping[str, Any], alleles: bool) -> "xr.Dataset":
    if refusal := platforms.refusal():
        raise StudyError(refusal)
    if caution := platforms.caution():
        warnings.warn(caution, StudyWarning, stacklevel=3)

    from evo.config import sweep_from_dict
    from evo.store.datasets.in_memory import solve_in_memory

    if not isinstance(keys, Mapping) or "sweeps" in keys:
        raise StudyError(
            f"give the keys of one sweep as a dict, such as {{'time': {{'end': 100}}}}, not "
            f"{shown(keys)}; `evo run` runs a whole study"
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
