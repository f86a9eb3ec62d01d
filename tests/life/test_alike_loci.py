"""Classes of alike loci against the equation of all genotypes, and against closed forms."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom

import evo
from evo.analysis.variables import Caveat, Fate, Stability
from evo.engine.records import Failure
from tests.life.alike_sweeps import alike_sweep, as_classes

pytestmark = pytest.mark.filterwarnings("ignore::evo.StudyWarning")

OF_CURRENTS = ("entropy_production", "peak_", "one_way_flux", "event_maximum")
OF_THE_PHASE = ("entropy", "var_s", "linkage", "glansdorff", "gp_margin")
#: (relative, absolute), as the manual states them or tighter.
TOLERANCES = {"peak_time": (1e-3, 0), "glansdorff_prigogine": (1e-3, 1e-5), "": (2e-6, 2e-7)}
QUIET = {"solver": {"audit": 0}, "analysis": {"entropy_production": False}}


def assert_same(classes, genotypes, unphased):
    ignored, left_out = Caveat.RESTS_ON_SYMMETRY, ()
    if int(classes["caveats"]) & Caveat.ENTROPY_PRODUCTION_SKIPPED:
        ignored |= Caveat.ENTROPY_PRODUCTION_SKIPPED | Caveat.ONE_WAY_CHANNELS
        left_out = OF_CURRENTS
    assert int(classes["caveats"]) | ignored == int(genotypes["caveats"]) | ignored
    assert {*genotypes} - {*classes} == {"frequency", "is_target", "genotype_viability"}
    for name in {*genotypes} & {*classes} - {"caveats"}:
        found, wanted = classes[name].values, genotypes[name].values
        if any(word in name for word in left_out + OF_THE_PHASE * unphased):
            wanted = np.where(np.isnan(found), np.nan, wanted)
        tolerance = TOLERANCES.get(name, TOLERANCES[""])
        np.testing.assert_allclose(found, wanted, *tolerance, err_msg=name)


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n > 11)) for n in [*range(72), 114, 127]]
)
def test_classes_give_what_the_genotypes_give(seed):
    keys = alike_sweep(seed)
    genotypes = evo.simulate(keys)
    assert not genotypes["status"]
    assert_same(as_classes(keys), genotypes, unphased=False)
    if keys["ploidy"] == 2 and keys["recombination"] == "free":
        assert_same(as_classes(keys, unphased=True), genotypes, unphased=True)


@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize("recombination", ["free", {"rate": 0}])
def test_entropy_production_is_that_of_the_genotypes_with_selfing_and_a_mutator(
    ploidy, recombination
):
    keys = {
        "loci": {"load": 3, "mutator": ["m", "M"]},
        "ploidy": ploidy,
        "recombination": recombination,
        "viability": "0.5 + 0.4 * z + 0.02 * het",
        "mutation": {"rate": "0.001 * (1 + 9 * copies(M))"},
        "reproduction": {"selfing": 0.3},
        "initial": {"allele_frequency": {"M": 0.1}},
        "time": {"times": [0, 2, 20, 60]},
        "solver": {"audit": 0},
    }
    classes = as_classes(keys)
    assert np.isfinite(classes["entropy_production"]).all() and classes["peak_height"] > 0
    assert_same(classes, evo.simulate(keys), unphased=False)


def one_locus(t, s, v):
    """The mutant's frequency under dp/dt = s p (1 - p) + v (1 - p), from 0."""
    return v * np.expm1((s + v) * t) / (v * np.exp((s + v) * t) + s)


