"""Fates and classes where a tolerance, or a look at the present alone, would give the wrong one."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import evo
from evo.analysis.questions import audit, fate
from evo.analysis.steady import basin
from evo.analysis.steady.cycles import common_period
from evo.analysis.steady.linearised import in_all_directions
from evo.analysis.variables import Caveat, Fate
from evo.config import sweep_from_dict
from evo.engine.derivatives import rates_of_change
from evo.engine.timeline import equation_of
from tests.verification.studies import word

BOTH = pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
QUICK = {"solver": {"audit": 0}, "keep": "summary"}


def rare(**frequencies):
    return {"initial": {"hardy_weinberg": {"A1": "rest"} | frequencies}}


def waiting_for(label):
    return {"analysis": {"target": [label], "entropy_production": False}}


def formula(expression, **parameters):
    return {"viability": {"expression": expression, "parameters": parameters}}


def sines(**each):
    return {
        "forcing": {
            f"viability.parameters.{name}": {"amplitude": amplitude, "period": period}
            for name, (amplitude, period) in each.items()
        }
    }


#: A1 is stable, but A2 lifts A3 out of its basin before it dies out.
NARROW_BASIN = rare(A2=5e-4, A3=1e-6) | {
    "alleles": 3,
    "viability": {
        "values": {"A1/A1": 0.9, "A2/A2": 0.9 - 2e-8, "A2/A3": 0.901, "A3/A3": 0.902},
        "default": 0.9 - 1e-8,
    },
}


def test_a_run_beside_a_stable_state_may_be_outside_its_basin():
    early = evo.simulate(NARROW_BASIN | QUICK | {"time": {"times": [409_600]}})
    assert (word(early.fate), word(early.stability)) == ("not_yet", "unsettled")
    whole = evo.simulate(NARROW_BASIN | QUICK | {"time": {"end": 100, "horizon": 1e9}})
    assert whole.takeover_time == pytest.approx(1.1037664e7, rel=1e-6)


@BOTH
def test_the_side_of_a_close_saddle_decides(dynamics):
    """The rare allele is lost below h / (2 h - 1) = 1e-4, and takes over above."""
    keys = {"viability": {"kind": "multiplicative", "s": 0.1, "h": -1e-4}, "dynamics": dynamics}
    keys |= rare() | {"grid": {"initial.hardy_weinberg.A2": [2e-5, 4e-5, 1.4e-4, 5e-4]}}
    found = evo.sweep(keys | QUICK | {"time": {"times": [3000]}})
    assert word(found.fate) == ["never", "never", "not_yet", "not_yet"]


@BOTH
@pytest.mark.parametrize("s", [1e-2, 1e-5])
def test_lyapunovs_function_falls_all_over_the_ellipsoid(dynamics, s):
    keys = {"alleles": 3, "dynamics": dynamics, "time": {"end": 1}}
    keys |= {"viability": {"expression": f"1 + {s} * het"}}
    equation = equation_of(next(sweep_from_dict(keys).blocks()).spec, 1)
    steady = evo.simulate(keys | QUICK | {"keep": "genotypes", "time": {"times": [50]}}).frequency
    near = in_all_directions(equation, steady.values / equation.space.orderings)
    region = basin.ellipsoid(near, -near.growth(), np.eye(6)[:1])
    (metric,), away = region.metric, np.random.default_rng(0).normal(size=(500, 6))
    away = away @ np.linalg.inv(np.linalg.cholesky(metric)) @ near.directions[0].T
    away *= region.radius / np.sqrt((away @ metric * away).sum(axis=1, keepdims=True))
    change = rates_of_change(equation.take(np.zeros(500, int)), near.steady + away)
    after = away + change * (1 if equation.discrete else 1e-3)
    assert ((after @ metric * after).sum(axis=1) < region.radius**2).all()
    assert (np.abs(away[:, 0]) <= region.radius * region.reach).all()
    assert np.abs(away).max() > s**0.5 / 10


@BOTH
def test_a_rare_recessive_is_never_only_if_it_is_harmful(dynamics):
    keys = {"viability": {"kind": "multiplicative", "h": 0}, "dynamics": dynamics}
    keys |= rare() | waiting_for("A2") | {"time": {"times": [1000]}}
    grid = {"viability.s": [-0.1, 1e-6, 0.1], "initial.hardy_weinberg.A2": [1e-4, 1e-9]}
    found = evo.sweep(keys | QUICK | {"grid": grid | {"ploidy": [2, 4]}})
    assert (found.fate[0, :, 0] == Fate.NEVER).all() and (found.fate[1:] == Fate.NOT_YET).all()


@BOTH
def test_a_recessive_that_a_dying_allele_holds_down_is_not_lost(dynamics):
    viability = {"values": {"A2/A2": 0.5, "A2/A3": 0.999, "A3/A3": 1.01}, "default": 1}
    keys = rare(A2=5e-4, A3=1e-5) | {"alleles": 3, "viability": viability, "dynamics": dynamics}
    assert word(evo.simulate(keys | QUICK | {"time": {"times": [100]}}).fate) == "not_yet"


HAPLOID = {"ploidy": 1} | waiting_for("A2")


@BOTH
@pytest.mark.parametrize("period", [3, 7.3, 10 * np.e])
def test_under_forcing_the_mean_growth_decides_however_slow_it_is(dynamics, period):
    keys = HAPLOID | formula("0.8 * exp(s * n)" if dynamics == "discrete" else "0.8 + s * n", s=0)
    keys |= sines(s=(0.05, period)) | rare(A2=0.1) | {"dynamics": dynamics}
    keys |= {"grid": {"viability.parameters.s": [-0.02, 1e-11, 1e-8]}, "time": {"times": [1000]}}
    assert word(evo.sweep(keys | QUICK).fate) == ["never", "not_yet", "not_yet"]


def test_a_slow_sine_must_come_round_before_a_fast_cycle_counts():
    """The odds of A2 are 0.001 / 0.999 times the exponential of the sines' integrals."""
    keys = HAPLOID | formula("0.8 + (a + b) * n", a=0, b=0) | rare(A2=0.001)
    keys |= sines(a=(0.1, 12), b=(-0.002, 6000)) | QUICK
    early = evo.simulate(keys | {"time": {"times": [1500]}})
    assert (word(early.fate), word(early.stability)) == ("not_yet", "unsettled")
    keys["mutation"] = {"rate": 1e-3}
    late = evo.simulate(keys | {"time": {"times": [1500], "horizon": 1e6}})
    assert (word(late.stability), late.period) == ("oscillating", pytest.approx(6000))


