"""The series that are sums over one state."""

import math

from evo.analysis.kernels.sampling import TINY, load_point, load_samples, log_ratio
from evo.analysis.observables import Observables, Weights
from evo.engine.diploid.kernels.continuous import evaluate
from evo.engine.diploid.kernels.forces import marginalise, total_death
from evo.engine.diploid.tables import Diploid
from evo.engine.kernels.packing import width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, lane, maximum, splat, where
from evo.engine.records import Samples
from evo.model.arrays import Floats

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
def _excess(p: Lanes, last: float) -> Lanes:
    """(p - pbar) / pbar, or 0 where pbar is"""
    return (p - last) * (1.0 / last if last > 0.0 else 0.0)


@inline
def _glansdorff_prigogine(
    equation: Diploid, p: Rows, change: Rows, last: Floats, error: float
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


@inline
def _store(values: Lanes, out: Floats, at: int, count: int) -> None:
    for i in range(count):
        out[at + i] = lane(values, i)


@kernel
def observe(
    equation: Diploid,
    scratch: Rows,
    weights: Weights,
    samples: Samples,
    out: Observables,
) -> None:
    p, change, time, marginal = scratch[0], scratch[1], scratch[2], equation.marginal[0]
    for row in range(len(samples.point)):
        point = samples.point[row]
        load_point(equation, point)
        for at in range(samples.start[row], samples.stop[row], width_of(p)):
            count = load_samples(equation, samples, row, at, time, p)
            marginalise(p, marginal)
            mean = _dot(weights.value, marginal)
            _store(mean, out.mean_s[row], at, count)
            _store(_variance(weights.value, marginal, mean), out.var_s[row], at, count)
            _store(_entropy(equation, p), out.entropy[row], at, count)
            _store(1.0 - total_death(equation, p), out.mean_viability[row], at, count)
            _store(_dot(weights.target[point], p), out.target_frequency[row], at, count)
            _store(_dot(weights.heterozygous, p), out.heterozygosity[row], at, count)
            if len(weights.last):
                evaluate(equation, p, change)
                function = _glansdorff_prigogine(
                    equation, p, change, weights.last[point], weights.error[point]
                )
                _store(function, out.glansdorff_prigogine[row], at, count)
