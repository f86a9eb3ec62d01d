"""The report draws no conclusion from runs that were cut short, from rounding, or about nobody."""

import json

import numpy as np
import pytest

from evo.analysis.variables import Caveat, Fate
from evo.report import aggregate
from evo.report.data.quantities import quantity_of
from evo.report.data.results import SweepResults
from evo.report.page.explorer import explorer_data
from tests.report.made_up import read_csv, write_sweep
from tests.report.test_figures import texts
from tests.report.test_rules import FIVE, NAN, said

DRIFT = {"drift": {"replicates": 4, "stop": True}, "grid": {"drift.size": [10, 20]}}
PLANE = {"grid": {"mutation.rate": [1e-4, 1e-3, 1e-2], "reproduction.rate": [1, 2, 3]}}


def told(tmp_path, kind, keys, values, focus=None):
    folder = write_sweep(tmp_path / "s", keys | {"keep": "summary"}, values)
    aggregate(kind, folder, {"focus": focus})
    return folder, said(folder, kind)


def stopped(early):
    early = np.array(early, bool)
    return {
        "wait_time": np.where(early, NAN, 5),
        "takeover_time": np.where(early, NAN, 9),
        "fate": np.where(early, Fate.NOT_YET, Fate.TOOK_OVER),
        "caveats": Caveat.STOPPED_EARLY * early,
    }


def test_a_setting_with_a_run_that_stopped_early_has_no_probability_and_no_wait(tmp_path, undrawn):
    folder, text = told(tmp_path, "wait_times", DRIFT, stopped([1, 0, 0, 0, 0, 0, 0, 0]))
    table = read_csv(folder / "wait_times_probability.csv")
    np.testing.assert_equal(table["takeover_probability"], [NAN, 1])
    np.testing.assert_equal(table["wait_time_median"], [NAN, 5])
    assert table["stopped_early"].tolist() == [1, 0]
    with SweepResults(folder) as results:
        waits = explorer_data(results, 10**6)["variables"][0]
    assert waits["name"] == "wait_time" and "stopped early" in waits["gaps"]
    assert "no takeover probability and no wait for 4 of 8 runs" in text
    assert "in all 4 other runs" in text and "Most runs" not in text
    values = stopped([1] + [0] * 11) | {"wait_time": np.r_[1:13]}
    told(tmp_path, "wait_times", DRIFT | {"grid": {"drift.size": [10, 20, 30]}}, values)
    assert "stopped early" in texts(undrawn["wait_times_median"])
    _, text = told(tmp_path, "wait_times", DRIFT, stopped([1, 1, 1, 0] * 2))
    assert "%" not in text and "median" not in text and "stop: fixation" in text
    _, text = told(tmp_path, "answer", DRIFT, stopped([1, 1, 1, 0] * 2), ["wait_time"])
    assert "There is no median wait time. At every point, drift.stop ended" in text


def test_a_target_with_every_haplotype_has_no_probability_of_fixation(tmp_path, undrawn):
    values = {
        "caveats": Caveat.NOTHING_TO_FIX * np.repeat([1, 0], 4),
        "fixation_time": [NAN] * 4 + [3, NAN, NAN, NAN],
        "loss_time": [NAN] * 5 + [2] * 3,
    }
    folder, text = told(tmp_path, "fixation", DRIFT, values)
    np.testing.assert_equal(read_csv(folder / "fixation.csv")["fixation_probability"], [NAN, 0.25])
    assert "fixation is 25%" in text and "1 of the 2 points, the target has every haplotype" in text
    _, text = told(tmp_path, "fixation", DRIFT, {"caveats": Caveat.NOTHING_TO_FIX})
    assert "analysis.target" in text and "%" not in text


@pytest.mark.parametrize(("stop", "share"), [(True, 0.25), ("fixation", 0.75)])
def test_a_fixation_after_a_loss_counts_only_where_it_is_waited_for(tmp_path, undrawn, stop, share):
    keys = {"drift": {"size": 9, "replicates": 4, "stop": stop}, "mutation": {"rate": 1e-3}}
    values = {"fixation_time": [3, 8, 9, NAN], "loss_time": [NAN, 1, 2, 2]}
    folder, _ = told(tmp_path, "fixation", keys, values)
    assert read_csv(folder / "fixation.csv")["fixation_probability"] == [share]


def test_a_population_that_dies_out_is_told_of_first(tmp_path, undrawn):
    values = {"caveats": Caveat.POPULATION_BELOW_ONE * (np.arange(9) < 2), "wait_time": np.r_[1:10]}
    _, text = told(tmp_path, "answer", PLANE | {"population": {"initial": 9}}, values)
    assert text.startswith(
        "The population falls below one individual and dies out in 2 of 9 points"
    )


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("final_mean_s", 1e-9 * np.r_[-4:5], "is 0 within the solver's error at every point."),
        ("final_entropy", 1e-16 * np.r_[:9], "is 0 within the solver's error at every point."),
        ("wait_time", 12.3450005 + 1e-7 * np.r_[-8:1], "is 12.35 time units at every point."),
        (
            "final_target_frequency",
            1e-20 * np.r_[1:10],
            "The mutation rate has the largest effect.",
        ),
        ("final_mean_s", np.add.outer(np.r_[:3], np.r_[:3]).ravel() / 9, "or the mating rate incr"),
        ("final_mean_s", np.add.outer(np.r_[:3], 0.1 * np.r_[:3]).ravel() * 1e-7 + 1e-7, "hardly"),
    ],
)
def test_only_a_difference_beyond_the_solvers_error_is_an_effect(
    tmp_path, undrawn, name, values, expected
):
    assert expected in told(tmp_path, "answer", PLANE, {name: values}, [name])[1]


