"""Formulas, as data. Python's parser reads the text, and none of it is ever run as code."""

import ast
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from evo.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH

#: Each operation, with what computes it.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "neg": np.negative,
    "not": np.logical_not,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "Add": np.add,
    "Sub": np.subtract,
    "Mult": np.multiply,
    "Div": np.divide,
    "Pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "Lt": np.less,
    "LtE": np.less_equal,
    "Gt": np.greater,
    "GtE": np.greater_equal,
    "Eq": np.equal,
    "NotEq": np.not_equal,
    "if": np.where,
}
_SWITCHES = ("not", "abs", "min", "max", "Lt", "LtE", "Gt", "GtE", "Eq", "NotEq", "if")
FUNCTIONS = ("exp", "log", "sqrt", "abs", "min", "max")
#: With one argument these run over the genotypes, where that is allowed.
OVER_GENOTYPES = ("mean", "min", "max")
#: The formula inside one of these is about that one.
ROLES = ("mother", "father", "gamete")
_GRAMMAR = (
    "a formula has only numbers, names, + - * / **, comparisons, and, or, not, "
    f"`a if test else b`, copies(ALLELE), and the functions {', '.join(FUNCTIONS)}"
)


class FormulaError(ValueError):
    """A formula that cannot be read. The message gives the place."""


class Copies(NamedTuple):
    """The name that `copies(allele)` stands for."""

    allele: str


class Term(NamedTuple):
    """An operation on terms; a `number` or a `name`; or a term `over` genotypes or `about` one."""

    kind: str
    parts: tuple["Term", ...] = ()
    value: Any = None  # the number, the name, the function over the genotypes, or the role
    place: int = 0
    role: str = ""  # of a name: whom it is about, if that is one of ROLES

    def walk(self) -> Iterator["Term"]:
        """Each term after its parts."""
        for part in self.parts:
            yield from part.walk()
        yield self

    def names(self) -> Iterator["Term"]:
        return (term for term in self.walk() if term.kind == "name")

    def _deciding(self) -> Iterator["Term"]:
        """The parts at some value of which it has a jump or a kink."""
        for term in (term for term in self.walk() if term.kind in _SWITCHES):
            for part in term.parts[:1] if term.kind == "if" else term.parts:
                yield from part.walk()

    @property
    def switches_by_a_mean(self) -> bool:
        """Whether it has a jump or a kink at some value of a function over the genotypes."""
        return any(term.kind == "over" for term in self._deciding())

    def switches_by(self, paths: Iterable[str]) -> bool:
        """The same, at some value of a parameter that has one of these paths."""
        names = {path.rpartition(".")[2] for path in paths}
        return any(term.kind == "name" and term.value in names for term in self._deciding())


def refusal(text: str, place: int, why: str) -> FormulaError:
    rest = text[place : place + 20]
    return FormulaError(f"at character {place + 1} ({repr(rest) if rest else 'the end'}): {why}")


def number(value: float) -> Term:
    return Term("number", value=float(value))


def only_where(test: Term, value: Term) -> Term:
    """value if test else 0"""
    return Term("if", (test, value, number(0)))


