"""Searches for every steady state of one point, by Newton's method from many starts."""

from itertools import product
from typing import NamedTuple

import numpy as np

from evo.analysis.spectra import matrices_of
from evo.analysis.steady import NEUTRAL, lift, newton_steps, polish
from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.model.arrays import Floats
from evo.model.organism import Organism

_STARTS, _MOST_ROUNDS, _DAMPED_STEPS = 128, 24, 16
_MOST_VALUES = 2**23  # in the Jacobians of one round


class Roots(NamedTuple):
    states: Floats  # (k, G)
    isolated: bool
    complete: bool  # as far as can be told


def _faces(organism: Organism, random: np.random.RandomState, count: int) -> Floats:
    """(count, D, H): 1 for each haplotype of a face. Few faces are all taken, in turn."""
    shape = organism.demes, organism.genome.haplotypes
    chosen = random.random_sample((count, *shape)) < random.random_sample((count, 1, 1)) ** 0.5
    chosen[: count // 2] = chosen[: count // 2, :1]
    chosen[::4] = True
    if 2 ** shape[1] <= count // 2:
        every = np.array([*product((False, True), repeat=shape[1])])
        chosen[: len(every)] = every[:, None]
    vertex = np.arange(shape[1]) == random.randint(shape[1], size=(count, 1, 1))
    return np.where(chosen.any(axis=2, keepdims=True), chosen, vertex).astype(float)


def _starts(organism: Organism, random: np.random.RandomState, count: int) -> Floats:
    """Mostly random unions of haplotypes, and some sets of genotypes, as clones would make them."""
    faces = _faces(organism, random, count)
    evenness = random.choice([0.3, 1.0, 3.0], (count, 1, 1))
    p = (faces * (random.gamma(evenness, size=faces.shape) + 1e-9))[..., organism.members].prod(
        axis=3
    )
    clones = random.random_sample(p[-count // 8 :].shape)
    p[-len(clones) :] = clones * (
        clones >= clones.max(axis=2, keepdims=True) * random.choice([0.7, 1], (len(clones), 1, 1))
    )
    p = p.reshape(count, -1)
    return np.asarray(p / organism.sums(p))


def _converge(one: Equation, p: Floats) -> Floats:
    """Short steps come first, so that a start does not fall onto a border that it need not."""
    p = p[np.isfinite(rates_of_change(one.take(np.zeros(len(p), int)), p)).all(axis=1)]
    equation = one.take(np.zeros(len(p), int))
    scale = equation.rate_scale
    for _ in range(_DAMPED_STEPS):
        lift(equation, p, scale)
        steps = np.nan_to_num(newton_steps(equation, p, scale), posinf=0, neginf=0)
        p = p * (
            1
            + np.maximum(
                steps / np.maximum(np.abs(steps * p).max(axis=1, keepdims=True) / 0.2, 1), -0.8
            )
        )
        p /= one.organism.sums(p)
    polished = polish(equation, p, 1.0)
    return polished.state[polished.converged]


def _added(known: Floats, found: Floats) -> Floats:
    for state in found:
        if (
            not (np.abs(known - state) <= np.minimum(1e-4 * (known + state) + 1e-13, 1e-6))
            .all(axis=1)
            .any()
        ):
            known = np.vstack([known, state])
    return known


def _inspect(one: Equation, states: Floats) -> tuple[int, int]:
    """How many can move along their face and stay steady; and the sum of the signs of det(-J)."""
    present, identity = states > 0, np.eye(states.shape[1])
    minus = identity * one.discrete - matrices_of(one.take(np.zeros(len(states), int)), states)
    on_face = np.where(present[:, :, None] & present[:, None, :], minus, identity)
    loose = np.abs(np.linalg.eigvals(on_face)).min(axis=1) < NEUTRAL
    return int(loose.sum()), int(np.linalg.slogdet(minus).sign.sum())


def steady_states(one: Equation, seed: np.ndarray) -> Roots:
    """Rounds go on until as many have found nothing new as it took to find the last state."""
    random, entries = np.random.RandomState(seed), one.organism.state_size
    count, known, latest = (
        max(min(_STARTS, _MOST_VALUES // entries**2), 16),
        np.empty((0, entries)),
        0,
    )
    for number in range(1, _MOST_ROUNDS + 1):
        before, known = (
            len(known),
            _added(known, _converge(one, _starts(one.organism, random, count))),
        )
        latest = number if len(known) > before else latest
        loose, signs = _inspect(one, known)
        if loose >= 3:
            return Roots(known[:0], False, True)
        adds_up = signs == 1 or not one.feeds_all[0]
        if adds_up and number >= 2 * latest + (entries > 3):
            break
    return Roots(known, True, adds_up and latest < _MOST_ROUNDS - 2)
