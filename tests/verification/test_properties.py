"""What must hold for any point."""

import itertools

import numpy as np
import pytest

import evo
from evo.config import sweep_from_dict
from evo.engine.derivatives import rates_of_change
from evo.engine.diploid.equation import DiploidEquation
from tests.verification.test_against_scipy import random_point
from tests.verification.tolerances import TOLERANCES, assert_agrees, stability


@pytest.mark.parametrize("seed", range(1000, 1040))
def test_frequencies_stay_on_the_simplex(seed):
    """The kernels show a negative value as 0, and normalise. So start with every genotype, of
    which none can then reach 0, and ask the equation itself to conserve the sum."""
    keys = random_point(seed) | {"initial": "uniform", "time": {"end": 100, "points": 2001}}
    keys |= {"solver": {"rtol": 1e-3}} | (
        {"mutation": {"rate": 0}, "schedule": []} if seed % 2 else {}
    )
    keys.pop("forcing", None)
    run = evo.simulate(keys)
    assert run.frequency.min(skipna=False) > 0
    assert not (run.entropy_production < 0).any()
    (block,) = sweep_from_dict(keys).blocks()
    equation = DiploidEquation.of(block.spec, 1)
    orders = equation.space.orderings
    change = rates_of_change(equation, run.frequency.values[[7]] / orders)
    assert abs(change @ orders) < 1e-14


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
@pytest.mark.parametrize(("seed", "loci"), [(0, 1), (1, 1), (2, 2), (3, 2)])
def test_relabelling_alleles_relabels_the_result(seed, loci, dynamics):
    random = np.random.default_rng(seed)
    haplotypes = list(itertools.product(range(3), repeat=loci))
    pairs = list(itertools.combinations_with_replacement(haplotypes, 2))
    viability, weight = random.uniform(0.4, 1, len(pairs)), random.random(len(pairs)) ** 8
    rates = random.random((3, 3)) * (1 - np.eye(3))

    def solved(new):
        def label(pair):
            ordered = sorted(tuple(new[allele] + 1 for allele in half) for half in pair)
            return "/".join("-".join(f"A{allele}" for allele in half) for half in ordered)

        labels, old = [label(pair) for pair in pairs], np.argsort(new)
        keys = {
            "alleles": [3] * loci,
            "dynamics": dynamics,
            "viability": {"values": dict(zip(labels, viability, strict=True))},
            "initial": dict(zip(labels, weight, strict=True)),
            "mutation": {"rates": rates[np.ix_(old, old)], "rate": 1e-3},
            "recombination": {"rate": 0.1},
            "time": {"end": 500, "points": 11},
        }
        return evo.simulate(keys).sel(genotype=labels)

    before, after = solved([0, 1, 2]), solved([2, 0, 1] if seed % 2 else [1, 0, 2])
    named_by_allele = {"mean_s", "var_s", "linkage_disequilibrium", "population", "fst"}
    named_by_allele.add("male_share")  # like the last two, it is absent
    unchanged = {name: before[name].values for name in TOLERANCES.keys() - named_by_allele}
    assert_agrees(after, unchanged | {"stability": stability(before)})


def test_a_genotype_that_nothing_feeds_stays_exactly_absent():
    keys = {"alleles": 3, "loci": 2, "viability": {"b": 0.5}, "recombination": {"rate": 1}}
    run = evo.simulate(keys | {"initial": {"A1/A2": 1}, "time": {"end": 2000}})
    assert not run.allele_frequency.sel(allele="A3").any()
    assert stability(run) == "unstable"


@pytest.mark.parametrize("factor", [1e-3, 50])
def test_scaling_every_rate_only_changes_the_unit_of_time(factor):
    def solved(k):
        keys = {"alleles": 5, "viability": {"a": 0.9 * k, "b": 0.1 * k, "c": 1 - k}}
        keys |= {"mutation": {"rate": 1e-6 * k}, "reproduction": {"rate": 0.01 * k}}
        keys |= {"initial": {"A1/A1": 1}, "analysis": {"settled": 1e-6 * k}}
        return evo.simulate(keys | {"time": {"end": 400 / k, "points": 9}})

    unit, scaled = solved(1), solved(factor)
    expected = {name: unit[name].values / factor for name in ("wait_time", "peak_time")}
    rates = ("entropy_production", "peak_height", "leading_eigenvalue", "gp_margin")
    expected |= {name: unit[name].values * factor for name in rates}
    assert_agrees(scaled, expected | {"frequency": unit.frequency.values})
