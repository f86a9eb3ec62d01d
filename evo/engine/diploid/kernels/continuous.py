"""The master equation and its derivative, one point to a lane.

Mean death rate, mating and inflow are all scaled by S = sum p. That makes the equation conserve
S whatever it is; as printed, an error in S would grow at rate gbar + r.
"""

import math

from evo.engine.diploid.kernels import forces, low_rank
from evo.engine.diploid.kernels.forces import (
    add_inflow,
    add_mutation_edges,
    marginalise,
    total_death,
)
from evo.engine.diploid.kernels.recombination import gamete_pool, mean_over_gametes
from evo.engine.diploid.tables import (
    ANYWHERE,
    CROWDING,
    MIGRATION,
    REPRODUCTION,
    Diploid,
    Rates,
)
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, Mask, exp, fma, maximum, minimum, splat, where

mean_fitness = forces.mean_fitness
gather = low_rank.gather
scatter = low_rank.scatter
fill_first_columns = low_rank.fill_first_columns


@inline
def set_death_rates(equation: Diploid, p: Rows) -> None:
    """They are parameters, whatever the state."""


@inline
def overshoots(equation: Diploid, start: Rows, end: Rows, rtol: Lanes) -> Mask:
    """Never, since none of its rates depends on a comparison."""
    return rtol < 0.0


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
def linearise(equation: Diploid, p: Rows) -> None:
    rates, pool, count = equation.rates, equation.pool, equation.marginal.shape[1]
    inverse = pool[count] = 1.0 / marginalise(p, equation.marginal[0])
    mean_death = pool[count + 1] = total_death(equation, p) * inverse
    rho = gamete_pool(equation, p, equation.marginal[0], equation.gametes[0])
    for i in range(count):
        pool[i] = rho[i] * inverse
    for g in range(len(rates.loss)):
        equation.centre[g], equation.diagonal[g] = p[g], mean_death - rates.loss[g]
    for g in range(len(rates.loss), len(p)):
        equation.diagonal[g] = -_crowding(rates, p[g])
    low_rank.prepare_mutants(equation)


@inline
def _add_own(equation: Diploid, x: Rows, out: Rows) -> None:
    """The diagonal, and mutation to anywhere. x has been gathered."""
    tables, marginal = equation.tables, equation.marginal[1]
    for g in range(len(tables.first)):
        mutants = marginal[tables.first[g]] + marginal[tables.second[g]]
        out[g] = fma(equation.rates.scalar[ANYWHERE], mutants, out[g])
    for g in range(len(x)):
        out[g] = fma(equation.diagonal[g], x[g], out[g])


@kernel
def product(equation: Diploid, x: Rows, out: Rows) -> None:
    low_rank.gather_exactly(equation, x, equation.gathered)
    low_rank.scatter_among(equation, equation.pool, equation.gathered, out)
    _add_own(equation, x, out)
    add_mutation_edges(equation, x, out)


@inline
def _add_mutation_backwards(equation: Diploid, x: Rows, out: Rows) -> None:
    """out_ki += sum_j v_kj x_ji over the edges out of k, and the same of i."""
    tables = equation.tables
    for j in range(len(tables.genotype)):
        for e in range(tables.edge_start[j], tables.edge_start[j + 1]):
            k, rate = tables.edge_source[e], equation.rates.edge[e]
            source, target = tables.genotype[k], tables.genotype[j]
            for i in range(len(source)):
                out[source[i]] = fma(rate, x[target[i]], out[source[i]])
            out[source[k]] = fma(rate, x[target[k]], out[source[k]])  # a homozygote has k twice


@kernel
def adjoint_product(equation: Diploid, x: Rows, out: Rows) -> None:
    """Of J under the inner product sum_ij x_ij y_ij."""
    tables, rates, rho, u = equation.tables, equation.rates, equation.pool, equation.gathered
    count, r = len(tables.genotype), rates.scalar[REPRODUCTION]
    selected = constant = splat(0.0, x)
    for g in range(len(x)):
        selected = fma(equation.orderings[g] * rho[count] * x[g], equation.centre[g], selected)
    for g in range(len(rates.inflow)):
        constant = fma(equation.orderings[g] * x[g], rates.inflow[g], constant)
    for i in range(count):
        u[i] = splat(0.0, x)
        for j in range(count):
            u[i] = fma(r * rho[j], x[tables.genotype[i, j]], u[i])
        constant = fma(-rho[i], u[i], constant)
    through_gametes = equation.gametes[1]
    for k in range(count):
        mean_over_gametes(equation, k, u, through_gametes)
        for l in range(k, count):
            g = tables.genotype[k, l]
            out[g] = fma(selected, rates.death[g] - rho[count + 1], constant) + through_gametes[l]
    marginalise(x, equation.marginal[1])
    _add_own(equation, x, out)
    _add_mutation_backwards(equation, x, out)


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
