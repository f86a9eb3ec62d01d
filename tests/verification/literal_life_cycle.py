"""A sweep's life cycle, straight from the definitions, by enumeration. It shares no code with evo.

A haplotype is a tuple of alleles' names, with "." for a locus that it lacks. A type is a sex and a
sorted tuple of haplotypes. x is (demes, types). Loci are named, and each allele is one character.
"""

import ast
import math
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, permutations, product

import numpy as np

FUNCTIONS = {"exp": math.exp, "log": math.log, "sqrt": math.sqrt}


class _Roles(ast.NodeTransformer):
    """`mother(x1 + copies(D))` becomes `of(mother, "x1") + of(mother, "copies D")`."""

    def __init__(self, role="own"):
        self.role = role

    def _of(self, name):
        return ast.parse(f"of({self.role!r}, {name!r})", mode="eval").body

    def visit_Name(self, node):
        return self._of(node.id)

    def visit_Call(self, node):
        if node.func.id == "copies":
            return self._of(f"copies {node.args[0].id}")
        if node.func.id in ("mother", "father", "gamete"):
            return _Roles(node.func.id).visit(node.args[0])
        if node.func.id == "mean":
            return ast.parse(f"mean({ast.unparse(node.args[0])!r})", mode="eval").body
        node.args = [self.visit(argument) for argument in node.args]
        return node


@cache
def _compiled(text):
    return compile(ast.unparse(_Roles().visit(ast.parse(text, mode="eval"))), "formula", "eval")


class Organism:
    """Who there is."""

    def __init__(self, keys):
        self.alleles = list(keys["loci"].values())
        self.kinds = [keys.get("inheritance", {}).get(locus, "A") for locus in keys["loci"]]
        self.ploidy = keys.get("ploidy", 2)
        self.sexes = ["female", "male"] if keys.get("sexes") else [None]
        self.decider = "female" if {"Z", "W"} & set(self.kinds) else "male"
        self.whole = list(product(*self.alleles))
        genotypes = list(product(self.whole, repeat=self.ploidy))
        self.types = list(dict.fromkeys(self.inherit(s, g) for s in self.sexes for g in genotypes))
        self.number = {each: n for n, each in enumerate(self.types)}
        self.orderings = np.array([len(set(permutations(g))) for _, g in self.types])

    def ordered(self, haplotypes):
        def rank(haplotype):
            return [[*own, "."].index(x) for own, x in zip(self.alleles, haplotype, strict=True)]

        return tuple(sorted(haplotypes, key=rank))

    def passes(self, kind, parent, child):
        return {
            "A": True,
            "maternal": parent == "female",
            "X": parent == "female" or child == "female",
            "Y": parent == "male" and child == "male",
            "Z": parent == "male" or child == "male",
            "W": parent == "female" and child == "female",
        }[kind]

    def kept(self, haplotype, parent, child):
        pairs = zip(self.kinds, haplotype, strict=True)
        return tuple(x if self.passes(kind, parent, child) else "." for kind, x in pairs)

    def inherit(self, sex, haplotypes):
        """The type whose first whole haplotype is its mother's."""
        parents = ["female", "male"] * 3
        return sex, self.ordered(self.kept(h, parents[n], sex) for n, h in enumerate(haplotypes))

    def label(self, each):
        return "/".join("".join(haplotype) for haplotype in each[1])

    def copies(self, haplotypes, locus):
        return [h[locus] for h in haplotypes if h[locus] != "."]

    def s(self, locus, allele):
        return 2 * self.alleles[locus].index(allele) / (len(self.alleles[locus]) - 1) - 1

    def trait(self, each, name):
        sex, haplotypes = each
        loci = [self.copies(haplotypes, n) for n in range(len(self.alleles))]
        mutants = [len(x) - x.count(own[0]) for x, own in zip(loci, self.alleles, strict=True)]
        if name.startswith("copies "):
            return sum(copies.count(name[7:]) for copies in loci)
        if name in ("female", "male"):
            return int(sex == name)
        if name == "z":
            return np.mean([self.s(n, x) for n, own in enumerate(loci) for x in own] or [0])
        if name == "het":
            return sum(len(set(copies)) > 1 for copies in loci)
        if name in ("n", "loci", "ploidy"):
            return {"n": sum(mutants), "loci": len(loci), "ploidy": len(haplotypes)}[name]
        return mutants[int(name[1:]) - 1]

    def start(self, given):
        """(types,): genotypes written whole, `allele_frequency`, or either for each sex."""
        x, shares = np.zeros(len(self.types)), dict.fromkeys(self.sexes, 1 / len(self.sexes))
        by_sex = not given.keys().isdisjoint(self.sexes)
        if by_sex:
            males = given.get("males", 0.5 if len(given) > 1 else "male" in given)
            shares = {"female": 1 - males, "male": males}
        for sex in (sex for sex in self.sexes if shares[sex]):
            weights = self._ordered_weights(given[sex] if by_sex else given)
            for genotype, weight in weights.items():
                x[self.number[self.inherit(sex, genotype)]] += (
                    shares[sex] * weight / weights.total()
                )
        return x

    def _ordered_weights(self, given):
        found = Counter()
        if "allele_frequency" in given:
            frequency = dict(given["allele_frequency"])
            for first, *others in self.alleles:
                frequency[first] = 1 - sum(frequency.get(x, 0) for x in others)
            for genotype in product(self.whole, repeat=self.ploidy):
                found[genotype] = math.prod(frequency.get(x, 0) for h in genotype for x in h)
            return found
        for label, weight in given.items():
            orders = list(permutations(map(tuple, label.split("/"))))
            for genotype in orders:
                found[genotype] += weight / len(orders)
        return found


