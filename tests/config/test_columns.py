"""The header decides what a column is, and nothing is dropped or guessed in silence."""

import datetime
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

from evo.config import StudyError
from evo.model.points import point

VIABILITIES = {"A1/A1": 1, "A1/A2": 0.9, "A2/A2": 0.8}
RATES = [[0, 0.25], [0.001, 0]]


def spec(sweep):
    return point(next(sweep.blocks()).spec, 0)


def content(sweep, kind):
    return spec(sweep)[kind][{"viability": "values", "mutation": "rates"}.get(kind, "weights")]


def table(header, row):
    """`row` has {g} for the genotype, {w} for its viability and {n} for the row's number."""
    rows = [row.format(g=g, w=w, n=n) for n, (g, w) in enumerate(VIABILITIES.items(), start=1)]
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("genotype,count,relative fitness", "{g},12{n},{w}"),
        ("genotype,fitness,se", "{g},{w},0.0{n}"),
        ("genotype,fitness SE,Mean.Fitness", "{g},0.0{n},{w}"),
        ("genotype,frequency,W", "{g},0.{n},{w}"),
        ("genotype,n,value", "{g},{n},{w}"),
        ("genotype,growth rate", "{g},{w}"),
        ("Genotyp,Tauglichkeit,Quelle", "{g},{w},Labor"),
        ("genotype,wbar,note", "{g},{w},{n}"),
        ("genotype,,wbar", "{g},,{w}"),
        (",genotype,wbar", "{n},{g},{w}"),
        ("Unnamed: 0,genotype,wbar", "{n},{g},{w}"),
        ("Fitness of 2024,,\n\ngenotype,count,fitness", "{g},{n},{w}"),
        ("A1/A1 is the wild type", "{g},{w}"),
        ("genotype,count,fitness\n-,animals,relative", "{g},{n},{w}"),
        ("# genotype,count,fitness", "{g},{n},{w}"),
        ("# counted, and weighed", "{g},{w}"),
        ('"genotype" "count" "fitness"', '"{n}" "{g}" 7 {w}'),
        ('"fitness"\t"se"', '"{g}"\t{w}\t0.0{n}'),
        ('"fitness","genotype"', '"{n}",{w},"{g}"'),
        ("  genotype fitness", "{n}    {g}     {w} "),
        ("Table 1 of 2\n# genotype count fitness", "{g} {n} {w}"),
        ("", "{g} {w}"),
        ('"mean"\t"se"', '"{g}"\t{w}\t0.{n}'),
        ('"n","fitness","note"', '"{g}",{n},{w},"x"'),
        ("genotype,phenotype,fitness,fitness_source", "{g},red,{w},lab"),
        ("genotype,chromosome,wbar", "{g},2L,{w}"),
        ("genotype,mean,fitness.var", "{g},{w},0.{n}"),
        ("genotype,proportion surviving", "{g},{w}"),
        ("genotype,survival_30min", "{g},{w}"),
    ],
)
def test_the_header_decides_the_column(read, header, row):
    sweep = read("viability", table(header, row))
    assert (content(sweep, "viability"), sweep.warnings) == (VIABILITIES, [])


def test_one_file_gives_a_start_and_viabilities(read):
    text = "genotype,freq,fitness\nA1/A1,0.7,1\nA1/A2,0.2,0.9\nA2/A2,0.1,0.8\n"
    sweep = read("initial", text, viability={"file": "t.csv"})
    assert content(sweep, "initial") == {"A1/A1": 0.7, "A1/A2": 0.2, "A2/A2": 0.1}
    assert content(sweep, "viability") == VIABILITIES


@pytest.mark.parametrize("bad", ["NA", "", "#N/A", "0.9x", "lethal", "A1"])
@pytest.mark.parametrize("line", [2, 3, 4])
@pytest.mark.parametrize("header", [",genotype,fitness,se", ",genotype,wbar,se"])
def test_a_bad_cell_is_refused_by_line_and_moves_no_column(read, header, line, bad):
    lines = table(header, "{n},{g},{w},0.0{n}").split("\n")
    cells = lines[line - 1].split(",")
    lines[line - 1] = ",".join([*cells[:2], bad, cells[3]])
    with pytest.raises(StudyError, match=rf"line {line}: A./A. must be a finite number"):
        read("viability", "\n".join(lines), beside={"default": 1})


