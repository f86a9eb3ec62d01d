"""A block's keys -> its specs: defaults, files, labels, the schedule and the forcing."""

import re
from copy import copy
from typing import Any, cast

from evo.config.errors import Key, Problem, Tree, dotted, under
from evo.config.files.tables import TableFiles
from evo.config.files.text import FILE_KEYS
from evo.config.points.organisms import space_from
from evo.config.points.sections import SectionResolver, table_place
from evo.config.schema.fields import dump, validated
from evo.config.schema.model import GenomeKeys, Model
from evo.config.schema.paths import KeyPath, assigned, key_path
from evo.model.points import leaves
from evo.model.spec import Spec

SCHEDULABLE = re.compile(
    r"(viability|mutation|recombination|reproduction|dispersal|migration\.(rate|source)"
    r"|conversion|parameters|population\.(crowding|growth|capacity)|drift\.size"
    r"|demes\.[^.]+\.(viability|parameters))(\..*)?"
)
FORCIBLE = re.compile(
    r"viability\.([abcsh]|default|(values|parameters)\..+)|recombination\.segments\.\d+\.probability"
    r"|(mutation|recombination|reproduction|migration|dispersal)\.rate"
    r"|population\.(crowding|growth|capacity)|(demes\.[^.]+\.)?parameters\..+"
    r"|reproduction\.(selfing|clonal|gametes|preference|offspring)"
    r"|recombination\.fractions(\.\d+)?|conversion\.\d+\.to\..+"
)
#: What a schedule sets these to, if it turns them off. The other sections have such a default.
_WHEN_OFF: Tree = {"conversion": [], "dispersal": {"rate": 0}}
_WITH_FILES = ("viability", "mutation", "initial", "migration", "demes")
OPTIONAL = (
    "mutation",
    "recombination",
    "population",
    "migration",
    "schedule",
    "forcing",
    "drift",
    "demes",
    "dispersal",
    "conversion",
    "inheritance",
)


def is_off(name: str, value: Any) -> bool:
    """Whether a section is as good as absent: empty, or turned off in words.

    An empty key of the genome, or `dynamics`, counts as given, so that it is refused.
    """
    word = str(value).lower() if isinstance(value, str | bool) else None
    if value is None:
        return name not in (*GenomeKeys.names(), "dynamics")
    return name in OPTIONAL and word in ("off", "none", "false")


def _present(keys: Tree) -> Tree:
    return {name: value for name, value in keys.items() if not is_off(name, value)}


def _filled(keys: Tree, resolver: SectionResolver) -> Tree:
    """The keys in the user's vocabulary, checked, with files read and defaults filled in."""
    keys = _present(keys)
    for name in _WITH_FILES:
        keys = resolver.inlined(keys, name)
    filled: Tree = dump(validated(Model, keys))
    return filled


def resolve(
    keys: Tree, values: list[tuple[KeyPath, Any]], tables: TableFiles, counted: bool
) -> tuple[Tree, SectionResolver]:
    """The filled keys of a block whose swept paths have these values, and its resolver."""
    keys = _present(keys)
    shaping = [pair for pair in values if pair[0].key[0] in GenomeKeys.names()]
    for path, value in sorted(shaping, key=lambda pair: (len(pair[0].key), pair[0].key)):
        keys = assigned(keys, path.key, value, str)
    resolver = SectionResolver(space_from(keys, counted), tables)
    others = [pair for pair in values if pair[0].key[0] not in GenomeKeys.names()]
    filled = _filled(resolver.with_values(keys, others), resolver)
    resolver.discrete = filled["dynamics"] == "discrete"
    demes = filled.get("demes", ())
    resolver.deme_names = [*map(str, range(1, demes + 1) if isinstance(demes, int) else demes)]
    if resolver.space.names.given:
        del filled["alleles"]
    return {"loci": resolver.space.genome.all_loci} | filled, resolver


