"""A kernel's arguments, flattened to 64-bit words and described for the compiler."""

import math
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

#: ("int",), ("float",), ("array", dtype, ndim), ("rows", width, ndim), ("registers", width, length)
#: ("module", name) or ("tuple", class, fields).
Signature = tuple[Any, ...]


class Rows(np.ndarray):
    """An array whose last axis a kernel sees as one SIMD vector of lanes."""


@dataclass(frozen=True)
class Registers:
    """Stands in for short scratch Rows, which the kernel then keeps in the processor's registers.

    The kernel is compiled for this length, and its loops over it are unrolled. Each reading of
    the field gives new scratch, so a kernel reads it once and assumes nothing about its content.
    """

    length: int
    width: int


@dataclass(frozen=True)
class Module:
    """Hands a kernel the functions of this module. The kernel is compiled for that choice."""

    name: str


def rows(*shape: int) -> Rows:
    """Zeroed Rows, aligned to a whole vector. The last number is the count of lanes."""
    size, alignment = math.prod(shape), 8 * shape[-1]
    spare = np.zeros(size + shape[-1])
    start = -spare.ctypes.data % alignment // 8
    return spare[start : start + size].reshape(shape).view(Rows)


def flatten(value: Any, words: list[int]) -> Signature:
    """Append a value's words: a number's bits, or an array's address and shape."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("kernels take C-contiguous arrays only")
        words.append(value.ctypes.data)
        if isinstance(value, Rows):
            words.extend(value.shape[:-1])
            return ("rows", value.shape[-1], value.ndim - 1)
        words.extend(value.shape)
        return ("array", value.dtype.str, value.ndim)
    if isinstance(value, tuple):
        return ("tuple", type(value), tuple([flatten(item, words) for item in value]))
    if isinstance(value, Registers):
        return ("registers", value.width, value.length)
    if isinstance(value, Module):
        return ("module", value.name)
    if isinstance(value, float):
        words.append(struct.unpack("q", struct.pack("d", value))[0])
        return ("float",)
    words.append(int(value))
    return ("int",)
