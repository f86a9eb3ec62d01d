"""The linear operators that both kinds of dynamics are made of. Each only adds positive terms."""

from evo.engine.native import Rows
from evo.engine.native.compiler import inline
from evo.engine.native.lanes import Lanes, fma, splat
from evo.engine.system import INTACT, Layout, Pack, Rates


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
def total_death(layout: Layout, rates: Rates, p: Rows) -> Lanes:
    """sum_ij g_ij p_ij"""
    total = splat(0.0, p)
    for g in range(len(rates.death)):
        total = fma(rates.death[g] * layout.orders[g], p[g], total)
    return total


@inline
def _add_swaps(layout: Layout, rates: Rates, p: Rows, gametes: Rows) -> None:
    """Any segments, in O(H^2) each."""
    for g in range(len(layout.first)):
        k, l = layout.first[g], layout.second[g]
        share = (0.5 * layout.orders[g]) * p[g]
        for s in range(len(rates.swap)):
            moved, amount = layout.parts[s, l] - layout.parts[s, k], rates.swap[s] * share
            gametes[k + moved] += amount
            gametes[l - moved] += amount


@inline
def _add_crossovers(layout: Layout, rates: Rates, p: Rows, tails: Rows, gametes: Rows) -> None:
    """Single crossovers, in O(H^2) for all: the head of k joins a tail of k's partner.

    The partners' tails after each locus are those after the locus before, summed over its alleles.
    """
    for k in range(len(gametes)):
        length = len(gametes)
        for s in range(len(rates.swap)):
            head, shorter, chance = k - layout.parts[s, k], layout.tails[s], rates.swap[s]
            for tail in range(shorter):
                total, l = splat(0.0, p), tail
                while l < length:
                    total += tails[l] if s else p[layout.genotype[k, l]]
                    l += shorter
                tails[tail] = total
                gametes[head + tail] = fma(chance, total, gametes[head + tail])
            length = shorter


@inline
def gamete_pool(layout: Layout, pack: Pack, p: Rows, marginal: Rows, gametes: Rows) -> Rows:
    """rho_i: the marginal of p after recombination. It is `marginal` itself if there is none."""
    rates = pack.rates
    if len(rates.swap) == 0:
        return marginal
    for i in range(len(marginal)):
        gametes[i] = rates.scalar[INTACT] * marginal[i]
    if len(layout.tails):
        _add_crossovers(layout, rates, p, pack.tails, gametes)
    else:
        _add_swaps(layout, rates, p, gametes)
    return gametes


@inline
def add_mutation_edges(layout: Layout, rates: Rates, p: Rows, out: Rows) -> None:
    """out_ij += sum_k (v_kj p_ik + v_ki p_kj), over the edges into j and into i."""
    if len(rates.edge) == 0:
        return
    for g in range(len(layout.first)):
        i, j = layout.first[g], layout.second[g]
        into_j, into_i = out[g], splat(0.0, p)
        for e in range(layout.edge_start[j], layout.edge_start[j + 1]):
            into_j = fma(rates.edge[e], p[layout.genotype[i, layout.edge_source[e]]], into_j)
        for e in range(layout.edge_start[i], layout.edge_start[i + 1]):
            into_i = fma(rates.edge[e], p[layout.genotype[j, layout.edge_source[e]]], into_i)
        out[g] = into_j + into_i


@inline
def add_inflow(rates: Rates, amount: Lanes, out: Rows) -> None:
    for g in range(len(rates.inflow)):
        out[g] = fma(amount, rates.inflow[g], out[g])
