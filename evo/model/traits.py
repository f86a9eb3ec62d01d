"""What a formula sees of an individual or a gamete, and which of them it tells apart."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from evo.model.arrays import Floats, Ints
from evo.model.formula import Copies, Term, evaluate
from evo.model.inheritance import FEMALE, MALE
from evo.model.types import Types

#: Death rates this close to 0, or to each other, count as equal: 1 - (a + b) may round to 1e-17.
TIE = 1e-12
SEXES = {"female": FEMALE, "male": MALE}
#: The traits that every organism has, beside x1, x2, ... and copies(ALLELE).
USUAL = ("n", "z", "het", "loci", "ploidy")
_MUTANTS = re.compile(r"x\d+")


class Among(NamedTuple):
    """A trait that is 1 for some types. With a `place`, for those with some haplotypes there."""

    numbers: tuple[int, ...]
    place: int | None


def is_trait(name: Any) -> bool:
    """Whether a name in a formula is about a type. Any other is a parameter."""
    if isinstance(name, str):
        return name in USUAL or name in SEXES or bool(_MUTANTS.fullmatch(name))
    return isinstance(name, Copies | Among)


def _trait(types: Types, name: Any) -> Any:
    loci = range(types.genome.loci)
    match name:
        case Copies(allele):
            named, number = types.names.loci_and_allele(allele)
            return sum(types.copies_of(locus, number) for locus in named)
        case Among(numbers, place):
            own = np.arange(len(types)) if place is None else types.members[:, place]
            return np.isin(own, numbers)
        case "n":
            return sum(map(types.mutants, loci))
        case "z":
            return np.where(np.abs(types.value) < TIE, 0.0, types.value)
        case "het":
            return types.heterozygous_loci
        case "loci":
            return types.genome.all_loci
        case "ploidy":
            return types.ploidy
        case "female" | "male":
            return types.sex == SEXES[name]
    return types.mutants(types.genome.entry_of(int(name[1:]) - 1))


@lru_cache(64)
def trait(types: Types, name: Any) -> Floats:
    """(N,): what this name is for each type."""
    return np.broadcast_to(np.asarray(_trait(types, name), float), len(types))


def about(types: Types, parameters: Mapping[Any, Any]) -> Callable[[Term], Any]:
    """What each name is in a formula about one individual. A parameter's own name comes first."""

    def value_of(name: Term) -> Any:
        return parameters[name.value] if name.value in parameters else trait(types, name.value)

    return value_of


class Classes(NamedTuple):
    """Things that are alike in some respect."""

    first: Ints  # (K,): one thing of each class
    of: Ints  # (N,): each thing's class


def classes_by(count: int, *values: Any) -> Classes:
    """So many things, which are alike if they agree in all these values (N,)."""
    first, group = np.zeros(1, np.int64), np.zeros(count, np.int64)
    for each in values:
        distinct, codes = np.unique(each, return_inverse=True)
        mixed = group * len(distinct) + codes
        _, first, group = np.unique(mixed, return_index=True, return_inverse=True)
    return Classes(first, group)


def _parts_about(term: Term, role: str) -> Iterator[Term]:
    """The largest parts of a formula whose names are all traits of the one with this role."""
    own = [name.role == role and is_trait(name.value) for name in term.names()]
    if own and all(own):
        yield term
    elif any(own):
        for part in term.parts:
            yield from _parts_about(part, role)


@lru_cache(256)
def classes_of(term: Term, role: str, types: Types) -> Classes:
    """The types that give the formula the same value in this role, whatever its parameters are."""
    values = (evaluate(part, about(types, {})) for part in _parts_about(term, role))
    return classes_by(len(types), *values)
