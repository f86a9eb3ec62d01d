"""Frequency dependence and conversion against closed forms, and where they must refuse or fail."""

import numpy as np
import pytest

import evo
from evo.analysis.variables import Fate, Stability
from evo.engine.records import Failure

pytestmark = pytest.mark.filterwarnings("ignore::evo.StudyWarning")

HOMING = {
    "loci": {"site": ["W", "D"]},
    "conversion": [{"from": "W", "to": {"D": 0.9}, "when": "copies(D) > 0"}],
    "initial": {"hardy_weinberg": {"W": 0.99, "D": 0.01}},
    "analysis": {"target": "D"},
    "time": {"end": 60, "points": 61},
}


def haploid(expression, start=0.1, end=100, **keys):
    viability, initial = {"expression": expression}, {"A1": 1 - start, "A2": start}
    time = {"end": end, "points": 5}
    return {"ploidy": 1, "viability": viability, "initial": initial, "time": time} | keys


@pytest.mark.parametrize("h", [0, 0.5, 1])
def test_a_homing_drive_follows_its_recursion(h):
    c, s, q = 0.9, 0.3, 0.01
    viability = {"kind": "multiplicative", "s": -s, "h": h}
    found = evo.simulate(HOMING | {"dynamics": "discrete", "viability": viability})
    for frequency in found.target_frequency.values:
        assert frequency == pytest.approx(q, rel=1e-12)
        mixed, drive = 2 * q * (1 - q) * (1 - h * s), q**2 * (1 - s)
        q = (drive + mixed * (1 + c) / 2) / ((1 - q) ** 2 + mixed + drive)


def test_a_costly_drive_needs_a_release_above_its_threshold():
    """With a dominant cost, q' = q where (1 - s) (1 + c (1 - q)) = 1 - s + s (1 - q)^2."""
    c, s = 0.5, 0.4
    rule = [HOMING["conversion"][0] | {"to": {"D": c}}]
    keys = {"dynamics": "discrete", "viability": {"kind": "multiplicative", "s": -s, "h": 1}}
    keys |= {"conversion": rule, "analysis": {"target": "D", "equilibria": True}}
    found = evo.simulate(HOMING | keys)
    unstable = (s - c * (1 - s)) / s
    np.testing.assert_allclose(np.sort(found.equilibrium_target_frequency), [0, unstable, 1], 1e-9)
    assert found.stable_equilibrium_count == 2


@pytest.mark.parametrize("c", [1e-2, 1e-6])
def test_a_weak_drive_grows_logistically_and_its_threshold_is_the_cost(c):
    rule = [HOMING["conversion"][0] | {"to": {"D": c}}]
    time = {"end": 1, "points": 2, "horizon": 1e3 / c}
    found = evo.simulate(HOMING | {"conversion": rule, "time": time})
    assert found.takeover_time == pytest.approx(np.log(99) / c, rel=3 * c + 1e-6)
    assert found.fate == Fate.TOOK_OVER
    assert np.isnan(found.wait_time_theory)


def test_kimura_is_not_asked_about_a_drive_or_a_game():
    drift = {"dynamics": "discrete", "drift": {"size": 20}}
    assert np.isnan(evo.simulate(HOMING | drift).fixation_probability_theory)
    assert np.isnan(evo.simulate(haploid("1 + x1 * mean(x1)", **drift)).fixation_probability_theory)


def test_conversion_goes_on_among_identical_homozygotes():
    keys = {"conversion": [{"from": "W", "to": {"D": 0.01}}], "initial": {"W/W": 1}}
    found = evo.simulate(HOMING | keys | {"drift": {"size": 5, "replicates": 2000}})
    mean = found.target_frequency.isel(time=-1).mean()
    assert mean == pytest.approx(1 - np.exp(-0.01 * 60), abs=4 * 0.5 / np.sqrt(2000))


def test_a_chance_of_conversion_can_be_scheduled_and_forced():
    keys = HOMING | {"dynamics": "discrete", "time": {"times": [1, 2, 3]}}
    keys |= {"forcing": {"conversion.0.to.D": {"amplitude": 0.1, "period": 4}}}
    found = evo.simulate(keys | {"schedule": [{"at": 2, "set": {"conversion.0.to.D": 0.2}}]})
    q = 0.01
    for c, frequency in zip([0.9, 1.0, 0.2], found.target_frequency.values, strict=True):
        q += c * q * (1 - q)
        assert frequency == pytest.approx(q, rel=1e-12)


@pytest.mark.parametrize("s", [0.1, 1e-6])
def test_hawks_and_doves_meet_at_value_over_cost(s):
    """The hawks' advantage is s (1 - 2.5 x), so x = 0.4 attracts at the rate s x (1 - x) 2.5."""
    found = evo.simulate(haploid(f"0.5 + {s} * x1 * (1 - 2.5 * mean(x1))", end=100 / s))
    assert found.final_target_frequency == pytest.approx(0.4)
    assert found.leading_eigenvalue == pytest.approx(-0.6 * s, rel=1e-6)
    assert (found.stability, found.fate) == (Stability.STABLE, Fate.NEVER)


