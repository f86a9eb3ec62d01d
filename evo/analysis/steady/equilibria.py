"""Searches for every steady state of one point, by Newton's method from many starts."""

from itertools import product
from typing import NamedTuple

import numpy as np

from evo.analysis.steady.linearised import in_all_directions
from evo.analysis.steady.neutrality import (
    hides_selection,
    lets_in_a_recessive,
    without_faint_haplotypes,
)
from evo.analysis.steady.newton import BLURRED, NEUTRAL, lift, newton_steps, polish
from evo.analysis.steady.spectra import matrices_of
from evo.analysis.variables import Caveat
from evo.engine.derivatives import rates_of_change
from evo.engine.equation import Equation
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.demes import is_empty
from evo.model.initial import random_union
from evo.model.space import StateSpace

_STARTS, _MOST_ROUNDS, _DAMPED_STEPS = 128, 24, 16
#: An eigenvalue below this share of the rate scale is 0.
_DEGENERATE = NEUTRAL / 10
_MOST_VALUES = 2**23  # in the Jacobians of one round


class Roots(NamedTuple):
    states: Floats  # (k, G)
    caveats: Caveat
    counted: bool  # or else some may be missing, or they are a continuum


class Found(NamedTuple):
    """Different roots."""

    state: Floats  # (k, G)
    outline: Floats  # (k, G): the same, without what rounding cannot tell from 0
    slowest: Floats  # (k,): the least size of an eigenvalue within the outline's face
    faint: Booleans  # (k,): it has haplotypes that selection hardly sees, but is off the border

    def take(self, rows: Ints | Booleans) -> "Found":
        return Found._make(field[rows] for field in self)