def sum_of(terms: list[Term]) -> Term:
    """As a balanced tree, which stays shallow however many there are."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return Term("Add", (sum_of(terms[:half]), sum_of(terms[half:])))


def _both(one: Term, other: Term) -> Term:
    return Term("if", (one, other, one))


class _Reader:
    def __init__(self, text: str, over: tuple[str, ...], role: str = "") -> None:
        self.text, self.over, self.role = text, over, role

    def _about(self, role: str, node: ast.Call, depth: int) -> Term:
        if len(node.args) != 1 or node.keywords:
            raise refusal(self.text, node.col_offset, f"{role} takes one argument")
        if self.role:
            raise refusal(self.text, node.col_offset, f"{role}() cannot stand in {self.role}()")
        inside = _Reader(self.text, self.over, role).term(node.args[0], depth)
        return Term("about", (inside,), role, node.col_offset)

    def _call(self, node: ast.Call, depth: int) -> Term:
        name, count = getattr(node.func, "id", None), len(node.args)
        if name == "copies" and count == 1 and not node.keywords:
            allele = self.text[node.args[0].col_offset : node.args[0].end_col_offset]
            copies = Copies(allele.strip("'\""))
            return Term("name", value=copies, place=node.col_offset, role=self.role)
        if name in ROLES:
            return self._about(str(name), node, depth)
        if name == "mean" and name not in self.over:
            why = "mean() can stand only in a viability or a measure; remove it"
            raise refusal(self.text, node.col_offset, why)
        if node.keywords or name not in (*FUNCTIONS, *self.over):
            raise refusal(self.text, node.col_offset, _GRAMMAR)
        parts = tuple(self.term(argument, depth) for argument in node.args)
        if name in self.over and count == 1:
            return Term("over", parts, name, node.col_offset)
        if name in ("min", "max") and count > 1:
            return reduce(lambda one, other: Term(str(name), (one, other)), parts)
        if name in ("min", "max") or count != 1:
            needed = "two or more arguments" if name in ("min", "max") else "one argument"
            raise refusal(self.text, node.col_offset, f"{name} takes {needed}")
        return Term(str(name), parts)

    def term(self, node: ast.expr, depth: int) -> Term:
        def read(*parts: ast.expr) -> tuple[Term, ...]:
            return tuple(
                self.term(part, depth + len(parts) // 2 + len(parts) % 2) for part in parts
            )

        if depth > MAX_FORMULA_DEPTH:
            raise refusal(self.text, node.col_offset, f"is over {MAX_FORMULA_DEPTH} levels deep")
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if not abs(value) < 1e308:
                    raise refusal(self.text, node.col_offset, "this number is too large")
                return number(value)
            case ast.Name(id=name):
                return Term("name", value=name, place=node.col_offset, role=self.role)
            case ast.UnaryOp(op=ast.UAdd(), operand=inner):
                return read(inner)[0]
            case ast.UnaryOp(op=ast.USub() | ast.Not() as sign, operand=inner):
                return Term("not" if isinstance(sign, ast.Not) else "neg", read(inner))
            case ast.BinOp(op=sign) if type(sign).__name__ in OPERATIONS:
                return Term(type(sign).__name__, read(node.left, node.right))
            case ast.BinOp(op=ast.BitXor()):
                raise refusal(self.text, node.left.end_col_offset or 0, "write ** for a power")
            case ast.BoolOp(op=sign, values=values):
                either = isinstance(sign, ast.Or)
                return reduce(
                    lambda rest, one: Term("if", (one, one, rest)) if either else _both(one, rest),
                    read(*values)[::-1],
                )
            case ast.Compare(ops=signs) if all(type(x).__name__ in OPERATIONS for x in signs):
                sides = read(node.left, *node.comparators)
                tests = [Term(type(x).__name__, sides[n : n + 2]) for n, x in enumerate(signs)]
                return reduce(lambda rest, one: _both(one, rest), tests[::-1])
            case ast.IfExp():
                return Term("if", (*read(node.test), *read(node.body, node.orelse)))
            case ast.Call():
                return self._call(node, depth + math.ceil(len(node.args) / 2))
        raise refusal(self.text, node.col_offset, _GRAMMAR)


@lru_cache(256)
def parse(text: str, over: tuple[str, ...] = OVER_GENOTYPES) -> Term:
    """The formula on one line of text, in which the functions `over` may run over the genotypes."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise refusal(text, MAX_FORMULA_LENGTH, f"is over {MAX_FORMULA_LENGTH:,} characters long")
    for place, character in enumerate(text):
        if not " " <= character <= "~" or character in "#\\":
            raise refusal(text, place, _GRAMMAR)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, mode="eval")
    except SyntaxError as error:
        place = min(error.offset - 1 if error.offset else len(text), len(text))
        raise refusal(text, place, f"cannot be read ({error.msg}); {_GRAMMAR}") from None
    except (RecursionError, MemoryError):
        raise refusal(text, 0, f"is over {MAX_FORMULA_DEPTH} levels deep") from None
    term = _Reader(text, over).term(tree.body, 0)
    # `and`, `or` and chained comparisons use a term twice, so nesting them multiplies the work.
    for count, _ in enumerate(term.walk()):
        if count > 4 * MAX_FORMULA_LENGTH:
            raise refusal(text, 0, "nests too many of `and`, `or` and chained comparisons")
    return term


def evaluate(
    term: Term, names: Callable[[Term], Any], over: Callable[[Term], Any] | None = None
) -> Any:
    """Names may be arrays. The value is NaN wherever a branch that is taken is not finite."""
    if term.kind in ("number", "name"):
        return np.asarray(names(term) if term.kind == "name" else term.value, float)
    if term.kind == "about":
        return evaluate(term.parts[0], names, over)
    if term.kind == "over":
        assert over
        return over(term)
    parts = [evaluate(part, names, over) for part in term.parts]
    with np.errstate(all="ignore"):
        value = OPERATIONS[term.kind](*parts)
    sound = np.isfinite(value)
    always_used = parts[:1] if term.kind == "if" else parts
    for part in always_used:
        sound = sound & np.isfinite(part)
    return np.where(sound, value, np.nan)
