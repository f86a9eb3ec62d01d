"""Evaluates a formula for every genotype, on a stack."""

from evo.engine.general.landscape import FEATURE, NUMBER, PARAMETER, Landscape
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, exp, log, maximum, minimum, power, splat, sqrt, where
from evo.model.formula import OPERATIONS

_code = list(OPERATIONS).index
_NEG, _NOT, _EXP, _LOG, _SQRT, _IF = map(_code, ("neg", "not", "exp", "log", "sqrt", "if"))
_ADD, _SUB, _MULT, _DIV, _POW = map(_code, ("Add", "Sub", "Mult", "Div", "Pow"))
_MIN, _MAX, _LT, _LTE, _GT, _GTE = map(_code, ("min", "max", "Lt", "LtE", "Gt", "GtE"))
_EQ, _NOT_EQ = _code("Eq"), _code("NotEq")


@inline
def _of_one(code: int, x: Lanes) -> Lanes:
    if code == _NEG:
        return -x
    if code == _NOT:
        return where(abs(x) > 0.0, 0.0, 1.0)
    if code == _EXP:
        return exp(x)
    if code == _LOG:
        return log(x)
    return sqrt(x) if code == _SQRT else abs(x)


@inline
def _of_two(code: int, a: Lanes, b: Lanes) -> Lanes:
    if code <= _SUB:
        return a + b if code == _ADD else a - b
    if code <= _DIV:
        return a * b if code == _MULT else a / b
    if code == _POW:
        return power(a, b)
    if code <= _MAX:
        return minimum(a, b) if code == _MIN else maximum(a, b)
    below = (code == _LT) | (code == _LTE) | (code == _NOT_EQ)
    above = (code == _GT) | (code == _GTE) | (code == _NOT_EQ)
    level = (code == _LTE) | (code == _GTE) | (code == _EQ)
    return where(a < b, 1.0 * below, where(a > b, 1.0 * above, 1.0 * level))


@kernel
def set_death_rates(landscape: Landscape, values: Rows, stack: Rows) -> None:
    """A value that is not finite spoils all that depends on it, as 0 times it is NaN."""
    for g in range(len(landscape.death)):
        top = -1
        for step in range(len(landscape.code)):
            code, operand = landscape.code[step], landscape.operand[step]
            top += 1 if code >= NUMBER else -2 if code == _IF else -1 if code >= _ADD else 0
            x = stack[top]
            if code == PARAMETER:
                x = values[int(operand)]
            elif code >= NUMBER:
                x = splat(
                    landscape.features[g, int(operand)] if code == FEATURE else operand, stack
                )
            elif code == _IF:
                x = where(abs(x) > 0.0, stack[top + 1], stack[top + 2]) + 0.0 * x
            elif code >= _ADD:
                x = _of_two(code, x, stack[top + 1]) + 0.0 * x + 0.0 * stack[top + 1]
            else:
                x = _of_one(code, x) + 0.0 * x
            stack[top] = x
        values[landscape.death[g]] = 1.0 - stack[0]
