"""Seeded random sweeps, as users write them."""

from itertools import combinations_with_replacement, product

import numpy as np


def word(variable):
    """A flag's values, as words."""
    return np.array(variable.flag_meanings.split())[variable.values].tolist()


def haplotypes(alleles):
    return ["-".join(f"A{n + 1}" for n in x) for x in product(*map(range, alleles))]


def genotypes(alleles, ploidy):
    return ["/".join(x) for x in combinations_with_replacement(haplotypes(alleles), ploidy)]


class Dice:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def chance(self, probability):
        return self.random.random() < probability

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def between(self, low, high):
        return float(self.random.uniform(low, high))

    def decades(self, low, high):
        return 10 ** self.between(low, high)

    def weights(self, labels):
        chosen = self.random.permutation(labels)[: self.random.integers(1, 4)]
        weights = [self.one_of(1.0, self.between(0, 1), self.decades(-6, -2)) for _ in chosen]
        return {str(x): weight / sum(weights) for x, weight in zip(chosen, weights, strict=True)}


def _viability(dice, alleles, ploidy):
    """A landscape, and the path of one of its numbers."""
    s, labels = dice.one_of(-1, 1) * dice.decades(-2.5, -0.5), genotypes(alleles, ploidy)
    lethal = dice.one_of(0.0, 0.5, 0.9)
    return dice.one_of(
        ({"kind": "quadratic", "a": s, "b": s / 3, "c": 0.6}, "viability.b"),
        ({"kind": "multiplicative", "s": s, "h": dice.one_of(0, 0.5, 1, -0.5)}, "viability.s"),
        ({"kind": "spin_glass", "seed": int(dice.random.integers(99))}, None),
        ({"values": {dice.one_of(*labels): lethal}, "default": 0.8}, "viability.default"),
        ({"values": {x: 0.8 + s * dice.between(0, 1) for x in labels}}, None),
        (
            {"values": {haplotypes(alleles)[-1]: 1 + s}, "default": 1, "combine": "product"},
            "viability.default",
        ),
        ({"expression": f"1 + {s} * (het - z * position)"}, None),
        (
            {"expression": f"{lethal} if n == 1 else 1 + s * z", "parameters": {"s": s}},
            "viability.parameters.s",
        ),
    )


def _start(dice, alleles, ploidy):
    return dice.one_of(
        "uniform",
        dice.weights(genotypes(alleles, ploidy)),
        {"hardy_weinberg": dice.weights(haplotypes(alleles))},
    )


def _forces(dice, alleles, ploidy, discrete):
    keys = {"reproduction": {"rate": 1.0 if discrete else dice.one_of(1, 1, 0.05, 0, 30)}}
    if dice.chance(0.2):
        keys["reproduction"][dice.one_of("selfing", "clonal" if discrete else "selfing")] = (
            dice.one_of(0.3, 1.0)
        )
    if dice.chance(0.6):
        kind = dice.one_of("uniform", "stepwise", "haplotype", "matrix")
        keys["mutation"] = {"kind": kind, "rate": dice.decades(-9, -2.5)}
        if kind == "matrix":
            keys["mutation"]["rates"] = np.eye(alleles[0], k=1).tolist()
        if kind != "haplotype" and dice.chance(0.3):
            keys["mutation"] |= dice.one_of({"independent": True}, {"by_locus": [2] * len(alleles)})
    if len(alleles) > 1:
        positions = list(range(len(alleles)))
        keys["recombination"] = dice.one_of(
            "free", {"rate": 0}, {"rate": 0.1}, {"fractions": 0.2}, {"centimorgans": positions}
        )
    if dice.chance(0.2):
        own = {"size": 2, "initial": _start(dice, alleles, ploidy)}
        own |= {"viability": _viability(dice, alleles, ploidy)[0]}
        keys["demes"] = dice.one_of(2, 3, {"hill": own, "dale": {}})
        keys["dispersal"] = {"kind": dice.one_of("island", "line"), "rate": dice.one_of(0, 0.05)}
    if dice.chance(0.2):
        keys["migration"] = {"source": _start(dice, alleles, ploidy), "rate": dice.one_of(0, 0.003)}
    return keys


