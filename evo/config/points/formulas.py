"""Checks the formulas of a study: their grammar, their names, and whom they can be about."""

import keyword
import re
from collections.abc import Collection, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

from evo.config.errors import Key, Problem, not_among, shown, under
from evo.model.formula import FUNCTIONS, OVER_GENOTYPES, Copies, FormulaError, Term, parse, refusal
from evo.model.names import TELLS_APART, LabelError
from evo.model.parameters import POSITION, in_every_deme
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec
from evo.model.traits import SEXES, USUAL, is_trait
from evo.model.viability import formulas_in

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,39}")
_COPIES = "copies(ALLELE)"
_TAKEN = (*USUAL, POSITION, *FUNCTIONS, "mean")
_OF_THE_GENOME = ("loci", "ploidy")
_PARENTS = ("mother", "father")
_WHERE_ROLES_STAND = {
    **dict.fromkeys(_PARENTS, "reproduction.preference, .offspring and a rule with `in: embryo`"),
    "gamete": "reproduction.gametes",
}


class Scope(NamedTuple):
    """What a formula may name, beside numbers."""

    parameters: Collection[str]
    about: str | None = "the individual"  # whom its bare traits describe, if anyone
    roles: tuple[str, ...] = ()
    has_sex: bool = True  # the one that it is about, where the organism has sexes
    over: tuple[str, ...] = ()  # the functions that may run over the genotypes
    inside: "Scope | None" = None  # that of their arguments


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise Problem(
            (name,), "a name must be up to 40 letters, digits and _, and begin with a letter"
        )
    if keyword.iskeyword(name):
        raise Problem(
            (name,), f"{shown(name)} is a word of the formulas' grammar; choose another name"
        )


def parameters_named(given: dict[str, Any], also_taken: Collection[str] = ()) -> dict[str, Any]:
    """A section of parameters, as a spec holds it."""
    for name in given:
        check_name(name)
        if name in _TAKEN or name in also_taken or re.fullmatch(r"x\d+", name):
            raise Problem((name,), "already has a meaning in a formula; choose another name")
    return dict(sorted(given.items()))


def _traits(space: StateSpace) -> list[str]:
    sexes = SEXES if space.has_sexes else ()
    genome = space.genome
    numbers = enumerate(accumulate(genome.sizes))
    single = (f"x{number}" for locus, number in numbers if locus not in genome.counted_loci)
    return [*single, *USUAL, *sexes, _COPIES]


def _fault_of_name(term: Term, scope: Scope, space: StateSpace) -> str | None:
    """Why this name cannot stand here, with the mend."""
    name = _COPIES if isinstance(term.value, Copies) else term.value
    if name in scope.parameters:
        return None
    if name in SEXES and not space.has_sexes:
        return f"`{name}` needs two sexes; add `sexes: true`"
    is_known = name in _traits(space)
    if not (scope.about or term.role):
        if scope.inside and (is_known or name in scope.inside.parameters):
            return f"{name} differs between genotypes; put it inside mean(), max() or min()"
        if is_known and name not in _OF_THE_GENOME:
            return f"{name} could be either parent's; put it inside mother() or father()"
    if not is_known and space.counted and is_trait(name):
        return f"{name} {TELLS_APART}; use n, het or z instead"
    if not is_known:
        traits = _traits(space) if scope.about or scope.roles else []
        mend = ". To name a number, add it to `parameters`" if not is_trait(name) else ""
        if space.genome.block and name == space.names.block_name:
            mend = f". For the number of its mutations, write copies({name})"
        elif any(name in alleles for alleles in space.names.alleles):
            mend = f". For the number of that allele's copies, write copies({name})"
        return not_among("name", name, [*scope.parameters, *traits] or ["numbers"]) + mend
    if name in SEXES and not (term.role or scope.has_sex):
        return f"this is about {scope.about}, which has no sex; remove `{name}`"
    try:
        if isinstance(term.value, Copies):
            space.names.loci_and_allele(term.value.allele)
    except LabelError as error:
        return str(error)
    return None


def _fault(term: Term, scope: Scope, space: StateSpace) -> str | None:
    if term.kind == "name":
        return _fault_of_name(term, scope, space)
    if term.kind == "over" and not scope.inside:
        return f"{term.value}() over the genotypes cannot stand in another"
    if term.kind == "about" and term.value not in scope.roles:
        about = f", which is about {scope.about}" if scope.about else ""
        return (
            f"there is no {term.value}() in this formula{about}; remove it. "
            f"It can stand in {_WHERE_ROLES_STAND[term.value]}"
        )
    return None


