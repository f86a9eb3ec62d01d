"""The report, in a real browser: the page, its explorers, what they save, and the printout."""

import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from evo.analysis.variables import FAILURE_REASONS
from evo.engine.records import Failure
from evo.report import write_report
from evo.report.data.results import SweepResults
from evo.report.page import assemble as page_module
from evo.report.page.explorer import explorer_data
from tests.report.browsing import Explorer, watched
from tests.report.made_up import HOSTILE, RATES, plausible, read_csv, write_sweep

pytestmark = pytest.mark.slow

STUDY = "# </pre><script>alert(1)</script> {{ x }}?\nsweeps: {}\n"
RATE_VALUES = np.logspace(-8, -2, 7)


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
    grid = {"mutation.rate": RATES, "viability.b": {"from": 0.001, "to": 0.1, "num": 45}}
    write_sweep(folder / "many", {"grid": grid})
    options = {"title": HOSTILE[0], "labels": {"viability.b": HOSTILE[4]}}
    write_report(folder, ["grid", "point", "nan", "drift", "many"], STUDY, options)
    return folder / "report.html"


@pytest.fixture(scope="module")
def opened(browser, report):
    with watched(browser, report) as found:
        yield found


@pytest.fixture
def page(opened):
    """The open report. Each test that uses it also shows a silent console and no request."""
    page, troubles = opened
    yield page
    assert troubles == []


@pytest.fixture
def grid(page):
    return Explorer(page, 1)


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
    assert "reaches a frequency of 0.1 at time 56.05" in page.text_content("#sweep-2")
    assert "in none of 8 points" in page.inner_text("#sweep-3")
    assert page.locator("h2").all_inner_texts()[-2:] == ["The study", "Versions"]
    assert "f00d" in page.inner_text("#versions")


def test_users_text_shows_as_typed(page, grid):
    assert page.inner_text("h1") == page.title() == HOSTILE[0]
    assert page.text_content("#study pre") == STUDY
    assert page.inner_text(".lead") == STUDY.splitlines()[0][2:]
    grid.choose(x="mutation rate", y="start")
    assert page.locator("#sweep-1 .plot .ytick text").all_text_contents() == HOSTILE
    assert f"falls as the {HOSTILE[4]} or the mutation" in page.inner_text("#sweep-5 .answer")


def test_keys_and_variables_go_by_their_plain_names_with_the_key_in_small_type(page, grid):
    prose = page.locator(".model, .answer, .findings, figcaption, option").all_inner_texts()
    words = re.sub(r"\S+/figures/\S+|time\.end|time\.horizon", "", " ".join(prose))
    assert not re.findall(
        r"\b(?:mutation|reproduction|viability)\.\w|final_|gp_margin|_time", words
    )
    grid.choose(result="Glansdorff-Prigogine margin", x="mating rate")
    assert grid.root.locator(".choices code").all_inner_texts()[:2] == [
        "gp_margin",
        "reproduction.rate",
    ]
    assert grid.layout()["xaxis"]["title"]["text"] == "mating rate (per time unit)"


def test_terms_holds_just_what_the_page_uses(page):
    terms = set(page.locator("#terms dt").all_inner_texts())
    assert {"Target", "Wait time", "Mating rate", "Entropy production"} <= terms
    assert not {"Threshold", "Sobol's indices", "Fst", "Deme", "Genetic load"} & terms


def test_the_controls_choose_the_values_that_are_plotted(grid):
    grid.choose(result="wait time", x="mutation rate", y="mating rate", scale="linear")
    waits = 10 + 5 * np.log(1 / RATE_VALUES)
    z = np.array(grid.data()[0]["z"], float)
    expected = np.array([[np.nan, *waits[1:]], waits, waits * np.nan])
    assert z == pytest.approx(expected, rel=1e-6, nan_ok=True)
    assert grid.layout()["xaxis"]["type"] == "log"
    assert [trace["name"] for trace in grid.data()[1:3]] == ["failed", "did not reach 0.1"]

    grid.choose(x="mating rate")  # the two edges swap
    assert np.array(grid.data()[0]["z"], float) == pytest.approx(z.T, nan_ok=True)

    grid.choose(result="final mean allele value", x="mutation rate", y="(the result)")
    grid.choose(curves="(one curve)")
    grid.hold("reproduction.rate", "0.2")
    tiny = 1e-60 / RATE_VALUES  # far below float32's range
    assert grid.data()[0]["y"] == pytest.approx(tiny, rel=1e-6, abs=0)


