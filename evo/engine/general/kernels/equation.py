"""What the steppers ask of an equation, answered by its circuit."""

import math

from evo.engine.general.kernels import passes
from evo.engine.general.lanes import CAPACITY, CROWDING, FASTEST, GROWTH, REPRODUCTION, General
from evo.engine.kernels.packing import clear
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, Mask, exp, fma, log, maximum, minimum, splat, where
from evo.engine.records import NOBODY

_LEAST_SCALE = 1e-2  # a comparison with 0 is located to this share of rtol


@inline
def _enter(equation: General, state: Rows, values: Rows) -> None:
    for g in range(len(equation.orderings)):
        values[equation.circuit.state + g] = state[g]


@inline
def _read(equation: General, values: Rows, out: Rows) -> None:
    for g in range(len(equation.orderings)):
        out[g] = values[equation.circuit.outputs[g]]


@kernel
def _run(equation: General, p: Rows, stop: int) -> None:
    """Work out so many of the moving nodes, after the fixed ones if the parameters have changed."""
    circuit = equation.circuit
    if equation.stale[0]:
        equation.stale[0] = 0
        passes.values(circuit.fixed, len(circuit.fixed.node), equation.values)
    _enter(equation, p, equation.values)
    passes.values(circuit.moving, stop, equation.values)


@inline
def set_death_rates(equation: General, p: Rows) -> None:
    _run(equation, p, equation.circuit.before_death)


@inline
def _compared(equation: General, switch: int) -> tuple[Lanes, Lanes]:
    moving = equation.circuit.moving
    term = moving.start[equation.circuit.switches[switch]]
    return equation.values[moving.left[term]], equation.values[moving.right[term]]


@inline
def overshoots(equation: General, start: Rows, end: Rows, rtol: Lanes) -> Mask:
    """Whether a step passes a comparison of a mean by more than rtol, and so may miss a window."""
    passed, before, count = rtol < 0.0, equation.influence, len(equation.circuit.switches)
    if count:
        set_death_rates(equation, start)
        for switch in range(count):
            a, b = _compared(equation, switch)
            before[switch] = a - b
        set_death_rates(equation, end)
        for switch in range(count):
            a, b = _compared(equation, switch)
            is_far = abs(a - b) > rtol * (abs(a) + abs(b) + _LEAST_SCALE)
            passed |= is_far & (before[switch] * (a - b) < 0.0)
    return passed


@inline
def _crowding(equation: General, log_population: Lanes) -> Lanes:
    """g' P. Without crowding P may pass the largest float, and the product must stay 0."""
    return equation.vector[CROWDING] * exp(minimum(log_population, 709.0))


@inline
def _as_rate(equation: General, before: Rows, out: Rows) -> None:
    """For generations, r times the change in one."""
    if equation.discrete:
        for g in range(len(out)):
            out[g] = equation.vector[REPRODUCTION] * (out[g] - before[g])


@inline
def next_log_population(
    log_population: Lanes, fitness: Lanes, growth: Lanes, capacity: Lanes
) -> Lanes:
    """ln N', for N' = N W growth / (1 + (growth - 1) N / capacity), where W is the mean fitness."""
    crowding = where(capacity > 0.0, (growth - 1.0) / capacity, 0.0)
    crowded = fma(crowding, exp(minimum(log_population, 600.0)), 1.0)
    return maximum(log_population + log(fitness * growth / crowded), NOBODY)


@inline
def next_generation(equation: General, p: Rows, out: Rows) -> None:
    """One more row, if there is one, is ln N."""
    _run(equation, p, len(equation.circuit.moving.node))
    _read(equation, equation.values, out)
    for g in range(len(equation.orderings), len(p)):
        fitness, vector = equation.values[equation.circuit.fitness[0]], equation.vector
        out[g] = next_log_population(p[g], fitness, vector[GROWTH], vector[CAPACITY])


