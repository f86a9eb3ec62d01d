"""The master equation and its derivative, one point to a lane.

Mean death rate, mating and inflow are all scaled by S = sum p. That makes the equation conserve
S whatever it is; as printed, an error in S would grow at rate gbar + r.
"""

from evo.engine.kernels.forces import (
    add_inflow,
    add_mutation_edges,
    gamete_pool,
    marginalise,
    total_death,
)
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, exp, fma, minimum, splat
from evo.engine.system import ANYWHERE, CROWDING, REPRODUCTION, Layout, Pack, Rates


@inline
def _crowding(rates: Rates, log_population: Lanes) -> Lanes:
    """g' P. Without crowding P may pass the largest float, and the product must stay 0."""
    return rates.scalar[CROWDING] * exp(minimum(log_population, 709.0))


@inline
def rate_of_change(layout: Layout, pack: Pack, p: Rows, out: Rows) -> None:
    """out_ij = (gbar - loss_ij) p_ij + mutation gains + r rho_i rho_j + inflow_ij.

    One more row, if there is one, is ln P: d ln P / dt = r - gbar - g' P.
    """
    rates, marginal = pack.rates, pack.marginal[0]
    total = marginalise(p, marginal)
    inverse = 1.0 / total
    mean_death = total_death(layout, rates, p) * inverse
    rho = gamete_pool(layout, pack, p, marginal, pack.gametes[0])
    mating, anywhere = rates.scalar[REPRODUCTION] * inverse, rates.scalar[ANYWHERE]
    g = 0
    for i in range(len(marginal)):
        mates, mutants = mating * rho[i], anywhere * marginal[i]
        for j in range(i, len(marginal)):
            gain = fma(mates, rho[j], fma(anywhere, marginal[j], mutants))
            out[g] = fma(mean_death - rates.loss[g], p[g], gain)
            g += 1
    add_mutation_edges(layout, rates, p, out)
    add_inflow(rates, total, out)
    if len(p) > len(rates.death):
        out[g] = rates.scalar[REPRODUCTION] - mean_death - _crowding(rates, p[g])


@kernel
def evaluate(layout: Layout, pack: Pack, p: Rows, out: Rows) -> None:
    """`rate_of_change` as a call, for code that is not hot."""
    rate_of_change(layout, pack, p, out)


@kernel
def jacobian(layout: Layout, pack: Pack, p: Rows, x: Rows, columns: Rows) -> None:
    """columns[b, a] = d out_a / d p_b for `rate_of_change`. x is scratch, and all zero."""
    rates, count = pack.rates, len(layout.first)
    inverse = 1.0 / marginalise(p, pack.marginal[0])
    mean_death = total_death(layout, rates, p) * inverse
    rho = gamete_pool(layout, pack, p, pack.marginal[0], pack.gametes[0])
    mating, marginal = rates.scalar[REPRODUCTION] * inverse, pack.marginal[1]
    for b in range(len(p)):
        x[b] = splat(1.0, p)
        out = columns[b]
        d_total = marginalise(x, marginal)
        d_mean = (total_death(layout, rates, x) - mean_death * d_total) * inverse
        d_rho = gamete_pool(layout, pack, x, marginal, pack.gametes[1])
        for g in range(count):
            i, j = layout.first[g], layout.second[g]
            pairs = d_rho[i] * rho[j] + rho[i] * (d_rho[j] - rho[j] * d_total * inverse)
            gain = mating * pairs + rates.scalar[ANYWHERE] * (marginal[i] + marginal[j])
            out[g] = (mean_death - rates.loss[g]) * x[g] + d_mean * p[g] + gain
        add_mutation_edges(layout, rates, x, out)
        add_inflow(rates, d_total, out)
        if len(p) > count:
            out[count] = -d_mean - _crowding(rates, p[count]) * x[count]
        x[b] = splat(0.0, p)
