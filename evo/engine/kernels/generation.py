"""One discrete generation, and its derivative: selection, mutation, recombination, mating."""

from evo.engine.kernels.forces import add_inflow, gamete_pool, marginalise
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, maximum, splat
from evo.engine.system import ANYWHERE, MIGRATION, REPRODUCTION, Layout, Pack


@inline
def _gametes(layout: Layout, pack: Pack, p: Rows, survivors: Rows, out: Rows) -> Lanes:
    """The gametes that survive selection and mutation, and their sum. Linear in p.

    First-order mutation at independent loci commutes with recombination, so it can act on the
    H gametes instead of the H^2 parents. Mutation of whole haplotypes does not.
    """
    rates, marginal, count = pack.rates, pack.marginal[0], len(out)
    length = 1.0 / rates.scalar[REPRODUCTION]
    for g in range(len(p)):
        survivors[g] = maximum(rates.survival[g], 0.0) * p[g]
    total = marginalise(survivors, marginal)
    if layout.anywhere:
        chance = rates.scalar[ANYWHERE] * length
        stay = maximum(1.0 - 2.0 * (count - 1) * chance, 0.0)
        for g in range(len(p)):
            others = marginal[layout.first[g]] + marginal[layout.second[g]] - 2.0 * survivors[g]
            survivors[g] = fma(stay, survivors[g], chance * others)
        marginalise(survivors, marginal)
    pool = gamete_pool(layout, pack, survivors, marginal, pack.marginal[1])
    for i in range(count):
        arriving = splat(0.0, p)
        for e in range(layout.edge_start[i], layout.edge_start[i + 1]):
            arriving = fma(rates.edge[e], pool[layout.edge_source[e]], arriving)
        out[i] = fma(rates.unmutated[i], pool[i], arriving * length)
    return total


@inline
def _native_share(pack: Pack) -> Lanes:
    rates = pack.rates
    return maximum(1.0 - rates.scalar[MIGRATION] / rates.scalar[REPRODUCTION], 0.0)


@inline
def next_generation(layout: Layout, pack: Pack, p: Rows, out: Rows) -> None:
    """out_ij = (1 - m / r) rho_i rho_j + inflow_ij / r. `out` may be p. Leaves rho in `pack`."""
    rho = pack.gametes[0]
    inverse = 1.0 / _gametes(layout, pack, p, out, rho)
    for i in range(len(rho)):
        rho[i] *= inverse
    native, g = _native_share(pack), 0
    for i in range(len(rho)):
        mates = native * rho[i]
        for j in range(i, len(rho)):
            out[g] = mates * rho[j]
            g += 1
    add_inflow(pack.rates, 1.0 / pack.rates.scalar[REPRODUCTION], out)


@kernel
def evaluate(layout: Layout, pack: Pack, p: Rows, out: Rows) -> None:
    """r times the change in one generation."""
    next_generation(layout, pack, p, out)
    for g in range(len(p)):
        out[g] = pack.rates.scalar[REPRODUCTION] * (out[g] - p[g])


@kernel
def jacobian(layout: Layout, pack: Pack, p: Rows, x: Rows, columns: Rows) -> None:
    """columns[b, a] = d out_a / d p_b for `evaluate`. x is scratch, and all zero."""
    rho, d_rho = pack.gametes[0], pack.gametes[1]
    inverse = 1.0 / _gametes(layout, pack, p, columns[0], rho)
    for i in range(len(rho)):
        rho[i] *= inverse
    for b in range(len(p)):
        x[b] = splat(1.0, p)
        d_total = _gametes(layout, pack, x, columns[b], d_rho)
        for i in range(len(rho)):
            d_rho[i] = (d_rho[i] - rho[i] * d_total) * inverse
        for g in range(len(p)):
            i, j = layout.first[g], layout.second[g]
            pairs = _native_share(pack) * (d_rho[i] * rho[j] + rho[i] * d_rho[j])
            columns[b, g] = pack.rates.scalar[REPRODUCTION] * (pairs - x[g])
        x[b] = splat(0.0, p)
