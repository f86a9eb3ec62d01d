"""What the steppers ask of an equation, answered by its circuit."""

from evo.engine.general.kernels import passes
from evo.engine.general.kernels.landscape import set_death_rates
from evo.engine.general.lanes import General
from evo.engine.general.rates import CROWDING, FASTEST, REPRODUCTION
from evo.engine.kernels.packing import clear
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, Mask, exp, minimum, splat


@kernel
def refresh(equation: General) -> None:
    """Work out all that depends on the parameters alone, if they have changed."""
    if equation.stale[0]:
        equation.stale[0] = 0
        set_death_rates(equation.landscape, equation.values, equation.stack)
        passes.values(equation.circuit.fixed, equation.values)


@inline
def _enter(equation: General, state: Rows, values: Rows) -> None:
    for g in range(len(equation.orderings)):
        values[equation.circuit.state + g] = state[g]


@inline
def _read(equation: General, values: Rows, out: Rows) -> None:
    for g in range(len(equation.orderings)):
        out[g] = values[equation.circuit.outputs[g]]


@kernel
def _run(equation: General, p: Rows) -> None:
    refresh(equation)
    _enter(equation, p, equation.values)
    passes.values(equation.circuit.moving, equation.values)


@inline
def _crowding(equation: General, log_population: Lanes) -> Lanes:
    """g' P. Without crowding P may pass the largest float, and the product must stay 0."""
    return equation.vector[CROWDING] * exp(minimum(log_population, 709.0))


@inline
def _as_rate(equation: General, before: Rows, out: Rows) -> None:
    """For generations, r times the change in one."""
    for g in range(len(out) if equation.discrete else 0):
        out[g] = equation.vector[REPRODUCTION] * (out[g] - before[g])


@inline
def next_generation(equation: General, p: Rows, out: Rows) -> None:
    _run(equation, p)
    _read(equation, equation.values, out)


@kernel
def evaluate(equation: General, p: Rows, out: Rows) -> None:
    """One more row, if there is one, is ln P."""
    next_generation(equation, p, out)
    _as_rate(equation, p, out)
    for g in range(len(equation.orderings), len(p)):
        mean_death = equation.values[equation.circuit.mean_death[0]]
        out[g] = equation.vector[REPRODUCTION] - mean_death - _crowding(equation, p[g])


rate_of_change = evaluate


@kernel
def linearise(equation: General, p: Rows) -> None:
    _run(equation, p)
    for n in range(len(equation.values)):
        equation.centre[n] = equation.values[n]
    g, mean_death = 0, equation.circuit.mean_death
    for deme in range(len(mean_death)):
        while g * len(mean_death) < (deme + 1) * len(equation.orderings):
            equation.diagonal[g] = equation.values[mean_death[deme]] - equation.loss[g]
            g += 1
    for g in range(len(equation.orderings), len(p)):
        equation.diagonal[g] = -_crowding(equation, p[g])


@kernel
def gather(equation: General, x: Rows, y: Rows) -> None:
    circuit = equation.circuit
    _enter(equation, x, equation.change)
    passes.changes(circuit.moving, 0, circuit.before_pool, equation.centre, equation.change)
    for k in range(len(y)):
        y[k] = equation.change[circuit.pool[k]]


@kernel
def scatter(equation: General, y: Rows, out: Rows) -> None:
    circuit, change = equation.circuit, equation.late_change
    for k in range(len(y)):
        change[circuit.pool[k]] = y[k]
    stop = len(circuit.moving.node)
    passes.changes(circuit.moving, circuit.before_pool, stop, equation.centre, change)
    _read(equation, change, out)
    for g in range(len(equation.orderings), len(out)):
        out[g] = -change[circuit.mean_death[0]]


@kernel
def product(equation: General, x: Rows, out: Rows) -> None:
    circuit, change = equation.circuit, equation.change
    _enter(equation, x, change)
    passes.changes(circuit.moving, 0, len(circuit.moving.node), equation.centre, change)
    _read(equation, change, out)
    _as_rate(equation, x, out)
    for g in range(len(equation.orderings), len(out)):
        out[g] = equation.diagonal[g] * x[g] - change[circuit.mean_death[0]]


@kernel
def adjoint_product(equation: General, x: Rows, out: Rows) -> None:
    circuit, influence = equation.circuit, equation.influence
    clear(influence)
    for g in range(len(x)):
        influence[circuit.outputs[g]] += equation.orderings[g] * x[g]
    passes.influences(circuit.moving, equation.centre, influence)
    for g in range(len(x)):
        out[g] = influence[circuit.state + g] / equation.orderings[g]


@inline
def rate_range(equation: General, reachable: Rows) -> tuple[Lanes, Lanes]:
    """Only the diploid's series needs the least death rate."""
    return splat(0.0, reachable), equation.terms[0, FASTEST]


@inline
def generation_length(equation: General) -> Lanes:
    return 1.0 / equation.terms[0, REPRODUCTION]


@inline
def may_underflow(equation: General) -> Mask:
    rare = equation.values[0] < 0.0
    for g in range(len(equation.orderings)):
        p = equation.values[equation.circuit.outputs[g]]
        rare |= (p > 0.0) & (p < 1e-120)
    return rare
