"""The keys of the genome, and `demes` -> an organism within the limits."""

import math
from itertools import groupby
from typing import Any

from evo.config.errors import Problem, Tree, not_among, shown, under
from evo.config.files.text import is_one_line
from evo.config.schema.fields import validated
from evo.config.schema.model import GenomeKeys
from evo.limits import MAX_DEMES, MAX_HAPLOID_HAPLOTYPES, MAX_HAPLOTYPES, MAX_STATE
from evo.model.inheritance import AUTOSOMAL
from evo.model.names import MISSING
from evo.model.space import StateSpace, space_of

_LONGEST_NAME = 40
_KEYS = ("file", "column", "hardy_weinberg")


def check_names(names: list[str], what: str, forbidden: str) -> None:
    for n, name in enumerate(names):
        if not is_one_line(name) or name != name.strip() or len(name) > _LONGEST_NAME:
            fault = f"must be 1 to {_LONGEST_NAME} characters, without a space at either end"
        elif not set(name).isdisjoint(forbidden):
            fault = f"may not contain {' or '.join(forbidden[:2])}"
        elif name in names[:n]:
            fault = "may be used only once"
        elif name in _KEYS:
            fault = "may not be one of evo's keys"
        else:
            continue
        raise Problem((), f"the name of {what} {fault}; rename {shown(name)}")


def _named(loci: dict[str, list[str]], keys: Tree) -> list[int]:
    if "alleles" in keys:
        raise Problem(("alleles",), "is already given by the names in `loci`; leave it out")
    with under("loci"):
        if not loci:
            raise Problem((), "is empty; give a number, or names as in {HBB: [A, S]}")
        check_names(list(loci)[:64], "a locus", "-/")
        for locus, alleles in loci.items():
            with under(locus):
                if len(alleles) < 2:
                    raise Problem((), "needs at least two alleles, with the wild type first")
                check_names(alleles[:MAX_HAPLOID_HAPLOTYPES], "an allele", "-/\N{EN DASH}")
    return [len(alleles) for alleles in loci.values()]


def _counts(given: GenomeKeys, keys: Tree) -> list[int]:
    loci: Any = given.loci
    if isinstance(loci, dict):
        return _named(loci, keys)
    if not isinstance(given.alleles, list):
        return [given.alleles] * min(loci or 1, 64)
    if not given.alleles or loci not in (None, len(given.alleles)):
        raise Problem(
            ("alleles",),
            f"lists {len(given.alleles)} counts, but `loci` is {loci or 1}; "
            "give one count for each locus, or one number for all",
        )
    return given.alleles


def _inheritance(given: dict[str, str], space: StateSpace) -> list[str]:
    """How each locus is inherited, or nothing if all are autosomal."""
    loci = [*map(str, space.names.loci)]
    for name in given:
        if name not in loci:
            raise Problem((name,), not_among("locus", name, loci))
    kinds = [given.get(name, AUTOSOMAL) for name in loci]
    if {*kinds} == {AUTOSOMAL}:
        return []
    if space.ploidy != 2:
        raise Problem((), f"needs a ploidy of 2, not {space.ploidy}; remove one")
    if {*kinds} & {"X", "Y"} and {*kinds} & {"Z", "W"}:
        raise Problem((), "mixes X or Y with Z or W; an organism has one pair of sex chromosomes")
    if {*kinds} & {*"XYZW"} and not space.has_sexes:
        raise Problem((), "sex-linked loci need two sexes; add `sexes: true`")
    runs = [kind for kind, _ in groupby(kinds)]
    for kind in (kind for kind in runs if runs.count(kind) > 1):
        raise Problem((), f"the {kind} loci must be listed together; change their order in `loci`")
    if any(MISSING in alleles for alleles in space.names.alleles):
        raise Problem(
            (), f"writes {MISSING} for a locus that is lacking; rename the allele {MISSING}"
        )
    return kinds


def space_from(keys: Tree) -> StateSpace:
    """The state space of one deme, from a sweep's keys."""
    given = validated(GenomeKeys, {name: keys[name] for name in GenomeKeys.names() if name in keys})
    alleles, ploidy = _counts(given, keys), given.ploidy or 2
    if ploidy not in (1, 2, 4, 6):
        raise Problem(("ploidy",), f"must be 1, 2, 4 or 6, not {ploidy}: the haplotypes must pair")
    most = MAX_HAPLOID_HAPLOTYPES if ploidy == 1 else MAX_HAPLOTYPES
    if math.prod(alleles[:64]) > most:
        raise Problem(
            ("alleles",) if given.loci in (None, 1) else ("loci",),
            f"the genome has over {most} haplotypes, which is the limit; use fewer loci or alleles",
        )
    names = list(given.loci.items()) if isinstance(given.loci, dict) else []
    if given.sexes and ploidy > 2:
        raise Problem(("sexes",), f"need a ploidy of 1 or 2, not {ploidy}; remove one")
    space = space_of(
        {"alleles": alleles, "ploidy": ploidy, "names": names, "sexes": bool(given.sexes)}
    )
    with under("inheritance"):
        space = space_of(space.keys | {"inheritance": _inheritance(given.inheritance or {}, space)})
    if space.genotypes > MAX_STATE:
        raise Problem(
            ("ploidy",) if ploidy > 2 else ("sexes",) if given.sexes else ("inheritance",),
            f"gives {space.genotypes:,} genotypes, over the limit of {MAX_STATE:,}; "
            "use fewer loci or alleles",
        )
    return space


def check_demes(count: int, space: StateSpace) -> None:
    if not 1 <= count <= MAX_DEMES:
        raise Problem((), f"must be 1 to {MAX_DEMES:,} demes, not {count:,}")
    if count * space.genotypes > MAX_STATE:
        raise Problem(
            (),
            f"{count:,} demes of {space.genotypes:,} genotypes are over the limit of "
            f"{MAX_STATE:,} in all; use fewer demes, loci or alleles",
        )
