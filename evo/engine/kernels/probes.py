"""The rate of change and its derivative at given states, without forcing."""

from collections.abc import Callable
from typing import Any

from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import clear, drop_forcing, get, load_parameters, put, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import splat
from evo.model.arrays import Floats


@kernel
def probe(
    equation: LaneEquation, scratch: Rows, states: Floats, found: Floats, columns: Floats
) -> None:
    """One point to a lane. `found` (2, n, G) gets dp/dt and g, and `columns` (n, G, G) gets J'."""
    p, out, unit, width = scratch[0], scratch[1], scratch[2], width_of(scratch)
    clear(unit)
    for first in range(0, len(states), width):
        count = min(width, len(states) - first)
        for i in range(count):
            load_parameters(equation, i, first + i)
            put(p, i, states[first + i])
        drop_forcing(equation)
        equation.kernels.evaluate(equation, p, out)
        for i in range(count):
            get(out, i, found[0, first + i])
            get(equation.death, i, found[1, first + i])
        if columns.shape[1]:
            equation.kernels.linearise(equation, p)
        for b in range(columns.shape[1]):
            unit[b] = splat(1.0, p)
            equation.kernels.product(equation, unit, out)
            unit[b] = splat(0.0, p)
            for i in range(count):
                get(out, i, columns[first + i, b])


def _multiplier(apply: Callable[..., Any]) -> Callable[..., Any]:
    def multiply(
        equation: LaneEquation, scratch: Rows, state: Floats, vectors: Floats, out: Floats
    ) -> None:
        """One of `vectors` (m, G) to a lane: out = each one's product, at one point's state."""
        x, product, width = scratch[0], scratch[1], width_of(scratch)
        for i in range(width):
            load_parameters(equation, i, 0)
            put(x, i, state)
        drop_forcing(equation)
        equation.kernels.linearise(equation, x)
        for first in range(0, len(vectors), width):
            count = min(width, len(vectors) - first)
            for i in range(count):
                put(x, i, vectors[first + i])
            apply(equation, x, product)
            for i in range(count):
                get(product, i, out[first + i])

    return kernel(multiply)


multiply = _multiplier(inline(lambda e, x, out: e.kernels.product(e, x, out)))
multiply_adjoint = _multiplier(inline(lambda e, x, out: e.kernels.adjoint_product(e, x, out)))
