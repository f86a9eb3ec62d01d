"""The report, in a real browser."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest

from evo.analysis.variables import FAILURE_REASONS
from evo.engine.records import Failure
from evo.report import write_report
from evo.report.data.results import SweepResults
from evo.report.page import assemble as page_module
from evo.report.page.explorer import explorer_data
from tests.report.made_up import HOSTILE, RATES, plausible, read_csv, write_sweep

STUDY = "# </pre><script>alert(1)</script> {{ x }}\nsweeps: {}\n"
PLOT = "document.querySelector('.explorer .plot')"


def with_a_failure(at):
    broken = (at["mutation_rate"] == 1e-8) & (at["reproduction_rate"] == 0)
    return plausible(at) | {"status": broken, "final_mean_s": 1e-60 / at["mutation_rate"]}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's a résumé")
    grid = {
        "initial": {label: {"A1/A1": 1} for label in HOSTILE},
        "mutation.rate": RATES,
        "reproduction.rate": [0.2, 0, 0.1],
    }
    write_sweep(folder / "grid", {"grid": grid}, with_a_failure)
    write_sweep(folder / "point", {"keep": "summary"})
    ranges = {"viability.b": {"from": 0.05, "to": 0.1}, "viability.a": {"from": 0.1, "to": 0.5}}
    keys = {"sample": {"num": 8, "ranges": ranges}, "keep": "summary"}
    write_sweep(folder / "nan", keys, {"stability": 4})
    keys = {"drift": {"replicates": 4}, "grid": {"drift.size": [10, 20]}}
    write_sweep(folder / "drift", keys, {"wait_time": [1, 2, 3, 4, 10, 20, 30, np.nan]})
    write_report(folder, ["grid", "point", "nan", "drift"], STUDY, {"title": HOSTILE[0]})
    return folder / "report.html"


@pytest.fixture(scope="module")
def opened(browser, report):
    page = browser.new_page()
    troubles = []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    local = ("data:", "blob:", report.as_uri().rpartition("/")[0].rpartition("/")[0])
    page.on("request", lambda r: r.url.startswith(local) or troubles.append(r.url))
    page.goto(report.as_uri())
    yield page, troubles
    page.close()


@pytest.fixture
def page(opened):
    """The open report. Each test that uses it also shows a silent console and no request."""
    page, troubles = opened
    yield page
    assert troubles == []


def choose(page, sweep=1, **choices):
    for name, label in choices.items():
        page.locator(f"#sweep-{sweep} select[name='{name}']").select_option(label=label)


def test_the_page_holds_all_that_it_shows(page):
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.locator("img").count() > 5
    assert page.locator("[src]:not([src^='data:']), link:not([href^='data:'])").count() == 0


def test_each_sweep_is_told_in_order_and_the_study_and_versions_end_the_page(page):
    headings = page.locator("#sweep-1 h3").all_inner_texts()
    assert [re.sub(r" grid/.*", "", heading) for heading in headings] == [
        *("Findings", "Explore", "Wait times", "Entropy-production peaks", "Stability"),
        *("Example trajectories", "What was asked"),
    ]
    assert "5 points of 105 failed" in page.inner_text("#sweep-1")
    assert FAILURE_REASONS[Failure.STEP_LIMIT] in page.inner_text("#sweep-1")
    assert "reaches a frequency of 0.1 at t = 56.05" in page.inner_text("#sweep-2")
    assert "in none of 8 points" in page.inner_text("#sweep-3")
    assert page.locator("h2").all_inner_texts()[-2:] == ["The study", "Versions"]
    assert "f00d" in page.inner_text("#versions")


def test_users_text_shows_as_typed(page):
    assert page.inner_text("h1") == page.title() == HOSTILE[0]
    assert page.text_content("#study pre") == STUDY
    choose(page, x="mutation.rate", y="initial")
    assert page.locator("#sweep-1 .ytick text").all_text_contents() == HOSTILE


def test_the_controls_choose_the_values_that_are_plotted(page):
    choose(page, summary="wait_time", x="mutation.rate", y="reproduction.rate")
    waits = 10 + 5 * np.log(1 / np.logspace(-8, -2, 7))
    z = np.array(page.evaluate(f"{PLOT}.data[0].z"), float)
    expected = np.array([[np.nan, *waits[1:]], waits, waits * np.nan])
    assert z == pytest.approx(expected, rel=1e-6, nan_ok=True)
    assert page.evaluate(f"{PLOT}.layout.xaxis.type") == "log"
    gaps = page.evaluate(f"{PLOT}.data.slice(1).map(t => t.name)")
    assert gaps == ["failed", "did not reach 0.1 by t = 400"]

    choose(page, x="reproduction.rate")  # the two edges swap
    assert np.array(page.evaluate(f"{PLOT}.data[0].z"), float) == pytest.approx(z.T, nan_ok=True)

    choose(page, summary="final_mean_s", x="mutation.rate", y="(the summary)")
    choose(page, curves="(one curve)")
    choose(page, **{"hold:reproduction.rate": "0.2"})
    tiny = 1e-60 / np.logspace(-8, -2, 7)  # far below float32's range
    assert page.evaluate(f"{PLOT}.data[0].y") == pytest.approx(tiny, rel=1e-6, abs=0)


def test_curves_are_overlaid_on_ticks_that_were_run_and_saved_as_csv(page):
    choose(page, summary="wait_time", x="mutation.rate", y="(the summary)", curves="initial")
    choose(page, scale="linear", **{"hold:reproduction.rate": "0.1"})
    rates = np.logspace(-8, -2, 7)
    assert page.evaluate(f"{PLOT}.layout.xaxis.tickvals") == pytest.approx(rates)
    assert len(page.evaluate(f"{PLOT}.data.map(t => t.name)")) == len(HOSTILE)
    with page.expect_download() as download:
        page.locator("#sweep-1 .controls button").click()
    table = read_csv(download.value.path())
    assert table["wait_time"] == pytest.approx(np.tile(10 - 5 * np.log(rates), 5), rel=1e-6)
    assert table["initial"][::7] == [x if x[0] != "=" else f"'{x}" for x in HOSTILE]


def test_a_click_draws_that_points_trajectory(page):
    choose(page, summary="takeover_time", x="mutation.rate", y="initial")
    choose(page, **{"hold:reproduction.rate": "0.1"})
    area = page.locator("#sweep-1 .plot .nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 0.9 * box["height"], steps=3)
    page.locator("#sweep-1 .hovertext", has_text="mutation.rate = 1e-5").wait_for()
    page.mouse.down()
    page.mouse.up()
    page.locator("#sweep-1 .course .scatterlayer").wait_for()
    drawn = page.evaluate("document.querySelector('.course').data[0]")
    half = 21 + 5 * np.log(1e5)
    expected = (1 + np.tanh((np.array(drawn["x"]) - half) / 10)) / 2
    np.testing.assert_allclose(drawn["y"], expected, atol=1e-6)


def test_replicates_are_pooled_with_the_late_ones_counted_as_longest(page):
    page.locator("#sweep-4 .explorer").scroll_into_view_if_needed()
    choose(page, 4, summary="wait_time", scale="linear")
    curve = page.evaluate("document.querySelector('#sweep-4 .plot').data[0]")
    assert curve["y"] == [2, 20]
    assert curve["error_y"]["array"] == curve["error_y"]["arrayminus"] == [1, 10]


def test_every_file_that_is_named_is_a_link_that_leads_somewhere(page):
    links = page.evaluate("[...document.querySelectorAll('a.file')].map(a => a.pathname)")
    assert len(links) > 20
    missing = {Path(link).name for link in links if not Path(unquote(link)).is_file()}
    assert missing == {"failed.csv"}  # which these made-up results lack


def test_hovering_tells_the_value(page):
    choose(page, summary="takeover_time", x="mutation.rate", y="initial")
    choose(page, **{"hold:reproduction.rate": "0.1"})
    area = page.locator("#sweep-1 .plot .nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 0.9 * box["height"], steps=3)
    lines = page.locator("#sweep-1 .hovertext tspan.line")
    page.locator("#sweep-1 .hovertext", has_text="mutation.rate = 1e-5").wait_for()
    value = f"takeover_time: {21 + 5 * np.log(1e5):.6g}"
    assert lines.all_text_contents() == [f"initial = {HOSTILE[0]}", "mutation.rate = 1e-5", value]


def test_every_summary_can_be_drawn_on_either_scale(page):
    for sweep in 1, 3:
        names = page.locator(f"#sweep-{sweep} select[name='summary'] option").all_inner_texts()
        for name, scale in zip(names, ["log", "linear"] * len(names), strict=False):
            choose(page, sweep, summary=name, scale=scale)
            assert name in page.evaluate(
                f"document.querySelector('#sweep-{sweep} .plot').data.flatMap(t => t.text).join()"
            )
        choose(page, sweep, scale="linear")


def test_a_thinned_explorer_keeps_to_its_budget_and_says_so(tmp_path):
    grid = {"mutation.rate": RATES | {"num": 300}, "loci": [1, 2]}
    with SweepResults(write_sweep(tmp_path / "s", {"grid": grid, "keep": "summary"})) as results:
        data = explorer_data(results, 12_000)
    rates, loci = (axis["values"] for axis in data["axes"])
    assert len(json.dumps(data)) < 12_000
    assert (rates[0], rates[-1], loci) == (1e-8, 1e-2, [1, 2])
    assert f"{len(rates)} of the 300 values of mutation.rate" in data["note"]


@pytest.mark.slow
def test_a_page_short_of_room_says_what_it_left_out(report, tmp_path, monkeypatch):
    for n in range(30):
        shutil.copytree(report.parent / "grid", tmp_path / f"s{n}")
    monkeypatch.setattr(page_module, "MOST_BYTES", 8_500_000)
    write_report(tmp_path, [f"s{n}" for n in range(30)], "")
    html = (tmp_path / "report.html").read_text()
    assert 7_500_000 < len(html.encode()) <= 8_500_000
    assert html.count("<img alt") >= 90  # each rule's main figure comes first
    assert "This figure is left out to keep the page small" in html

    monkeypatch.setattr(page_module, "MOST_BYTES", 1_000_000)
    write_report(tmp_path, [f"s{n}" for n in range(30)], "")
    html = (tmp_path / "report.html").read_text()
    assert len(html.encode()) <= 1_000_000
    assert "holds their findings only" in html
    assert html.count("The target takes over") == 30


@pytest.mark.slow
def test_a_million_points_stay_under_15_megabytes_and_one_gigabyte(tmp_path):
    grid = {
        "mutation.rate": RATES | {"num": 100},
        "viability.b": {"from": 0.05, "to": 0.1, "num": 100},
        "reproduction.rate": {"from": 0, "to": 0.2, "num": 100},
    }
    noise = np.random.default_rng(4).random(10**6)
    finals = {f"final_{name}": noise for name in ("mean_s", "var_s", "entropy")}
    keys = {"grid": grid, "keep": "summary"}
    write_sweep(tmp_path / "s", keys, lambda at: plausible(at) | finals)
    script = (
        "import sys, evo.report; evo.report.write_report(sys.argv[1], ['s'], '');"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    kilobytes = int(subprocess.check_output([sys.executable, "-c", script, tmp_path]))
    assert kilobytes < 10**6
    assert (tmp_path / "report.html").stat().st_size < 15e6
    assert "To keep the page small" in (tmp_path / "report.html").read_text()
