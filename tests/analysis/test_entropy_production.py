"""The fast entropy production against the literal sum over H^4 channels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo.analysis.entropy import entropy_production
from evo.engine.diploid.equation import DiploidEquation
from evo.engine.records import Samples
from evo.model.space import diploid, space_of
from tests.engine import reference
from tests.engine.specs import figure_3, random_spec, random_state


def check(spec, states):
    space, model = space_of(spec), reference.model_of(spec)
    zero, count = np.zeros(1, np.int64), np.array([len(states)])
    samples = Samples(zero, np.zeros((1, len(states))), np.array([states]), zero, count)
    production, flux = np.full((2, 1, len(states)), np.nan)
    equation = DiploidEquation.of(spec, 1)
    entropy_production.entropy_production(equation, samples, samples.picks(), production, flux)
    literal = np.array([reference.entropy_production(model, p[space.by_member]) for p in states])
    np.testing.assert_allclose(production[0], literal[:, 0], rtol=1e-9, atol=1e-30)
    np.testing.assert_allclose(flux[0], literal[:, 1], rtol=1e-9, atol=1e-250)
    assert (production >= 0).all()


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.integers(0, 10**6), st.sampled_from([0, entropy_production.MOMENTS_FROM]))
def test_it_is_the_literal_sum_with_moments_and_without(seed, moments_from):
    spec = random_spec(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(entropy_production, "MOMENTS_FROM", moments_from)
        check(spec, [random_state(space_of(spec), seed + k) for k in range(3)])


def test_a_tiny_total_survives_the_subtraction_of_moments():
    space = diploid(5, 5)
    assert space.genome.haplotypes >= entropy_production.MOMENTS_FROM
    plateau = 1e-25 * random_state(space, 0)
    plateau[0] = 1.0
    check(figure_3(v=1e-27, alleles=[5, 5], recombination={"rate": 0.2}), [plateau])
