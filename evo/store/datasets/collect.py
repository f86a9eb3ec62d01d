"""Writing a sweep's datasets and summary.csv from its shards."""

import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from enum import IntFlag
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.analysis.variables import FAILURE_REASONS, Caveat, Status, Variable
from evo.analysis.warnings import audit_warnings, caveat_warnings, count_caveats
from evo.engine.records import Failure
from evo.model.arrays import Ints, Values
from evo.store.datasets.csv_files import open_csv, write_csv, write_header, write_rows
from evo.store.files import atomic
from evo.store.layout import Layout
from evo.store.limits import BYTES_AT_ONCE
from evo.store.netcdf import Dataset, declare, open_file, write_coordinates, write_points
from evo.store.shards import reuse
from evo.store.shards.gather import Sources, gather

_FAILURES_SHOWN = 5


class Collected(NamedTuple):
    failed: int
    examples: list[str]  # the first failed points, each with its parameters and reason
    warnings: list[str]


def flags_in_words(variable: Variable, values: NDArray[Any]) -> NDArray[Any]:
    """A variable as a column of a table, with flags in words."""
    flags = variable.flags
    if flags is None:
        return values
    words = np.empty(values.max(initial=0) + 1, object)
    for code in np.flatnonzero(np.bincount(values)).tolist():
        named = flags(code)
        members = list(named) if isinstance(named, IntFlag) else [named]
        words[code] = " ".join(str(member.name).lower() for member in members)
    spelt: NDArray[Any] = words[values]
    return spelt


def _declare(file: Dataset, layout: Layout, dataset: str) -> dict[str, Any]:
    write_coordinates(file, layout.axes | layout.contents.coordinates(dataset))
    columns = " ".join(name for name in layout.axes if name not in layout.dims)
    declared = {}
    for name, variable in layout.contents.variables.items():
        if variable.file == dataset:
            declared[name] = declare(file, variable.name_in_file(name), variable, layout.dims)
            if columns:
                declared[name].coordinates = columns
    return declared


def _list_failures(path: Path, layout: Layout, positions: Ints, codes: NDArray[Any]) -> list[str]:
    reasons = np.empty(max(Failure) + 1, object)
    for failure, text in FAILURE_REASONS.items():
        reasons[failure] = text
    parameters = layout.parameters(positions)
    failures = flags_in_words(layout.contents.variables["failure"], codes)
    write_csv(path, parameters | {"failure": failures, "reason": reasons[codes]})
    return [
        f"{layout.name_point(positions[n])}: {reasons[codes[n]]}"
        for n in range(min(len(codes), _FAILURES_SHOWN))
    ]


def _whole(layout: Layout, sources: Sources, names: Iterable[str]) -> Values:
    """A few variables at all the points, in memory at once."""
    contents = replace(layout.contents, variables={x: layout.contents.variables[x] for x in names})
    return next(gather(sources, contents, sources.points, Path()))[1]


def collect_audit(layout: Layout, audit: Layout, sources: Sources, folder: Path) -> list[str]:
    """Write audit.nc, which compares a few points with finer solutions, and give its warnings."""
    values = _whole(audit, sources, audit.contents.variables)
    rows = audit.axes["point"].values
    with atomic(folder / "audit.nc") as temporary, open_file(temporary, "w") as file:
        for name, variable in _declare(file, audit, "summary").items():
            variable[:] = values[name]
        file.setncatts(reuse.described(reuse.origins(sources.shards)))
    return audit_warnings(values, lambda n: layout.name_point(rows[n]))


def check_reused(layout: Layout, sample: Layout, old: Sources, new: Sources) -> None:
    """Raises StoreError if today's code gives the sampled points other numbers than are stored."""
    variables, rows = sample.contents.variables, sample.axes["point"].values
    lacking = reuse.lacking(old.shards, variables)
    names = [name for name, v in variables.items() if not v.dims and name not in lacking]
    stored, today = _whole(sample, old, names), _whole(sample, new, names)
    slack = max(1.0, layout.error / 1e-8)
    reuse.compare(
        layout.name, stored, today, layout.drifts, slack, lambda n: layout.name_point(rows[n])
    )


def collect(
    layout: Layout,
    sources: Sources,
    folder: Path,
    provenance: dict[str, str],
    bytes_at_once: int = BYTES_AT_ONCE,
    notes: Sequence[str] = (),
) -> Collected:
    """Write the sweep's files into `folder`, a slab of points at a time."""
    origins = reuse.origins(sources.shards)
    notes = [*notes, *reuse.reuse_warnings(sources.shards, layout.contents.variables)]
    if len(origins) > 1 or not sources.shards[0].is_current:
        variables_and_origin = layout.contents.variables | {"origin": reuse.ORIGIN}
        layout = replace(layout, contents=replace(layout.contents, variables=variables_and_origin))
    if "equilibrium_count" in layout.contents.variables:
        counts, flags = _whole(layout, sources, ["equilibrium_count", "caveats"]).values()
        layout = replace(layout, contents=layout.contents.sized_for_equilibria(counts, flags))
    contents = layout.contents
    summaries = {name: v for name, v in contents.variables.items() if v.file == "summary"}
    caveats: Counter[Caveat] = Counter()
    failed, failures = [], []
    with ExitStack() as stack:
        files = []
        variables: dict[str, Any] = {}
        for dataset in contents.files:
            temporary = stack.enter_context(atomic(folder / f"{dataset}.nc"))
            files.append(stack.enter_context(open_file(temporary, "w")))
            variables |= _declare(files[-1], layout, dataset)
        summary_csv = stack.enter_context(open_csv(folder / "summary.csv"))
        write_header(summary_csv, [*layout.axes, *summaries])
        alleles_csv = stack.enter_context(open_csv(folder / "alleles.csv"))
        write_header(alleles_csv, [*layout.axes, *contents.allele_columns])
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=folder)))

        step = max(1, bytes_at_once // contents.bytes_a_point)
        for start, values in gather(sources, contents, step, scratch):
            for name, variable in variables.items():
                write_points(variable, layout.shape, start, values[name])
            positions = start + np.arange(len(values["status"]))
            columns = [
                flags_in_words(variable, values[name]) for name, variable in summaries.items()
            ]
            write_rows(summary_csv, [*layout.parameters(positions).values(), *columns])
            columns = [values[name][:, *at] for name, *at in contents.allele_columns.values()]
            write_rows(alleles_csv, [*layout.parameters(positions).values(), *columns])
            caveats.update(count_caveats(values["caveats"]))
            failed.append(positions[values["status"] != Status.OK])
            failures.append(values["failure"][failed[-1] - start])

        warnings = [*caveat_warnings(caveats, layout.size), *notes]
        for file in files:
            file.setncatts(layout.attributes(provenance | reuse.described(origins), warnings))

    positions, codes = np.concatenate(failed), np.concatenate(failures)
    examples = _list_failures(folder / "failed.csv", layout, positions, codes) if len(codes) else []
    return Collected(len(codes), examples, warnings)
