"""Files that appear whole or not at all, and their checksums."""

import errno
import hashlib
import json
import os
import pickle
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

#: Every unfinished file's name begins with this, so that the next run can sweep it away.
UNFINISHED = ".unfinished-"

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class StoreError(Exception):
    """The results folder cannot be used as it is. The message says how to mend it."""


def explain(error: Exception) -> str:
    """The message for the user. That of a failed read or write says what it means."""
    if not isinstance(error, OSError):
        return str(error)
    place = f" ({error.filename})" if error.filename else ""
    if error.errno in NO_ROOM:
        return (
            f"the disk is full or over quota: {error.strerror}{place}. Finished shards and earlier "
            "datasets are intact; free some space and run the same command again"
        )
    return f"{error.strerror or error}{place}"


def _raise_if_no_room(path: Path, shown: Path) -> None:
    """HDF5 hides why a write failed, so ask the file system by writing some more."""
    try:
        with path.open("ab") as file:
            file.write(bytes(1 << 20))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        if error.errno in NO_ROOM:
            raise OSError(error.errno, error.strerror, str(shown)) from None


@contextmanager
def unfinished(path: Path) -> Iterator[Path]:
    """A temporary path beside `path`, with its suffix. Whatever is left there is removed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{UNFINISHED}{secrets.token_hex(6)}{path.suffix}")
    try:
        yield temporary
    except (OSError, RuntimeError):
        _raise_if_no_room(temporary, path)
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()


def commit(temporary: Path, path: Path) -> None:
    """Rename a finished file into place, once its content would survive a power cut."""
    with temporary.open("rb+") as file:
        os.fsync(file.fileno())
    temporary.replace(path)
    with suppress(OSError):  # so that the rename outlives a later removal; not every system can
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` on success. Open readers keep the old file."""
    with unfinished(Path(path)) as temporary:
        yield temporary
        commit(temporary, Path(path))


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def digest(*parts: Any) -> str:
    """A checksum of JSON-able values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def read_pickles(path: Path) -> Iterator[Any]:
    """Each object in a file of our own that several were appended to."""
    with path.open("rb") as file:
        while file.peek(1):
            yield pickle.load(file)


def write_json(path: Path, content: Any) -> None:
    with atomic(path) as temporary:
        temporary.write_text(json.dumps(content, indent=1) + "\n")


def read_record(path: Path) -> dict[str, Any]:
    """A JSON object of our own bookkeeping. A lost or torn one is empty, which only costs work."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
