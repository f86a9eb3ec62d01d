"""Runs the generations of a `WideCircuit`."""

from evo.engine.general.kernels.equation import next_log_population
from evo.engine.general.lanes import CAPACITY, GROWTH
from evo.engine.logarithmic.generations import Round
from evo.engine.logarithmic.kernels.values import as_float, set_parameters, work_out
from evo.engine.logarithmic.wide import WideCircuit
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import lane, splat


@inline
def _next_size(circuit: WideCircuit, fitness: int, log_population: float) -> float:
    like = circuit.plain
    growth, capacity = as_float(circuit, GROWTH), as_float(circuit, CAPACITY)
    later = next_log_population(
        splat(log_population, like),
        splat(as_float(circuit, fitness), like),
        splat(growth, like),
        splat(capacity, like),
    )
    return float(lane(later, 0))


@kernel
def advance(circuit: WideCircuit, work: Round) -> None:
    """Fill each row of `states` but the first with the generation after the row before."""
    entries = circuit.entries
    for done in range(len(work.states) - 1):
        if done < len(work.vectors):
            set_parameters(circuit, work.vectors[done])
        work_out(circuit.moving, circuit, False)
        for g in range(entries):
            output = circuit.outputs[work.twin[g]]
            work.mantissa[g], work.exponent[g] = circuit.mantissa[output], circuit.exponent[output]
        for g in range(entries):
            node = circuit.state + g
            circuit.mantissa[node], circuit.exponent[node] = work.mantissa[g], work.exponent[g]
            work.states[done + 1, g] = as_float(circuit, node)
        for g in range(entries, work.states.shape[1]):
            work.states[done + 1, g] = _next_size(circuit, work.fitness[0], work.states[done, g])
