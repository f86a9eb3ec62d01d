"""Viabilities from the JSON of gpmap, in which measured landscapes are published."""

import json
from pathlib import Path
from typing import Any

from evo.config.errors import StudyError, not_among, shown

_LABELS, _VALUES = "genotypes", "phenotypes"


def _lists(text: str, path: Path) -> dict[str, list[Any]]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise StudyError(f"{path}, line {error.lineno}: is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise StudyError(
            f"{path}: is nested too deeply, or has a number that is too long"
        ) from None
    content = content if isinstance(content, dict) else {}
    content |= content["data"] if isinstance(content.get("data"), dict) else {}
    return {name: values for name, values in content.items() if isinstance(values, list)}


def read_gpmap(text: str, path: Path, column: str | None) -> list[tuple[str, float]]:
    """Each label with its value, as they stand."""
    lists, name = _lists(text, path), column or _VALUES
    if not (labels := lists.get(_LABELS)):
        raise StudyError(f"{path}: has no list `{_LABELS}`, as gpmap's JSON has; add it")
    if name not in lists:
        others = [
            key for key, values in lists.items() if len(values) == len(labels) and key != _LABELS
        ]
        raise StudyError(f"{path}: {not_among('list', name, others)}; name one with `column`")
    if len(lists[name]) != len(labels):
        raise StudyError(
            f"{path}: `{name}` has {len(lists[name])} values for {len(labels)} genotypes; mend it"
        )
    for label, value in zip(labels, lists[name], strict=True):
        if not isinstance(label, str):
            raise StudyError(f"{path}: the genotype {shown(label)} must be text; put it in quotes")
        if type(value) not in (int, float) or not abs(value) < 1e308:
            raise StudyError(
                f"{path}: `{name}` of {label} must be a finite number, not {shown(value)}"
            )
    return list(zip(labels, map(float, lists[name]), strict=True))
