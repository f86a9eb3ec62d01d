"""dp/dt and its Jacobian at given states. For generations, dp/dt is r times one's change."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evo.engine.equation import Equation
from evo.engine.native import call, rows
from evo.engine.steppers.batching import lane_count
from evo.model.arrays import Floats, Ints
from evo.model.spec import Number


def _probe(equation: Equation, states: Floats, order: int) -> tuple[Floats, Floats, Floats]:
    """dp/dt and the death rates (n, G), and the Jacobians (n, order, order)."""
    size, genotypes = states.shape
    width = lane_count(genotypes, size)
    found, columns = np.empty((2, size, genotypes)), np.empty((size, order, order))
    lanes, scratch = equation.in_lanes(width), rows(3, genotypes, width)
    states = np.ascontiguousarray(states)
    call("evo.engine.kernels.probes.probe", lanes, scratch, states, found, columns)
    return found[0], found[1], columns.transpose(0, 2, 1)


def rates_of_change(equation: Equation, states: Floats) -> Floats:
    """(n, G): dp/dt."""
    return _probe(equation, states, 0)[0]


def death_rates_at(equation: Equation, states: Floats) -> Floats:
    """(n, G): g, as the equation's kernels have it."""
    return _probe(equation, states, 0)[1]


def linearise(equation: Equation, states: Floats) -> tuple[Floats, Floats]:
    """The rates of change (n, G), and the Jacobians (n, G, G)."""
    change, _, jacobians = _probe(equation, states, states.shape[1])
    return change, jacobians


def spectral_radius(equation: Equation, p: Floats) -> Floats:
    """(n,): about the largest |eigenvalue| among the genotypes present, by the power method."""
    here, step = rates_of_change(equation, p), 1e-7
    relative, growth = np.cos(np.arange(p.shape[1]) ** 2), []
    for _ in range(16):
        there = rates_of_change(equation, p * (1 + step * relative))
        image = np.divide(there - here, step * p, out=np.zeros_like(p), where=p > 0)
        growth.append(np.abs(image).max(axis=1) + 1e-300)
        relative = image / growth[-1][:, None]
    return np.asarray(np.exp(np.log(np.column_stack(growth[8:])).mean(axis=1)))


class Shifted(NamedTuple):
    """The matrices B x = factor J x + shift x - away p sums(x), at the states p. Each is (n,)."""

    state: Floats  # (n, G)
    factor: Floats
    shift: Floats
    away: Floats
    held: Ints  # (1,): the point at which the lanes have been linearised


def multiplier(
    equation: Equation,
    p: Floats,
    count: int,
    factor: Number = 1,
    shift: Number = 0,
    away: Number = 0,
) -> Callable[[Floats, int], Floats]:
    """A function of `count` vectors for each point (n, count, G) and a power, that gives B^power x.

    B is as in `Shifted`. A single point is linearised only once, however often it is called.
    """
    size, genotypes = p.shape
    width = lane_count(genotypes, count)
    lanes, scratch = equation.in_lanes(width), rows(2, genotypes, width)
    shifted = Shifted(
        state=np.ascontiguousarray(p),
        factor=np.full(size, factor, float),
        shift=np.full(size, shift, float),
        away=np.full(size, away, float),
        held=np.full(1, -1),
    )

    def multiply(vectors: Floats, power: int) -> Floats:
        vectors, out = np.ascontiguousarray(vectors), np.empty(vectors.shape)
        call("evo.engine.kernels.probes.multiply", lanes, scratch, shifted, power, vectors, out)
        return out

    return multiply
