"""Names, formulas and measured landscapes, as users write them."""

import json

import numpy as np
import pytest

import evo
from evo.config import StudyError, load_study, sweep_from_dict
from evo.model.space import space_of
from evo.model.viability import viabilities

TIME = {"time": {"end": 1, "points": 2}}
DRUG = {"loci": {"gyrA": ["wt", "S83L"], "parC": ["wt", "S80I"]}, "ploidy": 1}
DIGITS = {"loci": 2, "ploidy": 1}
HBB = {"loci": {"HBB": ["A", "S"]}}


def landscape(keys, folder=None):
    (block,) = sweep_from_dict(TIME | keys, folder).blocks()
    return viabilities(space_of(block.spec), block.spec, 1, None)[0].tolist()


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        (DIGITS, "genotype,fitness\n00,0.1\n01,0.2\n10,0.3\n11,0.4"),
        (DIGITS, "00,0.1\n01,0.2\n10,0.3\n11,0.4"),
        (DIGITS, "1;00;0,1\n2;01;0,2\n3;10;0,3\n4;11;0,4"),
        (DIGITS, ",genotype,well,w\n0,00,A1,.1\n1,01,A2,.2\n2,10,A1,.3\n3,11,A2,.4"),
        (DIGITS, "locus1 locus2 fitness\n0 0 .1\n0 1 .2\n1 0 .3\n1 1 .4"),
        (DRUG, "My data\ngenotype,w\nwt,.1\nwt-S80I,.2\nS83L-wt,.3\nS83L-S80I,.4"),
        (DRUG, "parC,gyrA,fitness\nwt,wt,.1\nS80I,wt,.2\nwt,S83L,.3\nS80I,S83L,.4"),
        ({"loci": {"a": [1, 0], "b": [1, 0]}, "ploidy": 1}, "11,.1\n10,.2\n01,.3\n00,.4"),
        (HBB, "genotype,w\nA/A,.1\nS/A,.2\nS/S,.3"),
        (HBB, ",A,S\nA,.1,.2\nS,.2,.3"),
        ({}, ",0,1\n0,.1,.2\n1,.2,.3"),
        ({}, "0/0,.1\n0/1,.2\n1/1,.3"),
        ({"loci": {"eye": ["W", "w"]}, "ploidy": 1}, "genotype,w\nW,.1\nw,.2"),
    ],
)
def test_a_table_may_use_names_or_digits(tmp_path, keys, text):
    (tmp_path / "w.csv").write_text(text)
    found = landscape(keys | {"viability": {"file": "w.csv"}}, tmp_path)
    assert found == [0.1, 0.2, 0.3, 0.4][: len(found)]


@pytest.mark.parametrize(
    ("keys", "text", "said"),
    [
        (DIGITS, "genotype,w\n0,.1\n1,.2\n10,.3\n11,.4", "line 2.*leading zeros"),
        (DRUG, "genotype,w\nwt,.1\nS83L,.2", "line 3.*S83L"),
        (DRUG, "gyr,par,w\nwt,wt,.1\nS83L,wt,.2", "'gyr' and 'par'.*that locus's name"),
        ({"loci": 2}, "genotype,w\n00,.1\n01,.2", "combine: product"),
    ],
)
def test_a_doubtful_label_is_refused(tmp_path, keys, text, said):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(StudyError, match=said):
        landscape(keys | {"viability": {"file": "w.csv", "default": 1}}, tmp_path)


def test_gpmap_gives_the_values_of_haplotypes(tmp_path):
    content = {"genotypes": ["1", "0"], "phenotypes": [3, 2], "other": [5, 4], "wildtype": "0"}
    (tmp_path / "map.json").write_text(json.dumps(content), "utf-16")
    table = {"file": "map.json", "combine": "product"}
    assert landscape({"viability": table}, tmp_path) == [4, 6, 9]
    assert landscape({"viability": table | {"combine": "mean", "column": "other"}}, tmp_path) == [
        4,
        4.5,
        5,
    ]
    with pytest.raises(StudyError, match="did you mean 'other'"):
        landscape({"viability": table | {"column": "others"}}, tmp_path)


def test_names_in_a_study_stay_as_typed(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "sweeps: {a: {loci: {x: [01, 1.10, no, a1]}, ploidy: 1, time: {end: 1},"
        " analysis: {target: 01}, viability: {default: 1, values: {no: 0.5}},"
        " grid: {viability.values.1.10: [2], viability.values.a1: [3]}}}"
    )
    (block,) = load_study(tmp_path / "study.yaml").sweeps["a"].blocks()
    assert space_of(block.spec).genotype_labels == ["01", "1.10", "no", "a1"]
    assert viabilities(space_of(block.spec), block.spec, 1, None)[0].tolist() == [1, 2, 0.5, 3]


