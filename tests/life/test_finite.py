"""Fixation, loss and pulses in finite populations with the whole life cycle."""

import numpy as np
import pytest
from scipy.stats import chisquare, hypergeom

import evo
from evo.analysis.variables import Caveat, Fate

pytestmark = pytest.mark.filterwarnings("ignore::evo.StudyWarning")
BOTH = pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
GENE = {"loci": {"gene": ["a", "A"]}, "time": {"times": [0, 3000]}}


def drifting(keys, size, replicates, **more):
    return evo.simulate(GENE | keys | {"drift": {"size": size, "replicates": replicates} | more})


@BOTH
@pytest.mark.parametrize("target", ["copies(A) / 2", "copies(A) > 0", "x1 == 2", {"allele": "A"}])
def test_a_formula_fixes_when_its_allele_does(dynamics, target):
    keys = {
        "dynamics": dynamics,
        "initial": {"a/A": 0.5, "a/a": 0.5},
        "viability": "0.9 + 0.01 * x1",
    }
    listed, found = (
        drifting(keys | {"analysis": {"target": given}}, 12, 60, stop=True)
        for given in ("A", target)
    )
    assert 5 < listed.fixation_time.count() < 55
    for name in ("fixation_time", "loss_time", "fixation_probability_theory"):
        np.testing.assert_array_equal(found[name], listed[name])


@pytest.mark.parametrize("target", ["copies(A) > 0", {"allele": "A"}])
@pytest.mark.parametrize(
    ("kind", "chance"), [("X", 2 / 3), ("Z", 1 / 3), ("maternal", 1), ("Y", 0)]
)
def test_a_neutral_allele_fixes_by_the_share_of_the_future_that_its_sex_has(kind, chance, target):
    keys = {"sexes": True, "inheritance": {"gene": kind}, "dynamics": "discrete"}
    keys["initial"] = {"female": {"A/A": 1}, "male": {"a/a": 0.5, "A/A": 0.5}}
    target = "1 - copies(a)" if kind == "Y" and isinstance(target, str) else target
    found = drifting(keys | {"analysis": {"target": target}}, 40, 500, stop=True)
    assert (found.fixation_time.notnull() != found.loss_time.notnull()).all() or kind == "Y"
    expected = chance + (1 - chance) / 2
    assert found.fixation_time.notnull().mean() == pytest.approx(expected, abs=0.08)


def test_an_infection_is_lost_once_only_males_have_it():
    keys = {"sexes": True, "inheritance": {"gene": "maternal"}, "analysis": {"target": "copies(A)"}}
    keys["initial"] = {"female": {"a/.": 1}, "male": {"A/.": 1}}
    assert (drifting(keys | {"dynamics": "discrete"}, 20, 5).loss_time == 0).all()
    assert (drifting(keys, 20, 5).loss_time > 0).all()  # in continuous time they can be copied


def test_a_perfect_drive_has_fixed_once_everyone_carries_it():
    keys = {"dynamics": "discrete", "conversion": [{"from": "a", "to": {"A": 1}, "when": "x1"}]}
    keys |= {"initial": {"a/A": 1}, "analysis": {"target": "x1 > 0"}}
    assert (drifting(keys, 20, 5).fixation_time == 0).all()
    keys["conversion"][0]["to"]["A"] = 0.9
    assert (drifting(keys, 20, 5).fixation_time > 0).all()


@BOTH
def test_with_sexes_a_lost_target_ends_the_run_before_its_horizon(dynamics):
    keys = {"sexes": True, "dynamics": dynamics, "initial": {"allele_frequency": 0.1}}
    keys |= {"analysis": {"target": {"allele": "A"}}, "time": {"end": 10, "horizon": 1e8}}
    found = drifting(keys, 40, 20)
    assert (found.final_time < 1e4).all() and (found.fate != Fate.NOT_YET).all()


@BOTH
def test_a_pulse_replaces_its_share_of_random_individuals(dynamics):
    keys = {"ploidy": 1, "loci": {"gene": ["a", "A", "R"]}, "dynamics": dynamics}
    keys |= {"initial": {"a": 0.6, "A": 0.4}, "time": {"times": [0, 1e-9]}}
    keys["migration"] = {"source": {"R": 1}, "pulses": [{"at": 0, "fraction": 0.25}]}
    counts = np.rint(20 * drifting(keys, 20, 2000).frequency.sel(time=0)).astype(int)
    assert (counts.sel(genotype="R") == 5).all()
    taken = np.bincount(8 - counts.sel(genotype="A"), minlength=6)
    assert chisquare(taken, 2000 * hypergeom.pmf(range(6), 20, 8, 5)).pvalue > 1e-4
    # A quarter of 10 is 2 or 3, and of any size it is exact on average.
    counts = np.rint(10 * drifting(keys, 10, 2000).frequency.sel(time=0, genotype="R"))
    assert set(counts.values) == {2, 3} and counts.mean() == pytest.approx(2.5, abs=0.05)


def test_a_pulse_counts_the_generation_that_is_there_however_large():
    keys = {"ploidy": 1, "dynamics": "discrete", "initial": {"a": 1}, "time": {"times": [2.5]}}
    keys["migration"] = {"source": {"A": 1}, "pulses": [{"at": 2.5, "fraction": 0.25}]}
    keys["schedule"] = [{"at": 2, "set": {"drift.size": 7}}]
    assert (drifting(keys, 4 * 10**14, 3).frequency.sel(genotype="A") == 0.25).all()


@BOTH
def test_a_stop_before_a_later_release_is_early_and_holds_its_state(dynamics):
    keys = {"ploidy": 1, "dynamics": dynamics, "initial": {"a": 0.9, "A": 0.1}}
    keys |= {
        "viability": "1 - 0.9 * x1",
        "analysis": {"target": "A"},
        "time": {"times": [200, 300]},
    }
    keys["migration"] = {"source": {"A": 1}, "pulses": [{"at": 200, "fraction": 0.9}]}
    found = drifting(keys, 20, 10, stop=True)
    assert (found.loss_time < 200).all() and not found.target_frequency.any()
    assert (found.fate == Fate.NOT_YET).all() and (found.caveats & Caveat.STOPPED_EARLY).all()


def test_rounding_keeps_the_sexes_even_and_warns_of_a_lost_allele():
    keys = {"loci": 3, "sexes": True, "dynamics": "discrete", "time": {"times": [0, 1]}}
    males = 20 * drifting(keys, 20, 200).male_share.sel(time=0)
    assert males.mean() == pytest.approx(10, abs=0.5)
    rare = {"sexes": True, "initial": {"allele_frequency": 0.001}, "time": {"end": 1}}
    with pytest.warns(
        evo.StudyWarning, match=r"gene\.A at a frequency of 0\.001 rounds to 0 of 50"
    ):
        drifting(rare, 50, 1)
