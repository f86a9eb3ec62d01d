"""The keys of the genome, and `demes` -> an organism within the limits."""

import math
from itertools import groupby
from typing import Any

from evo.config.errors import NotAlike, Problem, TooLarge, Tree, not_among, shown, under
from evo.config.files.text import is_one_line
from evo.config.schema.fields import validated
from evo.config.schema.model import GenomeKeys
from evo.limits import MAX_ALIKE_LOCI, MAX_DEMES, MAX_HAPLOID_HAPLOTYPES, MAX_HAPLOTYPES, MAX_STATE
from evo.model.inheritance import AUTOSOMAL
from evo.model.names import MISSING, MUTANT, TELLS_APART, WILD_TYPE
from evo.model.space import StateSpace, space_of

_LONGEST_NAME = 40
_MOST_LISTED = max(MAX_ALIKE_LOCI.values()) + 1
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


def _check_named(loci: dict[str, Any], keys: Tree) -> None:
    if "alleles" in keys:
        raise Problem(("alleles",), "is already given by the names in `loci`; leave it out")
    with under("loci"):
        if not loci:
            raise Problem((), "is empty; give a number, or names as in {HBB: [A, S]}")
        check_names(list(loci)[:64], "a locus", "-/")
        blocks = [name for name, place in loci.items() if isinstance(place, int)]
        for name in blocks[1:]:
            raise Problem((name,), f"is a second block of loci beside {blocks[0]}; keep one")
        for locus in (name for name in loci if name not in blocks):
            with under(locus):
                if len(loci[locus]) < 2:
                    raise Problem((), "needs at least two alleles, with the wild type first")
                check_names(loci[locus][:MAX_HAPLOID_HAPLOTYPES], "an allele", "-/\N{EN DASH}")


def _named(loci: dict[str, Any]) -> Tree:
    """The genome's keys in a spec. A block has so many loci that it is past any limit, at most."""
    keys: Tree = {"alleles": [], "names": []}
    for name, place in loci.items():
        if isinstance(place, int):
            first, size = len(keys["alleles"]), min(place, _MOST_LISTED)
            keys["block"] = [first, first + size]
            keys["alleles"] += [2] * size
            keys["names"].append([name, [WILD_TYPE, MUTANT]])
        else:
            keys["alleles"].append(len(place))
            keys["names"].append([name, place])
    return keys


def _counts(given: GenomeKeys) -> list[int]:
    loci: Any = given.loci
    if not isinstance(given.alleles, list):
        return [given.alleles] * min(loci or 1, _MOST_LISTED)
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
    if space.genome.block:
        raise Problem((), "cannot stand beside a block of loci; name each locus, or remove it")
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


def _with_counted_loci(genome: Tree, given: GenomeKeys) -> Tree:
    """The keys of a genome in which one entry counts the mutations of the loci that are alike."""
    alleles, ploidy = genome["alleles"], genome["ploidy"]
    first, stop = genome.get("block", (0, len(alleles)))
    if set(alleles[first:stop]) != {2} or stop - first < 2:
        raise NotAlike((), "")
    if genome.get("names") and "block" not in genome:
        raise NotAlike((), "Loci that are alike can be more, as in {mutator: [m, M], load: 100}")
    if ploidy > 2:
        raise NotAlike((), "Loci that are alike can be more only at a ploidy of 1 or 2")
    if set((given.inheritance or {}).values()) - {AUTOSOMAL}:
        raise NotAlike(("inheritance",), TELLS_APART)
    if stop - first > MAX_ALIKE_LOCI[ploidy]:
        who = "a haploid" if ploidy == 1 else "a diploid"
        limit = f"{who} can have {MAX_ALIKE_LOCI[ploidy]:,} loci that are alike; use fewer"
        raise Problem(("loci",), limit)
    counted = [*alleles[:first], stop - first + 1, *alleles[stop:]]
    return genome | {"alleles": counted, "block": [first, first + 1], "counted": "phased"}


def space_from(keys: Tree, counted: bool) -> StateSpace:
    """The state space of one deme, from a sweep's keys: of genotypes, or else of their classes."""
    given = validated(GenomeKeys, {name: keys[name] for name in GenomeKeys.names() if name in keys})
    if isinstance(given.loci, dict):
        _check_named(given.loci, keys)
        genome = _named(given.loci)
    else:
        genome = {"alleles": _counts(given)}
    ploidy = genome["ploidy"] = given.ploidy or 2
    if ploidy not in (1, 2, 4, 6):
        raise Problem(("ploidy",), f"must be 1, 2, 4 or 6, not {ploidy}: the haplotypes must pair")
    if counted:
        genome = _with_counted_loci(genome, given)
    most = MAX_HAPLOID_HAPLOTYPES if ploidy == 1 else MAX_HAPLOTYPES
    if math.prod(genome["alleles"][:64]) > most:
        raise TooLarge(
            ("alleles",) if given.loci in (None, 1) else ("loci",),
            f"the genome has over {most} haplotypes, which is the limit; use fewer loci or alleles",
        )
    if given.sexes and ploidy > 2:
        raise Problem(("sexes",), f"need a ploidy of 1 or 2, not {ploidy}; remove one")
    space = space_of(genome | {"sexes": bool(given.sexes)})
    with under("inheritance"):
        space = space_of(space.keys | {"inheritance": _inheritance(given.inheritance or {}, space)})
    if space.genotypes > MAX_STATE and not counted:
        raise TooLarge(
            ("ploidy",) if ploidy > 2 else ("sexes",) if given.sexes else ("inheritance",),
            f"gives {space.genotypes:,} genotypes, over the limit of {MAX_STATE:,}; "
            "use fewer loci or alleles",
        )
    return space


def check_demes(count: int, space: StateSpace) -> None:
    if not 1 <= count <= MAX_DEMES:
        raise Problem((), f"must be 1 to {MAX_DEMES:,} demes, not {count:,}")
    if count * space.genotypes > MAX_STATE and not space.counted:  # their phase is still open
        raise TooLarge(
            (),
            f"{count:,} demes of {space.genotypes:,} genotypes are over the limit of "
            f"{MAX_STATE:,} in all; use fewer demes, loci or alleles",
        )
