"""dp/dt and its Jacobian at given states. For generations, dp/dt is r times one's change."""

import numpy as np

from evo.engine.equation import Equation
from evo.engine.native import call, rows
from evo.engine.steppers.batching import lane_count
from evo.model.arrays import Floats


def _probe(equation: Equation, states: Floats, order: int) -> tuple[Floats, Floats]:
    size, genotypes = states.shape
    width = lane_count(genotypes, size)
    changes, columns = np.empty((size, genotypes)), np.empty((size, order, order))
    call(
        "evo.engine.kernels.probes.probe",
        equation.in_lanes(width),
        rows(3, genotypes, width),
        *(np.ascontiguousarray(states), changes, columns),
    )
    return changes, columns.transpose(0, 2, 1)


def rates_of_change(equation: Equation, states: Floats) -> Floats:
    """(n, G)"""
    return _probe(equation, states, 0)[0]


def linearise(equation: Equation, states: Floats) -> tuple[Floats, Floats]:
    """The rates of change (n, G), and the Jacobians (n, G, G)."""
    return _probe(equation, states, states.shape[1])


def products(equation: Equation, p: Floats, vectors: Floats, adjoint: bool = False) -> Floats:
    """(m, G): J times each vector, for an equation of one point at its state p.

    The adjoint is under the inner product sum(orderings x y), and only in continuous time.
    """
    width, out = lane_count(len(p), len(vectors)), np.empty(vectors.shape)
    call(
        "evo.engine.kernels.probes.multiply_adjoint"
        if adjoint
        else "evo.engine.kernels.probes.multiply",
        *(equation.in_lanes(width), rows(2, len(p), width), p, np.ascontiguousarray(vectors), out),
    )
    return out