@pytest.mark.parametrize("alleles", [2, 3])
def test_a_steep_dependence_has_an_eigenvalue_beyond_all_the_death_rates(alleles):
    """Each allele's viability falls from 1 to 0 as it passes 1 / alleles, with a slope of 100."""
    own = " + ".join(f"copies(A{n}) * mean(copies(A{n}))" for n in range(1, alleles + 1))
    keys = haploid(f"1 / (1 + exp(400 * ({own} - 1 / {alleles})))", alleles=alleles)
    keys |= {"initial": {"A1": 0.3, "A2": 0.3, "AN": 0.4}, "reproduction": {"rate": 0}}
    assert evo.simulate(keys).leading_eigenvalue == pytest.approx(-100 / alleles, rel=1e-6)


@pytest.mark.parametrize("loci", [2, 3])
@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_symmetry_holds_a_run_on_the_saddle_of_a_game(dynamics, loci):
    keys = {
        "loci": loci,
        "recombination": {"rate": 0.3},
        "dynamics": dynamics,
        "time": {"end": 3000},
    }
    keys |= {"mutation": {"rate": 1e-3}, "analysis": {"target": "A2"}}
    conform = "0.7 + 0.05 * (n - loci) * (mean(n) - loci) + 0.01 * het"
    found = evo.simulate(keys | {"viability": {"expression": conform}})
    assert abs(found.final_mean_s) < 1e-12
    assert found.stability == Stability.UNSTABLE


def test_a_dependence_that_acts_only_in_some_states_breaks_a_symmetry():
    """The two alleles at the second locus are alike until the first has nearly fixed."""
    text = "0.5 + 0.1 * x1 + (0.1 * x2 if mean(x1) > 0.9999 else 0)"
    found = evo.simulate(
        {"loci": 2, "ploidy": 1, "viability": {"expression": text}, "time": {"end": 400}}
    )
    assert found.allele_frequency.sel(locus=2, allele="A2")[-1] > 0.999


def test_selection_that_grows_with_a_rare_allele_gets_no_never():
    found = evo.simulate(haploid("1 + x1 * mean(x1)**2", 1e-7, analysis={"target": "A2"}))
    assert found.fate == Fate.NOT_YET


def test_a_genotype_that_is_lethal_only_for_now_can_still_arise():
    keys = {"dynamics": "discrete", "analysis": {"target": "A2/A2"}, "time": {"times": [0, 0.5]}}
    keys |= {"viability": {"expression": "1 if n == 0 or mean(n) < 0.1 else 0"}}
    assert evo.simulate(keys | {"initial": {"A1/A1": 0.99, "A1/A2": 0.01}}).fate == Fate.NOT_YET


@pytest.mark.parametrize("drift", [None, {"size": 200}])
def test_the_shift_is_the_largest_that_the_run_has_needed(drift):
    found = evo.simulate(haploid("0.5 + x1 * (0.2 + mean(x1))", 0.5, drift=drift))
    assert found.death_rate_shift == pytest.approx(0.7)
    found = evo.simulate(haploid("0.5 - x1 * (0.2 - mean(x1))", 0.05, drift=drift))
    assert found.death_rate_shift == 0


@pytest.mark.parametrize("drift", [None, {"size": 200}])
@pytest.mark.parametrize(
    ("dynamics", "text"),
    [
        ("continuous", "0.5 + x1 * (0.3 + sqrt(0.6 - mean(x1)))"),
        ("discrete", "0.5 + x1 * (0.3 + sqrt(0.6 - mean(x1)))"),
        ("discrete", "1 if x1 else 0.7 - mean(x1)"),
    ],
)
def test_a_viability_that_loses_its_meaning_on_the_way_fails_the_point(dynamics, text, drift):
    with pytest.warns(evo.StudyWarning, match="1 of 1 points failed"):
        found = evo.simulate(haploid(text, 0.3, dynamics=dynamics, drift=drift))
    assert found.failure == Failure.VIABILITY
    assert np.isnan(found.final_target_frequency)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"conversion": [{"from": "X", "to": {"D": 1}}]}, r"0\.from: no locus has an allele 'X'"),
        ({"conversion": [{"from": "W", "to": {"W": 1}}]}, "is the allele in `from`"),
        ({"conversion": [{"from": "W", "to": {"R": 1}}]}, "'R' is not an allele of site"),
        ({"conversion": HOMING["conversion"] * 2}, "a copy of W in W/D changes add to 1.8"),
        (
            {"forcing": {"conversion.0.to.D": {"amplitude": 0.2, "period": 4}}},
            "under forcing, but must be from 0 to 1",
        ),
        (
            {"conversion": [{"from": "W", "to": {"D": 1}, "when": "1 / n"}]},
            "no finite value for W/W",
        ),
        (
            {"conversion": [{"from": "W", "to": {"D": 1}, "when": "mean(n)"}]},
            "only in a viability or a measure",
        ),
        ({"ploidy": 4}, "needs a ploidy of 1 or 2"),
        ({"viability": {"expression": "mean(mean(n))"}}, "cannot stand in another"),
        ({"viability": {"expression": "copies(R)"}}, "no locus has an allele 'R'; write one of W"),
        ({"loci": {"a": ["W", "D"], "b": ["W", "E"]}}, r"write a\.W or b\.W"),
        ({"analysis": {"measures": {"m": "copies(D)"}}}, "put it inside mean"),
    ],
)
def test_a_mistake_is_refused_with_its_mend(change, message):
    with pytest.raises(evo.StudyError, match=message):
        evo.simulate(HOMING | {"initial": "uniform", "analysis": {}} | change)