class Deme:
    """What happens within one deme, under fixed parameters."""

    def __init__(self, keys, organism, parameters, viability):
        self.keys, self.who, self.parameters, self.viability = keys, organism, parameters, viability
        self.given = keys.get("reproduction", {})
        types, size = organism.types, len(organism.types)
        self.is_mother = np.array([sex != "male" for sex, _ in types])
        self.is_father = np.array([sex != "female" for sex, _ in types])
        self.gametes = cache(self._gametes)
        self.young, self.liking = np.zeros((size, size, size)), np.zeros((size, size))
        for m, f in product(np.flatnonzero(self.is_mother), np.flatnonzero(self.is_father)):
            parents = {"mother": types[m], "father": types[f]}
            self.liking[m, f] = self.value(self.given.get("preference", 1), **parents)
            for child, number in self._young(parents).items():
                self.young[m, f, organism.number[child]] += number
        self.selfing, self.clonal = (
            np.array([self.value(self.given.get(key, 0), own=each) for each in types])
            for key in ("selfing", "clonal")
        )
        offspring = self.given.get("offspring", 1)
        self.clones = np.array([self.value(offspring, own=t, mother=t, father=t) for t in types])

    def value(self, formula, x=None, **subjects):
        if not isinstance(formula, str):
            return formula

        def of(role, name):
            known = self.parameters
            return known[name] if name in known else self.who.trait(subjects[role], name)

        def mean(inner):
            return x @ [self.value(inner, own=each) for each in self.who.types] / x.sum()

        return 1.0 * eval(_compiled(formula), FUNCTIONS | {"of": of, "mean": mean})

    def death(self, x):
        return 1 - np.array([self.value(self.viability, x, own=each) for each in self.who.types])

    def _converted(self, place, own, **others):
        """The haplotypes that one individual's can become, with their chances."""
        outcomes = []
        for allele in sum(own[1], ()):
            chances = Counter()
            for rule in self.keys.get("conversion", []):
                acts = rule.get("in", "germline") == place and rule["from"] == allele
                if acts and self.value(rule.get("when", 1), own=own, **others):
                    for new, chance in rule["to"].items():
                        chances[new] += self.value(chance, own=own, **others)
            outcomes.append([(allele, 1 - chances.total()), *chances.items()])
        found, loci = Counter(), len(self.who.alleles)
        for made in product(*outcomes):
            alleles = tuple(allele for allele, _ in made)
            haplotypes = tuple(alleles[n : n + loci] for n in range(0, len(alleles), loci))
            found[haplotypes] += math.prod(chance for _, chance in made)
        return found

    def _patterns(self, parent):
        """Which of two strands each locus comes from, with the chance of that."""
        form, kinds = self.keys.get("recombination", {"fractions": 0}), self.who.kinds
        if form != "free" and "rate" in form:
            rate = self.value(form["rate"], own=parent)
            for gap, side in product(range(len(kinds)), (0, 1)):
                chance = rate if gap else 1 - rate * (len(kinds) - 1)
                yield [side ^ (n >= gap) for n in range(len(kinds))], chance / 2
            return
        fractions = 0.5 if form == "free" else form["fractions"]
        fractions = fractions if isinstance(fractions, list) else [fractions] * (len(kinds) - 1)
        for sides in product((0, 1), repeat=len(kinds)):
            chance = 0.5
            for n, fraction in enumerate(fractions):
                fraction = self.value(fraction, own=parent) if kinds[n] == kinds[n + 1] else 0.5
                chance *= fraction if sides[n] != sides[n + 1] else 1 - fraction
            yield sides, chance

    def _recombined(self, parent, pair):
        """A locus with one copy gives that copy. Whether the gamete gets it is settled later."""
        found = Counter()
        for sides, chance in self._patterns(parent):
            haplotype = [pair[side][n] for n, side in enumerate(sides)]
            for n, allele in enumerate(haplotype):
                haplotype[n] = allele if allele != "." else pair[1 - sides[n]][n]
            found[tuple(haplotype)] += chance
        return found

    def _of_bivalents(self, parent, haplotypes):
        found, orders = Counter(), list(permutations(haplotypes))
        for order in orders:
            pairs = [order[n : n + 2] for n in range(0, len(order), 2)]
            for made in product(*(self._recombined(parent, pair).items() for pair in pairs)):
                found[tuple(h for h, _ in made)] += math.prod(c for _, c in made) / len(orders)
        return found

    def _gametes(self, parent, role):
        """(the sex that it gives, its haplotypes), for eggs, sperm, or with no role spores."""
        decides = role in (self.who.decider, None)
        sexes, found = self.who.sexes if decides else [None], Counter()
        for converted, chance in self._converted("germline", parent).items():
            for (made, share), sex in product(self._of_bivalents(parent, converted).items(), sexes):
                gamete = sex, self.who.ordered(self.who.kept(h, role, sex) for h in made)
                weight = self.value(self.given.get("gametes", 1), own=parent, gamete=gamete)
                found[gamete] += chance * share * weight
        return {gamete: weight / found.total() for gamete, weight in found.items() if weight}

    def _young(self, parents):
        """The children of one pair that live, for each zygote."""
        mother, father = parents["mother"], parents["father"]
        if self.who.ploidy == 1:
            zygotes = self.gametes((None, self.who.ordered(mother[1] + father[1])), None).items()
        else:
            both = product(
                self.gametes(mother, "female").items(), self.gametes(father, "male").items()
            )
            zygotes = [
                ((egg[0] or sperm[0], self.who.ordered(egg[1] + sperm[1])), one * other)
                for (egg, one), (sperm, other) in both
            ]
        found = Counter()
        for zygote, chance in zygotes:
            for haplotypes, share in self._converted("embryo", zygote, **parents).items():
                child = zygote[0], self.who.ordered(haplotypes)
                living = self.value(self.given.get("offspring", 1), own=child, **parents)
                found[child] += chance * share * living
        return found

    def births(self, x):
        """T(m, f, c)"""
        offered = self.liking * x
        total = offered.sum(axis=1, keepdims=True)
        father = np.divide(offered, total, out=np.zeros_like(offered), where=total > 0)
        sexual, own = 1 - self.clonal, np.eye(len(x))
        father = (sexual * (1 - self.selfing))[:, None] * father + sexual * self.selfing * own
        clones = (self.clonal * self.clones)[:, None, None] * own[:, :, None] * own[:, None, :]
        mothers = len(self.who.sexes) * x * self.is_mother
        return mothers[:, None, None] * (father[:, :, None] * self.young + clones)

    def _mutation_rate(self, each, old, new):
        """Of one haplotype of this type, into another."""
        given = self.keys.get("mutation", {})
        differ = [n for n in range(len(old)) if old[n] != new[n]]
        same_loci = all("." not in (old[n], new[n]) for n in differ)
        possible = len(differ) == 1 or (differ and given.get("kind") == "haplotype")
        return self.value(given.get("rate", 0), own=each) * bool(same_loci and possible)

    def mutation(self):
        """(from, to): the rates, with minus their sum on the diagonal."""
        who = self.who
        rates = np.zeros((len(who.types), len(who.types)))
        haplotypes = {h for _, genotype in who.types for h in genotype}
        for (b, each), place, new in product(enumerate(who.types), range(who.ploidy), haplotypes):
            if rate := self._mutation_rate(each, each[1][place], new):
                mutant = who.ordered((*each[1][:place], new, *each[1][place + 1 :]))
                rates[b, who.number[each[0], mutant]] += rate
        return rates - np.diag(rates.sum(axis=1))

    def mutation_step(self, r):
        """(from, to): the chances in one generation."""
        who = self.who
        if not self.keys.get("mutation", {}).get("independent"):
            return np.eye(len(who.types)) + self.mutation() / r
        step, loci = np.zeros((len(who.types), len(who.types))), len(who.alleles)
        for b, each in enumerate(who.types):
            u, outcomes = self.value(self.keys["mutation"]["rate"], own=each) / r, []
            for own, old in zip(who.alleles * who.ploidy, sum(each[1], ()), strict=True):
                others = [(new, u) for new in own if old not in (new, ".")]
                outcomes.append([(old, 1 - u * len(others)), *others])
            for made in product(*outcomes):
                alleles = tuple(allele for allele, _ in made)
                mutant = who.ordered(alleles[n : n + loci] for n in range(0, len(alleles), loci))
                step[b, who.number[each[0], mutant]] += math.prod(chance for _, chance in made)
        return step

    def entropy_production(self, x, death, r):
        """Over all pairs of ordered types."""
        who = self.who
        ordered = [(n, order) for n, t in enumerate(who.types) for order in set(permutations(t[1]))]
        kind = np.array([n for n, _ in ordered])
        orderings, v = who.orderings[kind], np.zeros((len(kind), len(kind)))
        for (b, (n, one)), (a, (m, other)) in product(enumerate(ordered), repeat=2):
            places = [pair for pair in zip(one, other, strict=True) if pair[0] != pair[1]]
            if len(places) == 1 and who.types[n][0] == who.types[m][0]:
                v[b, a] = self._mutation_rate(who.types[n], *places[0])
        births = self.births(x)
        as_parent = (births.sum(axis=1) + births.sum(axis=0)) / 2  # (b, a)
        born = as_parent[kind][:, kind] / orderings / orderings[:, None]
        p, g = x[kind] / orderings, death[kind]
        plus = (g[:, None] * p + v) * p[:, None] + r * born
        minus = (g * p[:, None] + v.T + r * born.sum(axis=1, keepdims=True)) * p
        both = (plus > 0) & (minus > 0)
        return ((plus - minus)[both] * np.log(plus[both] / minus[both])).sum()