def test_a_difference_that_chance_explains_is_no_effect(tmp_path, undrawn):
    luck = np.random.default_rng(0).normal(0, 0.1, 900)
    values = {"final_mean_s": luck + np.repeat([0, 0.1, 0.2], 300)}
    keys = PLANE | {"drift": {"size": 9, "replicates": 100}}
    _, text = told(tmp_path, "answer", keys, values, ["final_mean_s"])
    assert (
        "as the mutation rate increases, and changes by no more than chance with the mating" in text
    )


def test_runs_that_died_out_are_not_told_as_survivors_or_as_unfinished(tmp_path, undrawn):
    keys = {"drift": {"size": 9, "replicates": 4}, "keep": "summary"}
    values = {
        "fixation_time": [5, np.nan, np.nan, np.nan],
        "loss_time": [np.nan, np.nan, np.nan, 2],
        "caveats": [Caveat.EXTINCT, Caveat.EXTINCT, 0, 0],
    }
    folder = write_sweep(tmp_path / "s", keys, values)
    aggregate("answer", folder)
    aggregate("fixation", folder)
    assert "dies out in 2 of 4 runs" in said(folder, "answer")
    text = said(folder, "fixation")
    assert "In 1 of 4 runs (25%) the population died out first" in text
    assert "In 1 of 4 runs (25%) the target's haplotypes were neither" in text


def test_the_ratio_to_theory_says_which_points_it_leaves_out(tmp_path, undrawn):
    values = {
        "wait_time": [10, 20, 30, 5e6, 0, NAN, NAN, NAN, NAN],
        "wait_time_theory": 10,
        "wait_time_slope_theory": [5, 5, 5, NAN, 5, 5, NAN, NAN, NAN],
    }
    _, text = told(tmp_path, "wait_times", PLANE, values)
    assert "The wait is 1 to 3 times the theory's critical time, ln(D/v)/D, at the 3 points" in text
    assert "This leaves out 1 other point with a ratio in the table" in text


def test_points_without_entropy_production_are_not_said_to_lack_a_peak(tmp_path, undrawn):
    values = {"final_entropy_production": [0.1] * 6 + [NAN] * 3}
    _, text = told(tmp_path, "entropy_peaks", PLANE, values)
    assert "a peak in none of 6 points. It was not computed at 3 other points." in text


def test_runs_whose_allele_is_lost_are_not_said_to_be_waiting(tmp_path, undrawn):
    values = {
        "wait_time": [5, NAN, NAN, NAN] * 2,
        "takeover_time": [9, NAN, NAN, NAN] * 2,
        "loss_time": [NAN, 2, 3, 4] * 2,
        "fate": [Fate.TOOK_OVER, *[Fate.NEVER] * 3] * 2,
    }
    _, text = told(tmp_path, "wait_times", DRIFT, values)
    assert "in most runs the target is lost for good" in text and "In 6 runs it is lost" in text
    assert "10  (75% lost)" in texts(undrawn["wait_times"])
    assert "yet" not in text and "never" not in text


def test_a_start_at_one_half_is_no_takeover_among_the_fates(tmp_path, undrawn):
    values = {
        "takeover_time": 0,
        "fate": Fate.TOOK_OVER,
        "final_target_frequency": [0] * 3 + [1] * 6,
    }
    _, text = told(tmp_path, "answer", PLANE, values, ["fate"])
    assert "“at half or more from the start” at 6 of the 9 points" in text
    assert "“started at half or more, and fell” at 3 of" in text and "took over" not in text


def test_beside_a_threshold_every_other_sentence_says_where_its_runs_are(tmp_path, undrawn):
    search = {"key": "reproduction.rate", "from": 0.5, "to": 0.01}
    keys = {"threshold": search, "grid": {"mutation.rate": [1e-4, 1e-3]}}
    values = {"threshold": [0.2, 0.25], "threshold_status": 0, "fate": Fate.NEVER}
    _, text = told(tmp_path, "answer", keys, values)
    assert text.startswith("The threshold of the mating rate runs from 0.2 per time unit")
    assert "Above the threshold the target does not take over by time 400. Just below" in text
    _, text = told(tmp_path, "wait_times", keys, values)
    assert text.startswith("With mating rate = 0.5, where the search starts: The target takes")


def test_an_undefined_fst_says_why(tmp_path, undrawn):
    values = {"final_fst": [0.5] * 6 + [NAN] * 3, "final_heterozygosity": [0.1] * 6 + [0] * 3}
    _, text = told(tmp_path, "answer", PLANE | {"demes": 2}, values, ["fst"])
    assert "since no genetic variation is left. That happens where the mutation rate is at" in text


