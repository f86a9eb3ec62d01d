"""Whether a run stays at a steady state that neither attracts nor repels it."""

import numpy as np

from evo.analysis.linearised import Linearised
from evo.analysis.steady import NEUTRAL, distance
from evo.analysis.variables import MARGINAL
from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.model.arrays import Booleans, Floats

#: Selection on a rarer genotype, or a slower flow, can hide in the rounding of the others.
_RAREST, _SLOWEST = 1e-10, 1e-9


def weakest_selection(equation: Equation, p: Floats) -> Floats:
    """(n,): the least difference between two death rates that are present in one deme.

    It is a share of the rate scale, or in generations of the mean survival; infinite without any.
    """
    organism, scale = equation.organism, equation.rate_scale[:, None, None]
    death = organism.by_deme(equation.death_terms[:, 0]) / scale
    if equation.discrete:
        survival = (1 - death) * organism.by_deme(p) * organism.orderings
        death = death / survival.sum(axis=2, keepdims=True)
    gaps = np.diff(np.sort(np.where(organism.by_deme(p) > 0, death, np.nan), axis=2), axis=2)
    return np.asarray(np.where(gaps > 0, gaps, np.inf).min(axis=(1, 2)))


def _is_in_sight(equation: Equation, steady: Floats) -> Booleans:
    """(n,): any selection or flow that moves the state would show above rounding.

    A recessive allele at q changes at s q^(ploidy - 1) of itself, and its homozygote is q^ploidy.
    """
    weakest, ploidy = weakest_selection(equation, steady), equation.organism.ploidy
    rarest = np.where(steady > 0, steady, 1.0).min(axis=1)
    shows = (rarest > _RAREST) & (weakest * rarest ** (1 - 1 / ploidy) > 10 * NEUTRAL)
    slow_flow = equation.slowest_flow <= _SLOWEST * equation.rate_scale
    return np.asarray((np.isinf(weakest) | shows) & ~slow_flow)


def lets_in_a_recessive(near: Linearised) -> Booleans:
    """(n,): some absent genotype, though all but neutral while it is rare, grows by its square.

    What is left of each absent genotype once all quick decay is over is a direction v. The test is
    on the absent genotypes' share of what is left, in turn, of R v + q N(v), with N the quadratic
    terms and q a frequency above any that a settled run has.
    """
    identity, absent = np.eye(near.steady.shape[1]), near.free & (near.steady == 0)
    rates, grows = near.rates, np.zeros(len(absent), bool)
    lasting = np.linalg.matrix_power(np.linalg.inv(identity - rates / (10 * MARGINAL)), 4)
    for n in np.flatnonzero(absent.any(axis=1)):
        one, seeds = near.take(np.array([n])), lasting[n][:, absent[n]]
        weights = (absent[n] * near.equation.organism.state_orderings) @ lasting[n]
        for seed in seeds.T[weights @ seeds > 1e-6]:
            quadratic = one.curvature(one.directions @ seed[:, None], step=1e-3)[0, 0] / 2
            grows[n] |= weights @ (rates[n] + 0.01 * quadratic) @ seed > NEUTRAL / 10
    return grows


def rests(near: Linearised, p: Floats, error: Floats, growth: Floats) -> Booleans:
    """(n,): runs at p are at the state within their error, but for genotypes that are dying out.

    Its `growth` is about 0. A genotype that only very rare mutation keeps in it is dying too.
    """
    equation, organism = near.equation, near.equation.organism
    change = rates_of_change(equation, p)
    steady = organism.normalised(np.where(near.steady < 0.01 * p, 0.0, near.steady))
    towards = (change * (steady - p) * organism.state_orderings).sum(axis=1) > 0
    slack = 10 * (error[:, None] * p + organism.sums(np.where(steady > 0, 0.0, p)))
    still = np.where(steady > 0, np.abs(p - steady) <= slack, change <= 0).all(axis=1)
    resting = still & (towards | (distance(organism, p, steady) <= 10 * error))
    resting &= (growth < -NEUTRAL) | _is_in_sight(equation, near.steady)
    if resting.any():
        resting[resting] = ~lets_in_a_recessive(near._replace(steady=steady).take(resting))
    return np.asarray(resting)
