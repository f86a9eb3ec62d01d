"""Past the limits, loci are counted if they are alike. Else the refusal names what parts them."""

import numpy as np
import pytest

import evo
from evo.config import sweep_from_dict

TIME = {"time": {"end": 1}}
BLOCK = {"mutator": ["m", "M"], "load": 40}


def spec_of(**keys):
    (block,) = sweep_from_dict(TIME | keys).blocks()
    return block.spec


@pytest.mark.parametrize(
    "keys, counted",
    [
        ({"loci": 10}, None),
        ({"loci": 12, "ploidy": 1}, None),
        ({"loci": 11}, "phased"),
        ({"alleles": [2] * 11}, "phased"),
        ({"loci": 10, "demes": 2}, "phased"),
        ({"loci": 50, "recombination": {"centimorgans": [3] * 50}}, "phased"),
        ({"loci": 24, "recombination": "free"}, "phased"),
        ({"loci": 100, "recombination": {"fractions": [0.5] * 99}}, "unphased"),
        ({"loci": 30, "recombination": "free", "analysis": {"target": "AN"}}, "phased"),
        ({"loci": 30, "recombination": "free", "analysis": {"target": "AN/AN"}}, "unphased"),
        ({"loci": 12, "initial": {"000000000000/" + "-".join(["A2"] * 12): 1}}, "phased"),
        ({"loci": 12, "mutation": {"rate": 1e-3, "by_locus": [2] * 12}}, "phased"),
        ({"loci": 1000, "ploidy": 1, "drift": {"size": 10}}, "phased"),
        ({"loci": 200, "ploidy": 1, "recombination": "free"}, "phased"),
        ({"loci": BLOCK, "viability": "0.99**copies(load) - 0.01 * x1"}, "phased"),
    ],
)
def test_which_genomes_are_counted(keys, counted):
    assert spec_of(**keys).get("counted") == counted


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"recombination": {"rate": 0.001}}, "recombination: tells the loci apart.*`free`"),
        ({"recombination": {"fractions": "0.5 * z**2"}}, "recombination: tells the loci apart"),
        ({"grid": {"recombination.fractions": [0.5, 0.4]}}, "apart.*fractions ?= ?0.4"),
        ({"viability": "1 - 0.1 * x3"}, "viability.*x3 tells the loci apart.*n, het or z"),
        ({"viability": {"kind": "spin_glass", "seed": 1}}, "a spin glass tells the loci apart"),
        ({"viability": {"values": {"A1/A1": 1}}}, "add a `default`"),
        ({"viability": {"file": "w.csv"}}, "a table cannot stand beside a block"),
        ({"mutation": {"rate": 0.1, "by_locus": [1] * 19 + [2]}}, "by_locus: tells the loci"),
        ({"mutation": {"kind": "haplotype", "rate": 0.1}}, "mutation.kind"),
        ({"initial": {"0" * 19 + "1/A1": 1}}, "initial.*label tells the loci apart.*A1 or AN"),
        ({"initial": {"allele_frequency": {"3.A2": 0.1}}}, "one locus tells the loci apart"),
        ({"analysis": {"target": {"allele": "1.A2"}}}, "one locus tells the loci apart"),
        ({"analysis": {"equilibria": True}}, "analysis.equilibria"),
        ({"drift": {"size": 10}}, "drift: tells the loci apart.*share a mutation"),
        ({"drift": {"size": 10}, "ploidy": 1, "recombination": "free"}, "drift: tells"),
        ({"ploidy": 4}, "over 1024 haplotypes.*ploidy of 1 or 2"),
        ({"alleles": 3}, "loci: the genome has over 1024 haplotypes"),
        ({"sexes": True, "inheritance": {"1": "X"}}, "inheritance: tells the loci apart"),
        ({"loci": 10**9}, "a diploid can have 200 loci that are alike"),
        ({"loci": 1000, "ploidy": 1, "recombination": "free"}, "even as classes"),
        (
            {"loci": 1000, "ploidy": 1, "viability": {"kind": "multiplicative", "s": 1.5}},
            "product over the loci is too large",
        ),
        ({"analysis": {"onset": 1e-280}}, "analysis.onset: must be a number, at least 1e-250"),
        (
            {"threshold": {"key": "recombination.fractions", "from": 0, "to": 0.5}},
            "between none and `free` tell the loci apart",
        ),
        ({"loci": 200}, "even as classes"),
        ({"loci": 100, "recombination": "free", "demes": 30}, "`dynamics: discrete`"),
        (
            {"loci": {x: ["a", "b"] for x in "abcdefghijkl"}},
            "Loci that are alike can be more, as in",
        ),
        ({"loci": {"a": 5, "b": 5}}, "loci.b: is a second block"),
        ({"loci": BLOCK, "viability": "1 - 0.01 * load"}, r"write copies\(load\)"),
        ({"loci": BLOCK, "conversion": [{"from": "load.A1", "to": {"A2": 1}}]}, "block of loci"),
        (
            {"threshold": {"key": "viability.c", "from": 0, "to": 1, "of": "stability"}},
            "threshold.of",
        ),
        (
            {"dynamics": "discrete", "mutation": {"rate": 0.7, "independent": True}},
            "to mutate and to mutate back",
        ),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(evo.StudyError, match=message):
        sweep_from_dict(TIME | {"loci": 20} | keys)


@pytest.mark.filterwarnings("ignore::evo.StudyWarning")
def test_a_small_block_is_its_loci_one_by_one():
    common = {"recombination": {"rate": 0.1}, "time": {"times": [0, 5]}, "dynamics": "discrete"}
    block = evo.simulate(
        common
        | {
            "loci": {"load": 2, "mutator": ["m", "M"]},
            "viability": "0.9**copies(load)",
            "mutation": {"rate": 0.01, "by_locus": [2, 0.5]},
            "initial": {"A1-M/AN-m": 1},
            "analysis": {"target": {"allele": "load"}},
        }
    )
    each = evo.simulate(
        common
        | {
            "loci": 3,
            "viability": "0.9**(x1 + x2)",
            "mutation": {"rate": 0.01, "by_locus": [2, 2, 0.5]},
            "initial": {"001/110": 1},
            "analysis": {"target": "(x1 + x2) / 4"},
        }
    )
    for name in ("frequency", "target_frequency"):
        np.testing.assert_allclose(block[name], each[name], rtol=1e-12)
    assert block["genotype"][1] == "A1-A1-m/A1-A1-M"
    load = block["allele_frequency"].sel(locus="load", allele="A2")
    np.testing.assert_allclose(load, each["target_frequency"], rtol=1e-12)
