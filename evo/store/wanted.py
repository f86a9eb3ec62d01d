"""A study's points, as keys."""

import hashlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from evo.analysis.variables import KEEP, NUMBER
from evo.config.errors import StudyError
from evo.model.points import Keys, content_keys
from evo.store import audit
from evo.store.files import digest
from evo.store.layout import Coordinate, Layout, contents_of, layout_of
from evo.store.limits import MAX_OUTPUT_BYTES, readable_size

if TYPE_CHECKING:
    from evo.config import Block, Study, Sweep

# Measured on the standard workload: a number takes about 14 characters of summary.csv, counting
# the empty ones, and a NetCDF file has about 40 kB of headers.
_CSV_BYTES_A_CELL = 14
FILE_BYTES = 40_000


@dataclass(frozen=True)
class Wanted:
    """One sweep's points."""

    layout: Layout
    blocks: "list[Block]"
    keys: Keys  # in the flat order of the sweep's shape
    audit: "Wanted | None" = None  # along one axis, `point`, of the audited positions

    @property
    def level(self) -> int:
        return KEEP.index(self.layout.contents.keep)

    def digest(self) -> str:
        """Changes whenever the sweep's datasets would, the code aside."""
        layout = self.layout
        content = hashlib.sha256(self.keys.data)
        for coordinate in layout.axes.values():
            values = coordinate.values
            content.update(
                repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
            )
        axes = [(name, c.dim, str(c.values.dtype), c.attrs) for name, c in layout.axes.items()]
        labels = (layout.name, layout.contents.keep, layout.description, layout.warnings, axes)
        return digest(content.hexdigest(), labels, self.audit and self.audit.digest())


def dataset_bytes(layout: Layout) -> int:
    """About what a sweep's NetCDF files and summary.csv take on disk."""
    contents = layout.contents
    cells = len(layout.axes) + sum(not variable.dims for variable in contents.variables.values())
    files = len(contents.files)
    return layout.size * (contents.bytes_a_point + cells * _CSV_BYTES_A_CELL) + files * FILE_BYTES


def _keys(blocks: "list[Block]", size: int) -> Keys:
    keys = np.empty((size, 2), np.uint64)
    for block in blocks:
        keys[block.rows] = content_keys(block.spec, len(block.rows))
    return keys


def wanted_of(sweep: "Sweep", layout: Layout, blocks: "list[Block]") -> Wanted:
    keys = _keys(blocks, layout.size)
    rows, audited = audit.choose(blocks, keys, sweep.audit)
    if not audited:
        return Wanted(layout, blocks, keys)
    contents = contents_of((block.spec for block in audited), "summary")
    position = Coordinate(
        "point", rows, {"long_name": "row of summary.csv, from 0", "units": NUMBER}
    )
    own = Layout(layout.name, ("point",), rows.shape, {"point": position}, contents, "{}", (), ())
    layout = replace(layout, sections=(*layout.sections, "audit"))
    return Wanted(layout, blocks, keys, Wanted(own, audited, _keys(audited, len(rows))))


def with_audits(wanted: dict[str, Wanted]) -> dict[str, Wanted]:
    """Each audit as a sweep of its own, under a name that no sweep can have."""
    return wanted | {f"{name}/audit": x.audit for name, x in wanted.items() if x.audit}


def wanted_by(study: "Study") -> dict[str, Wanted]:
    blocks = {name: list(sweep.blocks()) for name, sweep in study.sweeps.items()}
    layouts = {
        name: layout_of(sweep, (block.spec for block in blocks[name]))
        for name, sweep in study.sweeps.items()
    }
    sizes = {name: dataset_bytes(layout) for name, layout in layouts.items()}
    if sum(sizes.values()) > MAX_OUTPUT_BYTES:
        largest = max(sizes, key=sizes.__getitem__)
        raise StudyError(
            f"{study.path}: sweeps.{largest}: the datasets would take "
            f"{readable_size(sum(sizes.values()))}, and the limit is "
            f"{readable_size(MAX_OUTPUT_BYTES)}; "
            "lower `keep`, or ask for fewer points or times"
        )
    return {name: wanted_of(study.sweeps[name], x, blocks[name]) for name, x in layouts.items()}
