"""Sexes, sex linkage and mate choice, against theory and away from the examples."""

import numpy as np
import pytest
from scipy.optimize import brentq

import evo
from evo.analysis.variables import Bifurcation, Caveat, Fate, Stability
from evo.engine.steppers import stiffness
from tests.life.random_sweeps import ORGANISMS, random_sweep

pytestmark = pytest.mark.filterwarnings("ignore::evo.StudyWarning")
BOTH = pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
GENE = {"loci": {"gene": ["a", "A"]}, "sexes": True, "dynamics": "discrete"}
GENE["analysis"] = {"target": {"allele": "A"}}
WOLBACHIA = {
    "loci": {"cytoplasm": ["U", "I"]},
    "inheritance": {"cytoplasm": "maternal"},
    "sexes": True,
    "dynamics": "discrete",
    "conversion": [{"from": "I", "to": {"U": "leak"}}],
    "reproduction": {"offspring": "1 - 0.6 * father(copies(I)) * copies(U)"},
    "parameters": {"leak": 0.05},
    "initial": {"allele_frequency": 0.9},
    "analysis": {"target": {"allele": "I"}, "equilibria": True},
    "time": {"end": 100, "horizon": 1e8},
}


def test_an_x_linked_allele_swings_between_the_sexes_and_rests_at_its_weighted_mean():
    start = {"female": {"A/A": 0.6, "a/a": 0.4}, "male": {"a/.": 1}}
    keys = GENE | {"inheritance": {"gene": "X"}, "initial": start}
    found = evo.simulate(keys | {"time": {"times": np.arange(6), "horizon": 1e9}})
    by_sex = found.sex_allele_frequency.sel(locus="gene", allele="A")
    np.testing.assert_allclose(by_sex.sel(sex="female"), 0.4 + 0.2 * (-0.5) ** np.arange(6))
    np.testing.assert_allclose(by_sex.sel(sex="male")[1:], by_sex.sel(sex="female")[:-1])
    np.testing.assert_allclose(found.target_frequency, 0.4)
    assert found.fate == Fate.NEVER and found.final_time < 1000
    assert found.final_heterozygosity == pytest.approx(2 * 0.4 * 0.6)
    assert found.frequency.sel(sex="female", genotype="A/.").isnull().all()
    assert found.genotype_viability.sel(sex="male").dropna("genotype").size == 2


@BOTH
def test_sexes_that_are_alike_change_nothing(dynamics):
    keys = {"loci": 2, "recombination": {"rate": 0.1}, "mutation": {"rate": 1e-12}}
    keys |= {"viability": {"kind": "multiplicative", "s": 0.02, "h": 0.3}, "dynamics": dynamics}
    keys |= {"initial": {"A1/A1": 1}, "time": {"end": 6000, "points": 4, "horizon": 1e12}}
    found = evo.sweep(keys | {"grid": {"sexes": [False, True]}})
    without, with_sexes = found.isel(sexes=0), found.isel(sexes=1)
    for name in ("wait_time", "takeover_time", "leading_eigenvalue", "mean_fitness", "var_s"):
        np.testing.assert_allclose(with_sexes[name], without[name], 1e-6, 1e-14, err_msg=name)
    pooled = with_sexes.frequency.sel(sex=["female", "male"]).sum("sex")
    np.testing.assert_allclose(pooled, without.frequency.sel(sex="all"), 1e-5)
    assert without.wait_time > 3000


@BOTH
def test_a_crossing_of_a_y_linked_allele_is_among_the_males_alone(dynamics):
    keys = GENE | {"inheritance": {"gene": "Y"}, "dynamics": dynamics}
    keys["reproduction"] = {"gametes": "0.5 if copies(A) and gamete(female) else 1"}
    keys |= {"initial": {"allele_frequency": 0.01}, "time": {"end": 1}}
    crossing = float(evo.simulate(keys | {"time": {"end": 100}}).takeover_time)
    if dynamics == "discrete":  # its odds grow by the 4/3 as many sons that it has
        assert crossing == np.ceil(np.log(99) / np.log(4 / 3))
        return
    then = evo.simulate(keys | {"time": {"times": [crossing]}})
    assert then.allele_frequency.sel(allele="A").item() == pytest.approx(0.5, abs=1e-7)
    assert then.male_share > 0.55


