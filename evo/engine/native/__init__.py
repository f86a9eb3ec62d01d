"""Runs numba kernels from cached machine code, so that only compiling needs to import numba."""

from evo.engine.native.arguments import Registers, Rows, rows
from evo.engine.native.loader import call

__all__ = ["Registers", "Rows", "call", "rows"]
