"""Table files, as people and spreadsheets save them."""

import pytest

from evo.config import StudyError
from evo.model.points import point


def spec(sweep):
    return point(next(sweep.blocks()).spec, 0)


@pytest.mark.parametrize(
    "text",
    [
        "A1/A1,0.9\nA1/A2,-0.25\nA2/A2,1.125",
        "genotype;viability\r\na1/a1;0,9\r\n;\r\nA2 / A1;-0,25\r\nAN/AN;1,125\r\n",
        "sep=\t\nOf 2024\n\n# A1/A1\t7\nA1/A1\t0.9\nA1/A2\t\N{MINUS SIGN}0.25\nA2/A2\t1.125\n",
        'Genotype,W,Note\nA1/A1,"0,9",x\nA1/A2,"-0,25",\nA2/A2,"1,125","a, b"\n',
        ",value,genotype\n0,90%,A1/A1\n1,-25%,A1/A2\n2,112.5%,A2/A2\n",
        "mother,father,viability\nA1,A1,0.9\nA1,A2,-0.25\nA2,A1,-0.25\nA2,A2,1.125\n",
        ",A1,A2\nA1,0.9,-0.25\nA2,-0.25,1.125\n",
        "x;A2;A1;Remarks\nA1;-0,25;0,9;checked\nA2;1,125;;\n",
        '"A1"\t"A2"\n"A1"\t0.9\t-0.25\n"A2"\t-0.25\t1.125\n',
        "A2,A1,\n-0.25,0.9,A1\n1.125,-0.25,A2\n",
        "```csv\nA1/A1,0.9\nA1/A2,-0.25\nA2/A2,1.125\n```\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_viabilities(read, text, encoding):
    values = spec(read("viability", text, encoding))["viability"]["values"]
    assert values == {"A1/A1": 0.9, "A1/A2": -0.25, "A2/A2": 1.125}


@pytest.mark.parametrize(
    "text",
    [
        ",A1,A2\nA1,0,0.25\nA2,0.001,0\n",
        "from\\to;A2;A1\nA2;;1E-3\nA1;0,25;-\n",
        "-0.25,0.25\n0.001,-0.001\n",
        "from,to,rate\nA1,A2,0.25\nA2,A1,0.001\n",
        "to \\ from,A1,A2\nA1,0,0.001\nA2,0.25,0\n",
        "Target/Source;A1;A2\nA1;0;0,001\nA2;0,25;0\n",
        ",to,\nfrom,A1,A2\nA1,0,0.25\nA2,0.001,0\n",
        "to_allele,from_allele,rate\nA2,A1,0.25\nA1,A2,0.001\n",
        "to/from,rate\nA2/A1,0.25\nA1/A2,0.001\n",
        "rate,To,From\n0.25,A2,A1\n0.001,A1,A2\n",
    ],
)
def test_mutation_rates_run_from_row_to_column(read, text):
    assert spec(read("mutation", text))["mutation"]["rates"] == [[0, 0.25], [0.001, 0]]


@pytest.mark.parametrize(
    "text", ["A1/A1,0.5\nA2/A1,0.25\nA1/A2,0.25", ",A1,A2\nA1,.5,.25\nA2,.25,"]
)
def test_the_two_orders_of_a_weight_add_up(read, text):
    assert spec(read("initial", text))["initial"]["weights"] == {"A1/A1": 0.5, "A1/A2": 0.5}


def test_an_axis_or_a_schedule_replaces_what_a_file_gave(read, tmp_path):
    (tmp_path / "later.csv").write_text("A1/A1,4\nA1/A2,5\nA2/A2,6\n")
    more = {
        "grid": {"viability.values.A2/A1": [7]},
        "schedule": [{"at": 1, "set": {"viability.file": "later.csv"}}],
    }
    found = spec(read("viability", "A1/A1,1\nA1/A2,2\nA2/A2,3\n", **more))
    assert list(found["viability"]["values"].values()) == [1, 7, 3]
    assert list(found["schedule"][0]["settings"]["viability"]["values"].values()) == [4, 5, 6]


@pytest.mark.parametrize(
    "text",
    [
        'case,mutation.rate,alleles,dynamics\n#1,0.001,"[2, 3]",discrete\n=b,1.25e-4,3,continuous',
        "My cases\r\n\r\nDynamics;Alleles;Mutation.Rate;Label;Note;\r\n"
        "Discrete;[2,3];0,001;#1;why not;\r\n;;;;;\r\ncontinuous;3,0;1,25E-04;=b\r\n",
        '\tname\tmutation.rate\talleles\tdynamics\n0\t#1\t0.1%\t[2,3]\tdiscrete\n# x\n1\t"=b"\t'
        "0.000125\t3\tcontinuous\n",
    ],
)
def test_cases(read, text):
    sweep = read("cases", text)
    assert sweep.axes[0].values.tolist() == ["#1", "=b"]
    found = {int(block.rows[0]): point(block.spec, 0) for block in sweep.blocks()}
    assert [(s["mutation"]["rate"], s["alleles"], s["dynamics"]) for s in (found[0], found[1])] == [
        (0.001, [2, 3], "discrete"),
        (0.000125, [3], "continuous"),
    ]


@pytest.mark.parametrize(
    "text", ["A1/A1,1.125\nA1/A2,1", "A1/A1;1.125\nA1/A2;1.0", "A1/A1|1,125\nA1/A2|1,0"]
)
def test_three_decimals_are_read_where_the_file_shows_its_mark(read, text):
    assert spec(read("initial", text))["initial"]["weights"] == {"A1/A1": 1.125, "A1/A2": 1}


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ('case,loci\n# one, then two\n"# 2",1\n## 3,1\nb,2\n', ["# 2", "b"]),
        ("loci,case\n1,a\n# 2,b\n", ["a"]),
        (",loci\nslow,1\nfast,2\n", ["slow", "fast"]),
        (",loci\n1,1\n2,2\n", [0, 1]),
    ],
)
def test_labels_of_cases(read, text, labels):
    assert read("cases", text).axes[0].values.tolist() == labels


