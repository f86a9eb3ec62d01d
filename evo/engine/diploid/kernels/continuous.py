"""The master equation and its derivative, one point to a lane.

Mean death rate, mating and inflow are all scaled by S = sum p. That makes the equation conserve
S whatever it is; as printed, an error in S would grow at rate gbar + r.
"""

import math

from evo.engine.diploid.kernels.forces import (
    add_inflow,
    add_mutation_edges,
    gamete_pool,
    marginalise,
    total_death,
)
from evo.engine.diploid.tables import ANYWHERE, CROWDING, MIGRATION, REPRODUCTION, Diploid, Rates
from evo.engine.kernels import elimination
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, exp, fma, maximum, minimum, splat, where


@inline
def _crowding(rates: Rates, log_population: Lanes) -> Lanes:
    """g' P. Without crowding P may pass the largest float, and the product must stay 0."""
    return rates.scalar[CROWDING] * exp(minimum(log_population, 709.0))


@inline
def rate_of_change(equation: Diploid, p: Rows, out: Rows) -> None:
    """out_ij = (gbar - loss_ij) p_ij + mutation gains + r rho_i rho_j + inflow_ij.

    One more row, if there is one, is ln P: d ln P / dt = r - gbar - g' P.
    """
    rates, marginal = equation.rates, equation.marginal[0]
    total = marginalise(p, marginal)
    inverse = 1.0 / total
    mean_death = total_death(equation, p) * inverse
    rho = gamete_pool(equation, p, marginal, equation.gametes[0])
    mating, anywhere = rates.scalar[REPRODUCTION] * inverse, rates.scalar[ANYWHERE]
    g = 0
    for i in range(len(marginal)):
        mates, mutants = mating * rho[i], anywhere * marginal[i]
        for j in range(i, len(marginal)):
            gain = fma(mates, rho[j], fma(anywhere, marginal[j], mutants))
            out[g] = fma(mean_death - rates.loss[g], p[g], gain)
            g += 1
    add_mutation_edges(equation, p, out)
    add_inflow(rates, total, out)
    if len(p) > len(rates.death):
        out[g] = rates.scalar[REPRODUCTION] - mean_death - _crowding(rates, p[g])


@kernel
def evaluate(equation: Diploid, p: Rows, out: Rows) -> None:
    """`rate_of_change` as a call, for code that is not hot."""
    rate_of_change(equation, p, out)


@kernel
def jacobian(equation: Diploid, p: Rows, x: Rows, columns: Rows) -> None:
    """columns[b, a] = d out_a / d p_b for `rate_of_change`. x is scratch, and all zero."""
    rates, count = equation.rates, len(equation.tables.first)
    inverse = 1.0 / marginalise(p, equation.marginal[0])
    mean_death = total_death(equation, p) * inverse
    rho = gamete_pool(equation, p, equation.marginal[0], equation.gametes[0])
    mating, marginal = rates.scalar[REPRODUCTION] * inverse, equation.marginal[1]
    for b in range(len(p)):
        x[b] = splat(1.0, p)
        out = columns[b]
        d_total = marginalise(x, marginal)
        d_mean = (total_death(equation, x) - mean_death * d_total) * inverse
        d_rho = gamete_pool(equation, x, marginal, equation.gametes[1])
        for g in range(count):
            i, j = equation.tables.first[g], equation.tables.second[g]
            pairs = d_rho[i] * rho[j] + rho[i] * (d_rho[j] - rho[j] * d_total * inverse)
            gain = mating * pairs + rates.scalar[ANYWHERE] * (marginal[i] + marginal[j])
            out[g] = (mean_death - rates.loss[g]) * x[g] + d_mean * p[g] + gain
        add_mutation_edges(equation, x, out)
        add_inflow(rates, d_total, out)
        if len(p) > count:
            out[count] = -d_mean - _crowding(rates, p[count]) * x[count]
        x[b] = splat(0.0, p)


@inline
def rate_range(equation: Diploid, reachable: Rows) -> tuple[Lanes, Lanes]:
    """The least death rate, and a bound on the Jacobian's spectral radius, among the reachable."""
    rates = equation.rates
    most, least = splat(-math.inf, reachable), splat(math.inf, reachable)
    swing = splat(0.0, reachable)
    for g in range(len(reachable)):
        loss = rates.loss[g]
        if len(rates.edge):  # by Gershgorin's theorem, mutation along edges counts twice
            loss += loss - rates.death[g] - rates.scalar[REPRODUCTION] - rates.scalar[MIGRATION]
        most = where(reachable[g] > 0.0, maximum(most, loss), most)
        least = where(reachable[g] > 0.0, minimum(least, rates.death[g]), least)
        forcing = splat(0.0, reachable)
        for k in range(1, len(equation.terms)):
            forcing += abs(equation.terms[k, equation.loss_at + g])
        swing = maximum(swing, forcing)
    return least, maximum(most - least + 2.0 * swing, 1e-100)


@inline
def factorise(equation: Diploid, p: Rows, shift: Lanes, zeros: Rows, matrix: Rows) -> None:
    """Prepare `matrix` for `substitute` to solve (J - shift) x = b in place."""
    jacobian(equation, p, zeros, matrix)
    for g in range(len(matrix)):
        matrix[g, g] -= shift
    elimination.decompose(matrix)


@inline
def substitute(equation: Diploid, matrix: Rows, x: Rows) -> None:
    elimination.substitute(matrix, x)
