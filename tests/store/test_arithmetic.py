"""The index arithmetic under the store, against plain Python."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo.model.space import diploid
from evo.store.layout import contents_of
from evo.store.netcdf import boxes
from evo.store.planning.packing import assign_shards
from evo.store.shards.keys import KeyIndex
from tests.engine.specs import figure_3

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
words = st.sampled_from([0, 1, 2**63, 2**64 - 1])


@seeded
@given(st.lists(st.lists(st.tuples(words, words), max_size=8), max_size=3))
def test_keys_get_equal_numbers_only_if_both_words_are_equal(groups):
    arrays = [np.array(group, np.uint64).reshape(-1, 2) for group in groups]
    numbers, count = (index := KeyIndex(arrays)).numbers, index.count
    assert [index.find(keys).tolist() for keys in arrays] == [own.tolist() for own in numbers]
    assert index.find(np.array([[0, 99], [99, 0]], np.uint64)).tolist() == [-1, -1]
    pairs = {
        (key, number)
        for group, own in zip(groups, numbers, strict=True)
        for key, number in zip(group, own.tolist(), strict=True)
    }
    assert sorted(number for _, number in pairs) == list(range(count))
    assert len({key for key, _ in pairs}) == count


@seeded
@given(st.lists(st.integers(1, 4), min_size=1, max_size=4), st.data())
def test_a_few_boxes_cover_a_run_of_positions(shape, data):
    start = data.draw(st.integers(0, math.prod(shape) - 1))
    stop = data.draw(st.integers(start + 1, math.prod(shape)))
    positions = np.arange(math.prod(shape)).reshape(shape)
    found = list(boxes(tuple(shape), start, stop))
    assert [p for box in found for p in positions[box].ravel()] == list(range(start, stop))
    assert len(found) < 2 * len(shape)


@pytest.mark.parametrize(("points", "hands"), [(8, 2), (9, 3), (1000, 4), (100_000, 6)])
def test_hands_weigh_the_same(points, hands):
    assert np.ptp(np.bincount(assign_shards(np.ones(points), hands), minlength=hands)) <= 16 * (
        points > 1000
    )


def test_a_cost_that_the_estimate_misses_is_shared_out():
    true_cost = np.linspace(1, 10, 100_000) ** 2
    shares = np.bincount(assign_shards(np.ones(100_000), 2), true_cost)
    assert shares.max() / shares.min() < 1.01


def test_genomes_share_the_columns_of_the_genotypes_that_they_share():
    genomes = ((2,), (11,), (2, 3), (3, 2))
    contents = contents_of([figure_3(alleles=list(alleles)) for alleles in genomes], "genotypes")
    labels = contents.coordinates("genotypes")["genotype"].values
    assert len(labels) == len({x for alleles in genomes for x in diploid(*alleles).genotype_labels})
    for alleles in genomes:
        assert (
            labels[contents._places("genotype", diploid(*alleles))].tolist()
            == diploid(*alleles).genotype_labels
        )
