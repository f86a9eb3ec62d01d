"""A numba type for one SIMD vector of float64, so that kernels read like scalar formulas.

Each lane is a different point, or a different time. Every operation acts on each lane alone and
rounds as the scalar one does, so a result depends neither on its lane nor on the vector's width.
LLVM splits the vector to fit whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from evo.engine.native.views import ViewType, emitter, make_view, open_view

#: For annotations: a vector of floats, and the vector of booleans that comparing two gives.
Lanes = Any
Mask = Any

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_SIGN, _HALF = 1 << 63, 1 << 51  # a float's sign bit, and the first bit after its exponent


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")


class MaskType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Mask{width}")


def _vector(element: Any, width: int) -> Any:
    """One lane is a plain scalar: LLVM's x86 back end can fail on masks of one lane."""
    return element if width == 1 else ir.VectorType(element, width)


def _lanes(value: Any) -> int:
    return getattr(value.type, "count", 1)


@register_model(LanesType)
@register_model(MaskType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        element = ir.DoubleType() if isinstance(kind, LanesType) else ir.IntType(1)
        super().__init__(manager, kind, _vector(element, kind.width))


def _width(kinds: Any) -> int | None:
    return next((kind.width for kind in kinds if isinstance(kind, LanesType | MaskType)), None)


def spread(builder: Any, scalar: Any, width: int) -> Any:
    if width == 1:
        return scalar
    empty = ir.Constant(ir.VectorType(scalar.type, width), None)
    first = builder.insert_element(empty, scalar, _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, width), None))