def _normalised(x):
    total = x.sum(axis=1, keepdims=True)
    return np.divide(x, total, out=np.zeros_like(x), where=total > 0)


class Life:
    """All the demes, under the keys as they stand. `parameters` replace the sweep's."""

    def __init__(self, keys, parameters=None):
        self.keys, self.who = keys, Organism(keys)
        self.r = keys.get("reproduction", {}).get("rate", 1)
        own = keys.get("demes", {"only": {}})
        self.sizes = np.array([deme.get("size", 1) for deme in own.values()], float)
        self.sizes /= self.sizes.sum()
        self.demes = []
        for n, deme in enumerate(own.values()):
            named = keys.get("parameters", {}) | (parameters or {}) | deme.get("parameters", {})
            named["position"] = n / max(len(own) - 1, 1)
            viability = deme.get("viability", keys.get("viability", 1))
            self.demes.append(Deme(keys, self.who, named, viability))
        self.start = np.array(
            [self.who.start(x.get("initial", keys["initial"])) for x in own.values()]
        )
        self.migration = keys.get("migration", {})
        self.reached = np.array([[name in self.migration.get("demes", own)] for name in own])
        self.source = self.who.start(self.migration["source"]) if self.migration else 0
        self.mutation = [deme.mutation() for deme in self.demes]
        self._steps = cache(lambda: [deme.mutation_step(self.r) for deme in self.demes])

    @property
    def moves(self):
        """m[a][b], with a diagonal of 0."""
        given, count = self.keys.get("dispersal", {"rate": 0}), len(self.demes)
        apart = np.abs(np.arange(count) - np.arange(count)[:, None])
        pattern = {
            "island": np.ones((count, count)) / max(count - 1, 1),
            "line": (apart == 1) / 2,
            "pool": np.tile(self.sizes[:, None], count),
        }[given.get("kind", "island")]
        return given["rate"] * pattern * (apart > 0)

    def death(self, x):
        return np.array([deme.death(own) for deme, own in zip(self.demes, x, strict=True)])

    def births(self, x):
        each = zip(self.demes, x, strict=True)
        return np.array([deme.births(own).sum(axis=(0, 1)) for deme, own in each])

    def slope(self, x):
        x = _normalised(x)
        death, born = self.death(x), self.births(x)
        change = ((death * x).sum(axis=1, keepdims=True) - death) * x
        change += np.einsum("db,dba->da", x, self.mutation)
        change += self.r * (born - born.sum(axis=1, keepdims=True) * x)
        change += self.moves.T @ x - self.moves.sum(axis=0)[:, None] * x
        return change + self.migration.get("rate", 0) * self.reached * (self.source - x)

    def fitness_in_time(self, x):
        """(demes,)"""
        return self.births(x).sum(axis=1) - (self.death(x) * x).sum(axis=1) / self.r

    def _moved(self, x, output, stage, pulsed):
        given = self.keys.get("dispersal", {})
        if given.get("stage", "offspring") == stage:
            sent = x * output[:, None] if given.get("selection") == "hard" else x
            moves = self.moves / self.r
            x = _normalised(moves.T @ sent + (1 - moves.sum(axis=0))[:, None] * sent)
        if self.migration.get("stage", "offspring") == stage:
            staying = (1 - self.migration.get("rate", 0) / self.r) * (1 - pulsed)
            share = (1 - staying) * self.reached
            x = _normalised((1 - share) * x + share * self.source)
            output = output / (1 - share[:, 0]) if stage == "adults" else output
        return x, output

    def generation(self, x, pulsed=0):
        """The next one, and each deme's mean fitness. The share `pulsed` of adults is released."""
        x = x * (1 - self.death(x) / self.r)
        output = x.sum(axis=1)
        x = np.einsum("db,dba->da", _normalised(x), self._steps())
        x, output = self._moved(x, output, "adults", pulsed)
        x = self.births(x)
        return self._moved(_normalised(x), output * x.sum(axis=1), "offspring", 0)

    def entropy_production(self, x):
        death = self.death(x) - min(self.death(x).min(), 0)
        each = zip(self.demes, x, death, strict=True)
        return self.sizes @ [deme.entropy_production(own, g, self.r) for deme, own, g in each]

    def moran_rates(self, counts):
        """(demes, old, new): the rate at which one individual of a type is replaced by another."""
        x = _normalised(counts.astype(float))
        death = self.death(x) - min(self.death(x).min(), 0)
        arriving = self.r * self.births(x) + self.moves.T @ x
        arriving += self.migration.get("rate", 0) * self.reached * self.source
        mutating = np.clip(self.mutation, 0, None)
        return death[:, :, None] * x[:, None] + arriving[:, None] + mutating


def states_of(size, types, demes):
    """(states, demes, types): every way to have so many individuals in each deme."""
    groups = combinations_with_replacement(range(types), size)
    in_a_deme = [np.bincount(group, minlength=types) for group in groups]
    return np.array([*product(in_a_deme, repeat=demes)])
