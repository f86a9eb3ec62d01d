"""The labels of tables: the study's names, columns of loci, and published layouts."""

import itertools
import json
import random
import zipfile

import openpyxl
import pytest

from evo.config import StudyError
from evo.model.points import point
from evo.model.space import space_of

SHARED = {"loci": {"gyrA": ["wt", "mut"], "parC": ["wt", "mut"]}, "ploidy": 1}
DRUG = {"loci": {"gyrA": ["wt", "S83L"], "parC": ["wt", "S80I"]}, "ploidy": 1}
UNNAMED = {"loci": 2, "ploidy": 1}
LETTERS = {"loci": {"A": ["A", "a"], "B": ["B", "b"]}}
COLOUR = {"loci": {"colour": ["A", "a"]}}
HBB = {"loci": {"HBB": ["A", "S"]}}
#: Of the haplotypes 00, 01, 10 and 11.
VALUES = [1, 0.7, 0.9, 0.95]


def spec(sweep):
    return point(next(sweep.blocks()).spec, 0)


def viabilities(sweep):
    """In the order of the genotypes."""
    found = spec(sweep)
    return [found["viability"]["values"][label] for label in space_of(found).genotype_labels]


def landscape(header, row, first=("0", "1"), second=("0", "1")):
    """`row` has {a} and {b} for the two loci's alleles, {w} for the value and {n} for its place."""
    pairs = zip(itertools.product(first, second), VALUES, strict=True)
    rows = [row.format(a=a, b=b, w=w, n=n) for n, ((a, b), w) in enumerate(pairs)]
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    "names",
    [
        ("geneA", "geneB"),
        ("snp2", "snp1"),
        ("L452R", "N501Y"),
        ("SNP_12", "SNP_7"),
        ("locus2", "locus1"),
        ("83", "80"),
        ("2", "1"),
        ("A2", "A1"),
        ("w", "se"),
        ("HA", "NA"),
        ("id", "to"),
        ("Su", "su"),
        ("mut", "other"),
    ],
    ids="-".join,
)
@pytest.mark.parametrize("alleles", [("wt", "mut"), ("0", "1")])
@pytest.mark.parametrize("layout", ["{a},{b},{w}", "{b},{a},{w}", "{w},{b},{a}"])
def test_a_column_belongs_to_the_locus_that_heads_it(read, names, alleles, layout):
    header = layout.format(a=names[0], b=names[1], w="fitness")
    loci = dict.fromkeys(names, ("wt", "mut"))
    sweep = read("viability", landscape(header, layout, alleles, alleles), loci=loci, ploidy=1)
    assert (viabilities(sweep), sweep.warnings) == (VALUES, [])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Par C,Gyr A,fitness", "{b},{a},{w}"),
        ("PARC,gyr_a,fitness", "{b},{a},{w}"),
        ("parC_80,gyrA_83,fitness", "{b},{a},{w}"),
        ("gene parC,gene gyrA,fitness", "{b},{a},{w}"),
        ("locus2,gyrA,fitness", "{b},{a},{w}"),
        ("parC,gyrA,fitness\n,,relative", "{b},{a},{w}"),
        ("parC,gyrA,fitness\nallele,allele,relative", "{b},{a},{w}"),
        ("parC,gyrA,fitness\n# in broth", "{b},{a},{w}"),
        ("# parC gyrA fitness", "{b} {a} {w}"),
        (",parC,gyrA,fitness", "{n},{b},{a},{w}"),
        ('"parC" "gyrA" "fitness"', '"s{n}" {b} {a} {w}'),
        ("parC,gyrA,gyrA depth,site,fitness", "{b},{a},3{n},Oslo,{w}"),
    ],
)
@pytest.mark.parametrize("alleles", [("wt", "mut"), ("WT", "Mut"), ("0", "1"), ("0.0", "1.0")])
def test_headings_and_alleles_as_people_write_them(read, header, row, alleles):
    sweep = read("viability", landscape(header, row, alleles, alleles), **SHARED)
    assert (viabilities(sweep), sweep.warnings) == (VALUES, [])