@pytest.mark.parametrize(
    "first",
    [
        "A1/A1 0.5",
        "A1/A1",
        "A1/A1: 0.5",
        "A1/A1=0,5",
        "A1/A1 NA",
        "A1/A1 lethal",
        "Al/A1,NA",
        "A1/A1 0.5,x",
        "#N/A,1",
    ],
)
def test_a_mistyped_first_row_is_no_title(read, first):
    with pytest.raises(StudyError, match="line 1"):
        read("viability", f"{first}\nA1/A2,0.9\nA2/A2,0.8\n", beside={"default": 1})


@pytest.mark.parametrize(
    ("kind", "text", "says"),
    [
        ("viability", table("genotype,hot,cold", "{g},{w},1"), "in 'hot' and 'cold'; choose one"),
        ("viability", "genotype,hot,cold\nA1/A1,NA,1\n", "in 'hot' and 'cold'"),
        ("viability", table("genotype,fitness 1,fitness 2", "{g},{w},1"), "'fitness 1' and 'fit"),
        ("initial", table("genotype,count,frequency", "{g},{n},{w}"), "'count' and 'frequency'"),
        ("viability", table("genotype,survival_30min,n", "{g},{w},9"), "'survival_30min' and 'n'"),
        ("viability", table("genotype,estimate,q_value", "{g},{w},0"), "'estimate' and 'q_value'"),
        ("viability", table("genotype,fitness,\n-,n,mean", "{g},9,{w}"), "more than one number"),
        ("viability", table("mean\tse", "{g}\t{w}\t0.1"), "line 2: has a number too many"),
        ("mutation", "# to from rate per year\nA1 A2 1\n", "line 1: names `to` before `from`"),
        ("viability", table("genotype,count", "{g},{n}"), "no column holds viabilities"),
        ("viability", table(",genotype", "{n},{g}"), "no column holds viabilities"),
        ("initial", table("genotype,fitness", "{g},{w}"), "no column holds weights"),
        ("viability", table("genotype,fitness", "{g},0,{n}"), "line 2: has a number too many"),
        ("viability", table("geno\tfitness", "{g}\t{w}\t0.0{n}"), "line 2: has a number too many"),
        ("viability", "genotype n fitness\nA1/A1 3 1\nA1/A2 0.9\n", "line 3: has 2 cells"),
        ("viability", "A1 A2\nA1 1 0.9\nA2 0.8\n", "line 3: has 2 cells"),
        ("viability", 'A1/A1,1,"\nA1/A2,0.9,"\nA2/A2,0.8,x\n', "line 1: a quote opens"),
        ("cases", 'loci,note\n1,"odd\n2,x\n', "line 2: a quote opens"),
        ("initial", "locus1,locus2,count\nA1,A2,3\n", "are 2 loci, but the genome has 1"),
        ("mutation", "locus,from,to,rate\n1,A1,A2,1\n2,A2,A1,1\n", "the rows differ in 'locus'"),
        ("mutation", "mutant,wild type,rate\nA2,A1,1\n", "'mutant' leaves in doubt"),
        ("mutation", "# to \\ from\n0,1\n2,0\n", "leaves in doubt"),
        ("mutation", "NA,1\n2,0\n", "line 1: column 1 must be a finite number"),
    ],
)
def test_what_could_be_misread_is_refused(read, kind, text, says):
    with pytest.raises(StudyError) as error:
        read(kind, text)
    assert says in str(error.value)


def test_a_column_can_be_named_swept_and_scheduled(read):
    text = table("genotype,25,Cold", "{g},{w},0.{n}")
    cold = {"A1/A1": 0.1, "A1/A2": 0.2, "A2/A2": 0.3}
    later = [{"at": 1, "set": {"viability.column": "cold"}}]
    found = spec(read("viability", text, beside={"column": "25"}, schedule=later))
    assert found["viability"]["values"] == VIABILITIES
    assert found["schedule"][0]["settings"]["viability"]["values"] == cold

    sweep = read("viability", text, grid={"viability.column": ["25", "Cold"]})
    assert [block.spec["viability"]["values"] for block in sweep.blocks()] == [VIABILITIES, cold]
    assert sweep.description["grid"]["viability.column"] == {"25": VIABILITIES, "Cold": cold}
    with pytest.raises(StudyError, match="unknown column 'Cod'; did you mean 'Cold'"):
        read("viability", table("genotype,hot,Cold", "{g},1,1"), beside={"column": "Cod"})


