"""Whether a run that has settled, or that repeats, will stay so for good."""

import numpy as np

from evo.analysis.spectra import matrices_of
from evo.analysis.steady import MAX_DENSE_GENOTYPES, NEUTRAL
from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.engine.onward import run_on
from evo.model.arrays import Booleans, Floats

#: Selection on a rarer genotype, or a slower flow, can hide in the rounding of the others.
_RAREST, _SLOWEST = 1e-10, 1e-9
_CYCLES, _SAMPLES = 8, 32  # in a window; in a cycle


def distance(equation: Equation, p: Floats, steady: Floats) -> Floats:
    """(n,): the sum of the differences in frequency, in the deme where that is largest."""
    return np.asarray(equation.organism.sums(np.abs(p - steady)).max(axis=1))


def approaches(equation: Equation, p: Floats, steady: Floats, error: Floats) -> Booleans:
    """(n,): the run is on its way to the state, or there within its error."""
    towards = rates_of_change(equation, p) * (steady - p) * equation.organism.state_orderings
    return np.asarray((towards.sum(axis=1) > 0) | (distance(equation, p, steady) <= 10 * error))


def _open_growth(equation: Equation, present: Booleans, p: Floats, steady: Floats) -> Floats:
    """(n,): the leading eigenvalue over the rate scale, in the directions that a run can take.

    Those keep absent genotypes absent, and twins equal.
    """
    own, twin = np.arange(p.shape[1]), equation.twins(p)
    twin = np.where(twin[:, :1] < 0, own, twin)
    moves = (twin[:, :, None] == own) & present[:, :, None]
    kept = moves.any(axis=1)
    reduced = matrices_of(equation, steady) @ moves * kept[:, :, None]
    reduced[:, own, own] -= ~kept * (not equation.discrete)
    values = np.linalg.eigvals(reduced)
    return np.asarray((np.abs(values) - 1 if equation.discrete else values.real).max(axis=1))


def is_held(
    equation: Equation, present: Booleans, p: Floats, steady: Floats, error: Floats
) -> Booleans:
    """(n,): at a state that is not stable, zeros, symmetry or neutrality keep the run there."""
    if p.shape[1] > MAX_DENSE_GENOTYPES or not len(p):
        return np.zeros(len(p), bool)
    growth, organism = _open_growth(equation, present, p, steady), equation.organism
    dying = np.where(steady > 0, 0.0, p)
    slack = 10 * (error[:, None] * p + organism.sums(dying))
    still = np.where(steady > 0, np.abs(p - steady) <= slack, rates_of_change(equation, p) <= 0)
    death = organism.by_deme(np.where(steady > 0, equation.death_terms[:, 0], np.nan))
    unselected = (np.nanmax(death, axis=2) == np.nanmin(death, axis=2)).all(axis=1)
    in_sight = unselected | ((steady == 0) | (steady > _RAREST)).all(axis=1)
    neutral = (
        still.all(axis=1) & in_sight & (equation.slowest_flow > _SLOWEST * equation.rate_scale)
    )
    return np.asarray((growth < -NEUTRAL) | ((growth <= NEUTRAL) & neutral))


def top_of_cycle(
    equation: Equation, p: Floats, target: Floats, now: Floats, period: Floats, rtol: Floats
) -> Floats:
    """(n,): the highest target frequency of a run that goes on repeating; NaN if anything grows.

    Under a smooth window, averages over two stretches of a cycle agree far more closely than
    single turns do, so even a slow drift or a faint seed shows.
    """
    count = _CYCLES * _SAMPLES
    step = period / _SAMPLES
    if equation.discrete:
        now, step = (
            np.floor(now * equation.rate_scale + 1e-9),
            np.ceil(2 * step * equation.rate_scale),
        )
    states = run_on(
        equation, p, now, now[:, None] + step[:, None] * np.arange(1, 2 * count + 1), rtol
    )
    halves = np.ascontiguousarray(states.reshape(len(p), 2, count, -1).swapaxes(2, 3))
    window = np.sin(np.pi * np.arange(count) / count) ** 6
    mean = (halves * window).sum(axis=3) / window.sum()
    swing = np.sqrt(((halves - mean[..., None]) ** 2 * window).sum(axis=3) / window.sum())
    noise = np.maximum(30 * rtol, 1e-7)[:, None] * mean[:, 0]
    lasting = ((mean[:, 1] - mean[:, 0] <= noise) & (swing[:, 1] - swing[:, 0] <= noise)).all(
        axis=1
    )
    course = (states * target[:, None]).sum(axis=2)
    top = course.max(axis=1) + np.abs(np.diff(course, 2)).max(axis=1) / 2 * ~(
        equation.discrete & (step == 1)
    )
    return np.where(lasting, top, np.nan)