def test_shuffled_tables_keep_their_meaning(read):
    chance = random.Random(1)
    for _ in range(60):
        names = chance.sample(["snp1", "snp2", "L18F", "gene b", "A", "w", "7"], 3)
        alleles = chance.choice([["wt", "mut"], ["A", "a"], ["1", "0"], ["152", "148"]])
        haplotypes = chance.sample(list(itertools.product(alleles, repeat=3)), 5)
        counts = {haplotype: chance.randint(1, 200) for haplotype in haplotypes}
        rows = [[*names, "count"]] + [[*key, str(count)] for key, count in counts.items()]
        order = chance.sample(range(4), 4)
        mark = chance.choice(",;\t")
        text = "\n".join(mark.join(row[n] for n in order) for row in rows)
        sweep = read("initial", text, loci=dict.fromkeys(names, alleles), ploidy=1)
        joint = "-" if len(alleles[0]) > 1 else ""
        expected = {joint.join(key): count for key, count in counts.items()}
        assert spec(sweep)["initial"]["weights"] == expected, text


@pytest.mark.parametrize(
    "text",
    [
        "parC,gyrA,freq\nwt/wt,wt/mut,1\n",
        "parC,,gyrA,,freq\nwt,wt,wt,mut,1\n",
        "parC,,gyrA,,freq\n0,0,0,1,1\n",
        "parC,parC.1,gyrA,gyrA.1,freq\nwt,wt,wt,mut,1\n",
        "parC_1,gyrA_1,parC_2,gyrA_2,freq\nwt,wt,wt,mut,1\n",
    ],
)
def test_a_diploid_has_one_or_two_columns_a_locus(read, text):
    sweep = read("initial", text, loci=SHARED["loci"])
    assert (spec(sweep)["initial"]["weights"], sweep.warnings) == ({"wt-wt/mut-wt": 1}, [])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("A,B,Fitness", "{a},{b},{w}"),
        ("L452R,N501Y,growth", "{a},{b},{w}"),
        ("A,B,fitness,se\n,,relative,relative", "{a},{b},{w},0.1"),
        ("female,L452R,N501Y,fitness", "1,{a},{b},{w}"),
        ("fitness,A,B", "{w},{a},{b}"),
        (",A,B,fitness,se", "{n},{a},{b},{w},0.1"),
        ("", "{a} {b} {w}"),
        ("# A B w", "{a}.000e+00 {b}.000e+00 {w}"),
        ("2 2", "{a} {b} {w}"),
        ("# from a model\n2 2 ", "{a} {b} {w} 0.01"),
        ("2\t2", "{a}\t{b}\t{w}"),
        ("genotypes,phenotypes,stdeviations,n_replicates", "{a}{b},{w},0.1,3"),
        ("genotypes,phenotypes,binary", "T{a}C{b},{w},{a}{b}"),
        (",genotypes,phenotypes,n_replicates,stdeviations,binary", "{n},{a}{b},{w},1,,{a}{b}"),
    ],
)
def test_published_layouts(read, header, row):
    sweep = read("viability", landscape(header, row), **UNNAMED)
    assert (viabilities(sweep), sweep.warnings) == (VALUES, [])