def test_a_narrow_window_of_a_mean_parts_two_alleles_that_are_otherwise_alike():
    text = "0.5 + 0.01 * x1 + (0.1 * x2 if 0.6 < mean(x1) < 0.7 else 0)"
    keys = {"loci": 2, "ploidy": 1, "dynamics": "discrete", "viability": {"expression": text}}
    x, x1, x2 = np.full(4, 0.25), np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
    for _ in range(400):
        x = x * (0.5 + 0.01 * x1 + 0.1 * x2 * (0.6 < x @ x1 < 0.7))
        x /= x.sum()
    np.testing.assert_allclose(evo.simulate(keys | {"time": {"end": 400}}).frequency[-1], x, 1e-9)


@pytest.mark.parametrize("s", [0.1, 1e-6])
@pytest.mark.parametrize("window", ["0.3 < mean(x1) < 0.302", "abs(mean(x1) - 0.301) < 0.001"])
def test_the_solver_does_not_step_over_a_window_of_a_mean(window, s):
    text = f"0.5 + {s} * x1 * (0.1 if {window} else 1)"
    found = evo.simulate(haploid(text, end=10 / s, analysis={"target": "A2"}))
    within = np.log(0.302 / 0.698) - np.log(0.3 / 0.7)
    assert found.takeover_time == pytest.approx((np.log(9) + 9 * within) / s, rel=1e-6)


def test_a_viability_that_jumps_back_and_forth_fails_the_point():
    keys = haploid("0.5 + x1 * (-0.1 if 0.3 < mean(x1) < 0.32 else 0.1)", solver={"audit": 0})
    assert evo.simulate(keys).failure == Failure.VIABILITY


def test_a_run_may_settle_on_a_kink_or_stay_on_one():
    found = evo.simulate(haploid("0.5 + x1 * (0.3 - mean(x1)) + abs(mean(x1) - 0.3) / 9", end=1e4))
    assert found.leading_eigenvalue == pytest.approx(-0.21, rel=1e-6)
    keys = {"viability": {"expression": "0.5 + 0.1 * het - abs(mean(z))"}, "time": {"end": 1e3}}
    keys |= {"loci": 2, "recombination": "free", "mutation": {"rate": 1e-3}}
    assert evo.simulate(keys).stability == Stability.STABLE


def test_a_stretch_of_steady_states_is_not_counted_and_its_end_is_not_stable():
    text = "0.5 + x1 * (max(0, 0.3 - mean(x1)) - max(0, mean(x1) - 0.31))"
    found = evo.simulate(haploid(text, end=1e3, analysis={"equilibria": True}))
    assert np.isnan(found.equilibrium_count)
    assert found.stability == Stability.MARGINAL
    assert not (found.equilibrium_stability == Stability.STABLE).any()


def test_a_double_root_is_marginal():
    keys = haploid("0.5 + 0.1 * x1 * (mean(x1) - 0.3)**2", analysis={"equilibria": True})
    found = evo.simulate(keys | {"time": {"end": 10, "horizon": 1e5}})
    assert found.stability != Stability.STABLE
    on_it = abs(found.equilibrium_frequency.sel(genotype="A2") - 0.3) < 1e-6
    assert found.equilibrium_stability[on_it].values.tolist() == [Stability.MARGINAL]


@pytest.mark.parametrize("time", [{"end": 1000}, {"end": 10, "horizon": 1000}])
def test_a_perfect_drive_of_a_recessive_lethal_does_not_cycle(time):
    keys = {"dynamics": "discrete", "viability": {"kind": "multiplicative", "s": -1, "h": 0}}
    keys |= {"conversion": [HOMING["conversion"][0] | {"to": {"D": 1}}], "time": time}
    found = evo.simulate(HOMING | keys)
    assert found.final_target_frequency == 1
    assert found.stability == Stability.UNSETTLED


def test_a_drive_without_a_target_gets_a_warning():
    with pytest.warns(evo.StudyWarning, match="analysis.target: is not given"):
        evo.simulate(HOMING | {"analysis": {}})


def test_a_schedule_can_turn_conversion_and_dispersal_off():
    demes = {"here": {}, "there": {"initial": {"W/W": 1}}}
    keys = {"dynamics": "discrete", "demes": demes, "dispersal": {"kind": "line", "rate": 0.2}}
    keys["schedule"] = [{"at": 1, "set": {"conversion": "off", "dispersal": "off"}}]
    found = evo.simulate(HOMING | keys).deme_target_frequency
    after_one = (0.01 + 0.9 * 0.01 * 0.99) * np.array([0.9, 0.1])
    np.testing.assert_allclose(found[1:], np.tile(after_one, (60, 1)), 1e-12)
