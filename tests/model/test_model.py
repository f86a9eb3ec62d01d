import numpy as np
import pytest

from evo.model.initial import distribution
from evo.model.names import LabelError
from evo.model.points import content_keys, point
from evo.model.recombination import recombination
from evo.model.space import diploid
from evo.model.viability import death_rates, viabilities
from tests.engine.reference import mutation_matrix


def test_labels_and_numbers_agree():
    space = diploid(2, 3)
    assert [space.types_with(label)[0] for label in space.genotype_labels] == list(range(21))
    assert space.genotype_labels[space.types_with("AN / a1-A2")[0]] == "A1-A2/A2-A3"
    assert space.genome.value.tolist() == [-1, -0.5, 0, 0, 0.5, 1]


@pytest.mark.parametrize("label", ["A3/A1", "A0/A1", "A1", "A1-A1-A1/A1", "B1/A1", "A1/A1/A1"])
def test_a_label_outside_the_genome_is_refused(label):
    with pytest.raises(LabelError):
        diploid(2, 3).types_with(label)[0]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"kind": "quadratic", "a": 0.9, "b": 0.1, "c": 0.2, "combine": "mean"}, 0.475),
        ({"kind": "quadratic", "a": 0.9, "b": 0.1, "c": 0.2, "combine": "sum"}, 1.2),
        ({"kind": "multiplicative", "s": -0.2, "h": 0.25}, 0.95 * 0.8),
        ({"kind": "table", "values": {"A1-A2/A2-A2": 0.3}, "default": 1.0}, 0.3),
    ],
)
def test_landscapes_at_one_genotype(settings, expected):
    space = diploid(2, 2)
    assert viabilities(space, {"viability": settings}, 1, None)[
        0, space.types_with("A1-A2/A2-A2")[0]
    ] == pytest.approx(expected)


def test_a_spin_glass_is_pairwise_seeded_and_tops_out_at_one():
    space = diploid(2, 2, 2, 2)
    settings = {"kind": "spin_glass", "seed": np.array([4, 5, 4]), "strength": 0.1, "field": 0.0}
    viability = viabilities(space, {"viability": settings}, 3, None)
    assert (viability[0] == viability[2]).all() and (viability[0] != viability[1]).any()
    assert viability.max(axis=1).tolist() == [1, 1, 1]
    z = (
        space.genome.allele_value[space.members[:, 0]]
        + space.genome.allele_value[space.members[:, 1]]
    ) / 2
    pairs = [z[:, m] * z[:, n] for n in range(4) for m in range(n)]
    _, residual, *_ = np.linalg.lstsq(np.column_stack([*pairs, np.ones(len(z))]), viability[0])
    assert residual[0] < 1e-25


def test_death_rates_that_differ_by_rounding_are_equal():
    settings = {"kind": "table", "values": {"A1/A1": 0.3, "A1/A2": 0.1 + 0.2}, "default": 1 - 1e-16}
    death = death_rates(diploid(2), {"viability": settings}, 1, None)[0]
    assert death[0] == death[1] and death[2] == 0


def test_mutation_on_several_loci_is_a_kronecker_sum():
    rates = np.array([[0, 1, 0], [0, 0, 2], [3, 0, 0]])
    settings = {"kind": "matrix", "rate": 0.5, "rates": rates.tolist()}
    matrix = mutation_matrix(diploid(3, 3).genome, settings)
    assert (matrix == 0.5 * (np.kron(rates, np.eye(3)) + np.kron(np.eye(3), rates))).all()


@pytest.mark.parametrize(
    ("kind", "outflow"), [("uniform", [3] * 6), ("stepwise", [2, 3, 2] * 2), ("haplotype", [5] * 6)]
)
def test_each_kind_of_mutation_has_its_own_neighbours(kind, outflow):
    rates = mutation_matrix(diploid(2, 3).genome, {"kind": kind, "rate": 1.0})
    assert rates.sum(axis=1).tolist() == outflow


def test_crossovers_that_sum_to_one_leave_nothing_intact():
    swaps = recombination(diploid(*[2] * 11).genome, {"rate": 0.1}, 1)
    assert swaps.segments == [(n, 11) for n in range(2, 12)]
    assert swaps.intact[0] == 0


def test_weights_are_normalised_and_shared_between_a_heterozygotes_orders():
    settings = {"kind": "genotypes", "weights": {"A1/A1": 1.0, "A1/A2": 3.0}}
    assert distribution(diploid(2), settings, 1).tolist() == [[0.25, 0.375, 0]]


def test_a_key_follows_content_alone():
    block = {"a": np.array([1.0, 2.0, 1.0]), "b": {"c": np.array([2.0, 1.0, 2.0]), "d": "x"}}
    keys = content_keys(block, 3)
    assert (keys[0] == keys[2]).all() and (keys[0] != keys[1]).all()
    assert (content_keys(point(block, 1), 1) == keys[1]).all()
    assert (content_keys({"b": {"d": "x", "c": 2}, "a": 1}, 1) == keys[0]).all()
