"""A finished sweep's files as one lazy dataset, whichever release wrote them."""

import mmap
import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from evo.analysis.variables import FILES
from evo.config.files.text import user_path
from evo.store import FORMAT_VERSION
from evo.store.files import StoreError, digest
from evo.store.netcdf import Dataset


def _open_apart(path: Path) -> Dataset:
    """The file, opened so that HDF5 shares nothing with other open copies of it.

    Format 1 has strings of variable length, and HDF5 crashes once one of two copies of such a
    file has been closed. It does not know a memory map for a copy.
    """
    with path.open("rb") as file:
        image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return Dataset(str(path), memory=memoryview(image))


def _run_of(file: Dataset) -> str:
    """A digest of the file's attributes, which the files of one run share."""
    return digest({name: str(value) for name, value in file.__dict__.items()})


def _open(path: Path, run: str, apart: bool, mode: str) -> Any:
    """The file, if it is still of this run. xarray may reopen it after a later one replaced it."""
    file = _open_apart(path) if apart else Dataset(path)
    if _run_of(file) != run:
        file.close()
        raise StoreError(
            f"the files in {path.parent} come from different runs; open them again, and if this "
            "goes on, run the study again"
        )
    return file


def _merged(folder: Path, alleles: bool) -> xr.Dataset:
    with _open_apart(folder / "summary.nc") as summary:
        version, run = int(summary.format_version), _run_of(summary)
    if version > FORMAT_VERSION:
        raise StoreError(f"{folder} was written by a later evo; upgrade evo-sweep to open it")
    files = [x for x in FILES if x != "alleles" or alleles or (folder / "genotypes.nc").is_file()]
    with ExitStack() as stack:
        parts, opened = [], []
        for path in filter(Path.is_file, (folder.absolute() / f"{name}.nc" for name in files)):
            manager = xr.backends.CachingFileManager(_open, path, run, version == 1, mode="r")
            store = xr.backends.NetCDF4DataStore(manager, mode="r")
            part = stack.enter_context(xr.open_dataset(store, engine="store"))
            opened.append(part)
            if path.stem == "equilibria":
                part = part.rename({name: f"equilibrium_{name}" for name in part.data_vars})
            parts.append(part)
        merged = xr.merge(parts, compat="override", join="override", combine_attrs="override")
        for name, labels in list(merged.coords.items()):
            # Their width in this file must not cut the longer labels of a sweep joined to it.
            if labels.dtype.kind in "OU":
                merged.coords[name] = labels.dims, labels.values.astype(str), labels.attrs
        stack.pop_all()
    merged.set_close(partial(_close, opened))  # no closure, so that the dataset can be pickled
    return merged


def _close(parts: list[xr.Dataset]) -> None:
    for part in parts:
        part.close()


def open_results(results: str | os.PathLike[str], name: str, alleles: bool = False) -> xr.Dataset:
    """A finished sweep's summary, series and genotypes as one lazy dataset."""
    folder = user_path(results, "the results folder") / name
    if not (folder / "summary.nc").is_file():
        found = sorted(path.parent.name for path in folder.parent.glob("*/summary.nc"))
        hint = f"it holds {', '.join(found)}" if found else "run the study first"
        raise FileNotFoundError(f"{results} holds no finished sweep {name!r}; {hint}")
    try:
        return _merged(folder, alleles)
    except (StoreError, FileNotFoundError):  # a run may have replaced the files just now
        return _merged(folder, alleles)
