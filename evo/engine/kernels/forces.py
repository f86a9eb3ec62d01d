"""The linear operators that both kinds of dynamics are made of. Each only adds positive terms."""

from evo.engine.native import Rows
from evo.engine.native.compiler import inline
from evo.engine.native.lanes import Lanes, fma, splat
from evo.engine.system import INTACT, Layout, Rates


@inline
def marginalise(layout: Layout, p: Rows, marginal: Rows) -> Lanes:
    """marginal_i = sum_j p_ij. Returns the sum of all p_ij."""
    total = splat(0.0, p)
    for i in range(len(marginal)):
        row = p[layout.index[i, 0]]
        for j in range(1, len(marginal)):
            row += p[layout.index[i, j]]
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
def gamete_pool(layout: Layout, rates: Rates, p: Rows, marginal: Rows, gametes: Rows) -> Rows:
    """rho_i: the marginal of p after recombination. It is `marginal` itself if there is none."""
    if len(rates.swap) == 0:
        return marginal
    count = len(marginal)
    for i in range(count):
        gametes[i] = rates.scalar[INTACT] * marginal[i]
    for s in range(len(rates.swap)):
        chance, part = rates.swap[s], layout.parts[s]
        g = 0
        for k in range(count):
            gametes[k] = fma(chance, p[g], gametes[k])
            for l in range(k + 1, count):
                g += 1
                moved = int(part[l]) - int(part[k])
                one, other = k + moved, l - moved
                gametes[one] = fma(chance, p[g], gametes[one])
                gametes[other] = fma(chance, p[g], gametes[other])
            g += 1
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
            into_j = fma(rates.edge[e], p[layout.index[i, layout.edge_source[e]]], into_j)
        for e in range(layout.edge_start[i], layout.edge_start[i + 1]):
            into_i = fma(rates.edge[e], p[layout.index[j, layout.edge_source[e]]], into_i)
        out[g] = into_j + into_i


@inline
def add_inflow(rates: Rates, amount: Lanes, out: Rows) -> None:
    for g in range(len(rates.inflow)):
        out[g] = fma(amount, rates.inflow[g], out[g])
