"""Seeded random sweeps that between them have every kind of result and of missing value."""

import numpy as np

#: The axes that they may have, each with its column in the CSV files and its plain name.
AXES = {
    "viability.s": ("viability_s", "selection coefficient"),
    "viability.h": ("viability_h", "dominance"),
    "mutation.rate": ("mutation_rate", "mutation rate"),
    "reproduction.rate": ("reproduction_rate", "mating rate"),
    "drift.size": ("drift_size", "population size"),
    "dynamics": ("dynamics", "model of time"),
    "initial": ("initial", "start"),
}
FAILING_RATE = 1e12
STARTS = {"rare": {"allele_frequency": 0.02}, "common": {"allele_frequency": 0.6}}


def random_sweep(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def some(low, high):
        return sorted(set(random.uniform(low, high, pick(2, 3, 6)).round(3).tolist()))

    kind = ("plain", "drift", "horizon", "demes", "threshold", "drift")[seed % 6]
    sweep = {
        "viability": {"kind": "multiplicative", "s": pick(0.1, 0.02), "h": pick(0, 0.5, -1)},
        "mutation": {"rate": pick(0, 0, 1e-4)},
        "initial": {"allele_frequency": pick(0.02, 0.2)},
        "dynamics": pick("continuous", "discrete"),
        "analysis": {"target": {"allele": "A2"}, "onset": pick(0.1, 0.1, 0.5, 0.8)},
        "time": {"end": pick(60, 400), "points": 5},
        "solver": {"audit": 0},
        "keep": "summary",
    }
    axes = {
        "viability.s": some(-0.1, 0.3),
        "viability.h": some(-1, 2),
        "mutation.rate": [0, 1e-6, 1e-3][pick(0, 1) :],
        "dynamics": ["continuous", "discrete"],
        "initial": STARTS,
    }
    if kind == "drift":
        sweep["drift"] = {"size": 30, "replicates": pick(1, 8, 21), "stop": pick(False, True)}
        sweep["dynamics"] = "discrete"
        axes["drift.size"] = [5, 20, 200]
        del axes["dynamics"]
    elif kind == "horizon":
        sweep["time"]["horizon"] = 1e5
    elif kind == "demes":
        sweep |= {
            "demes": {"a": {}, "b": {"viability": "1 - 0.05 * n"}},
            "dispersal": {"rate": 0.02},
        }
    elif kind == "threshold":
        sweep["threshold"] = {"key": "viability.s", "from": pick(0.01, 0.3), "to": 0.15, "num": 4}
        del axes["viability.s"]
    chosen = random.permutation(list(axes))[: pick(1, 2, 2, 3)]
    sweep["grid"] = {str(key): axes[key] for key in chosen}
    if kind == "plain" and "dynamics" not in chosen and pick(False, True):
        sweep["dynamics"] = "continuous"
        sweep["grid"]["reproduction.rate"] = [0.01, 1, FAILING_RATE]
    return sweep
