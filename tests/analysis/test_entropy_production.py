"""The fast entropy production against the literal sum over H^4 channels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo.analysis.entropy import diploid_channels, entropy_production
from evo.engine.diploid.equation import DiploidEquation
from evo.engine.records import Samples
from evo.life.cycle import life_cycle
from evo.model.space import diploid, space_of
from tests.engine import reference
from tests.engine.specs import figure_3, random_map, random_spec, random_state, table


def found_at(spec, states):
    """(2, n): the production and the one-way flux."""
    zero, count = np.zeros(1, np.int64), np.array([len(states)])
    samples = Samples(zero, np.zeros((1, len(states))), np.array([states]), zero, count)
    found = np.full((2, 1, len(states)), np.nan)
    equation = DiploidEquation.of(spec, 1)
    entropy_production.entropy_production(equation, samples, samples.picks(), *found)
    return found[:, 0]


def check(spec, states):
    space, model = space_of(spec), reference.model_of(spec)
    production, flux = found_at(spec, states)
    literal = np.array([reference.entropy_production(model, p[space.by_member]) for p in states])
    np.testing.assert_allclose(production, literal[:, 0], rtol=1e-9, atol=1e-30)
    np.testing.assert_allclose(flux, literal[:, 1], rtol=1e-9, atol=1e-250)
    assert (production >= 0).all()


def near_random_mating(space, seed):
    """Within a factor of Hardy-Weinberg proportions. Some alleles are rare, and some absent."""
    random = np.random.default_rng(seed)
    decades = random.choice([0.5, 4, 20])
    haplotypes = np.ones(1)
    for count in space.genome.alleles:
        alleles = 10 ** random.uniform(-decades, 0, count)
        alleles[random.integers(count)] *= random.random() < 0.85
        haplotypes = np.outer(haplotypes, alleles).ravel()
    p = haplotypes[space.members].prod(axis=1)
    p *= np.exp(random.choice([0, 1e-3, 0.1, 1]) * random.uniform(-1, 1, len(p)))
    return p / (p * space.orderings).sum()


@settings(derandomize=True, deadline=None, max_examples=80, database=None)
@given(
    st.sampled_from([random_spec, random_spec, random_map]),
    st.integers(0, 10**6),
    st.sampled_from([0, diploid_channels.NODES_FROM]),
)
def test_it_is_the_literal_sum_with_nodes_and_without(kind, seed, nodes_from):
    spec = kind(seed)
    space = space_of(spec)
    states = [random_state(space, seed), random_state(space, seed + 1)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(diploid_channels, "NODES_FROM", nodes_from)
        check(spec, [*states, near_random_mating(space, seed)])


def large_spec(seed):
    """Where the fittest do not die, every fifth is neutral and every fifth completely dominant."""
    alleles = [[2] * 6, [3, 3, 3, 2], [4, 3, 4]][seed // 3 % 3]
    spec = (random_spec if seed % 3 else random_map)(seed, alleles)
    dominant = {"kind": "multiplicative", "s": 1e-4, "h": 1.0}
    return spec | {"viability": {0: table({}), 1: dominant}.get(seed % 5, spec["viability"])}


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 60))]
)
def test_nodes_give_what_the_channels_do_one_by_one(seed, monkeypatch):
    spec = large_spec(seed)
    states = [near_random_mating(space_of(spec), 8 * seed + k) for k in range(8)]
    on_nodes = found_at(spec, states)
    monkeypatch.setattr(diploid_channels, "NODES_FROM", np.inf)
    np.testing.assert_allclose(on_nodes, found_at(spec, states), rtol=1e-10, atol=1e-130)


def test_few_nodes_stand_for_a_row_and_a_sample_does_not_depend_on_the_others(monkeypatch):
    spec = figure_3(1e-6, 1.0, alleles=[2] * 6, recombination={"rate": 0.05})
    space, made, channels = space_of(spec), [], diploid_channels.channels

    def channels_noted(*arguments):
        made.append(channels(*arguments))
        return made[-1]

    monkeypatch.setattr(diploid_channels, "channels", channels_noted)
    even = np.exp(0.01 * np.cos(np.arange(space.genotypes))) / 64**2
    states = [even, random_state(space, 0), *(near_random_mating(space, k) for k in range(5))]
    alone = np.hstack([found_at(spec, [p]) for p in states])
    assert np.diff(made[0].nodes.start).max() <= 8
    np.testing.assert_array_equal(found_at(spec, states), alone)


@pytest.mark.parametrize("rare", [1e-3, 1e-9, 1e-28])
@pytest.mark.parametrize("fittest", [0.9, 1.0])
def test_faint_parents_are_left_out_only_where_they_cannot_show(rare, fittest, monkeypatch):
    """Where the rarest genotype cannot die, all the one-way flux is its own."""
    spec = figure_3(rare / 100, 1.0, alleles=[2] * 5, recombination={"rate": 0.1})
    space = space_of(spec)
    spec["viability"] = table({space.genotype_labels[-1]: fittest}, default=0.8)
    mutations = space.genome.allele.sum(axis=1)[space.members].sum(axis=1)
    p = space.normalised(rare ** mutations[None].clip(max=4 if rare < 1e-9 else 10))
    on_nodes = found_at(spec, p)
    monkeypatch.setattr(diploid_channels, "NODES_FROM", np.inf)
    np.testing.assert_allclose(on_nodes, found_at(spec, p), rtol=1e-10)
    assert (on_nodes[1] > 0) == (fittest == 1)


def test_a_tiny_total_survives_the_subtraction_of_moments():
    space = diploid(5, 5)
    assert space.genome.haplotypes >= diploid_channels.NODES_FROM
    plateau = 1e-25 * random_state(space, 0)
    plateau[0] = 1.0
    check(figure_3(v=1e-27, alleles=[5, 5], recombination={"rate": 0.2}), [plateau])


def test_a_child_whose_haplotypes_are_no_gametes_has_one_way_channels():
    """Every meiosis recombines, and no one dies."""
    always = {"segments": [{"from": 2, "to": 2, "probability": 1.0}]}
    spec = figure_3(0.0, 1.0, alleles=[5, 5], viability=table({}), recombination=always)
    p = np.zeros(space_of(spec).genotypes)
    p[space_of(spec).by_member[[0, 12], [6, 18]]] = 0.25
    check(spec, [p])


@pytest.mark.parametrize(
    ("loci", "changes", "affordable"),
    [
        (10, {}, True),
        (10, {"mutation": {"kind": "haplotype", "rate": 1e-6}}, False),
        (8, {"recombination": {"fractions": 0.1}}, True),
        (9, {"recombination": {"fractions": 0.1}}, False),
    ],
)
def test_the_limits_are_those_of_the_manual(loci, changes, affordable):
    spec = figure_3(alleles=[2] * loci, recombination={"rate": 0.05}) | changes
    assert entropy_production.is_affordable(life_cycle(spec)) == affordable