@pytest.mark.parametrize("loci, v", [(40, 1e-30), pytest.param(1000, 1e-8, marks=pytest.mark.slow)])
def test_additive_loci_sweep_apart_although_the_fittest_starts_below_any_float(loci, v):
    s = 0.5 / loci
    wait = brentq(lambda t: loci * np.log(one_locus(t, s, v)) - np.log(0.1), 1 / s, 100 / s)
    found = evo.simulate(
        QUIET
        | {
            "loci": loci,
            "ploidy": 1,
            "viability": f"0.5 + {s} * n",
            "mutation": {"kind": "matrix", "rates": [[0, 1], [0, 0]], "rate": v},
            "reproduction": {"rate": 0},
            "initial": {"A1": 1},
            "time": {"times": [0, 0.9 * wait, 1.1 * wait]},
        }
    )
    assert found["wait_time"] == pytest.approx(wait, rel=1e-7)
    expected = binom.pmf(np.arange(loci + 1), loci, one_locus(0.9 * wait, s, v))
    np.testing.assert_allclose(found["count_frequency"][1], expected, atol=1e-6)


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
@pytest.mark.parametrize("where", ["initial", "pulse"])
def test_the_fittest_comes_back_from_a_frequency_of_1e_minus_600(dynamics, where):
    rare = {"allele_frequency": 1e-20}
    start = {"initial": rare}
    if where == "pulse":
        start = {"initial": {"A1": 1}, "migration": {"source": rare}}
        start["migration"]["pulses"] = [{"at": 0, "fraction": 0.5}]
    model = {"loci": 30, "ploidy": 1, "viability": "1 if n == loci else 0.5", "dynamics": dynamics}
    found = evo.simulate(QUIET | start | model | {"time": {"times": [0, 3000]}})
    folds = 600 * math.log(10) + math.log(2) * (where == "pulse")
    expected = folds / 0.5 if dynamics == "continuous" else math.ceil(folds / math.log(2))
    assert found["takeover_time"] == pytest.approx(expected, rel=1e-7)


def test_a_run_has_not_settled_while_a_class_grows_under_the_floor():
    keys = QUIET | {
        "loci": 30,
        "ploidy": 1,
        "viability": "1 if n == loci else 0.5 if n == 0 else 0.1",
        "initial": {"allele_frequency": 1e-30},
    }
    early = evo.simulate(keys | {"time": {"times": [0, 1000]}})
    assert (early["stability"], early["fate"]) == (Stability.UNSETTLED, Fate.NOT_YET)
    later = evo.simulate(keys | {"time": {"times": [0, 1000], "horizon": 1e9}})
    assert later["takeover_time"] == pytest.approx(900 * math.log(10) / 0.5, rel=1e-7)


def test_a_horizon_in_generations_waits_for_a_class_that_grows_under_the_floor():
    """The odds of AN fall to (2/3) 2^-2000, and then double in each generation."""
    keys = {"loci": 20, "ploidy": 1, "dynamics": "discrete", "viability": "1 + (n == 20) * q"}
    keys |= {"parameters": {"q": -0.5}, "schedule": [{"at": 2000, "set": {"parameters.q": 1}}]}
    keys |= {"initial": {"A1": 0.6, "AN": 0.4}, "analysis": {"target": ["AN"], "onset": 0.45}}
    found = evo.simulate(keys | {"time": {"end": 10, "horizon": 1e5}})
    assert found["takeover_time"] == 4001


PRODUCT = {"kind": "multiplicative", "s": -0.4}


@pytest.mark.parametrize(
    "selection",
    [
        {"viability": PRODUCT},
        {"viability": "0.6**n * (1 + 0 * mean(n))"},
        {"viability": PRODUCT, "forcing": {"viability.s": {"amplitude": 1e-13, "period": 7}}},
    ],
)
def test_viabilities_far_below_rounding_still_select(selection):
    """Each locus has p' = p w / (1 - p + p w). The mean fitness starts at 1e-20."""
    keys = {"loci": 100, "ploidy": 1, "dynamics": "discrete"} | selection
    found = evo.simulate(keys | {"initial": {"allele_frequency": 0.9}, "time": {"times": [0, 5]}})
    odds = 9 * 0.6**5
    assert found["final_mean_s"] == pytest.approx(2 * odds / (1 + odds) - 1, abs=1e-10)
    for name in ("mean_fitness", "mean_viability"):
        assert found[name][0] == pytest.approx((0.1 + 0.9 * 0.6) ** 100, rel=1e-9, abs=0)


def test_viabilities_that_underflow_get_a_warning():
    keys = {"loci": 100, "ploidy": 1, "dynamics": "discrete", "viability": "exp(-0.1 * n**2)"}
    with pytest.warns(evo.StudyWarning, match="under 1e-308 count as 0"):
        evo.simulate(keys | {"time": {"times": [1]}})


