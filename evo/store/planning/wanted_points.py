"""A study's points, as keys."""

import hashlib
from dataclasses import dataclass, field, replace

import numpy as np

from evo.analysis.variables import KEEP, NUMBER
from evo.config import Study, Sweep
from evo.config.errors import StudyError
from evo.model.arrays import Booleans, Ints
from evo.model.points import Keys, content_keys
from evo.store.files import digest
from evo.store.layout import Coordinate, Layout, contents_of, layout_of
from evo.store.limits import MAX_OUTPUT_BYTES, readable_size
from evo.store.planning import spot_checks
from evo.store.planning.spot_checks import Blocks

# Measured on the standard workload: a number takes about 14 characters of summary.csv, counting
# the empty ones, and a NetCDF file has about 40 kB of headers.
_CSV_BYTES_A_CELL = 14
FILE_BYTES = 40_000


@dataclass(frozen=True)
class WantedPoints:
    """One sweep's points."""

    layout: Layout
    blocks: Blocks
    keys: Keys  # in the flat order of the sweep's shape
    #: Points that are solved again, by their purpose. Their one axis holds their positions.
    samples: "dict[str, WantedPoints]" = field(default_factory=dict)

    def with_sample(self, purpose: str, rows: Ints) -> "WantedPoints":
        if not (blocks := spot_checks.blocks_at(self.blocks, rows, purpose)):
            return self
        contents = contents_of((block.spec for block in blocks), "summary")
        attrs = {"long_name": "row of summary.csv, from 0", "units": NUMBER}
        axes = {"point": Coordinate("point", rows, attrs)}
        layout = Layout(self.layout.name, ("point",), rows.shape, axes, contents)
        sample = WantedPoints(layout, blocks.copy, _keys(blocks.copy, len(rows)))
        return replace(self, samples=self.samples | {purpose: sample})

    def with_check(self, reused: Booleans) -> "WantedPoints":
        """With a sample of the reused points. Under drift it is large, to compare averages."""
        count, least = (1000, 60) if self.layout.drifts else (spot_checks.USUAL_COUNT, 1)
        rows = spot_checks.lowest(self.keys, count, reused)
        rows = spot_checks.affordable(self.blocks, self.keys, rows, "check", least)
        return self.with_sample("check", rows)

    @property
    def level(self) -> int:
        return KEEP.index(self.layout.contents.keep)

    def digest(self) -> str:
        """A checksum that changes whenever the sweep's datasets would, the code aside."""
        layout = self.layout
        content = hashlib.sha256(self.keys.data)
        for coordinate in layout.axes.values():
            values = coordinate.values
            content.update(
                repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
            )
        axes = [(name, c.dim, str(c.values.dtype), c.attrs) for name, c in layout.axes.items()]
        labels = (layout.name, layout.contents.keep, layout.description, layout.warnings, axes)
        return digest(content.hexdigest(), labels, [x.digest() for x in self.samples.values()])


def dataset_bytes(layout: Layout) -> int:
    """About what a sweep's NetCDF files and summary.csv take on disk."""
    contents = layout.contents
    cells = len(layout.axes) + sum(not variable.dims for variable in contents.variables.values())
    cells += len(layout.axes) + len(contents.allele_columns)
    files = len(contents.files)
    return layout.size * (contents.bytes_a_point + cells * _CSV_BYTES_A_CELL) + files * FILE_BYTES


def _keys(blocks: Blocks, size: int) -> Keys:
    keys = np.empty((size, 2), np.uint64)
    for block in blocks():
        keys[block.rows] = content_keys(block.spec, len(block.rows))
    return keys


def wanted_of(sweep: Sweep, layout: Layout) -> WantedPoints:
    """A sweep's points, with the sample of them that is audited."""
    wanted = WantedPoints(layout, sweep.blocks, _keys(sweep.blocks, layout.size))
    if layout.drifts:
        return wanted
    asked = sweep.audit
    usual = spot_checks.USUAL_COUNT
    count = layout.size if asked == "all" else usual if asked is None else int(asked)
    rows = spot_checks.lowest(wanted.keys, count)
    if asked is None:
        rows = spot_checks.affordable(sweep.blocks, wanted.keys, rows, "audit")
    if not len(rows):
        return wanted
    audited = replace(layout, sections=(*layout.sections, "audit"))
    return replace(wanted, layout=audited).with_sample("audit", rows)


def with_samples(wanted: dict[str, WantedPoints]) -> dict[str, WantedPoints]:
    """Each sample as a sweep of its own, under a name that no sweep can have."""
    return wanted | {
        f"{name}/{why}": x for name, each in wanted.items() for why, x in each.samples.items()
    }


def wanted_by_sweep(study: Study) -> dict[str, WantedPoints]:
    layouts = {
        name: layout_of(sweep, (block.spec for block in sweep.blocks()))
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
    return {name: wanted_of(study.sweeps[name], x) for name, x in layouts.items()}
