"""Thresholds and counts against closed forms, from strong selection to weak, at any dominance."""

import numpy as np
import pytest

import evo
from evo.analysis import solve
from evo.analysis.questions import threshold_search
from evo.analysis.variables import Caveat
from tests.verification.studies import word
from tests.verification.test_verdicts import BOTH, HAPLOID, QUICK, formula, rare, waiting_for

FOR_GOOD = QUICK | {"time": {"end": 100, "points": 2, "horizon": 1e12}}
ONE_WAY = {"kind": "matrix", "rates": [[0, 1], [0, 0]], "independent": True}
STRENGTHS = 10.0 ** -np.arange(1, 7)
DOMINANCE = [0, 0.1, 0.25, 0.5, 0.75, 1]


def of_stability(key, start, to, **more):
    return {"threshold": {"key": key, "from": start, "to": to, "of": "stability"} | more}


@BOTH
@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_haploids_wild_type_is_lost_where_mutation_matches_selection(dynamics, scale):
    strengths = STRENGTHS[: 5 if dynamics == "discrete" else None]
    keys = {"ploidy": 1, "mutation": ONE_WAY, "initial": {"A1": 1}, "dynamics": dynamics}
    keys |= {"viability": {"kind": "multiplicative"}, "grid": {"viability.s": list(-strengths)}}
    found = evo.sweep(keys | FOR_GOOD | of_stability("mutation.rate", 1e-7, 0.3, scale=scale))
    np.testing.assert_allclose(found.threshold, strengths, 1e-6)
    assert set(word(found.bifurcation)) == {"branch"}


@pytest.mark.parametrize(
    ("dynamics", "s"), [("discrete", 0.1), ("discrete", 1e-3), ("continuous", 1e-6)]
)
def test_a_diploids_error_threshold_is_a_branch_or_a_fold_by_its_dominance(dynamics, s):
    """The allele is steady at q where v = s q (h + (1 - 2 h) q) / (1 - h s q)."""
    q, h = np.linspace(0, 1, 200_001), np.array(DOMINANCE)[:, None]
    rates = s * q * (h + (1 - 2 * h) * q) / (1 - h * s * q)
    keys = {"viability": {"kind": "multiplicative", "s": -s}, "mutation": ONE_WAY}
    keys |= {"initial": {"A1/A1": 1}, "dynamics": dynamics, "grid": {"viability.h": DOMINANCE}}
    found = evo.sweep(keys | FOR_GOOD | of_stability("mutation.rate", s / 20, 3 * s))
    np.testing.assert_allclose(found.threshold, rates.max(axis=1), 2e-6)
    at_the_border = rates.argmax(axis=1) == len(q) - 1
    assert word(found.bifurcation) == np.where(at_the_border, "branch", "fold").tolist()


def test_a_fold_just_short_of_the_border_is_found():
    """Immigrants of A1/A1 swamp A2 by a fold below h = 1/3, and by a branch well above it."""
    keys = {"viability": {"kind": "multiplicative", "s": 1e-3, "h": 1 / 3}} | rare(A2=0.99)
    keys["migration"] = {"source": {"A1/A1": 1}}
    found = evo.simulate(keys | FOR_GOOD | of_stability("migration.rate", 1e-5, 2e-3))
    assert found.threshold == pytest.approx(1e-3 / 3, rel=1e-5)
    assert word(found.bifurcation) == "fold"


def test_overdominance_ends_at_a_degenerate_corner():
    keys = {"viability": {"kind": "multiplicative"}, "grid": {"viability.s": list(-STRENGTHS)}}
    found = evo.sweep(keys | FOR_GOOD | of_stability("viability.h", -1, 0.5))
    np.testing.assert_allclose(found.threshold, 0, atol=2e-6)
    assert set(word(found.bifurcation)) == {"branch"}


def test_a_state_that_jumps_away_is_lost_and_not_found():
    keys = formula("1 + 0.1 * het + (0.03 * n if k > 0.5 else 0)", k=0)
    found = evo.simulate(keys | FOR_GOOD | of_stability("viability.parameters.k", 0, 1))
    assert word(found.threshold_status) == "undecided" and np.isnan(found.threshold)


def test_a_state_that_stays_stable_down_to_no_mutation_shows_no_change():
    keys = {"viability": {"kind": "multiplicative", "s": -0.1}}
    found = evo.simulate(keys | FOR_GOOD | of_stability("mutation.rate", 1e-3, 0))
    assert word(found.threshold_status) == "none_seen"


