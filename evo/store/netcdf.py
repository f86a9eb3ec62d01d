"""Writing NetCDF files a run of points at a time."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from evo.analysis.variables import Variable
from evo.store.layout import Coordinate, attributes_of

# Locking fails on Lustre, and a file has one writer and is renamed before anyone reads it.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

from netCDF4 import Dataset


def open_file(path: Path, mode: Literal["r", "w"] = "r") -> Dataset:
    file = Dataset(path, mode)
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    if mode == "w":
        file.set_fill_off()  # every value is written, so filling first would double the work
    return file


def write_coordinates(file: Dataset, coordinates: dict[str, Coordinate]) -> None:
    """Labels are rows of characters: strings of variable length crash a file's second reader."""
    for name, (dim, values, attrs) in coordinates.items():
        if dim not in file.dimensions:
            file.createDimension(dim, len(values))
        dims = [dim]
        if values.dtype == object:
            encoded = np.array([label.encode() for label in values], bytes)
            values = encoded.view("S1").reshape(len(values), encoded.itemsize)
            dims.append(file.createDimension(f"{name}_characters", encoded.itemsize).name)
            attrs = attrs | {"_Encoding": "utf-8"}
        variable = file.createVariable(name, values.dtype, dims)
        if len(values):
            variable[:] = values
        variable.setncatts(attrs)


def read_values(variable: Any) -> NDArray[Any]:
    """A whole variable, with labels as Python's strings."""
    values = np.asarray(variable[...])
    if values.dtype == "S1":
        values = np.char.decode(values.view(f"S{values.shape[-1]}")[..., 0], "utf-8")
    return values.astype(object) if values.dtype.kind == "U" else values


def declare(file: Dataset, name: str, variable: Variable, dims: tuple[str, ...]) -> Any:
    """Add one of the kept variables, over the points' dimensions `dims` and its own."""
    fill = None if variable.flags else np.nan
    made = file.createVariable(name, variable.dtype, dims + variable.dims, fill_value=fill)
    made.set_auto_maskandscale(False)
    made.setncatts(attributes_of(variable))
    return made


def boxes(shape: tuple[int, ...], start: int, stop: int) -> Iterator[tuple[slice, ...]]:
    """Rectangles that cover the flat positions start..stop of an array, in order."""
    while start < stop:
        corner = [int(index) for index in np.unravel_index(start, shape)]
        axis = next(
            axis
            for axis in range(len(shape))
            if not any(corner[axis + 1 :]) and math.prod(shape[axis + 1 :]) <= stop - start
        )
        inner = math.prod(shape[axis + 1 :])
        count = min(shape[axis] - corner[axis], (stop - start) // inner)
        extents = [1] * axis + [count, *shape[axis + 1 :]]
        yield tuple(slice(low, low + n) for low, n in zip(corner, extents, strict=True))
        start += count * inner


def write_points(variable: Any, shape: tuple[int, ...], start: int, values: NDArray[Any]) -> None:
    """Write a run of points, given along one axis, into a variable over a grid of `shape`."""
    if not values.size:
        return
    if not shape:
        variable[...] = values[0]
        return
    done = 0
    for box in boxes(shape, start, start + len(values)):
        extents = tuple(edge.stop - edge.start for edge in box)
        count = math.prod(extents)
        variable[box] = values[done : done + count].reshape(extents + values.shape[1:])
        done += count


def read_points(variable: Any, shape: tuple[int, ...], start: int, stop: int) -> NDArray[Any]:
    """The flat positions start..stop of a variable over a grid of `shape`."""
    if stop - start == math.prod(shape):
        return np.asarray(variable[...]).reshape(-1)
    return np.concatenate([np.asarray(variable[box]).ravel() for box in boxes(shape, start, stop)])