def test_an_autosomal_shredder_is_neutral_while_rare_and_a_driving_x_is_not():
    keys = GENE | {"initial": {"allele_frequency": 1e-9}, "time": {"times": [30, 31]}}
    shredding = {"gametes": "0.2 if male and copies(A) and gamete(female) else 1"}
    found = evo.simulate(keys | {"reproduction": shredding})
    assert found.target_frequency[1] / found.target_frequency[0] == pytest.approx(1, abs=1e-7)
    # 5/6 of a carrier's children are sons, so males have 3/2 of the mean frequency p.
    excess, p = found.male_share[0].item() - 0.5, found.target_frequency[0].item()
    assert excess == pytest.approx(2 * 1.5 * p * (5 / 6 - 1 / 2), rel=1e-5, abs=0)
    driving = {"gametes": "0.25 if male and copies(A) and gamete(male) else 1"}
    found = evo.simulate(keys | {"reproduction": driving, "inheritance": {"gene": "X"}})
    growth = (1 + np.sqrt(1 + 16 * 0.8)) / 4  # the root of x^2 = x / 2 + k, with k = 0.8
    assert found.target_frequency[1] / found.target_frequency[0] == pytest.approx(growth, 1e-6)


def test_leaky_wolbachia_has_three_equilibria_and_a_fold():
    threshold = {"key": "parameters.leak", "from": 0.05, "to": 0.5, "of": "stability"}
    found = evo.simulate(WOLBACHIA | {"threshold": threshold})

    def roots(leak):  # of p (1 - leak) = p (1 - 0.6 p (1 - p (1 - leak)))
        return np.roots([0.6 * (1 - leak), -0.6, leak])

    assert found.equilibrium_count == 3 and found.stable_equilibrium_count == 2
    listed = np.sort(found.equilibrium_target_frequency.dropna("equilibrium"))
    np.testing.assert_allclose(listed, [0, *np.sort(roots(0.05))], atol=1e-9)
    assert found.threshold == pytest.approx(brentq(lambda x: 4 * x * (1 - x) - 0.6, 0, 0.5), 1e-6)
    assert found.bifurcation == Bifurcation.FOLD


def test_antagonism_has_one_stable_equilibrium_even_when_it_is_weak():
    keys = GENE | {"viability": "1 - s * (copies(A) if female else copies(a)) / 2"}
    keys |= {"analysis": {"target": {"allele": "A"}, "equilibria": True}}
    keys |= {"initial": {"allele_frequency": 0.5}, "time": {"end": 10}}
    found = evo.sweep(keys | {"grid": {"parameters.s": [0.5, 1e-3]}})
    assert (found.equilibrium_count == 3).all() and (found.stable_equilibrium_count == 1).all()
    s, at_the_borders = found.parameters_s, found.equilibrium_leading_eigenvalue.max("equilibrium")
    np.testing.assert_allclose(at_the_borders, np.log((1 - s / 2) * (1 + 1 / (1 - s)) / 2), 1e-6)


@BOTH
@pytest.mark.parametrize("sexes", [False, True])
def test_a_type_that_mates_only_with_its_like_can_invade(dynamics, sexes):
    """At the border its mothers have no mate, but the least trace of it has."""
    keys = GENE | {"sexes": sexes, "dynamics": dynamics, "viability": "0.9 + s * (x1 == 2)"}
    keys |= {"reproduction": {"preference": "mother(x1) == father(x1)"}, "initial": {"a/a": 1}}
    found = evo.sweep(keys | {"time": {"end": 10}, "grid": {"parameters.s": [0.05, -0.05]}})
    s = found.parameters_s
    expected = np.log(1 + s / 0.9) if dynamics == "discrete" else s
    np.testing.assert_allclose(found.leading_eigenvalue, expected, 1e-7)
    assert found.stability.values.tolist() == [Stability.UNSTABLE, Stability.STABLE]


def test_a_slow_seed_that_mates_only_with_its_like_gets_no_never():
    keys = GENE | {"viability": "0.9 + 1e-7 * (x1 == 2)", "time": {"end": 100}}
    keys |= {"reproduction": {"preference": "mother(x1) == father(x1)"}}
    assert evo.simulate(keys | {"initial": {"a/a": 1, "A/A": 1e-30}}).fate == Fate.NOT_YET


def test_in_continuous_time_one_sex_alone_persists_and_females_alone_are_unstable():
    keys = GENE | {"dynamics": "continuous", "viability": "0.9 - 0.1 * x1", "time": {"end": 50}}
    with pytest.warns(evo.StudyWarning, match="even males alone persist"):
        males = evo.simulate(keys | {"initial": {"male": {"a/a": 1}}})
    assert (males.male_share == 1).all() and males.mean_fitness[0] == pytest.approx(-0.1)
    assert males.leading_eigenvalue == pytest.approx(1.0)  # each female has one daughter
    females = evo.simulate(keys | {"initial": {"female": {"a/a": 1}}})
    assert (females.male_share == 0).all() and females.stability == Stability.UNSTABLE


