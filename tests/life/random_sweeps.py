"""Seeded random crosses of everything that a life cycle can have."""

import numpy as np

#: Loci, ploidy, sexes and inheritance.
ORGANISMS = [
    ({"p": "aAc"}, 2, True, {}),
    ({"p": "aA", "q": "bB"}, 2, True, {"q": "X"}),
    ({"p": "aAc", "q": "bB"}, 1, True, {}),
    ({"p": "aA", "q": "bB"}, 2, False, {}),
    ({"p": "aA", "q": "bB"}, 2, True, {"p": "Z", "q": "maternal"}),
    ({"p": "aAc"}, 4, False, {}),
    ({"p": "aA", "q": "bB"}, 2, False, {"p": "maternal"}),
    ({"p": "aA", "q": "bB", "r": "eE"}, 2, True, {"p": "X", "q": "X", "r": "Y"}),
    ({"p": "aA", "q": "bB", "r": "eE"}, 1, False, {}),
    ({"p": "aA", "q": "bB"}, 2, True, {"p": "W"}),
    ({"p": "aA", "q": "bB"}, 2, True, {}),
    ({"p": "aA"}, 2, True, {"p": "Y"}),
]


class _Draws:
    """Formulas whose values lie from 0 to 1, so that any of them can stand anywhere."""

    def __init__(self, seed, loci, sexes, demes):
        self.random, self.sexes, self.demes = np.random.RandomState(seed), sexes, demes
        self.mutants = [alleles[1] for alleles in loci.values()]

    def maybe(self, chance=0.6):
        return self.random.random_sample() < chance

    def one_of(self, *choices):
        return choices[self.random.randint(len(choices))]

    def number(self, low=0.1, high=0.9):
        return round(self.random.uniform(low, high), 3)

    def trait(self, has_sex=True):
        allele = self.one_of(*self.mutants)
        choices = [f"(copies({allele}) > 0)", f"copies({allele}) / ploidy", "x1 / ploidy"]
        choices += ["(het > 0)", "(1 + z) / 2", "n / loci / ploidy"]
        return self.one_of(*choices, *["female", "male"] * (self.sexes and has_sex))

    def strength(self):
        return self.one_of("s", "t", str(self.number()), "position" if self.demes else "s")

    def share(self, *traits):
        """From 0.1 to 1."""
        return f"(1 - 0.9 * {self.strength()} * {' * '.join(traits)})"


def _start(draw, loci, ploidy):
    def one():
        if draw.maybe(0.5):
            named = (allele for alleles in loci.values() for allele in alleles[1:])
            return {"allele_frequency": {allele: draw.number(0.1, 0.45) for allele in named}}
        haplotypes = ("".join(draw.one_of(*x) for x in loci.values()) for _ in range(99))
        labels = ["/".join(next(haplotypes) for _ in range(ploidy)) for _ in range(4)]
        return {label: draw.number() for label in labels}

    if draw.sexes and draw.maybe():
        return {"female": one(), "male": one(), "males": draw.number(0.3, 0.7)}
    return one()


def _reproduction(draw, ploidy, discrete):
    has_sex = ploidy > 1
    choices = {
        "gametes": draw.share(draw.trait(has_sex), f"gamete({draw.trait()})"),
        "preference": f"3 * {draw.share(f'mother({draw.trait()})', f'father({draw.trait()})')}",
        "offspring": "1.2 * "
        + draw.share(f"mother({draw.trait()})", f"({draw.trait()} + father({draw.trait()})) / 2"),
    }
    if not draw.sexes:
        choices["selfing"] = draw.one_of(0.3, "s / 2", f"0.6 * {draw.share(draw.trait())}")
    if discrete and not draw.sexes:
        choices["clonal"] = draw.one_of(0.2, f"0.4 * {draw.share(draw.trait())}")
    return {"rate": draw.one_of(1.0, 2.0)} | {x: y for x, y in choices.items() if draw.maybe()}


