"""The tables and sentences of the three rules, on results whose answers are known."""

import importlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from evo.analysis.variables import Caveat, Stability
from evo.engine.fingerprint import PACKAGE
from evo.report import aggregate, write_report
from evo.sections import SECTIONS
from tests.report.made_up import RATES, aggregate_all, read_csv, write_sweep

NAN = np.nan
FIVE = {"grid": {"reproduction.rate": [0.1, 0.2, 0.3, 0.4, 0.5]}, "keep": "summary"}


def said(folder, kind):
    contents = json.loads((folder / "figures" / f"{kind}.json").read_text())
    return " ".join(contents["headlines"] + contents["findings"])


def test_a_failed_point_is_not_one_that_never_took_over(tmp_path, undrawn):
    values = {
        "status": [0, 0, 0, 0, 1],
        "wait_time": [0, 20, 30, NAN, NAN],
        "takeover_time": [5, 25, NAN, NAN, NAN],
        "wait_time_theory": 10,
    }
    folder = write_sweep(tmp_path / "s", FIVE, values)
    aggregate("wait_times", folder)
    table = read_csv(folder / "wait_times.csv")
    assert table["outcome"] == ["took_over", "took_over", "onset_only", "never", "failed"]
    assert table["ratio_to_theory"] == pytest.approx([NAN, 2, 3, NAN, NAN], nan_ok=True)
    assert "by time 400, in 2 of 4 solved points (50%)" in said(folder, "wait_times")
    assert "In 2 solved points the target rises to a frequency of 0.1" in said(folder, "wait_times")


def test_each_point_carries_the_slope_of_its_own_combination(tmp_path, undrawn):
    grid = {"viability.b": [0.1, 0.05], "mutation.rate": RATES, "reproduction.rate": [0, 0.2]}
    folder = write_sweep(tmp_path / "s", {"grid": grid, "keep": "summary"})
    aggregate("wait_times", folder)
    table, slopes = read_csv(folder / "wait_times.csv"), read_csv(folder / "wait_times_slopes.csv")
    expected = np.where(table["reproduction_rate"] == 0, 0.5 / table["viability_b"], NAN)
    assert len(expected) == 28
    assert table["fitted_slope"] == pytest.approx(expected, nan_ok=True)
    assert slopes["viability_b"].tolist() == [0.1, 0.1, 0.05, 0.05]
    assert slopes["fitted_slope"] == pytest.approx([5, NAN, 10, NAN], nan_ok=True)
    assert slopes["wait_time_slope_theory"][[0, 2]] == pytest.approx([5, 10])


def test_replicates_that_never_take_over_are_censored_and_failed_ones_left_out(tmp_path, undrawn):
    wait = np.array([10, 20, 30, NAN, NAN, NAN, 10, NAN, NAN, NAN, NAN, NAN])
    values = {
        "wait_time": wait,
        "takeover_time": wait + 1,
        "status": [0, 0, 0, 0, 0, 1] + [0] * 6,
        "deterministic_wait_time": 15,
    }
    keys = {"drift": {"replicates": 6}, "grid": {"drift.size": [1000, 10]}, "keep": "summary"}
    folder = write_sweep(tmp_path / "s", keys, values)
    aggregate("wait_times", folder)
    table = read_csv(folder / "wait_times_probability.csv")
    assert table["runs"].tolist() == [5, 6]
    assert table["failed"].tolist() == [1, 0]
    assert table["censored"].tolist() == [2, 5]
    assert table["takeover_probability"] == pytest.approx([3 / 5, 1 / 6])
    assert table["wait_time_median"] == pytest.approx([30, NAN], nan_ok=True)
    assert table["deterministic_wait_time"].tolist() == [15, 15]
    steps = [line for line in undrawn["wait_times"].axes[0].lines if "steps" in line.get_ds()]
    shown = [line.get_ydata()[line.get_xdata() <= 400].max() for line in steps]
    assert shown == pytest.approx([1 / 6, 3 / 5])


def test_the_seeds_of_a_landscape_are_pooled(tmp_path, undrawn):
    grid = {"viability.seed": [1, 2, 3, 4], "recombination.rate": [0, 0.1]}
    keys = {"loci": 2, "viability": {"kind": "spin_glass"}, "grid": grid, "keep": "summary"}
    times = [9, 9, 9, NAN, 9, NAN, NAN, NAN]
    folder = write_sweep(tmp_path / "s", keys, {"wait_time": times, "takeover_time": times})
    aggregate("wait_times", folder)
    table = read_csv(folder / "wait_times_probability.csv")
    assert table["takeover_probability"].tolist() == [0.75, 0.25]


def test_peaks_are_set_against_takeovers_and_called_lower_bounds_where_they_are(tmp_path, undrawn):
    values = {
        "status": [0, 0, 0, 0, 1],
        "takeover_time": [100, 100, 0, NAN, NAN],
        "peak_time": [104, 150, 7, NAN, NAN],
        "peak_height": [0.1, 0.3, 0.2, NAN, NAN],
        "final_entropy_production": 0.0,
        "caveats": [Caveat.ONE_WAY_CHANNELS | Caveat.DEATH_RATES_SHIFTED, 1, 0, 0, 0],
    }
    folder = write_sweep(tmp_path / "s", FIVE, values)
    aggregate("entropy_peaks", folder)
    table = read_csv(folder / "entropy_peaks.csv")
    assert table["outcome"] == ["peak", "peak", "peak", "no_peak", "failed"]
    assert table["peak_lag"] == pytest.approx([4, 50, NAN, NAN, NAN], nan_ok=True)
    assert table["lower_bound"] == ["true", "false", "false", "false", ""]
    assert read_csv(folder / "entropy_peaks_highest.csv")["peak_height"].tolist() == [0.3, 0.2, 0.1]
    text = said(folder, "entropy_peaks")
    assert "within 10% of the takeover time in 1 of 2 points" in text
    assert "lower bound. It jumps as the lowest death rate reaches 0" in text


