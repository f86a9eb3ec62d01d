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
def _add_arrivals(equation: Diploid, p: Rows, i: int, j: int, out: Rows) -> None:
    """out_ij += sum_k v_ki p_kj over the edges into i, for four j from this one on.

    The four share each edge. Beyond the last j, sums are formed and dropped.
    """
    tables, last = equation.tables, len(equation.tables.genotype) - 1
    second, third, fourth = min(j + 1, last), min(j + 2, last), min(j + 3, last)
    a = b = c = d = splat(0.0, p)
    for e in range(tables.edge_start[i], tables.edge_start[i + 1]):
        rate, source = equation.rates.edge[e], tables.genotype[tables.edge_source[e]]
        a = fma(rate, p[source[j]], a)
        b = fma(rate, p[source[second]], b)
        c = fma(rate, p[source[third]], c)
        d = fma(rate, p[source[fourth]], d)
    target = tables.genotype[i]
    out[target[j]] += a
    if j + 1 <= last:
        out[target[second]] += b
    if j + 2 <= last:
        out[target[third]] += c
    if j + 3 <= last:
        out[target[fourth]] += d


@inline
def add_mutation_edges(equation: Diploid, p: Rows, out: Rows) -> None:
    """out_ij += sum_k (v_ki p_kj + v_kj p_ik), over the edges into i and into j.

    The second sum is the first of ji, which is the same genotype. For a homozygote it is added.
    """
    tables, rates = equation.tables, equation.rates
    if len(rates.edge) == 0:
        return
    for i in range(len(tables.genotype)):
        for block in range((len(tables.genotype) + 3) >> 2):
            _add_arrivals(equation, p, i, 4 * block, out)
        homozygote = tables.genotype[i, i]
        total = out[homozygote]
        for e in range(tables.edge_start[i], tables.edge_start[i + 1]):
            total = fma(rates.edge[e], p[tables.genotype[i, tables.edge_source[e]]], total)
        out[homozygote] = total


@inline
def add_inflow(rates: Rates, amount: Lanes, out: Rows) -> None:
    for g in range(len(rates.inflow)):
        out[g] = fma(amount, rates.inflow[g], out[g])


@inline
def mean_fitness(equation: Diploid, p: Rows, shares: Rows, mean_death: Lanes) -> Lanes:
    """1 - gbar / r"""
    rate = equation.rates.scalar[REPRODUCTION]
    return where(rate > 0.0, 1.0 - mean_death / rate, math.nan)