@pytest.mark.parametrize(
    ("periods", "common"),
    [([], 0), ([12, 10_000], 30_000), ([0.3, 0.7], 2.1), ([100, 100.00001], np.inf)],
)
def test_the_common_period_of_sines(periods, common):
    assert common_period(np.array(periods, float)) == pytest.approx(common)


def test_a_period_of_almost_four_generations_passes_through_every_phase():
    """The bump is met only once the phase has slipped by an eighth of a turn."""
    keys = HAPLOID | formula("1 + n * (3 if 0.6 < q < 0.8 else -0.5)", q=0) | rare(A2=1e-3)
    keys |= sines(q=(1, 4.0001)) | {"dynamics": "discrete", "mutation": {"rate": 1e-3}} | QUICK
    assert word(evo.simulate(keys | {"time": {"times": [1000]}}).fate) == "not_yet"
    assert word(evo.simulate(keys | {"time": {"times": [40_000]}}).fate) == "took_over"


@pytest.mark.parametrize(
    ("heterozygote", "fate"),
    [("max(0, q)", "not_yet"), ("1 if abs(q - 2.9226) < 1e-3 else 0", "not_yet"), ("0", "never")],
)
@pytest.mark.parametrize("drift", [None, {"size": 1000}])
def test_a_genotype_that_forcing_can_save_is_a_way_to_the_target(heterozygote, fate, drift):
    keys = formula(f"1 if n == 0 else ({heterozygote}) if n == 1 else 3 + q / 9", q=0)
    keys |= sines(q=(-3, 100)) | {"dynamics": "discrete", "initial": {"A1/A1": 1}, "drift": drift}
    keys |= {"migration": {"source": {"A1/A2": 1}, "rate": 0.01}, "time": {"end": 20}}
    assert np.ravel(word(evo.simulate(keys | QUICK).fate)).tolist() == [fate]