def test_a_cycle_among_alike_loci_says_that_they_were_not_told_apart():
    keys = {"loci": 13, "ploidy": 1, "dynamics": "discrete", "viability": "1 - q * z**2"}
    keys |= {"parameters": {"q": 0.5}, "forcing": {"parameters.q": {"amplitude": 0.1, "period": 4}}}
    found = evo.simulate(keys | {"mutation": {"rate": 1e-2}, "time": {"end": 100, "horizon": 1e4}})
    assert found["stability"] == Stability.OSCILLATING
    assert found["caveats"] & Caveat.SYMMETRY_PARTLY_CHECKED


@pytest.mark.slow
def test_a_switch_that_slides_fails():
    keys = {"loci": 13, "ploidy": 1, "mutation": {"rate": 0.001}, "initial": {"A1": 1}}
    keys["viability"] = "1 - 0.05 * n if mean(n) > 2 else 0.7 + 0.05 * n"
    with pytest.warns(evo.StudyWarning, match="1 of 1 points failed"):
        assert evo.simulate(keys | {"time": {"end": 200}})["failure"] == Failure.VIABILITY


@pytest.mark.parametrize(
    "keys, expected",
    [
        ({"recombination": {"rate": 0}, "viability": "0.5 + 0.1 * het - 0.2 * z**2"}, 0.00947),
        ({"recombination": "free", "viability": "0.9 - 0.2 * z**2"}, None),
    ],
)
def test_a_state_that_only_symmetry_holds_is_unstable(keys, expected):
    keys = keys | QUIET | {"loci": 4, "mutation": {"rate": 1e-3}, "time": {"times": [0, 5000]}}
    found = as_classes(keys)
    assert found["stability"] == Stability.UNSTABLE
    assert int(found["caveats"]) & Caveat.RESTS_ON_SYMMETRY
    expected = expected or float(evo.simulate(keys)["leading_eigenvalue"])
    assert found["leading_eigenvalue"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_rounding_picks_no_side_between_two_equal_peaks(dynamics):
    model = {"loci": 14, "recombination": "free", "viability": "0.5 + 0.5 * z**2"}
    keys = model | {"dynamics": dynamics, "mutation": {"rate": 1e-4, "independent": True}}
    found = evo.simulate(QUIET | keys | {"time": {"times": [0, 5000]}})
    assert abs(found["final_mean_s"]) < 1e-12
    assert found["stability"] == Stability.UNSTABLE


def test_a_forced_formula_turns_mutation_on():
    """Neutral loci mutate one way at 0.01 while the sine is above 1/2: for a third of its cycle."""
    mutation = {"kind": "matrix", "rates": [[0, 1], [0, 0]], "rate": "0.01 if season > 0.5 else 0"}
    found = evo.simulate(
        QUIET
        | {
            "loci": 20,
            "ploidy": 1,
            "parameters": {"season": 0},
            "mutation": mutation,
            "forcing": {"parameters.season": {"amplitude": 1, "period": 30}},
            "initial": {"A1": 1},
            "time": {"times": [0, 2, 30]},
        }
    )
    assert found["count_frequency"][1, 1] == 0
    expected = binom.pmf(np.arange(21), 20, -math.expm1(-0.1))
    np.testing.assert_allclose(found["count_frequency"][2], expected, rtol=1e-5)


def test_a_forced_product_of_many_loci_is_exact():
    """Haploid loci are independent: each one's odds grow by 1 + s in a generation."""
    found = evo.simulate(
        {
            "loci": 50,
            "ploidy": 1,
            "dynamics": "discrete",
            "viability": {"kind": "multiplicative", "s": 0.01},
            "forcing": {"viability.s": {"amplitude": 0.05, "period": 7}},
            "initial": {"allele_frequency": 0.2},
            "time": {"times": [0, 10]},
        }
    )
    odds = 0.25 * np.prod(1.01 + 0.05 * np.sin(2 * np.pi * np.arange(10) / 7))
    assert found["final_mean_s"] == pytest.approx(2 * odds / (1 + odds) - 1, abs=1e-10)


def test_the_error_threshold_is_found():
    """Without back mutation the master sequence has (10 Q - 1) / 9, where Q = (1 - u)^L."""
    one_way = {"kind": "matrix", "rates": [[0, 1], [0, 0]], "independent": True}
    search = {"key": "mutation.rate", "from": 0.001, "to": 0.1, "level": 0.05}
    found = evo.simulate(
        {
            "loci": 30,
            "ploidy": 1,
            "dynamics": "discrete",
            "viability": "10 if n == 0 else 1",
            "mutation": one_way,
            "initial": {"A1": 1},
            "time": {"times": [0, 300]},
            "threshold": search | {"of": "final_target_frequency"},
        }
    )
    assert found["threshold"] == pytest.approx(1 - 0.145 ** (1 / 30), rel=1e-5)


RATCHET = {
    "loci": 200,
    "ploidy": 1,
    "viability": {"kind": "multiplicative", "s": -0.02},
    "mutation": {"kind": "matrix", "rates": [[0, 1], [0, 0]], "rate": 5e-4, "independent": True},
    "initial": {"A1": 1},
    "time": {"times": [0, 30]},
}


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_a_large_asexual_population_follows_the_equation(dynamics):
    keys = RATCHET | {"dynamics": dynamics}
    finite = evo.simulate(keys | {"drift": {"size": 100_000, "seed": 1}}).squeeze()
    expected = evo.simulate(keys | QUIET)["count_frequency"]
    np.testing.assert_allclose(finite["count_frequency"], expected, atol=0.02)
    for name in ("entropy", "allele_frequency", "linkage_disequilibrium"):
        assert finite[name].isnull().all()


def test_the_ratchet_clicks_as_it_does_among_single_haplotypes():
    keys = RATCHET | {"loci": 6, "dynamics": "discrete", "time": {"times": [0, 60]}}
    keys["mutation"] = keys["mutation"] | {"rate": 0.01}
    keys["drift"] = {"size": 20, "seed": 3, "replicates": 2000}
    classes, haplotypes = (solve(keys)["final_mean_s"] for solve in (as_classes, evo.simulate))
    error = math.sqrt((classes.var() + haplotypes.var()) / 2000)
    assert abs(classes.mean() - haplotypes.mean()) < 4 * error < 0.05


def test_a_sweep_across_the_limit_has_both_kinds_of_frequency():
    keys = {"ploidy": 1, "initial": {"allele_frequency": 0.3}, "time": {"times": [0, 1]}}
    found = evo.sweep(QUIET | keys | {"grid": {"loci": [3, 15]}}).isel(time=0)
    assert found["frequency"].sel(loci=15).isnull().all()
    assert found["frequency"].sel(loci=3).sum() == pytest.approx(1)
    for loci in (3, 15):
        own = found.sel(loci=loci)
        expected = binom.pmf(np.arange(loci + 1), loci, 0.3)
        np.testing.assert_allclose(own["count_frequency"].dropna("count"), expected)
        np.testing.assert_allclose(own["allele_frequency"].sel(allele="A2")[:loci], 0.3)


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_a_point_keeps_its_bits_beside_others_with_another_linkage(dynamics):
    keys = {"loci": 11, "dynamics": dynamics, "viability": "0.8 + 0.1 * z"}
    keys |= {"initial": {"A1/AN": 1}, "time": {"times": [0, 5]}, "solver": {"audit": 0}}
    grid = {"recombination.fractions": [0, 0.5], "mutation.rate": [0, 1e-3]}
    together = evo.sweep(keys | {"grid": grid})
    for fraction, recombination in ((0, {"rate": 0}), (0.5, "free")):
        alone = evo.simulate(keys | {"recombination": recombination, "mutation": {"rate": 1e-3}})
        own = together.sel(recombination_fractions=fraction, mutation_rate=1e-3, drop=True)
        assert own.equals(alone)
    linked = together["count_frequency"].sel(recombination_fractions=0, mutation_rate=0)
    assert np.flatnonzero(linked[-1]).tolist() == [0, 11, 22]