def test_stability_counts_relaxation_and_disagreement(tmp_path, undrawn):
    values = {
        "status": [0, 0, 0, 0, 1],  # the failed point holds the code of `stable`
        "stability": [0, 0, Stability.UNSTABLE, Stability.MARGINAL, 0],
        "leading_eigenvalue": [-0.5, -0.01, 0.2, 0, NAN],
        "gp_margin": [0.4, -3, -0.3, -1, NAN],
    }
    folder = write_sweep(tmp_path / "s", FIVE, values)
    aggregate("stability", folder)
    table, counts = read_csv(folder / "stability.csv"), read_csv(folder / "stability_counts.csv")
    assert table["stability"] == ["stable", "stable", "unstable", "marginal", ""]
    assert table["criteria"] == ["agree", "disagree", "agree", "", ""]
    assert table["relaxation_time"] == pytest.approx([2, 100, NAN, NAN, NAN], nan_ok=True)
    counted = {n: k for n, k in zip(counts["stability"], counts["points"], strict=True) if k}
    assert counted == {"stable": 2, "unstable": 1, "marginal": 1, "failed": 1}
    assert read_csv(folder / "stability_slowest.csv")["reproduction_rate"].tolist() == [0.2, 0.1]
    assert read_csv(folder / "stability_disagreements.csv")["reproduction_rate"].tolist() == [0.2]


def test_a_rule_removes_its_stale_files_and_no_others(tmp_path):
    folder = write_sweep(tmp_path / "s", {"grid": {"mutation.rate": RATES}, "keep": "summary"})
    aggregate("wait_times", folder)
    assert (folder / "figures" / "wait_times_theory.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "wait_times_slopes.csv").exists()
    (folder / "wait_times_mine.csv").write_text("kept")
    aggregate("wait_times", write_sweep(folder, {"keep": "summary"}))
    assert {path.name for path in folder.rglob("wait_times*")} == {
        *("wait_times.csv", "wait_times.png", "wait_times.pdf", "wait_times.json"),
        "wait_times_mine.csv",
    }


def test_a_sweep_with_every_point_failed_claims_nothing(tmp_path):
    folder = aggregate_all(write_sweep(tmp_path / "s", FIVE, {"status": 1}))
    for kind in ("wait_times", "entropy_peaks", "stability"):
        assert said(folder, kind).startswith("No point was solved")
        assert read_csv(folder / f"{kind}.csv")["status"] == ["failed"] * 5
        assert (folder / "figures" / f"{kind}.png").read_bytes().startswith(b"\x89PNG")


def test_no_drawing_library_is_imported_with_nothing_to_draw(tmp_path):
    write_sweep(tmp_path / "s", {"keep": "summary"})
    script = (
        "import sys, evo.report; evo.report.write_report(sys.argv[1], ['s'], '');"
        "print({'matplotlib', 'plotly', 'pandas', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path]).strip() == b"set()"


def test_the_manual_names_every_column_and_further_file(tmp_path, undrawn):
    manual = (Path(__file__).resolve().parents[2] / "docs" / "report.md").read_text("utf-8")
    keys = {"drift": {"size": 9, "replicates": 5}, "grid": {"mutation.rate": RATES}}
    folder = aggregate_all(write_sweep(tmp_path / "s", keys | {"keep": "summary"}))
    columns = {column for path in folder.glob("*.csv") for column in read_csv(path)}
    assert {"fitted_slope", "censored", "peak_lag", "criteria"} < columns
    assert {name for name in columns if f"`{name}`" not in manual} == {"mutation_rate"}
    for kind in SECTIONS:
        extras = getattr(importlib.import_module(f"evo.report.sections.{kind}"), "EXTRAS", ())
        assert [part for part in extras if f"{kind}_{part}" not in manual] == []


def test_tables_and_sentences_do_not_depend_on_how_many_points_are_read_at_once(
    tmp_path, undrawn, monkeypatch
):
    grid = {"viability.b": [0.1, 0.05], "mutation.rate": RATES, "reproduction.rate": [0, 0.2]}

    def written(name):
        folder = aggregate_all(write_sweep(tmp_path / name, {"grid": grid, "keep": "summary"}))
        return {x.name: x.read_text() for x in (*folder.glob("*.csv"), *folder.glob("*/*.json"))}

    whole = written("a")
    monkeypatch.setattr("evo.report.data.axes.POINTS_AT_ONCE", 5)
    assert written("b") == whole


def test_the_process_that_drawing_forks_from_can_load_all_that_it_needs():
    code = "import sys, evo.report; evo.report.preload(); assert 'seaborn' in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=PACKAGE.parent, check=True)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["format_1", "format_2"])
def test_the_datasets_of_an_earlier_release_get_a_report(tmp_path, release):
    shutil.copytree(Path(__file__).parents[1] / "store" / release / "fig3", tmp_path / "fig3")
    write_report(tmp_path, ["fig3"], "")
    assert "The wait time runs from" in (tmp_path / "report.html").read_text("utf-8")
