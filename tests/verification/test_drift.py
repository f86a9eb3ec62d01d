"""Finite populations against exact results. Streams are seeded; bounds are 4 standard errors."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import chisquare, multinomial

import evo
from tests.verification.literal import Literal


def assert_mean(samples, expected):
    error = samples.std("replicate") / np.sqrt(samples.sizes["replicate"])
    assert (abs(samples.mean("replicate") - expected) <= 4 * error).all()
    assert (error < 0.02 * np.max(expected)).all(), "too few replicates to show anything"


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_a_neutral_allele_fixes_with_its_frequency(dynamics):
    keys = {"initial": {"A1/A1": 0.5, "A1/A2": 0.4, "A2/A2": 0.1}, "viability": {"c": 0.5}}
    keys |= {"dynamics": dynamics, "time": {"times": [600]}}
    runs = evo.simulate(keys | {"drift": {"size": 10, "replicates": 8000}})
    final = runs.allele_frequency.sel(locus=1, allele="A2", time=600)
    assert np.isin(final, [0, 1]).all()
    assert_mean(final, 0.3)


@pytest.mark.parametrize(("mutant", "k"), [(0.4, 2), (0.55, 10)])
def test_the_moran_fixation_probability_under_selection(mutant, k):
    n, q = 20, mutant / 0.5
    keys = {
        "viability": {"values": {"A1/A1": 0.5, "A2/A2": 1 - mutant}, "default": 0},
        "reproduction": {"rate": 0},
        "initial": {"A1/A1": n - k, "A2/A2": k},
        "drift": {"size": n, "replicates": 10000},
        "time": {"times": [2000]},
    }
    final = evo.simulate(keys).frequency.sel(genotype="A2/A2", time=2000)
    assert np.isin(final, [0, 1]).all()
    assert_mean(final, (1 - q**k) / (1 - q**n))


def test_wright_fisher_loses_one_part_in_2n_of_heterozygosity_a_generation():
    keys = {"dynamics": "discrete", "initial": {"A1/A2": 1}, "time": {"times": [1, 5, 20, 40]}}
    runs = evo.simulate(keys | {"drift": {"size": 15, "replicates": 4000}})
    assert_mean(runs.heterozygosity, 0.5 * (1 - 1 / 30) ** (runs.time - 1))


def test_the_moran_process_loses_heterozygosity_as_its_moment_equations_say():
    """h is the share of heterozygotes, and x = 2 p (1 - p) the chance that two gametes differ."""
    n, g, r = 15, 0.4, 1
    #  h' = r (x - h);  x' = -2 Var(p)', with an event's step in p worked out for each process.
    matrix = [[-r, r], [(2 * g + r) / (2 * n), -(4 * g + 3 * r) / (2 * n)]]
    keys = {"viability": {"c": 1 - g}, "initial": {"A1/A2": 1}, "time": {"times": [1, 5, 20]}}
    runs = evo.simulate(keys | {"drift": {"size": n, "replicates": 4000}})
    exact = [(expm(np.multiply(matrix, t)) @ [1, 0.5])[0] for t in runs.time.values]
    assert_mean(runs.heterozygosity, np.array(exact))


@pytest.mark.parametrize(("dynamics", "large"), [("continuous", 10**4), ("discrete", 10**12)])
def test_large_populations_approach_the_equation_as_one_over_root_n(dynamics, large):
    keys = {
        "loci": 2,
        "dynamics": dynamics,
        "viability": {"a": 0.2, "b": 0.1, "c": 0.6},
        "mutation": {"rate": 0.01},
        "recombination": {"rate": 0.2},
        "migration": {"source": {"A1/A2": 1}, "rate": 0.02},
        "schedule": [{"at": 4, "set": {"viability.b": -0.2}}],
        "initial": {"A1/A1": 0.5, "A1/A2": 0.25, "A2/A2": 0.25},
        "time": {"times": [4, 8]},
    }
    runs = evo.sweep(keys | {"drift": {"replicates": 60}, "grid": {"drift.size": [400, large]}})
    deviation = runs.frequency - evo.simulate(keys).frequency
    scaled = np.sqrt((deviation**2).mean(["replicate", "time", "genotype"]) * runs.drift_size)
    assert float(scaled[1] / scaled[0]) == pytest.approx(1, abs=0.25)


def moran_generator(model, states, pairs):
    """The exact rates between the states of a few individuals."""
    n, number = sum(states[0]), {state: row for row, state in enumerate(states)}
    first, second = np.transpose(pairs)
    orders = np.where(first == second, 1, 2)
    rates = np.zeros((len(states),) * 2)
    for state in states:
        p = np.zeros((model.size,) * 2)
        p[first, second] = p[second, first] = np.divide(state, n * orders)
        rho = model.gametes(p)
        for old, (i, j) in enumerate(pairs):
            into = (model.g[i, j] - min(model.g.min(), 0)) * p + model.r * np.outer(rho, rho)
            into += model.m * model.source
            into[:, j] += model.v[i]
            into[i, :] += model.v[j]
            for new, rate in enumerate((into + into.T)[first, second] * orders / 2):
                if state[old] and new != old:
                    after = np.add(state, np.eye(len(pairs), dtype=int)[new])
                    after[old] -= 1
                    rates[number[state], number[tuple(after)]] += state[old] * rate
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_two_individuals_follow_the_exact_markov_chain(dynamics):
    keys = {
        "alleles": [2, 2],
        "viability": {"a": 0.3, "b": 0.3, "c": 0.5},
        "mutation": {"kind": "matrix", "rates": [[0, 1], [0.3, 0]], "rate": 0.1},
        "recombination": {"rate": 0.3},
        "initial": {"A1/A1": 1, "A1/A2": 1},
        "time": {"times": [3]},
    }
    if dynamics == "continuous":
        keys["migration"] = {"source": {"A1-A2/A2-A1": 1}, "rate": 0.1}
    model, pairs = Literal(keys), list(itertools.combinations_with_replacement(range(4), 2))
    couples = itertools.combinations_with_replacement(range(len(pairs)), 2)
    states = [tuple(np.bincount(couple, minlength=len(pairs))) for couple in couples]
    if dynamics == "continuous":
        chain = expm(3 * moran_generator(model, states, pairs))
    else:
        (first, second), step = np.transpose(pairs), []
        orders = np.where(first == second, 1, 2)
        for state in states:
            p = np.zeros((4, 4))
            p[first, second] = p[second, first] = np.divide(state, 2 * orders)
            step.append(multinomial.pmf(states, 2, model.generation(p)[first, second] * orders))
        chain = np.linalg.matrix_power(step, 3)
    exact = chain[states.index((1, 0, 0, 1, 0, 0, 0, 0, 0, 0))]
    runs = evo.simulate(keys | {"dynamics": dynamics, "drift": {"size": 2, "replicates": 20000}})
    found = [states.index(tuple(row)) for row in np.rint(2 * runs.frequency.values[:, 0])]
    counts = np.bincount(found, minlength=len(states))
    assert chisquare(counts, exact / exact.sum() * 20000).pvalue > 1e-4