def test_magellan_counts_each_locus_s_alleles(read):
    assert viabilities(read("viability", "2\n1 1.250\n0 1.000\n", ploidy=1)) == [1, 1.25]
    rows = [f"{a} {b} {a}.{b:02}" for b in range(12) for a in range(2)]
    sweep = read("viability", "\n".join(["2 12", *rows]), alleles=[2, 12], ploidy=1)
    assert viabilities(sweep) == pytest.approx([a + b / 100 for a in (0, 1) for b in range(12)])
    assert viabilities(read("viability", landscape("2 2", "{a} {b} {w}"), **DRUG)) == VALUES


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        (COLOUR, "genotype,fitness\nAA,1\nAa,0.9\naa,0.5"),
        (COLOUR, "aa,0.5\naA,0.9\nAA,1"),
        (COLOUR, "colour,w\nAA,1\nA/a,0.9\naa,0.5"),
        (HBB, "genotype,s,fitness\nAA,0,1\nAS,0.1,0.9\nSS,0.5,0.5"),
        (HBB, "HBB,s,fitness\nAA,0,1\nAS,0.1,0.9\nSS,0.5,0.5"),
        ({"loci": {"1": ["1", "2"]}}, "town,p,q,w\nOslo,1,1,1\nOslo,1,2,0.9\nOslo,2,2,0.5"),
        ({"loci": {"1": ["A", "a"]}}, "1,growth\nAA,1\nAa,0.9\naa,0.5"),
        (HBB, ",a,s\nA,1,0.9\nS,0.9,0.5"),
        (HBB, ",A,S,Total\nA,1,0.9,1.9\nS,0.9,0.5,1.4\nTotal,1.9,1.4,3.3"),
        (HBB, ",A,S\n,relative,relative\nA,1,0.9\nS,0.9,0.5"),
        (HBB, "A/A,1\nA/S,0.9\nS/S,0.5\nTotal:,2.4"),
        ({}, "A1A1,1\nA1A2,0.9\nA2A2,0.5"),
        ({"loci": {"A": ["A", "a"]}}, "A,A,a\nA,1,0.9\na,0.9,0.5"),
        ({"loci": {"A": ["A", "a"]}}, "A,fitness\nAA,1\nAa,0.9\naa,0.5"),
        ({"loci": {"w": ["W", "w"]}}, "w,w\nWW,1\nWw,0.9\nww,0.5"),
        ({"loci": {"HLA": ["A2", "A1"]}}, "a2/a2,1\na1/a2,0.9\na1/a1,0.5"),
    ],
)
def test_genotypes_of_one_locus(read, keys, text):
    sweep = read("viability", text, **keys)
    assert (viabilities(sweep), sweep.warnings) == ([1, 0.9, 0.5], [])


@pytest.mark.parametrize(
    ("header", "row"), [("genotype,w", "{a}{b},{w}"), ("B,A,w", "{b},{a},{w}")]
)
def test_a_textbook_genotype_holds_for_both_phases(read, header, row):
    text = landscape(header, row, ("AA", "Aa"), ("bb", "Bb"))
    found = spec(read("viability", text, beside={"default": 0}, **LETTERS))["viability"]["values"]
    assert found == {"Ab/Ab": 1, "AB/Ab": 0.7, "Ab/ab": 0.9, "AB/ab": 0.95, "Ab/aB": 0.95}


@pytest.mark.parametrize(
    ("alleles", "text"),
    [
        (["A", "G"], "from,g,a\ng,0,0.001\na,0.25,0"),
        (["A", "G"], ",g,a\nG,0,0.001\nA,0.25,0"),
        (["wt", "mut"], "to,from,rate\nMUT,WT,0.25\nWT,MUT,0.001\nTotal,,0.251"),
        (["wt", "mut"], "from,1,0\n1,0,0.001\n0,0.25,0"),
        (["1", "0"], ",0,1\n0,0,0.001\n1,0.25,0"),
        (["152", "148"], "from,148,152\n148,0,0.001\n152,0.25,0"),
        (["A2", "A1"], "0,0.25\n0.001,0"),
        (["A2", "A1"], "from,to,rate\nA2,A1,0.25\nA1,A2,0.001"),
    ],
)
def test_rates_between_named_alleles(read, alleles, text):
    found = spec(read("mutation", text, loci={"site": alleles}))["mutation"]["rates"]
    assert found == [[0, 0.25], [0.001, 0]]


