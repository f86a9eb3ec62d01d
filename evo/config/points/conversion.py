"""The rules of `conversion`, as a spec holds them."""

import numpy as np

from evo.config.errors import Problem, Tree, under
from evo.config.points.formulas import checked, genotype_names
from evo.limits import MAX_HAPLOTYPES, MAX_STATE
from evo.model.formula import evaluate, parse
from evo.model.names import LabelError, Names
from evo.model.space import StateSpace, space_of
from evo.model.viability import genotype_values


def _alleles(given: Tree, names: Names) -> Tree:
    """`from` with its locus, and `to` by the alleles' own names."""
    try:
        locus, old = names.locus_and_allele(given["from"])
    except LabelError as error:
        raise Problem(("from",), str(error)) from None
    own, chances = names.alleles[locus], {}
    for name, chance in given["to"].items():
        try:
            bare = name if name in own else name.removeprefix(f"{names.loci[locus]}.")
            new = own[names.allele(locus, bare)]
        except LabelError as error:
            raise Problem(("to", name), str(error)) from None
        if new == own[old]:
            raise Problem(("to", name), "is the allele in `from`, which keeps the rest; remove it")
        if new in chances:
            raise Problem(("to", name), f"names {new} a second time; keep one")
        chances[new] = chance
    if not chances:
        raise Problem(("to",), "is empty; give an allele with its chance, as in {D: 0.9}")
    return {"from": f"{names.loci[locus]}.{own[old]}", "to": dict(sorted(chances.items()))}


def _when(text: str, space: StateSpace) -> str:
    """A rule holds in every deme, and in haploids it is about the pair that two parents form."""
    pairs = space_of(space.keys | {"ploidy": 2})
    text = checked(text, pairs, [name for name in genotype_names(pairs) if name != "position"])
    undefined = np.isnan(evaluate(parse(text), genotype_values(pairs, parse(text))))
    if undefined.any():
        genotype = pairs.label(int(np.argmax(undefined)))
        raise Problem((), f"has no finite value for the genotype {genotype}; mend it")
    return text


def conversion_rules(given: list[Tree], space: StateSpace) -> list[Tree]:
    if given and space.ploidy > 2:
        raise Problem((), f"needs a ploidy of 1 or 2, not {space.ploidy}; remove one")
    if given and space_of(space.keys | {"ploidy": 2}).genotypes > MAX_STATE:
        raise Problem((), f"is limited to {MAX_HAPLOTYPES:,} haplotypes; use fewer loci or alleles")
    rules = []
    for number, rule in enumerate(given):
        with under(number):
            alleles = _alleles(rule, space.names)
        with under(number, "when"):
            rules.append(alleles | {"when": _when(rule["when"], space)})
    return rules
