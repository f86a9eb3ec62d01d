"""One sweep's result files, read with netCDF4 alone: importing xarray would add a second a job."""

import csv
import json
import math
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from evo.analysis.accuracy import resolution
from evo.analysis.variables import Caveat, Fate, Stability, Status
from evo.model.arrays import Booleans, Floats
from evo.report.data.axes import Array, Axis, shape_of, spans
from evo.report.data.focus import DERIVED
from evo.report.data.words import differ, number
from evo.sections import SECTIONS
from evo.store.netcdf import Dataset, open_file, read_points, read_values

_MOST_ALLELES = 6  # of a locus
_MOST_THAT_DIFFER = 12
_VALUES_A_READ = 20_000  # so many take as long to read as a call of netCDF4 does


def _axis(file: Dataset, name: str, dimension: str) -> Axis:
    """The axis of a coordinate. Its `columns` are the keys that vary along the same dimension."""
    variable = file[name]
    kind = file[dimension].getncattr("kind")
    columns = tuple(
        _axis(file, other, dimension)
        for other, candidate in file.variables.items()
        if name == dimension != other
        and "kind" in candidate.ncattrs()
        and candidate.dimensions[:1] == (dimension,)
    )
    # getncattr, since a netCDF4 variable has a `scale` of its own.
    label, scale = variable.getncattr("long_name"), variable.getncattr("scale")
    return Axis(name, label, read_values(variable), scale, kind, columns)


