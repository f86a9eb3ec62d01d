"""A numba type for a named tuple that stays where `arguments.flatten` put it.

numba passes a tuple by value, with every array in it. Passing one pointer instead, and
reading a field only where it is used, makes kernels smaller, faster and quicker to compile.
"""

from importlib import import_module
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from evo.engine.native.arguments import Signature
from evo.engine.native.lanes import LanesType
from evo.engine.native.views import ViewType, make_view

_WORD = ir.IntType(64)


class ReferenceType(types.Type):
    def __init__(self, signature: Signature) -> None:
        _, cls, fields = signature
        self.signature = signature
        self.fields = dict(zip(cls._fields, laid_out(fields), strict=True))
        super().__init__(cls.__name__)

    @property
    def key(self) -> Signature:
        return self.signature


@register_model(ReferenceType)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


def _length(signature: Signature) -> int:
    if signature[0] == "tuple":
        return sum(map(_length, signature[2]))
    if signature[0] in ("registers", "module"):
        return 0
    return 1 + signature[2] if signature[0] in ("array", "rows") else 1


def _numba_type(signature: Signature) -> Any:
    match signature:
        case ("array", dtype, ndim):
            return ViewType(from_dtype(np.dtype(dtype)), ndim)
        case ("rows", width, ndim):
            return ViewType(LanesType(width), ndim)
        case ("registers", width, _):
            return ViewType(LanesType(width), 1)
        case ("module", name):
            return types.Module(import_module(name))
        case ("tuple", _, _):
            return ReferenceType(signature)
    return types.float64 if signature == ("float",) else types.int64


def laid_out(fields: tuple[Signature, ...]) -> list[tuple[Any, int, Signature]]:
    """Each field's numba type, the word at which it starts, and its signature."""
    starts = np.cumsum([0, *map(_length, fields)]).tolist()
    return list(zip(map(_numba_type, fields), starts, fields, strict=False))


def read_field(
    context: Any, builder: Any, words: Any, kind: Any, start: int, signature: Signature
) -> Any:
    def word(offset: int) -> Any:
        value = builder.load(builder.gep(words, [_WORD(start + offset)]))
        # The words never change during a call, so LLVM may move the load out of any loop.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, ReferenceType):
        return builder.gep(words, [_WORD(start)])
    if signature[0] == "module":
        return context.get_dummy_value()
    if signature[0] == "registers":
        data = cgutils.alloca_once(builder, context.get_data_type(kind.dtype), signature[2])
        return make_view(builder, data, [_WORD(signature[2])])
    if isinstance(kind, ViewType):
        data = builder.inttoptr(word(0), context.get_data_type(kind.dtype).as_pointer())
        return make_view(builder, data, [word(1 + k) for k in range(kind.ndim)])
    return builder.bitcast(word(0), context.get_value_type(kind))


@infer_getattr
class _Fields(AttributeTemplate):
    key = ReferenceType

    def generic_resolve(self, kind: Any, name: str) -> Any:  # type: ignore[override]
        return kind.fields[name][0] if name in kind.fields else None


@lower_getattr_generic(ReferenceType)
def _lower_field(context: Any, builder: Any, kind: ReferenceType, words: Any, name: str) -> Any:
    return read_field(context, builder, words, *kind.fields[name])
