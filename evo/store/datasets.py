"""Sweeps as xarray datasets: solved in memory, or opened from a results folder."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from evo.analysis.variables import KEEP
from evo.config.errors import StudyError
from evo.model.points import take
from evo.store import FORMAT_VERSION
from evo.store.caveats import caveat_warnings, count_caveats
from evo.store.files import StoreError
from evo.store.layout import attributes_of, layout_of
from evo.store.limits import BYTES_AT_ONCE, readable_size
from evo.store.provenance import provenance

if TYPE_CHECKING:
    from evo.config import Sweep


def solve_in_memory(sweep: "Sweep") -> xr.Dataset:
    """Every kept variable of a sweep, with the numbers and labels that the workflow writes."""
    from evo.analysis.solve import solve

    blocks = list(sweep.blocks())
    layout = layout_of(sweep, (block.spec for block in blocks))
    contents = layout.contents
    needed = layout.size * contents.bytes_a_point
    room = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
    if needed > room:
        raise StudyError(
            f"this sweep's results take {readable_size(needed)}, more than half of this machine's "
            "memory; lower `keep` or the number of points or times, or use `evo run`"
        )

    values = contents.blank(layout.size)
    step = max(1, BYTES_AT_ONCE // contents.bytes_a_point)
    for block in blocks:
        for start in range(0, len(block.rows), step):
            part = slice(start, start + step)
            rows = block.rows[part]
            solved = solve(take(block.spec, part), len(rows), sweep.keep)
            contents.place(values, rows, solved, tuple(block.spec["alleles"]))

    variables = {
        name: (
            layout.dims + variable.dims,
            values[name].reshape(layout.shape + contents.shape_of(name)),
            attributes_of(variable),
        )
        for name, variable in contents.variables.items()
    }
    coordinates = layout.axes | contents.coordinates(sweep.keep)
    warnings = caveat_warnings(count_caveats(values["caveats"]), layout.size)
    return xr.Dataset(
        variables,
        {name: tuple(coordinate) for name, coordinate in coordinates.items()},
        layout.attributes(provenance(), warnings),
    )


def open_results(results: str | os.PathLike[str], name: str) -> xr.Dataset:
    """A finished sweep's summary, series and genotypes as one lazy dataset."""
    folder = Path(results).expanduser() / name
    if not (folder / "summary.nc").is_file():
        found = sorted(path.parent.name for path in folder.parent.glob("*/summary.nc"))
        hint = f"it holds {', '.join(found)}" if found else "run the study first"
        raise FileNotFoundError(f"{results} holds no finished sweep {name!r}; {hint}")

    paths = [folder / f"{keep}.nc" for keep in KEEP]
    parts = [xr.open_dataset(path, engine="netcdf4") for path in paths if path.is_file()]

    def close() -> None:
        for part in parts:
            part.close()

    summary = parts[0]
    if summary.attrs["format_version"] > FORMAT_VERSION:
        close()
        raise StoreError(f"{folder} was written by a later evo; upgrade evo-sweep to open it")
    if any(part.attrs != summary.attrs for part in parts):
        close()
        raise StoreError(f"the files in {folder} come from different runs; run the study again")
    merged = xr.merge(parts, compat="override", join="override", combine_attrs="override")
    merged.set_close(close)
    return merged