def _conversion(draw, loci, ploidy):
    rules = []
    for place in ("germline", "germline", "embryo"):
        old, *others = draw.random.permutation(list(draw.one_of(*loci.values()))).tolist()
        has_sex = ploidy > 1 or place == "embryo"
        to = {new: draw.one_of(0.2, f"0.25 * {draw.share(draw.trait(has_sex))}") for new in others}
        when = draw.trait(has_sex)
        if place == "embryo":
            when = f"mother({draw.trait()}) or father({draw.trait()}) > {when}"
        if draw.maybe():
            rules.append({"from": old, "to": to, "when": when, "in": place})
    return rules


def _recombination(draw, loci, ploidy, inheritance):
    def chance():
        formula = f"0.4 * {draw.share(draw.trait(ploidy > 1))}"
        return formula if ploidy <= 2 and draw.maybe() else draw.number(0.05, 0.4)

    forms = [{"fractions": chance()}, {"fractions": [chance() for _ in range(len(loci) - 1)]}]
    if ploidy <= 2:
        forms.append("free")
    return draw.one_of(*forms, *([] if inheritance else [{"rate": chance()}]))


def _movement(draw, loci, ploidy, discrete):
    keys, stages = {}, ("offspring", "adults") if discrete else ("offspring",)
    if draw.demes:
        keys["demes"] = {f"d{n}": {"size": n + 1} for n in range(draw.demes)}
        keys["demes"]["d0"] |= {"parameters": {"s": draw.number()}}
        keys["demes"]["d1"] |= {"initial": _start(draw, loci, ploidy)}
        keys["dispersal"] = {"kind": draw.one_of("island", "line", "pool"), "rate": draw.number()}
        keys["dispersal"]["stage"] = draw.one_of(*stages)
        keys["dispersal"]["selection"] = "hard" if discrete and draw.maybe() else "soft"
    elif draw.maybe():
        size = {"growth": 3, "capacity": 500} if discrete else {"crowding": 0.001}
        keys["population"] = {"initial": 100} | size
    if draw.maybe():
        source = _start(draw, loci, ploidy)
        keys["migration"] = {"source": source, "rate": 0.05, "stage": draw.one_of(*stages)}
        if draw.demes and draw.maybe():
            keys["migration"]["demes"] = ["d1"]
    return keys


def random_sweep(seed, discrete, organism=None, demes=None):
    """A sweep's keys, but for `time`."""
    loci, ploidy, sexes, inheritance = organism or ORGANISMS[seed % len(ORGANISMS)]
    demes = (0, 2, 0, 3, 0)[seed % 5] if demes is None else demes
    draw = _Draws(2 * seed + discrete, loci, sexes, demes)
    viability = f"0.6 + 0.35 * {draw.share(draw.trait())} + 0.1 * t * {draw.trait()}"
    if draw.maybe(0.3):
        viability += f" - 0.2 * {draw.trait()} * mean({draw.trait()})"
    mutation = {"rate": draw.one_of(0.01, f"0.02 * {draw.share(draw.trait())}")}
    mutation |= draw.one_of({}, {"independent": True}, {"kind": "haplotype"})
    return {
        "loci": {name: list(alleles) for name, alleles in loci.items()},
        "ploidy": ploidy,
        "sexes": sexes,
        "inheritance": inheritance,
        "dynamics": "discrete" if discrete else "continuous",
        "parameters": {"s": draw.number(0.3, 0.7), "t": draw.number(0.3, 0.7)},
        "viability": viability,
        "mutation": mutation,
        "recombination": _recombination(draw, loci, ploidy, inheritance),
        "reproduction": _reproduction(draw, ploidy, discrete),
        "conversion": _conversion(draw, loci, ploidy) if ploidy <= 2 else [],
        "initial": _start(draw, loci, ploidy),
        "analysis": {"target": draw.one_of({"allele": draw.mutants[-1]}, draw.share(draw.trait()))},
    } | _movement(draw, loci, ploidy, discrete)


def frequencies(found, life):
    """(..., demes, types): a dataset's, in the order of the literal model."""
    each = []
    for sex, haplotypes in life.who.types:
        own = found["frequency"].sel(genotype=life.who.label((sex, haplotypes)))
        each.append(own.sel(sex=sex) if sex else own)
    x = np.stack(each, axis=-1)
    return x if "deme" in found.dims else x[..., None, :]