def _is_shared(path: KeyPath, place: int) -> bool:
    """Whether the part at this place, counted from the end, is a sweep's or deme's `parameters`."""
    is_there = len(path.key) >= -place and path.key[place] == "parameters"
    return is_there and len(path.key) + place == (2 if path.key[0] == "demes" else 0)


def _check_declared(name: str, state: Tree) -> None:
    demes = state["demes"].values() if isinstance(state.get("demes"), dict) else ()
    known = [x for section in (state, *demes) for x in section.get("parameters", ())]
    if name not in known:
        raise Problem((), f"has no value before then; give `{name}` one in `parameters`")


def _changes(given: Tree, state: Tree) -> list[tuple[KeyPath, Any]]:
    """A schedule entry's `set`, as paths with values."""
    if not given:
        raise Problem((), "is empty; name what changes, as in {viability.b: -0.1}")
    changes = []
    for text, value in given.items():
        with under(text):
            path = key_path(text)
            name = str(path.key[0])
            if value is None:
                raise Problem((), "is empty; give its new value")
            if name in ("migration", "population", "drift", "demes") and name not in state:
                raise Problem((), f"there is no `{name}` section to change; add one")
            is_in_parts = path.text in ("migration", "population", "drift") or _is_shared(path, -1)
            if is_in_parts and isinstance(value, dict):
                changes += _changes({f"{path.text}.{key}": x for key, x in value.items()}, state)
                continue
            if not SCHEDULABLE.fullmatch(path.text):
                raise Problem(
                    (),
                    "cannot change during a run. A schedule can set parameters, viability, "
                    "mutation, recombination, reproduction, conversion, dispersal, a deme's "
                    "viability and parameters, drift.size, migration.rate, migration.source, and "
                    "population.crowding, .growth and .capacity",
                )
            if name == "demes" and not (
                isinstance(state[name], dict) and path.key[1] in state[name]
            ):
                raise Problem((), f"there is no deme called {path.key[1]!r}; name it in `demes`")
            if _is_shared(path, -2):
                _check_declared(str(path.key[-1]), state)
            section = state.get(name) if path.text == name else None
            kind = section.get("kind") if isinstance(section, dict) else None
            if (
                kind not in (None, "uniform", "island")
                and isinstance(value, dict)
                and "kind" not in value
            ):
                raise Problem(
                    (),
                    f"replaces the whole section, so it needs a `kind`; "
                    f"to change one key, write {name}.{next(iter(value), 'KEY')}",
                )
            if is_off(path.text, value):
                value = _WHEN_OFF.get(path.text, value)
            changes.append((path, value))
    return changes


def _with_file_keys_restored(
    state: Tree, changes: list[tuple[KeyPath, Any]], files: dict[Key, Tree]
) -> Tree:
    """The keys with a table's `file` and `column` in its place, where one of the two changes."""
    for path, _ in changes:
        files.pop(path.key, None)  # a whole section replaces its file too
        if path.key[-1] in FILE_KEYS:
            state = assigned(state, table_place(path), None, str)
            for name, value in files.get(path.key[:-1], {}).items():
                state = assigned(state, (*path.key[:-1], name), value, str)
    return state


def _without_idle_deme_sections(sections: Tree, filled: Tree) -> Tree:
    """The sections without those that one deme does not need. `dispersal` alone is refused."""
    if "dispersal" in sections and "demes" not in filled:
        raise Problem(("dispersal",), "needs `demes`; for migrants from outside, use `migration`")
    demes = filled.get("demes", 1)
    idle = []
    if demes == 1:
        idle = ["demes", "dispersal"]
    elif isinstance(demes, dict) and len(demes) == 1:
        idle = ["dispersal"]
    return {name: section for name, section in sections.items() if name not in idle}