def _faces(space: StateSpace, random: np.random.RandomState, count: int) -> Floats:
    """(count, D, H): 1 for each whole haplotype of a face. Few faces are all taken, in turn."""
    shape = space.demes, space.whole.genome.haplotypes
    chosen = random.random_sample((count, *shape)) < random.random_sample((count, 1, 1)) ** 0.5
    chosen[: count // 2] = chosen[: count // 2, :1]
    chosen[::4] = True
    if 2 ** shape[1] <= count // 2:
        every = np.array([*product((False, True), repeat=shape[1])])
        chosen[: len(every)] = every[:, None]
    vertex = np.arange(shape[1]) == random.randint(shape[1], size=(count, 1, 1))
    return np.where(chosen.any(axis=2, keepdims=True), chosen, vertex).astype(float)


def _starts(space: StateSpace, random: np.random.RandomState, count: int) -> Floats:
    """Mostly random unions of haplotypes, and some sets of genotypes, as clones would make them."""
    faces = _faces(space, random, count)
    evenness = random.choice([0.3, 1.0, 3.0], (count, 1, 1))
    haplotypes = faces * (random.gamma(evenness, size=faces.shape) + 1e-9)
    p = np.sum([random_union(space, haplotypes, sex) for sex in space.sexes], axis=0)
    clones = random.random_sample(p[-count // 8 :].shape)
    p[-len(clones) :] = clones * (
        clones >= clones.max(axis=2, keepdims=True) * random.choice([0.7, 1], (len(clones), 1, 1))
    )
    p = p.reshape(count, -1)
    return np.asarray(p / space.sums(p))


def _for_each(one: Equation, states: Floats) -> Equation:
    return one.take(np.zeros(len(states), int))


def _converge(one: Equation, p: Floats) -> Floats:
    """Short steps come first, so that a start does not fall onto a border that it need not."""
    if one.discrete:  # a deme that a generation leaves empty starts so
        following = p + rates_of_change(_for_each(one, p), p) / one.rate_scale
        one.space.by_deme(p)[is_empty(one.space, following)] = 0.0
        p = p[p.any(axis=1)]
    equation = _for_each(one, p)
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
        p = one.space.normalised(p)
    polished = polish(equation, p, 1.0)
    return polished.state[polished.converged]


def _minus_jacobians(one: Equation, states: Floats) -> Floats:
    """(k, G, G): -J in units of the rate scale. For a map, J is its Jacobian less the identity."""
    return np.asarray(
        np.eye(states.shape[1]) * one.discrete - matrices_of(_for_each(one, states), states)
    )


def _slowest(one: Equation, states: Floats, among: Booleans | None = None) -> Floats:
    """(k,): the least size of an eigenvalue, for changes `among` some genotypes, or else all."""
    among = np.ones(states.shape, bool) if among is None else among
    within = among[:, :, None] & among[:, None, :]
    matrices = np.where(within, _minus_jacobians(one, states), np.eye(states.shape[1]))
    return np.asarray(np.abs(np.linalg.eigvals(matrices)).min(axis=1))


def _described(one: Equation, states: Floats) -> Found:
    """Newton's method stalls anywhere near a degenerate root on the border, so go to that."""
    slowest, faint = _slowest(one, states, states > 0), np.zeros(len(states), bool)
    found = Found(states.copy(), states.copy(), slowest, faint)
    rows = np.flatnonzero(slowest < BLURRED)
    cleared = without_faint_haplotypes(_for_each(one, states[rows]), states[rows])
    changed = ((cleared > 0) != (states[rows] > 0)).any(axis=1)
    rows, cleared = rows[changed], cleared[changed]
    if not len(rows):
        return found
    border, converged, _ = polish(_for_each(one, cleared), cleared, 0.1)
    outline = np.where(converged[:, None], border * (cleared > 0), cleared)
    degenerate = _slowest(one, outline) < _DEGENERATE
    found.faint[rows] = ~degenerate
    found.state[rows[degenerate & converged]] = border[degenerate & converged]
    # Where very rare mutation feeds the faint haplotypes, there is a root only if they decline.
    spurious = degenerate & ~converged
    if spurious.any():
        fed, which = np.unique(outline[spurious].round(12), False, True, axis=0)
        spurious[spurious] = lets_in_a_recessive(in_all_directions(_for_each(one, fed), fed))[which]
    changed, outline = rows[degenerate], outline[degenerate]
    found.outline[changed], found.slowest[changed] = outline, _slowest(one, outline, outline > 0)
    return found.take(np.setdiff1d(np.arange(len(states)), rows[spurious]))


def _are_alike(states: Floats, state: Floats, tolerance: Floats | float) -> Booleans:
    """(k,): every genotype agrees, within a share of itself, or below the rounding of their sum."""
    return np.asarray((np.abs(states - state) <= tolerance * (states + state) + 1e-13).all(axis=1))


def _unseen(known: Floats, states: Floats) -> Floats:
    """Those of the states that are no plain copies of a known one, or of each other."""
    new = known[:0]
    for state in known:
        states = states[~_are_alike(states, state, 1e-7)]
    while len(states):
        new = np.vstack([new, states[0]])
        states = states[~_are_alike(states, states[0], 1e-7)]
    return new


def _joined(known: Found, new: Found) -> Found:
    """Two roots are one if rounding, magnified by the slowest rate, could put one at the other."""
    both = Found._make(map(np.concatenate, zip(known, new, strict=True)))
    blur = np.clip(NEUTRAL / 10 / both.slowest, 1e-7, 0.1)
    kept = np.arange(len(known.state))
    for n in range(len(known.state), len(both.state)):
        tolerance = np.minimum(blur[kept], blur[n])[:, None]
        same = kept[_are_alike(both.outline[kept], both.outline[n], tolerance)]
        if not len(same):
            kept = np.append(kept, n)
    return both.take(kept)


def _indices_add_up(one: Equation, states: Floats) -> bool:
    """Whether the signs of det(-J) can sum to 1. That of a degenerate root may be any."""
    blurred = _slowest(one, states) < BLURRED
    signs = np.linalg.slogdet(_minus_jacobians(one, states[~blurred])).sign
    return bool(abs(signs.sum() - 1) <= blurred.sum())


def _are_resolved(one: Equation, known: Found) -> bool:
    """Whether rounding can have neither made up one of these roots, nor hidden one beside it."""
    each, loose = _for_each(one, known.state), known.slowest < NEUTRAL
    blurred = known.slowest < BLURRED
    made_up = (loose & known.faint) | (blurred & hides_selection(each, known.outline))
    across = _slowest(one, known.outline)
    crowded = ~blurred & (across > _DEGENERATE) & (across < BLURRED)
    return not (made_up | crowded).any()


def steady_states(one: Equation, seed: np.ndarray) -> Roots:
    """Rounds go on until as many have found nothing new as it took to find the last state."""
    random, entries = np.random.RandomState(seed), one.space.state_size
    count = max(min(_STARTS, _MOST_VALUES // entries**2), 16)
    known, latest = _described(one, np.empty((0, entries))), 0
    for number in range(1, _MOST_ROUNDS + 1):
        states = _converge(one, _starts(one.space, random, count))
        before = len(known.state)
        known = _joined(known, _described(one, _unseen(known.state, states)))
        latest = number if len(known.state) > before else latest
        loose = known.slowest < NEUTRAL
        if (loose & ~known.faint).sum() >= 3:
            return Roots(known.state[:0], Caveat.EQUILIBRIA_NOT_ISOLATED, counted=False)
        adds_up = not one.feeds_all[0] or _indices_add_up(one, known.state)
        if adds_up and number >= 2 * latest + (entries > 3):
            break
    # A switch can hide a root, or a stretch of them, from any number of starts.
    if one.life.switches or not (adds_up and _are_resolved(one, known)):
        return Roots(known.state[~loose], Caveat.EQUILIBRIA_INCOMPLETE, counted=False)
    still_finding = latest >= _MOST_ROUNDS - 2
    return Roots(
        known.state, Caveat(Caveat.EQUILIBRIA_INCOMPLETE * still_finding), not still_finding
    )