CYCLE = {
    "initial": {"A1/A1": 0.5, "A2/A2": 0.3, "A3/A3": 0.2},
    "viability": {"expression": "0.7 if het else 1"},
    "mutation": {"kind": "matrix", "rate": 0.055, "rates": [[0, 1, 0], [0, 0, 1], [1, 0, 0]]},
    "alleles": 3,
    "time": {"times": [3000]},
}


@BOTH
def test_a_limit_cycle_below_one_half_is_never(dynamics):
    found = evo.simulate(CYCLE | QUICK | waiting_for("A1/A2") | {"dynamics": dynamics})
    assert (word(found.fate), word(found.stability)) == ("never", "oscillating")


def test_a_seed_that_grows_slowly_beside_a_limit_cycle_is_not_yet():
    keys = CYCLE | {"alleles": [3, 3], "recombination": "free"} | waiting_for("A1-A2")
    keys["viability"] = {"expression": "(0.7 if het - (x2 == 1) else 1) + 1e-10 * x2"}
    keys["mutation"] = CYCLE["mutation"] | {"by_locus": [1, 0]}
    keys["initial"] = {"hardy_weinberg": {"A1-A1": 0.6, "A2-A1": 0.3, "A3-A1": 0.1, "A1-A2": 1e-6}}
    found = evo.simulate(keys | QUICK)
    assert (word(found.fate), word(found.stability)) == ("not_yet", "oscillating")


def test_a_large_genome_has_floquet_multipliers_too():
    keys = formula("1 + s * n", s=-0.05) | sines(s=(0.02, 10)) | waiting_for("A2")
    keys |= {"loci": 3, "mutation": {"rate": 1e-3}, "initial": {"A1/A1": 1}, "dynamics": "discrete"}
    assert word(evo.simulate(keys | QUICK | {"time": {"times": [500]}}).fate) == "never"


def test_the_audit_runs_a_never_on_and_catches_a_false_one(monkeypatch):
    keys = HAPLOID | formula("0.9 + 0.01 * n") | rare(A2=1e-9) | {"time": {"times": [100]}}
    monkeypatch.setattr(fate.Forecast, "fate", property(lambda _: np.array([Fate.NEVER])))
    found = audit.audit(next(sweep_from_dict(keys).blocks()).spec, 1)
    assert (found["fate_again"], found["never_tested_to"]) == (Fate.TOOK_OVER, 10_000)
    with pytest.warns(evo.StudyWarning, match="from never to took_over; a longer run refutes"):
        evo.simulate(keys)


@pytest.mark.parametrize("offset", [5e-7, 2e-7, 1e-7])
def test_the_audit_sees_the_rounding_of_a_long_wait_beside_a_saddle(offset):
    keys = {"viability": {"values": {"A1/A2": 0.9999999}, "default": 1}} | rare(A2=0.5 + offset)
    with pytest.warns(evo.StudyWarning, match="takeover_time moves .* border of a basin"):
        evo.simulate(keys | waiting_for("A2/A2") | {"time": {"end": 6e8, "points": 2}})


SINK = {"initial": {"A1": 1}, "viability": {"values": {"A1": 0}, "default": 1}}
MAIN = HAPLOID | formula("1 + 0.1 * n") | rare(A2=0.1) | {"dynamics": "discrete"}


def test_an_empty_deme_is_left_out_until_a_pulse_fills_it():
    keys = MAIN | {"demes": {"main": {}, "sink": SINK | {"size": 3}}, "time": {"times": [30, 40]}}
    keys["migration"] = {"source": {"A2": 1}, "pulses": [{"at": 40, "fraction": 0.1}]}
    keys["analysis"] = keys["analysis"] | {"measures": {"q": "mean(n)"}}
    found, (early, late) = evo.simulate(keys), 1 / (1 + 9 / 1.1 ** np.array([30, 40]))
    assert found.takeover_time == np.ceil(np.log(9) / np.log(1.1)) and not found.caveats
    np.testing.assert_allclose(found.target_frequency, [early, (0.9 * late + 0.1 + 3) / 4])
    np.testing.assert_allclose(found.deme_target_frequency[0], [early, np.nan])
    np.testing.assert_allclose(
        [found.q[0], found.mean_viability[0], found.fst[0]], [early, 1 + 0.1 * early, 0]
    )
    assert found.frequency[0, 1].isnull().all()