@pytest.mark.parametrize(
    ("keys", "text", "says"),
    [
        (SHARED, "one,two,n\nwt,wt,9\nmut,wt,1", "no locus is called 'one' and 'two'"),
        (SHARED, "one,two,n\n0,0,90\n1,0,10", "no locus is called 'one' and 'two'"),
        (SHARED, "gyrA,parE,n\nwt,wt,9\nmut,wt,1", "no locus is called 'parE'"),
        (SHARED, "parC gyrA cell count\nwt mut 1", "line 1: names a locus, but does not fit"),
        (LETTERS, ",BB,Bb\nAA,1,2\nAa,3,4", "cannot have genotypes on its edges"),
        (SHARED, "gyrA,n\nwt,9\nmut,1", "has no column for 'parC'"),
        (SHARED, "gyrA,parC,n\nwt,old,9\nmut,new,1", "line 2: 'old' is not an allele of parC"),
        (SHARED, "parC-gyrA,n\nwt-mut,1", "'parC-gyrA' lists the loci in another order"),
        (SHARED | {"ploidy": 2}, "one,two,n\nwt,mut,1", "'one' and 'two' could be loci or not"),
        (DRUG, "gyrA,parC,n\nS83L,wt,1\nS83L,wt,2", "line 3: S83L,wt is also given on line 2"),
        (DRUG, "parC,gyrA,n\nWT,S83L,x\nwt,wt,1", "line 2: WT,S83L must be a finite number"),
        (DRUG, "gyrA,parC,n\nS83L,wt,-1", "line 2: S83L,wt must be at least 0"),
        (DRUG, "gyrA,parC,n\nwt,wt,1\nTotal,,1\nS83L,wt,1", "line 3: 'Total' is not an allele"),
        (DRUG, "gyrA,parC,n\nWT,WT,none\nS83L,wt,1", "line 2: WT,WT must be a finite number"),
        (DRUG, "gyrA,parC,n\nwt/wt,wt/wt,1", "'wt/wt,wt/wt' is not a genotype"),
        (LETTERS, "A,B,n\nA,B,many\na,b,1", "line 2: cannot read ['A', 'B', 'many']"),
        (HBB, "AA,1\nAs,1\nSS,1", "has both 'S' and 's'"),
        (HBB, "Aa,1", "has both 'A' and 'a'"),
        (COLOUR, "AA,1\nAb,1", "line 2: 'Ab' is not an allele of colour"),
        ({"loci": {"x": ["Ab", "AB"]}, "ploidy": 1}, "Ab,1\nab,1", "'ab' is not an allele"),
        ({"loci": {"x": ["A", "G"], "y": ["A", "G"]}}, "AAGG,1", "cannot read ['AAGG', '1']"),
        ({}, "genotype,n\nAA,1\nAa,1", "must be listed in `loci`"),
        ({}, "1/1,5\n1/2,5", "digits count its alleles from 0"),
        ({"ploidy": 1}, "x,y,n\nA1,A1,9\nA2,A1,1", "'x' and 'y' hold more labels than"),
        (UNNAMED, "A,B,C,count\n0,0,1,9\n1,0,0,1", "are 3 loci, but the genome has 2"),
        (UNNAMED, "A,B,count\n0,0,9\n2,0,1", "line 3: '2' is not an allele of locus 1"),
        (UNNAMED, "2 2 2\n0 0 0 1", "loci of [2, 2, 2] alleles, but the genome has [2, 2]"),
        (UNNAMED, "2 2\n0 0 1\n0 1", "line 3: has 2 cells"),
        (UNNAMED, "2,2\n0,0,0,9", "line 2: has a number too many"),
    ],
)
def test_a_refusal_names_the_cause_in_the_file_s_words(read, keys, text, says):
    with pytest.raises(StudyError) as error:
        read("initial", text, **keys)
    assert says in str(error.value)


@pytest.mark.parametrize(
    ("keys", "text", "label", "says"),
    [
        ({"alleles": 3}, "1/2,1", "A2/A3", "digits count from 0"),
        (SHARED, "mut,wt,1", "mut-wt", "'gyrA' and 'parC' were read from column 1 and column 2"),
        (SHARED, "snp9,snp5,n\nmut,wt,1", "mut-wt", "were read from 'snp9' and 'snp5'"),
        (UNNAMED, "B,A,count\n1,0,1", "A2-A1", "1 and 2 were read from 'B' and 'A'"),
        (UNNAMED, "A,B,n\nA2,B1,1", "A2-A2", "no alleles of the study were found in 'B'"),
        (HBB | {"ploidy": 1}, "class,HBB,n\na,S,1", "S", "the labels in 'class' are not used"),
        (LETTERS, "AaBb,1", "AB/ab", "AaBb was read as AB/ab"),
    ],
)
def test_a_reading_that_may_not_be_meant_is_named(read, keys, text, label, says):
    sweep = read("initial", text, **keys)
    assert spec(sweep)["initial"]["weights"] == {label: 1}
    assert [says in warning for warning in sweep.warnings] == [True]