def test_back_a_reload_and_a_shared_link_show_what_the_controls_say(browser, page, grid):
    def assert_shows(explorer, start, mating_rate):
        assert explorer.held("initial") == start
        assert explorer.held("reproduction.rate") == mating_rate
        assert explorer.title() == f"Wait time, with start = {start}, mating rate = {mating_rate}"
        assert (explorer.data()[0]["y"][-1] is None) == (mating_rate == "0.2")

    grid.choose(result="wait time", x="mutation rate", y="(the result)", curves="(one curve)")
    grid.hold("initial", HOSTILE[0])
    grid.hold("reproduction.rate", "0.1")
    grid.hold("reproduction.rate", "0.2")
    page.locator("#sweep-1 figcaption a").first.click()
    page.wait_for_url("**/*.png")
    page.go_back()
    assert_shows(grid, HOSTILE[0], "0.2")
    page.go_back()
    assert_shows(grid, HOSTILE[0], "0.1")
    page.click("nav a[href='#terms']")
    page.reload()
    assert_shows(grid, HOSTILE[0], "0.1")

    other = browser.new_page()
    other.goto(page.url)
    assert_shows(Explorer(other, 1), HOSTILE[0], "0.1")
    other.goto(page.url.replace("reproduction.rate=0.1", "reproduction.rate=%3Cb%3E7"))
    assert "reproduction.rate = <b>7, which this report" in other.inner_text("#sweep-1 .lacking")
    other.close()


def test_a_saved_table_names_the_held_values_and_has_only_real_digits(grid):
    grid.choose(result="wait time", x="mutation rate", y="(the result)", curves="start")
    grid.hold("reproduction.rate", "0")
    assert grid.layout()["xaxis"]["tickvals"] == pytest.approx(RATE_VALUES)
    table = read_csv(grid.save("csv"))
    expected = np.tile([np.nan, *(10 - 5 * np.log(RATE_VALUES[1:]))], 5)
    np.testing.assert_equal(table["wait_time"], [float(f"{x:.6g}") for x in expected])
    assert table["missing"] == 5 * ["failed", *6 * [""]]
    assert table["reproduction.rate"].tolist() == 35 * [0]
    assert table["initial"][::7] == [x if x[0] != "=" else f"'{x}" for x in HOSTILE]


def test_a_saved_image_is_a_vector_drawing_that_names_the_held_values(grid):
    grid.choose(result="wait time", x="mutation rate", y="(the result)", curves="mating rate")
    grid.hold("initial", HOSTILE[0])
    drawing = ElementTree.parse(grid.save("svg")).getroot()
    assert f"Wait time, with start = {HOSTILE[0]}" in "".join(drawing.itertext())
    assert drawing.findall(".//{*}path") and not drawing.findall(".//{*}image")
    assert Image.open(grid.save("png")).width == 2400


def test_of_many_curves_the_plot_says_how_many_it_draws_and_the_table_has_all(page):
    many = Explorer(page, 5)
    many.choose(result="wait time", x="mutation rate", y="(the result)", curves=HOSTILE[4])
    assert sum(trace["mode"] == "lines+markers" for trace in many.data()) == 40
    assert "40 of the 45 curves are drawn" in many.title()
    assert len(read_csv(many.save("csv"))["wait_time"]) == 7 * 45


