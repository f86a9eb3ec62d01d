"""What a dataset looks like: its variables, coordinates and attributes, in memory or on disk."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.analysis.variables import NUMBER, TIME, Variable
from evo.model.arrays import Floats, Ints, Values
from evo.model.genome import Genome
from evo.model.organism import Organism, organism_of
from evo.model.spec import Spec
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
        attrs[kind] = np.array([int(flag) for flag in flags.values()], np.int8)
        attrs["flag_meanings"] = " ".join(name.lower() for name in flags)
    return attrs


def _label(dim: str, values: Iterable[Any], long_name: str) -> Coordinate:
    array = np.array(list(values), dtype=np.int64 if dim == "locus" else object)
    return Coordinate(dim, array, {"long_name": long_name, "units": NUMBER})


@dataclass(frozen=True)
class Contents:
    """What is kept of each point, over organisms that may differ in size."""

    keep: str
    variables: dict[str, Variable]
    times: Floats
    organisms: tuple[Organism, ...]

    @cached_property
    def _hulls(self) -> dict[int, Genome]:
        """For each number of loci, the smallest genome that holds all the others."""
        by_loci: dict[int, list[tuple[int, ...]]] = {}
        for genome in sorted((each.genome for each in self.organisms), key=lambda g: g.loci):
            by_loci.setdefault(genome.loci, []).append(genome.alleles)
        return {n: Genome(tuple(np.max(same, axis=0).tolist())) for n, same in by_loci.items()}

    def _codes(self, organism: Organism) -> Ints:
        """(G,): a number for each genotype that is the same in every organism that has it."""
        genome, hull = organism.genome, self._hulls[organism.genome.loci]
        before = sum(other.haplotypes**2 for n, other in self._hulls.items() if n < genome.loci)
        members = (genome.allele @ hull.stride)[organism.members]
        return np.asarray(before + members @ [hull.haplotypes, 1])

    @cached_property
    def _all_codes(self) -> Ints:
        return np.unique(np.concatenate(list(map(self._codes, self.organisms))))

    def genotype_columns(self, organism: Organism) -> Ints:
        """Where one organism's genotypes lie along the dimension `genotype`."""
        return np.searchsorted(self._all_codes, self._codes(organism))

    @cached_property
    def _alleles(self) -> list[str]:
        return max((organism.allele_labels for organism in self.organisms), key=len)

    @cached_property
    def sizes(self) -> dict[str, int]:
        loci = max(self._hulls)
        return {
            "time": len(self.times),
            "genotype": len(self._all_codes) if self.keep == "genotypes" else 0,
            "locus": loci,
            "allele": len(self._alleles),
            "locus_pair": loci - 1,
        }

    def shape_of(self, name: str) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in self.variables[name].dims)

    @cached_property
    def bytes_a_point(self) -> int:
        return sum(
            variable.dtype.itemsize * math.prod(self.shape_of(name))
            for name, variable in self.variables.items()
        )

    def coordinates(self, keep: str) -> dict[str, Coordinate]:
        """The coordinates of the variables at one level of `keep`."""
        if keep == "summary":
            return {}
        time = Coordinate("time", self.times, {"long_name": "time", "units": TIME})
        if keep == "series":
            return {"time": time}
        genotypes = np.empty(self.sizes["genotype"], object)
        for organism in self.organisms:
            genotypes[self.genotype_columns(organism)] = organism.genotype_labels
        loci = range(1, self.sizes["locus"] + 1)
        labels = [
            _label("genotype", genotypes, "genotype"),
            _label("locus", loci, "locus"),
            _label("allele", self._alleles, "allele"),
            _label("locus_pair", (f"{n}-{n + 1}" for n in loci[:-1]), "pair of adjacent loci"),
        ]
        return {"time": time} | {label.dim: label for label in labels}

    def blank(self, points: int) -> Values:
        return {
            name: np.full((points, *self.shape_of(name)), 0 if v.flags else np.nan, v.dtype)
            for name, v in self.variables.items()
        }

    def place(self, into: Values, rows: Ints, values: Values, organism: Organism) -> None:
        """Put one organism's results at `rows`, leaving NaN for what it lacks."""
        for name, variable in self.variables.items():
            if name not in values:
                continue
            if values[name].shape[1:] == into[name].shape[1:]:
                into[name][rows] = values[name]
                continue
            own = [
                self.genotype_columns(organism) if dim == "genotype" else np.arange(size)
                for dim, size in zip(variable.dims, values[name].shape[1:], strict=True)
            ]
            into[name][np.ix_(rows, *own)] = values[name]


@dataclass(frozen=True)
class Layout:
    """A sweep's datasets, less their values."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    axes: dict[str, Coordinate]  # each axis, followed by its case or sample columns
    contents: Contents
    description: str
    warnings: tuple[str, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def attributes(self, provenance: dict[str, str], warnings: list[str]) -> dict[str, Any]:
        return {
            "format_version": np.int32(FORMAT_VERSION),
            "sweep": self.description,
            "sweep_name": self.name,
            "axes": json.dumps(self.dims),
            "warnings": json.dumps([*self.warnings, *warnings]),
            **provenance,
        }


def _axis(dim: str, values: Any, path: str | None, scale: str, kind: str) -> Coordinate:
    array = np.asarray(values)
    attrs = {"long_name": path or dim, "units": NUMBER, "scale": scale, "kind": kind}
    return Coordinate(dim, array.astype(object) if array.dtype.kind in "UT" else array, attrs)


def contents_of(specs: Iterable[Spec], keep: str) -> Contents:
    """For blocks with the same output times."""
    from evo.analysis.summaries import VARIABLES, variables_of

    names, organisms = set[str](), set[Organism]()
    for spec in specs:
        names.update(variables_of(spec, keep))
        organisms.add(organism_of(spec))
    variables = {name: variable for name, variable in VARIABLES.items() if name in names}
    in_order = sorted(organisms, key=lambda organism: organism.genome.alleles)
    return Contents(keep, variables, np.asarray(spec["times"], np.float64), tuple(in_order))


def layout_of(sweep: "Sweep", specs: Iterable[Spec]) -> Layout:
    axes = {}
    for axis in sweep.axes:
        axes[axis.name] = _axis(axis.name, axis.values, axis.path, axis.scale, axis.kind)
        for name, column in axis.columns.items():
            axes[name] = _axis(axis.name, column.values, column.path, column.scale, axis.kind)
    return Layout(
        name=sweep.name,
        dims=tuple(axis.name for axis in sweep.axes),
        shape=tuple(sweep.shape),
        axes=axes,
        contents=contents_of(specs, sweep.keep),
        description=json.dumps(sweep.description),
        warnings=tuple(sweep.warnings),
    )
