"""Entropy production of any organism, over every pair of a parent b and a child a in a deme.

All the orderings of two genotypes carry the same currents, but for those that one mutation links.
"""

from evo.analysis.entropy.entropy_production import Pairs
from evo.analysis.kernels.sampling import load_picks, store_picks, sum_currents
from evo.engine.general.kernels.equation import linearise, product
from evo.engine.general.lanes import REPRODUCTION, General
from evo.engine.kernels.packing import width_of
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, maximum, minimum, splat, where
from evo.engine.records import Samples
from evo.life.circuit import ZERO
from evo.model.arrays import Floats, Ints
from evo.model.traits import TIE


@inline
def _shift_death_rates(equation: General, work: Pairs) -> None:
    lowest = splat(0.0, work.p)
    for g in range(len(work.p)):
        lowest = minimum(lowest, equation.death[g])
    for g in range(len(work.p)):
        work.death[g] = where(equation.death[g] - lowest < TIE, 0.0, equation.death[g] - lowest)


@inline
def _set_channel(
    equation: General, work: Pairs, entry: int, a: int, b: int, count: float, there: int, back: int
) -> None:
    """The currents of `count` pairs of orderings. `there` and `back` are the nodes of v.

    J+ = [g_b p_a + v(b -> a) + r B(a | b)] p_b, and J- = [(g_a + r f_b) p_b + v(a -> b)] p_a,
    where B(a | b) = C(a, b) / p_b, and f_b is its sum over all ordered a.
    """
    p, r, values = work.p, equation.vector[REPRODUCTION], equation.values
    gain = fma(work.death[b], p[a], fma(r, work.born[a], values[there]))
    loss = fma(fma(r, work.fertility[0], work.death[a]), p[b], values[back])
    work.currents.pairs[entry, 0] = gain * (count * p[b])
    work.currents.pairs[entry, 1] = loss * (count * p[a])


@inline
def _of_a_parent(equation: General, work: Pairs, first: int, parent: int) -> tuple[Lanes, Lanes]:
    """The production and the one-way flux from one parent, in the deme that begins at `first`."""
    genotypes, orderings, links = len(work.start) - 1, equation.orderings, work.links
    b, locale = first + parent, min(first // genotypes, len(links.there) - 1)
    work.fertility[0] = splat(0.0, work.p)
    for a in range(genotypes):
        work.fertility[0] = fma(orderings[a], work.born[first + a], work.fertility[0])
    for a in range(genotypes):
        _set_channel(equation, work, a, first + a, b, orderings[a] * orderings[b], ZERO, ZERO)
    listed = genotypes
    for link in range(work.start[parent], work.start[parent + 1]):
        a, linked = links.child[link], links.pairs[link]
        unlinked = orderings[a] * orderings[b] - linked
        _set_channel(equation, work, a, first + a, b, unlinked, ZERO, ZERO)
        there, back = links.there[locale, link], links.back[locale, link]
        _set_channel(equation, work, listed, first + a, b, linked, there, back)
        listed += 1
    return sum_currents(work.currents, listed)  # type: ignore[no-any-return]


@kernel
def entropy_production(
    equation: General, work: Pairs, samples: Samples, picks: Ints, production: Floats, flux: Floats
) -> None:
    """The circuit of `equation` is that of `circuits.currents`."""
    width, genotypes = width_of(work.p), len(work.start) - 1
    for first in range(0, len(picks), width):
        load_picks(equation, samples, picks, first, work.held, work.time, work.p)
        linearise(equation, work.p)
        _shift_death_rates(equation, work)
        two_way = one_way = splat(0.0, work.p)
        for parent in range(genotypes):
            for deme in range(equation.demes):
                work.parent[deme * genotypes + parent] = splat(
                    1 / equation.orderings[parent], work.p
                )
            product(equation, work.parent, work.born)
            for deme in range(equation.demes):
                work.parent[deme * genotypes + parent] = splat(0.0, work.p)
                own, own_flux = _of_a_parent(equation, work, deme * genotypes, parent)
                two_way = fma(work.shares[deme], own, two_way)
                one_way = fma(work.shares[deme], own_flux, one_way)
        store_picks(maximum(0.0, two_way), picks, first, width, production)
        store_picks(one_way, picks, first, width, flux)
