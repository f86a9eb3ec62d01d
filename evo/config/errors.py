"""What a user is told about bad input."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

#: The way to a value in nested dicts and lists.
Key = tuple[str | int, ...]
#: Keys as a study writes them, before they are resolved into a spec.
Tree = dict[str, Any]

#: Words of the field for what evo calls by another name.
_SYNONYMS = {"fitness": "viability", "selection": "viability", "landscape": "viability"}
_SIZES = ("size", "n", "ne", "population_size", "pop_size", "popsize")
#: Words of the field that are no key, each with how a sweep says it.
_SAID_OTHERWISE = {
    **dict.fromkeys(
        ("drive", "genedrive", "homing"),
        "a homing drive is `conversion`, as in `conversion: [{from: W, to: {D: 0.9}, when: "
        "copies(D) > 0}]`, and meiotic drive is `reproduction.gametes`",
    ),
    **dict.fromkeys(
        ("xlinked", "ylinked", "zlinked", "wlinked", "sexlinked", "maternal"),
        "loci that are not autosomal go in `inheritance`, as in `inheritance: {white: X}`",
    ),
    **dict.fromkeys(("fertility", "fecundity", "sterility"), "that is `reproduction.offspring`"),
    **dict.fromkeys(
        ("female", "male"), "the sexes differ by a formula, as in `0.9 if male else 1`"
    ),
    **dict.fromkeys(("matechoice", "assortment"), "that is `reproduction.preference`"),
}


class StudyError(ValueError):
    """Input that cannot be run. The message names the file, the key and the mend."""


class Problem(ValueError):
    """A fault at `key`, on its way up to the code that knows the file and the line.

    `row` is the first point of a block that has it, or None if all of them do.
    """

    def __init__(self, key: Key, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.key, self.message, self.row = key, message, row
        self.position = 0  # of that point in its sweep, once that is known


class TooLarge(Problem):
    """The genotypes are too many to follow one by one. Their classes may not be."""


class NotAlike(Problem):
    """The loci cannot be counted in classes. Without a key, it only adds a hint to the limit."""


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Problems raised inside lie below this key."""
    try:
        yield
    except Problem as problem:
        problem.key = (*key, *problem.key)
        raise


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    if value is None:
        return "an empty value"
    text = f"{value:.12g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listing(items: Iterable[object]) -> str:
    """As in: 'a', 'b' and 'c'."""
    *others, last = map(shown, items)
    return f"{', '.join(others)} and {last}" if others else last


def not_among(what: str, given: object, allowed: Iterable[str]) -> str:
    """The message for a word that is not allowed here, with the nearest one that is."""
    allowed = list(allowed)
    word = str(given).lower()
    if word in _SIZES and not {"crowding", "drift"}.isdisjoint(allowed):
        return (
            f"unknown {what} {shown(given)}; a finite population's size is `drift.size`, as in "
            f"`drift: {{size: 1000}}`. Allowed here: {', '.join(allowed)}"
        )
    if what == "key" and (advice := _SAID_OTHERWISE.get(re.sub("[-_ ]", "", word))):
        return f"unknown {what} {shown(given)}; {advice}"
    word = _SYNONYMS[word] if _SYNONYMS.get(word) in allowed else word
    spelt = {name.lower(): name for name in allowed}
    nearest = difflib.get_close_matches(word, spelt, n=1)
    guess = f"; did you mean {spelt[nearest[0]]!r}?" if nearest else "."
    return f"unknown {what} {shown(given)}{guess} Allowed here: {', '.join(allowed)}"
