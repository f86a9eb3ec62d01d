"""Results of the textbooks, for the organisms that they are about."""

import numpy as np
import pytest

import evo
from tests.verification.tolerances import stability


def generations(*times, **keys):
    return evo.simulate({"dynamics": "discrete", "time": {"times": list(times)}} | keys)


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_selfing_gives_the_inbreeding_coefficient_s_over_two_less_s(dynamics):
    selfing = np.array([0, 0.3, 0.9, 1])
    start = {"hardy_weinberg": {"A1": 0.3, "A2": 0.7}}
    found = generations(
        200, dynamics=dynamics, initial=start, grid={"reproduction.selfing": selfing}
    )
    np.testing.assert_allclose(
        1 - found.heterozygosity[:, 0] / 0.42, selfing / (2 - selfing), atol=1e-8
    )


def test_a_selfed_duplex_tetraploid_segregates_1_8_18_8_1():
    found = generations(1, ploidy=4, initial={"A1/A1/A2/A2": 1}, reproduction={"selfing": 1})
    np.testing.assert_allclose(36 * found.frequency[0], [1, 8, 18, 8, 1])


def test_a_map_gives_haldanes_fractions_also_across_a_locus():
    found = generations(
        1, loci=3, initial={"000/111": 1}, recombination={"centimorgans": [0, 20, 70]}
    )
    gametes = np.sqrt(
        [found.frequency.sel(genotype=f"{h}/{h}")[0] for h in ("A1-A1-A2", "A1-A2-A2")]
    )
    assert 2 * gametes.sum() == pytest.approx((1 - np.exp(-1.4)) / 2)


def test_the_master_sequence_is_lost_at_eigens_error_threshold():
    """Without back mutation it stands at (peak Q - 1) / (peak - 1), where Q = (1 - u)^L."""
    u = np.array([0.02, 0.1, 0.12, 0.14, 0.2])
    keys = {"ploidy": 1, "loci": 5, "initial": {"A1": 1}, "grid": {"mutation.rate": u}}
    keys |= {"mutation": {"rates": [[0, 1], [0, 0]], "independent": True}}
    found = generations(2000, viability={"expression": "2 if n == 0 else 1"}, **keys)
    np.testing.assert_allclose(
        found.final_target_frequency, np.maximum(2 * (1 - u) ** 5 - 1, 0), atol=1e-9
    )


def test_an_island_holds_its_allele_at_one_less_m_over_s():
    demes = {
        "mainland": {"initial": {"A1": 1}},
        "island": {"viability": {"values": {"A1": 0.9, "A2": 1}}},
    }
    keys = {"ploidy": 1, "demes": demes, "dispersal": {"rates": [[0, 1], [0, 0]]}}
    keys |= {"analysis": {"target": ["A2"]}, "grid": {"dispersal.rate": [0.01, 0.06, 0.2]}}
    found = evo.simulate(keys | {"time": {"times": [2000]}}).deme_target_frequency
    np.testing.assert_allclose(found.sel(deme="island")[:, 0], [0.9, 0.4, 0], atol=1e-8)


def _expected_heterozygosity(found):
    return 2 * found.allele_frequency.prod("allele").isel(locus=0)


def test_each_generation_of_a_bottleneck_loses_one_in_2n_of_the_heterozygosity():
    schedule = [{"at": 2, "set": {"drift.size": 5}}, {"at": 6, "set": {"drift.size": 200}}]
    found = generations(2, 3, 6, 9, drift={"size": 200, "replicates": 20000}, schedule=schedule)
    kept = np.cumprod(1 - 1 / (2 * np.array([200, 200, 5, 5, 5, 5, 200, 200, 200])))
    mean = _expected_heterozygosity(found).mean("replicate")
    np.testing.assert_allclose(mean, 0.5 * kept[[1, 2, 5, 8]], atol=0.004)


def test_the_moran_process_is_drawn_anew_at_a_bottleneck():
    keys = {
        "ploidy": 1,
        "schedule": [{"at": 1, "set": {"drift.size": 4}}],
        "reproduction": {"rate": 0},
    }
    found = evo.simulate(
        keys | {"drift": {"size": 100, "replicates": 8000}, "time": {"times": [0.5, 2]}}
    )
    np.testing.assert_allclose(
        _expected_heterozygosity(found).mean("replicate"), [0.5, 0.375], atol=0.007
    )


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_symmetry_holds_any_organism_on_a_saddle_until_a_tiny_rate_breaks_it(dynamics):
    keys = {
        "ploidy": 4,
        "loci": 2,
        "recombination": "free",
        "demes": 3,
        "dispersal": {"kind": "line", "rate": 0.1},
    }
    keys |= {"viability": {"expression": "0.5 + z**2 / 2"}, "analysis": {"target": ["A2-A2"]}}
    keys |= {"dynamics": dynamics, "time": {"times": [20000]}, "reproduction": {"selfing": 0.2}}
    found = evo.simulate(keys | {"mutation": {"rate": 1e-3}})
    assert found.final_mean_s == pytest.approx(0, abs=1e-12) and stability(found) == "unstable"
    biased = evo.simulate(keys | {"mutation": {"rate": 1e-3, "rates": [[0, 1 + 1e-9], [1, 0]]}})
    assert biased.final_mean_s > 0.9


def test_a_share_of_zero_is_the_same_point_as_none():
    keys = {"drift": {"size": 50, "replicates": 3}, "time": {"end": 20, "points": 3}}
    plain = evo.simulate(keys)
    swept = evo.simulate(
        keys | {"ploidy": 2, "demes": 1, "grid": {"reproduction.selfing": [0, 0.5]}}
    )
    np.testing.assert_array_equal(swept.frequency[0], plain.frequency)
    assert (swept.frequency[1] != plain.frequency).any()
