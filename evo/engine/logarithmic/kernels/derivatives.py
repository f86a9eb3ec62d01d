"""The derivatives of a `WideCircuit`'s values as `SparseRows`, without their negligible entries.

Of the many terms in a sum over classes, few matter at any one state. So the rows stay short.
"""

from evo.engine.general.kernels import passes
from evo.engine.logarithmic.kernels.values import exponent_of_term, power_of_base
from evo.engine.logarithmic.wide import ABSENT, SparseRows, WideCircuit
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import scalars
from evo.life.circuit import EXP, HELD_INVERSE, INVERSE


@inline
def _slopes(circuit: WideCircuit, rows: SparseRows, n: int, term: int) -> tuple[float, float]:
    """The derivatives of a node's mantissa by those of the two values in one of its terms."""
    program, mantissa, exponent = circuit.moving.program, circuit.mantissa, circuit.exponent
    node, left, right = program.node[n], program.left[term], program.right[term]
    if program.kind[n] >= EXP:
        slope = scalars(rows.slope)
        by_left = slope[0, node, 0] * power_of_base(exponent[left] - exponent[node])
        return by_left, slope[1, node, 0] * power_of_base(exponent[right] - exponent[node])
    weight, unit = program.weight[term], exponent[node]
    if program.kind[n] == INVERSE:
        weight, unit = -weight * mantissa[node] * mantissa[node], -unit
    weight *= power_of_base(exponent_of_term(circuit.moving, circuit, term) - unit)
    return weight * mantissa[right], weight * mantissa[left]


@inline
def _add_row(rows: SparseRows, source: int, factor: float, least: float, touched: int) -> int:
    """sums += factor times the row of this value. Returns how many columns are `touched` now."""
    if abs(factor) * rows.largest[source] > least:
        for at in range(rows.start[source], rows.stop[source]):
            column = rows.column[at]
            if rows.sums[column] == 0.0:
                rows.touched[touched] = column
                touched += 1
            total = rows.sums[column] + factor * rows.entry[at]
            rows.sums[column] = total if total != 0.0 else 1e-300  # it stays marked as touched
    return touched


@inline
def _set_unit_row(rows: SparseRows, row: int, column: int, entry: float, filled: int) -> None:
    rows.start[row], rows.stop[row], rows.largest[row] = filled, filled + 1, abs(entry)
    rows.column[filled], rows.entry[filled] = column, entry


@inline
def _row_of_node(circuit: WideCircuit, rows: SparseRows, n: int, share: float, filled: int) -> int:
    """Write the row from `filled` on, and return where it ends."""
    program, largest, touched = circuit.moving.program, 0.0, 0
    node, first, stop = program.node[n], program.start[n], program.start[n + 1]
    if circuit.exponent[node] == ABSENT or program.kind[n] == HELD_INVERSE:
        stop = first
    for term in range(first, stop):
        by_left, by_right = _slopes(circuit, rows, n, term)
        largest = max(largest, abs(by_left) * rows.largest[program.left[term]])
        largest = max(largest, abs(by_right) * rows.largest[program.right[term]])
    least = share * largest
    for term in range(first, stop):
        by_left, by_right = _slopes(circuit, rows, n, term)
        touched = _add_row(rows, program.left[term], by_left, least, touched)
        touched = _add_row(rows, program.right[term], by_right, least, touched)
    rows.start[node], rows.largest[node] = filled, largest
    for k in range(touched):
        column = rows.touched[k]
        rows.column[filled], rows.entry[filled] = column, rows.sums[column]
        filled += int(abs(rows.sums[column]) > least)
        rows.sums[column] = 0.0
    rows.stop[node] = filled
    return filled


@inline
def _make_hub(rows: SparseRows, node: int, own: int, filled: int) -> None:
    """The node's row moves to `own`, scaled to about 1, and a variable takes its place."""
    scale = rows.largest[node]
    rows.start[own], rows.stop[own] = rows.start[node], rows.stop[node]
    for at in range(rows.start[own], rows.stop[own]):
        rows.entry[at] /= scale
    _set_unit_row(rows, node, rows.hub[node], scale, filled)


@kernel
def differentiate(circuit: WideCircuit, rows: SparseRows, functions: int, share: float) -> int:
    """At the state that was last worked out. Returns 0 if the entries need more room.

    The first so many moving nodes may be `functions`. An entry is left out if it is less than this
    share of the largest in its row.
    """
    program, entries = circuit.moving.program, circuit.entries
    passes.slopes(program, functions, circuit.plain, rows.slope)
    for g in range(entries):
        _set_unit_row(rows, circuit.state + g, g, circuit.mantissa[circuit.state + g], g)
    filled = entries
    for n in range(len(program.node)):
        if filled + len(rows.sums) + 1 >= len(rows.entry):
            return 0
        node, filled = program.node[n], _row_of_node(circuit, rows, n, share, filled)
        if rows.hub[node] >= 0:
            _make_hub(rows, node, len(rows.hub) + rows.hub[node] - entries, filled)
            filled += 1
    return filled
