"""Frequency dependence and conversion, crossed with all else, against the literal reference."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import chisquare, multinomial

import evo
from evo.life import meiosis
from tests.verification.test_random_organisms import frequencies, on_the_simplex, random_organism

pytestmark = pytest.mark.filterwarnings("ignore::evo.StudyWarning")

SHAPES = [(2, [3]), (1, [3, 2]), (2, [3, 2]), (1, [3, 2, 2]), (4, [3])]
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))]
VIABILITY = "0.9 + 0.15 * (x1 - mean(x1))**2 - 0.1 * n * mean(n) / loci / ploidy"
VIABILITY += " - 0.05 * position * x1"


def crossed(seed, discrete, shape):
    """A random organism's keys, its literal model, its death rates by the state, and its start."""
    (ploidy, alleles), last = shape, len(shape[1]) - 1
    rules = [
        {"from": "1.A1", "to": {"A2": 0.3, "A3": 0.1}, "when": "copies('1.A2') > 0"},
        {"from": "1.A1", "to": {"A3": 0.05}},
        {"from": f"{last + 1}.A2", "to": {"A1": 0.4}, "when": "x1 == 2"},
    ]

    def conversion(pair, locus, allele):
        firsts = [haplotype[0] for haplotype in pair]
        if (locus, allele) == (0, 0):
            return {1: 0.3, 2: 0.1 + 0.05} if 1 in firsts else {2: 0.05}
        return {0: 0.4} if (locus, allele) == (last, 1) and 0 not in firsts else {}

    more = {"conversion": conversion} if ploidy <= 2 and alleles[0] == 3 else {}
    keys, model, _, start = random_organism(seed, discrete, shape, **more)
    for deme in keys["demes"].values():
        del deme["viability"]
    keys |= {"viability": {"expression": VIABILITY}, "conversion": rules if more else None}
    mutant = (np.array(model.genotypes) > 0).sum(axis=1)
    x1, n = mutant[:, 0], mutant.sum(axis=1)
    position = np.linspace(0, 1, len(start))[:, None]

    def death(x):
        x = x / x.sum(axis=1, keepdims=True)
        rare = 0.15 * (x1 - x @ x1[:, None]) ** 2
        return (
            0.1 - rare + 0.1 * n * (x @ n[:, None]) / len(alleles) / ploidy + 0.05 * position * x1
        )

    return keys, model, death, start