def test_datasets_use_the_names_and_hold_unlike_organisms():
    keys = {
        "loci": {"first": ["f", "F"], "second": ["h", "H"]},
        "initial": {"hardy_weinberg": {"Fh": 1}},
    }
    found = evo.sweep(TIME | keys | {"grid": {"ploidy": [1, 2], "demes": [1, 2]}}).isel(time=0)
    assert found.allele.values.tolist() == ["f", "F", "h", "H"]
    assert found.locus_pair.values.tolist() == ["first-second"]
    np.testing.assert_equal(
        found.frequency.sel(genotype="Fh/Fh", deme=2).values, [[np.nan] * 2, [np.nan, 1]]
    )
    assert (found.allele_frequency.sel(locus="first", allele="F", deme=1) == 1).all()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + n - het * z / loci + ploidy * position", [1, 2, 3]),
        ("log(n) if n > 0 else -1", [-1, 0, np.log(2)]),
        ("n and 1 / n or 7", [7, 1, 0.5]),
        ("0 < x1 < 2", [0, 1, 0]),
        ("min(n, 1.5, 9) + -2**2", [-4, -3, -2.5]),
    ],
)
def test_a_formula_means_what_it_does_in_python(expression, expected):
    assert landscape({"viability": {"expression": expression}}) == expected


@pytest.mark.parametrize(
    ("expression", "said"),
    [
        ("__import__('os').system('true')", "character 1"),
        ("1 + n.real", "character 5"),
        ("2 * [n][0]", "character 5"),
        ("1 - n ^ 2", "write \\*\\*"),
        ("1 - x2", "character 5.*unknown name 'x2'"),
        ("1 +", "cannot be read"),
        ("mean(n, z)", "character 1.*takes one argument"),
        ("-" * 1500 + "1", "deep"),
        ("(" * 900 + "1" + ")" * 900, "character"),
        ("1 + " * 900 + "1", "long"),
        ("(" * 40 + "n" + " or 1)" * 40, "nests too many"),
        ("9**9**9**9", "no finite value for the genotype A1/A1"),
        ("1 if log(2 - n) > 0 else 2", "no finite value for the genotype A2/A2"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused_with_its_place(expression, said):
    with pytest.raises(StudyError, match=rf"viability.expression: .*{said}"):
        landscape({"viability": {"expression": expression}})


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"ploidy": 3}, "ploidy: must be 1, 2, 4 or 6"),
        ({"ploidy": 1, "loci": 8, "alleles": 3}, "over 4096 haplotypes"),
        ({"ploidy": 6, "loci": 6}, "ploidy: gives"),
        ({"demes": 10**9}, "demes: must be"),
        ({"demes": 1000, "alleles": 64}, "demes: 1,000 demes of 2,080 genotypes"),
        (
            {"loci": 10, "recombination": {"fractions": 0.1}, "reproduction": {"selfing": 0.5}},
            "terms",
        ),
        ({"ploidy": 4, "initial": {"A1/A2": 1}}, "four haplotypes"),
        (HBB | {"alleles": 2}, "alleles: is already given"),
        ({"loci": {"a": ["x-1", "y"]}}, "may not contain - or /"),
        (
            {"reproduction": {"clonal": 0.5}},
            "clonal: needs `dynamics: discrete`.*reproduction.rate",
        ),
        ({"mutation": {"kind": "haplotype", "independent": True}}, "independent: has no meaning"),
        ({"mutation": {"by_locus": [1, 2]}}, "by_locus: lists 2 values; give 1"),
        ({"loci": 2, "recombination": {"centimorgans": [5, 1]}}, "may not fall"),
        ({"loci": 2, "recombination": {"fractions": 0.6}}, "at most 0.5"),
        ({"dispersal": {"rate": 0.1}}, "needs `demes`"),
        ({"demes": 2, "dispersal": {"rates": [[1, 0], [0, 0]]}}, "diagonal"),
        ({"demes": 2, "dispersal": {"rate": 2}, "dynamics": "discrete"}, "share of immigrants"),
        ({"demes": 2, "population": {"initial": 1}}, "no meaning with `demes`"),
        ({"demes": {"a": {"size": 0.01}}, "drift": {"size": 10}}, "demes.a.size"),
        ({"analysis": {"target": ["A1", "A1/A1"]}}, "mixes"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(keys, said):
    with pytest.raises(StudyError, match=said):
        sweep_from_dict(TIME | keys)


def test_a_demes_own_settings_can_be_swept_scheduled_and_read_from_a_file(tmp_path, monkeypatch):
    (tmp_path / "w.csv").write_text("A1,0.9\nA2,1\n")
    monkeypatch.chdir(tmp_path)
    keys = {"ploidy": 1, "demes": {"up": {"viability": {"file": "w.csv"}}, "down": None}}
    keys |= {
        "schedule": [{"at": 5, "set": {"demes.up.viability.values.A1": 0.7}}],
        "time": {"times": [10]},
    }
    found = evo.sweep(keys | {"grid": {"demes.up.viability.values.A2": [0.9, 1]}})
    expected = 1 / (1 + np.exp([[-1, 0], [-2, 0]]))
    np.testing.assert_allclose(found.frequency.sel(genotype="A2")[:, 0], expected)
