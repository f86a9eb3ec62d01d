"""The standard workload, and its peers as a skilled user would write them.

Each peer keeps only the 15 distinct genotypes, folds all that is linear into one matrix product,
and scales its absolute tolerance by v^2, the size of the seed that takes over.
"""

import os

import numpy as np
from scipy.integrate import solve_ivp

from evo.analysis.solve import batch_size
from evo.engine.trajectory import Trajectory
from tests.engine.specs import figure_3

#: The reference values hold at this tolerance too; tests/verification checks that.
LOOSE_RTOL = 1e-5
TIMES = np.linspace(0, 400, 201)
FIRST, SECOND = np.triu_indices(5)
ORDERS = np.where(FIRST == SECOND, 1.0, 2.0)
START = np.zeros(15)
START[[0, 1, 5]] = 0.4, 0.2, 0.2
_Z = (FIRST + SECOND) / 4 - 1
_MARGINAL = (np.eye(5)[:, FIRST] + np.eye(5)[:, SECOND]) * ORDERS / 2


def points(count, r=None):
    """Rows of v, b and r. A shorter list is the start of a longer one."""
    unit = np.random.default_rng(0).random((count, 3))
    rates = 0.05 * unit[:, 2] if r is None else np.full(count, r)
    return np.column_stack([10 ** (-8 + 6 * unit[:, 0]), 0.05 + 0.05 * unit[:, 1], rates])


def spec_of(rows, rtol=1e-8):
    return figure_3(rows[:, 0], rows[:, 2], rows[:, 1], points=201, solver={"rtol": rtol})


def _linear_part(v, b, r):
    death = 1 - 0.9 * _Z**2 - b * _Z
    one, other = _MARGINAL[FIRST], _MARGINAL[SECOND]
    flows = v * (one + other) - np.diag(death + r + 10 * v)
    return np.vstack([flows, one, other, ORDERS * death, ORDERS])


def _change(p, linear, r):
    y = linear @ p
    return y[:15] + (y[45] / y[46]) * p + (r / y[46]) * (y[15:30] * y[30:45])


def _jacobian(p, linear, r):
    y = linear @ p
    pairs = y[15:30, None] * linear[30:45] + y[30:45, None] * linear[15:30]
    total = y[45] * p + r * y[15:30] * y[30:45]
    nonlinear = y[45] * np.eye(15) + np.outer(p, linear[45]) + r * pairs
    return linear[:15] + nonlinear / y[46] - np.outer(total, ORDERS) / y[46] ** 2


def by_scipy(rows, method, rtol):
    """(points, times, genotypes): p_ij"""
    solved = []
    for v, b, r in rows:
        options = {"rtol": rtol, "atol": rtol * v * v, "args": (_linear_part(v, b, r), r)}
        if method in ("LSODA", "BDF", "Radau"):
            options["jac"] = lambda _, *state: _jacobian(*state)
        solution = solve_ivp(
            lambda _, *state: _change(*state), (0, 400), START, method, TIMES, **options
        )
        solved.append(solution.y.T)
    return np.array(solved)


def diffrax_solver(method):
    """A compiled function (rows, rtol) -> states."""
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    numpy = jax.numpy

    def one(row, rtol):
        v, b, r = row
        death = 1 - 0.9 * _Z**2 - b * _Z

        def change(_, p, __):
            marginal = numpy.asarray(_MARGINAL) @ p
            one, other, total = marginal[FIRST], marginal[SECOND], marginal.sum()
            growth = (ORDERS * death) @ p / total - death - r - 10 * v
            return growth * p + v * (one + other) + r / total * one * other

        return diffrax.diffeqsolve(
            *(diffrax.ODETerm(change), getattr(diffrax, method)(), 0.0, 400.0, 0.01),
            numpy.asarray(START),
            saveat=diffrax.SaveAt(ts=TIMES),
            stepsize_controller=diffrax.PIDController(rtol, rtol * v * v),
            adjoint=diffrax.ForwardMode(),
            throw=False,
        ).ys

    compiled = jax.jit(jax.vmap(one, (0, None)))
    return lambda rows, rtol: np.asarray(compiled(rows, rtol))


def by_evo(rows, rtol, kept=None):
    """Integrates every row in the workflow's own batches, and returns the first `kept`."""

    def states(some):
        spec = spec_of(some, rtol)
        return Trajectory(spec, len(some), all_times=True).advance().states

    step = batch_size(spec_of(rows), "series")
    first = states(rows[:step])[:kept].copy()
    for at in range(step, len(rows), step):
        states(rows[at : at + step])
    return first
