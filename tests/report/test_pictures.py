"""The pictures along time and along the demes, from real runs: as files, and in the explorer."""

import json

import numpy as np
import pytest
import xarray as xr

from evo.report import aggregate, write_report
from evo.report.data.results import SweepResults
from evo.report.page.explorer_courses import courses_data
from tests.report.browsing import Explorer, watched
from tests.report.made_up import read_csv
from tests.report.test_figures import texts
from tests.report.test_rules import said
from tests.workflow.project import Project

pytestmark = pytest.mark.slow

BASE = {"dynamics": "discrete", "time": {"end": 20, "points": 21}, "solver": {"audit": 0}}
HAPLOID = BASE | {"ploidy": 1, "viability": "1 + s * n", "initial": {"allele_frequency": 0.1}}
SWEEPS = {
    "series": HAPLOID | {"population": {"initial": 100}, "grid": {"parameters.s": [0.1, 0.3]}},
    "cline": HAPLOID
    | {"viability": "1 + s * n * position", "demes": 5, "keep": "genotypes"}
    | {"grid": {"parameters.s": [0.1, 0.3]}},
    "sexes": BASE
    | {"sexes": True, "inheritance": {"g": "X"}, "loci": {"g": ["a", "B"]}, "keep": "genotypes"}
    | {"initial": {"female": {"B/B": 1}, "male": {"a/.": 1}}},
    "counts": BASE
    | {"loci": 30, "ploidy": 1, "initial": {"A1": 1}, "keep": "genotypes"}
    | {"mutation": {"rates": [[0, 1], [0, 0]], "rate": 0.01, "independent": True}}
    | {"analysis": {"measures": {"mutations": "mean(n)"}}},
    "fix": BASE
    | {"initial": {"allele_frequency": 0.25}, "analysis": {"target": ["A2"]}, "keep": "summary"}
    | {
        "drift": {"replicates": 5000, "stop": True},
        "time": {"end": 300},
        "grid": {"drift.size": [4, 8]},
    },
    "states": {"viability": {"kind": "multiplicative", "s": 0.1}, "time": {"end": 1}}
    | {
        "analysis": {"equilibria": True},
        "keep": "summary",
        "grid": {"viability.h": [-1, -0.5, 0.5]},
    },
}
TIME = np.arange(21)


def rising(s, time=TIME):
    """The frequency of a haploid's allele, whose odds grow by 1 + s in each generation."""
    return 1 / (1 + 9 * (1.0 + s) ** -time)


def in_females():
    """Of an X-linked allele that starts in females alone."""
    return 2 / 3 + (-0.5) ** TIME / 3


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    with Project(tmp_path_factory.mktemp("pictures")) as project:
        project.write(**SWEEPS)
        project.collect(*SWEEPS)
    return project.results


def lines(figure):
    return [line.get_ydata() for line in figure.axes[0].lines]


def test_the_answer_draws_alleles_the_population_the_cline_and_the_sexes(results, undrawn):
    aggregate("answer", results / "series")
    np.testing.assert_allclose(lines(undrawn["answer_alleles"]), [rising(0.1), rising(0.3)])
    assert {"frequency of A2", "time (generations)"} <= texts(undrawn["answer_alleles"])
    sizes = xr.load_dataset(results / "series/series.nc").population
    np.testing.assert_allclose(lines(undrawn["answer_population"]), sizes)

    aggregate("answer", results / "cline")
    position = np.linspace(0, 1, 5)
    expected = [rising(s * position, 20) for s in (0.1, 0.3)]
    np.testing.assert_allclose(lines(undrawn["answer_cline"]), expected)
    np.testing.assert_allclose(lines(undrawn["answer_alleles"])[-1], rising(0.1))

    aggregate("answer", results / "sexes")
    females, males = lines(undrawn["answer_sexes"])
    np.testing.assert_allclose([females, males], [in_females(), [0, *in_females()[:-1]]])


def test_a_study_of_fixation_leads_with_its_probability(results, undrawn):
    aggregate("answer", results / "fix")
    assert said(results / "fix", "answer").startswith("The probability of fixation ")


def test_the_report_says_where_the_number_of_stable_states_changes(results, undrawn):
    aggregate("equilibria", results / "states")
    text = said(results / "states", "equilibria")
    assert "changes from 2 to 1 as the dominance rises, between -0.5 and 0.5." in text


def test_a_page_with_little_room_keeps_to_it_and_lists_the_points_that_have_a_course(results):
    with SweepResults(results / "cline") as found:
        whole, cut = (courses_data(found, np.arange(2)[:, None], room) for room in (10**6, 3700))
    assert (whole["rows"], cut["rows"]) == ([0, 1], [0])
    assert len(json.dumps(cut)) < 3700


def test_the_explorer_reaches_every_picture_and_pools_every_run(results, browser):
    for contents in results.glob("*/figures/*.json"):
        contents.unlink()  # the other tests' figures were not saved
    write_report(results, list(SWEEPS)[:5], "")
    with watched(browser, results / "report.html") as (page, troubles):
        series, cline, sexes, counts, fix = (Explorer(page, n) for n in range(1, 6))
        series.choose(result="final frequency of A2")
        assert series.data("course")[0]["y"] == pytest.approx(rising(0.1), rel=1e-6)
        assert series.layout("course")["yaxis"]["title"]["text"] == "frequency of A2"
        series.choose(result="final population size")
        assert series.data("course")[0]["y"][0] == pytest.approx(100)

        cline.choose(result="final frequency of A2")
        cline.hold("parameters.s", "0.3")
        table = read_csv(cline.save("csv", "course"))
        assert table["deme"].tolist() == [1, 2, 3, 4, 5]
        assert table["allele_frequency"] == pytest.approx(
            rising(0.3 * np.linspace(0, 1, 5), 20), rel=1e-5
        )

        sexes.choose(course="frequency of B over time, by sex")
        assert [trace["name"] for trace in sexes.data("course")] == ["in females", "in males"]
        assert sexes.data("course")[0]["y"] == pytest.approx(in_females(), rel=1e-6)

        counts.choose(course="number of mutations in an individual over time")
        assert counts.data("course")[0]["z"][0] == pytest.approx(0.99 ** (30 * TIME), rel=1e-6)
        counts.choose(course="mutations over time")
        assert counts.data("course")[0]["y"] == pytest.approx(30 * (1 - 0.99**TIME), rel=1e-6)

        table = read_csv(results / "fix/fixation.csv")
        assert fix.data()[0]["y"] == pytest.approx(table["fixation_probability"], rel=1e-6)
        fix.choose(result="average time to fixation")
        assert fix.data()[0]["y"] == pytest.approx(table["mean_fixation_time"], rel=1e-6)
    assert troubles == []
