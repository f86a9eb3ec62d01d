"""Whether a run stays at a steady state that neither attracts nor repels it."""

import numpy as np

from evo.analysis.steady.linearised import Linearised
from evo.analysis.steady.newton import BALANCED, BLURRED, NEUTRAL
from evo.analysis.variables import MARGINAL
from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.life.cycle import CLASSICAL
from evo.model.alleles import haplotype_frequencies
from evo.model.arrays import Booleans, Floats
from evo.model.viability import is_tie

#: Selection on a rarer genotype, or a slower flow, can hide in the rounding of the others.
_RAREST, _SLOWEST = 1e-10, 1e-9
#: Under these, whatever favours an allele shows as a gap between two of the point's numbers.
_DIRECT = CLASSICAL | {"sexes", "inheritance", "conversion", "embryo conversion", "gamete weights"}
_DIRECT |= {
    "preference",
    "offspring",
    "dispersal of adults",
    "migration of adults",
    "hard selection",
}
_BY_PAIRS = {"preference", "offspring", "embryo conversion"}


def _weakest_selection(equation: Equation, p: Floats) -> Floats:
    """(n,): the least difference between two death rates that are present in one deme.

    It is a share of the rate scale, or in generations of the mean survival; infinite without any.
    A bias in the births counts too.
    """
    space, scale = equation.space, equation.rate_scale[:, None, None]
    death = space.by_deme(equation.death_rates(p)) / scale
    if equation.discrete:
        survival = (1 - death) * space.by_deme(p) * space.orderings
        death = death / survival.sum(axis=2, keepdims=True)
    gaps = np.diff(np.sort(np.where(space.by_deme(p) > 0, death, np.nan), axis=2), axis=2)
    return np.minimum(np.where(gaps > 0, gaps, np.inf).min(axis=(1, 2)), equation.weakest_bias)


def without_faint_haplotypes(equation: Equation, p: Floats) -> Floats:
    """(n, G): without those so rare in a deme that selection, s q^(ploidy - 1), is blurred.

    Newton's method stalls among such frequencies, short of a root that has none of them.
    """
    space = equation.space
    frequency = haplotype_frequencies(space, space.by_deme(p))
    weakest = _weakest_selection(equation, p)[:, None, None]
    faint = weakest * frequency ** max(space.ploidy - 1, 1) < 10 * BLURRED
    faint &= frequency < np.minimum(0.1, frequency.max(axis=2, keepdims=True))
    gone = space.types.carriers(faint).reshape(p.shape)
    return space.normalised(np.where(gone, 0.0, p))


def hides_selection(equation: Equation, p: Floats) -> Booleans:
    """(n,): some selection among those present is too weak for Newton's method to notice.

    A recessive allele at q changes at s q^(ploidy - 1) of itself, and its homozygote is q^ploidy.
    Where it acts only in a pair of parents, the other one may be as rare again.
    """
    rarest, ploidy = np.where(p > 0, p, 1.0).min(axis=1), equation.space.ploidy
    rate = _weakest_selection(equation, p) * rarest ** (1 - 1 / ploidy)
    if not equation.life.features.isdisjoint(_BY_PAIRS):
        rate *= rarest
    return np.asarray(rate <= 10 * BALANCED * np.sqrt(p.shape[1]))


def _is_in_sight(equation: Equation, steady: Floats) -> Booleans:
    """(n,): any selection or flow that moves the state would show above rounding.

    That cannot be told under frequency dependence, nor of a modifier. Beyond the classical forces,
    effects that cancel between the sexes or the stages may leave only their square.
    """
    if not equation.life.has_only(_DIRECT):
        return np.zeros(len(steady), bool)
    weakest = _weakest_selection(equation, steady)
    common = ((steady == 0) | (steady > _RAREST)).all(axis=1)
    if not equation.life.has_only(CLASSICAL):
        common &= weakest**2 > _SLOWEST
    slow_flow = equation.slowest_flow <= _SLOWEST * equation.rate_scale
    shows = np.isinf(weakest) | (common & ~hides_selection(equation, steady))
    return np.asarray(shows & ~slow_flow)