def test_a_locus_that_the_study_lacks_is_named(read):
    sweep = read("viability", landscape("marR,gyrA,parC,w", "{a},{a},{b},{w}"), **DRUG)
    assert viabilities(sweep) == VALUES
    assert sweep.warnings == [
        "t.csv: the labels in 'marR' are not used, only those in 'gyrA' and 'parC'"
    ]


def gpmap(wild_type, genotypes, values=VALUES):
    content = {"genotypes": genotypes.split(), "phenotypes": values}
    return json.dumps({"wildtype": wild_type, "data": content})


def test_gpmap_s_wild_type_is_the_study_s_or_is_named(read):
    text = gpmap("11", "11 10 01 00")
    sweep = read("viability", text, file="t.json", **UNNAMED)
    assert viabilities(sweep) == VALUES[::-1]
    (warning,) = sweep.warnings
    assert "`loci: {site1: [1, 0], site2: [1, 0]}`" in warning
    mended = read("viability", text, file="t.json", loci={"x": [1, 0], "y": [1, 0]}, ploidy=1)
    assert (viabilities(mended), mended.warnings) == (VALUES, [])
    with pytest.raises(StudyError, match="its wild type is '11'"):
        read("viability", text, file="t.json", **DRUG)
    as_csv = "genotypes,phenotypes,binary\n11,1,00\n10,0.7,01\n01,0.9,10\n00,0.95,11\n"
    (warning,) = read("viability", as_csv, **UNNAMED).warnings
    assert "its wild type '11' was read as A2-A2" in warning


def test_gpmap_s_sequences_count_from_its_wild_type(read):
    sweep = read("viability", gpmap("TA", "TA TG CA CG"), file="t.json", **UNNAMED)
    assert (viabilities(sweep), sweep.warnings) == (VALUES, [])
    with pytest.raises(StudyError, match=r"site1: \[T, C, G\], site2: \[A, G\]"):
        read("viability", gpmap("TA", "TA TG CA GG"), file="t.json", **UNNAMED)


def test_gpmap_s_numbers_may_be_text(read):
    text = gpmap("00", "00 01 10 11", ["1", " 0.7", "9e-1", 0.95])
    assert viabilities(read("viability", text, file="t.json", **UNNAMED)) == VALUES
    for bad in ("1,000", "1_0", "nan", "1e999"):
        with pytest.raises(StudyError, match=f"of 00 must be a finite number.*'{bad}'"):
            read("viability", gpmap("00", "00", [bad]), file="t.json", **UNNAMED)
    twice = '{"genotypes": ["00"], "phenotypes": [1], "phenotypes": [2]}'
    with pytest.raises(StudyError, match="has `phenotypes` twice"):
        read("viability", twice, file="t.json", **UNNAMED)


def test_a_strict_open_xml_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["genotype", "fitness"], ["AA", 1], ["Aa", 0.9], ["aa", 0.5]):
        book.active.append(row)
    book.save(tmp_path / "usual.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as usual,
        zipfile.ZipFile(tmp_path / "t.xlsx", "w") as strict,
    ):
        for name in usual.namelist():
            text = usual.read(name).decode()
            for part in ("spreadsheetml", "officeDocument"):
                text = text.replace(
                    f"schemas.openxmlformats.org/{part}/2006", f"purl.oclc.org/ooxml/{part}"
                )
            strict.writestr(name, text)
    assert viabilities(read("viability", None, file="t.xlsx", **COLOUR)) == [1, 0.9, 0.5]
