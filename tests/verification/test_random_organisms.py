"""Seeded random organisms, against a literal solution."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import null_space

import evo
from evo.analysis.steady import newton
from evo.config import sweep_from_dict
from evo.engine.steppers import stiffness
from evo.engine.trajectory import Trajectory
from tests.verification.literal_organisms import Literal

SHAPES = [(1, [2]), (1, [2, 3]), (1, [2, 2, 2, 2]), (2, [3]), (2, [2, 2]), (2, [2, 2, 2])]
SHAPES += [(4, [3]), (4, [2, 2]), (6, [2])]


def random_organism(seed, discrete=False, shape=None, r=None, **more):
    """Its keys, its literal model, its death rates and its start."""
    random = np.random.default_rng(seed)
    ploidy, alleles = shape or SHAPES[seed % len(SHAPES)]
    demes, loci = int(random.choice([1, 2, 4])), len(alleles)
    fractions = random.uniform(0, 0.5, loci - 1).tolist()
    form = ["free", {"fractions": fractions}, {"rate": 0.2}][random.integers(3)]
    v, factors, stepwise = 10 ** random.uniform(-5, -2), random.uniform(0, 2, loci), seed % 2
    steps = [np.abs(np.arange(n) - np.arange(n)[:, None]) for n in alleles]
    change = [
        v * x * (step == 1 if stepwise else step > 0)
        for x, step in zip(factors, steps, strict=True)
    ]
    kind, m = str(random.choice(["island", "line", "matrix"])), 10 ** random.uniform(-3, -1)
    apart = np.abs(np.arange(demes) - np.arange(demes)[:, None])
    rates = random.random(apart.shape) * (apart > 0)
    moves = {"island": (apart > 0) / max(demes - 1, 1), "line": (apart == 1) / 2, "matrix": rates}
    births = {"rate": r or random.uniform(1, 2) * (1 if discrete else 0.2)}
    births |= {
        "selfing": random.random() * random.integers(2),
        "clonal": random.random() * random.integers(2) * discrete,
    }
    alone = bool(random.integers(2))
    model = Literal(alleles, ploidy, form, change, m * moves[kind], *births.values(), alone, **more)
    labels = [model.label(genotype) for genotype in model.genotypes]
    death, start = random.uniform(0, 0.5, (demes, len(labels))), random.random((demes, len(labels)))
    start[:, 1:] *= random.random((demes, len(labels) - 1)) < 0.4
    start /= start.sum(axis=1, keepdims=True)
    keys = {
        "alleles": alleles,
        "ploidy": ploidy,
        "dynamics": "discrete" if discrete else "continuous",
        "recombination": form,
        "reproduction": births,
        "mutation": {"kind": "stepwise" if stepwise else "uniform", "rate": v}
        | {"by_locus": factors, "independent": alone},
        "dispersal": {"kind": kind, "rate": m} | ({"rates": rates} if kind == "matrix" else {}),
        "demes": {
            f"d{n}": {
                "size": n + 1,
                "viability": {"values": dict(zip(labels, 1 - death[n], strict=True))},
                "initial": dict(zip(labels, start[n], strict=True)),
            }
            for n in range(demes)
        },
    }
    return keys, model, death, start


def solution(model, death, start, times, method="DOP853"):
    def slope(t, x):
        return model.slope(x.reshape(start.shape), death(t) if callable(death) else death).ravel()

    found = solve_ivp(slope, (0, times[-1]), start.ravel(), method, times, rtol=1e-11, atol=1e-14)
    return found.y.T.reshape(-1, *start.shape)


def frequencies(dataset, start):
    return dataset.frequency.values.reshape(-1, *start.shape)


def on_the_simplex(step, x):
    """The Jacobian of `step`, by complex steps, on the changes that keep each deme's sum."""
    basis = null_space(np.kron(np.eye(len(x)), np.ones(x.shape[1])))
    columns = [step(x + 1e-30j * change.reshape(x.shape)).imag.ravel() * 1e30 for change in basis.T]
    return basis, np.transpose(columns)


def _in_continuous_time(seed, shape=None):
    keys, model, death, start = random_organism(seed, shape=shape)
    found = evo.simulate(keys | {"time": {"times": [0.5, 8, 40, 3e4]}})
    expected = solution(model, death, start, [0.5, 8, 40])
    np.testing.assert_allclose(frequencies(found, start)[:3], expected, 1e-6, 1e-11)
    weights = np.arange(1, len(start) + 1) / sum(range(len(start) + 1))
    each = (
        [model.entropy_production(*deme) for deme in zip(expected[1], death, strict=True)]
        if not shape
        else []
    )
    assert shape or found.entropy_production[1] == pytest.approx(weights @ each, rel=1e-6)
    assert found.mean_viability[1] == pytest.approx(weights @ (expected[1] * (1 - death)).sum(1))
    final = frequencies(found, start)[-1]
    basis, images = on_the_simplex(lambda x: model.slope(x, death), final)
    assert found.leading_eigenvalue == pytest.approx(
        np.linalg.eigvals(basis.T @ images).real.max(), rel=1e-5
    )
    return found, basis, images, (weights[:, None] / final).ravel()


@pytest.mark.parametrize("seed", range(18))
def test_in_continuous_time(seed):
    _in_continuous_time(seed)


