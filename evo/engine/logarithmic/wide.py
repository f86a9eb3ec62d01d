"""A circuit whose values are m BASE^e, with a whole number e of their own, and so have any size."""

import math
from typing import Any, NamedTuple

import numpy as np

from evo.engine.general.circuits import Circuit
from evo.engine.native import rows
from evo.life.circuit import Program
from evo.model.arrays import Floats, Indices, Ints

#: A mantissa is within the root of this from 1, so a product of three still is a float.
BASE = 2.0**128
LOG_BASE = math.log(BASE)
#: The exponent of a value that is exactly 0. A sum that cancels keeps that of its terms.
ABSENT = -(2**40)


class WideProgram(NamedTuple):
    program: Program  # with the mantissas of its weights
    exponent: Indices  # and their exponents


class WideCircuit(NamedTuple):
    """A `Circuit`, with room for the values of one point."""

    fixed: WideProgram
    moving: WideProgram
    state: int  # where its first value is
    entries: int  # D G
    outputs: Indices
    mantissa: Floats
    exponent: Ints
    plain: Any  # in one lane: the values of the formulas' functions and of their arguments


def _widened(program: Program) -> WideProgram:
    exponent = np.rint(np.frexp(program.weight)[1] / 128).astype(np.int32)
    return WideProgram(program._replace(weight=np.ldexp(program.weight, -128 * exponent)), exponent)


def wide_circuit(circuit: Circuit, entries: int) -> WideCircuit:
    return WideCircuit(
        fixed=_widened(circuit.fixed),
        moving=_widened(circuit.moving),
        state=circuit.state,
        entries=entries,
        outputs=circuit.outputs,
        mantissa=np.zeros(circuit.size),
        exponent=np.full(circuit.size, ABSENT),
        plain=rows(circuit.size, 1),
    )


def logarithms(circuit: WideCircuit, nodes: Any) -> Floats:
    """Of these values: -inf for 0, and NaN for a negative one."""
    return np.asarray(np.log(circuit.mantissa[nodes]) + LOG_BASE * circuit.exponent[nodes])


def floats(circuit: WideCircuit, nodes: Any) -> Floats:
    """These values, as far as a float can hold them."""
    return np.asarray(circuit.mantissa[nodes] * BASE ** circuit.exponent[nodes].clip(-9, 9))


class SparseRows(NamedTuple):
    """The derivatives of a circuit's values by ln p and by its *hubs*, in units of BASE^e.

    A hub is a value that many others depend on. Those see it as a variable of its own.
    """

    hub: Indices  # of each value: its number as a variable, which follows the state's; or -1
    start: Ints  # of each value's row, and then of each hub's own, like the next two
    stop: Ints
    largest: Floats
    column: Indices  # of each entry, like the next
    entry: Floats
    sums: Floats  # scratch for one row, like the next
    touched: Indices
    slope: Any  # (2, values): as in `General`