def test_a_row_of_totals_gets_a_warning(read):
    (warning,) = read("cases", "case,loci\na,1\nb,2\nTotal,3\n").warnings
    assert warning.startswith("t.csv, line 4: the row 'Total' is solved as a case")


def test_one_column_with_decimal_commas(read):
    (axis,) = read("cases", "viability.b\n0,5\n1,250\n").axes
    assert axis.columns["viability_b"].values.tolist() == [0.5, 1.25]


@pytest.mark.parametrize(
    ("kind", "text", "says"),
    [
        ("viability", "", "it is empty"),
        ("viability", "PK\x03\x04", "workbook"),
        ("viability", "Al/A1,0.9\nA1/A2,1\n", "line 1: cannot read"),
        ("viability", "A1/A1,0.9\nAl/A2,1\n", "line 2: 'Al/A2' is not a label"),
        ("viability", "A1/A1,0,9\nA1/A2,1\n", "line 1: has more than one number"),
        ("viability", "A1/A1,1\nA1/A2,0,9\n", "line 2: has a number too many"),
        ("viability", "A1/A1,1\nA1/A2,NaN\n", "line 2: A1/A2 must be a finite number"),
        ("viability", "A1/A1,1\nA1/A3,1\n", "line 2: the genome has no allele A3"),
        ("viability", ",A1,A2\nA1,1,0.5\nA2,0.6,1\n", "line 3: one genotype has two viabilities"),
        ("viability", ",A1,B2\nA1,1,0.5\n", "line 2: '0.5' has no label above it"),
        ("initial", "A1/A1;1,000\nA1/A2;20\n", "line 1: A1/A1: '1,000' is ambiguous"),
        ("initial", "A1/A1;1.000\nA1/A2;0,5\n", "line 1: A1/A1: '1.000' is ambiguous"),
        ("initial", "A1/A1;1.200\nA1/A2;350\n", "line 1: A1/A1: '1.200' is ambiguous"),
        ("initial", "A1/A1;1,200\nA1/A2;0,5\nA2/A2;0.5", "line 1: A1/A1: '1,200' is ambiguous"),
        ("cases", "mutation.rate;drift.size\n1E-04;1.000\n1E-03;10.000", "write 1000 or 1.0000"),
        ("cases", "mutation.rate,drift.size\n1E-04,1.000\n", "line 2: drift.size: '1.000' is amb"),
        ("cases", "case\tdrift.size\n1.1\t1.000\n", "line 2: drift.size: '1.000' is ambiguous"),
        ("cases", "case,mutation.rate\n1,0\n# 2,1e-3\n", "line 3: '# 2' could begin a case"),
        ("cases", "case,mutation.rate\n1,0\n#A1,1e-3\n", "line 3: '#A1' could begin a case"),
        ("cases", "mutation.rate,loci\n0,1\n####,2\n", "line 3: mutation.rate must be a finite"),
        ("cases", "mutation_rate\n0.1\n", "did you mean 'mutation.rate'?"),
        ("mutation", "to,A1,A2\nA1,0,1\nA2,2,0\n", "line 1: 'to' leaves in doubt"),
        ("mutation", ",From,\n,A1,A2\nA1,0,1\nA2,2,0\n", "line 1: 'From' leaves in doubt"),
        ("initial", "A1/A1,1\nA1/A1,1\n", "line 2: A1/A1 is also given on line 1"),
        ("initial", "A1/A1,1\nA1/A2,-1\n", "line 2: A1/A2 must be at least 0"),
        ("mutation", ",A1,A2\nA1,,0.1\nA2,,\n", "no rate from A2 to A1"),
        ("cases", "mutaton.rate\n0.1\n", "did you mean 'mutation'?"),
        ("cases", "mutation.rate,Mutation.rate\n1,2\n", "line 1: the column mutation.rate is rep"),
        ("cases", "mutation.rate,loci\n0.1,1\n,2\n", "line 3: mutation.rate must be a finite"),
        ("cases", "mutation.rate,loci\n0.1,1\n#N/A,2\n", "line 3: mutation.rate must be a finite"),
        ("cases", "mutation.rate,loci\n0,1,1\n", "line 2: has 3 cells"),
        ("cases", "mutation.rate,loci\n1_0,1\n", "line 2: mutation.rate must be a finite"),
        (
            "cases",
            "mutation.rate\n\n0.1\n-1\n",
            "case = 1 (line 4 of the table, mutation.rate = -1)",
        ),
        ("cases", "case,loci\na,1\na,2\n", "line 3: the label 'a' is repeated"),
        ("cases", "loci\n", "no case follows"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(read, kind, text, says):
    with pytest.raises(StudyError) as error:
        read(kind, text)
    assert says in str(error.value)
