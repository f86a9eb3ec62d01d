"""Each fast path gives what the circuit gives, and declines what it was not written for."""

from dataclasses import replace

import numpy as np
import pytest

import evo
from evo.analysis.solve import solve
from evo.analysis.summaries import fixation, waiting
from evo.config import sweep_from_dict
from evo.engine import timeline
from evo.engine.diploid.equation import DiploidEquation
from evo.engine.general.equation import GeneralEquation
from evo.life import cycle, reproduction
from evo.life.haploids import FairHaploidOutcrossing
from evo.life.movement import Migration
from tests.engine.specs import random_map, random_spec
from tests.verification.test_random_organisms import random_organism

#: A peak's time is located less finely than the rest.
TOLERANCES = {"peak_time": 1e-4, "glansdorff_prigogine": 2e-3}


def assert_alike(found, expected):
    for name, values in expected.items():
        rtol = TOLERANCES.get(name, 1e-6)
        atol = 2e-5 if name == "glansdorff_prigogine" else 1e-9
        np.testing.assert_allclose(found[name], values, rtol, atol, err_msg=name)


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
@pytest.mark.parametrize("seed", range(16))
def test_the_circuit_gives_every_variable_of_a_plain_diploid(seed, dynamics, monkeypatch):
    kind = random_spec if seed < 12 else random_map
    spec = kind(seed, dynamics=dynamics) | {"solver": {"rtol": 1e-10}}
    assert isinstance(timeline.equation_of(spec, 1), DiploidEquation)
    fast = solve(spec, 1, "genotypes")
    monkeypatch.setattr(timeline, "equation_of", GeneralEquation.of)
    assert isinstance(timeline.stretches(spec, 1)[0].equation, GeneralEquation)
    assert_alike(solve(spec, 1, "genotypes"), fast)


@pytest.mark.parametrize("seed", range(6))
def test_pairs_of_haploids_give_what_their_parts_do(seed, monkeypatch):
    keys, *_ = random_organism(seed, discrete=seed % 2 == 1, shape=(1, [2, 3, 2]))
    (block,) = sweep_from_dict(keys | {"time": {"times": [1, 20, 3000]}}).blocks()

    def is_fast():
        return isinstance(
            cycle.life_cycle(block.spec).reproduction.ways[-1], FairHaploidOutcrossing
        )

    assert is_fast()
    fast = solve(block.spec, 1, "genotypes")
    monkeypatch.setattr(reproduction, "RANDOM_MATING", set())
    assert not is_fast()
    assert_alike(solve(block.spec, 1, "genotypes"), fast)


class UnknownFlow(Migration):
    name = "a force of the future"


def test_a_force_that_no_list_names_is_declined_by_all(monkeypatch):
    keys = {"viability": {"b": 0.1, "c": 0.9}, "time": {"times": [1]}}
    keys |= {"initial": {"A1/A1": 0.9, "A1/A2": 0.1}}
    drifting = keys | {"dynamics": "discrete", "drift": {"size": 50}}
    mutating = keys | {"mutation": {"rate": 1e-4}}
    assert evo.simulate(drifting).fixation_probability_theory > 0
    assert evo.simulate(mutating).wait_time_theory > 0

    def with_the_force(spec):
        life = cycle.life_cycle(spec)
        return replace(life, after_birth=(UnknownFlow(life.space),))

    for module in (fixation, waiting):
        monkeypatch.setattr(module, "life_cycle", with_the_force)
    assert np.isnan(evo.simulate(drifting).fixation_probability_theory)
    assert np.isnan(evo.simulate(mutating).wait_time_theory)
    (block,) = sweep_from_dict(mutating).blocks()
    assert DiploidEquation.accepts(cycle.life_cycle(block.spec))
    assert not DiploidEquation.accepts(with_the_force(block.spec))
