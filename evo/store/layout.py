"""What a dataset looks like: its variables, coordinates and attributes, in memory or on disk."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntFlag
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.analysis.accuracy import error_of
from evo.analysis.variables import FILES, NUMBER, TIME, Caveat, Variable
from evo.model.alleles import count_frequencies
from evo.model.arrays import Floats, Ints, Values
from evo.model.inheritance import SEX_LABELS
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec
from evo.sections import SECTIONS
from evo.store import FORMAT_VERSION

if TYPE_CHECKING:
    from evo.config import Sweep


class Coordinate(NamedTuple):
    dim: str
    values: NDArray[Any]
    attrs: dict[str, Any]


def attributes_of(variable: Variable) -> dict[str, Any]:
    attrs: dict[str, Any] = {"long_name": variable.long_name, "units": variable.units}
    if variable.flags:
        flags = variable.flags.__members__
        kind = "flag_masks" if issubclass(variable.flags, IntFlag) else "flag_values"
        attrs[kind] = np.array([int(flag) for flag in flags.values()], variable.dtype)
        attrs["flag_meanings"] = " ".join(name.lower() for name in flags)
    return attrs


def _locus_pairs(space: StateSpace) -> list[str]:
    return [f"{a}-{b}" for a, b in pairwise(space.names.reported)]


#: The dimensions of one point's values, each with its long name and an organism's labels.
_LABELLED: dict[str, tuple[str, Callable[[StateSpace], Sequence[Any]]]] = {
    "deme": ("deme", lambda space: space.deme_labels),
    "sex": ("sex", lambda space: [SEX_LABELS[sex] for sex in space.sexes]),
    "genotype": ("genotype", lambda space: space.genotype_labels),
    "count": ("number of mutations", lambda space: space.counts),
    "locus": ("locus", lambda space: [*space.names.reported]),
    "allele": ("allele", lambda space: space.allele_labels),
    "locus_pair": ("pair of adjacent loci", _locus_pairs),
}


def _in_order(organisms: tuple[StateSpace, ...]) -> list[str]:
    """The labels of the genotypes of several organisms, each once."""
    keys: dict[str, Any] = {}
    for space in organisms:
        for label, key in zip(space.genotype_labels, space.sort_keys(), strict=True):
            keys.setdefault(label, key)
    return sorted(keys, key=keys.__getitem__)


def _counts_from_genotypes(space: StateSpace, frequency: Floats) -> Values:
    """`count_frequency` of points with few loci, in a sweep whose other points have many."""
    if space.genome.inheritance or (space.names.given and not space.genome.block):
        return {}
    by_type = frequency.reshape(len(frequency), -1, space.genotypes)
    return {"count_frequency": count_frequencies(space, by_type)}


@dataclass(frozen=True)
class Contents:
    """What is kept of each point, over organisms that may differ in size."""

    keep: str
    variables: dict[str, Variable]
    times: Floats
    organisms: tuple[StateSpace, ...]
    equilibria: int  # how many of each point's are listed

    @cached_property
    def _labels(self) -> dict[str, list[Any]]:
        """The labels of all the organisms, along each dimension that some variable has."""
        used = {dim for variable in self.variables.values() for dim in variable.dims}
        found: dict[str, list[Any]] = {}
        for dim in (dim for dim in _LABELLED if dim in used):
            organisms = tuple(x for x in self.organisms if dim != "genotype" or not x.counted)
            labels = [x for space in organisms for x in _LABELLED[dim][1](space)]
            if dim == "genotype" and len(organisms) > 1:
                labels = _in_order(organisms)
            numbered = all(isinstance(label, int) for label in labels)
            found[dim] = list(dict.fromkeys(labels if numbered else map(str, labels)))
        return found

    @cached_property
    def _known_places(self) -> dict[tuple[str, StateSpace], Ints]:
        return {}

    def _places(self, dim: str, space: StateSpace) -> Ints:
        """Where one organism's values lie along a dimension."""
        if dim not in _LABELLED:
            return np.arange(self.sizes[dim])
        if (dim, space) not in self._known_places:
            place = {str(label): n for n, label in enumerate(self._labels[dim])}
            own = [place[str(label)] for label in _LABELLED[dim][1](space)]
            self._known_places[dim, space] = np.array(own, np.int64)
        return self._known_places[dim, space]

    @cached_property
    def sizes(self) -> dict[str, int]:
        labelled = {dim: len(labels) for dim, labels in self._labels.items()}
        return {"time": len(self.times), "equilibrium": self.equilibria} | labelled

    def shape_of(self, name: str) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in self.variables[name].dims)

    @cached_property
    def bytes_a_point(self) -> int:
        return sum(
            variable.dtype.itemsize * math.prod(self.shape_of(name))
            for name, variable in self.variables.items()
        )

    @property
    def time(self) -> Coordinate:
        return Coordinate("time", self.times, {"long_name": "time", "units": TIME})

    def coordinates(self, file: str | None = None) -> dict[str, Coordinate]:
        """The coordinates of the variables in one file, or of all."""
        dims = {x for v in self.variables.values() if file in (None, v.file) for x in v.dims}
        attrs = {"long_name": "equilibrium", "units": NUMBER}
        listed = Coordinate("equilibrium", np.arange(self.equilibria), attrs)
        found = {"time": self.time, "equilibrium": listed}
        for dim, labels in self._labels.items():
            values = np.array(labels, np.int64 if labels and type(labels[0]) is int else object)
            found[dim] = Coordinate(dim, values, {"long_name": _LABELLED[dim][0], "units": NUMBER})
        return {dim: coordinate for dim, coordinate in found.items() if dim in dims}

    @cached_property
    def allele_columns(self) -> dict[str, tuple[Any, ...]]:
        """The columns of alleles.csv, each with its variable and its place in that."""
        frequency, linkage = "final_allele_frequency", "final_linkage_disequilibrium"
        columns: dict[str, Any] = {}
        for space in self.organisms:
            place = dict(zip(space.allele_labels, self._places("allele", space), strict=True))
            rows = self._places("locus", space)
            for (locus, entries), at in zip(space.names.reported.items(), rows, strict=True):
                alleles = space.names.alleles[entries.start]
                columns |= {f"{frequency}_{locus}_{x}": (frequency, at, place[x]) for x in alleles}
        pairs = {
            f"{linkage}_{pair}": (linkage, n) for n, pair in enumerate(self._labels["locus_pair"])
        }
        return dict(sorted(columns.items(), key=lambda item: item[1])) | pairs

    def sized_for_equilibria(self, counts: Floats, caveats: Ints) -> "Contents":
        """A copy with just the room that these counts of equilibria need, if all are known."""
        if (caveats & Caveat.EQUILIBRIA_INCOMPLETE).any():
            return self
        return replace(self, equilibria=int(np.nan_to_num(counts).max(initial=1)))

    @property
    def files(self) -> list[str]:
        """The datasets that hold the variables."""
        return [file for file in FILES if any(v.file == file for v in self.variables.values())]

    def blank(self, points: int) -> Values:
        """Every variable for so many points, as at a point that failed."""
        return {
            name: np.full(
                (points, *self.shape_of(name)), (v.if_failed or 0) if v.flags else np.nan, v.dtype
            )
            for name, v in self.variables.items()
        }

    def place(self, into: Values, rows: Ints, values: Values, space: StateSpace) -> None:
        """Put one organism's results at `rows`, leaving NaN for what it lacks."""
        if "count_frequency" in self.variables and "frequency" in values:
            values = values | _counts_from_genotypes(space, values["frequency"])
        for name, variable in self.variables.items():
            if name not in values:
                continue
            given = values[name]
            if "equilibrium" in variable.dims:
                given = given[:, : self.equilibria]
            if len(self.organisms) == 1 or not variable.dims:
                into[name][rows] = given
            else:
                own = [self._places(dim, space) for dim in variable.dims]
                if variable.dims[0] == "equilibrium":
                    own[0] = own[0][: given.shape[1]]
                into[name][np.ix_(rows, *own)] = given.reshape(len(rows), *map(len, own))


