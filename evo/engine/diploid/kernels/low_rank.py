"""The part U V of the Jacobian that passes through the gamete pool. See `steppers.kernels.shifted`.

Exactly, that is mating, the mean death rate and migration. Mutation is no part of it, although it
is all that feeds a rare haplotype. But where mating is much the faster, a parent's mutation acts
as one of its gametes. So for Newton's iteration, which needs no exact Jacobian, the gametes y are
replaced by y + lag M y, where M y are their mutants and the lag is about 1 / r.
"""

from evo.engine.diploid.kernels.forces import add_inflow, marginalise, total_death
from evo.engine.diploid.kernels.recombination import gamete_pool, gametes_with
from evo.engine.diploid.tables import ANYWHERE, REPRODUCTION, Diploid
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, maximum, splat

_TINY = 1e-300


@inline
def _into_pool(equation: Diploid, total: Lanes, deaths: Lanes, gametes: Rows, y: Rows) -> None:
    """y = V x, from the sum of x, its sum of g x, and its gametes."""
    pool, count = equation.pool, len(gametes)
    for i in range(count):
        y[i] = fma(-pool[i], total, gametes[i])
    y[count] = total
    y[count + 1] = fma(-pool[count + 1], total, deaths) * pool[count]


@kernel
def gather_exactly(equation: Diploid, x: Rows, y: Rows) -> None:
    """What a change x does to S times the shares of the gametes, to S, and to gbar."""
    total = marginalise(x, equation.marginal[1])
    gametes = gamete_pool(equation, x, equation.marginal[1], equation.gametes[1])
    _into_pool(equation, total, total_death(equation, x), gametes, y)


@kernel
def scatter_among(equation: Diploid, rho: Rows, y: Rows, out: Rows) -> None:
    """What those changes do to dp/dt, where the shares of the gametes are rho."""
    count, r = equation.marginal.shape[1], equation.rates.scalar[REPRODUCTION]
    total, mean_death, g = y[count], y[count + 1], 0
    for i in range(count):
        mates, changed = r * rho[i], r * fma(total, rho[i], y[i])
        for j in range(i, count):
            out[g] = fma(mates, y[j], fma(changed, rho[j], mean_death * equation.centre[g]))
            g += 1
    add_inflow(equation.rates, total, out)
    if len(out) > g:
        out[g] = -mean_death


@inline
def _mutants(equation: Diploid, gametes: Rows, out: Rows) -> None:
    """out = M gametes: the rate at which each haplotype arises from them."""
    tables, rates, total = equation.tables, equation.rates, splat(0.0, out)
    for i in range(len(out)):
        total += gametes[i]
    for i in range(len(out)):
        arriving = rates.scalar[ANYWHERE] * total
        for e in range(tables.edge_start[i], tables.edge_start[i + 1]):
            arriving = fma(rates.edge[e], gametes[tables.edge_source[e]], arriving)
        out[i] = arriving


@kernel
def _add_mutants(equation: Diploid, y: Rows) -> None:
    mutants, lag = equation.tails, equation.lag[0]
    _mutants(equation, y, mutants)
    for i in range(len(mutants)):
        y[i] = fma(lag, mutants[i], y[i])


@inline
def prepare_mutants(equation: Diploid) -> None:
    """Set `lag` and `mutated` for the `pool`. The lag fades where mating is not the faster."""
    rho, mutated, r = equation.pool, equation.mutated, equation.rates.scalar[REPRODUCTION]
    _mutants(equation, rho, mutated)
    fastest = splat(0.0, rho)
    for i in range(len(mutated)):
        fastest = maximum(fastest, mutated[i] / maximum(rho[i], _TINY))
    lag = equation.lag[0] = r / (fma(r, r, 4.0 * fastest * fastest) + _TINY)
    for i in range(len(mutated)):
        mutated[i] = fma(lag, mutated[i], rho[i])


@inline
def gather(equation: Diploid, x: Rows, y: Rows) -> None:
    """y = V x"""
    gather_exactly(equation, x, y)
    _add_mutants(equation, y)


@inline
def scatter(equation: Diploid, y: Rows, out: Rows) -> None:
    """out = U y"""
    scatter_among(equation, equation.mutated, y, out)


@kernel
def fill_first_columns(equation: Diploid, weight: Rows, out: Rows) -> int:
    """out[k] = -V diag(weight) U e_k for each haplotype k, in O(M H) each. Returns their count.

    U e_k is r rho_l at the genotypes kl, and 0 at all others.
    """
    rates, genotype, count = equation.rates, equation.tables.genotype, len(equation.mutated)
    partners, gametes = equation.marginal[1], equation.gametes[1]
    for k in range(count):
        total = deaths = splat(0.0, weight)
        for l in range(count):
            g = genotype[k, l]
            partners[l] = -rates.scalar[REPRODUCTION] * equation.mutated[l] * weight[g]
            total += partners[l]
            deaths = fma(rates.death[g], partners[l], deaths)
        gametes_with(equation, k, partners, gametes)
        _into_pool(equation, 2.0 * total, 2.0 * deaths, gametes, out[k])
        _add_mutants(equation, out[k])
    return count
