"""The kinds of value that keys take, and keys that take one of several forms."""

from functools import reduce
from operator import or_
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from evo.config.errors import Problem
from evo.config.schema.fields import Number, Section, Word

Real = Annotated[Any, Number()]
NonNegative = Annotated[Any, Number(0)]
Positive = Annotated[Any, Number(0, strict=True)]
Probability = Annotated[Any, Number(0, 1)]
Seed = Annotated[Any, Number(0, 2**53 - 1, whole=True)]  # a point's key holds it as a float64
RealOrFormula = Annotated[Any, Number(formula=True)]
NonNegativeOrFormula = Annotated[Any, Number(0, formula=True)]
ProbabilityOrFormula = Annotated[Any, Number(0, 1, formula=True)]
Texts = Annotated[
    list[str],
    BeforeValidator(
        lambda given: [given] if isinstance(given, str) else given,
        json_schema_input_type=list[str] | str,
    ),
]
COLUMN = "The heading of the column to read, where the file has several."


def about(
    text: str,
    default: Any = ...,
    *,
    called: str | None = None,
    unit: str = "",
    each: str = "",
    within: str = "{inner}",
    **more: Any,
) -> Any:
    """A key, with its meaning for the manual, and what a report calls it.

    `each` names one of its entries, and `within` a key directly inside it. In these, `{label}`
    stands for the entry's label or number, and `{inner}` for the name of the key that follows.
    """
    naming: Any = {"naming": {"unit": unit, "each": each, "within": within}}
    return Field(default, description=text, title=called, json_schema_extra=naming, **more)


def by_kind(*sections: type[Section]) -> Any:
    """One of these, picked by its `kind`, or where that is left out, by the keys that it has."""

    def tag(given: Any) -> str:
        given = given if isinstance(given, dict) else {}
        kinds = {k: s for s in sections for k in s.model_fields["kind"].metadata[0].words}
        if "kind" in given:
            try:
                return f"<{kinds[Word(*kinds).check(given['kind'])].__name__}>"
            except Problem as problem:
                raise Problem(("kind",), problem.message) from None
        return f"<{max(sections, key=lambda s: len(given.keys() & s.names())).__name__}>"

    forms: Any = (Annotated[section, Tag(f"<{section.__name__}>")] for section in sections)
    return Annotated[reduce(or_, forms), Discriminator(tag), checked_by(Discriminator(tag))]


def checked_by(discriminator: Discriminator) -> BeforeValidator:
    """Pydantic gives a place only to the errors of validators, so let one meet them first."""

    def check(given: Any) -> Any:
        discriminator.discriminator(given)  # type: ignore[operator]
        return given

    return BeforeValidator(check)


def either(**forms: tuple[type, Any]) -> Any:
    """The form that goes with the type of what is given, or else the first."""

    def tag(given: Any) -> str:
        fitting = (name for name, (kind, _) in forms.items() if isinstance(given, kind))
        return f"<{next(fitting, next(iter(forms)))}>"

    tagged: Any = (Annotated[form, Tag(f"<{name}>")] for name, (_, form) in forms.items())
    return Annotated[reduce(or_, tagged), Discriminator(tag)]
