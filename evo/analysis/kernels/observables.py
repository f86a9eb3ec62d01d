"""The series that are sums over one state."""

import math

from evo.analysis.kernels.sampling import TINY, load_picks, log_ratio, store_picks
from evo.analysis.observables import Observables, Weights
from evo.engine.diploid.kernels.continuous import evaluate
from evo.engine.diploid.kernels.forces import marginalise, total_death
from evo.engine.diploid.tables import Diploid
from evo.engine.kernels.packing import put, width_of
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
def _variance(value: Floats, marginal: Rows, mean: Lanes) -> Lanes:
    total = splat(0.0, marginal)
    for i in range(len(marginal)):
        total = fma((value[i] - mean) * (value[i] - mean), marginal[i], total)
    return total


@inline
def _entropy(equation: Diploid, p: Rows) -> Lanes:
    """-sum p_ij ln p_ij"""
    total, one = splat(0.0, p), splat(1.0, p)
    for g in range(len(p)):
        total = where(
            p[g] > TINY, fma(equation.orderings[g] * p[g], log_ratio(one, p[g]), total), total
        )
    return total


@inline
def _excess(p: Lanes, last: Lanes) -> Lanes:
    """(p - pbar) / pbar, or 0 where pbar is"""
    return (p - last) * where(last > 0.0, 1.0 / last, 0.0)


@inline
def _glansdorff_prigogine(
    equation: Diploid, p: Rows, change: Rows, last: Rows, error: Lanes
) -> Lanes:
    """-2 sum (p - pbar) (dp/dt) / pbar, over pbar > 0; NaN if the error of p could spoil it.

    Rounding swamps dp/dt of a genotype near fixation, and its pbar may be tiny. Since dp/dt sums
    to 0, every weight can be taken relative to the commonest genotype's, which then drops out.
    """
    most = common = total = gross = splat(0.0, p)
    for g in range(len(p)):
        common, most = where(p[g] > most, _excess(p[g], last[g]), common), maximum(most, p[g])
    mean_death = total_death(equation, p)
    for g in range(len(p)):
        weight = 2.0 * equation.orderings[g] * (common - _excess(p[g], last[g]))
        total = fma(weight, change[g], total)
        gross += abs(weight * p[g] * (equation.rates.loss[g] - mean_death))
    return where(error * gross > fma(_RELATIVE, abs(total), _ABSOLUTE), math.nan, total)


@kernel
def observe(
    equation: Diploid,
    scratch: Rows,
    held: Ints,
    weights: Weights,
    samples: Samples,
    picks: Ints,
    out: Observables,
) -> None:
    p, change, time, target, last = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    marginal, width = equation.marginal[0], width_of(scratch)
    for at in range(0, len(picks), width):
        for i in range(width if load_picks(equation, samples, picks, at, held, time, p) else 0):
            put(target, i, weights.target[held[i]])
            put(last, i, weights.last[held[i]])
            scalars(time)[1, i] = weights.error[held[i]]
        marginalise(p, marginal)
        mean, share = _dot(weights.value, marginal), splat(0.0, p)
        for g in range(len(p)):
            share = fma(target[g], p[g], share)
        store_picks(mean, picks, at, width, out.mean_s)
        store_picks(_variance(weights.value, marginal, mean), picks, at, width, out.var_s)
        store_picks(_entropy(equation, p), picks, at, width, out.entropy)
        store_picks(1.0 - total_death(equation, p), picks, at, width, out.mean_viability)
        store_picks(share, picks, at, width, out.target_frequency)
        store_picks(_dot(weights.heterozygous, p), picks, at, width, out.heterozygosity)
        if weights.last.shape[1]:
            evaluate(equation, p, change)
            function = _glansdorff_prigogine(equation, p, change, last, time[1])
            store_picks(function, picks, at, width, out.glansdorff_prigogine)