@pytest.mark.parametrize(
    ("header", "row", "says"),
    [
        ("parent,genotype,fitness", "A2/A2,{g},{w}", "the labels in 'parent' are not used"),
        ("", "{g},{w},A1", "the labels in column 3 are not used"),
        ("genotype,wbar,growth", "{g},,{w}", "'wbar' has no values, so 'growth' was read"),
        ("", "{n} {g} {w}", "first column was taken for row numbers"),
    ],
)
def test_what_is_set_aside_is_named(read, header, row, says):
    sweep = read("viability", table(header, row))
    assert content(sweep, "viability") == VIABILITIES
    assert [says in warning for warning in sweep.warnings] == [True]


@pytest.mark.parametrize(
    "text",
    [
        "locus1,locus2,frequency\nA1/A1,A2/A2,0.6\nA2/A2,A1/A1,0.4\n",
        "L2;L1;p\nA2/A2;A1/A1;0,6\nA1/A1;A2/A2;0,4\n",
        "gyrA,parC,frequency\nA1/A1,A2/A2,0.6\nA2/A2,A1/A1,0.4\n",
        "Adh2,Pgm1,frequency\nA1/A1,A2/A2,0.6\nA2/A2,A1/A1,0.4\n",
        "locusA_1,locusA_2,locusB_1,locusB_2,freq\nA1,A1,A2,A2,0.6\nA2,A2,A1,A1,0.4\n",
        "hap1_locus1,hap1_locus2,hap2_locus1,hap2_locus2,p\nA1,A2,A1,A2,0.6\nA2,A1,A2,A1,0.4\n",
        "locus1,,locus2,,freq\nA1,A1,A2,A2,0.6\nA2,A2,A1,A1,0.4\n",
        "A1/A1,A2/A2,0.6\nA2/A2,A1/A1,0.4\n",
        "locus1_a,locus1_b,locus2_a,locus2_b,freq\nA1,A1,A2,A2,0.6\nA2,A2,A1,A1,0.4\n",
        "mother,father,freq\nA1-A2,A1-A2,0.6\nA2-A1,A2-A1,0.4\n",
    ],
)
def test_one_column_a_locus(read, text):
    sweep = read("initial", text, loci=2)
    assert content(sweep, "initial") == {"A1-A2/A1-A2": 0.6, "A2-A1/A2-A1": 0.4}
    assert not sweep.warnings


def test_alleles_by_locus_are_haplotypes_and_by_parent_genotypes(read):
    rows = "\nA1,A1,0.5\nA1,A2,0.2\nA2,A1,0.2\nA2,A2,0.1\n"
    sweep = read("initial", "locus1,locus2,frequency" + rows, loci=2)
    weights = {"A1-A1": 0.5, "A1-A2": 0.2, "A2-A1": 0.2, "A2-A2": 0.1}
    assert spec(sweep)["initial"] == {"kind": "hardy_weinberg", "weights": weights}
    assert "paired at random" in sweep.warnings[0]
    by_parent = read("initial", "mother,father,frequency" + rows, loci=2)
    assert content(by_parent, "initial")["A1-A1/A2-A2"] == 0.4
    with pytest.raises(StudyError, match="'gyrA' and 'parC' could be loci or not"):
        read("initial", "gyrA,parC,frequency" + rows, loci=2)
    assert "could be loci" in read("initial", rows, loci=2).warnings[0]


def test_an_unphased_viability_holds_for_both_phases(read):
    pairs = itertools.product(VIABILITIES.items(), repeat=2)
    text = "locus1,locus2,w\n" + "".join(f"{a},{b},{x * y}\n" for (a, x), (b, y) in pairs)
    found = content(read("viability", text, loci=2), "viability")
    assert len(found) == 10
    assert found["A1-A1/A2-A2"] == found["A1-A2/A2-A1"] == 0.9 * 0.9
    phased = content(read("viability", text + "A1/A2,A2/A1,0.5\n", loci=2), "viability")
    assert (phased["A1-A1/A2-A2"], phased["A1-A2/A2-A1"]) == (0.9 * 0.9, 0.5)


