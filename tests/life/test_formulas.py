"""A formula's nodes give what NumPy makes of it, and the derivatives of that."""

import numpy as np
import pytest

from evo.analysis.steady import margins
from evo.config import sweep_from_dict
from evo.engine.derivatives import death_rates_at, linearise, rates_of_change
from evo.engine.timeline import equation_of
from evo.model.formula import OPERATIONS, parse
from evo.model.viability import viabilities
from tests.engine import reference

FORMULAS = [
    "exp(-(n - k * mean(n))**2 / 9) + sqrt(mean(het) + x1) / 9 - log(1 + mean(x2 * x1)) * z",
    "abs(mean(z) - z) + min(mean(x1), x1, 1.1) - max(mean(n), n) * position",
    "(mean(x1) < x1) + 2 * (mean(n) <= n) + 4 * (mean(x2) > x2) + 8 * (mean(het) >= het)",
    "mean(x1) * ((n == k) + 2 * (x1 != x2) + 4 * (not x1) + (x1 and x2) + (x1 or 3))",
    "mean(copies(A3)) / n if n else mean(het) ** mean(x1)",
    "log(n * mean(x1)) if n > 0 else k ** mean(n)",
]


def test_these_formulas_have_every_operation():
    assert {term.kind for text in FORMULAS for term in parse(text).walk()} >= {*OPERATIONS}


@pytest.mark.parametrize("text", FORMULAS)
def test_values_and_derivatives(text):
    viability = {"expression": text, "parameters": {"k": 2}}
    keys = {"alleles": [3, 2], "demes": 2, "viability": viability, "time": {"end": 1}}
    (block,) = sweep_from_dict(keys).blocks()
    equation = equation_of(block.spec, 1)
    space = equation.space
    p = space.normalised(np.random.default_rng(0).uniform(0.1, 1, (1, space.state_size)))
    expected = 1 - viabilities(space, block.spec, 1, p)
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(death_rates_at(equation, p), expected, 1e-13, 1e-14)

    steps = 1e-6 * np.eye(space.state_size)
    many = equation.take(np.zeros(len(steps), int))
    slopes = (rates_of_change(many, p + steps) - rates_of_change(many, p - steps)).T / 2e-6
    np.testing.assert_allclose(linearise(equation, p)[1][0], slopes, atol=1e-7)
    by_the_adjoint = margins.from_products(equation, p) * equation.rate_scale
    assert by_the_adjoint[0] == pytest.approx(reference.margin(space, slopes, p[0]), abs=1e-7)
