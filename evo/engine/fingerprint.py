"""A digest of the code that decides a point's numbers."""

import ast
import hashlib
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


def digest(package: Path) -> str:
    """The fingerprint of the numerical code in a copy of the package."""
    tokens: list[str] = []
    for folder in _NUMERICAL:
        for path in sorted((package / folder).rglob("*.py")):
            name = path.relative_to(package).as_posix()
            if name not in _EXEMPT:
                tokens.append(name)
                _flatten(ast.parse(path.read_bytes()).body or None, tokens)
    return hashlib.sha256("\0".join(tokens).encode()).hexdigest()[:16]


@cache
def fingerprint() -> str:
    """Changes with the numerical code, but not with its comments, docstrings or layout."""
    return digest(PACKAGE)
