"""dp/dt and its Jacobian at given states. For generations, dp/dt is r times one's change."""

import numpy as np

from evo.engine.equation import Equation
from evo.engine.native import call, rows
from evo.engine.steppers.batching import lane_count
from evo.model.arrays import Floats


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


def products(equation: Equation, p: Floats, vectors: Floats, adjoint: bool = False) -> Floats:
    """(m, G): J times each vector, for an equation of one point at its state p.

    The adjoint is under the inner product sum(orderings x y), and only in continuous time.
    """
    width, out = lane_count(len(p), len(vectors)), np.empty(vectors.shape)
    kernel = "evo.engine.kernels.probes.multiply"
    if adjoint:
        kernel = "evo.engine.kernels.probes.multiply_adjoint"
    scratch, vectors = rows(2, len(p), width), np.ascontiguousarray(vectors)
    call(kernel, equation.in_lanes(width), scratch, p, vectors, out)
    return out
