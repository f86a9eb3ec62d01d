"""The building blocks of the schema. A number may be an array, with one value for each point."""

import math
import re
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import core_schema

from evo.config.errors import Key, Problem, not_among, shown
from evo.model.arrays import Floats

#: Text that can only be meant as a number, such as 0,5 or 1 000.
_DIGITS_ALONE = re.compile(r"\s*|[-+\N{MINUS SIGN}]?[\d\s.,]+([eE][-+]?\d+)?\s*%?")


def require(holds: Any, key: Key, message: str, *numbers: Any) -> None:
    """Raise at the first point where `holds` is false, with its `numbers` in the message's {}."""
    if holds is True or np.all(holds):
        return
    row = int(np.argmin(holds)) if np.ndim(holds) else None
    picked = (x[row or 0] if np.ndim(x) else x for x in numbers)
    values = [shown(x if isinstance(x, str) else float(x)) for x in picked]
    raise Problem(key, message.format(*values) if values else message, row)


def as_float(value: Any) -> float:
    """A number, also if it is quoted: YAML 1.1 parsers hand over `1e-4` as text."""
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        try:
            return float(value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value)
        except OverflowError:
            return math.inf
        except ValueError:
            pass
    hint = ""
    if isinstance(value, list):
        hint = "; to sweep over values, put the key under `grid`"
    elif isinstance(value, str) and "," in value:
        hint = "; write a decimal point, and no thousands separator"
    raise Problem((), f"must be a number, not {shown(value)}{hint}")


def rounded(values: Floats) -> Floats:
    """To 12 significant digits: each value is the float that its decimal form is read as."""
    digits = 11 - np.floor(np.log10(np.where(values == 0, 1.0, abs(values))))
    exact = (digits >= 0) & (digits <= 22)  # larger powers of ten are not floats
    power = np.array([float(10**n) for n in range(23)])[np.where(exact, digits, 0).astype(int)]
    result = np.rint(values * power) / power
    result[~exact] = [float(f"{value:.11e}") for value in values[~exact].tolist()]
    return np.asarray(result + 0.0)


def one_line(formula: str) -> str:
    return " ".join(formula.replace("\N{MINUS SIGN}", "-").split())


def is_formula(value: Any) -> bool:
    """Whether this is text that is not meant as a plain number."""
    if not isinstance(value, str) or _DIGITS_ALONE.fullmatch(value):
        return False
    try:
        as_float(value)
    except Problem:
        return True
    return False


@dataclass(frozen=True)
class Number:
    """A finite number within bounds. A `structural` one cannot differ within a block."""

    low: float = -math.inf
    high: float = math.inf
    strict: bool = False  # `low` itself is not allowed
    whole: bool = False
    structural: bool = False
    formula: bool = False  # one may stand in its place

    @property
    def meaning(self) -> str:
        bounds = []
        if self.low > -math.inf:
            bounds.append(f"{'above' if self.strict else 'at least'} {self.low:.16g}")
        if self.high < math.inf:
            bounds.append(f"at most {self.high:.16g}")
        noun = "a whole number" if self.whole else "a number" if bounds else "a finite number"
        return f"{noun}, {' and '.join(bounds)}" if bounds else noun

    def check(self, value: Any) -> Any:
        if type(value) is float and self.low < value < self.high and not self.whole:
            return value + 0.0  # tables bring a million of these
        if self.formula and is_formula(value):
            return one_line(value)
        swept = isinstance(value, np.ndarray)
        x: Any = value if swept else as_float(value)
        holds = (abs(x) < math.inf) & (x > self.low if self.strict else x >= self.low)
        holds &= x <= self.high
        if self.whole:
            holds &= x == np.floor(x)
        if holds is not True:
            require(holds, (), f"must be {self.meaning}, not {{}}", x)
        if self.whole:
            return x.astype(np.int64) if swept else int(x)
        return x + 0.0  # no -0.0

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.check)

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        bounds = {"exclusiveMinimum" if self.strict else "minimum": self.low, "maximum": self.high}
        finite = {name: bound for name, bound in bounds.items() if math.isfinite(bound)}
        kind = "integer" if self.whole else "number"
        return {"type": [kind, "string"] if self.formula else kind, **finite}


class Word:
    """One of a few words, in any letter case."""

    def __init__(self, *words: str) -> None:
        self.words = words

    def check(self, value: Any) -> str:
        for word in self.words:
            if word.lower() == str(value).strip().lower():
                return word
        raise Problem((), not_among("value", value, self.words))

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.check)

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        return {"enum": list(self.words)}


class Section(BaseModel):
    """A mapping that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", defer_build=True, coerce_numbers_to_str=True)

    @classmethod
    def names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def known_keys(cls, given: Any) -> Any:
        names = cls.names()
        if not isinstance(given, dict):
            keys = ", ".join(names)
            raise Problem((), f"must be `key: value` pairs, not {shown(given)}. Keys: {keys}")
        for key, value in given.items():
            if key in names:
                continue
            message = not_among("key", key, names)
            if value is None and key[:1].isdigit():
                message += ". If this is part of a number, write a decimal point for its comma"
            elif ":" in key:
                message += ". Put a space after the colon"
            elif key.partition(".")[0] in names:
                message += ". Dotted paths belong under `grid`; here, nest the keys"
            raise Problem((key,), message)
        return given


def dump(node: Any) -> Any:
    """A validated section as dicts and lists, with defaults filled in and unset keys left out."""
    if isinstance(node, Section):
        pairs = zip(node.names(), vars(node).values(), strict=True)
        return {name: dump(value) for name, value in pairs if value is not None}
    if isinstance(node, dict):
        return {name: dump(value) for name, value in node.items()}
    if isinstance(node, list):
        return [dump(value) for value in node]
    return node


S = TypeVar("S", bound=Section)

_EXPECTED = {
    "list_type": "a list, as in [x, y]",
    "dict_type": "`key: value` pairs",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def validated(section: type[S], given: Any) -> S:
    """The section, or a Problem with the first thing that is wrong in it."""
    try:
        return section.model_validate(given)
    except ValidationError as errors:
        error = errors.errors(include_url=False)[0]
    key = tuple(part for part in error["loc"] if not str(part).startswith("<"))  # a union's tag
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, Problem):
        raise Problem((*key, *cause.key), cause.message, cause.row)
    if error["type"] == "missing":
        raise Problem(key, "is required; add it")
    if error["type"] in _EXPECTED:
        raise Problem(key, f"must be {_EXPECTED[error['type']]}, not {shown(error['input'])}")
    if error["type"] == "too_long":
        most, given = error["ctx"]["max_length"], len(error["input"])
        raise Problem(key, f"has {given:,} entries, and the limit is {most:,}; use fewer")
    if error["type"] in ("too_short", "string_too_short") and not error["input"]:
        raise Problem(key, "is empty; fill it in, or leave it out")
    raise Problem(key, error["msg"])
