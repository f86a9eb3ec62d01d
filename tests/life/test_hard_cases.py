"""Life cycles that are built to mislead: a sex that dwindles, a brief window, a faint drive."""

import re

import numpy as np
import pytest

import evo
from evo.analysis.variables import Caveat, Fate
from evo.engine.records import Failure

pytestmark = pytest.mark.filterwarnings("ignore::evo.StudyWarning")
GENE = {"loci": {"gene": ["a", "A"]}, "analysis": {"target": {"allele": "A"}}}
X_DRIVE = {
    "loci": {"x": ["w", "S"], "gene": ["a", "A"]},
    "inheritance": {"x": "X"},
    "sexes": True,
    "dynamics": "discrete",
    "initial": {"allele_frequency": 0.1},
    "reproduction": {"gametes": "0 if male and copies(S) and gamete(male) else 1"},
    "analysis": {"target": {"allele": "A"}},
}


def test_the_floor_does_not_choose_the_fathers():
    early = evo.simulate(X_DRIVE | {"time": {"end": 1000}})
    assert early.male_share[-1] < 1e-80
    np.testing.assert_allclose(early.target_frequency, 0.1, 1e-9)
    assert evo.simulate(X_DRIVE | {"time": {"end": 3000}}).failure == Failure.UNDERFLOW


def test_a_drive_that_leaves_no_males_says_so():
    keys = X_DRIVE | {"population": {"initial": 1000, "growth": 2, "capacity": 1000}}
    assert not evo.simulate(keys | {"time": {"end": 5}}).caveats & Caveat.SEX_BELOW_ONE
    found = evo.simulate(keys | {"time": {"end": 100, "horizon": 1e7}})
    assert found.caveats & Caveat.SEX_BELOW_ONE and found.failure == Failure.NONE
    assert found.final_target_frequency == pytest.approx(0.1)


def test_an_allele_of_a_sex_that_dies_out_does_not_take_over():
    keys = GENE | {"inheritance": {"gene": "W"}, "sexes": True, "viability": "1 - 2 * female"}
    keys["initial"] = {"allele_frequency": 0.1}
    found = evo.simulate(keys | {"time": {"end": 20, "horizon": 1e5}})
    assert found.fate in (Fate.NOT_YET, Fate.NEVER)
    assert evo.simulate(keys | {"time": {"end": 2000}}).failure == Failure.UNDERFLOW


@pytest.mark.parametrize("drift", [{}, {"drift": {"size": 100, "replicates": 1}}])
def test_an_allele_has_no_frequency_until_its_locus_comes(drift):
    males = {"source": {"male": {"A/A": 1}}, "pulses": [{"at": 3, "fraction": 0.05}]}
    keys = GENE | {"inheritance": {"gene": "Y"}, "sexes": True, "initial": {"female": "uniform"}}
    assert evo.sweep(keys | drift | {"migration": males, "time": {"end": 10}}).takeover_time == 3


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_a_window_between_the_phases_that_are_tried_is_not_missed(dynamics):
    keys = GENE | {"dynamics": dynamics, "parameters": {"s": 0}, "initial": {"a/a": 1}}
    keys["forcing"] = {"parameters.s": {"amplitude": 1, "period": 365}}
    keys["conversion"] = [{"from": "a", "to": {"A": 0.3}, "when": "0.19 < s and s < 0.215"}]
    assert evo.simulate(keys | {"time": {"end": 5}}).fate == Fate.NOT_YET
    sine = np.sin(2 * np.pi * np.arange(2000) / 365)
    left = 0.7 ** ((sine > 0.19) & (sine < 0.215)).sum()
    if dynamics == "continuous":  # the window comes 12 times
        left = np.exp(-0.3 * 12 * 365 / (2 * np.pi) * (np.arcsin(0.215) - np.arcsin(0.19)))
    found = evo.simulate(keys | {"initial": {"allele_frequency": 0.5}, "time": {"end": 2000}})
    assert 1 - found.final_target_frequency.item() == pytest.approx(left / 2, rel=1e-5)


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_an_incompatibility_too_faint_to_see_is_not_called_neutral(dynamics):
    """dp/dt = h p^2 (1 - p) is positive, however small."""
    keys = {"loci": {"c": ["U", "I"]}, "inheritance": {"c": "maternal"}, "dynamics": dynamics}
    keys["reproduction"] = {"offspring": "1 - h * father(copies(I)) * copies(U)"}
    keys["grid"] = {
        "parameters.h": np.geomspace(3e-5, 1, 10).tolist(),
        "initial.allele_frequency": np.geomspace(1e-12, 1e-3, 19).tolist(),
    }
    found = evo.sweep(keys | {"analysis": {"target": {"allele": "I"}}, "time": {"end": 100}})
    assert (found.fate == Fate.NOT_YET).all()


def test_the_phase_of_a_sine_can_be_searched():
    """ln(p / q) gains s t, and the integral of the sine."""
    keys = GENE | {"ploidy": 1, "viability": "0.5 + s * x1", "parameters": {"s": 0}}
    keys |= {"forcing": {"parameters.s": {"amplitude": 0.1, "period": 20 * np.pi}}}
    keys |= {"initial": {"allele_frequency": 1 / (1 + np.e)}, "time": {"end": 10 * np.pi}}
    search = {"key": "forcing.parameters.s.phase", "from": 0, "to": 3, "of": "outcome"}
    assert evo.simulate(keys | {"threshold": search}).threshold.item() == pytest.approx(np.pi / 3)


def test_a_formula_is_checked_all_along_a_search():
    keys = GENE | {"conversion": [{"from": "a", "to": {"A": "8 * k * (1 - k)"}}]}
    keys["threshold"] = {"key": "parameters.k", "from": 0, "to": 1, "of": "takeover"}
    with pytest.raises(evo.StudyError, match=r"on the way there, at 0\.8.*must be from 0 to 1"):
        evo.simulate(keys | {"time": {"end": 1}})


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"reproduction": {"gametes": "1 + copies(A)"}}, r"has no gamete\(\.\.\.\)"),
        ({"sexes": True, "initial": {"male": {"a/A": 1}}}, "has no females"),
    ],
)
def test_a_study_that_cannot_mean_what_it_says_gets_a_warning(keys, said):
    with pytest.warns(evo.StudyWarning) as caught:
        evo.simulate(GENE | keys | {"dynamics": "discrete", "time": {"end": 1}})
    assert any(re.search(said, str(warning.message)) for warning in caught)
