"""Any organism, straight from the definitions, by enumeration. It shares no code with evo.

A haplotype is a tuple of alleles, and a genotype a sorted tuple of haplotypes. x is (demes, G).
"""

import math
from collections import Counter
from itertools import combinations_with_replacement, permutations, product

import numpy as np


def _pair_gametes(one, other, form):
    loci, found = len(one), Counter()
    if "rate" in form:
        patterns = [([n >= gap for n in range(loci)], form["rate"]) for gap in range(1, loci)]
        patterns.append(([False] * loci, 1 - form["rate"] * (loci - 1)))
    else:
        fractions = [0.5] * (loci - 1) if form == "free" else form["fractions"]
        patterns = [
            (
                np.cumsum([0, *turns]) % 2,
                math.prod(c if t else 1 - c for t, c in zip(turns, fractions, strict=True)),
            )
            for turns in product((0, 1), repeat=loci - 1)
        ]
    for (sides, chance), strands in product(patterns, [(one, other), (other, one)]):
        found[tuple(strands[int(side)][n] for n, side in enumerate(sides))] += chance / 2
    return found


def _converted(pair, conversion):
    """`conversion(pair, locus, allele)` gives the chance of each allele that a copy can become."""
    found, loci = Counter(), len(pair[0])
    copies = [conversion(pair, n, h[n]) for h in pair for n in range(loci)]
    outcomes = [
        ({old: 1 - sum(new.values())} | new).items()
        for old, new in zip(sum(pair, ()), copies, strict=True)
    ]
    for made in product(*outcomes):
        alleles = tuple(allele for allele, _ in made)
        found[alleles[:loci], alleles[loci:]] += math.prod(chance for _, chance in made)
    return found


def _meiosis(pair, form, conversion):
    found = Counter()
    for converted, chance in _converted(pair, conversion).items():
        for gamete, share in _pair_gametes(*converted, form).items():
            found[gamete] += chance * share
    return found


def _gametes(parent, form):
    half, found = len(parent) // 2, Counter()
    if form == "free":
        draws = [Counter(permutations(copies, half)) for copies in zip(*parent, strict=True)]
        for dealt in product(*(each.items() for each in draws)):
            haplotypes = zip(*(copies for copies, _ in dealt), strict=True)
            found[tuple(sorted(haplotypes))] += math.prod(n for _, n in dealt)
    else:
        for order, ways in Counter(permutations(parent)).items():
            pairs = [_pair_gametes(*order[2 * n : 2 * n + 2], form).items() for n in range(half)]
            for made in product(*pairs):
                found[tuple(sorted(h for h, _ in made))] += ways * math.prod(c for _, c in made)
    return {gamete: weight / found.total() for gamete, weight in found.items()}


class Literal:
    """`change[locus][old][new]` are mutation rates, and `moves[a][b]` those of dispersal."""

    def __init__(
        self,
        alleles,
        ploidy,
        form,
        change,
        moves,
        r,
        selfing,
        clonal=0,
        alone=False,
        conversion=lambda *_: {},
    ):
        self.haplotypes = list(product(*map(range, alleles)))
        self.genotypes = list(combinations_with_replacement(self.haplotypes, ploidy))
        self.number = {genotype: n for n, genotype in enumerate(self.genotypes)}
        self.change, self.moves, self.r, self.alone = change, np.array(moves), r, alone
        self.selfing, self.clonal, size = selfing, clonal, len(self.genotypes)
        self.children, self.mutation = np.zeros((size, size, size)), np.zeros((size, size))
        gametes = [_gametes(g, form) for g in self.genotypes] if ploidy > 2 else None
        if ploidy == 2:
            made = (_meiosis(g, form, conversion).items() for g in self.genotypes)
            gametes = [{(h,): x for h, x in each} for each in made]
        for (b, one), (c, other) in product(enumerate(self.genotypes), repeat=2):
            if ploidy == 1:
                made = [((h,), x) for h, x in _meiosis(one + other, form, conversion).items()]
            else:
                both = product(gametes[b].items(), gametes[c].items())
                made = [(tuple(sorted(egg + sperm)), x * y) for (egg, x), (sperm, y) in both]
            for child, chance in made:
                self.children[b, c, self.number[child]] += chance
        for (b, genotype), place, h in product(
            enumerate(self.genotypes), range(ploidy), self.haplotypes
        ):
            mutant = tuple(sorted((*genotype[:place], h, *genotype[place + 1 :])))
            self.mutation[b, self.number[mutant]] += self.rate(genotype[place], h)
        self.mutation -= np.diag(self.mutation.sum(axis=1))

    def rate(self, old, new):
        loci = [n for n in range(len(old)) if old[n] != new[n]]
        return self.change[loci[0]][old[loci[0]]][new[loci[0]]] if len(loci) == 1 else 0.0

    def label(self, genotype):
        return "/".join("-".join(f"A{a + 1}" for a in h) for h in genotype)

    def of_parents(self, x):
        """(b, a): the children of each parent in a deme with the frequencies x."""
        selfed, mated = (
            np.einsum("bba->ba", self.children),
            np.einsum("c,bca->ba", x, self.children),
        )
        return self.selfing * selfed + (1 - self.selfing) * mated

    def _dispersal(self, x):
        return self.moves.T @ x - self.moves.sum(axis=0)[:, None] * x

    def slope(self, x, death):
        x = x / x.sum(axis=1, keepdims=True)
        births = np.array([own @ self.of_parents(own) for own in x])
        selection = ((death * x).sum(axis=1, keepdims=True) - death) * x
        return selection + x @ self.mutation + self.r * (births - x) + self._dispersal(x)

    def mutation_step(self):
        if not self.alone:
            return np.eye(len(self.genotypes)) + self.mutation / self.r
        each = [np.array(m) / self.r + np.diag(1 - np.sum(m, axis=1) / self.r) for m in self.change]
        step = np.zeros_like(self.mutation)
        for b, parent in enumerate(self.genotypes):
            for new in product(self.haplotypes, repeat=len(parent)):
                copies = zip(each * len(parent), sum(parent, ()), sum(new, ()), strict=True)
                step[b, self.number[tuple(sorted(new))]] += math.prod(m[i, j] for m, i, j in copies)
        return step

    def generation(self, x, death, mutation_step):
        x = x * (1 - death / self.r)
        x = x / x.sum(axis=1, keepdims=True) @ mutation_step
        x = self.clonal * x + (1 - self.clonal) * np.array([y @ self.of_parents(y) for y in x])
        return x + self._dispersal(x) / self.r

    def entropy_production(self, x, death):
        """Of one deme, over all pairs of ordered genotypes."""
        ordered = list(product(self.haplotypes, repeat=len(self.genotypes[0])))
        kind = np.array([self.number[tuple(sorted(each))] for each in ordered])
        orderings = np.bincount(kind)[kind]
        p, g, v = x[kind] / orderings, death[kind], np.zeros((len(kind), len(kind)))
        for (b, one), (a, other) in product(enumerate(ordered), repeat=2):
            places = [pair for pair in zip(one, other, strict=True) if pair[0] != pair[1]]
            v[b, a] = self.rate(*places[0]) if len(places) == 1 else 0.0
        born = self.of_parents(x)[kind][:, kind] / orderings
        plus = (g[:, None] * p + v + self.r * born) * p[:, None]
        minus = ((g + self.r) * p[:, None] + v.T) * p
        both = (plus > 0) & (minus > 0)
        return ((plus - minus)[both] * np.log(plus[both] / minus[both])).sum()
