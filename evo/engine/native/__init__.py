"""Runs numba kernels from cached machine code, so that only compiling needs to import numba."""

from evo.engine.native.arguments import Module, Registers, Rows, rows
from evo.engine.native.loader import Bound, call

__all__ = ["Bound", "Module", "Registers", "Rows", "call", "rows"]
