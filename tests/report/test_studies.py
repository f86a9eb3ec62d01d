"""The studies in config/, through the real command, against what theory says they must find."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.stats import binom

from evo.analysis.variables import Fate
from evo.config import load_study
from evo.config.errors import StudyError
from evo.report import check_report, write_report
from evo.store.datasets.in_memory import solve_in_memory
from tests.report.made_up import read_csv, write_sweep

CONFIG = Path(__file__).resolve().parents[2] / "config"


def run(study, folder):
    command = [sys.executable, "-m", "evo", "run", CONFIG / study, "--results", folder / "out"]
    done = subprocess.run(command, cwd=CONFIG.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "audit" not in done.stderr
    return folder / "out"


def summary(results, sweep):
    return xr.load_dataset(results / sweep / "summary.nc")


def shows(results, sweep, figure):
    return f"{sweep}/figures/{figure}.png" in (results / "report.html").read_text("utf-8")


@pytest.mark.parametrize("path", sorted(CONFIG.rglob("*.yaml")), ids=lambda path: path.name)
def test_each_study_is_valid_and_gives_no_warning(path):
    study = load_study(path)
    check_report(study)
    assert study.warnings == []
    assert study.results == ("results" if path.stem == "config" else f"results-{path.stem}")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  selection:", "  other:", "'selection' is missing"),
        ("keep: genotypes", "keep: series", "needs `keep: genotypes`"),
        ("gene_flow:", "seeded:", "'mutation' lacks gene_flow on its axis initial"),
        ("end: 200, points: 801", "end: 100, points: 101", "must have 120 among its output times"),
    ],
)
def test_the_papers_figures_are_refused_without_their_sweeps(tmp_path, old, new, message):
    (tmp_path / "study.yaml").write_text((CONFIG / "paper.yaml").read_text().replace(old, new))
    with pytest.raises(StudyError, match=message):
        check_report(load_study(tmp_path / "study.yaml"))


def test_a_report_that_cannot_draw_the_paper_says_why(tmp_path, capsys):
    write_sweep(tmp_path / "mating", {"keep": "summary"})
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "fig2.png").write_text("of an earlier study")
    write_report(tmp_path, ["mating"], "", {"figures": "paper"})
    assert "cannot be drawn" in (tmp_path / "report.html").read_text("utf-8")
    assert "'selection' is missing" in capsys.readouterr().err
    assert not (tmp_path / "figures" / "fig2.png").exists()


@pytest.mark.slow
def test_the_paper(tmp_path):
    from evo.report.figures import paper

    results = run("paper.yaml", tmp_path)
    for name in "fig2", "fig3", "fig4":
        assert (results / "figures" / f"{name}.pdf").exists()
        assert f"figures/{name}.png" in (results / "report.html").read_text("utf-8")
    mating, selection, mutation = (
        paper.Runs(results / name) for name in ("mating", "selection", "mutation")
    )

    start, mated, recombined, _ = (p.images[0].get_array() for p in paper.figure_2(mating).panels)
    assert np.argwhere(start == 0.5).tolist() == [[0, 8], [8, 0]]
    assert mated[np.ix_([0, 8], [0, 8])].ravel().tolist() == pytest.approx([1 / 4] * 4)
    assert recombined[recombined > 0].tolist() == pytest.approx([1 / 16] * 16)

    panels = paper.figure_3(selection, mutation, 1e-4).panels
    z = np.add.outer(np.linspace(-1, 1, 5), np.linspace(-1, 1, 5)) / 2
    assert np.asarray(panels[0].images[0].get_array()) == pytest.approx(0.8 * z**2 + 0.1 * z)
    assert panels[2].images[0].get_array()[0, 0] > 0.9 < panels[3].images[0].get_array()[4, 4]
    crossings = [line.get_xdata()[np.argmax(line.get_ydata() > 0)] for line in panels[4].lines]
    assert crossings == pytest.approx([32.9, 57.7, 82.0], abs=0.3)

    panels = paper.figure_4(mating, mutation).panels
    assert panels[0].lines[0].get_ydata()[-1] == pytest.approx(np.log(4))
    for panel in panels[2:]:
        ticks, (low, high) = panel.get_yticks(), panel.dataLim.intervaly
        assert len(ticks) >= 4 and ticks[0] <= low and high <= ticks[-1]
    time, production = panels[2].lines[2].get_data()
    assert time[time > 30][production[time > 30].argmax()] == pytest.approx(82.27, abs=0.25)


@pytest.mark.slow
def test_the_default_study(tmp_path):
    results = run("config.yaml", tmp_path)
    valley = summary(results, "valley")
    assert valley.wait_time.dims == ("mutation_rate", "viability_b", "loci", "initial")
    assert valley.wait_time.size >= 2000
    stuck = valley.takeover_time.isnull() & (valley.stability == 0)
    assert stuck.any() and valley.takeover_time.notnull().any()
    for sweep in ("valley", "mating"):
        assert (summary(results, sweep).fate <= Fate.NEVER).all()
    critical = summary(results, "critical_mating").threshold
    assert critical[0] == pytest.approx(0.2, rel=1e-6) and (np.diff(critical) > -1e-7).all()
    slopes = read_csv(results / "mating" / "wait_times_slopes.csv")
    slow = slopes["reproduction_rate"] <= 0.15
    expected = 2 / (0.2 - slopes["reproduction_rate"][slow])
    assert slopes["limit_slope"][slow] == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_drift_delays_small_populations_and_vanishes_in_large_ones(tmp_path):
    results = run("examples/drift.yaml", tmp_path)
    table = read_csv(results / "population_size" / "wait_times_probability.csv")
    assert table["probability_high"][0] < 0.5 < table["probability_low"][-1]
    assert table["censored"][0] > 100
    deterministic = table["deterministic_wait_time"][-1]
    assert table["wait_time_median"][-1] == pytest.approx(deterministic, rel=0.01)
    assert shows(results, "population_size", "wait_times_probability")


@pytest.mark.slow
def test_a_change_must_outlast_the_wait_for_mutation(tmp_path):
    results = run("examples/changing_environment.yaml", tmp_path)
    spell, seasons = summary(results, "spell"), summary(results, "seasons")
    needed = spell.schedule_1_at.where(spell.takeover_time.notnull()).min("schedule_1_at")
    slope = np.polyfit(-np.log(spell.mutation_rate), needed, 1)[0]
    assert slope == pytest.approx(2 / (0.2 - 0.01), rel=0.05)
    assert seasons.takeover_time[0].isnull().all() and seasons.takeover_time[-1, -1] > 0
    assert float(abs(seasons.period / seasons.forcing_viability_b_period - 1).max()) < 1e-3
    assert shows(results, "seasons", "stability_period")


@pytest.mark.slow
def test_inflow_makes_the_mutation_rate_irrelevant(tmp_path):
    results = run("examples/migration.yaml", tmp_path)
    wait = summary(results, "inflow").wait_time
    # One migrant is the whole homozygote, so the slope is half of that for mutation.
    rise = wait.sel(migration_rate=1e-10) - wait.sel(migration_rate=1e-8)
    assert float(rise.sel(mutation_rate=1e-8)) == pytest.approx(np.log(100) / 0.19, rel=1e-3)
    assert np.ptp(wait.sel(migration_rate=1e-4, mutation_rate=[1e-8, 1e-6]).values) < 0.01
    assert shows(results, "inflow", "wait_times_curves")


@pytest.mark.slow
def test_recombination_opens_a_rugged_landscape(tmp_path):
    results = run("examples/spin_glass.yaml", tmp_path)
    table = read_csv(results / "recombination" / "wait_times_probability.csv")
    low, high = (
        table[f"probability_{end}"][table["mutation_rate"] == 0] for end in ("low", "high")
    )
    assert low[0] < 2 / 16 < high[0] < low[-1]  # at first, only the two parents can be reached
    assert shows(results, "recombination", "answer")  # of those shares, so no other figure is
    assert not shows(results, "recombination", "wait_times_probability")


@pytest.mark.slow
def test_a_sample_finds_the_line_where_mating_equals_the_gap(tmp_path):
    results = run("examples/sample.yaml", tmp_path)
    table = read_csv(results / "uncertainty" / "wait_times.csv")
    margin = 2 * table["viability_b"] - table["reproduction_rate"]
    clear = np.abs(margin) > 0.02
    assert np.array_equal((table["takeover_time"] > 0)[clear], margin[clear] > 0)
    assert shows(results, "uncertainty", "wait_times_plane")


def solved(study):
    """Its one sweep, without the report."""
    (sweep,) = load_study(CONFIG / study).sweeps.values()
    return solve_in_memory(sweep, alleles=True)


@pytest.mark.slow
def test_mutation_and_selection_balance_and_the_report_says_so(tmp_path):
    results = run("textbook/balance.yaml", tmp_path)
    table = read_csv(results / "balance/alleles.csv")
    v, h, q = (table[x] for x in ("mutation_rate", "viability_h", "final_allele_frequency_1_A2"))
    assert q[h == 0] == pytest.approx(np.sqrt(v[h == 0] / 0.01), rel=0.02)
    assert q[h == 0.5] == pytest.approx(v[h == 0.5] / 0.005, rel=0.003)
    page = (results / "report.html").read_text("utf-8")
    assert re.search(r"The final frequency of A2 runs from 2e-6 \(.*?\) to 0.03111", page)
    assert re.search(r"The genetic load runs from 9.9\d*e-9 \(.*?\) to 1.99\d*e-5", page)
    assert "Wait times" not in page


@pytest.mark.slow
def test_a_heterozygotes_advantage_keeps_a_lethal_allele():
    found = solved("textbook/sickle.yaml").sel(dynamics="discrete", locus=1, allele="A2")
    s = 1 - found.viability_values_A1_A1
    np.testing.assert_allclose(found.final_allele_frequency, s / (s + 1), rtol=1e-9)


@pytest.mark.slow
def test_a_sweep_drags_a_neutral_allele_along():
    found = solved("textbook/hitch.yaml").sel(locus=2, allele="A2")
    expected = (1 + 1e-4 ** (found.recombination_rate / 0.005)) / 2
    np.testing.assert_allclose(found.final_allele_frequency, expected, atol=0.006)


@pytest.mark.slow
def test_one_copy_fixes_as_often_as_the_wright_fisher_chain_says():
    found, p = solved("textbook/fix.yaml"), np.arange(201) / 200
    for s, times in zip(found.viability_s.values, found.fixation_time.values, strict=True):
        chain = binom.pmf(
            np.arange(201), 200, (p * (1 + s * (1 + p) / 2) / (1 + s * p)).clip(0, 1)[:, None]
        )
        exact = np.linalg.solve(np.eye(199) - chain[1:-1, 1:-1], chain[1:-1, -1])[0]
        assert np.isfinite(times).mean() == pytest.approx(
            exact, abs=4 * (exact / len(times)) ** 0.5
        )


@pytest.mark.slow
def test_the_examples_of_organisms():
    critical = solved("examples/landscape.yaml").threshold
    assert critical[0] == pytest.approx(1 - 1.12**-0.5, rel=1e-3)
    q = solved("examples/selfing.yaml").final_allele_frequency.sel(locus=1, allele="A2")
    np.testing.assert_allclose(q.sel(reproduction_selfing=0), 1e-4 ** (1 / q.ploidy), rtol=1e-3)
    dark = solved("examples/cline.yaml").final_allele_frequency.sel(allele="dark")
    assert np.allclose(dark[0], 7 / 21) and (dark[-1] == 0).all()
