"""The reader's words: for keys, for variables, and for what was modelled."""

import pytest

from evo.config.errors import StudyError
from evo.config.schema import model, starts
from evo.config.schema.fields import Section
from evo.config.schema.names import name_of
from evo.config.study import study_from_dict
from evo.report import check_report
from evo.report.data.options import labels_of
from evo.report.data.results import SweepResults
from evo.report.page.opening import fixed_numbers, opening
from tests.report.made_up import write_sweep


def test_every_key_of_the_model_declares_a_plain_name():
    found = [*vars(model).values(), *vars(starts).values()]
    sections = [each for each in found if isinstance(each, type) and issubclass(each, Section)]
    fields = [(x.__name__, *item) for x in sections for item in x.model_fields.items()]
    assert len(fields) > 100
    assert not [
        (owner, name) for owner, name, field in fields if name != "kind" and not field.title
    ]


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("reproduction.rate", "mating rate"),
        ("viability.kind", "kind of fitness landscape"),
        ("viability.values.A1/A1", "viability of A1/A1"),
        ("schedule.1.at", "time of change 2"),
        ("schedule.0.set.mutation.rate", "new mutation rate of change 1"),
        ("forcing.viability.s.period", "period of the swing in the selection coefficient"),
        ("demes.{x}.initial.allele_frequency.D", "starting frequency of D of the deme {x}"),
        ("initial.male.W/D", "starting weight of W/D in males"),
        ("conversion.0.to.D", "chance of conversion to D in rule 1"),
    ],
)
def test_a_path_is_named_from_its_parts(path, text):
    assert name_of(path).text == text


@pytest.mark.parametrize(
    ("keys", "unit"),
    [
        ({"dynamics": "discrete"}, "generation"),
        ({}, "time unit"),
        ({"dynamics": "discrete", "reproduction": {"rate": 2}}, "time unit"),
        ({"grid": {"dynamics": ["discrete", "continuous"]}}, "time unit"),
    ],
)
def test_times_are_generations_only_where_one_lasts_one_unit(tmp_path, keys, unit):
    keys = keys | {"grid": keys.get("grid", {}) | {"mutation.rate": [0, 1e-3]}}
    with SweepResults(write_sweep(tmp_path / "s", keys)) as results:
        assert results.called("wait_time") == ("wait time", f"{unit}s")
        assert results.axes[-1].title == f"mutation rate (per {unit})"


def test_a_study_names_its_own_keys_and_measures_and_two_keys_never_share_a_name(tmp_path):
    keys = {
        "viability": "1 - c * n - d * n",
        "analysis": {"measures": {"m": "mean(n)"}},
        "grid": {"parameters.c": [0, 0.1], "parameters.d": [0, 0.1], "mutation.rate": [0, 0.1]},
    }
    labels = {"Mutation.Rate": "u", "parameters.c": "cost", "parameters.d": "cost", "m": "load"}
    check_report(
        study_from_dict(
            {"sweeps": {"a": keys | {"time": {"end": 1}}}, "report": {"labels": labels}}
        )
    )
    with SweepResults(write_sweep(tmp_path / "s", keys), labels_of({"labels": labels})) as results:
        assert [x.label for x in results.axes] == [
            "cost (parameters.c)",
            "cost (parameters.d)",
            "u",
        ]
        assert results.called("final_m") == ("final load", "")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"parameters.cots": "cost"}, "did you mean 'parameters.cost'"),
        ({"wait_tmie": "wait"}, "did you mean 'wait_time'"),
        ({"parameters.cost": " "}, "needs a name of one line"),
    ],
)
def test_a_label_for_nothing_is_refused(labels, message):
    sweep = {"viability": "1 - cost * n", "grid": {"parameters.cost": [0.1]}, "time": {"end": 1}}
    with pytest.raises(StudyError, match=f"report.labels: .*{message}"):
        check_report(study_from_dict({"sweeps": {"a": sweep}, "report": {"labels": labels}}))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            {"viability": {"c": 1}, "dynamics": "discrete"},
            "follows one locus in an infinite population of diploids for 400 generations.",
        ),
        (
            {"loci": {"g": ["a", "B"]}, "sexes": True, "inheritance": {"g": "X"}, "demes": 3},
            "the alleles a and B on the X chromosome in an infinite population of diploids with "
            "two sexes in 3 demes, under selection, in continuous time for 400 time units.",
        ),
        (
            {"grid": {"reproduction": {"outcrossing": {"rate": 1}, "selfing": {"selfing": 0.5}}}},
            "under selection and selfing, in continuous time for 400 time units. The 2 points "
            "differ in the mode of reproduction (outcrossing or selfing).",
        ),
        ({"grid": {"mutation.rate": [0]}, "recombination": "free"}, "under selection, in"),
        ({"viability": 1, "reproduction": {"preference": 1}}, "diploids in continuous time"),
        ({"loci": {"g": ["a", "B"]}, "recombination": {"rate": 0.1}}, "under selection, in"),
        ({"loci": 2, "recombination": {"fractions": [0]}}, "under selection, in"),
        ({"mutation": {"rates": [[0, 0], [0, 0]]}}, "under selection, in"),
        ({"forcing": {"viability.a": {"amplitude": 0, "period": 9}}}, "under selection, in"),
        ({"conversion": [{"from": "A1", "to": {"A2": 0}}]}, "under selection, in"),
        (
            {"conversion": [{"from": "A1", "to": {}}], "grid": {"conversion.0.to.A2": [0, 0.1]}},
            "under selection and gene conversion, in",
        ),
        ({"loci": 2, "recombination": "free"}, "under selection and recombination, in"),
        (
            {"schedule": [{"at": 5, "set": {"mutation.rate": 0.1}}]},
            "under selection, mutation and scheduled changes",
        ),
        (
            {"drift": {"size": 50, "replicates": 3}, "grid": {"ploidy": [1, 2]}},
            "a population of 50 individuals, under selection and drift, in continuous time for 400 "
            "time units. The 2 points differ in the ploidy (1 or 2), and each has 3 replicates.",
        ),
    ],
)
def test_the_opening_names_what_was_modelled_and_no_more(tmp_path, keys, expected):
    with SweepResults(write_sweep(tmp_path / "s", keys | {"keep": "summary"}, {})) as results:
        assert expected in opening(results)


def test_the_numbers_that_all_points_share_are_named_but_not_the_searched_one(tmp_path):
    keys = {
        "viability": {"kind": "multiplicative", "s": 0.1, "h": 0},
        "initial": {"allele_frequency": {"A2": 0.01}},
        "grid": {"mutation.rate": [0, 1e-3]},
        "threshold": {"key": "reproduction.rate", "from": 1, "to": 2},
    }
    with SweepResults(write_sweep(tmp_path / "s", keys, {})) as results:
        assert fixed_numbers(results.asked) == (
            "The shared settings include dominance = 0, selection coefficient = 0.1 and starting "
            "frequency of A2 = 0.01."
        )
