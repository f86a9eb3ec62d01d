"""Entropy production: sum (J+ - J-) ln(J+ / J-) over the channels from each parent kl to each ij.

A channel is *near* if i or j is k, l or a gamete of kl. There are O(H) of them a parent and
crossover pattern, each with a logarithm of its own. All other channels are *far*, and carry
p_ij p_kl (a - b) ln(a / b), with a = g_kl and b = g_ij + r; their sum separates into moments.
"""

from evo.analysis.entropy.entropy_production import (
    B_LOG_B,
    B_MOMENT,
    DEATHLESS,
    LOG_B,
    MASS,
    Channels,
)
from evo.analysis.kernels.sampling import TINY, load_picks, log_ratio, store_picks, sum_currents
from evo.engine.diploid.kernels.forces import gamete_pool, marginalise
from evo.engine.diploid.tables import INTACT, REPRODUCTION, ZERO, Diploid
from evo.engine.kernels.packing import width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import (
    Lanes,
    Mask,
    any_lane,
    fma,
    maximum,
    minimum,
    splat,
    where,
)
from evo.engine.records import Samples
from evo.model.arrays import Floats, Ints
from evo.model.traits import TIE

#: A difference of moments is trusted while it keeps this share of its terms.
_KEPT_SHARE = 1e-5


@kernel
def _prepare_rates(equation: Diploid, work: Channels) -> None:
    """a and b and their logarithms, with all death rates raised until none is negative."""
    death, one = equation.rates.death, splat(1.0, work.p)
    lowest = splat(0.0, work.p)
    for g in range(len(death)):
        lowest = minimum(lowest, death[g])
    r = equation.rates.scalar[REPRODUCTION]
    for g in range(len(death)):
        a = where(death[g] - lowest < TIE, 0.0, death[g] - lowest)
        work.a[g], work.b[g] = a, a + r
        work.log_a[g] = where(a > TINY, log_ratio(a, one), 0.0)
        work.log_b[g] = where(a + r > TINY, log_ratio(a + r, one), 0.0)


@inline
def _add_gamete(work: Channels, count: int, haplotype: int, share: Lanes) -> int:
    if work.is_near[haplotype]:
        work.share[haplotype] += share
        return count
    work.is_near[haplotype], work.near[count], work.share[haplotype] = 1, haplotype, share
    return count + 1


@inline
def _list_gametes(equation: Diploid, work: Channels, k: int, l: int) -> int:
    """List the near haplotypes of parent kl, each with its (r/2) q_i|kl, and count them."""
    quarter = 0.25 * equation.rates.scalar[REPRODUCTION]
    share = quarter * equation.rates.scalar[INTACT]
    count = _add_gamete(work, _add_gamete(work, 0, k, share), l, share)
    for s in range(len(equation.rates.swap)):
        moved = int(equation.tables.inside[s, l]) - int(equation.tables.inside[s, k])
        share = quarter * equation.rates.swap[s]
        count = _add_gamete(work, _add_gamete(work, count, k + moved, share), l - moved, share)
    return count


@inline
def _mutation_link(work: Channels, i: int, j: int, k: int, l: int) -> tuple[int, int]:
    """Where the rates from kl to ij and back stand in the parameter vector."""
    if i == k:
        return int(work.slots[l, j]), int(work.slots[j, l])
    if j == l:
        return int(work.slots[k, i]), int(work.slots[i, k])
    return ZERO, ZERO


@inline
def _near_channels(
    equation: Diploid, work: Channels, rho: Rows, k: int, l: int, count: int
) -> tuple[Lanes, Lanes]:
    """The production and the one-way flux from parent kl to its `count` gametes' children."""
    parent = equation.tables.genotype[k, l]
    p_parent, a = work.p[parent], work.a[parent]
    pairs, listed = work.currents.pairs, 0
    for member in range(count):
        i = work.near[member]
        for j in range(len(rho)):
            if work.is_near[j] and j < i:
                continue
            g = equation.tables.genotype[i, j]
            gain = fma(a, work.p[g], work.share[i] * rho[j])
            if work.is_near[j]:
                gain = fma(work.share[j], rho[i], gain)
            loss = work.b[g] * p_parent
            # ij and ji carry the same currents, unless mutation links only one of them to kl.
            there, back = _mutation_link(work, i, j, k, l)
            other_there, other_back = _mutation_link(work, j, i, k, l)
            alike = there == other_there and back == other_back
            weight = 2.0 if alike and i != j else 1.0
            for _ in range(1 if alike else 2):
                pairs[listed, 0] = (gain + equation.vector[there]) * (weight * p_parent)
                pairs[listed, 1] = (loss + equation.vector[back]) * (weight * work.p[g])
                there, back, listed = other_there, other_back, listed + 1
    return sum_currents(work.currents, listed)


@inline
def _far_one_by_one(equation: Diploid, work: Channels, parent: int) -> tuple[Lanes, Lanes]:
    """The far channels' production and one-way flux for each unit of the parent."""
    a, log_a, count = work.a[parent], work.log_a[parent], 0
    for i in range(len(work.is_near)):
        work.far[count] = i
        count += 1 - work.is_near[i]
    production = outflow = deathless = splat(0.0, work.p)
    for one in range(count):
        for other in range(one, count):
            g = equation.tables.genotype[work.far[one], work.far[other]]
            frequency, dies = equation.orderings[g] * work.p[g], work.b[g] > TINY
            term = fma(frequency * (a - work.b[g]), log_a - work.log_b[g], production)
            production = where(dies, term, production)
            outflow = fma(frequency, work.b[g], outflow)
            deathless = where(dies, deathless, deathless + frequency)
    return where(a > TINY, production, 0.0), where(a > TINY, a * deathless, outflow)