def random_model(seed, genomes=([2], [2], [3], [2, 2], [2, 2, 2])):
    """An organism with its forces and its start; and the path of a number of its viability."""
    dice = Dice([seed, 1])
    alleles, discrete = dice.one_of(*genomes), dice.chance(0.5)
    ploidy = dice.one_of(1, 2, 2, 2, 4 if np.prod(alleles) < 4 else 2)
    viability, path = _viability(dice, alleles, ploidy)
    keys = {
        "alleles": alleles,
        "ploidy": ploidy,
        "dynamics": "discrete" if discrete else "continuous",
        "viability": viability,
        "initial": _start(dice, alleles, ploidy),
        "analysis": {},
    }
    if dice.chance(0.6):
        labels = dice.one_of(haplotypes(alleles), genotypes(alleles, ploidy))
        keys["analysis"]["target"] = [dice.one_of(*labels)]
    return keys | _forces(dice, alleles, ploidy, discrete), path


def _changes_in_time(dice, keys, path):
    if dice.chance(0.25):
        change = dice.one_of({"mutation.rate": 1e-3}, {path or "mutation.rate": 0.01})
        keys["schedule"] = [{"at": dice.one_of(0, 7.5, 500), "set": change}]
    if "migration" in keys and dice.chance(0.5):
        keys["migration"]["pulses"] = [{"at": dice.one_of(0, 5), "fraction": dice.one_of(0.1, 1)}]
    if path and dice.chance(0.2):
        keys["forcing"] = {path: {"amplitude": 0.05, "period": dice.one_of(6, 7.3)}}


def _questions(dice, keys, path):
    if dice.chance(0.3):
        stop = dice.one_of(False, True, "fixation")
        keys["drift"] = {"size": dice.one_of(1, 30), "replicates": dice.one_of(1, 3), "stop": stop}
    elif dice.chance(0.2) and keys["dynamics"] == "continuous":
        keys["population"] = {"initial": 100, "crowding": dice.one_of(0, 0.001)}
    if dice.chance(0.3):
        keys["time"]["horizon"] = dice.one_of(300, 5000)
    if dice.chance(0.1):
        keys["analysis"]["equilibria"] = True
    if dice.chance(0.2):
        keys["analysis"]["measures"] = {"load": "1 - mean(w) / max(w)", "one": "1"}
    if dice.chance(0.2):
        of = dice.one_of("takeover", "outcome", "stability", "wait_time", "final_mean_s")
        search = {"key": path or "reproduction.selfing", "from": 0.01, "to": 0.9, "num": 4}
        keys["threshold"] = search | {"of": of}
        if of in ("wait_time", "final_mean_s"):
            keys["threshold"]["level"] = dice.one_of(0, 20)


def random_sweep(seed):
    """Any of the keys together. Some of these are refused, for a combination without a meaning."""
    (keys, path), dice = random_model(seed), Dice([seed, 2])
    keys["time"] = dice.one_of({"end": 60, "points": 4}, {"times": [0.5, 30]})
    keys["keep"] = dice.one_of("summary", "series", "genotypes")
    _changes_in_time(dice, keys, path)
    _questions(dice, keys, path)
    ranges = {"analysis.onset": {"from": 0.05, "to": 0.6}}
    return keys | dice.one_of(
        {},
        {"grid": {"mutation.rate": [0, 1e-4]}},
        {"grid": {"dynamics": ["continuous", "discrete"], "solver.rtol": [1e-6]}},
        {"cases": [{"reproduction.selfing": 0}, {"reproduction.selfing": 0.5}]},
        {"sample": {"method": dice.one_of("lhs", "saltelli"), "num": 2, "ranges": ranges}},
    )
