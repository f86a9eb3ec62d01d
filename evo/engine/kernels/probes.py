"""The rate of change and the Jacobian at given states, without forcing."""

from collections.abc import Callable
from typing import Any

from evo.engine.kernels import equation, generation
from evo.engine.kernels.packing import drop_forcing, get, load_parameters, put, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import kernel
from evo.engine.system import Layout, Pack, Parameters
from evo.model.genome import Floats


def _probe(evaluate: Callable[..., Any], jacobian: Callable[..., Any]) -> Callable[..., Any]:
    def probe(
        layout: Layout,
        parameters: Parameters,
        pack: Pack,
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
                load_parameters(pack, i, parameters, first + i)
                put(p, i, states[first + i])
            drop_forcing(pack)
            evaluate(layout, pack, p, change)
            if len(matrix):
                jacobian(layout, pack, p, zeros, matrix)
            for i in range(count):
                get(change, i, changes[first + i])
                for b in range(len(matrix)):
                    get(matrix[b], i, columns[first + i, b])

    return kernel(probe)


continuous = _probe(equation.evaluate, equation.jacobian)
discrete = _probe(generation.evaluate, generation.jacobian)