def test_a_weak_recessive_is_never_exactly_if_it_is_harmful():
    keys = rare(A2=0.1) | waiting_for("A2") | {"viability": {"kind": "multiplicative", "h": 0}}
    keys["grid"] = {"viability.s": [-1e-5, -5e-6, -2e-6, -1e-6, 1e-6]}
    with pytest.warns(evo.StudyWarning, match="limit on its length"):
        found = evo.sweep(keys | FOR_GOOD)
    assert word(found.fate) == ["never"] * 4 + ["took_over"]


RELEASE = rare() | waiting_for("A2") | {"dynamics": "discrete"}
RELEASE |= formula("1 - s * (5 if n == 1 else n)", s=0.1)
START = {"key": "initial.hardy_weinberg.A2", "from": 0.01, "to": 0.99}


def test_the_release_threshold_is_the_unstable_frequency():
    keys = RELEASE | {"grid": {"viability.parameters.s": [0.1, 1e-3]}}
    found = evo.sweep(keys | FOR_GOOD | {"threshold": START | {"of": "outcome"}})
    np.testing.assert_allclose(found.threshold, 5 / 8, 1e-6)
    with pytest.warns(evo.StudyWarning, match="passes one half.*of: outcome"):
        found = evo.simulate(RELEASE | FOR_GOOD | {"threshold": START})
    assert found.threshold == pytest.approx(0.5)


def test_an_outcome_is_that_at_the_end_or_else_that_of_the_long_run():
    keys = HAPLOID | rare() | formula("0.5 + 0.01 * n") | {"threshold": START | {"of": "outcome"}}
    found = evo.simulate(keys | QUICK | {"time": {"end": 100}})
    assert found.threshold == pytest.approx(1 / (1 + np.e), rel=1e-6)
    assert word(evo.simulate(keys | FOR_GOOD).threshold_status) == "none_seen"
    too_near = evo.simulate(keys | QUICK | {"time": {"end": 10, "horizon": 100}})
    assert word(too_near.threshold_status) == "undecided"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dynamics", "horizon"), [("discrete", 1e7), ("discrete", 1e12), ("continuous", 1e12)]
)
def test_a_search_does_not_run_to_a_horizon_that_it_does_not_need(dynamics, horizon, monkeypatch):
    """The odds grow ninefold by the horizon."""
    lengths, finish = [], solve.Solution.finish

    def finish_and_note(solution, *more):
        lengths.append(finish(solution, *more).trajectory.time.max())
        return solution

    monkeypatch.setattr(threshold_search.Solution, "finish", finish_and_note)
    keys = HAPLOID | rare(A2=0.1) | formula("1 + s * n", s=0) | {"dynamics": dynamics}
    keys["threshold"] = {"key": "viability.parameters.s", "from": -0.1, "to": 0.1}
    found = evo.simulate(keys | QUICK | {"time": {"end": 100, "horizon": horizon}})
    assert found.threshold == pytest.approx(np.log(9) / horizon, rel=1e-5, abs=1e-11)
    *searching, testing = sorted(lengths)  # one pair of longer runs tests the result
    assert (max(searching) <= 2**20 and testing <= 2**24) or dynamics == "continuous"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dynamics", "h", "of"), [("continuous", 0, "takeover"), ("discrete", 1, "outcome")]
)
def test_selection_of_any_dominance_changes_the_outcome_at_0(dynamics, h, of):
    keys = rare(A2=0.1) | waiting_for("A2") | {"viability": {"kind": "multiplicative", "h": h}}
    keys["threshold"] = {"key": "viability.s", "from": -0.1, "to": 0.1, "of": of}
    found = evo.simulate(keys | FOR_GOOD | {"dynamics": dynamics})
    assert found.threshold == pytest.approx(0, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "more"),
    [
        ({"of": "takeover_time", "level": 3e5}, {}),
        ({}, {"schedule": [{"at": 3e5, "set": {"viability": {"kind": "multiplicative", "s": 0}}}]}),
    ],
)
def test_a_search_runs_past_a_late_level_or_event(asked, more):
    """The odds grow ninefold in 300,000 generations."""
    keys = HAPLOID | rare(A2=0.1) | formula("1 + s * n", s=0) | {"dynamics": "discrete"} | more
    keys["threshold"] = {"key": "viability.parameters.s", "from": -0.01, "to": 0.01} | asked
    found = evo.simulate(keys | QUICK | {"time": {"end": 100, "horizon": 1e7}})
    assert found.threshold == pytest.approx(np.log(9) / 3e5, abs=2e-9)