@pytest.mark.parametrize("drift", [None, {"size": 10**12}])
def test_immigrants_refill_a_deme_without_survivors(drift):
    keys = MAIN | {"demes": {"main": {}, "sink": SINK}, "dispersal": {"rate": 0.1}, "drift": drift}
    found = evo.simulate(keys | {"time": {"times": [1]}})
    np.testing.assert_allclose(found.deme_target_frequency.squeeze(), [0.11 / 1.01] * 2, 1e-4)


@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize("forcing", [{}, sines(q=(0.1, 5))])
def test_a_population_without_survivors_is_extinct_unless_migrants_come(ploidy, forcing):
    keys = formula("(1 + q) * n if n else 0", q=0) | forcing | rare(A2=0) | {"ploidy": ploidy}
    keys |= {"migration": {"source": {"hardy_weinberg": {"A2": 1}}}, "dynamics": "discrete"}
    found = evo.sweep(keys | {"grid": {"migration.rate": [0, 0.01]}, "time": {"times": [1, 5]}})
    assert (found.caveats & Caveat.EXTINCT > 0).values.tolist() == [True, False]
    np.testing.assert_equal(found.mean_s.values, [[np.nan] * 2, [1, 1]])


def test_a_target_that_starts_above_one_half_has_a_caveat():
    keys = MAIN | {"grid": {"initial.hardy_weinberg.A2": [0.4, 0.5]}, "time": {"end": 10}}
    assert evo.sweep(keys).caveats.values.tolist() == [0, Caveat.ABOVE_FROM_START]


@BOTH
def test_a_target_with_every_haplotype_neither_fixes_nor_stops(dynamics):
    keys = {"initial": {"A1/A1": 0.8, "A1/A2": 0.2}, "dynamics": dynamics, "time": {"end": 500}}
    keys["drift"] = {"size": 20, "replicates": 50, "stop": True}
    with pytest.warns(evo.StudyWarning, match="analysis.target: The target has every haplotype"):
        found = evo.simulate(keys)
    assert found.fixation_time.isnull().all() and found.loss_time.isnull().all()
    assert (found.final_heterozygosity == 0).all()


@BOTH
def test_only_a_stop_at_a_loss_that_can_be_undone_is_early(dynamics):
    keys = HAPLOID | formula("0.5 + 0.1 * n") | rare(A2=0.05) | {"dynamics": dynamics}
    keys |= {"grid": {"mutation.rate": [0, 2e-3], "drift.stop": [True, "fixation", False]}}
    found = evo.sweep(
        keys | QUICK | {"drift": {"size": 20, "replicates": 60}, "time": {"end": 4e3}}
    )
    early, lost = found.caveats & Caveat.STOPPED_EARLY > 0, found.loss_time.notnull()
    assert lost[1, 0].any() and (early[1, 0] == lost[1, 0]).all()
    assert early.sum() == early[1, 0].sum()
    np.testing.assert_array_equal(found.fixation_time[:, 1], found.fixation_time[:, 2])
    assert (found.final_target_frequency[1, 1] == 1).all()


RESCUE = {"ploidy": 1, "viability": {"values": {"A1": -0.5, "A2": 0.25}}} | rare(A2=1e-4)


@pytest.mark.parametrize("keep", ["summary", "series"])
def test_the_least_population_is_found_between_the_outputs(keep):
    """P = P0 (0.9999 exp(-t / 2) + 1e-4 exp(t / 4)), least where the two terms are as 1 to 2."""
    keys = RESCUE | {"grid": {"population.initial": [100, 1000]}, "keep": keep}
    found = evo.sweep(keys | {"time": {"end": 40, "points": 2}})
    at_least = np.log(2 * 0.9999 / 1e-4) / 0.75
    exact = [0.9999 * np.exp(-t / 2) + 1e-4 * np.exp(t / 4) for t in (at_least, 40)]
    both = [found.least_population, found.final_population]
    np.testing.assert_allclose(both, np.outer(exact, [100, 1000]), 1e-6)
    assert (found.caveats & Caveat.POPULATION_BELOW_ONE > 0).values.tolist() == [True, False]
    search = {"key": "population.initial", "from": 10, "to": 1e4, "of": "least_population"}
    found = evo.simulate(RESCUE | {"time": {"end": 40}, "threshold": search | {"level": 1}})
    assert found.threshold == pytest.approx(1 / exact[0], rel=1e-6)