def test_the_course_is_always_that_of_the_chosen_point(page, grid):
    def assert_takes_over_at(half):
        drawn = grid.data("course")[0]
        expected = (1 + np.tanh((np.array(drawn["x"]) - half) / 10)) / 2
        np.testing.assert_allclose(drawn["y"], expected, atol=1e-6)

    grid.choose(result="takeover time", x="mutation rate", y="start")
    grid.hold("reproduction.rate", "0.1")
    grid.hold("mutation.rate", "0.01")
    area = grid.root.locator(".plot .nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 0.9 * box["height"], steps=3)
    grid.root.locator(".hovertext", has_text="mutation rate = 1e-5").wait_for()
    half = 21 + 5 * np.log(1e5)
    lines = grid.root.locator(".hovertext tspan.line").all_text_contents()
    assert lines == [
        f"start = {HOSTILE[0]}",
        "mutation rate = 1e-5",
        f"takeover time: {half:.6g} time units",
    ]
    page.mouse.down()
    page.mouse.up()
    grid.root.locator(".reading", has_text="mutation rate = 1e-5").wait_for()
    assert_takes_over_at(half)

    grid.root.locator(".plot").press("ArrowRight")
    assert_takes_over_at(21 + 5 * np.log(1e4))
    grid.hold("reproduction.rate", "0.2")
    assert_takes_over_at(1e3)
    assert grid.title("course").endswith("mutation rate = 1e-4, mating rate = 0.2")
    table = read_csv(grid.save("csv", "course"))
    assert (set(table["mutation.rate"]), len(table["time"])) == ({1e-4}, 41)


def test_a_course_that_ends_before_its_wait_says_so(page):
    many = Explorer(page, 5)
    many.hold("viability.b", "0.001")
    many.hold("mutation.rate", "1e-8")
    assert "The series stops at 400. The wait time is 9220." in many.title("course")


def test_a_point_without_a_course_says_so_and_leads_to_one(browser, report, tmp_path, monkeypatch):
    shutil.copytree(report.parent / "many", tmp_path / "many")
    monkeypatch.setattr("evo.report.page.explorer_courses.MOST_POINTS", 2)
    write_report(tmp_path, ["many"], "")
    with watched(browser, tmp_path / "report.html") as (page, troubles):
        many = Explorer(page, 1)
        assert "the course of 2 of the 315 points, and not of this one" in many.root.inner_text()
        assert str(many.data()[0]["text"]).count("its course is not on this page") == 313
        many.root.locator(".nearest").click()
        assert "mutation rate = 1e-8" in many.title("course")
    assert troubles == []


def test_replicates_are_pooled_with_the_late_ones_counted_as_longest(page):
    drift = Explorer(page, 4)
    drift.choose(result="median wait time", scale="linear")
    curve = drift.data()[0]
    assert curve["y"] == [2, 20]
    assert curve["error_y"]["array"] == curve["error_y"]["arrayminus"] == [1, 10]
    table = read_csv(drift.save("csv"))
    assert (table["share"].tolist(), table["note"][0]) == (
        [1, 0.75],
        "Each point pools 4 replicates.",
    )


def test_every_result_can_be_drawn_on_either_scale(page):
    for explorer in Explorer(page, 1), Explorer(page, 3):
        labels = explorer.root.locator("select[name='result'] option").all_inner_texts()
        for n, label in enumerate(labels):
            explorer.choose(result=label)
            if explorer.root.locator("select[name='scale']").is_visible():
                explorer.choose(scale=("log", "linear")[n % 2])
            assert label in str([trace.get("text") for trace in explorer.data()])


def test_on_a_phone_the_plots_are_wide_and_nothing_is_wider_than_the_screen(page, grid):
    usual = page.viewport_size
    page.set_viewport_size({"width": 390, "height": 800})
    grid.choose(result="wait time", x="mutation rate", y="(the result)")
    page.wait_for_function("document.documentElement.scrollWidth == 390")
    for area in grid.root.locator(".nsewdrag[data-subplot='xy']").all():
        assert area.bounding_box()["width"] > 240
    assert page.locator(".overview dd").first.bounding_box()["width"] > 340
    assert not page.locator(".modebar-btn").count()
    page.set_viewport_size(usual)


def test_the_printout_has_all_that_is_folded_and_each_explorer_on_one_page(page, grid):
    grid.choose(result="wait time", x="mutation rate", y="mating rate")
    grid.hold("initial", "_under")
    sheets = [" ".join(x.extract_text().split()) for x in PdfReader(io.BytesIO(page.pdf())).pages]
    (sheet,) = (x for x in sheets if "Wait time, with start = _under" in x)
    assert "Frequency of the target over time, with start = _under" in sheet
    assert sum("over time, with" in x for x in sheets) == 3  # the last one too
    assert "limit slope" in " ".join(sheets)  # of a folded table
    assert page.locator("details[open]").count() == 1  # that of the failures

    usual = page.viewport_size
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 900})
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert (
        page.evaluate(
            "Math.max(...[...document.querySelectorAll('table')].map(x => x.scrollWidth))"
        )
        <= 700
    )
    page.emulate_media(media="screen")
    page.set_viewport_size(usual)


def test_every_file_that_is_named_is_a_link_that_leads_somewhere(page):
    links = page.evaluate("[...document.querySelectorAll('a.file')].map(a => a.pathname)")
    assert len(links) > 20
    missing = {Path(link).name for link in links if not Path(unquote(link)).is_file()}
    assert missing == {"failed.csv"}  # which these made-up results lack


def test_a_thinned_explorer_keeps_to_its_budget_and_says_so(tmp_path):
    grid = {"mutation.rate": RATES | {"num": 300}, "loci": [1, 2]}
    with SweepResults(write_sweep(tmp_path / "s", {"grid": grid, "keep": "summary"})) as results:
        data = explorer_data(results, 24_000)
    rates, loci = (axis["values"] for axis in data["axes"])
    assert len(json.dumps(data)) < 24_000
    assert (rates[0], rates[-1], loci) == (1e-8, 1e-2, [1, 2])
    assert f"{len(rates)} of the 300 values of the mutation rate" in data["note"]


def test_a_page_short_of_room_says_what_it_left_out(report, tmp_path, monkeypatch):
    for n in range(30):
        shutil.copytree(report.parent / "grid", tmp_path / f"s{n}")
    monkeypatch.setattr(page_module, "MOST_BYTES", 8_500_000)
    write_report(tmp_path, [f"s{n}" for n in range(30)], "")
    html = (tmp_path / "report.html").read_text()
    assert 7_500_000 < len(html.encode()) <= 8_500_000
    shown = re.findall(r"<img alt.*?<figcaption>.*?/figures/(\w+)\.png", html, re.S)
    assert shown.count("answer") == shown.count("entropy_peaks") == 30  # the main ones come first
    assert "This figure is left out to keep the page small" in html

    monkeypatch.setattr(page_module, "MOST_BYTES", 1_000_000)
    write_report(tmp_path, [f"s{n}" for n in range(30)], "")
    html = (tmp_path / "report.html").read_text()
    assert len(html.encode()) <= 1_000_000
    assert "holds their findings only" in html
    assert html.count("The target takes over") == 30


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
