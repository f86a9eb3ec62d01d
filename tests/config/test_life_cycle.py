"""The keys of the life cycle: what is refused and why, short forms, and names that were in use."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from evo.config import StudyError, load_study, sweep_from_dict

pytestmark = pytest.mark.filterwarnings("ignore::evo.StudyWarning")
BASE = {"loci": {"site": ["W", "D"], "other": ["b", "B"]}, "time": {"times": [0, 3]}}
SEXES, GENERATIONS = {"sexes": True}, {"dynamics": "discrete"}
X_LINKED = SEXES | {"inheritance": {"other": "X"}}
ADULTS = {"source": "uniform", "stage": "adults"}


def births(**keys):
    return {"reproduction": keys}


def rule(**keys):
    return {"conversion": [{"from": "W", "to": {"D": 0.5}} | keys]}


LINKED = {"recombination": {"rate": 0.01}}
MISTAKES = [
    (
        births(offspring="mother(copies(Q))"),
        r"offspring: at character 8 .* no locus has an allele 'Q'",
    ),
    (
        births(selfing="mother(x1) / 2"),
        r"selfing: .* no mother\(\) in this formula, which is about the",
    ),
    (rule(when="father(x1)"), r"when: .* no father\(\) .* `in: embryo`"),
    (births(offspring="gamete(x1)"), r"no gamete\(\) .* reproduction\.gametes"),
    (births(preference="1 + x1"), r"x1 could be either parent's; put it inside mother"),
    (births(offspring="mother(father(x1))"), r"father\(\) cannot stand in mother\(\)"),
    (births(offspring="mean(x1)"), "only in a viability or a measure"),
    (births(offspring="1 - s * x1"), r"unknown name 's'.* add it to `parameters`"),
    ({"viability": "1 - 0.1 * male"}, r"`male` needs two sexes; add `sexes: true`"),
    (
        SEXES | {"ploidy": 1} | rule(when="female"),
        "pair that two haploid parents form, which has no sex",
    ),
    (
        SEXES | births(offspring="1 - mother(x1)"),
        r"`1 - mother\(x1\)` is -1 for Wb/Wb \(female\) with the mother Db/Db \(female\)",
    ),
    (births(gametes="1 / gamete(x1)"), r"no finite value for Wb/Wb with the gamete Wb; .* guard"),
    (births(preference="father(z)"), "is -1 for the mother Wb/Wb and the father Wb/Wb"),
    (births(selfing="0.6 * x1"), r"`0.6 \* x1` is 1.2 for Db/Db, but must be from 0 to 1"),
    ({"recombination": {"fractions": ["0.3 * x1"]}}, "fractions.0: .* is 0.6 .* from 0 to 0.5"),
    ({"recombination": {"rate": "x1"}}, "is 2 for Db/Db"),
    ({"recombination": {"fractions": "x1 / 9"}, "ploidy": 4}, "formula needs a ploidy of 1 or 2"),
    ({"mutation": {"rate": "1e-3 * z"}}, "is -0.001 for Wb/Wb, but must be at least 0"),
    (GENERATIONS | {"mutation": {"rate": "0.2 * x1"}}, "individual mutates .* is 1.6, above 1"),
    ({"mutation": {"rate": "0,001"}}, "decimal point"),
    (rule(to={"D": "0.6 + x2"}), r"to\.D: `0.6 \+ x2` is 1.6 for Wb/WB"),
    (
        {"conversion": 2 * rule(to={"D": "0.3 * mother(x1)"}, **{"in": "embryo"})["conversion"]},
        r"copy of W in Wb/Db with the mother Db/Db .* changes add to 1.2, above 1; lower them",
    ),
    (
        births(selfing="s")
        | {"parameters": {"s": 0.5}, "demes": {"a": {}, "b": {"parameters": {"s": 2}}}},
        "is 2 for Wb/Wb in deme b",
    ),
    (
        births(selfing="s") | {"grid": {"parameters.s": [0.5, 3]}},
        "is 3 .* At the point parameters.s = 3",
    ),
    (
        births(offspring="s")
        | {"parameters": {"s": 1}, "forcing": {"parameters.s": {"amplitude": 2, "period": 9}}},
        "under forcing, but must be at least 0",
    ),
    (
        births(offspring="x1")
        | {"forcing": {"reproduction.offspring": {"amplitude": 1, "period": 9}}},
        "is a formula; force one of its `parameters`",
    ),
    ({"schedule": [{"at": 1, "set": {"parameters.s": 1}}]}, "give `s` one in `parameters`"),
    (
        {"parameters": {"s": 1}, "viability": {"expression": "s", "parameters": {"s": 2}}},
        "keep one",
    ),
    ({"parameters": {"male": 1}}, "already has a meaning"),
    ({"viability": "quadratic"}, "is the name of a kind"),
    (
        {"viability": {"values": {"Wb/Db": "1 / x2"}, "default": 1}},
        "no finite value for the genotype Wb/Db",
    ),
    (
        {"analysis": {"target": "copies(D)"}},
        "target: `copies.D.` is 2 for Db/Db, but must be from 0 to 1",
    ),
    ({"analysis": {"target": "x1 > 2"}}, "is 0 for everyone"),
    ({"analysis": {"target": "Qb/Wb"}}, "'Q' is not an allele of site"),
    ({"analysis": {"target": {"allele": "Q"}}}, "target.allele: no locus has an allele 'Q'"),
    (X_LINKED | {"analysis": {"target": ["Db"]}}, r"write a formula such as `copies\(D\) > 0`"),
    ({"drive": 0.9}, "a homing drive is `conversion`"),
    ({"x_linked": ["site"]}, "go in `inheritance`"),
    (SEXES | {"ploidy": 4}, "ploidy of 1 or 2"),
    (SEXES | births(selfing=0.1), "every child has two parents"),
    ({"inheritance": {"site": "X"}}, "add `sexes: true`"),
    (SEXES | {"inheritance": {"sight": "X"}}, "unknown locus 'sight'; did you mean 'site'"),
    (SEXES | {"inheritance": {"site": "X", "other": "W"}}, "mixes X or Y with Z or W"),
    (SEXES | {"loci": 3, "inheritance": {"1": "X", "3": "X"}}, "X loci must be listed together"),
    (X_LINKED | {"ploidy": 1}, "needs a ploidy of 2"),
    (X_LINKED | {"recombination": {"rate": 0.1}}, "must be `free`, `fractions` or `centimorgans`"),
    (X_LINKED | {"loci": {"site": [".", "D"], "other": ["b", "B"]}}, r"rename the allele \."),
    (
        X_LINKED | {"initial": {"Wb/W.": 1}},
        "only a male can have this genotype; put it under `male`",
    ),
    (X_LINKED | {"initial": {"female": {"Wb/W.": 1}}}, "only a male can have"),
    (X_LINKED | {"initial": {"male": {"W./W.": 1}}}, r"nobody can be 'W\./W\.'"),
    ({"initial": {"female": "uniform"}}, "add `sexes: true`"),
    (SEXES | {"initial": {"female": "uniform", "males": 0.3}}, "give both `female` and `male`"),
    (SEXES | {"initial": {"females": {"Wb/Wb": 1}}}, "did you mean 'female'"),
    ({"initial": {"allele_frequency": {"W": 0.1}}}, "has the rest; give D instead"),
    ({"initial": {"allele_frequencies": {"D": 0.1}}}, "did you mean 'allele_frequency'"),
    (
        {"loci": {"site": ["W", "D", "R"]}, "initial": {"allele_frequency": {"D": 0.6, "R": 0.6}}},
        "at locus site sum to 1.2",
    ),
    ({"population": {"initial": 1, "growth": 2}}, "growth: needs generations"),
    (GENERATIONS | {"population": {"initial": 1, "capacity": 2}}, "no effect without `growth`"),
    (GENERATIONS | {"population": {"initial": 1, "growth": 0.5, "capacity": 2}}, "at least 1"),
    ({"demes": 2, "dispersal": {"selection": "hard"}}, "`hard` needs generations"),
    ({"migration": ADULTS}, "`adults` needs generations"),
    (GENERATIONS | {"migration": ADULTS | {"rate": 1}}, "their share must be below 1"),
    (
        GENERATIONS | {"migration": ADULTS | {"pulses": [{"at": 1.5, "fraction": 0.1}]}},
        "none falls at t = 1.5",
    ),
    ({"demes": 2, "migration": {"source": "uniform", "demes": [3]}}, "unknown deme '3'"),
    ({"schedule": [{"at": 1, "every": 2, "set": {"mutation.rate": 1}}]}, "needs `count`"),
    (
        {"schedule": 2 * [{"at": 1, "every": 1, "count": 600, "set": {"mutation.rate": 1}}]},
        "over 1,000 events",
    ),
    (SEXES | LINKED | {"loci": 11, "ploidy": 1}, "limited to 1,024 haplotypes"),
    (SEXES | LINKED | {"loci": 10}, "gives 1,049,600 genotypes, over the limit"),
    (
        {"loci": {name: ["a", "A"] for name in "pqrstuv"}}
        | births(offspring=" + ".join(f"s * (mother(x{n}) + father(x{n}))" for n in range(1, 8)))
        | {"parameters": {"s": 1}},
        "terms, over the limit",
    ),
]


@pytest.mark.parametrize(("keys", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_is_refused_with_its_place_and_its_mend(keys, message):
    with pytest.raises(StudyError, match=message):
        sweep_from_dict(BASE | keys)


def study(tmp_path, *sweeps):
    lines = (f"  s{n}:\n    time: {{end: 1}}\n    {text}\n" for n, text in enumerate(sweeps))
    (tmp_path / "study.yaml").write_text("sweeps:\n" + "".join(lines))
    return load_study(tmp_path / "study.yaml")


@pytest.mark.parametrize(
    "text",
    [
        "reproduction: {offspring: max(0, 1 - x1), rate: 1}",
        "recombination: {fractions: [min(0.5, x1, x2)]}",
        "conversion: [{from: A1, to: {A2: min(1, x1)}}]",
        "analysis: {measures: {best: max(mean(n), 1)}}",
    ],
)
def test_a_formula_that_yaml_has_split_gets_the_advice_to_quote_it(tmp_path, text):
    with pytest.raises(StudyError, match=r"line 4: sweeps\.s0\..*split this formula .* in quotes"):
        study(tmp_path, text)


def test_a_study_says_once_that_males_alone_persist(tmp_path):
    (warning,) = study(tmp_path, "sexes: true", "sexes: true").warnings
    assert "even males alone persist" in warning and "`dynamics: discrete`" in warning


def test_a_parameter_that_no_formula_reads_is_warned_of():
    keys = {"parameters": {"s": 1, "t": 1, "u": 1}, "viability": "s"}
    made = sweep_from_dict(BASE | keys | {"analysis": {"measures": {"m": "t"}}})
    assert made.warnings == ["parameters.u: has no effect, since no formula has it"]


def test_names_that_a_released_study_may_have_keep_their_meaning():
    viability = {"expression": "1 - male * n + mother", "parameters": {"male": 0.25, "mother": 0.5}}
    measures = {"mean_fitness": "7 + male", "male_share": "mean(male)", "sex": "2", "sexes": "3"}
    keys = {"loci": {"gene": ["x1", "n"]}, "viability": viability, "time": {"times": [0, 1]}}
    found = evo.simulate(keys | {"analysis": {"measures": measures, "target": "x1"}})
    assert found.genotype_viability.values.tolist() == [1.5, 1.25, 1]
    assert found.final_mean_fitness == found.mean_fitness[0] == 7.25
    assert found.male_share[0] == 0.25 and found.sex[0] == 2 and found.final_sexes == 3
    assert found.is_target.values.tolist() == [1, 0.5, 0]


def test_a_parameter_that_is_spelt_like_an_allele_is_its_own():
    keys = {"loci": {"gene": ["a", "A"]}, "viability": "a + 10 * a1", "time": {"times": [0, 1]}}
    found = evo.sweep(keys | {"grid": {"parameters.a": [1, 2], "parameters.a1": [3]}})
    assert found.genotype_viability.isel(genotype=0).values.tolist() == [[31], [32]]


@pytest.mark.parametrize("forcing", [{}, {"parameters.s": {"amplitude": 0.1, "period": 3}}])
@pytest.mark.parametrize(
    ("table", "formula"),
    [
        (
            {"values": {"W/W": 0.7, "D/D": "1 - s * male"}, "default": "1 - s * mean(x1)"},
            "0.7 if x1 == 0 else 1 - s * (male if x1 == 2 else mean(x1))",
        ),
        (
            {"values": {"W": 0.9, "D": "1 - s * male"}, "combine": "product"},
            "0.9**(2 - x1) * (1 - s * male)**x1",
        ),
        (
            {"values": {"W": "s"}, "default": 0.8, "combine": "mean"},
            "(s * (2 - x1) + 0.8 * x1) / 2",
        ),
    ],
)
def test_a_table_may_hold_formulas(table, formula, forcing):
    keys = SEXES | {"loci": {"site": ["W", "D"]}, "parameters": {"s": 0.3}, "forcing": forcing}
    keys |= {"time": {"times": [0, 9]}, "initial": {"allele_frequency": 0.3}}
    one, other = (evo.simulate(keys | {"viability": given}) for given in (table, formula))
    for name in ("frequency", "genotype_viability", "entropy_production"):
        np.testing.assert_allclose(one[name], other[name], 1e-7)


def test_the_usual_landscapes_count_the_copies_that_are_there():
    keys = BASE | SEXES | {"inheritance": {"site": "Y", "other": "X"}}

    def viability(given, sex, genotype):
        found = evo.simulate(keys | {"viability": given}).genotype_viability
        return found.sel(sex=sex, genotype=genotype).item()

    multiplicative = {"kind": "multiplicative", "s": -0.2, "h": 0.25}
    assert viability(multiplicative, "female", ".b/.B") == pytest.approx(0.95)
    assert viability(multiplicative, "male", "D./.B") == pytest.approx(0.64)
    assert viability({"b": 0.1, "c": 0.5}, "male", "D./.B") == pytest.approx(0.6)
    assert viability("het + 0.1 * n + 0.01 * z", "male", "W./.B") == pytest.approx(0.1)


def test_the_default_target_is_the_fittest_of_each_sex():
    keys = SEXES | {"loci": {"site": ["W", "D"]}, "inheritance": {"site": "X"}, "time": {"end": 1}}
    found = evo.simulate(keys | {"viability": "1 - 0.1 * x1 if female else 0.5 + 0.1 * x1"})
    chosen = found.is_target.to_series()
    assert chosen[chosen == 1].index.tolist() == [("female", "W/W"), ("male", "D/.")]


def test_linkage_and_fst_are_over_the_copies_that_are_there():
    one = {"female": {"Wb/Wb": 1}, "male": {"DB/W.": 1}}
    other = {"female": {"DB/DB": 1}, "male": {"DB/D.": 1}, "males": 0.8}
    keys = BASE | X_LINKED | {"demes": {"one": {"initial": one}, "other": {"initial": other}}}
    found = evo.simulate(keys).isel(time=0)
    assert found.linkage_disequilibrium.sel(deme="one").item() == pytest.approx(2 / 3 - 4 / 9)
    share, b = 1.5 / (1.5 + 1.2), 2 / 3  # the first deme's, of all X chromosomes; and b there
    within = 0.5 * 2 * 0.75 * 0.25 + share * 2 * b * (1 - b)
    total = 2 * 0.375 * 0.625 + 2 * share * b * (1 - share * b)
    assert found.fst == pytest.approx(1 - within / total)


def test_a_start_a_hair_below_a_level_has_reached_it():
    keys = {"viability": "1 - x1 / 2", "analysis": {"target": {"allele": "A2"}}, "time": {"end": 1}}
    starts = {"initial.allele_frequency": [0.1 - 9e-13, 0.1 - 2e-12]}
    np.testing.assert_array_equal(evo.sweep(keys | {"grid": starts}).wait_time, [0, np.nan])


def test_each_sex_may_start_from_a_file_and_a_case_may_hold_a_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "males.csv").write_text("genotype,frequency\nDB/W.,0.75\nWb/Wb,0.25\n")
    (tmp_path / "cases.csv").write_text(
        "viability,reproduction.offspring\n"
        "1 - 0.1 * copies(B),0.5\n"
        '0.9,"max(1, mother(copies(B)))"\n'
    )
    start = {"female": {"allele_frequency": 1}, "male": {"file": "males.csv"}}
    found = evo.sweep(BASE | X_LINKED | GENERATIONS | {"initial": start, "cases": "cases.csv"})
    males = found.frequency.isel(case=0, time=0).sel(sex="male")
    assert males.sel(genotype=["W./DB", "Wb/W."]).values.tolist() == [0.375, 0.125]
    survivors = 0.5 * 0.8 + 0.5 * (0.75 * 0.9 + 0.25)
    np.testing.assert_allclose(found.mean_fitness.isel(time=0), [0.5 * 0.8, 0.9 * 2])
    assert found.mean_viability[0, 0] == pytest.approx(survivors)


WORDS = [
    "x1",
    "x3",
    "n",
    "z",
    "het",
    "s",
    "female",
    "male",
    "position",
    "loci",
    "0",
    "1",
    "0.5",
    "1e308",
]
WORDS += [
    "copies(D)",
    "copies(site.W)",
    "copies('B')",
    "copies(Q)",
    "copies()",
    "copies(x1 + 1)",
    "w",
]
CALLS = [
    "mother",
    "father",
    "gamete",
    "mean",
    "exp",
    "log",
    "sqrt",
    "abs",
    "-",
    "not ",
    "max",
    "eval",
]
PAIRS = [
    "{} + {}",
    "{} / {}",
    "{} ** {}",
    "{} < {}",
    "{} and {}",
    "min({}, {})",
    "{0} if {1} else {0}",
]
FORMULAS = st.recursive(
    st.sampled_from(WORDS),
    lambda inner: (
        st.builds("{}({})".format, st.sampled_from(CALLS), inner)
        | st.builds(lambda form, *parts: form.format(*parts), st.sampled_from(PAIRS), inner, inner)
    ),
    max_leaves=5,
)
NOISE = st.lists(st.sampled_from([*WORDS, *CALLS, *"()[]{},.:=*'\"#\\\n\0é", "lambda"]), max_size=8)
PLACES = [
    lambda text: {"viability": text},
    lambda text: {"viability": {"values": {"Wb/Wb": text}, "default": text}},
    lambda text: {"mutation": {"rate": text}},
    lambda text: {"recombination": {"fractions": text}},
    lambda text: births(gametes=text),
    lambda text: births(preference=text),
    lambda text: births(offspring=text),
    lambda text: rule(when=text),
    lambda text: rule(to={"D": text}, **{"in": "embryo"}),
    lambda text: {"analysis": {"target": text}},
    lambda text: {"analysis": {"measures": {"m": text}}},
]


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(FORMULAS | NOISE.map("".join), st.sampled_from(PLACES), st.sampled_from([{}, X_LINKED]))
def test_any_text_is_refused_with_a_message_or_else_solved(text, place, organism):
    keys = BASE | GENERATIONS | {"parameters": {"s": 0.5}, "solver": {"audit": 0}}
    with contextlib.suppress(StudyError), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        found = evo.simulate(keys | organism | place(text))
        assert found.status == 0 or "mean" in text or "1e308" in text


@pytest.mark.parametrize(
    "text",
    ["mother(" + "-" * 150 + "x1)", "mother(x1) + " * 200 + "1", "(" * 500 + "x1" + ")" * 500],
)
def test_a_formula_beyond_the_limits_is_refused(text):
    with pytest.raises(StudyError, match=r"levels deep|characters long|too many nested"):
        sweep_from_dict(BASE | births(offspring=text))


def test_numbers_and_formulas_share_a_column_of_cases_however_it_is_saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = ["0,5;0,25"] * 300 + ["75%;max(1, mother(x1))"]  # the formula comes late
    (tmp_path / "cases.csv").write_text("\n".join(["viability;reproduction.offspring", *rows]))
    keys = {"dynamics": "discrete", "initial": {"A2/A2": 1}, "time": {"end": 1}}
    found = evo.sweep(keys | {"cases": "cases.csv"}).final_mean_fitness
    np.testing.assert_allclose(found, [0.5 * 0.25] * 300 + [0.75 * 2])


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"grid": {"cost": [0, 1]}}, r"has the path `parameters\.cost`"),
        ({"viability": "1 - 0.1 * D"}, r"write copies\(D\)"),
        ({"viability": {"female": 1, "male": 0.9}}, "the sexes differ by a formula"),
        (X_LINKED | {"initial": {"male": {"WB/WY": 1}}}, r"or \. where the locus is lacking"),
    ],
)
def test_a_newcomers_spelling_gets_the_right_one(keys, said):
    with pytest.raises(evo.StudyError, match=said):
        evo.sweep(BASE | keys)
