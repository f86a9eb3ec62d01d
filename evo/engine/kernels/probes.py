"""The rate of change and its derivative at given states, without forcing."""

from evo.engine.derivatives import Shifted
from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import clear, drop_forcing, get, load_parameters, put, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import fma, splat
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


@inline
def _shift(equation: LaneEquation, shifted: Shifted, point: int, x: Rows, out: Rows) -> None:
    """Turn out = J x into B x."""
    factor, shift, away = shifted.factor[point], shifted.shift[point], shifted.away[point]
    p, genotypes = shifted.state[point], len(x) // equation.demes
    for deme in range(equation.demes):
        first, stop, total = deme * genotypes, (deme + 1) * genotypes, splat(0.0, x)
        for g in range(first, stop):
            total = fma(equation.orderings[g], x[g], total)
        for g in range(first, stop):
            out[g] = fma(factor, out[g], fma(shift, x[g], -away * p[g] * total))


@kernel
def multiply(
    equation: LaneEquation,
    scratch: Rows,
    shifted: Shifted,
    power: int,
    vectors: Floats,
    out: Floats,
) -> None:
    """One of each point's `vectors` (n, m, G) to a lane: out = B^power times it."""
    width = width_of(scratch)
    for point in range(len(vectors)):
        if shifted.held[0] != point:
            shifted.held[0] = point
            for i in range(width):
                load_parameters(equation, i, point)
                put(scratch[0], i, shifted.state[point])
            drop_forcing(equation)
            equation.kernels.linearise(equation, scratch[0])
        for first in range(0, vectors.shape[1], width):
            count = min(width, vectors.shape[1] - first)
            for i in range(width):
                put(scratch[0], i, vectors[point, first + min(i, count - 1)])
            for k in range(power):
                x, image = scratch[k & 1], scratch[1 - (k & 1)]
                equation.kernels.product(equation, x, image)
                _shift(equation, shifted, point, x, image)
            for i in range(count):
                get(scratch[power & 1], i, out[point, first + i])