def _in_generations(seed, shape=None):
    keys, model, death, x = random_organism(seed, True, shape)
    found = evo.simulate(keys | {"time": {"times": np.array([1, 30, 30000]) / model.r}})
    step, expected = model.mutation_step(), []
    for _ in range(30):
        expected.append(x := model.generation(x, death, step))
    np.testing.assert_allclose(frequencies(found, x)[:2], [expected[0], expected[-1]], 1e-10)
    basis, images = on_the_simplex(
        lambda x: model.generation(x, death, step), frequencies(found, x)[2]
    )
    leading = model.r * np.log(np.abs(np.linalg.eigvals(basis.T @ images)).max())
    assert found.leading_eigenvalue == pytest.approx(leading, rel=1e-5)


@pytest.mark.parametrize("seed", range(18))
def test_in_generations(seed):
    _in_generations(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_hexaploids_with_two_loci(seed):
    _in_continuous_time(seed, (6, [2, 2]))


@pytest.mark.parametrize("matrix_free", [False, True])
def test_the_margin_is_the_least_over_changes_within_the_demes(matrix_free, monkeypatch):
    from scipy.linalg import eigh

    monkeypatch.setattr(newton, "MAX_DENSE_GENOTYPES", 0 if matrix_free else 600)
    found, basis, images, metric = _in_continuous_time(4)
    assert found.sizes["deme"] > 1
    form = -(basis.T * metric) @ images
    expected = eigh(form + form.T, 2 * (basis.T * metric) @ basis, eigvals_only=True)[0]
    assert found.gp_margin == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("seed", "whole"), [(1, True), (4, True), (7, True), (3, False), (6, False)]
)
def test_the_stiff_method(seed, whole, monkeypatch):
    keys, model, death, start = random_organism(seed, r=300.0)
    if not whole:
        keys["reproduction"]["selfing"] = model.selfing = 1e-4
    monkeypatch.setattr(stiffness, "implicit_step_cost", lambda _, x: 1e3 if x == whole else np.inf)
    (block,) = sweep_from_dict(keys | {"time": {"times": [10, 60]}}).blocks()
    found = Trajectory(block.spec, 1, all_times=True).advance()
    assert found.stiff[0]
    states = found.space.by_deme(found.states[0]) * found.space.orderings
    np.testing.assert_allclose(
        states, solution(model, death, start, [10, 60], "LSODA"), 1e-6, 1e-11
    )


def test_a_stiff_line_of_demes_uses_a_band_of_the_jacobian():
    demes, change = 12, [[[0, 1e-5], [1e-5, 0]]]
    moves = 0.05 * (np.abs(np.arange(demes) - np.arange(demes)[:, None]) == 1)
    model = Literal([2], 2, "free", change, moves, 500.0, 0.5)
    death = -0.1 * (np.linspace(0, 1, demes)[:, None] - 0.4) * np.arange(3)
    keys = {"demes": demes, "dispersal": {"kind": "line", "rate": 0.1}, "mutation": {"rate": 1e-5}}
    keys |= {"reproduction": {"rate": 500, "selfing": 0.5}, "initial": {"A1/A1": 1}}
    keys |= {"viability": {"expression": "1 + 0.1 * (position - 0.4) * n"}}
    start = np.tile([1.0, 0, 0], (demes, 1))
    found = evo.simulate(keys | {"time": {"times": [100, 300]}})
    np.testing.assert_allclose(
        found.frequency, solution(model, death, start, [100, 300], "LSODA"), 1e-6, 1e-11
    )


def test_a_forced_parameter_of_a_formula_acts_through_the_formula():
    keys, model, _, start = random_organism(4)
    copies = np.array([np.sum(genotype) for genotype in model.genotypes])
    text = "max(exp(-(n - best)**2 / 9), 0.7) * (0.9 if n == 4 or not n != 0 else sqrt(abs(-1)))"
    for deme in keys["demes"].values():
        del deme["viability"]
    keys["viability"] = {"expression": text, "parameters": {"best": 2}}
    keys["forcing"] = {"viability.parameters.best": {"amplitude": 1.5, "period": 9}}

    def death(t):
        w = np.maximum(np.exp(-((copies - 2 - 1.5 * np.sin(2 * np.pi * t / 9)) ** 2) / 9), 0.7)
        return 1 - w * np.where(copies % 4, 1, 0.9)

    found = evo.simulate(keys | {"time": {"times": [4, 20]}})
    expected = solution(model, death, start, [4, 20])
    np.testing.assert_allclose(frequencies(found, start), expected, atol=1e-6)
    assert found.mean_viability[1] == pytest.approx(
        np.average(expected[1] @ (1 - death(20)), weights=np.arange(len(start)) + 1)
    )


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", [1, 2, 4, 5, 6, 7, 16, 25])
def test_large_populations_with_drift_follow_the_equation(seed, discrete):
    keys, _, _, start = random_organism(seed, discrete)
    keys |= {"time": {"times": [3]}}
    exact = frequencies(evo.simulate(keys), start)[0]
    found = evo.simulate(keys | {"drift": {"size": 4000, "replicates": 25}})
    # An individual is replaced about three times, and each time adds a binomial variance.
    error = 5 * np.sqrt(4 * (exact + 0.002) / (4000 * 25))
    assert (np.abs(frequencies(found, start).mean(axis=0) - exact) < error).all()
