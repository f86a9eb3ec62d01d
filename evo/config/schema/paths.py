"""Key paths such as `viability.b`: what they name in the schema, and setting them."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import cache
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from evo.config.errors import Key, Problem, dotted, not_among, shown
from evo.config.schema.fields import Number, Section, Word
from evo.config.schema.model import Model, Sine
from evo.config.schema.study import Design
from evo.model.space import StateSpace

_INDEX = re.compile(r"\[(\d+)\]")


class KeyPath(NamedTuple):
    text: str  # in canonical spelling
    key: Key  # a path inside `forcing` or a schedule's `set` is one part
    number: Number | None  # what it must be, if it can be a number

    only_number: bool = True  # or else it can be a list or a mapping too
    in_table: bool = False  # whether it ends in a label or a name of the user's

    @property
    def dimension(self) -> str:
        parts = (StateSpace.as_label(part) or part for part in self.text.split("."))
        return re.sub(r"[./\s]", "_", ".".join(parts))


_ONLY_AS_SPELT = ("female", "male", "males")


def forms_of(annotation: Any) -> list[Any]:
    """The alternatives that a type allows: Numbers, Words, Sections, and list and dict types."""
    if get_origin(annotation) is Annotated:
        inner, *notes = get_args(annotation)
        return [note for note in notes if isinstance(note, Number | Word)] or forms_of(inner)
    if get_origin(annotation) in (Union, UnionType):
        return [form for member in get_args(annotation) for form in forms_of(member)]
    return [annotation]


def _step(forms: list[Any], part: str) -> tuple[str | int, list[Any], bool]:
    """One part of a path in canonical spelling, what may stand there, and if it is a label."""
    named: dict[str, list[Any]] = {}
    others, free = "", None
    for form in forms:
        if get_origin(form) is list:
            if part.isascii() and part.isdigit():
                return int(part), forms_of(get_args(form)[0]), False
            others = "a position in the list, counted from 0"
        elif get_origin(form) is dict:
            others, free = "a label such as A1/A2", forms_of(get_args(form)[1])
        elif isinstance(form, type) and issubclass(form, Section):
            for name, field in form.model_fields.items():
                allowed = forms_of(field.rebuild_annotation())
                named.setdefault(field.alias or name, []).extend(allowed)
    if free:  # an allele may be named much like these
        named = {x: y for x, y in named.items() if x == part or x not in _ONLY_AS_SPELT}
    if part.lower() in named:
        return part.lower(), named[part.lower()], False
    if free and part and not get_close_matches(part.lower(), named, 1, 0.8):
        return re.sub(r"\s*([-/])\s*", r"\1", part.replace("\N{EN DASH}", "-")), free, True
    if not named and not others:
        raise Problem((), f"the key before {shown(part)} has no keys inside it; end the path there")
    raise Problem((), not_among("key", part, [*named, others] if others else named))


@cache
def key_path(text: str) -> KeyPath:
    """Reads the path of a model key, or says which part of it is unknown."""
    try:
        return _read(text)
    except Problem as problem:
        # Results spell a path with underscores, so users do too.
        spelt = re.sub(
            r"(?i)(?<!hardy)(?<!allele)(?<!entropy)[_ ]+|(?<=[a-z]{2})[-/:]", ".", text.strip()
        )
        try:
            meant = _read(spelt).text
        except Problem:
            if text.isidentifier() and "Allowed here" in problem.message:
                problem.message += f". A formula's parameter has the path `parameters.{text}`"
            raise problem from None
    raise Problem((), f"unknown key {shown(text)}; did you mean {meant!r}? A path has dots")


def _read(text: str) -> KeyPath:
    parts = [part.strip() for part in _INDEX.sub(r".\1", text).split(".")]
    if parts[0].lower() in Design.names():
        raise Problem(
            (), f"`{parts[0]}` is the same for a whole sweep; write one sweep for each value"
        )
    key: Key = ()
    in_table = False
    forms: list[Any] = [Model]
    for position, part in enumerate(parts):
        rest = parts[position:]
        if key[:1] == ("schedule",) and key[2:] == ("set",):
            inner = key_path(".".join(rest))
            key = (*key, inner.text)
            return inner._replace(text=dotted(key), key=key, in_table=False)
        if key == ("forcing",):
            # The forced key's own path follows, and perhaps one of the sine's keys after it.
            ends_in_sine = len(rest) > 1 and rest[-1].lower() in Sine.names()
            forced = rest[:-1] if ends_in_sine else rest
            key, forms = (*key, key_path(".".join(forced)).text), [Sine]
            if ends_in_sine:
                name, forms, _ = _step(forms, rest[-1])
                key = (*key, name)
            break
        name, forms, own = _step(forms, part)
        if in_table := own and any(isinstance(form, Number) for form in forms):
            key = (*key, ".".join([str(name), *rest[1:]]))  # the name of an allele may have dots
            break
        key = (*key, name)
    number = next((form for form in forms if isinstance(form, Number)), None)
    only_number = all(get_origin(form) not in (list, dict) for form in forms)
    return KeyPath(dotted(key), key, number, only_number, in_table)


def assigned(node: Any, key: Key, value: Any, same: Callable[[str], str], depth: int = 0) -> Any:
    """A copy of `node` with `value` at `key`. Keys with equal `same(key)` are one key."""
    if depth == len(key):
        return value
    part, here = key[depth], key[:depth]
    if isinstance(part, int):
        items = [] if node is None else node
        if not isinstance(items, list):
            raise Problem(here, f"must be a list for {dotted(key)} to be set, not {shown(node)}")
        if part > len(items):
            raise Problem(here, f"has no entry {part}: it has {len(items)}, counted from 0")
        old = items[part] if part < len(items) else None
        return [*items[:part], assigned(old, key, value, same, depth + 1), *items[part + 1 :]]
    pairs = {} if node is None else node
    if not isinstance(pairs, dict):
        raise Problem(here, f"is {shown(node)}, so {dotted(key)} cannot be set; write it out")
    wanted = same(part)
    twins = [name for name in pairs if same(name) == wanted]
    old = pairs[twins[0]] if twins else None
    # It keeps its place, since the order of loci and of demes has a meaning.
    renamed = {part if name in twins else name: item for name, item in pairs.items()}
    return {**renamed, part: assigned(old, key, value, same, depth + 1)}
