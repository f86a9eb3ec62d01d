"""Entropy production: sum (J+ - J-) ln(J+ / J-) over the channels from each parent kl to each ij.

In a small genome `kernels.children` sums each parent's channels one by one. In a larger one, all
children are first taken as far, from their moments. The rows of the parent's gametes are then put
right on `kernels.nodes`, and then the few children that have two of its gametes or are its mutants.
Where those corrections cancel digits that matter, the parent is summed one by one after all.
"""

import math
from typing import NamedTuple

from evo.analysis.entropy.diploid_channels import DEATHLESS, MATES_OF_DEATHLESS, Channels
from evo.analysis.entropy.kernels.children import (
    far_channel,
    forget_gametes,
    gain,
    list_gametes,
    one_by_one,
    with_mutation,
)
from evo.analysis.entropy.kernels.nodes import far_sum, far_terms, near_sum, prepare_rows
from evo.analysis.kernels.sampling import TINY, channel, load_picks, log_ratio, store_picks
from evo.engine.diploid.kernels.forces import add_mutation_edges, marginalise
from evo.engine.diploid.kernels.recombination import gamete_pool, is_map
from evo.engine.diploid.tables import ANYWHERE, INTACT, REPRODUCTION, Diploid
from evo.engine.kernels.packing import width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, Mask, any_lane, fma, maximum, minimum, splat, where
from evo.engine.records import Samples
from evo.model.arrays import Floats, Ints
from evo.model.traits import TIE

#: A difference is trusted while it keeps this share of its terms.
_KEPT_SHARE = 1e-3
#: A parent is faint if its traffic is below this share of the mean rate of loss.
_FAINT = 1e-26
#: What the faint parents add up to is left out if it is no more than this share of the rest.
_UNSEEN = 1e-13
_LARGEST_FORCE = 750.0  # ln(J+ / J-), where both are above TINY


class Sums(NamedTuple):
    """A production and a one-way flux, and how much of each has been subtracted on the way."""

    production: Lanes
    flux: Lanes
    production_taken: Lanes
    flux_taken: Lanes


@inline
def _prepare_patterns(equation: Diploid, work: Channels) -> None:
    """`chance` = r/4 times that of each pattern of crossovers."""
    rates, chance = equation.rates, work.chance
    quarter = 0.25 * rates.scalar[REPRODUCTION]
    if is_map(rates):
        chance[0] = quarter
        for gap in range(len(rates.swap)):
            for pattern in range(1 << gap):
                chance[(1 << gap) + pattern] = chance[pattern] * rates.swap[gap]
                chance[pattern] *= rates.unswapped[gap]
    else:
        chance[0] = quarter * rates.scalar[INTACT]
        for s in range(len(rates.swap)):
            chance[1 + s] = quarter * rates.swap[s]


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
    _prepare_patterns(equation, work)


@inline
def _replaced(sums: Sums, count: Lanes, old: tuple[Lanes, Lanes], new: tuple[Lanes, Lanes]) -> Sums:
    """The sums with `count` times a new production and flux in place of the old."""
    return Sums(
        production=fma(count, new[0] - old[0], sums.production),
        flux=fma(count, new[1] - old[1], sums.flux),
        production_taken=fma(count, old[0], sums.production_taken),
        flux_taken=fma(count, old[1], sums.flux_taken),
    )


@inline
def _correct_rows(work: Channels, parent: int, near: int, sums: Sums) -> Sums:
    """For the children with a gamete of the parent, as their first or as their second haplotype."""
    for member in range(near):
        i = work.near[member]
        count = where(work.share[i] > 0.0, 2.0 * work.p[parent], 0.0)
        as_far = far_sum(work, parent, work.nodes.moments[i])
        sums = _replaced(sums, count, as_far, near_sum(work, parent, i))
    return sums


