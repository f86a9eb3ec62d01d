import numpy as np
import pytest

from evo.analysis.solve import solve
from evo.model.founders import whole_individuals
from evo.model.initial import distribution
from evo.model.space import diploid, space_of
from tests.engine import reference
from tests.engine.specs import analysis, figure_3, genotypes, random_spec, table


@pytest.mark.parametrize("seed", range(6))
def test_generation_k_falls_at_k_over_r_and_holds(seed):
    spec = random_spec(seed, dynamics="discrete") | {"times": [0.0, 0.2, 1.7, 20.0]}
    space, model = space_of(spec), reference.model_of(spec)
    states = [distribution(space, spec["initial"], 1)[0, space.by_member]]
    for _ in range(int(20 * model.reproduction)):
        states.append(reference.next_generation(model, states[-1]))
    frequency = np.array(states)[:, *space.members.T] * space.orderings
    shown = frequency[[int(time * model.reproduction) for time in spec["times"]]]
    np.testing.assert_allclose(solve(spec, 1, "genotypes")["frequency"][0], shown, rtol=1e-11)


def test_a_crossing_is_the_first_generation_at_or_above_the_level():
    spec = figure_3(v=0.0, r=100.0, end=0.29, alleles=[2], dynamics="discrete") | {
        "viability": table({"A1/A1": -74.0, "A1/A2": -49.0}),  # survival 1/4, 1/2, 1
        "initial": {"kind": "hardy_weinberg", "weights": {"A1": 2.0**29, "A2": 1.0}},
        "analysis": analysis(onset=0.25),
    }
    found = solve(spec, 1, "summary")
    assert found["wait_time"][0] == pytest.approx(0.29)
    assert found["final_target_frequency"][0] == pytest.approx(0.25)
    assert np.isnan(found["takeover_time"][0])


def test_counts_are_rounded_by_largest_remainder():
    """Without a tie, no stream is needed."""
    frequency = np.array([[0.26, 0.37, 0.37], [0.31, 0.36, 0.33], [0.29, 0.71, 0]])
    counts = whole_individuals(diploid(2), frequency, np.array([10, 10, 100]), [])
    assert counts.tolist() == [[2, 4, 4], [3, 4, 3], [29, 71, 0]]


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_a_replicates_path_depends_on_neither_the_output_times_nor_the_analysis(dynamics):
    drift = {"size": 50, "seed": 3, "replicate": np.arange(4)}
    spec = figure_3(v=0.01, r=1.0, end=20.0, dynamics=dynamics, drift=drift)
    longer = spec | {"times": [3.3, 20.0, 40.0], "analysis": analysis(onset=0.3)}
    one, other = (
        solve(spec, 4, "genotypes")["frequency"],
        solve(longer, 4, "genotypes")["frequency"],
    )
    np.testing.assert_array_equal(one[:, -1], other[:, 1])
    assert len(np.unique(one[:, 1], axis=0)) > 1
    np.testing.assert_allclose(one * 50, np.round(one * 50), atol=1e-12)


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_large_population_follows_the_equation(seed, dynamics):
    spec = random_spec(seed, [2, 2], dynamics) | {
        "times": [1.0, 2.0],
        "mutation": {"kind": ["uniform", "haplotype", "stepwise"][seed], "rate": 0.05},
        "migration": {"source": genotypes({"A1-A2/A2-A2": 1.0}), "rate": 0.1, "pulses": []},
    }
    expected = solve(spec, 1, "genotypes")["frequency"]
    drift = {"size": 10**6, "seed": 0, "replicate": 0}
    found = solve(spec | {"drift": drift}, 1, "genotypes")["frequency"]
    np.testing.assert_allclose(found, expected, atol=4e-3)  # four standard errors
