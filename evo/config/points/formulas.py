"""Checks the names in a formula."""

import keyword
import re
from collections.abc import Collection

from evo.config.errors import Problem, Tree, not_among, shown, under
from evo.model.formula import FUNCTIONS, FormulaError, Term, parse, refusal
from evo.model.organism import Organism

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,39}")
_OF_GENOTYPES = ("n", "z", "het", "loci", "ploidy", "position")
_TAKEN = (*_OF_GENOTYPES, *FUNCTIONS, "mean")


def genotype_names(organism: Organism) -> list[str]:
    return [*(f"x{n + 1}" for n in range(organism.genome.loci)), *_OF_GENOTYPES]


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise Problem(
            (name,), "a name must be up to 40 letters, digits and _, and begin with a letter"
        )
    if keyword.iskeyword(name):
        raise Problem(
            (name,), f"{shown(name)} is a word of the formulas' grammar; choose another name"
        )


def _check_names(text: str, term: Term, known: Collection[str], inside: Collection[str]) -> None:
    if term.kind == "name" and term.value not in known:
        why = not_among("name", term.value, known or ["numbers"])
        if term.value in inside:
            why = f"{term.value} differs between genotypes; put it inside mean(), max() or min()"
        raise refusal(text, term.place, why)
    if term.kind == "over" and not inside:
        raise refusal(
            text, term.place, f"{term.value}() over the genotypes cannot stand in another"
        )
    for part in term.parts:
        _check_names(text, part, *((inside, ()) if term.kind == "over" else (known, inside)))


def checked(text: str, known: Collection[str], inside: Collection[str] = ()) -> str:
    """The formula on one line. In a measure, other names are known `inside` a mean, max or min."""
    text = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    try:
        _check_names(text, parse(text, bool(inside)), known, inside)
    except FormulaError as error:
        raise Problem((), str(error)) from None
    return text


def viability_formula(given: Tree, organism: Organism) -> tuple[Tree, list[str]]:
    """As a spec holds it, and the parameters that it does not use."""
    parameters = dict(sorted(given["parameters"].items()))
    with under("parameters"):
        for name in parameters:
            check_name(name)
            if name in _TAKEN or re.fullmatch(r"x\d+", name):
                raise Problem((name,), "already has a meaning in a formula; choose another name")
    with under("expression"):
        text = checked(given["expression"], [*parameters, *genotype_names(organism)])
    used = {term.value for term in parse(text).walk()}
    resolved = {"kind": "formula", "expression": text, "parameters": parameters}
    return resolved, [name for name in parameters if name not in used]