@kernel
def evaluate(equation: General, p: Rows, out: Rows) -> None:
    """out = dp/dt. In continuous time one more row, if there is one, is r F - gbar - g' P."""
    circuit = equation.circuit
    if equation.discrete:
        next_generation(equation, p, out)
        _as_rate(equation, p, out)
        return
    _run(equation, p, len(circuit.moving.node))
    _read(equation, equation.values, out)
    for g in range(len(equation.orderings), len(p)):
        growth = equation.values[circuit.births] - equation.values[circuit.mean_death[0]]
        out[g] = growth - _crowding(equation, p[g])


@inline
def mean_fitness(equation: General, p: Rows, shares: Rows, mean_death: Lanes) -> Lanes:
    """The mean over demes with these shares. With one child each, it is 1 - gbar / r."""
    rate, fitness = equation.vector[REPRODUCTION], equation.circuit.fitness
    if len(fitness) == 0:
        return where(rate > 0.0, 1.0 - mean_death / rate, math.nan)
    _run(equation, p, len(equation.circuit.moving.node))
    mean = splat(0.0, p)
    for deme in range(len(shares)):
        mean = fma(shares[deme], equation.values[fitness[deme]], mean)
    return where(rate > 0.0, mean, math.nan)


rate_of_change = evaluate


@kernel
def linearise(equation: General, p: Rows) -> None:
    """A formula may be NaN on a branch that is not taken, which must not reach the derivatives."""
    circuit, genotypes = equation.circuit, len(equation.orderings) // equation.demes
    _run(equation, p, len(circuit.moving.node))
    for n in range(len(equation.values)):
        equation.centre[n] = passes.finite_or_zero(equation.values[n])
    passes.slopes(circuit.moving, circuit.before_death, equation.centre, equation.slope)
    for deme in range(len(circuit.mean_death)):
        for g in range(deme * genotypes, (deme + 1) * genotypes):
            equation.diagonal[g] = equation.values[circuit.mean_death[deme]] - equation.loss[g]
    for g in range(len(equation.orderings), len(p)):
        equation.diagonal[g] = -_crowding(equation, p[g])


@inline
def _follow(equation: General, first: int, stop: int, change: Rows) -> None:
    passes.changes(equation.circuit.moving, first, stop, equation.centre, equation.slope, change)


@kernel
def gather(equation: General, x: Rows, y: Rows) -> None:
    circuit = equation.circuit
    _enter(equation, x, equation.change)
    _follow(equation, 0, circuit.before_pool, equation.change)
    for k in range(len(y)):
        y[k] = equation.change[circuit.pool[k]]


@kernel
def scatter(equation: General, y: Rows, out: Rows) -> None:
    circuit, change = equation.circuit, equation.late_change
    for k in range(len(y)):
        change[circuit.pool[k]] = y[k]
    _follow(equation, circuit.before_pool, len(circuit.moving.node), change)
    _read(equation, change, out)
    for g in range(len(equation.orderings), len(out)):
        out[g] = change[circuit.births] - change[circuit.mean_death[0]]


@inline
def fill_first_columns(equation: General, weight: Rows, out: Rows) -> int:
    """None can be had more cheaply than by `scatter` and `gather`."""
    return 0


@kernel
def product(equation: General, x: Rows, out: Rows) -> None:
    circuit, change = equation.circuit, equation.change
    _enter(equation, x, change)
    _follow(equation, 0, len(circuit.moving.node), change)
    _read(equation, change, out)
    _as_rate(equation, x, out)
    for g in range(len(equation.orderings), len(out)):
        growth = change[circuit.births] - change[circuit.mean_death[0]]
        out[g] = equation.diagonal[g] * x[g] + growth


@kernel
def adjoint_product(equation: General, x: Rows, out: Rows) -> None:
    circuit, influence = equation.circuit, equation.influence
    clear(influence)
    for g in range(len(x)):
        influence[circuit.outputs[g]] += equation.orderings[g] * x[g]
    passes.influences(circuit.moving, equation.centre, equation.slope, influence)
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
