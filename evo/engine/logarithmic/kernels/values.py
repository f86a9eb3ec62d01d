"""The values of a `WideCircuit`. `evo.engine.general.kernels.passes` defines what they must be."""

import math

import numpy as np

from evo.engine.general.kernels import passes
from evo.engine.logarithmic.wide import ABSENT, BASE, LOG_BASE, WideCircuit, WideProgram
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import scalars
from evo.life.circuit import CHECKED, EXP, HELD_INVERSE, REST, SUM
from evo.model.arrays import Floats

_ROOT = math.sqrt(BASE)
#: The powers of BASE that a float can hold, between 0 and infinity.
_REACH = 8
_POWERS = np.array([0.0, *BASE ** np.arange(1.0 - _REACH, _REACH), np.inf])
#: A term whose exponent is so far below another's is lost in the rounding of their sum.
_NEGLIGIBLE = 4
_SHARES = np.array([*BASE ** -np.arange(_NEGLIGIBLE, dtype=float), 0.0])


@inline
def power_of_base(exponent: int) -> float:
    return float(_POWERS[min(max(exponent, -_REACH), _REACH) + _REACH])


@inline
def as_float(circuit: WideCircuit, node: int) -> float:
    return float(circuit.mantissa[node] * power_of_base(circuit.exponent[node]))


@inline
def store(circuit: WideCircuit, node: int, mantissa: float, exponent: int) -> None:
    """Set a value to mantissa BASE^exponent. One that is no number keeps the exponent 0."""
    if not abs(mantissa) < math.inf:
        mantissa, exponent = math.nan, 0
    elif mantissa == 0.0:
        exponent = exponent if exponent > ABSENT // 2 else ABSENT
    else:
        while abs(mantissa) > _ROOT:
            mantissa, exponent = mantissa * (1 / BASE), exponent + 1
        while abs(mantissa) < 1 / _ROOT:
            mantissa, exponent = mantissa * BASE, exponent - 1
    circuit.mantissa[node], circuit.exponent[node] = mantissa, exponent


@inline
def _store_float(circuit: WideCircuit, node: int, value: float) -> None:
    store(circuit, node, value, ABSENT if value == 0.0 else 0)


@inline
def exponent_of_term(wide: WideProgram, circuit: WideCircuit, term: int) -> int:
    left, right = wide.program.left[term], wide.program.right[term]
    return int(wide.exponent[term] + circuit.exponent[left] + circuit.exponent[right])


@inline
def _sum(wide: WideProgram, circuit: WideCircuit, n: int) -> tuple[float, int]:
    """That of a node's terms, in units of BASE to the highest of their exponents; and that."""
    program, mantissa = wide.program, circuit.mantissa
    total, top = 0.0, 4 * ABSENT
    for term in range(program.start[n], program.start[n + 1]):
        exponent = exponent_of_term(wide, circuit, term)
        if exponent > top:
            total *= _SHARES[min(exponent - top, _NEGLIGIBLE)]
            top = exponent
        product = mantissa[program.left[term]] * mantissa[program.right[term]]
        total += product * (program.weight[term] * _SHARES[min(top - exponent, _NEGLIGIBLE)])
    return total, top


@kernel
def _function(wide: WideProgram, circuit: WideCircuit, n: int) -> None:
    program, plain = wide.program, scalars(circuit.plain)
    node, left, right = (
        program.node[n],
        program.left[program.start[n]],
        program.right[program.start[n]],
    )
    plain[left, 0], plain[right, 0] = as_float(circuit, left), as_float(circuit, right)
    passes.apply(program.kind[n], circuit.plain, node, left, right)
    _store_float(circuit, node, plain[node, 0])


@kernel
def _finish(circuit: WideCircuit, node: int, kind: int) -> None:
    """What a node of this kind makes of the sum that it holds."""
    mantissa, value = circuit.mantissa[node], as_float(circuit, node)
    if kind <= HELD_INVERSE and mantissa != 0.0:
        circuit.mantissa[node], circuit.exponent[node] = 1.0 / mantissa, -circuit.exponent[node]
    elif kind == CHECKED and value < -passes.ROUNDING:
        _store_float(circuit, node, math.nan)
    elif mantissa <= 0.0 or (kind == REST and value < passes.OF_A_SUM):
        _store_float(circuit, node, 0.0)


@kernel
def work_out(wide: WideProgram, circuit: WideCircuit, is_fixed: bool) -> None:
    """Every node of the program. Only a moving one that cancels has a derivative to keep."""
    program = wide.program
    for n in range(len(program.node)):
        kind = program.kind[n]
        if kind >= EXP:
            _function(wide, circuit, n)
            continue
        total, top = _sum(wide, circuit, n)
        store(circuit, program.node[n], total, ABSENT if is_fixed and total == 0.0 else top)
        if kind != SUM:
            _finish(circuit, program.node[n], kind)


@kernel
def set_parameters(circuit: WideCircuit, vector: Floats) -> None:
    for node in range(len(vector)):
        _store_float(circuit, node, vector[node])
    work_out(circuit.fixed, circuit, True)


@kernel
def set_state(circuit: WideCircuit, logarithms: Floats) -> None:
    for g in range(circuit.entries):
        logarithm = logarithms[g]
        if abs(logarithm) < -ABSENT / 1e3:
            exponent = int(logarithm * (1 / LOG_BASE))
            store(circuit, circuit.state + g, math.exp(logarithm - exponent * LOG_BASE), exponent)
        else:
            _store_float(circuit, circuit.state + g, 0.0 if logarithm < 0.0 else math.nan)


@kernel
def work_out_at(circuit: WideCircuit, logarithms: Floats) -> None:
    set_state(circuit, logarithms)
    work_out(circuit.moving, circuit, False)


@kernel
def growth_rates(circuit: WideCircuit, logarithms: Floats, rates: Floats) -> None:
    """rates = (dp/dt) / p at these ln p. Where p is 0, it is infinite if p grows, and else 0."""
    work_out_at(circuit, logarithms)
    for g in range(circuit.entries):
        change, p = circuit.outputs[g], circuit.state + g
        scale = power_of_base(circuit.exponent[change] - circuit.exponent[p])
        is_still = circuit.mantissa[change] == 0.0
        rates[g] = 0.0 if is_still else circuit.mantissa[change] / circuit.mantissa[p] * scale
