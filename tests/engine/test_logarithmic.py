"""The kernels of wide numbers against the plain circuit, and the stepper against closed forms."""

import numpy as np
import pytest
from scipy.linalg import expm

from evo.config import sweep_from_dict
from evo.engine.derivatives import linearise
from evo.engine.logarithmic import shifted
from evo.engine.logarithmic.bdf import Stepper
from evo.engine.logarithmic.equation import LogEquation
from evo.engine.timeline import equation_of

KEYS = {
    "loci": 11,
    "recombination": "free",
    "viability": "0.6 + 0.1 * z - 0.2 * z * mean(z) / (2 + exp(mean(het) / 10))",
    "reproduction": {"selfing": 0.2, "offspring": "1 - 0.3 * z**2"},
    "demes": 2,
    "dispersal": {"rate": 0.01},
    "time": {"end": 1},
}


def at_a_random_state(rate):
    (block,) = sweep_from_dict(KEYS | {"mutation": {"rate": rate}}).blocks()
    equation = equation_of(block.spec, 1)
    p = np.random.RandomState(0).uniform(0.1, 1, (1, equation.space.state_size))
    wide = LogEquation(equation)
    wide.choose(0)
    return equation, wide, equation.space.normalised(p)[0]


def test_rates_are_those_of_the_plain_circuit_at_any_scale():
    """dp/dt is proportional to p, if all of it is scaled alike."""
    equation, wide, p = at_a_random_state(1e-3)
    (change,), _ = linearise(equation, p[None])
    np.testing.assert_allclose(wide.rates(0.0, np.log(p)), change / p, atol=1e-12)
    np.testing.assert_allclose(wide.rates(0.0, np.log(p) - 5000), change / p, atol=1e-9)


@pytest.mark.parametrize("rate, eliminates", [(1e-6, False), (5.0, True)])
def test_newtons_systems_are_solved(rate, eliminates, monkeypatch):
    equation, wide, p = at_a_random_state(rate)
    (change,), (jacobian,) = linearise(equation, p[None])
    in_logarithms = jacobian * p / p[:, None] - np.diag(change / p)
    x, shift, used = np.cos(np.arange(len(p)) ** 2), 0.5, []
    eliminate = shifted._by_elimination
    monkeypatch.setattr(shifted, "_by_elimination", lambda own: used.append(1) or eliminate(own))
    solve = wide.shifted_solver(np.log(p), wide.rates(0.0, np.log(p)), shift)
    np.testing.assert_allclose(solve(shift * x - in_logarithms @ x), x, atol=1e-2)
    assert bool(used) == eliminates


class Linear:
    matrix = np.array([[-1e4, 1e4, 0], [0, -0.1, 1], [0, -1, -0.1]])

    def slope(self, time, state):
        return self.matrix @ state

    def solver(self, shift):
        return lambda b: np.linalg.solve(shift * np.eye(3) - self.matrix, b)

    def tolerance(self, time, step, state, slope):
        return np.full(3, 1e-9)

    def tidied(self, state):
        return state


def test_the_stepper_follows_a_stiff_oscillation_in_few_steps():
    start, tries = np.array([0.0, 1.0, 0.0]), 0
    stepper = Stepper(Linear(), 0.0, start, 1e-9)
    while stepper.time < 10:
        before, tries = stepper.time, tries + 1
        stepper.try_step(min(before + stepper.step, 10))
    times = np.array([before, (before + 10) / 2, 10])
    expected = [expm(Linear.matrix * time) @ start for time in times]
    np.testing.assert_allclose(stepper.at(times), expected, atol=3e-7)
    assert tries < 800
