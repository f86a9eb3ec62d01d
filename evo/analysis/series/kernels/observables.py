"""The series that are sums over one state."""

import math

from evo.analysis.kernels.sampling import TINY, load_picks, log_ratio, store_picks
from evo.analysis.series.observables import Observables, Scratch, Weights
from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import clear, put, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, maximum, scalars, splat, where
from evo.engine.records import Samples
from evo.model.arrays import Floats, Ints

#: The accuracy that the Glansdorff-Prigogine function must have.
_RELATIVE, _ABSOLUTE = 1e-3, 1e-5


@inline
def _dot(weights: Floats, values: Rows) -> Lanes:
    total = splat(0.0, values)
    for k in range(len(values)):
        total = fma(weights[k], values[k], total)
    return total


@inline
def _share_of(part: Lanes, base: Floats, p: Rows) -> Lanes:
    """part / sum(base p), or with an empty base the part itself."""
    return part / _dot(base, p) if len(base) else part


@inline
def _moments(weights: Weights, p: Rows, marginal: Rows) -> tuple[Lanes, Lanes]:
    """The mean and the variance of a random haplotype's s, weighted by the loci that it has."""
    clear(marginal)
    for g in range(len(p)):
        for place in range(weights.members.shape[1]):
            h = weights.members[g, place]
            marginal[h] = fma(weights.copies[g, place], p[g], marginal[h])
    if weights.is_partial:
        total = splat(0.0, p)
        for h in range(len(marginal)):
            total += marginal[h]
        for h in range(len(marginal)):
            marginal[h] = marginal[h] / total
    mean, variance = _dot(weights.value, marginal), splat(0.0, p)
    for h in range(len(marginal)):
        variance = fma((weights.value[h] - mean) * (weights.value[h] - mean), marginal[h], variance)
    return mean, variance


@inline
def _mean(values: Rows, orderings: Floats, shares: Rows, p: Rows) -> Lanes:
    """sum(values x), over the demes with these shares."""
    mean, size = splat(0.0, p), len(orderings)
    for deme in range(len(shares)):
        total = splat(0.0, p)
        for g in range(size):
            total = fma(values[deme * size + g] * orderings[g], p[deme * size + g], total)
        mean = fma(shares[deme], total, mean)
    return mean


@inline
def _entropy(orderings: Floats, p: Rows) -> Lanes:
    """-sum p ln p, over ordered genotypes"""
    total, one = splat(0.0, p), splat(1.0, p)
    for g in range(len(p)):
        total = where(p[g] > TINY, fma(orderings[g] * p[g], log_ratio(one, p[g]), total), total)
    return total + 0.0 * p[0]


@inline
def _living_shares(shares: Rows, orderings: Floats, p: Rows, out: Rows) -> Rows:
    """The demes' weights, where an empty deme has none."""
    if len(shares) == 1:
        return shares
    living = lost = splat(0.0, p)
    for deme in range(len(shares)):
        total = splat(0.0, p)
        for g in range(len(orderings)):
            total = fma(orderings[g], p[deme * len(orderings) + g], total)
        out[deme] = where(total < 0.5, 0.0, shares[deme])
        living += out[deme]
        lost += shares[deme] - out[deme]
    for deme in range(len(shares)):
        out[deme] = where(lost > 0.0, out[deme] / living, out[deme])
    return out


@inline
def _pool(shares: Rows, values: Rows, out: Rows) -> Rows:
    """The mean over the demes."""
    if len(shares) == 1:
        return values
    for g in range(len(out)):
        total = splat(0.0, out)
        for deme in range(len(shares)):
            total = fma(shares[deme], values[deme * len(out) + g], total)
        out[g] = total
    return out


@inline
def _excess(p: Lanes, last: Lanes) -> Lanes:
    """(p - pbar) / pbar, or 0 where pbar is"""
    return (p - last) * where(last > 0.0, 1.0 / last, 0.0)


@inline
def _glansdorff_prigogine(
    orderings: Floats, p: Rows, change: Rows, turnover: Rows, last: Rows, error: Lanes
) -> Lanes:
    """-2 sum (p - pbar) (dp/dt) / pbar, over pbar > 0; NaN if the error of p could spoil it.

    Rounding swamps dp/dt of a genotype near fixation, and its pbar may be tiny. Since dp/dt sums
    to 0, every weight can be taken relative to the commonest genotype's, which then drops out.
    """
    most = common = total = gross = splat(0.0, p)
    for g in range(len(p)):
        common, most = where(p[g] > most, _excess(p[g], last[g]), common), maximum(most, p[g])
    for g in range(len(p)):
        weight = 2.0 * orderings[g] * (common - _excess(p[g], last[g]))
        total = fma(weight, change[g], total)
        gross += abs(weight * turnover[g])
    return where(error * gross > fma(_RELATIVE, abs(total), _ABSOLUTE), math.nan, total)


@kernel
def observe(
    equation: LaneEquation,
    work: Scratch,
    weights: Weights,
    samples: Samples,
    picks: Ints,
    out: Observables,
) -> None:
    """Fill the picked entries of each series, one sample to a lane."""
    each, width, held = work.state, width_of(work.state), work.held
    for at in range(0, len(picks), width):
        changed = load_picks(equation, samples, picks, at, held, work.time, each[0])
        if changed:
            for i in range(width):
                put(work.target, i, weights.target[held[i]])
                put(work.last, i, weights.last[held[i]])
                put(work.shares[0], i, weights.shares[held[i]])
                scalars(work.time)[1, i] = weights.error[held[i]]
        equation.kernels.set_death_rates(equation, each[0])
        shares = _living_shares(work.shares[0], weights.orderings, each[0], work.shares[1])
        p = _pool(shares, each[0], work.pooled[0])
        mean_death = _mean(equation.death, weights.orderings, shares, each[0])
        mean, variance = _moments(weights, p, work.marginal)
        share = _share_of(_mean(work.target, weights.orderings, shares, each[0]), weights.base, p)
        heterozygosity = _share_of(_dot(weights.heterozygous, p), weights.paired, p)
        fitness = equation.kernels.mean_fitness(equation, each[0], shares, mean_death)
        store_picks(mean, picks, at, width, out.mean_s)
        store_picks(variance, picks, at, width, out.var_s)
        store_picks(_entropy(weights.orderings, p), picks, at, width, out.entropy)
        store_picks(1.0 - mean_death, picks, at, width, out.mean_viability)
        store_picks(share, picks, at, width, out.target_frequency)
        store_picks(heterozygosity, picks, at, width, out.heterozygosity)
        store_picks(fitness, picks, at, width, out.mean_fitness)
        if len(weights.male):
            store_picks(_dot(weights.male, p), picks, at, width, out.male_share)
        if weights.last.shape[1]:
            equation.kernels.evaluate(equation, each[0], each[1])
            for g in range(len(each[0])):
                each[2, g] = abs(each[0, g] * (equation.loss[g] - mean_death))
            change = _pool(shares, each[1], work.pooled[1])
            turnover = _pool(shares, each[2], work.pooled[2])
            function = _glansdorff_prigogine(
                weights.orderings, p, change, turnover, work.last, work.time[1]
            )
            store_picks(function, picks, at, width, out.glansdorff_prigogine)