class SweepResults:
    """A finished sweep. Summaries are flat arrays with one entry a point, in C order."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files: dict[str, Dataset] = {}  # shared with its `parts`
        self._file = self._opened("summary.nc")
        self.axes = tuple(_axis(self._file, name, name) for name in self.attribute("axes", []))
        self.shape = shape_of(self.axes)
        self.size = math.prod(self.shape)
        self.description: dict[str, Any] = self.attribute("sweep", {})
        self.span = slice(0, self.size)  # the points that this object reads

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

    def _opened(self, name: str) -> Dataset:
        """One of the sweep's files. It stays open, since opening costs more than most reads."""
        if name not in self._files:
            self._files[name] = open_file(self.folder / name)
        return self._files[name]

    def __contains__(self, name: str) -> bool:
        return name in self._file.variables

    def __getitem__(self, name: str) -> Array:
        """A variable of the summary, or one of `derived`."""
        if name in self:
            return read_points(self._file[name], self.shape, self.span.start, self.span.stop)
        if name == "relaxation_time":
            stable = self["stability"] == Stability.STABLE
            return -1 / np.where(stable, self["leading_eigenvalue"], np.nan)
        if name == "load":
            best = self["final_best_viability"]
            relative = self["final_mean_viability"] / np.where(best > 0, best, np.nan)
            return np.maximum(1 - relative, 0)
        variable, *place = self._alleles[name][1:]
        values = self._opened("alleles.nc")[variable][(..., *place)]
        return np.asarray(values).reshape(-1)[self.span]

    @cached_property
    def _alleles(self) -> dict[str, tuple[Any, ...]]:
        """Some columns of alleles.csv: the meaning, the variable and the place in it."""
        if not (self.folder / "alleles.nc").exists():
            return {}
        labels = self.read("alleles.nc", "locus", "allele", "locus_pair")
        frequency, linkage = "final_allele_frequency", "final_linkage_disequilibrium"
        with (self.folder / "alleles.csv").open(encoding="utf-8", newline="") as file:
            columns = set(next(csv.reader(file)))
        found: dict[str, tuple[Any, ...]] = {}
        # So many loci are all alike, so the first stands for the rest.
        shown = 1 if len(labels["locus"]) > _MOST_THAT_DIFFER and labels["locus"][0] == 1 else None
        for row, locus in enumerate(labels["locus"][:shown]):
            where = f" at {locus}" if isinstance(locus, str) else f" at locus {locus}"
            if len(labels["locus"]) == 1:
                where = ""
            names = [f"{frequency}_{locus}_{allele}" for allele in labels["allele"]]
            own = [n for n, name in enumerate(names) if name in columns]
            if len(own) == 2:  # the first's frequency follows from the second's
                del own[0]
            for n in own[-_MOST_ALLELES:]:
                meaning = f"final frequency of {labels['allele'][n]}{where}"
                found[names[n]] = meaning, frequency, row, n
        for n, pair in enumerate(labels["locus_pair"][:shown]):
            found[f"{linkage}_{pair}"] = f"final linkage disequilibrium of loci {pair}", linkage, n
        return found

    @cached_property
    def derived(self) -> dict[str, str]:
        """What the report offers beside the summary, each with its meaning."""
        found = {name: text for name, (text, *_) in self._alleles.items()} | DERIVED
        if "final_best_viability" not in self:
            del found["load"]
        return found

    @cached_property
    def summaries(self) -> list[str]:
        """The names of the variables that say what became of a point."""
        found = (name for name, x in self._file.variables.items() if "kind" not in x.ncattrs())
        return [name for name in found if name not in ("failure", "caveats")]

    @property
    def user_measures(self) -> list[str]:
        return [f"final_{name}" for name in self.setting("analysis.measures") or ()]

    @property
    def sections(self) -> list[str]:
        usual = [name for name, entry in SECTIONS.items() if entry.needs is None]
        return [name for name in SECTIONS if name in {*usual, *self.attribute("sections", ())}]

    def read(self, file: str, *names: str) -> dict[str, Array]:
        """Whole variables of another of the sweep's files: these, or else all."""
        dataset = self._opened(file)
        found = (x for x in names or dataset.variables if x in dataset.variables)
        return {name: read_values(dataset[name]) for name in found}

    @cached_property
    def fate(self) -> Array:
        """Each point's fate. Results of the first release have none, and show only takeovers."""
        if "fate" in self:
            return self["fate"]
        return np.where(self["takeover_time"] >= 0, Fate.TOOK_OVER, Fate.UNKNOWN)

    def long_name(self, name: str) -> str:
        if name in self:
            return str(self._file[name].long_name)
        if name in self.derived:
            return self.derived[name]
        return str(self._opened("series.nc")[name].long_name)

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

    def has_caveat(self, caveat: Caveat) -> Booleans:
        return np.asarray((self["caveats"] & int(caveat) != 0) & ~self.failed)

    def resolution(self, name: str, values: Floats) -> float:
        """The least difference that is real among these values of a variable."""
        return float(resolution(name, values, self.error))

    @cached_property
    def error(self) -> float:
        """The solver's relative error. Earlier releases did not store it."""
        return float(self.attribute("solver_error", self.setting("solver.rtol") or 1e-8))

    def differ(self, name: str, values: Floats) -> bool:
        """Whether these values of a variable differ, both in truth and as they are written."""
        return differ(values, self.resolution(name, values))

    def sweeps(self, path: str, among: Sequence[Axis] | None = None) -> bool:
        """Whether an axis or column sets this key, a part of it, or the section that holds it."""
        labels = (f"{each.label}." for axis in among or self.axes for each in (axis, *axis.columns))
        return any(f"{path}.".startswith(label) or label.startswith(f"{path}.") for label in labels)

    @cached_property
    def ended_below_half(self) -> Booleans:
        """Where the target held one half at some time, but clearly less at the end."""
        below = self["final_target_frequency"] < 0.5 - 1e-6
        return np.asarray((self["takeover_time"] >= 0) & below)

    def setting(self, path: str) -> Any:
        """The value that a key has at every point, or None if it is swept or unset."""
        swept = (each.label for axis in self.axes for each in (axis, *axis.columns))
        if any(f"{path}.".startswith(f"{label}.") for label in swept):
            return None
        node: Any = self.description
        for key in path.split("."):
            node = node.get(key) if isinstance(node, dict) else None
        return node

    @property
    def onset(self) -> str:
        """The level that defines the wait time, in words."""
        onset = self.setting("analysis.onset")
        return "the onset frequency" if onset is None else f"a frequency of {number(onset, 6)}"

    def not_reached(self, name: str) -> str:
        """What a missing `wait_time` or `takeover_time` means, for a legend."""
        onset = 0.5 if name == "takeover_time" else self.setting("analysis.onset")
        end = self.setting("time.horizon") or self.end_time
        level = "the onset" if onset is None else number(onset, 6)
        return f"did not reach {level}" + (f"\nby t = {number(end, 6)}" if end else "")

    @property
    def end_time(self) -> float | None:
        times = self.setting("time.times")
        end = times[-1] if isinstance(times, list) else self.setting("time.end")
        return None if end is None else float(end)

    @property
    def end(self) -> str:
        """When the runs end, in words."""
        if horizon := self.setting("time.horizon"):
            return f"the horizon of t = {number(horizon, 6)}"
        return "the end" if self.end_time is None else f"t = {number(self.end_time, 6)}"

    def series(
        self, names: Sequence[str], rows: Sequence[int], file: str = "series.nc"
    ) -> dict[str, Floats]:
        """`time`, and those of `names` that the file has, at a few points: (rows, T, ...).

        Empty if the sweep did not keep the file. Of a large one only these rows are read. A
        dimension's name gives its coordinate.
        """
        if not (self.folder / file).exists():
            return {}
        points = [tuple(map(int, np.unravel_index(row, self.shape))) for row in rows]
        dataset = self._opened(file)
        found = {"time": read_values(dataset["time"])}
        for name in names:
            if name in dataset.dimensions:
                found[name] = read_values(dataset[name])
            elif name in dataset.variables and points:
                values = dataset[name]
                if values.size <= _VALUES_A_READ * len(points):
                    values = values[...]
                found[name] = np.stack([values[(*point, ...)] for point in points])
        return found