def _define(function: Any, result: Any, emit: Callable[..., Any], arity: int) -> None:
    """Teach numba `function` on vectors. A scalar operand stands for that value in every lane."""

    def typed(*kinds: Any) -> Any:
        width = _width(kinds)
        return None if width is None else result(width)

    typers: dict[int, Any] = {
        1: lambda a: typed(a),
        2: lambda a, b: typed(a, b),
        3: lambda a, b, c: typed(a, b, c),
    }
    type_callable(function)(lambda _: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = _width(signature.args) or 1
        operands = [
            value
            if isinstance(kind, LanesType | MaskType)
            else spread(builder, context.cast(builder, value, kind, types.float64), width)
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *operands)

    for first_vector in range(arity):
        for vector in (LanesType, MaskType):
            rest = [types.Any] * (arity - first_vector - 1)
            lower_builtin(function, *[types.Number] * first_vector, vector, *rest)(lower)


def _function(name: str, result: Any, emit: Callable[..., Any], arity: int) -> Callable[..., Any]:
    def only_compiled(*_: Any) -> Any:
        raise TypeError(f"{name} runs only inside a kernel")

    only_compiled.__name__ = name
    _define(only_compiled, result, emit, arity)
    return only_compiled


def call_llvm(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    prototype = ir.FunctionType(result, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}")
    return builder.call(function, operands)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        width = _lanes(operands[0])
        symbol = f"{name}.f64" if width == 1 else f"{name}.v{width}f64"
        return call_llvm(builder, symbol, operands[0].type, *operands)

    return emit


def _compare(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choose(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _bits(builder: Any, value: Any) -> Any:
    return builder.bitcast(value, _vector(_I64, _lanes(value)))


def _octaves(builder: Any, a: Any, b: Any) -> Any:
    """Their count plus 2048."""

    def constant(value: int) -> Any:
        return spread(builder, _I64(value), _lanes(a))

    rounded = builder.add(
        builder.sub(_bits(builder, a), _bits(builder, b)), constant(_HALF - _SIGN)
    )
    return builder.lshr(rounded, constant(52))


def _align(builder: Any, a: Any, b: Any) -> Any:
    exponent = builder.shl(_octaves(builder, a, b), spread(builder, _I64(52), _lanes(a)))
    exponent = builder.xor(exponent, spread(builder, _I64(-_SIGN), _lanes(a)))
    return builder.bitcast(builder.add(_bits(builder, b), exponent), a.type)


def _count_octaves(builder: Any, a: Any, b: Any) -> Any:
    """Set in the last bits of 2^52, since few processors can convert a vector of 64-bit words."""
    bits = builder.add(_octaves(builder, a, b), spread(builder, _I64(0x433 << 52), _lanes(a)))
    offset = spread(builder, ir.DoubleType()(2.0**52 + 2048), _lanes(a))
    return builder.fsub(builder.bitcast(bits, a.type), offset)


def _two_to_the(builder: Any, k: Any) -> Any:
    """Through the last bits of 2^52, since few processors can convert a vector to 64-bit words."""
    biased = builder.fadd(k, spread(builder, ir.DoubleType()(2.0**52 + 1023), _lanes(k)))
    exponent = builder.shl(_bits(builder, biased), spread(builder, _I64(52), _lanes(k)))
    return builder.bitcast(exponent, k.type)


def _any(builder: Any, mask: Any) -> Any:
    packed = builder.bitcast(mask, ir.IntType(_lanes(mask)))
    return builder.icmp_unsigned("!=", packed, packed.type(0))


def _count(builder: Any, mask: Any) -> Any:
    return builder.ctpop(builder.zext(builder.bitcast(mask, ir.IntType(_lanes(mask))), _I64))


for _name, _instruction, _result in (
    ("add", ir.IRBuilder.fadd, LanesType),
    ("sub", ir.IRBuilder.fsub, LanesType),
    ("mul", ir.IRBuilder.fmul, LanesType),
    ("truediv", ir.IRBuilder.fdiv, LanesType),
    ("and", ir.IRBuilder.and_, MaskType),
    ("or", ir.IRBuilder.or_, MaskType),
):
    _define(getattr(operator, f"__{_name}__"), _result, _instruction, 2)
    _define(getattr(operator, f"i{_name}"), _result, _instruction, 2)
for _name, _sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _define(getattr(operator, _name), MaskType, _compare(_sign), 2)
_define(operator.neg, LanesType, ir.IRBuilder.fneg, 1)
_define(operator.invert, MaskType, ir.IRBuilder.not_, 1)
_define(abs, LanesType, _llvm("fabs"), 1)

#: fma(a, b, c) = a b + c, with one rounding wherever the processor can.
fma = _function("fma", LanesType, _llvm("fmuladd"), 3)
sqrt = _function("sqrt", LanesType, _llvm("sqrt"), 1)
sin = _function("sin", LanesType, _llvm("sin"), 1)
exp = _function("exp", LanesType, _llvm("exp"), 1)
log = _function("log", LanesType, _llvm("log"), 1)
power = _function("power", LanesType, _llvm("pow"), 2)
where = _function("where", LanesType, ir.IRBuilder.select, 3)
#: Both give their second argument if either is NaN.
maximum = _function("maximum", LanesType, _choose(">"), 2)
minimum = _function("minimum", LanesType, _choose("<"), 2)
any_lane = _function("any_lane", lambda _: types.boolean, _any, 1)
count_lanes = _function("count_lanes", lambda _: types.int64, _count, 1)
#: For positive normal a and b: octaves(a, b) = k, a whole number within 0.6 of log2(a / b).
octaves = _function("octaves", LanesType, _count_octaves, 2)
#: aligned(a, b) = b 2^k exactly, for that k.
aligned = _function("aligned", LanesType, _align, 2)
#: two_to_the(k) = 2^k, for a whole number k from -1022 to 1023.
two_to_the = _function("two_to_the", LanesType, _two_to_the, 1)


@emitter
def splat(_: Any, value: Any, like: Any) -> Any:
    """`value` in every lane, as wide as the vectors in the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return spread(builder, values[0], like.dtype.width)

    return like.dtype(types.float64, like), generate


@emitter
def lane(_: Any, vector: Any, index: Any) -> Any:
    """One lane of a vector or of a mask."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(vector, LanesType):
            return values[0] if vector.width == 1 else builder.extract_element(*values)
        packed = builder.zext(builder.bitcast(values[0], ir.IntType(vector.width)), _I64)
        return builder.trunc(builder.lshr(packed, values[1]), ir.IntType(1))

    result = types.float64 if isinstance(vector, LanesType) else types.boolean
    return result(vector, types.int64), generate


@emitter
def scalars(_: Any, array: Any) -> Any:
    """An array of vectors, seen as floats with the lanes as one more axis."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, shape = open_view(builder, values[0])
        floats = builder.bitcast(data, ir.DoubleType().as_pointer())
        return make_view(builder, floats, [*shape, _I64(array.dtype.width)])

    return ViewType(types.float64, array.ndim + 1)(array), generate
