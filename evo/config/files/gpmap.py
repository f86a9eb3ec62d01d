"""The JSON of gpmap, in which measured landscapes are published, and its wild type."""

import json
from pathlib import Path
from typing import Any

from evo.config.errors import StudyError, not_among, shown
from evo.config.files.cells import NUMBER
from evo.config.files.vocabulary import Vocabulary, can_read
from evo.model.names import LabelError

LABELS, VALUES = "genotypes", "phenotypes"
#: A column with a 1 for each difference from the wild type.
BINARY = "binary"


def _content(text: str, path: Path) -> dict[str, Any]:
    def each_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            is_known = key.strip().lower() in (LABELS, VALUES, "wildtype", "data")
            name = key.strip().lower() if is_known else key
            if found.setdefault(name, value) != value and (is_known or isinstance(value, list)):
                raise StudyError(f"{path}: has `{key}` twice; keep one")
        return found

    try:
        content = json.loads(text, object_pairs_hook=each_once, parse_constant=str)
    except json.JSONDecodeError as error:
        raise StudyError(f"{path}, line {error.lineno}: is not valid JSON: {error.msg}") from None
    except StudyError:
        raise
    except (RecursionError, ValueError):
        raise StudyError(
            f"{path}: is nested too deeply, or has a number that is too long"
        ) from None
    content = content if isinstance(content, dict) else {}
    return content | (content["data"] if isinstance(content.get("data"), dict) else {})


def _pairs(content: dict[str, Any], path: Path, column: str | None) -> list[tuple[str, float]]:
    lists = {name: values for name, values in content.items() if isinstance(values, list)}
    name = VALUES if not column or column.lower() == VALUES else column
    if not (labels := lists.get(LABELS)):
        raise StudyError(f"{path}: has no list `{LABELS}`, as gpmap's JSON has; add it")
    if name not in lists:
        others = [key for key in lists if key != LABELS and len(lists[key]) == len(labels)]
        raise StudyError(f"{path}: {not_among('list', name, others)}; name one with `column`")
    if len(lists[name]) != len(labels):
        raise StudyError(
            f"{path}: `{name}` has {len(lists[name])} values for {len(labels)} genotypes; mend it"
        )
    pairs = []
    for label, given in zip(labels, lists[name], strict=True):
        if not isinstance(label, str):
            raise StudyError(f"{path}: the genotype {shown(label)} must be text; put it in quotes")
        is_text = isinstance(given, str) and NUMBER.fullmatch(given.strip())
        value = float(given) if is_text else given
        if type(value) not in (int, float) or not abs(value) < 1e308:
            raise StudyError(
                f"{path}: `{name}` of {label} must be a finite number such as 0.25, "
                f"not {shown(given)}"
            )
        pairs.append((label.strip(), float(value)))
    return pairs


def _alleles(wild_type: str, labels: list[str]) -> list[list[str]]:
    """The characters at each site, with the wild type's first."""
    return [
        [own, *sorted({label[n : n + 1] for label in labels} - {own, ""})]
        for n, own in enumerate(wild_type)
    ]


def _as_loci(alleles: list[list[str]]) -> str:
    loci = [f"site{n + 1}: [{', '.join(names)}]" for n, names in enumerate(alleles)]
    return f"`loci: {{{', '.join(loci[:12])}}}`"


def check_wild_type(wild_type: str, labels: list[str], words: Vocabulary, notes: list[str]) -> None:
    """Notes it if the file's wild type is not the study's, or raises where names would be wrong."""
    own = words.space.haplotype_labels[0]
    if "/" in wild_type or not can_read(words.label, wild_type):
        return
    if words.names.code(words.label(wild_type)) == 0:
        return
    mend = "list its alleles first in `loci`"
    if len(wild_type) == words.loci:
        mend = f"list its alleles first, as in {_as_loci(_alleles(wild_type, labels))}"
    if words.names.given and words.counts_from_zero and wild_type.isdigit():
        raise LabelError(
            f"its wild type is {wild_type!r}, but 0 stands for {own}'s alleles; {mend}"
        )
    notes.append(
        f"its wild type {wild_type!r} was read as {words.label(wild_type)}, but the study's wild "
        f"type is {own}; to make them one, {mend}"
    )


def _in_digits(wild_type: str, labels: list[str], words: Vocabulary) -> list[str]:
    """Sequences as 0 where they have the wild type's letter, and 1 where they have the other."""
    alleles = _alleles(wild_type, labels)
    for label in labels:
        if len(label) != len(wild_type):
            raise LabelError(f"{label!r} is not as long as the wild type {wild_type!r}; mend it")
    if len(alleles) != words.loci or any(len(names) > 2 for names in alleles):
        raise LabelError(
            f"{wild_type!r} is not a haplotype of the study; write {_as_loci(alleles)}"
        )
    return ["".join(str(alleles[n].index(x)) for n, x in enumerate(label)) for label in labels]


def read_gpmap(
    text: str, path: Path, column: str | None, words: Vocabulary, notes: list[str]
) -> list[tuple[str, str, float]]:
    """Each genotype as the file has it, with the study's label for it and its value."""
    content = _content(text, path)
    pairs = _pairs(content, path, column)
    written = [label for label, _ in pairs]
    wild_type = str(content.get("wildtype") or "").strip()
    if wild_type.isalpha() and not words.names.given and not any(map(words.shape, written)):
        labels = [words.label(digits) for digits in _in_digits(wild_type, written, words)]
    else:
        labels = [words.label(cell) for cell in written]
        words.check_case(written)
        words.check_digits(written, notes)
        check_wild_type(wild_type, written, words, notes)
    return list(zip(written, labels, (value for _, value in pairs), strict=True))
