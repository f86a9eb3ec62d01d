"""`initial` and `migration.source`, as a spec holds them."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from evo.config.errors import Key, Problem, Tree, dotted, under
from evo.config.points.labels import at_label, genotype, haplotype, is_only_a_haplotype
from evo.config.schema.fields import require
from evo.config.schema.starts import is_by_sex
from evo.model.inheritance import FEMALE, MALE, SEX_LABELS
from evo.model.initial import is_whole
from evo.model.space import StateSpace

#: Weights that sum to within this of 1 are normalised without a warning.
_UNIT_SUM = 1e-9


def _with_rest(given: Tree, name: Callable[[str], str], rests: list[str]) -> Tree:
    others: Tree = {}
    for label in sorted(given.keys() - {rests[0]}):
        if label in rests or name(label) == name(rests[0]):
            raise Problem(
                (label,), f"{rests[0]} is already the `rest`; give every other label a number"
            )
        others[name(label)] = others.get(name(label), 0.0) + given[label]
    total = sum(others.values(), 0.0)
    require(
        total < 1 + 1e-15, (), "the weights beside `rest` sum to {}, above 1; lower them", total
    )
    return dict(sorted((others | {name(rests[0]): "rest"}).items()))


class Starts(NamedTuple):
    space: StateSpace
    warnings: dict[Key, str]  # which are added to

    def _weights(self, given: Tree, name: Callable[[str], str], key: Key) -> Tree:
        weights: Tree = {}
        if rests := [label for label, x in given.items() if isinstance(x, str)]:
            return _with_rest(given, name, rests)
        for label in sorted(given):
            weights[name(label)] = weights.get(name(label), 0.0) + given[label]
        total = sum(weights.values())
        message = "the weights sum to {}; give at least one a weight above 0, and none too large"
        require((total > 0) & (total < math.inf), (), message, total)
        off = np.ravel(total)[np.ravel(abs(total - 1) > _UNIT_SUM)]
        if len(off):
            some = " at some points" if np.ndim(total) else ""
            self.warnings[key] = (
                f"{dotted(key)}: the weights sum to {off[0]:.12g}{some}, not 1, and are normalised"
            )
        return dict(sorted(weights.items()))

    def _genotype(self, sexes: tuple[int, ...], label: str) -> str:
        """One that is written whole, or else that each of these sexes can have."""
        space = self.space
        if not space.genome.inheritance:
            return genotype(space, label)
        with at_label(label):
            full = space.full_genotype(label)
            if is_whole(space, full):
                return full
            able = set(space.types.sex[space.types_with(label)].tolist())
        if not able.issuperset(sexes):
            sex = SEX_LABELS[able.pop()]
            raise Problem(
                (label,),
                f"only a {sex} can have this genotype; put it under `{sex}`, as in "
                "{female: {...}, male: {...}}",
            )
        return full

    def _allele_frequencies(self, given: Any) -> Tree:
        """Each allele with its locus. One number is that of every locus's second allele."""
        names = self.space.names
        if not isinstance(given, dict):
            return {names.full_allele(locus, 1): given for locus in range(names.genome.loci)}
        found: dict[tuple[int, int], Any] = {}
        for name, frequency in given.items():
            with at_label(name):
                loci, allele = names.loci_and_allele(name)
            locus = loci.start
            if allele == 0:
                other = names.alleles[locus][1]
                first = (
                    f"is the first allele of its locus, which has the rest; give {other} instead"
                )
                raise Problem((name,), first)
            if (locus, allele) in found:
                raise Problem((name,), "names an allele a second time; keep one")
            found[locus, allele] = frequency
        for locus, name in enumerate(names.loci):
            total = sum(frequency for (own, _), frequency in found.items() if own == locus)
            where = str(name).replace("{", "{{").replace("}", "}}")
            message = f"the frequencies at locus {where} sum to {{}}, above 1; lower them"
            require(total < 1 + 1e-15, (), message, total)
        return {names.full_allele(*allele): x for allele, x in sorted(found.items())}

    def _of_sexes(self, given: Any, key: Key, sexes: tuple[int, ...]) -> Tree:
        """The start that these sexes have in common."""
        space = self.space
        if given == "uniform":
            return {"kind": "uniform"}
        if "allele_frequency" in given:
            with under("allele_frequency"):
                weights = self._allele_frequencies(given["allele_frequency"])
            return {"kind": "allele_frequency", "weights": weights}
        if "hardy_weinberg" in given:
            with under("hardy_weinberg"):
                weights = self._weights(
                    given["hardy_weinberg"], partial(haplotype, space.whole), key
                )
            return {"kind": "hardy_weinberg", "weights": weights}
        for label in filter(partial(is_only_a_haplotype, space), given):
            raise Problem(
                (label,),
                f"must be a genotype such as {'/'.join([label] * space.ploidy)}; for "
                f"frequencies of alleles or haplotypes, write {{hardy_weinberg: {{{label}: ...}}}}",
            )
        weights = self._weights(given, partial(self._genotype, sexes), key)
        return {"kind": "genotypes", "weights": weights}

    def _by_sex(self, given: Tree, key: Key) -> Tree:
        if not self.space.has_sexes:
            raise Problem((), "gives a start for a sex, which needs two sexes; add `sexes: true`")
        sexes = [sex for sex in (FEMALE, MALE) if SEX_LABELS[sex] in given]
        if len(sexes) < 2 and "males" in given:
            raise Problem(("males",), "is the share of two starts; give both `female` and `male`")
        males = given.get("males", 0.5) if len(sexes) == 2 else float(sexes == [MALE])
        found: Tree = {"kind": "by_sex", "males": males}
        for sex in sexes:
            name = SEX_LABELS[sex]
            with under(name):
                found[name] = self._of_sexes(given[name], (*key, name), (sex,))
        return found

    def resolved(self, given: Any, key: Key) -> Tree:
        """`key` names it in warnings."""
        if isinstance(given, dict) and is_by_sex(given):
            return self._by_sex(given, key)
        return self._of_sexes(given, key, self.space.sexes)
