"""The rate of change and the Jacobian at given states, without forcing."""

from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import drop_forcing, get, load_parameters, put, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import kernel
from evo.model.arrays import Floats


@kernel
def probe(
    equation: LaneEquation,
    scratch: Rows,
    matrix: Rows,
    states: Floats,
    changes: Floats,
    columns: Floats,
) -> None:
    """Fill `changes` (n, G), and `columns` (n, G, G) unless `matrix` is empty."""
    p, change, zeros, width = scratch[0], scratch[1], scratch[2], width_of(scratch)
    for first in range(0, len(states), width):
        count = min(width, len(states) - first)
        for i in range(count):
            load_parameters(equation, i, first + i)
            put(p, i, states[first + i])
        drop_forcing(equation)
        equation.kernels.evaluate(equation, p, change)
        if len(matrix):
            equation.kernels.jacobian(equation, p, zeros, matrix)
        for i in range(count):
            get(change, i, changes[first + i])
            for b in range(len(matrix)):
                get(matrix[b], i, columns[first + i, b])
