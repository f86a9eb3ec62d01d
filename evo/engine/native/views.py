"""A numba type for a C-contiguous array that is only a pointer and a shape.

It can be indexed by whole numbers, in full or in part, and has `len` and `shape`. With no
strides, reference counts or negative indices, its loops are tighter than those on numba's own
arrays, and compile in half the time. As in numba, no bound is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr,
    models,
    register_model,
    type_callable,
)

_WORD = ir.IntType(64)
#: Marks a function that emits LLVM code. Its callers do not pass its first argument.
emitter: Callable[[Any], Callable[..., Any]] = intrinsic


class ViewType(types.Type):
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"View{ndim}({dtype})")

    def indexed(self, index: Any) -> Any:
        """The type of view[index], or None if that is not allowed."""
        parts = getattr(index, "types", (index,))
        if len(parts) > self.ndim or not all(isinstance(part, types.Integer) for part in parts):
            return None
        left = self.ndim - len(parts)
        return ViewType(self.dtype, left) if left else self.dtype


@register_model(ViewType)
class _ViewModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: ViewType) -> None:
        pointer = manager.lookup(kind.dtype).get_value_type().as_pointer()
        super().__init__(manager, kind, ir.LiteralStructType([pointer, *[_WORD] * kind.ndim]))


def make_view(builder: Any, data: Any, shape: list[Any]) -> Any:
    return cgutils.make_anonymous_struct(builder, [data, *shape])


def open_view(builder: Any, view: Any) -> tuple[Any, list[Any]]:
    data, *shape = cgutils.unpack_tuple(builder, view)
    return data, shape


def _locate(context: Any, builder: Any, kind: Any, view: Any, index: Any) -> tuple[Any, list[Any]]:
    """The address of view[index], and the shape of what lies there."""
    if hasattr(kind, "types"):
        parts = list(zip(kind.types, cgutils.unpack_tuple(builder, index), strict=True))
    else:
        parts = [(kind, index)]
    (data, shape), offset = open_view(builder, view), _WORD(0)
    for axis, extent in enumerate(shape):
        offset = builder.mul(offset, extent, flags=["nsw"])
        if axis < len(parts):
            number = context.cast(builder, parts[axis][1], parts[axis][0], types.int64)
            offset = builder.add(offset, number, flags=["nsw"])
    return builder.gep(data, [offset], inbounds=True), shape[len(parts) :]


@type_callable(operator.getitem)
def _type_get(_: Any) -> Any:
    return lambda view, index: view.indexed(index) if isinstance(view, ViewType) else None


@lower_builtin(operator.getitem, ViewType, types.Any)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, shape = _locate(context, builder, signature.args[1], *values)
    return make_view(builder, address, shape) if shape else builder.load(address)


@infer_global(operator.setitem)
class _TypeSet(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        view, index, _ = arguments
        if isinstance(view, ViewType) and view.indexed(index) == view.dtype:
            return types.none(view, index, view.dtype)
        return None


@lower_builtin(operator.setitem, ViewType, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    view, index, value = values
    builder.store(value, _locate(context, builder, signature.args[1], view, index)[0])
    return context.get_dummy_value()


@type_callable(len)
def _type_len(_: Any) -> Any:
    return lambda view: types.int64 if isinstance(view, ViewType) else None


@lower_builtin(len, ViewType)
def _len(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@infer_getattr
class _TypeShape(AttributeTemplate):
    key = ViewType

    def resolve_shape(self, view: ViewType) -> Any:
        return types.UniTuple(types.int64, view.ndim)


@lower_getattr(ViewType, "shape")
def _shape(context: Any, builder: Any, kind: ViewType, view: Any) -> Any:
    return cgutils.pack_array(builder, open_view(builder, view)[1])


@emitter
def address(_: Any, view: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(open_view(builder, values[0])[0], _WORD)

    return types.int64(view), generate
