import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo.analysis.solve import solve
from evo.analysis.variables import Stability
from evo.engine.diploid.equation import DiploidEquation
from evo.model.initial import distribution
from evo.model.space import space_of
from tests.engine import reference
from tests.engine.specs import analysis, figure_3, genotypes, random_map, random_spec, table

UNIFORM = {"kind": "uniform"}


@pytest.mark.parametrize(
    ("dynamics", "r"), [("continuous", 1), ("continuous", 100), ("discrete", 2)]
)
def test_a_uniform_start_between_equal_peaks_stays_on_the_saddle(dynamics, r):
    pulse = {"source": UNIFORM, "rate": 0.0, "pulses": [{"at": 500.0, "fraction": 0.5}]}
    spec = figure_3(1e-3, r, np.array([0, 1e-9]), 2000.0, initial=UNIFORM, dynamics=dynamics)
    found = solve(spec | {"migration": pulse}, 2, "series")
    assert np.abs(found["mean_s"][0]).max() < 1e-12
    assert found["final_mean_s"][1] > 0.9
    assert found["stability"].tolist() == [Stability.UNSTABLE, Stability.STABLE]


def test_a_stiff_run_settles_on_the_saddle_whatever_its_steps():
    r = np.geomspace(2e4, 1e5, 64)
    spec = figure_3(r=r, b=0.0, end=1000.0, alleles=[3], initial=UNIFORM)
    found = solve(spec | {"analysis": analysis(entropy_production=False)}, len(r), "summary")
    assert (found["stability"] == Stability.UNSTABLE).all()


def test_loci_under_stabilising_selection_are_not_told_apart_by_rounding():
    landscape = {"kind": "quadratic", "a": -0.8, "b": 0.1, "c": 0.9, "combine": "mean"}
    spec = figure_3(1e-4, 1.0, end=5000.0, alleles=[2, 2], viability=landscape, initial=UNIFORM)
    found = solve(spec | {"recombination": {"rate": 0.3}}, 1, "genotypes")
    np.testing.assert_allclose(*found["allele_frequency"][0, -1], rtol=1e-12)
    assert found["stability"][0] == Stability.UNSTABLE


def test_the_faintest_asymmetry_separates_twins():
    spec = figure_3(alleles=[2], viability=table({}), initial=genotypes({"A1/A2": 1.0}))
    rates = [[0.0, 1.0], [np.array([1.0, 2.0]), 0.0]]
    equation = DiploidEquation.of(
        spec | {"mutation": {"kind": "matrix", "rate": 1e-40, "rates": rates}}, 2
    )
    assert equation.twins(np.array([[0, 0.5, 0]] * 2)).tolist() == [[0, 1, 0], [-1, 1, 2]]


@pytest.mark.parametrize(
    ("fractions", "sets"),
    [
        ([0.5, 0.5, 0.5], [0, 0, 0, 0]),
        ([0.1, 0.3, 0.1], [0, 1, 1, 0]),
        ([0.1, 0.5, 0.1], [0, 0, 0, 0]),
        ([0.1, 0.2, 0.3], [0, 1, 2, 3]),
    ],
)
def test_loci_are_twins_as_far_as_their_map_is_symmetric(fractions, sets):
    spec = figure_3(1e-3, 1.0, alleles=[2] * 4, initial=genotypes({"A1/A1": 1.0}))
    spec["viability"] = {"kind": "multiplicative", "s": 0.5, "h": 0.25}
    spec["recombination"] = {"fractions": fractions}
    space = space_of(spec)
    twin = DiploidEquation.of(spec, 1).first_twins(distribution(space, spec["initial"], 1))[0]
    carriers = twin[space.by_member[0, space.genome.stride]]  # of one mutation, at each locus
    assert ((carriers[:, None] == carriers) == np.equal.outer(sets, sets)).all()


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    st.sampled_from([random_spec, random_spec, random_map]), st.integers(0, 10**6), st.booleans()
)
def test_twins_at_any_equal_frequencies_change_at_equal_rates(kind, seed, from_uniform):
    spec = kind(seed) | {"viability": figure_3(b=0.1 * (seed % 2))["viability"]}
    spec["mutation"]["rate"] = 0.3 * (seed % 3 > 0)
    space = space_of(spec)
    start = distribution(space, UNIFORM if from_uniform else spec["initial"], 1)
    twin = DiploidEquation.of(spec, 1).twins(start)[0].clip(0)
    assert (start[0] == start[0, twin]).all()
    p = np.random.default_rng(seed).random(len(twin))[twin]
    change = reference.rate_of_change(reference.model_of(spec), p[space.by_member])
    change = change[*space.members.T]
    np.testing.assert_allclose(change, change[twin], atol=1e-12)
