"""Hard and random points against the literal solution, at default settings."""

import itertools

import numpy as np
import pytest

import evo
from tests.verification.literal import Literal, Run
from tests.verification.tolerances import assert_agrees, stability

FIG3 = {
    "alleles": [5],
    "viability": {"a": 0.9, "b": 0.1},
    "mutation": {"rate": 1e-4},
    "reproduction": {"rate": 0.01},
    "initial": {"A1/A1": 0.4, "A1/A2": 0.4, "A2/A2": 0.2},
}
UPHILL = {"viability": {"s": 0.3, "h": 0.4}, "initial": {"A1/A1": 1}}


def until(end):
    return {"time": {"times": [0, end / 100, end / 4, end / 2, end]}}


HARD = {
    "tiny_mutation": FIG3 | {"mutation": {"rate": 1e-27}} | until(900),
    "four_steps_away": FIG3 | {"mutation": {"kind": "stepwise", "rate": 1e-9}} | until(1000),
    "mating_near_the_gap": FIG3 | {"reproduction": {"rate": 0.19}} | until(1000),
    "fast_mating": UPHILL
    | {"alleles": [3], "reproduction": {"rate": 200}, "mutation": {"rate": 1e-3}}
    | until(60),
    "fast_mutation": FIG3 | {"alleles": [3], "mutation": {"rate": 30}} | until(20),
    "three_loci": FIG3
    | {"alleles": [2, 3, 2], "recombination": {"rate": 0.2}, "mutation": {"rate": 1e-10}}
    | until(900),
    "every_gamete_recombined": UPHILL
    | {"alleles": [2, 2, 2], "recombination": {"rate": 0.5}, "mutation": {"rate": 1e-20}}
    | until(500),
    "back_from_the_brink": {
        "alleles": [2],
        "viability": {"b": -0.4, "c": 0.5},
        "schedule": [{"at": 300, "set": {"viability.b": 0.4}}],
        "analysis": {"onset": 0.9},
    }
    | until(700),
    "a_seed_in_a_pulse": FIG3
    | {
        "mutation": {"rate": 0},
        "migration": {"source": {"AN/AN": 1}, "pulses": [{"at": 300, "fraction": 1e-25}]},
    }
    | until(700),
    "neutral_alleles": {
        "alleles": [3],
        "viability": {"s": 0.2},
        "initial": {"A1/A1": 0.5, "A2/A2": 0.3, "A3/A3": 0.2},
    }
    | until(400),
    "population_recovers": FIG3
    | {
        "viability": {"a": 0.7, "b": 0.25},
        "reproduction": {"rate": 0.2},
        "mutation": {"rate": 1e-12},
        "population": {"initial": 100, "crowding": 1e-3},
    }
    | until(800),
}
DEAR_FOR_SCIPY = ("three_loci",)
STIFF = ("fast_mating", "fast_mutation")


def assert_matches_scipy(keys, **options):
    dataset, run = evo.simulate(keys), Run(keys, **options)
    assert_agrees(dataset, run.variables())
    settled = stability(dataset) in ("stable", "unstable", "marginal")
    if keys.keys().isdisjoint(("dynamics", "forcing")):
        assert settled == run.is_settled()
        if keys.keys().isdisjoint(("schedule", "migration")):
            assert_agrees(dataset, run.peak())
    if settled:
        model, steady = run.model(run.times[-1]), run.p[-1]
        if keys.get("dynamics") == "discrete":
            for _ in range(3000):
                steady = model.generation(steady)
        else:
            steady = model.polished(steady)
        assert_agrees(dataset, {"leading_eigenvalue": model.leading_eigenvalue(steady)})
        if steady.min() > 1e-9 and keys.get("dynamics") != "discrete":
            assert_agrees(dataset, {"gp_margin": model.gp_margin(steady)})


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name in DEAR_FOR_SCIPY)) for name in HARD],
)
def test_a_hard_point(name):
    assert_matches_scipy(HARD[name], method="LSODA" if name in STIFF else "DOP853")


def random_point(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def log(low, high):
        return float(10 ** random.uniform(low, high))

    alleles = pick([2], [3], [4], [2, 2], [3, 2], [2, 2, 2])
    names = ["-".join(f"A{a + 1}" for a in h) for h in Literal({"alleles": alleles}).haplotypes]
    labels = ["/".join(pair) for pair in itertools.combinations_with_replacement(names, 2)]

    def weights():
        return {str(label): log(-3, 0) for label in random.choice(labels, pick(1, 2, 5))}

    def viability():
        return pick(
            {"kind": "quadratic", "a": random.uniform(-0.3, 0.5), "b": log(-2, -0.7), "c": 0.5},
            {"kind": "multiplicative", "s": random.uniform(-0.3, 0.3), "h": random.uniform(-1, 2)},
            {"kind": "table", "values": {label: random.uniform(0.3, 1) for label in labels}},
        )

    kind = pick("uniform", "stepwise", "haplotype", "matrix" if len({*alleles}) == 1 else "uniform")
    mutation = {"kind": kind, "rate": pick(0, log(-5, -1.5), log(-5, -1.5), log(-20, -5))}
    if kind == "matrix":
        rates = random.random((alleles[0],) * 2) * (random.random((alleles[0],) * 2) < 0.7)
        mutation["rates"] = (rates * (1 - np.eye(alleles[0]))).tolist()
    spans = list(itertools.combinations_with_replacement(range(1, len(alleles) + 1), 2))
    shares = random.dirichlet(np.ones(len(spans))) * pick(0.1, 1)
    segments = [
        {"from": n, "to": m, "probability": c} for (n, m), c in zip(spans, shares, strict=True)
    ]
    end = pick(20, 100, 400)
    keys = until(end) | {
        "alleles": alleles,
        "viability": viability(),
        "mutation": mutation,
        "recombination": pick({"rate": 0}, {"rate": log(-3, -0.31)}, {"segments": segments}),
        "reproduction": {"rate": pick(0, log(-3, 0.5), log(-1, 0.5))},
        "initial": pick("uniform", weights(), weights(), {"A1/A1": 1}),
        "analysis": pick({}, {}, {"onset": log(-6, -0.1), "target": list(weights())}),
    }
    if random.random() < 0.2:
        return keys | {"dynamics": "discrete", "reproduction": {"rate": 1 + log(-1, 0.3)}}
    if random.random() < 0.3:
        keys["population"] = {"initial": log(0, 3), "crowding": log(-4, -2)}
    if random.random() < 0.3:
        pulses = [{"at": pick(0, end / 4, end / 3, end), "fraction": log(-8, 0)}]
        keys["migration"] = {"source": weights(), "rate": pick(0, log(-8, -1)), "pulses": pulses}
    if random.random() < 0.3:
        keys["schedule"] = [
            {"at": pick(end / 4, end / 3), "set": {"viability": viability()}},
            {"at": pick(0, end / 7, end / 2), "set": {"mutation.rate": pick(0, log(-6, -2))}},
        ]
    elif random.random() < 0.3 and end == 20:
        paths = ["mutation.rate", "reproduction.rate"]
        keys["forcing"] = {
            path: {"amplitude": keys[path.split(".")[0]]["rate"] * 0.9, "period": log(0.5, 1.5)}
            for path in paths
        }
    return keys


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 100))]
)
def test_a_random_point(seed):
    assert_matches_scipy(random_point(seed))