@inline
def _correct_pairs(
    equation: Diploid, work: Channels, rho: Rows, parent: int, near: int, sums: Sums
) -> Sums:
    """A child of two gametes has been counted in both of their rows, and taken away once as far."""
    for member in range(near):
        i = work.near[member]
        for other in range(member, near):
            j = work.near[other]
            child = equation.tables.genotype[i, j]
            copied, loss = work.a[parent] * work.p[child], work.b[child] * work.p[child]
            by_i = fma(work.share[i], rho[j], copied)
            in_i = channel(by_i, loss)
            in_j = channel(fma(work.share[j], rho[i], copied), loss)
            in_both = channel(fma(work.share[j], rho[i], by_i), loss)
            as_far = far_channel(work, parent, child)
            old = in_i[0] + in_j[0], in_i[1] + in_j[1]
            new = in_both[0] + as_far[0], in_both[1] + as_far[1]
            sums = _replaced(sums, equation.orderings[child] * work.p[parent], old, new)
    return sums


@inline
def _correct_mutants(
    equation: Diploid, work: Channels, rho: Rows, kept: int, changed: int, sums: Sums
) -> Sums:
    """For the children that have one haplotype of the parent, and a mutant of the other."""
    own, parent = work.nodes, equation.tables.genotype[kept, changed]
    for link in range(own.link_start[changed], own.link_start[changed + 1]):
        j = own.linked[link]
        child = equation.tables.genotype[kept, j]
        gained = gain(work, rho, work.a[parent], kept, j, child)
        production, flux = channel(gained, work.b[child] * work.p[child])
        old = work.p[parent] * production, work.p[parent] * flux
        slots = work.slots[changed, j], work.slots[j, changed]
        new = with_mutation(equation, work, parent, child, gained, slots)
        sums = _replaced(sums, splat(1.0, rho), old, new)
    return sums


@kernel
def _on_nodes(equation: Diploid, work: Channels, rho: Rows, parent: int, barren: Mask) -> Sums:
    """All channels of one ordering of the parent. See `prepare_rows` for `barren`."""
    k, l = int(equation.tables.first[parent]), int(equation.tables.second[parent])
    p, everyone = work.p[parent], work.nodes.moments[len(rho)]
    production, flux = far_sum(work, parent, everyone)
    is_unknown = barren & (work.a[parent] <= TINY) & (p > 0.0)
    sums = Sums(
        production=p * production,
        flux=p * flux,
        production_taken=where(is_unknown, math.inf, p * far_terms(work, parent, everyone)),
        flux_taken=splat(0.0, rho),
    )
    near = list_gametes(work, k, l)
    if any_lane(p > 0.0):
        sums = _correct_rows(work, parent, near, sums)
        sums = _correct_pairs(equation, work, rho, parent, near, sums)
    sums = _correct_mutants(equation, work, rho, k, l, sums)
    sums = _correct_mutants(equation, work, rho, l, k, sums)
    forget_gametes(work, near)
    return sums


@inline
def _has_cancelled(sums: Sums, production: Lanes, flux: Lanes) -> Mask:
    """Whether so much was subtracted that its rounding could show beside these two."""
    in_production = production < _KEPT_SHARE * sums.production_taken
    return in_production | (flux < _KEPT_SHARE * sums.flux_taken)


@kernel
def _of_parents(
    equation: Diploid, work: Channels, rho: Rows, barren: Mask, least: Lanes
) -> tuple[Lanes, Lanes]:
    """Of those with at least so much traffic.

    The parents that kept their digits come first. They tell which of the others matter.
    """
    traffic, is_doubtful = work.nodes.traffic, work.nodes.is_doubtful
    production = flux = splat(0.0, work.p)
    for parent in range(len(work.p)):
        counts, is_doubtful[parent] = ~(traffic[parent] < least), 0
        if not any_lane(counts):
            continue
        sums = _on_nodes(equation, work, rho, parent, barren)
        doubtful = _has_cancelled(sums, sums.production, sums.flux)
        is_doubtful[parent] = any_lane(counts & doubtful)
        production += where(counts & ~doubtful, equation.orderings[parent] * sums.production, 0.0)
        flux += where(counts & ~doubtful, equation.orderings[parent] * sums.flux, 0.0)
    mean_production, mean_flux = production / len(work.p), flux / len(work.p)
    for parent in range(len(work.p)):
        if not is_doubtful[parent]:
            continue
        sums = _on_nodes(equation, work, rho, parent, barren)
        own, own_flux = sums.production, sums.flux
        doubtful = _has_cancelled(sums, own, own_flux) & ~(traffic[parent] < least)
        matters = _has_cancelled(sums, maximum(own, mean_production), maximum(own_flux, mean_flux))
        if any_lane(doubtful & matters):
            exact, exact_flux = one_by_one(equation, work, rho, parent)
            own, own_flux = where(matters, exact, own), where(matters, exact_flux, own_flux)
        production += where(doubtful, equation.orderings[parent] * own, 0.0)
        flux += where(doubtful, equation.orderings[parent] * own_flux, 0.0)
    return production, flux


