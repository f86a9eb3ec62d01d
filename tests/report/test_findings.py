"""Sentences and figures claim no more than the results hold, and name what they show."""

import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import LineCollection

from evo.analysis.variables import Fate, Stability
from evo.report import aggregate, figures
from evo.report.data.axes import Axis
from evo.report.data.courses import Course
from evo.report.data.results import SweepResults
from evo.report.figures.drawing import Points
from evo.report.sections.target import target_in_words
from tests.report.made_up import aggregate_all, read_csv, write_sweep
from tests.report.test_figures import texts
from tests.report.test_rules import FIVE, NAN, said


def waits(tmp_path, keys, values):
    folder = write_sweep(tmp_path / "s", keys | {"keep": "summary"}, values)
    aggregate("wait_times", folder)
    return folder, said(folder, "wait_times")


def test_a_target_there_from_the_start_has_not_taken_over(tmp_path, undrawn):
    times, final = [0, 0, 20, 30, NAN], [1, 0.1, 0.5 - 1e-12, 0.2, 0]
    values = {"wait_time": times, "takeover_time": times, "final_target_frequency": final}
    folder, text = waits(tmp_path, FIVE, values)
    outcomes = ["from_start", "from_start", "took_over", "took_over", "never"]
    assert read_csv(folder / "wait_times.csv")["outcome"] == outcomes
    assert "in 2 of 3 points (67%) where it starts below one half" in text
    assert "In 1 of those takeovers it ends below one half again" in text
    assert "In 2 more points it holds half or more from the start" in text
    assert "in 1 of those it ends below one half" in text


def test_shares_leave_out_runs_that_start_at_one_half(tmp_path, undrawn):
    keys = {"drift": {"replicates": 4}, "grid": {"drift.size": [10, 20]}}
    times = [0, 0, 9, NAN, 0, 0, 0, 0]
    values = {"wait_time": times, "takeover_time": times, "final_target_frequency": 0}
    folder, text = waits(tmp_path, keys, values)
    table = read_csv(folder / "wait_times_probability.csv")
    counts = [table[name].tolist() for name in ("from_start", "took_over", "fell_back")]
    assert counts == [[2, 4], [1, 0], [1, 0]]
    assert table["takeover_probability"] == pytest.approx([0.5, NAN], nan_ok=True)
    assert table["probability_low"][0] == pytest.approx(0.0945, abs=1e-4)  # Wilson, 1 of 2
    assert "leaves out 6 runs" in text
    assert "takeover probability" not in waits(tmp_path, keys, {"takeover_time": 0})[1]


@pytest.mark.parametrize(
    ("keys", "amount", "s", "expected"),
    [
        (
            {"alleles": 3, "viability": {"b": 0.1}},
            1,
            1,
            "The target is the fittest genotype: A3/A3.",
        ),
        ({"loci": {"HBB": ["A", "S"]}, "viability": {"a": -0.1}}, 1, 0, ": A/S."),
        ({"loci": 2, "viability": {"b": -0.1}}, 1, -1, ": A1-A1/A1-A1."),
        (
            {"loci": 2, "viability": {"kind": "spin_glass"}, "grid": {"viability.seed": [1, 2]}},
            [1, 2],
            [1, 0],
            "of each landscape. Several tie for it in 1 point.",
        ),
        ({"viability": {"b": 0.1}, "grid": {"loci": [1, 2, 3]}}, 1, 1, "only A2 at every locus."),
        ({}, 2, 0, ": A1/A1 and A2/A2 together"),
        ({"analysis": {"target": ["A1/A2"]}}, 1, 0, "The target is A1/A2."),
        ({"analysis": {"target": {"allele": "A2"}}}, 1.5, 0.3, "The target is the allele A2."),
        ({"analysis": {"target": "x1 > 0"}}, 2, 0.5, "The target is x1 > 0."),
        (
            {"grid": {"analysis.target": {"carriers": "x1 > 0", "allele": {"allele": "A2"}}}},
            [2, 1.5],
            [0.5, 0.3],
            "The target is set by an axis, so wait times along that axis are not comparable.",
        ),
        (
            {"grid": {"loci": [1], "viability.b": [-1, 1, 2], "reproduction.rate": [0, 1]}},
            1,
            [-1, -1, 1, 1, 1, 1],
            "changes with the tilt of the fitness landscape, so the wait times are not comparable. "
            "It is A2/A2 in 4 points and A1/A1 in 2 points.",
        ),
    ],
)
def test_the_target_is_described(tmp_path, keys, amount, s, expected):
    folder = write_sweep(tmp_path / "s", keys, {"target_count": amount, "target_s": s})
    with SweepResults(folder) as results:
        assert expected in target_in_words(results)


