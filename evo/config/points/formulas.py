"""Checks the names in a formula."""

import keyword
import re
from collections.abc import Collection

from evo.analysis.summaries import VARIABLES
from evo.config.errors import Problem, Tree, not_among, shown, under
from evo.config.schema.paths import key_path
from evo.model.formula import FUNCTIONS, OVER_GENOTYPES, Copies, FormulaError, Term, parse, refusal
from evo.model.names import LabelError
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec, every_setting
from evo.model.viability import parameters

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,39}")
_OF_GENOTYPES = ("n", "z", "het", "loci", "ploidy", "position")
_COPIES = "copies(ALLELE)"
_TAKEN = (*_OF_GENOTYPES, *FUNCTIONS, "mean")


def genotype_names(space: StateSpace) -> list[str]:
    return [*(f"x{n + 1}" for n in range(space.genome.loci)), *_OF_GENOTYPES, _COPIES]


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
    name = _COPIES if isinstance(term.value, Copies) else term.value
    if term.kind == "name" and name not in known:
        why = not_among("name", name, known or ["numbers"])
        if name in inside:
            why = f"{name} differs between genotypes; put it inside mean(), max() or min()"
        raise refusal(text, term.place, why)
    if term.kind == "over" and not inside:
        raise refusal(
            text, term.place, f"{term.value}() over the genotypes cannot stand in another"
        )
    for part in term.parts:
        _check_names(text, part, *((inside, ()) if term.kind == "over" else (known, inside)))


def _check_alleles(text: str, whole: Term, space: StateSpace) -> None:
    for term in whole.walk():
        try:
            if isinstance(term.value, Copies):
                space.names.locus_and_allele(term.value.allele)
        except LabelError as error:
            raise refusal(text, term.place, str(error)) from None


def checked(
    text: str,
    space: StateSpace,
    known: Collection[str],
    over: tuple[str, ...] = (),
    inside: Collection[str] = (),
) -> str:
    """The formula on one line. Other names may be known `inside` the functions `over` genotypes."""
    text = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    try:
        _check_names(text, parse(text, over), known, inside)
        _check_alleles(text, parse(text, over), space)
    except FormulaError as error:
        raise Problem((), str(error)) from None
    return text


def viability_formula(given: Tree, space: StateSpace) -> tuple[Tree, list[str]]:
    """As a spec holds it, and the parameters that it does not use."""
    named = dict(sorted(given["parameters"].items()))
    with under("parameters"):
        for name in named:
            check_name(name)
            if name in _TAKEN or re.fullmatch(r"x\d+", name):
                raise Problem((name,), "already has a meaning in a formula; choose another name")
    with under("expression"):
        known = [*named, *genotype_names(space)]
        text = checked(given["expression"], space, known, ("mean",), known)
    used = {term.value for term in parse(text).walk()}
    resolved = {"kind": "formula", "expression": text, "parameters": named}
    return resolved, [name for name in named if name not in used]


def _is_axis(name: str) -> bool:
    try:
        return key_path(name.replace("_", ".")).dimension == name
    except Problem:
        return name in ("case", "sample", "replicate", "audit", "saltelli", "origin")


def measures(spec: Spec) -> dict[str, str]:
    """As a spec holds them. They may use the parameters that every scheduled viability has."""
    landscapes = every_setting(spec)
    known = sorted(set.intersection(*({*parameters(each["viability"])} for each in landscapes)))
    inside, found = [*known, "w", *genotype_names(space_of(spec))], {}
    taken = {*VARIABLES, *(dim for variable in VARIABLES.values() for dim in variable.dims)}
    for name, text in sorted(spec["analysis"]["measures"].items()):
        check_name(name)
        if (
            not taken.isdisjoint({name, f"final_{name}"})
            or name.startswith("final_")
            or _is_axis(name)
        ):
            raise Problem(
                (name,), "is the name of one of evo's own variables or axes; choose another"
            )
        with under(name):
            found[name] = checked(text, space_of(spec), known, OVER_GENOTYPES, inside)
    return found
