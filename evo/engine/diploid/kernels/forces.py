"""The linear operators that both kinds of dynamics are made of. Each only adds positive terms."""

import math

from evo.engine.diploid.tables import REPRODUCTION, Diploid, Rates
from evo.engine.native import Rows
from evo.engine.native.compiler import inline
from evo.engine.native.lanes import Lanes, fma, splat, where


@inline
def marginalise(p: Rows, marginal: Rows) -> Lanes:
    """marginal_i = sum_j p_ij. Returns the sum of all p_ij."""
    total, g = splat(0.0, p), 0
    for i in range(len(marginal)):
        marginal[i] = splat(0.0, p)
    for i in range(len(marginal)):
        row = marginal[i] + p[g]
        for j in range(i + 1, len(marginal)):
            g += 1
            row += p[g]
            marginal[j] += p[g]
        g += 1
        marginal[i] = row
        total += row
    return total


@inline
def total_death(equation: Diploid, p: Rows) -> Lanes:
    """sum_ij g_ij p_ij"""
    total, rates = splat(0.0, p), equation.rates
    for g in range(len(rates.death)):
        total = fma(rates.death[g] * equation.orderings[g], p[g], total)
    return total


@inline
def add_mutation_edges(equation: Diploid, p: Rows, out: Rows) -> None:
    """out_ij += sum_k (v_kj p_ik + v_ki p_kj), over the edges into j and into i."""
    tables, rates = equation.tables, equation.rates
    if len(rates.edge) == 0:
        return
    for g in range(len(tables.first)):
        i, j = tables.first[g], tables.second[g]
        into_j, into_i = out[g], splat(0.0, p)
        for e in range(tables.edge_start[j], tables.edge_start[j + 1]):
            into_j = fma(rates.edge[e], p[tables.genotype[i, tables.edge_source[e]]], into_j)
        for e in range(tables.edge_start[i], tables.edge_start[i + 1]):
            into_i = fma(rates.edge[e], p[tables.genotype[j, tables.edge_source[e]]], into_i)
        out[g] = into_j + into_i


@inline
def add_inflow(rates: Rates, amount: Lanes, out: Rows) -> None:
    for g in range(len(rates.inflow)):
        out[g] = fma(amount, rates.inflow[g], out[g])


@inline
def mean_fitness(equation: Diploid, p: Rows, shares: Rows, mean_death: Lanes) -> Lanes:
    """1 - gbar / r"""
    rate = equation.rates.scalar[REPRODUCTION]
    return where(rate > 0.0, 1.0 - mean_death / rate, math.nan)