def test_a_missing_takeover_is_told_by_its_own_level(tmp_path, undrawn):
    values = {"wait_time": [1, 2, 3, 4, 5], "takeover_time": [10, 20, 30, NAN, NAN]}
    folder = write_sweep(tmp_path / "s", FIVE, values)
    aggregate("answer", folder, {"focus": ["takeover_time"]})
    assert "At 2 of the 5 points, the target did not reach 0.5" in said(folder, "answer")


def test_results_that_do_not_describe_the_target_still_work(tmp_path, undrawn):
    path = write_sweep(tmp_path / "s", FIVE) / "summary.nc"
    xr.load_dataset(path).drop_vars(["target_count", "target_s"]).to_netcdf(path)
    aggregate("wait_times", path.parent)
    with SweepResults(path.parent) as results:
        assert "the fittest genotype of each point" in target_in_words(results)


def test_a_slope_says_how_little_it_rests_on(tmp_path, undrawn):
    grid = {"reproduction.rate": [0.1, 0.2], "mutation.rate": [0, 1e-5, 1e-3]}
    _, text = waits(tmp_path, {"grid": grid}, {"wait_time": [NAN, 20, 10, NAN, NAN, 10]})
    assert "has a fitted slope of 2.171" in text  # 10 / ln 100
    assert "The fit rests on only two points" in text


def test_no_extreme_is_named_among_values_that_read_the_same(tmp_path, undrawn):
    def text(values):
        same = dict.fromkeys(("wait_time", "peak_time", "peak_height"), values)
        summaries = same | {"leading_eigenvalue": -1 / values, "stability": Stability.STABLE}
        folder = aggregate_all(write_sweep(tmp_path / "s", FIVE, summaries))
        return " ".join(said(folder, kind) for kind in ("wait_times", "entropy_peaks", "stability"))

    alike, tied = text(20 + 1e-7 * np.arange(5)), text(np.array([10, 20, 30, 30, 30.0]))
    for word in "shortest wait", "longest wait", "slowest", "highest":
        assert word in tied and word not in alike
    assert tied.count("mating rate = 0.3, and at 2 other points") == 3
    assert "has a peak in all 5 points" in alike


@pytest.mark.parametrize("forced", [False, True])
def test_a_forced_run_is_not_promised_to_settle(tmp_path, forced):
    keys = {"forcing": {"viability.a": {"amplitude": 0.1, "period": 9}}} if forced else {}
    folder = write_sweep(tmp_path / "s", keys, {"stability": Stability.UNSETTLED})
    aggregate("stability", folder)
    assert ("time.horizon lets it go on" in said(folder, "stability")) != forced
    assert ("never settles" in said(folder, "stability")) == forced


def test_cases_under_drift_have_intervals_and_are_named_by_their_column(tmp_path, undrawn):
    keys = {"drift": {"replicates": 4}, "cases": [{"drift.size": 70}, {"drift.size": 30}]}
    times = [10, 20, 30, 40, 15, 25, 35, NAN]
    values = {"wait_time": times, "takeover_time": times, "deterministic_wait_time": 22}
    waits(tmp_path, keys, values)

    def bars(name):
        (found,) = (c for c in undrawn[name].axes[0].collections if isinstance(c, LineCollection))
        return np.array(found.get_segments())

    assert bars("wait_times_median").tolist() == [[[70, 10], [70, 30]], [[30, 15], [30, 35]]]
    assert list(undrawn["wait_times_median"].axes[0].lines[0].get_ydata()) == [22, 22]
    assert bars("wait_times_probability")[0, :, 1] == pytest.approx([0.5101, 1], abs=1e-4)
    legend = {"population size\n(individuals)", "30  (25% did not reach 0.1)", "70"}
    assert legend <= texts(undrawn["wait_times"])


def test_a_few_labelled_cases_are_named_in_the_main_figures(tmp_path, undrawn):
    rows = {"weak": 0.05, "fair": 0.1, "strong": 0.2}
    cases = [{"case": name, "viability.b": b, "viability.c": b} for name, b in rows.items()]
    keys = {"cases": cases, "grid": {"loci": [1, 2]}, "keep": "summary"}
    aggregate_all(write_sweep(tmp_path / "s", keys))
    for name in "answer", "wait_times", "wait_times_plane", "entropy_peaks":
        assert set(rows) <= texts(undrawn[name]), name


@pytest.mark.filterwarnings("error")
def test_unbounded_growth_is_drawn_in_decades():
    sizes = np.array([[1e3, 1e150, 1e308, np.inf], [1e3, 10, 1e-30, 0]]).reshape(2, 1, 1, 4)
    time, one = Axis("time", "time", np.arange(4.0)), {"": {}}
    course = Course("population", "size", "", "", "", time, one, one)
    drawing = figures.panel_for_each_course([(course, sizes)], Points(["a", "b"]), "")
    drawing.figure.draw_without_rendering()
    heights = drawing.figure.axes[0].lines[0].get_ydata()
    assert heights == pytest.approx([3, 150, 308, NAN], nan_ok=True)
    assert "10²⁰⁰" in texts(drawing.figure)
    assert "passes the largest number" in drawing.caption
    assert drawing.figure.axes[0].lines[1].get_ydata() == pytest.approx(
        [3, 1, NAN, NAN], nan_ok=True
    )
    assert "ends where the population falls below 0.001" in drawing.caption


