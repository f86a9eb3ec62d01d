"""One discrete generation, and its derivative: selection, mutation, recombination, mating."""

from evo.engine.diploid.kernels import forces
from evo.engine.diploid.kernels.forces import add_inflow, marginalise
from evo.engine.diploid.kernels.recombination import gamete_pool
from evo.engine.diploid.tables import ANYWHERE, MIGRATION, REPRODUCTION, Diploid
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, Mask, fma, maximum, splat, where

mean_fitness = forces.mean_fitness


@inline
def set_death_rates(equation: Diploid, p: Rows) -> None:
    """They are parameters, whatever the state."""


@inline
def _gametes(equation: Diploid, p: Rows, survivors: Rows, out: Rows) -> Lanes:
    """The gametes that survive selection and mutation, and their sum. Linear in p.

    First-order mutation at independent loci commutes with recombination, so it can act on the
    H gametes instead of the H^2 parents. Mutation of whole haplotypes does not.
    """
    rates, marginal, count = equation.rates, equation.marginal[0], len(out)
    length = 1.0 / rates.scalar[REPRODUCTION]
    for g in range(len(p)):
        survivors[g] = maximum(rates.survival[g], 0.0) * p[g]
    total = marginalise(survivors, marginal)
    if equation.tables.anywhere:
        chance = rates.scalar[ANYWHERE] * length
        stay = maximum(1.0 - 2.0 * (count - 1) * chance, 0.0)
        for g in range(len(p)):
            others = (
                marginal[equation.tables.first[g]]
                + marginal[equation.tables.second[g]]
                - 2.0 * survivors[g]
            )
            survivors[g] = fma(stay, survivors[g], chance * others)
        marginalise(survivors, marginal)
    pool = gamete_pool(equation, survivors, marginal, equation.marginal[1])
    for i in range(count):
        arriving = splat(0.0, p)
        for e in range(equation.tables.edge_start[i], equation.tables.edge_start[i + 1]):
            arriving = fma(rates.edge[e], pool[equation.tables.edge_source[e]], arriving)
        out[i] = fma(rates.unmutated[i], pool[i], arriving * length)
    return total


@inline
def _native_share(equation: Diploid) -> Lanes:
    rates = equation.rates
    return maximum(1.0 - rates.scalar[MIGRATION] / rates.scalar[REPRODUCTION], 0.0)


@inline
def _inverse(total: Lanes) -> Lanes:
    """1 / total, or 0 where there is nothing to divide."""
    return where(total <= 0.0, 0.0, 1.0 / total)


@inline
def next_generation(equation: Diploid, p: Rows, out: Rows) -> None:
    """out_ij = (1 - m / r) rho_i rho_j + inflow_ij / r. `out` may be p. Keeps rho.

    Without survivors, the migrants are all that there is.
    """
    rho, scalar = equation.gametes[0], equation.rates.scalar
    survivors = _gametes(equation, p, out, rho)
    inverse = _inverse(survivors)
    for i in range(len(rho)):
        rho[i] *= inverse
    native, g = _native_share(equation), 0
    for i in range(len(rho)):
        mates = native * rho[i]
        for j in range(i, len(rho)):
            out[g] = mates * rho[j]
            g += 1
    if len(equation.rates.inflow):
        everyone = where(survivors > 0.0, scalar[REPRODUCTION], scalar[MIGRATION])
        add_inflow(equation.rates, _inverse(everyone), out)


@inline
def generation_length(equation: Diploid) -> Lanes:
    return 1.0 / equation.terms[0, REPRODUCTION]


@inline
def may_underflow(equation: Diploid) -> Mask:
    """Whether the generation just made can have a genotype near the floor."""
    rho = equation.gametes[0]
    rare = rho[0] < 0.0
    for i in range(len(rho)):
        rare |= (rho[i] > 0.0) & (rho[i] < 1e-120)
    return rare


@kernel
def evaluate(equation: Diploid, p: Rows, out: Rows) -> None:
    """r times the change in one generation."""
    next_generation(equation, p, out)
    for g in range(len(p)):
        out[g] = equation.rates.scalar[REPRODUCTION] * (out[g] - p[g])


@kernel
def linearise(equation: Diploid, p: Rows) -> None:
    rho, count = equation.gametes[0], equation.gametes.shape[1]
    inverse = _inverse(_gametes(equation, p, equation.centre, rho))
    for i in range(count):
        equation.pool[i] = rho[i] * inverse
    equation.pool[count] = inverse


@kernel
def product(equation: Diploid, x: Rows, out: Rows) -> None:
    """The derivative of `evaluate`, times x."""
    rho, change = equation.pool, equation.gametes[1]
    total = _gametes(equation, x, out, change)
    for i in range(len(change)):
        change[i] = (change[i] - rho[i] * total) * rho[len(change)]
    for g in range(len(x)):
        i, j = equation.tables.first[g], equation.tables.second[g]
        pairs = _native_share(equation) * (change[i] * rho[j] + rho[i] * change[j])
        out[g] = equation.rates.scalar[REPRODUCTION] * (pairs - x[g])
