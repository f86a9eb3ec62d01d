"""The closed forms of Rastegar-Sedehi et al., with the corrections that docs/paper.md lists.

Numbers may be arrays, and broadcast. `gap` is always the resident's death rate less that of the
fittest genotype, and D = gap / 2. `p` is an (..., H, H) array of ordered genotype probabilities.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evo.model.arrays import Floats
from evo.model.space import diploid


def _floats(*values: ArrayLike) -> list[Floats]:
    return [np.asarray(value, dtype=np.float64) for value in values]


def _where(applies: ArrayLike, value: ArrayLike, otherwise: float = np.nan) -> Floats:
    return np.where(applies, value, otherwise)[()]


def allele_values(alleles: int | list[int]) -> Floats:
    """(H,): s = (2i - N - 1) / (N - 1) for allele i of N, averaged over a haplotype's loci."""
    return diploid(*np.atleast_1d(alleles).tolist()).genome.value.copy()


def ordered(frequency: ArrayLike) -> Floats:
    """(..., H, H): p_ij from the (..., G) `frequency` of a dataset with one genome."""
    (frequency,) = _floats(frequency)
    count = frequency.shape[-1]
    space = diploid(int(np.sqrt(2 * count)))
    if space.genotypes != count:
        raise ValueError(f"the last axis must hold all H (H + 1) / 2 genotypes, not {count}")
    return (frequency / space.orderings)[..., space.by_member]


@np.errstate(all="ignore")
def selection_timescale(gap: ArrayLike) -> Floats:
    """tau = 1 / |gap|: the time in which selection alone changes the odds by a factor e."""
    return 1 / abs(_floats(gap)[0])


@np.errstate(all="ignore")
def critical_time(gap: ArrayLike, v: ArrayLike) -> Floats:
    """t_c = ln(D / v) / D, the form to compare with `wait_time`. NaN unless 0 < v < D."""
    gap, v = _floats(gap, v)
    half = gap / 2
    return _where((v > 0) & (v < half), (np.log(half) - np.log(v)) / half)


@np.errstate(all="ignore")
def critical_time_atanh(gap: ArrayLike, v: ArrayLike) -> Floats:
    """t_c = atanh((D - v) / k) / k with k = sqrt(v^2 + D^2). NaN unless v > 0 and D > 0.

    For small v this is ln(2 D / v) / (2 D): about half of `critical_time`.
    """
    gap, v = _floats(gap, v)
    half = gap / 2
    k = np.hypot(v, half)
    # k - D + v, without the subtraction that loses every digit once v < 1e-16 D.
    remainder = v * (1 + v / (k + half))
    return _where((v > 0) & (half > 0), (np.log(k + half - v) - np.log(remainder)) / (2 * k))


@np.errstate(all="ignore")
def two_genotype_solution(t: ArrayLike, gap: ArrayLike, v: ArrayLike) -> Floats:
    """s(t) = v / D - (k / D) tanh(k (t - t_c)), with k and t_c as in `critical_time_atanh`.

    It solves ds/dt = D (s^2 - 1) - 2 v s from s(0) = 1. Here s = p_11 - p_NN, the resident less
    the fittest, so it falls while `mean_s` rises.
    """
    t, gap, v = _floats(t, gap, v)
    half = gap / 2
    k = np.hypot(v, half)
    start = np.where((v == 0) & (half > 0), np.inf, critical_time_atanh(gap, v))
    return (v - k * np.tanh(k * (t - start))) / half


@np.errstate(all="ignore")
def wait_time_slope(gap: ArrayLike, r: ArrayLike) -> Floats:
    """d(wait time) / d ln(1/v) = 2 / (gap - r), at one locus for small v. NaN unless r < gap.

    The fittest homozygote is two mutations away, and mating breaks it up while it is rare.
    """
    gap, r = _floats(gap, r)
    return _where(r < gap, 2 / (gap - r))


def moment_rate(p: ArrayLike, s: ArrayLike, a: ArrayLike, b: ArrayLike) -> Floats:
    """(...): selection's exact d(mean s)/dt in the landscape a z^2 + b z + c, z = (sm + sf) / 2.

        a/4 [C(sm^2, sm) + 2 C(sm sf, sm) + C(sf^2, sm)] + b/2 [V(sm) + C(sf, sm)]

    `s` is (H,), as from `allele_values`. C is the covariance and V the variance under p.
    """
    p, s, a, b = _floats(p, s, a, b)
    sm, sf = s[:, None], s[None, :]
    centred = sm - (p * sm).sum(axis=(-2, -1), keepdims=True)

    def covariance(x: Floats) -> Floats:
        return np.asarray((p * x * centred).sum(axis=(-2, -1)))

    curved = covariance(sm**2) + 2 * covariance(sm * sf) + covariance(sf**2)
    return a / 4 * curved + b / 2 * (covariance(sm) + covariance(sf))


def mean_field_rate(mean_s: ArrayLike, var_s: ArrayLike, a: ArrayLike, b: ArrayLike) -> Floats:
    """d(mean s)/dt = (b + 2 a mean_s) var_s / 2: `moment_rate` at p_ij = p_i p_j without skew."""
    mean_s, var_s, a, b = _floats(mean_s, var_s, a, b)
    return (b + 2 * a * mean_s) * var_s / 2


def hardy_weinberg(p: ArrayLike) -> Floats:
    """(..., H, H): rho_i rho_j with rho_i = sum_j (p_ij + p_ji) / 2, the limit of mating alone."""
    (p,) = _floats(p)
    rho = (p.sum(axis=-1) + p.sum(axis=-2)) / 2
    return np.asarray(rho[..., :, None] * rho[..., None, :])


@np.errstate(all="ignore")
def steady_population(r: ArrayLike, mean_death_rate: ArrayLike, crowding: ArrayLike) -> Floats:
    """P = (r - gbar) / crowding, or 0 where r <= gbar."""
    r, death, crowding = _floats(r, mean_death_rate, crowding)
    return _where(~(r <= death), (r - death) / crowding, 0.0)


class Generation(NamedTuple):
    """The parameters of discrete generations."""

    survival: Floats
    mutation_probability: Floats
    duration: Floats


class Rates(NamedTuple):
    """The parameters of the master equation."""

    death_rate: Floats
    mutation_rate: Floats
    reproduction_rate: Floats


def to_discrete(
    death_rate: ArrayLike, mutation_rate: ArrayLike, reproduction_rate: ArrayLike
) -> Generation:
    """omega = 1 - g / r, u = v / r and dt = 1 / r."""
    g, v, r = _floats(death_rate, mutation_rate, reproduction_rate)
    return Generation(1 - g / r, v / r, 1 / r)


def to_continuous(
    survival: ArrayLike, mutation_probability: ArrayLike, duration: ArrayLike
) -> Rates:
    """g = (1 - omega) / dt, v = u / dt and r = 1 / dt."""
    omega, u, dt = _floats(survival, mutation_probability, duration)
    return Rates((1 - omega) / dt, u / dt, 1 / dt)
