"""Adults that move, hard selection, releases, and the size of a population in generations."""

import numpy as np
import pytest

import evo
from evo.analysis.variables import Fate, Stability
from evo.config import sweep_from_dict
from evo.model.points import content_keys

pytestmark = pytest.mark.filterwarnings("ignore::evo.StudyWarning")
GENE = {"loci": {"gene": ["a", "A"]}, "dynamics": "discrete"}
RELEASE = GENE | {"sexes": True, "initial": {"a/a": 1}, "analysis": {"target": {"allele": "A"}}}
RELEASE["population"] = {"initial": 1000, "growth": 3, "capacity": 1000}


@pytest.mark.parametrize(("selection", "stable"), [("soft", False), ("hard", True)])
def test_levenes_model_protects_a_polymorphism_that_dempsters_does_not(selection, stable):
    demes = {"one": {"viability": "1 + x1"}, "other": {"size": 1.5, "viability": "1 - 0.8 * x1"}}
    keys = GENE | {"ploidy": 1, "demes": demes, "initial": {"A": 1}, "time": {"end": 5}}
    keys["dispersal"] = {"kind": "pool", "rate": 1, "stage": "adults", "selection": selection}
    found = evo.sweep(keys | {"grid": {"initial": {"a": {"a": 1}, "A": {"A": 1}}}})
    # A rare allele grows by the mean of its relative fitnesses, or else by its mean fitness.
    growth = [0.4 * 2 + 0.6 * 0.2, 0.4 / 2 + 0.6 / 0.2 if selection == "soft" else 1 / 0.92]
    np.testing.assert_allclose(np.exp(found.leading_eigenvalue), growth)
    assert found.stability.values.tolist() == [Stability.STABLE, Stability.UNSTABLE]


def test_harmless_males_leave_the_size_alone_and_females_add_to_it():
    pulses = [{"at": 2, "fraction": 0.5}]
    keys = RELEASE | {"time": {"times": range(5)}}
    keys["migration"] = {"source": {"male": {"A/A": 1}}, "stage": "adults", "pulses": pulses}
    found = evo.simulate(keys)
    np.testing.assert_allclose(found.population, 1000)
    np.testing.assert_allclose(found.target_frequency, [0, 0, 0, 1 / 3, 1 / 3])
    assert found.wait_time == 3
    assert evo.simulate(keys | {"time": {"end": 1}}).fate == Fate.NOT_YET
    keys["migration"]["source"] = {"female": {"A/A": 1}}
    np.testing.assert_allclose(evo.simulate(keys).population[:4], [1000, 1000, 1000, 3000])


def test_sterile_males_end_a_population_from_the_share_at_which_it_cannot_grow():
    keys = RELEASE | {"reproduction": {"offspring": "father(x1 == 0)"}}
    keys["migration"] = {"source": {"male": {"A/A": 1}}, "stage": "adults"}
    keys["threshold"] = {"key": "migration.rate", "from": 0, "to": 0.9}
    keys["threshold"] |= {"of": "final_population", "level": 100}
    found = evo.simulate(keys | {"time": {"end": 10, "horizon": 1e9}})
    fitness = (1 + 2 * 100 / 1000) / 3  # at which 100 stay 100; it is (1 - m) / (1 + m)
    assert found.threshold == pytest.approx((1 - fitness) / (1 + fitness), 1e-6)


def test_the_least_population_is_found_between_the_outputs_and_a_tiny_one_recovers():
    keys = GENE | {"population": {"initial": 1, "growth": 1}, "viability": "w"}
    keys |= {"parameters": {"w": 0.1}, "schedule": [{"at": 400, "set": {"parameters.w": 10}}]}
    found = evo.simulate(keys | {"time": {"times": [0, 100, 801]}})
    np.testing.assert_allclose(found.population, [1, 1e-100, 10], 1e-9)
    keys["schedule"][0]["at"] = 40
    assert evo.simulate(keys | {"time": {"times": [80]}}).least_population == pytest.approx(1e-40)


def test_a_forced_capacity_is_followed_to_its_cycle():
    keys = GENE | {"population": {"initial": 1, "growth": 1.05, "capacity": 100}}
    keys |= {"forcing": {"population.capacity": {"amplitude": 50, "period": 12, "phase": 1}}}
    keys |= {"initial": {"a/a": 1}, "time": {"end": 12, "horizon": 1e7}}
    found, size = evo.simulate(keys), 1.0
    assert 200 < found.final_time < 1e4
    for time in range(int(found.final_time)):
        size *= 1.05 / (1 + 0.05 * size / (100 + 50 * np.sin(2 * np.pi * time / 12 + 1)))
    assert found.final_population == pytest.approx(size, 1e-10)


def test_a_release_into_one_deme_reaches_the_others_only_by_dispersal():
    keys = GENE | {"demes": {"release": {}, "wild": {}}, "initial": {"a/a": 1}, "time": {"end": 1}}
    keys["migration"] = {"source": {"A/A": 1}, "demes": ["release"]}
    keys["migration"]["pulses"] = [{"at": 5, "fraction": 0.9}]
    keys["analysis"] = {"target": "position * x1 / 2"}
    found = evo.sweep(keys | {"grid": {"dispersal.rate": [0, 0.1]}})
    assert found.fate.values.tolist() == [Fate.NEVER, Fate.NOT_YET]


def test_repeats_are_the_points_that_were_written_out():
    def keys_of(pulses, schedule):
        keys = GENE | {"dynamics": "continuous", "time": {"end": 1}, "schedule": schedule}
        keys["migration"] = {"source": {"A/A": 1}, "pulses": pulses}
        (block,) = sweep_from_dict(keys).blocks()
        return content_keys(block.spec, 1).tolist()

    on, off, pulse = {"set": {"mutation.rate": 1}}, {"set": {"mutation.rate": 0}}, {"fraction": 0.1}
    repeat = {"every": 0.1, "count": 3}
    repeated = keys_of(
        [pulse | repeat | {"at": 0.1}], [on | repeat | {"at": 0}, off | repeat | {"at": 0.05}]
    )
    changes = [
        (off if n % 2 else on) | {"at": at} for n, at in enumerate([0, 0.05, 0.1, 0.15, 0.2, 0.25])
    ]
    assert repeated == keys_of([pulse | {"at": at} for at in (0.1, 0.2, 0.3)], changes)


def test_swept_releases_are_each_what_it_is_alone():
    keys = RELEASE | {"reproduction": {"rate": 3, "offspring": "father(x1 == 0)"}}
    pulses = [{"at": 1, "fraction": 0.5, "every": 1, "count": 3}, {"at": 3, "fraction": 0.2}]
    keys["migration"] = {"source": {"male": {"A/A": 1}}, "stage": "adults", "pulses": pulses}
    keys["time"] = {"end": 6, "points": 19}
    grid = {"migration.pulses.0.every": [1 / 3, 1, 2], "migration.pulses.0.count": [1, 3]}
    found = evo.sweep(keys | {"grid": grid})
    own = found.sel(migration_pulses_0_every=1, migration_pulses_0_count=3)
    np.testing.assert_array_equal(own.population, evo.simulate(keys).population)
    released = np.ones(19)
    released[[3, 6, 9]] = 0.5, 0.5, 0.5 * 0.8
    np.testing.assert_allclose(own.mean_fitness, released / (2 - released))