def _schedule(filled: Tree, order: list[int], resolver: SectionResolver) -> list[Tree]:
    state: Tree = filled | {"schedule": []}
    settings, entries = dict[str, Any](), []
    resolver = copy(resolver)
    resolver.files = dict(resolver.files)
    for n in order:
        entry = filled["schedule"][n]
        with under("schedule", entry["number"], "set"):
            changes = _changes(entry["set"], state)
            state = _with_file_keys_restored(state, changes, resolver.files)
            state = _filled(resolver.with_values(state, changes), resolver)
            for name in {str(path.key[0]) for path, _ in changes}:
                settings[name] = resolver.resolved(name, state[name])
            if "drift" in settings:
                settings["drift"] = {"size": settings["drift"]["size"]}
        kept = _without_idle_deme_sections(settings, filled)
        entries.append({"at": entry["at"], "settings": dict(sorted(kept.items()))})
    return entries


def _forcing(given: Tree, spec: Tree, resolver: SectionResolver) -> Tree:
    forcing: Tree = {}
    for text, sine in given.items():
        with under("forcing", text):
            path = key_path(text)
            if not FORCIBLE.fullmatch(path.text):
                raise Problem(
                    (),
                    "cannot be forced. These can: viability.a, .b, .c, .s, .h, .default and "
                    ".values.GENOTYPE, parameters.NAME, viability.parameters.NAME, mutation.rate, "
                    "recombination.rate, .fractions and .segments.N.probability, "
                    "reproduction.rate, .selfing, .clonal, .gametes, .preference and .offspring, "
                    "conversion.N.to.ALLELE, dispersal.rate, migration.rate, and "
                    "population.crowding, .growth and .capacity",
                )
            name, canonical = str(path.key[0]), path.text
            if path.key[:2] == ("viability", "values"):
                canonical = f"viability.values.{resolver.entry(str(path.key[2]), spec[name])}"
            if name == "demes" and path.key[1] in resolver.deme_names:
                deme = resolver.deme_names.index(str(path.key[1]))
                canonical = dotted(("demes", deme, *path.key[2:]))
            if canonical in forcing:
                raise Problem((), "is forced twice; keep one")
            for settings in [spec, *(entry["settings"] for entry in spec["schedule"])]:
                section: Tree = settings.get(name, spec.get(name)) or {}
                value = dict(leaves(section, name)).get(canonical)
                if isinstance(value, str):
                    raise Problem((), "is a formula; force one of its `parameters` instead")
                if value is not None:
                    continue
                when = "" if settings is spec else " after the schedule has changed it"
                if name == "viability" and path.key[1] not in section:
                    keys = ["values.GENOTYPE" if key == "values" else key for key in section]
                    paths = [f"viability.{key}" for key in sorted(keys, key=lambda x: "." in x)]
                    forcible = " or ".join(filter(FORCIBLE.fullmatch, paths))
                    mend = f"force {forcible}, or " if forcible else ""
                    raise Problem(
                        (),
                        f"a viability of `kind: {section['kind']}` has no `{path.key[1]}`{when}; "
                        f"{mend}use another kind",
                    )
                raise Problem((), f"has no value to add the sine to; give it in `{name}`{when}")
            forcing[canonical] = sine
    return dict(sorted(forcing.items()))


def spec_of(filled: Tree, order: list[int], times: list[float], resolver: SectionResolver) -> Spec:
    """The spec of filled keys, but for the replicate's number."""
    # These are left out at their defaults, so that a point keeps its content key.
    usual = {"names": [], "ploidy": 2, "demes": [{"name": 1}]}
    spec: Tree = {key: x for key, x in resolver.space.keys.items() if x != usual.get(key)}
    spec["times"] = times
    for name in Model.names():
        if name in filled and name not in (*GenomeKeys.names(), "schedule", "forcing"):
            spec[name] = resolver.resolved(name, filled[name])
    spec = dict.fromkeys(("population", "migration", "drift")) | _without_idle_deme_sections(
        spec, filled
    )
    spec["schedule"] = _schedule(filled, order, resolver)
    spec["forcing"] = _forcing(filled["forcing"], spec, resolver)
    if not spec.get("parameters", True):
        del spec["parameters"]
    return cast(Spec, spec)
