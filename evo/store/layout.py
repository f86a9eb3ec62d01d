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

from evo.analysis.variables import NUMBER, TIME, Variable, kept
from evo.model.genome import Floats, Genome, Ints, genome_of
from evo.model.points import Spec
from evo.store import FORMAT_VERSION

if TYPE_CHECKING:
    from evo.config import Sweep

Values = dict[str, NDArray[Any]]
Alleles = tuple[int, ...]


class Coordinate(NamedTuple):
    dim: str
    values: NDArray[Any]
    attrs: dict[str, Any]


def dtype_of(variable: Variable) -> np.dtype[Any]:
    return np.dtype(np.int8 if variable.flags else np.float64)


def attributes_of(variable: Variable) -> dict[str, Any]:
    attrs: dict[str, Any] = {"long_name": variable.long_name, "units": variable.units}
    if variable.flags:
        flags = variable.flags.__members__
        kind = "flag_masks" if issubclass(variable.flags, IntFlag) else "flag_values"
        attrs[kind] = np.array([int(flag) for flag in flags.values()], np.int8)
        attrs["flag_meanings"] = " ".join(name.lower() for name in flags)
    return attrs


def variables_of(spec: Spec, keep: str) -> tuple[str, ...]:
    """The names of what is kept for these points."""
    return tuple(
        name
        for name, variable in kept(keep).items()
        if variable.only_with is None or spec[variable.only_with] is not None
    )


def _label(dim: str, values: Iterable[Any], long_name: str) -> Coordinate:
    array = np.array(list(values), dtype=np.int64 if dim == "locus" else object)
    return Coordinate(dim, array, {"long_name": long_name, "units": NUMBER})


@dataclass(frozen=True)
class Contents:
    """What is kept of each point, over genomes that may differ in size."""

    keep: str
    names: tuple[str, ...]
    times: Floats
    genomes: tuple[Alleles, ...]

    @cached_property
    def variables(self) -> dict[str, Variable]:
        return {name: v for name, v in kept(self.keep).items() if name in self.names}

    @cached_property
    def _hulls(self) -> dict[int, Genome]:
        """For each number of loci, the smallest genome that holds all the others."""
        by_loci: dict[int, list[Alleles]] = {}
        for alleles in sorted(self.genomes, key=len):
            by_loci.setdefault(len(alleles), []).append(alleles)
        return {n: genome_of(np.max(same, axis=0).tolist()) for n, same in by_loci.items()}

    def _codes(self, alleles: Alleles) -> Ints:
        """(G,): a number for each genotype that is the same in every genome that has it."""
        genome, hull = genome_of(alleles), self._hulls[len(alleles)]
        before = sum(other.haplotypes**2 for n, other in self._hulls.items() if n < genome.loci)
        haplotype = genome.allele @ hull.stride
        codes: Ints = before + haplotype[genome.first] * hull.haplotypes + haplotype[genome.second]
        return codes

    @cached_property
    def _all_codes(self) -> Ints:
        return np.unique(np.concatenate([self._codes(alleles) for alleles in self.genomes]))

    def genotype_columns(self, alleles: Alleles) -> Ints:
        """Where one genome's genotypes lie along the dimension `genotype`."""
        return np.searchsorted(self._all_codes, self._codes(alleles))

    @cached_property
    def sizes(self) -> dict[str, int]:
        loci = max(map(len, self.genomes))
        return {
            "time": len(self.times),
            "genotype": len(self._all_codes) if self.keep == "genotypes" else 0,
            "locus": loci,
            "allele": max(map(max, self.genomes)),
            "locus_pair": loci - 1,
        }

    def shape_of(self, name: str) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in self.variables[name].dims)

    @cached_property
    def bytes_a_point(self) -> int:
        return sum(
            dtype_of(variable).itemsize * math.prod(self.shape_of(name))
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
        for alleles in self.genomes:
            genotypes[self.genotype_columns(alleles)] = genome_of(alleles).genotype_labels
        loci, most = range(1, self.sizes["locus"] + 1), self.sizes["allele"]
        labels = [
            _label("genotype", genotypes, "genotype"),
            _label("locus", loci, "locus"),
            _label("allele", (f"A{n + 1}" for n in range(most)), "allele"),
            _label("locus_pair", (f"{n}-{n + 1}" for n in loci[:-1]), "pair of adjacent loci"),
        ]
        return {"time": time} | {label.dim: label for label in labels}

    def blank(self, points: int) -> Values:
        return {
            name: np.full((points, *self.shape_of(name)), 0 if v.flags else np.nan, dtype_of(v))
            for name, v in self.variables.items()
        }

    def place(self, into: Values, rows: Ints, values: Values, alleles: Alleles) -> None:
        """Put one genome's results at `rows`, leaving NaN for what that genome lacks."""
        for name, variable in self.variables.items():
            if name not in values:
                continue
            if values[name].shape[1:] == into[name].shape[1:]:
                into[name][rows] = values[name]
                continue
            own = [
                self.genotype_columns(alleles) if dim == "genotype" else np.arange(size)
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


def layout_of(sweep: "Sweep", specs: Iterable[Spec]) -> Layout:
    names: set[str] = set()
    genomes: set[Alleles] = set()
    for spec in specs:
        names.update(variables_of(spec, sweep.keep))
        genomes.add(tuple(spec["alleles"]))
    axes = {}
    for axis in sweep.axes:
        axes[axis.name] = _axis(axis.name, axis.values, axis.path, axis.scale, axis.kind)
        for name, column in axis.columns.items():
            axes[name] = _axis(axis.name, column.values, column.path, column.scale, axis.kind)
    times = np.asarray(sweep.times, np.float64)
    return Layout(
        name=sweep.name,
        dims=tuple(axis.name for axis in sweep.axes),
        shape=tuple(sweep.shape),
        axes=axes,
        contents=Contents(sweep.keep, tuple(sorted(names)), times, tuple(sorted(genomes))),
        description=json.dumps(sweep.description),
        warnings=tuple(sweep.warnings),
    )
