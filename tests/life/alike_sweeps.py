"""Seeded random models whose loci are alike, and a way to count the loci of small ones."""

import math
from unittest import mock

import numpy as np

import evo
from evo.config.points import alike, organisms


def as_classes(keys, unphased=False):
    """The dataset of a point that is solved as if its genotypes were past the limit."""
    places = keys["loci"].values() if isinstance(keys["loci"], dict) else [keys["loci"]]
    limit = math.prod(2**x if isinstance(x, int) else len(x) for x in places) - 1
    limits = {"MAX_HAPLOTYPES": limit, "MAX_HAPLOID_HAPLOTYPES": limit}
    with (
        mock.patch.multiple(organisms, **limits),
        mock.patch.object(alike, "MOST_PHASED", 0 if unphased else alike.MOST_PHASED),
    ):
        found = evo.simulate(keys)
    assert "count_frequency" in found
    return found


class _Draws:
    """Its formulas lie from 0 to 1, so that any of them can stand anywhere."""

    def __init__(self, seed):
        self.random = np.random.RandomState(seed)
        self.ploidy, self.discrete = (2, 1, 2)[seed % 3], bool(seed // 3 % 2)
        self.is_free = bool(seed // 6 % 2)
        self.is_plain = self.maybe(0.25)
        self.has_modifier, self.has_sexes = self.sometimes(0.5), self.sometimes(0.25)
        self.demes = 2 * self.sometimes(0.3)
        most = (
            (6 if self.ploidy == 1 else 5) - self.has_modifier - self.has_sexes - bool(self.demes)
        )
        self.size = int(self.random.randint(2, max(most, 2) + 1))

    def maybe(self, chance=0.5):
        return bool(self.random.random_sample() < chance)

    def sometimes(self, chance=0.3):
        return self.maybe(chance) and not self.is_plain

    def one_of(self, *choices):
        return choices[self.random.randint(len(choices))]

    def number(self, low=0.1, high=0.9):
        return round(self.random.uniform(low, high), 3)

    def trait(self, has_sex=True):
        choices = ["het / loci", "(1 + z) / 2", "z**2", "n / loci / ploidy", "(n == 1)"]
        if self.has_modifier:
            choices += ["copies(M) / ploidy", "(copies(M) > 0)", "copies(load) / loci / ploidy"]
        return self.one_of(*choices, *["female"] * (self.has_sexes and has_sex))

    def share(self, *traits):
        """From 0.1 to 1."""
        return f"(1 - 0.9 * {self.one_of('s', self.number())} * {' * '.join(traits)})"

    def haplotype(self):
        parts = [self.one_of("A1", "AN")]
        if self.has_modifier:
            parts.insert(self.modifier_at, self.one_of("m", "M"))
        return "-".join(parts)

    def start(self):
        labels = ("/".join(self.haplotype() for _ in range(self.ploidy)) for _ in range(2))
        frequency = {"M": self.number(), "load": self.number()} if self.has_modifier else 0.2
        return self.one_of(
            "uniform",
            {"allele_frequency": frequency},
            {"hardy_weinberg": {self.haplotype(): self.number() for _ in range(3)}},
            {label: self.number() for label in labels},
        )


def _viability(draw):
    formula = f"0.4 + 0.5 * {draw.share(draw.trait())} + 0.2 * {draw.trait()}"
    if draw.sometimes():
        formula += f" - 0.2 * {draw.trait()} * mean({draw.trait()})"
    label = "/".join(draw.haplotype() for _ in range(draw.ploidy))
    return draw.one_of(
        formula,
        formula,
        {"kind": "multiplicative", "s": draw.number(-0.3, 0.1), "h": draw.one_of(0, 0.3, 1)},
        {"a": draw.number(-0.3, 0.3), "b": draw.number(-0.1, 0.1), "c": 0.6},
        {"values": {label: 0.95}, "default": f"0.3 + 0.5 * {draw.share(draw.trait())}"},
    )


def _mutation(draw):
    mutation = {"rate": draw.one_of(0.01, 1e-4, 0.0), "independent": draw.maybe()}
    if draw.sometimes():
        mutation["rate"] = f"0.02 * {draw.share(draw.trait())}"
    if draw.maybe(0.3):
        mutation |= {"kind": "matrix", "rates": [[0, 1], [draw.one_of(0, 0.3), 0]]}
    if draw.has_modifier and draw.maybe():
        mutation["by_locus"] = [draw.number(), draw.number()]
    return mutation


def _reproduction(draw):
    choices = {
        "preference": f"3 * {draw.share(f'mother({draw.trait()})', f'father({draw.trait()})')}",
        "offspring": draw.share(f"mother({draw.trait()})", f"({draw.trait()} + father(z**2)) / 2"),
    }
    if draw.has_sexes or draw.maybe():
        choices["gametes"] = draw.share(draw.trait(draw.ploidy > 1), f"gamete({draw.trait()})")
    else:
        choices["selfing"] = draw.one_of(0.3, 1, f"0.6 * {draw.share(draw.trait())}")
    if draw.discrete and not draw.has_sexes:
        choices["clonal"] = draw.one_of(0.2, f"0.4 * {draw.share(draw.trait())}")
    chosen = {x: y for x, y in choices.items() if draw.sometimes(0.7 if x == "selfing" else 0.25)}
    return {"rate": draw.one_of(1.0, 2.0)} | chosen


def _other_forces(draw):
    keys = {}
    if draw.has_modifier and draw.sometimes():
        place = draw.one_of("germline", "embryo")
        when = draw.trait(draw.ploidy > 1)
        keys["conversion"] = [{"from": "m", "to": {"M": 0.3}, "when": when, "in": place}]
    if draw.demes:
        keys["demes"] = {"a": {"size": 2, "initial": draw.start()}, "b": {"parameters": {"s": 0.1}}}
        keys["dispersal"] = {"rate": 0.1}
    elif draw.sometimes():
        size = {"growth": 3, "capacity": 500} if draw.discrete else {"crowding": 0.001}
        keys["population"] = {"initial": 100} | size
    if draw.sometimes():
        pulses = [{"at": 3, "fraction": 0.2}]
        keys["migration"] = {"source": draw.start(), "rate": draw.one_of(0, 0.02), "pulses": pulses}
    if draw.sometimes(0.2):
        other = draw.one_of({"recombination": "free"}, {"parameters.s": 0.2})
        keys["schedule"] = [{"at": 5, "set": other}]
    if draw.sometimes(0.15):
        keys["forcing"] = {"parameters.s": {"amplitude": 0.2, "period": 70}}
    return keys


def alike_sweep(seed):
    """A sweep's keys, of 2 to 6 loci."""
    draw, loci = _Draws(seed), None
    draw.modifier_at = draw.one_of(0, 1)
    if draw.has_modifier:
        places = [("load", draw.size)]
        places.insert(draw.modifier_at, ("modifier", ["m", "M"]))
        loci = dict(places)
    targets = [None, None, draw.share(draw.trait()), [draw.haplotype()]]
    return {
        "loci": loci or draw.size,
        "ploidy": draw.ploidy,
        "sexes": draw.has_sexes,
        "dynamics": "discrete" if draw.discrete else "continuous",
        "parameters": {"s": draw.number(0.3, 0.7)},
        "viability": _viability(draw),
        "mutation": _mutation(draw),
        "recombination": "free" if draw.is_free else {"fractions": 0},
        "reproduction": _reproduction(draw),
        "initial": draw.start(),
        "analysis": {
            "target": draw.one_of(*targets, *[{"allele": "load"}] * draw.has_modifier),
            "measures": {"load_variance": "mean(n**2) - mean(n)**2"},
        },
        "time": {"times": [0, 1, 4, 20, 600]},
        "solver": {"audit": 0},
    } | _other_forces(draw)
