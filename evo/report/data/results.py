"""One sweep's result files, read with netCDF4 alone: importing xarray would add a second a job."""

import csv
import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from evo.analysis.accuracy import resolution
from evo.analysis.variables import Caveat, Fate, Status
from evo.config.schema.names import name_of
from evo.model.arrays import Booleans, Floats, Ints
from evo.report.data.asked import Asked
from evo.report.data.axes import Array, Axis, shape_of, spans
from evo.report.data.words import differ
from evo.sections import SECTIONS
from evo.store.netcdf import Dataset, open_file, read_points, read_values

FREQUENCY, LINKAGE = "final_allele_frequency", "final_linkage_disequilibrium"
MOST_ALLELES = 6  # of a locus
_MOST_THAT_DIFFER = 12


class Column(NamedTuple):
    """A column of alleles.csv."""

    variable: str
    place: tuple[int, ...]  # along the variable's own dimensions
    subject: str  # as in "D", or "A2 at locus 1"


def _extent(values: Array) -> list[Any]:
    """A key's labels, or the least and the greatest of its numbers."""
    return (
        list(set(values)) if values.dtype == object else [values.min().item(), values.max().item()]
    )


class SweepResults:
    """A finished sweep. Summaries are flat arrays with one entry a point, in C order.

    `labels` are the study's own names for keys and variables.
    """

    def __init__(self, folder: Path, labels: Mapping[str, str] | None = None) -> None:
        self.folder = folder
        self._files: dict[str, Dataset] = {}  # shared with its `parts`
        self._file = self.file("summary.nc")
        dimensions = self.attribute("axes", [])
        keys = {name: x for name, x in self._file.variables.items() if self._is_a_key(name)}
        swept = {x.long_name: _extent(read_values(x)) for x in keys.values()}
        self.asked = Asked(self.attribute("sweep", {}), swept, labels or {})
        self.axes = tuple(self._axis(name, name) for name in dimensions)
        self.shape = shape_of(self.axes)
        self.size = math.prod(self.shape)
        self.span = slice(0, self.size)  # the points that this object reads

    def _is_a_key(self, name: str) -> bool:
        """Whether a variable is the coordinate of a key, and not just the number of a row."""
        variable = self._file[name]
        kind = variable.getncattr("kind") if "kind" in variable.ncattrs() else None
        return kind == "grid" or (kind is not None and name != variable.dimensions[0])

    def _axis(self, name: str, dimension: str) -> Axis:
        """The axis of a coordinate. Its `columns` are the keys that vary along its dimension."""
        variable = self._file[name]
        columns = tuple(
            self._axis(other, dimension)
            for other, candidate in self._file.variables.items()
            if name == dimension != other
            and self._is_a_key(other)
            and candidate.dimensions[0] == dimension
        )
        # getncattr, since a netCDF4 variable has a `scale` of its own.
        key, scale = variable.getncattr("long_name"), variable.getncattr("scale")
        label, unit = key, ""
        if self._is_a_key(name):
            label, unit = self.asked.name(key), self.asked.unit(name_of(key).unit)
            if Counter(map(self.asked.name, self.asked.swept))[label] > 1:
                label += f" ({key})"
        kind = self._file[dimension].getncattr("kind")
        return Axis(name, label, read_values(variable), scale, kind, columns, key, unit)

    def parts(self) -> Iterator[Self]:
        """The same results, a run of points at a time, so that a large table is never whole."""
        for span in spans(self.size):
            part = copy(self)
            part.span, part.size = span, span.stop - span.start
            for name in ("failed", "solved", "fate", "ended_below_half"):
                vars(part).pop(name, None)
            yield part

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for file in self._files.values():
            file.close()

    def file(self, name: str) -> Dataset:
        """One of the sweep's files. It stays open, since opening costs more than most reads."""
        if name not in self._files:
            self._files[name] = open_file(self.folder / name)
        return self._files[name]

    def has(self, file: str, name: str) -> bool:
        """Whether the sweep kept this variable."""
        return (self.folder / file).exists() and name in self.file(file).variables

    def __contains__(self, name: str) -> bool:
        return name in self._file.variables

    def __getitem__(self, name: str) -> Array:
        """A variable of the summary, or one of `allele_columns`."""
        if name in self:
            return read_points(self._file[name], self.shape, self.span.start, self.span.stop)
        column = self.allele_columns[name]
        values = self.file("alleles.nc")[column.variable][(..., *column.place)]
        return np.asarray(values).reshape(-1)[self.span]

    @cached_property
    def allele_columns(self) -> dict[str, Column]:
        """Those worth showing. Of two alleles, the first's frequency follows from the second's."""
        if not (self.folder / "alleles.nc").exists():
            return {}
        labels = self.read("alleles.nc", "locus", "allele", "locus_pair")
        with (self.folder / "alleles.csv").open(encoding="utf-8", newline="") as file:
            columns = set(next(csv.reader(file)))
        found = {}
        # So many loci are all alike, so the first stands for the rest.
        shown = 1 if len(labels["locus"]) > _MOST_THAT_DIFFER and labels["locus"][0] == 1 else None
        for row, locus in enumerate(labels["locus"][:shown]):
            where = f" at {locus}" if isinstance(locus, str) else f" at locus {locus}"
            names = [f"{FREQUENCY}_{locus}_{allele}" for allele in labels["allele"]]
            own = [n for n, name in enumerate(names) if name in columns]
            if len(own) == 2:
                del own[0]
            for n in own[-MOST_ALLELES:]:
                allele = labels["allele"][n]
                homes = sum(f"{FREQUENCY}_{x}_{allele}" in columns for x in labels["locus"])
                is_own_name = homes == 1 and not re.fullmatch(r"A\d+", allele)
                is_clear = is_own_name or len(labels["locus"]) == 1
                found[names[n]] = Column(FREQUENCY, (row, n), allele + ("" if is_clear else where))
        for n, pair in enumerate(labels["locus_pair"][:shown]):
            found[f"{LINKAGE}_{pair}"] = Column(LINKAGE, (n,), f"loci {pair}")
        return found

    @property
    def alleles(self) -> dict[str, Column]:
        return {name: x for name, x in self.allele_columns.items() if x.variable == FREQUENCY}

    @cached_property
    def summaries(self) -> list[str]:
        """The names of the variables that say what became of a point."""
        found = (name for name, x in self._file.variables.items() if "kind" not in x.ncattrs())
        return [name for name in found if name not in ("failure", "caveats")]

    @property
    def user_measures(self) -> list[str]:
        return [f"final_{name}" for name in self.asked.setting("analysis.measures") or ()]

    @property
    def sections(self) -> list[str]:
        usual = [name for name, entry in SECTIONS.items() if entry.needs is None]
        return [name for name in SECTIONS if name in {*usual, *self.attribute("sections", ())}]

    def read(self, file: str, *names: str) -> dict[str, Array]:
        """Whole variables of another of the sweep's files: these, or else all."""
        dataset = self.file(file)
        found = (x for x in names or dataset.variables if x in dataset.variables)
        return {name: read_values(dataset[name]) for name in found}

    @cached_property
    def fate(self) -> Array:
        """Each point's fate. Results of the first release have none, and show only takeovers."""
        if "fate" in self:
            return self["fate"]
        return np.where(self["takeover_time"] >= 0, Fate.TOOK_OVER, Fate.UNKNOWN)

    def called(self, name: str, file: str = "summary.nc") -> tuple[str, str]:
        """A variable's plain name, and its unit. A label for `x` also names `final_x`."""
        labels, series = self.asked.labels, name.removeprefix("final_")
        if name in self.allele_columns:
            variable, _, subject = self.allele_columns[name]
            what = "frequency" if variable == FREQUENCY else "linkage disequilibrium"
            label, unit = f"final {what} of {subject}", ""
        elif name == "threshold" and (key := self.asked.setting("threshold.key")):
            label, unit = f"threshold of the {self.asked.name(key)}", name_of(key).unit
        else:
            stored = self.file(file)[name]
            label, unit = stored.long_name.partition(":")[0], stored.units
        if series != name and series in labels:
            label = f"final {labels[series]}"
        return labels.get(name, label), self.asked.unit(unit)

    def classes(self, name: str) -> list[str] | None:
        """What each value of a flag means; None for a number."""
        return getattr(self._file.variables.get(name), "flag_meanings", "").split() or None

    def attribute(self, name: str, default: Any) -> Any:
        """A global attribute that holds JSON."""
        return json.loads(self.text(name)) if self.text(name) else default

    def text(self, name: str) -> str:
        return str(self._file.getncattr(name)) if name in self._file.ncattrs() else ""

    @cached_property
    def failed(self) -> Booleans:
        return np.asarray(self["status"] != Status.OK)

    @cached_property
    def solved(self) -> int:
        return self.size - int(self.failed.sum())

    @property
    def status(self) -> Array:
        return np.array(["ok", "failed"], object)[self.failed.astype(np.int8)]

    @property
    def has_drift(self) -> bool:
        return any(axis.kind == "replicate" for axis in self.axes)

    @property
    def noun(self) -> str:
        """What one entry of a summary is called."""
        return "run" if self.has_drift else "point"

    @property
    def caveats(self) -> Ints:
        """The flags of the solved points. Earlier releases stored them in fewer bits."""
        return np.where(self.failed, 0, self["caveats"].astype(np.int32))

    def has_caveat(self, caveat: Caveat) -> Booleans:
        return np.asarray(self.caveats & int(caveat) != 0)

    def resolution(self, name: str, values: Floats) -> float:
        """The least difference that is real among these values of a variable."""
        return float(resolution(name, values, self.error))

    @cached_property
    def error(self) -> float:
        """The solver's relative error. Earlier releases did not store it."""
        return float(self.attribute("solver_error", self.asked.setting("solver.rtol") or 1e-8))

    def differ(self, name: str, values: Floats) -> bool:
        """Whether these values of a variable differ, both in truth and as they are written."""
        return differ(values, self.resolution(name, values))

    @cached_property
    def ended_below_half(self) -> Booleans:
        """Where the target held one half at some time, but clearly less at the end."""
        below = self["final_target_frequency"] < 0.5 - 1e-6
        return np.asarray((self["takeover_time"] >= 0) & below)