def test_a_generation_without_births_is_extinct_with_a_population_of_0():
    keys = GENE | {
        "reproduction": {"offspring": "mother(copies(a) > 0)"},
        "time": {"times": range(5)},
    }
    keys |= {"initial": {"a/A": 1}, "conversion": [{"from": "a", "to": {"A": 1}, "when": "x1"}]}
    found = evo.simulate(keys | {"population": {"initial": 100, "growth": 2}})
    assert found.status == 0 and found.caveats & Caveat.EXTINCT
    np.testing.assert_allclose(found.population, [100, 200, 0, 0, 0])
    np.testing.assert_array_equal(found.mean_fitness, [1, 0, np.nan, np.nan, np.nan])
    assert found.final_population == found.least_population == 0


def test_a_perfect_drive_runs_on_while_its_fertile_females_dwindle():
    keys = GENE | {"reproduction": {"offspring": "mother(copies(a) > 0)"}}
    keys["conversion"] = [{"from": "a", "to": {"A": 1}, "when": "x1"}]
    keys |= {"initial": {"allele_frequency": 0.1}, "population": {"initial": 100, "growth": 9}}
    found = evo.simulate(keys | {"time": {"end": 3000, "horizon": 1e6}})
    assert found.status == 0 and found.fate == Fate.TOOK_OVER
    assert found.final_population == 0 and found.stability != Stability.STABLE


@BOTH
def test_a_symmetric_start_stays_on_its_saddle_and_a_parameter_can_part_it(dynamics):
    keys = GENE | {
        "dynamics": dynamics,
        "initial": {"allele_frequency": 0.5},
        "time": {"end": 2000},
    }
    keys["reproduction"] = {
        "preference": "3 if mother(x1) == father(x1) else 1",
        "offspring": "0.6 if x1 == 1 else 0.999 if x1 > limit else 1",
    }
    found = evo.sweep(keys | {"grid": {"parameters.limit": [2.5, 1.5]}})
    np.testing.assert_allclose(found.final_target_frequency, [0.5, 0], atol=1e-12)
    assert found.stability.values.tolist() == [Stability.UNSTABLE, Stability.STABLE]


def test_a_medea_without_cost_is_not_called_stable():
    """The wild type that is left dies out only by its square."""
    keys = GENE | {"sexes": False, "initial": {"allele_frequency": 0.5}}
    keys["reproduction"] = {"offspring": "0 if mother(x1) and not x1 else 1"}
    found = evo.simulate(keys | {"time": {"end": 2e4}})
    assert found.stability != Stability.STABLE and found.final_target_frequency > 0.999


@pytest.mark.parametrize("bias", [1e-3, 1e-7, 1e-13])
def test_a_weak_drive_gets_no_never(bias):
    keys = GENE | {"reproduction": {"gametes": "1 + bias * gamete(x1)"}, "time": {"end": 100}}
    found = evo.simulate(
        keys | {"parameters": {"bias": bias}, "initial": {"allele_frequency": 0.2}}
    )
    assert found.fate == Fate.NOT_YET


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("organism", [1, 3, 6])
def test_the_stiff_method_agrees_with_the_explicit_one(organism, whole, monkeypatch):
    keys = random_sweep(organism, False, ORGANISMS[organism], demes=0)
    keys["reproduction"]["rate"] = 300
    keys |= {"time": {"times": [1, 30]}, "analysis": {"entropy_production": False}}
    cost = stiffness.implicit_step_cost
    monkeypatch.setattr(stiffness, "implicit_step_cost", lambda *_: np.inf)
    explicit = evo.simulate(keys | {"solver": {"audit": 0}})
    monkeypatch.setattr(
        stiffness, "implicit_step_cost", lambda x, y: cost(x, y) / 100 if y == whole else np.inf
    )
    implicit = evo.simulate(keys | {"solver": {"audit": 0}})
    assert not implicit.frequency.equals(explicit.frequency)
    np.testing.assert_allclose(implicit.frequency, explicit.frequency, 1e-6)


def test_a_forced_formula_opens_a_way_that_is_shut_at_its_mean():
    keys = GENE | {"dynamics": "continuous", "initial": {"a/a": 1}, "parameters": {"sun": 0}}
    keys |= {"mutation": {"rate": "1e-20 * max(0, sun)"}, "forcing": {"parameters.sun": {}}}
    keys["forcing"]["parameters.sun"] = {"amplitude": 1, "period": 10, "phase": np.pi}
    found = evo.simulate(keys | {"time": {"times": [4, 10, 25]}})
    assert found.target_frequency[0] < 1e-35  # sin(pi) is not quite 0 in floating point
    np.testing.assert_allclose(found.target_frequency[1:], np.array([1, 2]) * 1e-19 / np.pi, 1e-6)
    assert evo.simulate(keys | {"time": {"end": 4}}).fate == Fate.NOT_YET