def lets_in_a_recessive(near: Linearised) -> Booleans:
    """(n,): some absent genotype, though all but neutral while it is rare, grows by its square.

    What is left of each absent genotype once all quick decay is over is a direction v. The absent
    genotypes' share of what is left, in turn, of R v + q N(u, v) may be positive for no pair of
    them. N is the quadratic terms, and q a frequency above any that a settled run has.
    """
    identity, absent = np.eye(near.steady.shape[1]), near.free & (near.steady == 0)
    rates, grows = near.rates, np.zeros(len(absent), bool)
    lasting = np.linalg.matrix_power(np.linalg.inv(identity - rates / (10 * MARGINAL)), 4)
    for n in np.flatnonzero(absent.any(axis=1)):
        one, seeds = near.take(np.array([n])), lasting[n][:, absent[n]]
        weights = (absent[n] * near.equation.space.state_orderings) @ lasting[n]
        seeds = seeds[:, weights @ seeds > 1e-6]
        for seed in seeds.T:
            quadratic = one.curvature(one.directions @ seed[:, None], step=1e-3)[0, 0] / 2
            grows[n] |= (weights @ (rates[n] + 0.01 * quadratic) @ seeds > NEUTRAL / 10).any()
    return grows


def _are_dying(near: Linearised, p: Floats, change: Floats, error: Floats) -> Booleans:
    """(n,): the genotypes and the haplotypes that the state lacks are all in decline at p.

    The solver's error shows in a genotype's rate of change, but mating cancels it in a haplotype's.
    Where rounding hides even that, the haplotype must be in no genotype above the mean viability.
    """
    equation, space = near.equation, near.equation.space
    scale, absent = equation.rate_scale[:, None], near.steady == 0
    death = space.by_deme(equation.death_rates(near.steady))
    mean = (death * space.by_deme(near.steady) * space.orderings).sum(axis=2, keepdims=True)
    fitter = space.by_deme(near.moves.sum(axis=2) > 0) & ~is_tie(mean, mean - death)
    if not equation.life.has_only(CLASSICAL):  # then any type may be favoured
        fitter[:] = True
    there, frequency, rate, favoured = (
        haplotype_frequencies(space, space.by_deme(x))
        for x in (near.steady, p, change, fitter.reshape(p.shape).astype(float))
    )
    rounding = NEUTRAL / 100 * scale[..., None] * frequency
    declines = (rate <= -rounding) | ((rate <= rounding) & (favoured == 0))
    genotypes = (change <= 10 * error[:, None] * scale * p) | ~absent
    return np.asarray(genotypes.all(axis=1) & (declines | (there > 0)).all(axis=(1, 2)))


def _rests_at(near: Linearised, p: Floats, error: Floats, attracts: Booleans) -> Booleans:
    """(n,): p is the steady state within its error, and nothing there could grow."""
    equation, space, steady = near.equation, near.equation.space, near.steady
    change = rates_of_change(equation, p)
    towards = (change * (steady - p) * space.state_orderings).sum(axis=1) > 0
    slack = 10 * (error[:, None] * p + space.sums(np.where(steady > 0, 0.0, p)))
    resting = ((np.abs(p - steady) <= slack) | (steady == 0)).all(axis=1)
    resting &= towards | (space.distance(p, steady) <= 10 * error)
    resting &= _are_dying(near, p, change, error) & (attracts | _is_in_sight(equation, steady))
    if resting.any():
        resting[resting] = ~lets_in_a_recessive(near.take(resting))
    return np.asarray(resting)


def rests(near: Linearised, p: Floats, error: Floats, growth: Floats) -> Booleans:
    """(n,): runs at p are at the state within their error, but for genotypes that are dying out.

    The state's `growth` is about 0. Faint haplotypes in it may be dying too, if Newton's method has
    stalled there or only very rare mutation keeps them.
    """
    attracts, cleared = growth < -NEUTRAL, without_faint_haplotypes(near.equation, near.steady)
    resting = _rests_at(near._replace(steady=cleared), p, error, attracts)
    if (rows := ~resting & ~attracts & ((cleared > 0) != (near.steady > 0)).any(axis=1)).any():
        resting[rows] = _rests_at(near.take(rows), p[rows], error[rows], attracts[rows])
    return resting