def test_a_table_of_slopes_without_a_fit_is_kept_but_not_offered(tmp_path, undrawn):
    folder, _ = told(tmp_path, "wait_times", PLANE, {})
    (table,) = json.loads((folder / "figures/wait_times.json").read_text())["tables"]
    assert table["title"] is None and (folder / "wait_times_slopes.csv").exists()


@pytest.mark.parametrize(
    ("values", "shape"),
    [
        ([1, 9, 8.9, 8.8, 8.7], "It first rises and then falls as the mating rate increases."),
        ([5, 4, 1, 2, 3], "It first falls and then rises as"),
        ([1, 9, 8.7, 8.4, 8.5], "It rises in places and falls in others as"),
        ([1, 2, 3, 4, 3.9], "It first rises and then falls as"),
    ],
)
def test_a_trend_has_the_shape_of_its_figure(tmp_path, undrawn, values, shape):
    assert shape in told(tmp_path, "answer", FIVE, {"wait_time": values})[1]


def test_a_trend_that_some_lines_lack_says_so(tmp_path, undrawn):
    _, text = told(tmp_path, "answer", PLANE, {"wait_time": [1, 2, 3, 4, 4, 4, 5, 5, 5]})
    assert "as the mating rate increases (where it changes at all)" in text


def test_a_measure_is_no_allele_frequency_whatever_its_name(tmp_path, undrawn):
    keys = FIVE | {"analysis": {"measures": {"allele_frequency_change": "mean(n) - 1"}}}
    values = {"final_allele_frequency_change": [-0.3, -0.2, 0, 0.1, 0.2]}
    _, text = told(tmp_path, "answer", keys, values)
    assert "runs from -0.3" in text and "1e-6" not in text


def test_a_sampled_key_is_judged_in_every_line_and_never_ranked_against_an_axis(tmp_path, undrawn):
    ranges = {"viability.b": {"from": 0, "to": 0.1}, "viability.c": {"from": 0, "to": 0.1}}
    keys = {"sample": {"num": 64, "ranges": ranges}, "grid": {"reproduction.rate": [1, 3]}}

    def values(at):
        sign = at["reproduction_rate"] - 2
        return {"wait_time": 100 + 50 * sign + sign * at["viability_b"]}

    _, text = told(tmp_path, "answer", keys, values)
    assert "rises in places and falls in others as the tilt" in text and "largest" not in text
    assert "shows no clear trend with the viability at the middle" in text


def test_single_runs_give_no_trend_no_interval_and_no_commonest_class_in_a_tie(tmp_path, undrawn):
    keys = PLANE | {"drift": {"size": 9}}
    folder, text = told(tmp_path, "answer", keys, {"final_mean_s": np.r_[:9] / 9}, ["mean_s"])
    assert "too few runs to tell an effect from chance" in text and "rises" not in text
    with SweepResults(folder) as results:
        assert np.isnan(quantity_of(results, "final_mean_s").band.low).all()
    values = {"fate": [0, 0, 1, 1, 0, 0, 0, 1], "takeover_time": 5}
    _, text = told(tmp_path, "answer", DRIFT, values, ["fate"])
    assert "“took over” at 1 of the 2 points" in text and "the commonest classes tie" in text


def test_an_allele_that_was_never_there_is_not_still_awaited(tmp_path, undrawn):
    values = {
        "fixation_time": [NAN] * 4 + [3, NAN, NAN, NAN],
        "loss_time": [NAN] * 5 + [2] * 3,
        "final_target_frequency": [0] * 4 + [1, 0, 0, 0],
        "fate": [Fate.NEVER] * 4 + [Fate.TOOK_OVER] + [Fate.NEVER] * 3,
    }
    _, text = told(tmp_path, "fixation", DRIFT, values)
    assert "In 4 of 8 runs (50%) the target is never present" in text and "too low" not in text


def test_a_population_past_the_largest_number_is_counted_and_marked(tmp_path, undrawn):
    keys, values = FIVE | {"population": {"initial": 9}}, {"final_population": [1, 2, 3, 4, np.inf]}
    _, text = told(tmp_path, "answer", keys, values, ["population"])
    assert "At 1 of the 5 points, it is beyond the largest number" in text
    assert "too large" in texts(undrawn["answer"])


def test_cases_that_differ_in_one_number_are_placed_by_it(tmp_path, undrawn):
    keys = {"cases": [{"viability.b": b} for b in (0.3, 0.1, 0.2, 0.4)]}
    _, text = told(tmp_path, "answer", keys, {"wait_time": [2, NAN, NAN, 1]})
    assert "where the tilt of the fitness landscape is at most 0.2." in text


def test_a_target_that_is_fixed_from_the_start_has_no_probability_to_tell(tmp_path, undrawn):
    _, text = told(tmp_path, "fixation", DRIFT, {"fixation_time": 0})
    assert text == "The target's haplotypes are fixed from the start in every run."
