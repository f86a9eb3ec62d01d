"""What a user is told about bad input."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

#: The way to a value in nested dicts and lists.
Key = tuple[str | int, ...]


class StudyError(ValueError):
    """Input that cannot be run. The message names the file, the key and the mend."""


class Problem(ValueError):
    """A fault at `key`, on its way up to the code that knows the file and the line.

    `row` is the first point of a block that has it, or None if all of them do.
    """

    def __init__(self, key: Key, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.key, self.message, self.row = key, message, row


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


def not_among(what: str, given: object, allowed: Iterable[str]) -> str:
    """The message for a word that is not allowed here, with the nearest one that is."""
    allowed = list(allowed)
    nearest = difflib.get_close_matches(str(given).lower(), allowed, n=1)
    guess = f"; did you mean {nearest[0]!r}?" if nearest else "."
    return f"unknown {what} {shown(given)}{guess} Allowed here: {', '.join(allowed)}"