@pytest.mark.slow
def test_drawing_leaves_seaborn_whole():
    script = (
        "import evo.report.figures.theme, seaborn as sns;"
        "assert not sns._statistics._no_scipy and not sns.matrix._no_scipy"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def answer(tmp_path, keys, values, **options):
    folder = write_sweep(tmp_path / "s", keys | {"keep": "summary"}, values)
    aggregate("answer", folder, options)
    return said(folder, "answer")


def test_the_answer_names_the_axes_that_move_a_result_and_which_way(tmp_path, undrawn):
    grid = {"viability.b": [0.1, 0.3, 0.2], "reproduction.rate": [1, 2], "viability.c": [0, 0.1]}
    text = answer(
        tmp_path,
        {"grid": grid},
        lambda at: {"wait_time": 10 / at["viability_b"] + at["reproduction_rate"]},
    )
    assert text == (
        "The wait time runs from 34.33 to 102 time units. It falls as the tilt of the fitness "
        "landscape increases, and rises as the mating rate increases. It hardly changes with the "
        "viability at the middle of the landscape. The tilt of the fitness landscape has the "
        "largest effect."
    )


def test_the_focus_is_told_even_if_it_is_constant_but_is_not_drawn(tmp_path, undrawn):
    values = {"wait_time": [1, 2, 3, 4, 5], "final_mean_viability": 0.9, "final_best_viability": 1}
    assert (
        answer(tmp_path, FIVE, values, focus=["load"]) == "The genetic load is 0.1 at every point."
    )
    assert not undrawn


def test_the_explorer_opens_on_the_first_of_the_focus_that_varies(tmp_path, undrawn):
    values = {"wait_time": [1, 2, 3, 4, 5], "final_mean_viability": 0.9, "final_best_viability": 1}
    answer(tmp_path, FIVE, values, focus=["load", "wait_time"])
    contents = json.loads((tmp_path / "s/figures/answer.json").read_text())
    assert contents["opens_on"] == "wait_time"


def test_the_share_that_never_takes_over_leaves_out_those_there_from_the_start(tmp_path, undrawn):
    times = [0, 0, 0, 7, NAN]
    values = {"wait_time": times, "takeover_time": times, "fate": [0, 0, 0, 0, Fate.NEVER]}
    text = waits(tmp_path, FIVE, values)[1]
    assert "in 1 of 2 points (50%) where it starts below" in text and "In 1 point it never" in text


def test_the_distribution_of_rare_arrivals_fills_its_axis(tmp_path, undrawn):
    times = [5] + [NAN] * 19
    keys = {"drift": {"size": 9, "replicates": 20}}
    waits(tmp_path, keys, {"wait_time": times, "takeover_time": times})
    assert 0.05 < undrawn["wait_times"].axes[0].get_ylim()[1] < 0.1


def test_never_is_said_only_where_it_was_shown(tmp_path, undrawn):
    times = [9, 8, 7, NAN, NAN]
    values = {"wait_time": times, "takeover_time": times}
    _, text = waits(tmp_path, FIVE, values | {"fate": [0, 0, 0, Fate.NOT_YET, Fate.NOT_YET]})
    assert "never" not in text + " ".join(texts(undrawn["wait_times"]))
    _, text = waits(tmp_path, FIVE, values | {"fate": [0, 0, 0, Fate.NEVER, Fate.NOT_YET]})
    assert "In 1 point it never takes over. In 1 point it has not taken over yet" in text
    marks = {"did not reach 0.1;\nnever takes over", "not yet at 0.1"}
    assert marks <= texts(undrawn["wait_times"])


def test_a_residents_fixation_is_not_set_beside_a_newcomers(tmp_path, undrawn):
    keys = {"drift": {"size": 9, "replicates": 4}, "grid": {"viability.b": [-0.1, 0.1]}}
    values = {
        "takeover_time": [0, 0, 0, 0, 5, NAN, NAN, NAN],
        "target_s": [-1] * 4 + [1] * 4,
        "fixation_time": [1, 2, 3, 4, 30, NAN, NAN, NAN],
        "loss_time": [NAN] * 5 + [2, 4, 6],
    }
    folder = write_sweep(tmp_path / "s", keys | {"keep": "summary"}, values)
    aggregate("fixation", folder)
    assert read_csv(folder / "fixation.csv")["fixation_probability"].tolist() == [1, 0.25]
    text = said(folder, "fixation")
    assert "fixation is 25%" in text and "takes 30 time units on average, leaving out" in text
    assert "takes 4 time units on" in text