@dataclass(frozen=True)
class Layout:
    """A sweep's datasets, less their values."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    axes: dict[str, Coordinate]  # each axis, followed by its case or sample columns
    contents: Contents
    description: str = "{}"
    warnings: tuple[str, ...] = ()
    sections: tuple[str, ...] = ()  # of the report, that apply
    targets: str = "[]"  # see `named_targets`
    error: float = 0.0  # the largest `error_of` its points

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def drifts(self) -> bool:
        return "replicate" in self.dims

    def parameters(self, positions: Ints) -> Values:
        """Each axis's values at these flat positions."""
        indices = np.unravel_index(positions, self.shape) if self.shape else ()
        along = dict(zip(self.dims, indices, strict=True))
        return {name: axis.values[along[axis.dim]] for name, axis in self.axes.items()}

    def name_point(self, position: int) -> str:
        own = self.parameters(np.array([position]))
        return ", ".join(f"{name}={values[0]}" for name, values in own.items()) or "the point"

    def attributes(self, provenance: dict[str, str], warnings: list[str]) -> dict[str, Any]:
        return {
            "format_version": np.int32(FORMAT_VERSION),
            "sweep": self.description,
            "sweep_name": self.name,
            "axes": json.dumps(self.dims),
            "sections": json.dumps(self.sections),
            "targets": self.targets,
            "solver_error": json.dumps(self.error),
            "warnings": json.dumps([*self.warnings, *warnings]),
            **provenance,
        }


