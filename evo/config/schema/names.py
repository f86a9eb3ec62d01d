"""What a report calls a key path, put together from the names that the schema declares."""

from functools import cache
from typing import Any, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from evo.config.errors import Key
from evo.config.schema.fields import Section
from evo.config.schema.model import Model
from evo.config.schema.paths import forms_of, key_path
from evo.config.schema.study import SweepKeys

#: The entries of these are labelled with key paths.
_OF_PATHS = ("forcing", "set")


class Name(NamedTuple):
    text: str  # as in "mating rate"
    unit: str = ""  # TIME, RATE, a plain word, or none


def _fields(forms: list[Any], part: str | int) -> list[FieldInfo]:
    """The keys of this name, in the sections among these forms."""
    sections = (form for form in forms if isinstance(form, type) and issubclass(form, Section))
    return [
        field
        for section in sections
        for name, field in zip(section.names(), section.model_fields.values(), strict=True)
        if name == part
    ]


def _entries(forms: list[Any]) -> list[Any]:
    """The forms of the entries of the lists and mappings among these."""
    containers = (form for form in forms if get_origin(form) in (list, dict))
    return [entry for form in containers for entry in forms_of(get_args(form)[-1])]


def _name(key: Key, forms: list[Any], section: str = "") -> Name:
    part, *rest = key
    fields = _fields(forms, part)
    field = next((field for field in fields if field.title), None)
    if field is None or field.title is None:  # a `kind` that only tells sections apart
        return Name(f"kind of {section}")
    extra: Any = field.json_schema_extra
    unit, each, within = (extra["naming"][name] for name in ("unit", "each", "within"))
    forms = [form for field in fields for form in forms_of(field.rebuild_annotation())]
    labels = []
    while rest and not _fields(forms, rest[0]):
        label = rest.pop(0)
        labels.append(str(label + 1) if isinstance(label, int) else label)
        forms = _entries(forms)
    if not labels and not rest:
        return Name(field.title, unit)
    if labels and part in _OF_PATHS:
        labels[0], unit = name_of(labels[0])
    inner = _name(tuple(rest), forms, field.title) if rest else Name("settings")
    template = (each or f"entry {{label}} of the {field.title}") if labels else within
    return Name(template.format(label=" and ".join(labels), inner=inner.text), inner.unit or unit)


def name_of_section(key: str) -> str:
    """The plain name of one of a sweep's own keys, such as `time`."""
    return _name((key,), [SweepKeys]).text


@cache
def name_of(path: str) -> Name:
    """The plain name and the unit of a model key, as `time of change 2` for `schedule.1.at`."""
    return _name(key_path(path).key, [Model])