@pytest.mark.parametrize("seed", SEEDS)
def test_in_continuous_time(seed):
    keys, model, death, start = crossed(seed, False, SHAPES[seed % 5])
    keys["analysis"] = {"measures": {"spread": "max(w) - min(w)"}}
    found = evo.simulate(keys | {"time": {"times": [0.5, 8, 3e5]}})

    def slope(x):
        return model.slope(x, death(x))

    def flat(_, x):
        return slope(x.reshape(start.shape)).ravel()

    solved = solve_ivp(flat, (0, 8), start.ravel(), "DOP853", [0.5, 8], rtol=1e-11, atol=1e-14)
    expected = solved.y.T.reshape(-1, *start.shape)
    np.testing.assert_allclose(frequencies(found, start)[:2], expected, 1e-6, 1e-11)
    np.testing.assert_allclose(found.genotype_viability.values.ravel(), 1 - death(start).ravel())

    x, weights = expected[1], np.arange(1, len(start) + 1) / sum(range(len(start) + 1))
    assert found.mean_viability[1] == pytest.approx(weights @ (x * (1 - death(x))).sum(1))
    assert found.spread[1] == pytest.approx(np.ptp(death(x)))
    shifted = death(x) - min(death(x).min(), 0)
    each = [model.entropy_production(*deme) for deme in zip(x, shifted, strict=True)]
    assert found.entropy_production[1] == pytest.approx(weights @ each, rel=1e-6)
    assert found.death_rate_shift >= -min(death(start).min(), death(x).min()) - 1e-3

    basis, images = on_the_simplex(slope, frequencies(found, start)[-1])
    leading = np.linalg.eigvals(basis.T @ images).real.max()
    assert found.leading_eigenvalue == pytest.approx(leading, rel=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_in_generations(seed):
    keys, model, death, x = crossed(seed, True, SHAPES[seed % 5])
    found = evo.simulate(keys | {"time": {"times": np.array([1, 30, 100000]) / model.r}})
    step, expected = model.mutation_step(), []

    def generation(x):
        return model.generation(x, death(x), step)

    for _ in range(30):
        expected.append(x := generation(x))
    np.testing.assert_allclose(frequencies(found, x)[:2], [expected[0], expected[-1]], 1e-10)
    weights = np.arange(1, len(x) + 1) / sum(range(len(x) + 1))
    assert found.mean_viability[1] == pytest.approx(weights @ (x * (1 - death(x))).sum(1))
    basis, images = on_the_simplex(generation, frequencies(found, x)[2])
    leading = model.r * np.log(np.abs(np.linalg.eigvals(basis.T @ images)).max())
    assert found.leading_eigenvalue == pytest.approx(leading, rel=1e-5)


def moran_rates(model, death, states, size):
    """The exact rates between the states (D, G), which count `size` individuals in each deme."""
    number = {state.tobytes(): row for row, state in enumerate(states)}
    rates = np.zeros((len(states), len(states)))
    for row, counts in enumerate(states):
        x = counts / size
        dying = death(x) - min(death(x).min(), 0)
        for deme, old in np.argwhere(counts):
            born = model.r * x[deme] @ model.of_parents(x[deme])
            into = dying[deme, old] * x[deme] + born + model.mutation[old]
            into += model.moves[:, deme] @ x
            for new in np.flatnonzero(np.arange(len(into)) != old):
                after = counts.copy()
                after[deme, old] -= 1
                after[deme, new] += 1
                rates[row, number[after.tobytes()]] += counts[deme, old] * into[new]
    return rates - np.diag(rates.sum(axis=1))


#: Seeds and shapes that give each kind of dispersal, of recombination and of birth.
FEW = [(0, (1, [3])), (2, (1, [3])), (1, (2, [3])), (11, (2, [3, 2])), (14, (2, [3, 2]))]
FEW += [(11, (1, [3, 2, 2])), (14, (1, [3, 2, 2])), (11, (1, [2, 2, 2])), (14, (1, [2, 2, 2]))]
FEW += [(11, (4, [2, 2])), (14, (4, [2, 2]))]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "shape", "dynamics"),
    [(*each, dynamics) for each in FEW for dynamics in ("moran", "wright-fisher")]
    + [(11, (2, [3, 2]), "moran, locus by locus"), (11, (1, [3, 2, 2]), "moran, locus by locus")],
)
def test_a_few_individuals_follow_the_exact_chain(seed, shape, dynamics, monkeypatch):
    if "locus" in dynamics:
        monkeypatch.setattr(meiosis, "_MOST_IN_ONE_TABLE", 0)
    discrete, replicates = dynamics == "wright-fisher", 4000
    keys, model, death, start = crossed(seed, discrete, shape)
    demes = len(start)
    size = 2 if demes < 4 else 1
    count = len(model.genotypes)
    founders = np.zeros((demes, count), np.int64)
    for number, deme in enumerate(keys["demes"].values()):
        np.add.at(founders[number], [1 + number % (count - 1), count // 2][:size], 1)
        deme |= {"size": 1, "initial": dict(zip(deme["initial"], founders[number], strict=True))}
    groups = combinations_with_replacement(range(count), size)
    in_a_deme = [np.bincount(group, minlength=count) for group in groups]
    states = np.array([*product(in_a_deme, repeat=demes)])
    number = {state.tobytes(): row for row, state in enumerate(states)}

    if discrete:
        step = model.mutation_step()
        following = (model.generation(x, death(x), step).clip(0) for x in states / size)
        one = [
            np.prod([multinomial.pmf(states[:, d], size, x[d]) for d in range(demes)], axis=0)
            for x in following
        ]
        exact, time = one[number[founders.tobytes()]] @ np.array(one), 2 / model.r
    else:
        exact, time = (
            expm(5 * moran_rates(model, death, states, size))[number[founders.tobytes()]],
            5,
        )
    drift = {"size": size, "replicates": replicates}
    runs = evo.simulate(keys | {"drift": drift, "time": {"times": [time]}})
    ends = np.rint(size * runs.frequency.values).astype(np.int64).reshape(replicates, -1)
    found = np.bincount([number[end.tobytes()] for end in ends], minlength=len(states))
    assert not found[exact < 1e-12].any()
    rare = exact * replicates < 5
    rare[np.argmin(np.where(rare, np.inf, exact))] = True
    found, exact = (np.append(x[~rare], x[rare].sum()) for x in (found, exact))
    assert len(found) > 2
    assert chisquare(found, exact / exact.sum() * replicates).pvalue > 1e-4
