"""Validated sections -> their canonical form in a spec, for one genome."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from evo.config.errors import Key, Problem, Tree, under
from evo.config.files.headings import Role
from evo.config.files.tables import OF_HAPLOTYPES, TableFiles
from evo.config.files.text import FILE_KEYS
from evo.config.points.analysis import analysis_of
from evo.config.points.conversion import conversion_rules
from evo.config.points.formulas import parameters_named, parsed
from evo.config.points.labels import genotype, haplotype, is_only_a_haplotype
from evo.config.points.movement import movement_of, population_of, reached_demes
from evo.config.points.organisms import check_demes, check_names
from evo.config.points.starts import Starts
from evo.config.schema.fields import as_float, one_line, require
from evo.config.schema.model import Model
from evo.config.schema.paths import KeyPath, assigned, key_path
from evo.config.schema.starts import is_by_sex
from evo.model.inheritance import are_unlinked
from evo.model.names import TELLS_APART, LabelError
from evo.model.parameters import is_parameter
from evo.model.space import StateSpace, space_of
from evo.model.traits import SEXES

_SECTIONS = set(Model.names())
#: A diagonal may miss minus the rest of its row by this share, as when typed to three digits.
_TYPED_ROUNDING = 5e-3
#: The sections that can name a file: what it holds, the key that it fills, and their kind.
_TABLES = {
    "viability": (Role.VIABILITIES, "values", "table"),
    "mutation": (Role.RATES, "rates", "matrix"),
    "initial": (Role.WEIGHTS, "", ""),
    "source": (Role.WEIGHTS, "", ""),
    "female": (Role.WEIGHTS, "", ""),
    "male": (Role.WEIGHTS, "", ""),
}


def table_place(path: KeyPath) -> Key:
    """Where the value of a key stands once files are read: a file stands there as its table."""
    if path.key[-1] not in FILE_KEYS:
        return path.key
    name = _TABLES[str(path.key[-2])][1]
    return (*path.key[:-1], name) if name else path.key[:-1]


def _balances(own: Any, outflow: Any) -> Any:
    return abs(own + outflow) <= _TYPED_ROUNDING * outflow


def _without_outflow(keys: Tree, row: int) -> Tree:
    """The keys with 0 for a diagonal that balances its row, before a rate of that row changes."""
    try:
        rates = [as_float(rate) for rate in keys["mutation"]["rates"][row]]
        balanced = _balances(rates[row], sum(rates) - rates[row])
    except (LookupError, TypeError, Problem):  # checked later, with a better message
        return keys
    return assigned(keys, ("mutation", "rates", row, row), 0.0, str) if balanced else keys


def _one_each(values: list[Any], count: int, key: str, what: str) -> None:
    if len(values) != count:
        raise Problem((key,), f"lists {len(values)} values; give {count}, one for each {what}")


def _holds_sections(key: Key, given: Tree) -> bool:
    """Whether the mapping at this key is made of sections, any of which may name a file."""
    if key[-1] in ("initial", "source") and is_by_sex(given):
        return True
    return key == ("migration",) or (key[0] == "demes" and len(key) <= 2)


class SectionResolver:
    """Resolves the sections of one block, and gathers their warnings."""

    def __init__(self, space: StateSpace, tables: TableFiles) -> None:
        self.space, self.tables, self.discrete = space, tables, False
        self._haploid = space_of(space.whole.keys | {"ploidy": 1})
        self.deme_names: list[str] = []
        self.warnings: dict[Key, str] = {}
        self.files: dict[Key, Tree] = {}  # the `file` and `column` that each section last read

    def entry(self, label: str, table: Tree) -> str:
        """The label of a viability."""
        if "combine" in table:
            return haplotype(self.space, label)
        if is_only_a_haplotype(self.space, label):
            raise Problem((label,), f"{label!r} is not a genotype; {OF_HAPLOTYPES}")
        return genotype(self.space, label)

    def canonical(self, name: str) -> str:
        """One spelling for all that name the same label or path. A bad one stays as it is."""
        try:
            if name.partition(".")[0].strip().lower() in _SECTIONS and "." in name:
                path = key_path(name)
                if is_parameter(path.text):  # which may be spelt like an allele
                    return path.text
                return ".".join(
                    self.canonical(str(part)) if isinstance(part, str) else str(part)
                    for part in path.key
                )
            return (self.space.full_genotype if "/" in name else self.space.full_haplotype)(name)
        except (Problem, LabelError):
            return name

    def inlined(self, keys: Tree, section: str, above: Key = ()) -> Tree:
        """The keys, with this section's `file` replaced by what it holds."""
        given, here = keys.get(section), (*above, section)
        if isinstance(given, dict) and _holds_sections(here, given):
            with under(section):
                for inner in list(given):
                    given = self.inlined(given, inner, here)
            return keys | {section: given}
        if not isinstance(given, dict) or section not in _TABLES:
            return keys
        file, column = given.get("file"), given.get("column")
        rest = {name: value for name, value in given.items() if name not in FILE_KEYS}
        with under(section):
            if file is None:
                if column is not None:
                    raise Problem(("column",), "names a column of a table, so it needs a `file`")
                return keys
            role, name, kind = _TABLES[section]
            if rest and not name:
                raise Problem((), "give either `file` or weights, not both")
            if str(rest.get("kind", kind)).lower() != kind:
                raise Problem(("file",), f"needs `kind: {kind}`")
            if rest.get(name) is not None:
                raise Problem((), f"give either `file` or `{name}`, not both")
            if self.space.genome.block and role is not Role.RATES:
                mend = "write the values in the study" if self.space.counted else "name each locus"
                raise Problem(("file",), f"a table cannot stand beside a block of loci; {mend}")
            space = self._haploid if rest.get("combine") else self.space
            content = self.tables.read(role, file, column, space)
        self.files[here] = {"file": file, "column": column}
        return keys | {section: rest | {name: content} if name else content}

    def with_values(self, keys: dict[str, Any], values: list[tuple[KeyPath, Any]]) -> Tree:
        """The keys with these set: whole sections first, then files, then the keys inside them."""
        seen: dict[str, str] = {}
        for path, value in sorted(values, key=lambda pair: _depth(pair[0])):
            if seen.setdefault(self.canonical(path.text), path.text) is not path.text:
                other = seen[self.canonical(path.text)]
                raise Problem(path.key, f"is the same key as {other} here; keep one of the two")
            if path.in_table or path.key[:2] == ("mutation", "rates"):
                keys = self.inlined(keys, str(path.key[0]))
            if path.key[:2] == ("mutation", "rates") and len(path.key) == 4:
                keys = _without_outflow(keys, int(path.key[2]))
            keys = assigned(
                keys, path.key, value, str if is_parameter(path.text) else self.canonical
            )
        return keys

    def _formula(self, given: Tree) -> Tree:
        with under("parameters"):
            named = parameters_named(given["parameters"])
        text = one_line(given["expression"])
        with under("expression"):
            used = {name.value for name in parsed(text, ("mean",)).names()}
        for name in named.keys() - used:
            self.warnings["viability", name] = (
                f"viability.parameters.{name}: has no effect, since the expression lacks it"
            )
        return {"kind": "formula", "expression": text, "parameters": named}

    def _table(self, given: Tree) -> Tree:
        combine = {"combine": given["combine"]} if "combine" in given else {}
        noun = "haplotype" if combine else "genotype"
        values: Tree = {}
        spelt: dict[str, str] = {}
        with under("values"):
            for label, value in given.get("values", {}).items():
                full = self.entry(label, given)
                if spelt.setdefault(full, label) != label:
                    twice = f"one {noun} has two viabilities: {{}} here, {{}} as {spelt[full]}"
                    old = values[full]
                    require(value == old, (label,), twice + "; keep one", value, old)
                values[full] = value
        if "default" not in given and self.space.counted:
            raise Problem(
                (), "the table cannot list the genotypes of so many loci; add a `default`"
            )
        if "default" not in given:
            every = self.space.haplotype_labels if combine else self.space.genotype_labels
            if missing := [name for name in every if name not in values]:
                raise Problem(
                    (),
                    f"the table leaves out {len(missing)} of {len(every)} {noun}s, "
                    f"such as {missing[0]}; add them, or a `default`",
                )
        entries = sorted(values.items())
        numbers = {label: x for label, x in entries if not isinstance(x, str)}
        found = {"kind": "table", "values": numbers, "default": given.get("default")} | combine
        if formulas := {label: x for label, x in entries if isinstance(x, str)}:
            found["formulas"] = formulas
        return found

    def viability(self, given: Tree) -> Tree:
        if given["kind"] == "formula":
            return self._formula(given)
        return self._table(given) if given["kind"] == "table" else given

    def mutation(self, given: Tree) -> Tree:
        own = {
            name: given[name]
            for name in ("by_locus", "independent")
            if given.get(name) not in (None, False)
        }
        if own and given["kind"] == "haplotype":
            message = "has no meaning with `kind: haplotype`, in which no locus mutates alone"
            raise Problem((next(iter(own)),), message)
        if "by_locus" in own:
            own["by_locus"] = self._by_locus(own["by_locus"])
        if not self.discrete:  # in continuous time, two mutations never coincide
            own.pop("independent", None)
        rates = {"rates": self._matrix(given)} if given["kind"] == "matrix" else {}
        return {"kind": given["kind"], "rate": given["rate"]} | rates | own

    def _by_locus(self, factors: list[Any]) -> list[Any]:
        """One for each place."""
        _one_each(factors, len(self.space.names.reported), "by_locus", "locus")
        if len(factors) > len(self.space.genome.places):
            for factor in factors:
                require(factor == factors[0], ("by_locus",), f"{TELLS_APART}; make them equal")
        return factors[: len(self.space.genome.places)]

    def _matrix(self, given: Tree) -> list[list[Any]]:
        if "rates" not in given:
            raise Problem((), "`kind: matrix` needs `rates` or a `file`")
        rates, count = given["rates"], self.space.genome.allele_counts[0]
        if set(self.space.genome.allele_counts) != {count}:
            raise Problem(
                (), "one matrix serves all loci, so they need equal allele counts; change `alleles`"
            )
        if len(rates) != count or any(len(row) != count for row in rates):
            raise Problem(("rates",), f"must have {count} rows of {count}, one for each allele")
        for i, row in enumerate(rates):
            for j, rate in enumerate(row):
                if j != i and rate is None:
                    raise Problem(("rates", i, j), "is empty; write 0 if there is no such mutation")
                if j != i:
                    require(rate >= 0, ("rates", i, j), "must be at least 0, not {}", rate)
            name = self.space.allele_labels[i]
            own, outflow = 0.0 if row[i] is None else row[i], sum(row[:i] + row[i + 1 :])
            require(
                (own >= 0) | _balances(own, outflow),
                ("rates", i, i),
                f"the diagonal must be 0 or minus the rest of its row, but the row of {name} "
                "sums to {}; mend it, or write 0",
                own + outflow,
            )
            require(
                own <= 0,
                ("rates", i, i),
                f"the diagonal must be 0, but {name} to {name} is {{}}; "
                "entries are rates of change, not probabilities of staying",
                own,
            )
        return [[*row[:i], 0.0, *row[i + 1 :]] for i, row in enumerate(rates)]

    def recombination(self, given: Any) -> Tree:
        if given == "free":
            return {"free": True}
        if len(given) > 1:
            raise Problem((), "give either `{}` or `{}`, not both".format(*given))
        loci = self.space.genome.all_loci
        if isinstance(given.get("fractions"), list):
            _one_each(given["fractions"], loci - 1, "fractions", "pair of adjacent loci")
        if "centimorgans" in given:
            _one_each(given["centimorgans"], loci, "centimorgans", "locus")
            for n, (before, place) in enumerate(pairwise(given["centimorgans"]), start=1):
                falls = (
                    "positions may not fall, but {} follows {}; list the loci in the map's order"
                )
                if not are_unlinked(self.space.genome.inheritance, n - 1):
                    require(place >= before, ("centimorgans", n), falls, place, before)
        if "fractions" in given or "centimorgans" in given:
            return dict(given)
        if self.space.genome.inheritance:
            forms = "beside `inheritance` it must be `free`, `fractions` or `centimorgans`"
            require(
                not given.get("segments") and given.get("rate", 0) == 0, (), forms + "; use one"
            )
            return {"fractions": 0.0}
        if not given.get("segments"):
            return {"rate": given.get("rate", 0.0)}
        segments, seen = [], dict[tuple[int, int], int]()
        for n, segment in enumerate(given["segments"]):
            first, last, key = segment["from"], segment["to"], ("segments", n)
            require(first <= last, key, f"`from` ({first}) is above `to` ({last}); swap them")
            if seen.setdefault((first, last), n) != n:
                raise Problem(key, f"repeats segment {seen[first, last]}; keep one")
            if last > loci:
                outside = f"ends at locus {last}, but the genome has {loci}; raise `loci`"
                require(segment["probability"] == 0, key, outside)
            segments.append(segment | {"from": min(first, loci), "to": min(last, loci)})
        return {"segments": segments}

    def start(self, given: Any, key: Key) -> Tree:
        return Starts(self.space, self.warnings).resolved(given, key)

    def migration(self, given: Tree) -> Tree:
        found = movement_of(given, self.discrete)
        with under("source"):
            found["source"] = self.start(given["source"], ("migration", "source"))
        if "demes" in given:
            found["demes"] = reached_demes(given["demes"], self.deme_names)
        return found

    def demes(self, given: Any) -> list[Tree]:
        check_demes(given if isinstance(given, int) else len(given), self.space)
        if isinstance(given, int):
            return [{"name": n + 1, "size": 1.0} for n in range(given)]
        check_names(list(given), "a deme", "./")
        demes = []
        for name, deme in given.items():
            with under(name):
                demes.append(
                    {"name": name} | {key: self.resolved(key, x) for key, x in deme.items()}
                )
        return demes

    def resolved(self, name: str, given: Any) -> Any:
        """One section of `dump(Model)`, as a spec holds it."""
        resolvers: dict[str, Callable[[Any], Any]] = {
            "initial": lambda start: self.start(start, ("initial",)),
            "parameters": lambda named: parameters_named(named, SEXES),
            "conversion": lambda rules: conversion_rules(rules, self.space),
            "viability": self.viability,
            "mutation": self.mutation,
            "recombination": self.recombination,
            "migration": self.migration,
            "dispersal": lambda moves: movement_of(moves, self.discrete),
            "population": lambda size: population_of(size, self.discrete),
            "analysis": lambda asked: analysis_of(asked, self.space),
            "demes": self.demes,
            "solver": lambda solver: {"rtol": solver["rtol"]},
        }
        with under(name):
            if name in resolvers:
                return resolvers[name](given)
        return given


def _depth(path: KeyPath) -> tuple[int, bool, list[int]]:
    return (
        path.text.count("."),
        path.key[-1] not in FILE_KEYS,
        [part for part in path.key if isinstance(part, int)],
    )
