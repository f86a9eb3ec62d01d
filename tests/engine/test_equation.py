"""The compiled equations against the NumPy reference, on random genomes, landscapes and states."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo.analysis.steady import margins
from evo.engine.derivatives import linearise, multiplier, rates_of_change
from evo.engine.diploid.equation import DiploidEquation
from evo.model.space import diploid, space_of
from tests.engine import reference
from tests.engine.specs import figure_3, random_map, random_spec, random_state

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
seeds, dynamics = st.integers(0, 10**6), st.sampled_from(["continuous", "discrete"])
kinds = st.sampled_from([random_spec, random_spec, random_map])


def reference_change(spec, p):
    space, model = space_of(spec), reference.model_of(spec)
    matrix = p[space.by_member]
    if spec["dynamics"] == "discrete":
        change = model.reproduction * (reference.next_generation(model, matrix) - matrix)
    else:
        change = reference.rate_of_change(model, matrix)
    return change[*space.members.T]


@seeded
@given(kinds, seeds, dynamics)
def test_the_rate_of_change_is_the_references_on_every_genotypes_own_scale(kind, seed, dynamics):
    spec = kind(seed, dynamics=dynamics)
    p = random_state(space_of(spec), seed)
    expected = reference_change(spec, p)
    change = rates_of_change(DiploidEquation.of(spec, 1), p[None])[0]
    assert (np.abs(change - expected) <= 1e-13 * (np.abs(expected) + p)).all()


@seeded
@given(kinds, seeds, dynamics)
def test_the_jacobian_and_its_products_are_the_references_derivative(kind, seed, dynamics):
    spec = kind(seed, dynamics=dynamics)
    p = random_state(space_of(spec), seed)
    unit = np.eye(len(p))
    by_complex_step = np.array([reference_change(spec, p + 1e-50j * e).imag for e in unit]).T * 1e50
    equation = DiploidEquation.of(spec, 1)
    np.testing.assert_allclose(linearise(equation, p[None])[1][0], by_complex_step, atol=1e-13)
    products = multiplier(equation, p[None], len(unit))(unit[None], 1)[0]
    np.testing.assert_allclose(products, by_complex_step.T, atol=1e-13)


@seeded
@given(kinds, seeds)
def test_the_adjoint_gives_the_symmetric_part_of_the_jacobian(kind, seed):
    spec = kind(seed)
    space, equation = space_of(spec), DiploidEquation.of(spec, 1)
    p = space.normalised(np.random.default_rng(seed).uniform(0.1, 1, (1, space.genotypes)))
    expected = reference.margin(space, linearise(equation, p)[1][0], p[0])
    found = margins.from_products(equation, p) * equation.rate_scale
    assert found[0] == pytest.approx(expected, abs=1e-11)


@seeded
@given(seeds)
def test_the_currents_sum_to_the_rate_of_change(seed):
    spec = random_spec(seed) | {"migration": None}
    space, model = space_of(spec), reference.model_of(spec)
    p = random_state(space, seed)[space.by_member]
    plus, minus = reference.currents(model, p)
    expected = reference.rate_of_change(model, p)
    np.testing.assert_allclose((plus - minus).sum(axis=(2, 3)), expected, atol=1e-14)


@pytest.mark.parametrize("total", [0.5, 1.0, 3.0])
def test_the_sum_of_the_frequencies_is_conserved_off_the_simplex_too(total):
    space = diploid(5)
    p = total * random_state(space, 1)
    change = rates_of_change(DiploidEquation.of(figure_3(r=1.0), 1), p[None])[0]
    assert abs(change @ space.orderings) < 1e-15