@inline
def _measure_traffic(equation: Diploid, work: Channels) -> None:
    """A parent's own frequency times all its rates, and the mutations that lead back to it.

    A parent that cannot die is never faint, since all the one-way flux may be its own.
    """
    tables, rates, traffic = equation.tables, equation.rates, work.nodes.traffic
    marginal, mean_loss = equation.marginal[0], work.nodes.centre[0]
    for g in range(len(traffic)):
        own = work.a[g] + (rates.loss[g] - rates.death[g]) + mean_loss
        mutants = marginal[tables.first[g]] + marginal[tables.second[g]]
        traffic[g] = fma(own, work.p[g], rates.scalar[ANYWHERE] * mutants)
        traffic[g] = where((work.a[g] <= TINY) & (work.p[g] > 0.0), math.inf, traffic[g])
    add_mutation_edges(equation, work.p, traffic)


@inline
def _left_out(equation: Diploid, work: Channels, least: Lanes) -> tuple[Lanes, Lanes]:
    """Bounds on the production and on the flux of the parents with less traffic than this."""
    traffic, everyone = work.nodes.traffic, work.nodes.moments[len(work.nodes.row)]
    has_dead_ends = everyone[DEATHLESS] + everyone[MATES_OF_DEATHLESS] > 0.0
    total = one_way = splat(0.0, work.p)
    for g in range(len(traffic)):
        own = where(traffic[g] < least, equation.orderings[g] * traffic[g], 0.0)
        total += own
        one_way += where(has_dead_ends | (work.p[g] <= TINY), own, 0.0)
    return _LARGEST_FORCE * total, one_way


@inline
def _of_a_large_genome(equation: Diploid, work: Channels, rho: Rows) -> tuple[Lanes, Lanes]:
    """Without the faint parents, unless they could show in the result.

    Before and after a sweep at many loci, nearly all are faint.
    """
    barren = prepare_rows(equation, work, rho)
    _measure_traffic(equation, work)
    least = _FAINT * work.nodes.centre[0]
    production, flux = _of_parents(equation, work, rho, barren, least)
    more, more_flux = _left_out(equation, work, least)
    shows = (more > _UNSEEN * production) | (more_flux > _UNSEEN * flux)
    if any_lane(shows):
        whole, whole_flux = _of_parents(equation, work, rho, barren, where(shows, 0.0, math.inf))
        production, flux = where(shows, whole, production), where(shows, whole_flux, flux)
    return production, flux


@inline
def _all_channels(equation: Diploid, work: Channels) -> tuple[Lanes, Lanes]:
    """The production and the one-way flux, summed over the parents."""
    marginalise(work.p, equation.marginal[0])
    rho = gamete_pool(equation, work.p, equation.marginal[0], equation.gametes[0])
    if len(work.nodes.row):
        return _of_a_large_genome(equation, work, rho)
    production = flux = splat(0.0, work.p)
    for parent in range(len(work.p)):
        own, own_flux = one_by_one(equation, work, rho, parent)
        production = fma(equation.orderings[parent], own, production)
        flux = fma(equation.orderings[parent], own_flux, flux)
    return production, flux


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
        store_picks(maximum(0.0, two_way), picks, first, width, production)
        store_picks(one_way, picks, first, width, flux)
