"""Each example of the life cycle gives the closed form of the model that it is after."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from ruamel.yaml import YAML

import evo
from evo.analysis.variables import Caveat, Fate, Search, Stability

pytestmark = pytest.mark.filterwarnings("ignore::evo.StudyWarning")
EXAMPLES = Path(__file__).parents[2] / "config" / "examples"


def solved(name, **changes):
    (keys,) = YAML(typ="safe", pure=True).load(EXAMPLES / f"{name}.yaml")["sweeps"].values()
    keys["grid"] |= changes.pop("grid", {})
    found = evo.sweep(keys | changes, alleles=True)
    assert not found.status.any()
    return found


def assert_near(found, expected, rtol=0.0, atol=0.0):
    found, expected = xr.broadcast(found, expected)
    np.testing.assert_allclose(found, expected, rtol, atol)


def test_a_free_drive_and_its_resistance_share_the_wild_type_as_cuts_are_mended():
    found = solved("homing")
    final = found.final_allele_frequency.sel(locus="site")
    free = final.sel(parameters_cost=0)
    assert_near(free.sel(allele="R"), 0.99 * found.parameters_resistance, 1e-9)
    assert (final.sel(allele="D").where(found.parameters_cost > 0, 0) < 1e-6).all()
    # With multiplicative costs, selection keeps Hardy-Weinberg proportions.
    cost, copied = found.parameters_cost, 0.95 * (1 - found.parameters_resistance)
    after = 0.01 * (1 - cost) / (1 - 0.01 * cost)
    assert_near(found.target_frequency.sel(time=1), after * (1 + copied * (1 - after)), 1e-12)


def test_a_drive_into_female_fertility_has_the_load_of_deredec_burt_and_godfray():
    found = solved("suppression")
    e, growth = found.parameters_homing, found.population_growth
    fitness = 1 - 4 * e**2 / (1 + 3 * e**2)
    assert_near(found.final_mean_fitness, fitness, 1e-9)
    size = (1e5 * (fitness * growth - 1) / (growth - 1)).clip(0)
    assert_near(found.final_population, size, 1e-8)
    assert ((found.caveats & Caveat.POPULATION_BELOW_ONE > 0) == (size == 0)).all()


def test_wolbachia_spreads_from_above_its_cost_over_its_incompatibility():
    found = solved("wolbachia", grid={"parameters.cost": [0.02, 0.2, 0.4]})
    assert (found.threshold_status == Search.FOUND).all()
    assert_near(found.threshold, found.parameters_cost / found.parameters_incompatibility, 1e-6)


def test_a_refuge_delays_recessive_resistance_in_proportion_to_its_size():
    found = solved("refuge")
    recessive, refuge = found.sel(parameters_dominance=0), found.demes_refuge_size

    def integral(q):  # of dt/dq = (refuge + q^2) / (q^2 (1 - q))
        return refuge * (np.log(q / (1 - q)) - 1 / q) - np.log(1 - q)

    # Whole generations lag behind that by about one for each e-fold of q.
    lag = recessive.takeover_time - (integral(0.5) - integral(0.001))
    assert (abs(lag - np.log(500)) < 2.5).all()
    # Both fields together are one population, with their mean survival.
    q, dominance = 0.001, found.parameters_dominance
    for _ in range(5):
        fitness = [refuge, refuge + dominance, refuge + 1]
        resistant = q * (q * fitness[2] + (1 - q) * fitness[1])
        q = resistant / (resistant + (1 - q) * (q * fitness[1] + (1 - q) * fitness[0]))
    assert_near(found.target_frequency.sel(time=5), q, 1e-11)


def test_antagonism_is_polymorphic_within_kidwells_bounds_and_those_of_the_x():
    found = solved("antagonism")
    assert (found.stability == Stability.STABLE).all()
    females, males = found.parameters_in_females, found.parameters_in_males
    for kind, half in (("autosomal", 1), ("X", 0.5)):
        within = (females / (1 + half * females) < males) & (males < females / (1 - half * females))
        final = found.final_target_frequency.sel(inheritance_gene=kind)
        assert (((final > 0) & (final < 1)) == within).all()
        assert 50 < within.sum() < within.size - 50


def test_female_choice_stops_on_kirkpatricks_line():
    found = solved("sexual_selection")
    t = found.final_allele_frequency.sel(locus="trait", allele="T")
    p, cost = found.final_allele_frequency.sel(locus="liking", allele="P"), found.parameters_cost
    at_random, by_choice = 1 / (1 - cost * t), 3 / (1 - t + 3 * (1 - cost) * t)
    ornamented = (1 - cost) * ((1 - p) * at_random + p * by_choice)
    advantage = ornamented - ((1 - p) * at_random + p * by_choice / 3)
    inside = (t > 1e-6) & (t < 1 - 1e-6)
    assert inside.sum() > 10
    assert (abs(advantage).where(inside, 0) < 1e-6).all()
    assert (np.sign(advantage) == np.sign(t - 0.5)).where(~inside, True).all()
    assert (found.fate != Fate.NOT_YET).all()


def test_an_inversion_gains_the_migration_rate_and_then_balances_it():
    found = solved("inversion", time={"times": [150, 160], "horizon": 1e7})
    m = found.migration_rate
    assert_near(found.final_target_frequency, (1.21 * (1 - m) - 1) / 0.21, 1e-9)
    rare = found.isel(migration_rate=0).sel(parameters_crossing=[0.1, 0.5])
    growth, r = np.log(rare.target_frequency).diff("time").squeeze() / 10, rare.parameters_crossing
    # To first order in m. Where crossing is far above selection, that is m itself.
    assert_near(growth, 0.001 * r / (r + 0.21), 0.01)


def test_the_master_sequence_is_lost_at_eigens_threshold():
    """Back mutation adds a little to (peak Q - 1) / (peak - 1)."""
    found = solved("error_threshold", grid={"mutation.rate": [0.004, 0.01, 0.02, 0.03]})
    peak = found.parameters_peak
    expected = (peak * (1 - found.mutation_rate) ** 100 - 1) / (peak - 1)
    assert_near(found.final_target_frequency, expected.clip(0), atol=5e-3)
    assert (found.final_target_frequency.where(expected < 0, 0) < 1e-20).all()


def test_only_sex_with_epistasis_lightens_the_load():
    found = solved("load", grid={"parameters.epistasis": [0, 0.05]}).final_mean_fitness
    assert_near(found.sel(recombination="asexual"), xr.DataArray(0.99**60), 1e-9)
    assert_near(found.sel(parameters_epistasis=0), xr.DataArray(0.99**60), 1e-9)
    assert found.sel(recombination="sexual", parameters_epistasis=0.05) > 0.6


def test_the_ratchet_turns_only_where_the_best_class_is_small():
    """Among the young of an infinite population, a locus is mutant with the chance u / s."""
    time = {"times": [0, 500]}
    found = solved("ratchet", grid={"drift.size": [100, 100_000]}, time=time).final_mutations
    small, large = found.mean("replicate")
    assert large == pytest.approx(200 * 5e-4 / 0.02, rel=0.05)
    assert small > 3 * large