@kernel
def _prepare_moments(equation: Diploid, work: Channels) -> None:
    """Moments of b and ln b about the mean b: by genotype, by row, in all, and in magnitude."""
    centre = splat(TINY, work.p)
    for g in range(len(work.p)):
        centre = fma(equation.orderings[g] * work.p[g], work.b[g], centre)
    work.centre[0], work.centre[1] = centre, log_ratio(centre, splat(1.0, work.p))
    for g in range(len(work.p)):
        mass = where(work.b[g] > TINY, work.p[g], 0.0)
        b, log_b, moments = work.b[g] - centre, work.log_b[g] - work.centre[1], work.moments[g]
        moments[MASS], moments[DEATHLESS] = mass, work.p[g] - mass
        moments[B_MOMENT] = mass * b
        moments[LOG_B] = mass * log_b
        moments[B_LOG_B] = mass * b * log_b
    for c in range(len(work.total)):
        total = magnitude = splat(0.0, work.p)
        for i in range(len(work.rows)):
            row = splat(0.0, work.p)
            for j in range(len(work.rows)):
                row += work.moments[equation.tables.genotype[i, j], c]
                magnitude += abs(work.moments[equation.tables.genotype[i, j], c])
            work.rows[i, c] = row
            total += row
        work.total[c], work.magnitude[c] = total, magnitude


@inline
def _far_from_moments(
    equation: Diploid, work: Channels, parent: int, count: int
) -> tuple[Lanes, Lanes, Mask]:
    """As `_far_one_by_one`, and the lanes where subtraction cancelled too many digits."""
    far, size = work.remainder, work.magnitude
    for c in range(len(far)):
        value = work.total[c]
        for one in range(count):
            value -= 2.0 * work.rows[work.near[one], c]
            for other in range(count):
                value += work.moments[equation.tables.genotype[work.near[one], work.near[other]], c]
        far[c] = value
    centre, dies = work.centre[0], work.a[parent] > TINY
    a, log_a = work.a[parent] - centre, work.log_a[parent] - work.centre[1]
    production = a * log_a * far[MASS] - a * far[LOG_B] - log_a * far[B_MOMENT] + far[B_LOG_B]
    terms = abs(a * log_a) * size[MASS] + abs(a) * size[LOG_B] + abs(log_a) * size[B_MOMENT]
    flux = where(dies, work.a[parent] * far[DEATHLESS], far[B_MOMENT] + centre * far[MASS])
    flux_terms = where(dies, work.a[parent] * size[DEATHLESS], size[B_MOMENT] + centre * size[MASS])
    cancelled = dies & (production < _KEPT_SHARE * (terms + size[B_LOG_B]))
    return where(dies, production, 0.0), flux, cancelled | (flux < _KEPT_SHARE * flux_terms)


@inline
def _far_channels(
    equation: Diploid, work: Channels, parent: int, count: int
) -> tuple[Lanes, Lanes]:
    """As `_far_one_by_one`, but from the moments wherever they keep enough digits."""
    production = flux = splat(0.0, work.p)
    redo = production <= 0.0
    if len(work.moments):
        production, flux, redo = _far_from_moments(equation, work, parent, count)
    if any_lane(redo):
        exact_production, exact_flux = _far_one_by_one(equation, work, parent)
        production, flux = where(redo, exact_production, production), where(redo, exact_flux, flux)
    return production, flux


@inline
def _all_channels(equation: Diploid, work: Channels) -> tuple[Lanes, Lanes]:
    """The production and the one-way flux, summed over the parents."""
    marginalise(work.p, equation.marginal[0])
    rho = gamete_pool(equation, work.p, equation.marginal[0], equation.gametes[0])
    if len(work.moments):
        _prepare_moments(equation, work)
    production = flux = splat(0.0, work.p)
    for parent in range(len(work.p)):
        k, l = int(equation.tables.first[parent]), int(equation.tables.second[parent])
        count = _list_gametes(equation, work, k, l)
        near, near_flux = _near_channels(equation, work, rho, k, l, count)
        far, far_flux = _far_channels(equation, work, parent, count)
        production = fma(equation.orderings[parent], fma(work.p[parent], far, near), production)
        flux = fma(equation.orderings[parent], fma(work.p[parent], far_flux, near_flux), flux)
        for member in range(count):
            work.is_near[work.near[member]] = 0
    return maximum(0.0, production), flux


@kernel
def entropy_production(
    equation: Diploid,
    work: Channels,
    samples: Samples,
    picks: Ints,
    production: Floats,
    flux: Floats,
) -> None:
    width = width_of(work.p)
    for first in range(0, len(picks), width):
        if load_picks(equation, samples, picks, first, work.held, work.time, work.p):
            _prepare_rates(equation, work)
        two_way, one_way = _all_channels(equation, work)
        store_picks(two_way, picks, first, width, production)
        store_picks(one_way, picks, first, width, flux)
