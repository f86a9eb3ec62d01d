"""A sweep solved in memory, as an xarray dataset."""

import os
from dataclasses import replace

import numpy as np
import xarray as xr

from evo.analysis.questions.sensitivity import INDICES, sobol_indices
from evo.analysis.solve import solve
from evo.analysis.warnings import audit_warnings, caveat_warnings, count_caveats
from evo.config import Sweep
from evo.config.errors import StudyError
from evo.model.arrays import Values
from evo.model.points import take
from evo.model.space import space_of
from evo.store.layout import attributes_of, layout_of
from evo.store.limits import BYTES_AT_ONCE, readable_size
from evo.store.planning.wanted_points import WantedPoints, wanted_of
from evo.store.provenance import provenance
from evo.store.shards.reuse import described


def _solved(wanted: WantedPoints) -> Values:
    contents = wanted.layout.contents
    values = contents.blank(wanted.layout.size)
    step = max(1, BYTES_AT_ONCE // contents.bytes_a_point)
    for block in wanted.blocks():
        for start in range(0, len(block.rows), step):
            part = slice(start, start + step)
            solved = solve(take(block.spec, part), len(block.rows[part]), contents.keep)
            contents.place(values, block.rows[part], solved, space_of(block.spec))
    return values


def _indices(dataset: xr.Dataset, keys: list[str], error: float) -> xr.Dataset:
    """Sobol's indices of every number of the summary, over the dimensions `variable` and `key`."""
    own = {*dataset["status"].dims}
    numbers = [
        name for name, x in dataset.data_vars.items() if {*x.dims} == own and x.dtype.kind == "f"
    ]
    values = dataset[numbers].to_dataarray().transpose(..., "sample")
    each = [sobol_indices(str(x), values.sel(variable=x).values, len(keys), error) for x in numbers]
    found = {index: np.stack([one[index] for one in each]) for index in INDICES}
    dims, labels = (*values.dims[:-1], "key"), {"variable": numbers, "key": keys}
    return xr.Dataset({f"sensitivity_{name}": (dims, x) for name, x in found.items()}, labels)


def solve_in_memory(sweep: Sweep, alleles: bool = False) -> xr.Dataset:
    """Every kept variable of a sweep, with the numbers and labels that the workflow writes."""
    layout = layout_of(sweep, (block.spec for block in sweep.blocks()))
    contents = layout.contents
    needed = layout.size * contents.bytes_a_point
    room = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
    if needed > room:
        raise StudyError(
            f"this sweep's results take {readable_size(needed)}, more than half of this machine's "
            "memory; lower `keep` or the number of points or times, or use `evo run`"
        )

    wanted = wanted_of(sweep, layout)
    layout = wanted.layout
    values = _solved(wanted)
    if "equilibrium_count" in values:
        contents = contents.sized_for_equilibria(values["equilibrium_count"], values["caveats"])
        for name in (name for name, v in contents.variables.items() if "equilibrium" in v.dims):
            values[name] = values[name][:, : contents.equilibria]
    if not alleles and sweep.keep != "genotypes":
        others = {name: v for name, v in contents.variables.items() if v.file != "alleles"}
        contents = replace(contents, variables=others)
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
    if audit := wanted.samples.get("audit"):
        rows = audit.layout.axes["point"].values
        warnings += audit_warnings(_solved(audit), lambda n: layout.name_point(rows[n]))
    origin = provenance()["engine_fingerprint"], provenance()["versions"]
    dataset = xr.Dataset(
        variables,
        {name: tuple(coordinate) for name, coordinate in coordinates.items()},
        layout.attributes(provenance() | described([origin]), warnings),
    )
    if "sensitivity" in layout.sections:
        (sample,) = (axis for axis in sweep.axes if axis.kind == "sample")
        keys = [column.path for column in sample.columns.values()]
        dataset.update(_indices(dataset, keys, layout.error))
    return dataset