def _axis(dim: str, values: Any, path: str | None, scale: str, kind: str) -> Coordinate:
    array = np.asarray(values)
    attrs = {"long_name": path or dim, "units": NUMBER, "scale": scale, "kind": kind}
    return Coordinate(dim, array.astype(object) if array.dtype.kind in "UT" else array, attrs)


def contents_of(specs: Iterable[Spec], keep: str) -> Contents:
    """What is kept of the points of these blocks, which have the same output times."""
    from evo.analysis.solve import kept
    from evo.analysis.summaries import VARIABLES
    from evo.analysis.summaries.equilibria import room_for

    found: dict[str, Variable] = {}
    organisms: dict[StateSpace, None] = {}  # as a set that keeps its order
    for spec in specs:
        for name, variable in kept(spec, keep).items():
            if len(variable.dims) >= len(found.get(name, variable).dims):
                found[name] = variable
        organisms[space_of(spec)] = None
    variables = {name: found[name] for name in (*VARIABLES, *found) if name in found}
    in_order = sorted(organisms, key=lambda space: space.genome.alleles)
    times = np.asarray(spec["times"], np.float64)
    return Contents(keep, variables, times, tuple(in_order), max(map(room_for, organisms)))


def layout_of(sweep: "Sweep", specs: Iterable[Spec]) -> Layout:
    from evo.store.default_targets import named_targets

    axes = {}
    for axis in sweep.axes:
        axes[axis.name] = _axis(axis.name, axis.values, axis.path, axis.scale, axis.kind)
        for name, column in axis.columns.items():
            axes[name] = _axis(axis.name, column.values, column.path, column.scale, axis.kind)
    contents = contents_of(specs, sweep.keep)
    offered = {None, *contents.variables, sweep.description.get("sample", {}).get("method")}
    errors = (error_of(x.spec["dynamics"], x.spec["solver"]["rtol"]).max() for x in sweep.blocks())
    return Layout(
        name=sweep.name,
        dims=tuple(axis.name for axis in sweep.axes),
        shape=tuple(sweep.shape),
        axes=axes,
        contents=contents,
        description=json.dumps(sweep.description),
        warnings=tuple(sweep.warnings),
        sections=tuple(name for name, entry in SECTIONS.items() if entry.needs in offered),
        targets=json.dumps(named_targets(block.spec for block in sweep.blocks())),
        error=float(max(errors)),
    )
