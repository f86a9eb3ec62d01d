"""A sweep solved in memory, as an xarray dataset."""

import os
from typing import TYPE_CHECKING

import xarray as xr

from evo.config.errors import StudyError
from evo.model.organism import organism_of
from evo.model.points import take
from evo.store.caveats import caveat_warnings, count_caveats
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
            contents.place(values, rows, solved, organism_of(block.spec))

    variables = {
        name: (
            layout.dims + variable.dims,
            values[name].reshape(layout.shape + contents.shape_of(name)),
            attributes_of(variable),
        )
        for name, variable in contents.variables.items()
    }
    coordinates = layout.axes | contents.coordinates()
    warnings = caveat_warnings(count_caveats(values["caveats"]), layout.size)
    return xr.Dataset(
        variables,
        {name: tuple(coordinate) for name, coordinate in coordinates.items()},
        layout.attributes(provenance(), warnings),
    )
