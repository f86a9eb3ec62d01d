"""The rules of `conversion`, as a spec holds them."""

from evo.config.errors import Problem, Tree, under
from evo.config.schema.fields import one_line
from evo.model.names import LabelError, Names
from evo.model.space import StateSpace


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
    return {"from": names.full_allele(locus, old), "to": dict(sorted(chances.items()))}


def conversion_rules(given: list[Tree], space: StateSpace) -> list[Tree]:
    if given and space.ploidy > 2:
        raise Problem((), f"needs a ploidy of 1 or 2, not {space.ploidy}; remove one")
    rules = []
    for number, rule in enumerate(given):
        with under(number):
            alleles = _alleles(rule, space.names)
        rules.append(alleles | {"when": one_line(rule["when"]), "in": rule["in"]})
    return rules
