"""Three passes over a circuit: for its values, their derivatives, and the transpose of those."""

from evo.engine.general.circuit import CLAMPED, INVERSE, Program
from evo.engine.native import Rows
from evo.engine.native.compiler import kernel
from evo.engine.native.lanes import fma, maximum, splat, where


@kernel
def values(program: Program, value: Rows) -> None:
    for n in range(len(program.node)):
        total = splat(0.0, value)
        for t in range(program.start[n], program.start[n + 1]):
            total = fma(program.weight[t] * value[program.left[t]], value[program.right[t]], total)
        if program.kind[n] == INVERSE:
            total = where(abs(total) <= 0.0, 0.0, 1.0 / total)
        elif program.kind[n] == CLAMPED:
            total = maximum(0.0, total)
        value[program.node[n]] = total


@kernel
def changes(program: Program, first: int, stop: int, value: Rows, change: Rows) -> None:
    """How these nodes follow the changes of the values before them."""
    for n in range(first, stop):
        total, node = splat(0.0, value), program.node[n]
        for t in range(program.start[n], program.start[n + 1]):
            a, b = program.left[t], program.right[t]
            total = fma(program.weight[t], fma(change[a], value[b], value[a] * change[b]), total)
        change[node] = -total * value[node] * value[node] if program.kind[n] == INVERSE else total


@kernel
def influences(program: Program, value: Rows, influence: Rows) -> None:
    """Pass each node's influence back to the values that it is made of."""
    for n in range(len(program.node) - 1, -1, -1):
        node = program.node[n]
        own = influence[node]
        if program.kind[n] == INVERSE:
            own = -own * value[node] * value[node]
        for t in range(program.start[n], program.start[n + 1]):
            a, b, share = program.left[t], program.right[t], program.weight[t] * own
            influence[a] = fma(share, value[b], influence[a])
            influence[b] = fma(share, value[a], influence[b])
