"""A digest of the code that decides a point's numbers."""

import ast
import hashlib
import os
import pickle
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
_NUMERICAL = ("model", "life", "engine", "analysis")
#: These read stored numbers, for the report and the warnings.
PRESENTING_CODE = (
    "analysis/theory.py",
    "analysis/warnings.py",
    "analysis/questions/sensitivity.py",
)
#: No stored number passes through these.
_EXEMPT = {"analysis/cost.py", "engine/fingerprint.py", *PRESENTING_CODE}


def _flatten(node: object, tokens: list[str]) -> None:
    """The syntax tree without docstrings or empty fields, which differ between Python versions."""
    if isinstance(node, ast.AST):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            return
        tokens.append(type(node).__name__)
        for name in node._fields:
            value = getattr(node, name, None)
            if value is not None and value != []:
                tokens.append(name)
                _flatten(value, tokens)
        tokens.append(")")
    elif isinstance(node, list):
        for item in node:
            _flatten(item, tokens)
    else:
        tokens.append(repr(node))


def _sources(package: Path) -> dict[str, bytes]:
    """Without hidden files, such as the `._name.py` that macOS leaves on other file systems."""
    paths = [x for folder in _NUMERICAL for x in sorted((package / folder).rglob("[!.]*.py"))]
    return {path.relative_to(package).as_posix(): path.read_bytes() for path in paths}


def _digest(sources: dict[str, bytes]) -> str:
    tokens: list[str] = []
    for name, source in sources.items():
        if name not in _EXEMPT:
            tokens.append(name)
            _flatten(ast.parse(source).body or None, tokens)
    return hashlib.sha256("\0".join(tokens).encode()).hexdigest()[:16]


def cache_home() -> Path:
    """Where evo keeps what it can make again."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("EVO_CACHE_DIR") or Path(home, "evo"))


def digest(package: Path) -> str:
    """The fingerprint of the numerical code in a copy of the package.

    Parsing takes half a second, so the cache remembers it for these very bytes, as the name of an
    empty file. A name cannot be half written.
    """
    sources = _sources(package)
    folder = cache_home() / "fingerprints" / hashlib.sha256(pickle.dumps(sources, 4)).hexdigest()
    with suppress(OSError, ValueError):
        (known,) = filter(re.compile("[0-9a-f]{16}").fullmatch, os.listdir(folder))
        return known
    found = _digest(sources)
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / found).touch()
    return found


@cache
def fingerprint() -> str:
    """Changes with the numerical code, but not with its comments, docstrings or layout."""
    return digest(PACKAGE)
