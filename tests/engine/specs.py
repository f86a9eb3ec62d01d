"""Specs for the engine's tests, and slow solutions of them by SciPy on the reference equations."""

import numpy as np
from scipy.integrate import solve_ivp

from evo.model.initial import distribution
from evo.model.space import diploid, space_of
from tests.engine import reference


def figure_3(v=1e-4, r=0.01, b=0.1, end=400.0, points=5, **changes):
    """The paper's one-locus valley; any of the numbers may be an array."""
    return {
        "alleles": [5],
        "dynamics": "continuous",
        "times": np.linspace(0, end, points).tolist(),
        "viability": {"kind": "quadratic", "a": 0.9, "b": b, "c": 0.0, "combine": "mean"},
        "mutation": {"kind": "uniform", "rate": v},
        "recombination": {"rate": 0.0},
        "reproduction": {"rate": r},
        "initial": genotypes({"A1/A1": 0.4, "A1/A2": 0.4, "A2/A2": 0.2}),
        "population": None,
        "migration": None,
        "schedule": [],
        "forcing": {},
        "drift": None,
        "analysis": analysis(),
        "solver": {"rtol": 1e-8},
    } | changes


def selection_only(rare=0.1, gap=1.0, end=8.0, **changes):
    """A2/A2 grows logistically at rate `gap`."""
    return figure_3(
        v=0.0,
        r=0.0,
        end=end,
        alleles=[2],
        viability=table({"A1/A1": 1 - gap}),
        initial=genotypes({"A1/A1": 1 - rare, "A2/A2": rare}),
        **changes,
    )


def analysis(**changes):
    return {"onset": 0.1, "target": None, "settled": 1e-6, "entropy_production": True} | changes


def genotypes(weights):
    return {"kind": "genotypes", "weights": weights}


def table(values, default=1.0):
    return {"kind": "table", "values": values, "default": default}


def random_spec(seed, alleles=None, dynamics="continuous"):
    """Any genome, landscape and process, with exact zeros among the rates and the frequencies."""
    random = np.random.default_rng(seed)

    def sometimes(value):
        return value if random.random() < 0.75 else 0.0

    alleles = alleles or [[2], [3], [5], [2, 2], [2, 3], [3, 3], [2, 3, 2]][random.integers(7)]
    space, discrete = diploid(*alleles), dynamics == "discrete"
    labels = space.genotype_labels
    viability = random.uniform(0.3, 1.0, len(labels)) + sometimes(random.uniform(0, 0.2))
    viability[random.integers(len(labels))] = 1.0
    kinds = ["uniform", "stepwise", "haplotype"] + ["matrix"] * (len(set(alleles)) == 1)
    mutation = {"kind": str(random.choice(kinds)), "rate": sometimes(10 ** random.uniform(-9, -2))}
    if mutation["kind"] == "matrix":
        rates = random.random((alleles[0],) * 2) * (random.random((alleles[0],) * 2) < 0.6)
        mutation["rates"] = (rates * (1 - np.eye(alleles[0]))).tolist()
    spans = [
        (n, m) for n in range(1, space.genome.loci + 1) for m in range(n, space.genome.loci + 1)
    ]
    chances = random.dirichlet(np.ones(len(spans))) * random.choice([0.0, 0.1, 0.7, 1.0])
    segments = [
        {"from": n, "to": m, "probability": c} for (n, m), c in zip(spans, chances, strict=True)
    ]
    start, source = (
        genotypes({str(label): random.random() for label in random.choice(labels, 3)})
        for _ in range(2)
    )
    migration = {"source": source, "rate": 10 ** random.uniform(-6, -2), "pulses": []}
    return figure_3(
        r=random.uniform(1, 3) if discrete else sometimes(10 ** random.uniform(-2, 0.5)),
        end=float(random.choice([30, 150, 600])),
        alleles=alleles,
        dynamics=dynamics,
        viability=table(dict(zip(labels, viability, strict=True))),
        mutation=mutation,
        recombination={"segments": segments}
        if seed % 2
        else {"rate": chances.sum() / space.genome.loci},
        initial=start,
        migration=migration if random.random() < 0.25 else None,
    )


def random_map(seed, alleles=None, dynamics="continuous"):
    """A `random_spec` with independent crossovers. Some loci are unlinked, and some never part."""
    random = np.random.default_rng([seed, 2])
    alleles = alleles or [[2, 2, 2], [2, 3, 2], [3, 2, 2], [2, 2, 2, 2]][random.integers(4)]
    fractions = [random.choice([0.0, 0.5, *random.uniform(0, 0.5, 3)]) for _ in alleles[1:]]
    return random_spec(seed, alleles, dynamics) | {"recombination": {"fractions": fractions}}


def stiff_spec(seed, kind, largest=12):
    """A random point with `weak` selection, fast `mating` or fast `mutation`."""
    random = np.random.default_rng([seed, 1])
    genomes = [x for x in ([2], [3], [2, 2], [5], [2, 3], [2, 3, 2]) if np.prod(x) <= largest]
    spec = random_spec(seed, genomes[random.integers(len(genomes))])
    if kind == "mating":
        return spec | {"reproduction": {"rate": 3000.0}}
    if kind == "mutation":
        return spec | {"mutation": spec["mutation"] | {"rate": 10 ** random.uniform(1, 3)}}
    s = 10 ** random.uniform(-4, -2)
    return spec | {
        "times": [t / s for t in spec["times"]],
        "viability": table({g: 1 + s * (w - 1) for g, w in spec["viability"]["values"].items()}),
        "mutation": spec["mutation"] | {"rate": s * spec["mutation"]["rate"]},
        "reproduction": {"rate": 1.0},
        "migration": None,
    }


def random_state(space, seed):
    """p_ij for i <= j, spread over 30 decades, with a fifth of the genotypes absent."""
    random = np.random.default_rng(seed)
    p = 10 ** random.uniform(-random.choice([1, 30]), 0, space.genotypes)
    p[1:] *= random.random(space.genotypes - 1) < 0.8
    return p / (p * space.orderings).sum()


def slow_solution(spec, method="DOP853", model_at=None, rtol=1e-11):
    """The dense solution t -> p_ij for i <= j, to a relative error of about 1e-11."""
    space, model = space_of(spec), reference.model_of(spec)

    def change(t, p):
        now = model_at(t) if model_at else model
        return reference.rate_of_change(now, p[space.by_member])[*space.members.T]

    start, span = distribution(space, spec["initial"], 1)[0], (0, spec["times"][-1])
    options = {"rtol": rtol, "atol": 1e-100, "first_step": 1e-6, "dense_output": True}
    solution = solve_ivp(change, span, start, method, **options)
    assert solution.success
    return solution.sol