@pytest.mark.slow
def test_a_threshold_that_short_runs_cannot_pin_down_has_a_caveat():
    """A2 mutates away at v, and so tends to 1 - v / s, which is one half at s = 2 v."""
    keys = HAPLOID | rare(A2=0.1) | formula("1 + s * n", s=0) | {"dynamics": "discrete"}
    keys["mutation"] = {"kind": "matrix", "rate": 1e-7, "rates": [[0, 0], [1, 0]]}
    keys["threshold"] = {"key": "viability.parameters.s", "from": -0.01, "to": 0.01}
    with pytest.warns(evo.StudyWarning, match="good only to about 1e-5 of the range"):
        found = evo.simulate(keys | QUICK | {"time": {"end": 100, "horizon": 1e9}})
    assert found.threshold == pytest.approx(2e-7, abs=0.02 * 1e-5)


@pytest.mark.slow
def test_a_rejected_extrapolation_leaves_no_caveat_on_an_exact_threshold():
    """A2 tends to 1 - v / s, as above. The runs to this horizon come within 1e-4 of s = 2 v."""
    keys = HAPLOID | rare(A2=0.1) | formula("1 + s * n", s=0) | {"dynamics": "discrete"}
    keys["mutation"] = {"kind": "matrix", "rate": 3e-5, "rates": [[0, 0], [1, 0]]}
    keys["threshold"] = {"key": "viability.parameters.s", "from": 1e-6, "to": 1e-3}
    keys["threshold"] |= {"scale": "log", "num": 2}
    found = evo.simulate(keys | QUICK | {"time": {"end": 100, "horizon": 1.1e6}})
    assert found.threshold == pytest.approx(6e-5, rel=1e-4)
    assert found.caveats == 0


def test_a_population_that_grows_without_bound_is_above_any_level():
    keys = HAPLOID | rare(A2=0.1) | formula("s + 0.1 * n", s=0) | {"population": {"initial": 1000}}
    asked = {"key": "viability.parameters.s", "from": -0.5, "to": 0.5, "level": 1}
    found = evo.simulate(keys | FOR_GOOD | {"threshold": asked | {"of": "final_population"}})
    assert found.threshold == pytest.approx(-0.1, abs=1e-6)


COUNTING = QUICK | {"analysis": {"equilibria": True}, "time": {"end": 1}}


@BOTH
def test_one_locus_has_two_steady_states_and_a_third_only_outside_dominance(dynamics):
    dominance = [-0.5, 0, 1e-3, 0.5, 1, 1.01]
    grid = {"viability.s": [0.1, -1e-3, 1e-6], "viability.h": dominance}
    keys = {"viability": {"kind": "multiplicative"}, "dynamics": dynamics, "grid": grid}
    found = evo.sweep(keys | COUNTING)
    assert (found.equilibrium_count == [3, 2, 2, 2, 2, 3]).all()
    assert not (
        found.caveats & (Caveat.EQUILIBRIA_INCOMPLETE | Caveat.EQUILIBRIA_NOT_ISOLATED)
    ).any()


@BOTH
@pytest.mark.parametrize(("expression", "count"), [("1 + s * n", 2), ("1 + s * het", 3)])
def test_selection_that_rounding_hides_gets_no_count_and_no_fate(dynamics, expression, count):
    keys = formula(expression, s=0) | {"dynamics": dynamics}
    keys["grid"] = {"viability.parameters.s": [1e-11, 1e-10, 1e-9, 1e-8]}
    found = evo.sweep(keys | COUNTING)
    counted = found.equilibrium_count.notnull()
    assert counted[-1] and (found.equilibrium_count[counted] == count).all()
    assert (found.caveats[~counted] > 0).all()
    assert count == 3 or set(word(found.fate)) == {"not_yet"}


RECESSIVE = {"viability": {"kind": "multiplicative", "s": -1e-3, "h": 0}, "dynamics": "discrete"}


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"viability": {"kind": "multiplicative", "s": -1, "h": 0}}, 1),
        ({"ploidy": 6}, 2),
        ({"loci": 2, "recombination": "free"}, 4),
        ({"demes": 2, "dispersal": {"rate": 0.1}}, 2),
        ({"demes": 2}, 4),
        ({"mutation": {"rate": 1e-30}}, 1),
        ({"mutation": {"rate": 1e-30}, "viability": {"expression": "1 + 0.1 * (n == 2)"}}, 1),
        ({"ploidy": 1, "mutation": ONE_WAY | {"rate": 1e-3}}, 1),
        ({"alleles": 3}, np.nan),
    ],
)
def test_a_degenerate_root_is_one_root_and_a_continuum_none(keys, count):
    np.testing.assert_equal(
        evo.simulate(RECESSIVE | keys | COUNTING).equilibrium_count.item(), count
    )
