"""A study's points, as keys."""

import hashlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from evo.analysis.variables import KEEP
from evo.config.errors import StudyError
from evo.model.points import Keys, content_keys
from evo.store.files import digest
from evo.store.layout import Layout, layout_of
from evo.store.limits import MAX_OUTPUT_BYTES, readable_size

if TYPE_CHECKING:
    from evo.config import Block, Study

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
        return digest(content.hexdigest(), labels)


def dataset_bytes(layout: Layout) -> int:
    """About what a sweep's NetCDF files and summary.csv take on disk."""
    contents = layout.contents
    cells = len(layout.axes) + sum(not variable.dims for variable in contents.variables.values())
    files = KEEP.index(contents.keep) + 1
    return layout.size * (contents.bytes_a_point + cells * _CSV_BYTES_A_CELL) + files * FILE_BYTES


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
    wanted = {}
    for name, layout in layouts.items():
        keys = np.empty((layout.size, 2), np.uint64)
        for block in blocks[name]:
            keys[block.rows] = content_keys(block.spec, len(block.rows))
        wanted[name] = Wanted(layout, blocks[name], keys)
    return wanted