@pytest.mark.parametrize(
    "text",
    [
        "# to,from,rate\nA2,A1,0.25\nA1,A2,0.001\n",
        "# to from rate\nA2 A1 2.5e-01\nA1 A2 1e-03\n",
        "to,from,rate\nallele,allele,per generation\nA2,A1,0.25\nA1,A2,0.001\n",
        "to,from,rate\n# by fluctuation assay\nA2,A1,0.25\nA1,A2,0.001\n",
        '"to" "from" "rate"\n"1" "A2" "A1" 0.25\n"2" "A1" "A2" 0.001\n',
        "# rates, from Smith, 2020\nA1,A2,0.25\nA2,A1,0.001\n",
        "ref,alt,error rate\nA1,A2,0.25\nA2,A1,0.001\n",
        "0.0e+00 2.5e-01\n1.0e-03 0.0e+00\n",
        "# A2 A1\n0 0.001\n0.25 0\n",
        "A2,A1\n0,0.001\n0.25,0\n",
        '"A1" "A2"\n"A1" 0 0.25\n"A2" 0.001 0\n',
        '"V1" "V2"\n"1" 0 0.25\n"2" 0.001 0\n',
        ",0,1\n0,0.0,0.25\n1,0.001,0.0\n",
        ",from,A1,A2\n0,A1,0,0.25\n1,A2,0.001,0\n",
    ],
)
def test_rates_as_r_numpy_and_pandas_write_them(read, text):
    assert content(read("mutation", text), "mutation") == RATES


@pytest.mark.parametrize(
    "text",
    [
        '"mutation.rate" "loci"\n"1" 0.001 1\n"2" 0.25 2\n',
        "My two cases\nmutation.rate loci\n0,001 1\n0,25 2\n",
        "# mutation.rate loci\n1.0e-03 1.0e+00\n2.5e-01 2.0e+00\n",
        "# mutation.rate,loci\n1.0e-03,1.0e+00\n2.5e-01,2.0e+00\n",
    ],
)
def test_cases_as_r_and_numpy_write_them(read, text):
    (axis,) = read("cases", text).axes
    found = {name: column.values.tolist() for name, column in axis.columns.items()}
    assert found == {"mutation_rate": [0.001, 0.25], "loci": [1, 2]}


def test_a_matrix_whose_rows_sum_to_zero_can_be_swept_and_rounded(read):
    text = "from,A1,A2\nA1,-0.001,0.001\nA2,0.0001,-0.0001\n"
    (block,) = read("mutation", text, grid={"mutation.rates.0.1": [0.001, 0.01]}).blocks()
    assert point(block.spec, 1)["mutation"]["rates"] == [[0, 0.01], [0.0001, 0]]
    rounded = np.where(np.eye(4), "-0.001", "0.0003333")
    text = "\n".join(map(",".join, rounded))
    assert content(read("mutation", text, alleles=4), "mutation")[0] == [0, *[0.0003333] * 3]
    with pytest.raises(StudyError, match=r"the row of A1 sums to -0\.001"):
        read("mutation", "-0.002,0.001\n0,0\n")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_workbooks(read, tmp_path):
    frame = pd.DataFrame({"genotype": [*VIABILITIES], "fitness": [1.125, 0.9, 0.8], "se": 0.1})
    frame.to_excel(tmp_path / "t.xlsx", startrow=2, startcol=1)
    found = content(read("viability", None, file="t.xlsx"), "viability")
    assert found == VIABILITIES | {"A1/A1": 1.125}

    rows = [["case", "loci"], ["007", 1], [datetime.date(2024, 3, 1), 2], [1.5, 3]]
    workbook(tmp_path / "t.xlsx", About=[["Cases of 2024"]], Cases=rows)
    assert read("cases", None, file="t.xlsx").axes[0].values.tolist() == [
        "007",
        "2024-03-01",
        "1.5",
    ]


def test_a_workbook_leaves_no_doubt_of_its_sheet_or_its_formulas(read, tmp_path):
    unworked = [[None, "A1", "A2"], ["A1", 1, "=B2/2"], ["A2", None, 1]]
    workbook(tmp_path / "t.xlsx", hot=list(VIABILITIES.items()), cold=unworked)
    assert content(read("viability", None, file="t.xlsx#hot"), "viability") == VIABILITIES
    for file, says in (
        ("t.xlsx", "the sheets 'hot' and 'cold' each hold a table"),
        ("t.xlsx#cold", "line 2: A1/A2 must be a finite number such as 0.25, not '=B2/2'"),
        ("t.xlsx#cool", "unknown sheet 'cool'"),
    ):
        with pytest.raises(StudyError, match=says):
            read("viability", None, file=file, beside={"default": 1})