def test_the_least_population_of_a_stiff_point():
    def change(_, y):
        return [0.01 * y[0] * (1 - y[0]), -0.005 + 0.01 * y[0] - 1e-6 * np.exp(y[1])]

    path = solve_ivp(change, (0, 2000), [0.01, np.log(50)], rtol=1e-11, dense_output=True).sol
    keys = {"ploidy": 1, "viability": {"values": {"A1": -999.005, "A2": -998.995}}} | rare(A2=0.01)
    keys |= {"reproduction": {"rate": 1000}, "population": {"initial": 50, "crowding": 1e-6}}
    found = evo.simulate(keys | QUICK | {"time": {"end": 2000}})
    least = np.exp(path(np.linspace(400, 520, 10_001))[1].min())
    assert found.least_population == pytest.approx(least, rel=1e-5)


def test_with_a_horizon_the_population_is_the_one_that_it_tends_to():
    keys = RESCUE | {"population": {"initial": 1e9, "crowding": 1e-12}}
    keys |= {"grid": {"viability.values.A2": [-1e-4, 0.25]}, "time": {"end": 1, "horizon": 1e9}}
    found = evo.sweep(keys | QUICK)
    np.testing.assert_allclose(found.final_population, [0, 0.25e12])
    assert (found.caveats & Caveat.POPULATION_BELOW_ONE > 0).values.tolist() == [True, False]


def test_a_forced_population_goes_on_until_it_repeats_too():
    """Under a faint sine, crowding times N is the leading eigenvalue of growth and mutation."""
    keys = HAPLOID | rare(A2=0.1) | formula("-0.09 + (0.1 + t) * n", t=0) | sines(t=(1e-4, 10))
    keys |= {"mutation": {"rate": 1e-3}, "population": {"initial": 100, "crowding": 1e-6}}
    found = evo.simulate(keys | QUICK | {"time": {"end": 100, "horizon": 1e6}})
    growth = np.linalg.eigvalsh([[-0.09 - 1e-3, 1e-3], [1e-3, 0.01 - 1e-3]]).max()
    assert found.final_population == pytest.approx(growth / 1e-6, rel=1e-3)


def test_a_loose_tolerance_does_not_make_a_limit_just_over_one_half_a_never():
    keys = formula("1 + 0.1 * het + 1e-4 * n") | rare(A2=0.4) | waiting_for("A2")
    keys |= {"solver": {"rtol": 1e-3, "audit": 0}, "time": {"end": 100, "horizon": 1e9}}
    assert evo.simulate(keys).fate != Fate.NEVER


def test_the_solvers_error_gets_no_index():
    ranges = {"mutation.rate": (1e-6, 1e-3), "reproduction.selfing": (0, 0.3)}
    ranges = {key: {"from": low, "to": high} for key, (low, high) in ranges.items()}
    keys = formula("0.9 + 0.1 * het") | rare(A2=0.7) | {"time": {"times": [2000]}}
    keys |= {"sample": {"method": "saltelli", "num": 16, "ranges": ranges}}
    found = evo.sweep(keys | QUICK | {"grid": {"dynamics": ["continuous", "discrete"]}})
    assert found.sensitivity_total.sel(variable="final_mean_s").isnull().all()
    assert found.sensitivity_total.sel(variable="final_heterozygosity").notnull().all()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"analysis": {"measures": {"x": "mean(w) + w"}}}, "measures.x: `w` has two meanings"),
        ({"analysis": {"measures": {"x": "1 / 0"}}}, "measures.x: '1 / 0' is no number"),
        ({"analysis": {"measures": {"x": "mean(log(n))"}}}, "measures.x: .* is no number"),
        (formula("1e-13 * (1 + n)") | {"dynamics": "discrete"}, "the highest is only 3e-13"),
    ],
)
def test_a_study_that_may_not_mean_what_it_says_gets_a_warning(keys, said):
    with pytest.warns(evo.StudyWarning, match=said):
        evo.simulate(formula("1 - w * n", w=0.1) | {"time": {"end": 1}} | keys)