def _check_term(text: str, term: Term, scope: Scope, space: StateSpace) -> None:
    if why := _fault(term, scope, space):
        raise refusal(text, term.place, why)
    inner = scope.inside if term.kind == "over" and scope.inside else scope
    for part in term.parts:
        _check_term(text, part, inner, space)


def parsed(text: str, over: tuple[str, ...] = OVER_GENOTYPES) -> Term:
    try:
        return parse(text, over)
    except FormulaError as error:
        raise Problem((), str(error)) from None


def check_formula(text: str, scope: Scope, space: StateSpace) -> None:
    try:
        _check_term(text, parsed(text, scope.over), scope, space)
    except FormulaError as error:
        raise Problem((), str(error)) from None


def _viabilities(settings: Spec) -> Iterator[tuple[Key, Any, list[str]]]:
    """Each section `viability`, with its key and the shared parameters of all who have it."""
    demes: Any = settings.get("demes", [{}])
    others = [deme for deme in demes if "viability" not in deme] or demes
    yield ("viability",), settings["viability"], in_every_deme({**settings, "demes": others})
    for deme in (deme for deme in demes if "viability" in deme):
        shared = in_every_deme({**settings, "demes": [deme]})
        yield ("demes", deme["name"], "viability"), deme["viability"], shared


def _of_births(settings: Spec, shared: list[str]) -> Iterator[tuple[Key, Any, Scope]]:
    """The keys of reproduction for which a formula may stand, each with its value."""
    germline = Scope(shared, "the parent")
    if space_of(settings).ploidy == 1:
        germline = Scope(shared, "the pair that two haploid parents form", has_sex=False)
    child = Scope(shared, "the child", _PARENTS)
    scopes = {
        "selfing": Scope(shared, "the mother"),
        "clonal": Scope(shared, "the mother"),
        "gametes": germline._replace(roles=("gamete",)),
        "preference": Scope(shared, None, _PARENTS),
        "offspring": child,
    }
    for name, scope in scopes.items():
        yield ("reproduction", name), settings["reproduction"].get(name), scope
    for name, given in settings["recombination"].items():
        if name in ("rate", "fractions") and isinstance(given, list):
            yield from ((("recombination", name, n), x, germline) for n, x in enumerate(given))
        else:
            yield ("recombination", name), given, germline
    for n, rule in enumerate(settings.get("conversion", [])):
        scope = germline if rule["in"] == "germline" else child
        yield ("conversion", n, "when"), rule["when"], scope
        yield from ((("conversion", n, "to", name), x, scope) for name, x in rule["to"].items())


def formulas_of(settings: Spec) -> Iterator[tuple[Key, str, Scope]]:
    """Every formula of the model, with its key and what it may name."""
    for key, landscape, names in _viabilities(settings):
        plain = Scope([*landscape.get("parameters", ()), *names, POSITION])
        scope = plain._replace(over=("mean",), inside=plain)
        yield from (((*key, *inner), x, scope) for inner, x in formulas_in(landscape).items())
    shared = [*in_every_deme(settings), POSITION]
    mutation = ("mutation", "rate"), settings["mutation"]["rate"], Scope(shared)
    for key, given, scope in (mutation, *_of_births(settings, shared)):
        if isinstance(given, str):
            yield key, given, scope


def check_formulas(settings: Spec) -> None:
    """Raises a Problem at the first that names what it cannot, or at a name with two meanings."""
    for key, landscape, shared in _viabilities(settings):
        for name in sorted(landscape.get("parameters", {}).keys() & shared):
            raise Problem(
                (*key, "parameters", name), "is also in `parameters`; keep one of the two"
            )
    for key, text, scope in formulas_of(settings):
        with under(*key):
            check_formula(text, scope, space_of(settings))


def _open_brackets(text: Any) -> int:
    return text.count("(") - text.count(")") if isinstance(text, str) else 0


def refuse_split_formulas(node: Any, key: Key = ()) -> None:
    """Within { } or [ ], YAML ends a text at a comma, so `max(0, x)` becomes two entries."""
    if not isinstance(node, dict | list) or key[-1:] == ("loci",):
        return
    opened: Key | None = None
    for name, value in node.items() if isinstance(node, dict) else enumerate(node):
        if opened and _open_brackets(name if isinstance(node, dict) else value) < 0:
            raise Problem(
                opened,
                "YAML has split this formula at its comma; put the whole formula in quotes, "
                'as in "max(0, 1 - s)"',
            )
        if not opened and _open_brackets(value) > 0:
            opened = (*key, name)
        refuse_split_formulas(value, (*key, name))
