"""Compiles a numba kernel into an LLVM module that needs neither numba nor Python to run."""

import importlib
import itertools
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from evo.engine.native.arguments import Signature
from evo.engine.native.lanes import LanesType, array_at
from evo.engine.native.target import ENTRY, link_random, target_machine

# No allocation and no exceptions, so the code calls nothing in numba's runtime. No fast-math,
# so a point's numbers cannot depend on its lane.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
#: Marks a function that runs compiled.
kernel: Decorator = numba.njit(**_OPTIONS, **_NO_WRAPPERS)
#: The same for a small function in a hot loop.
inline: Decorator = numba.njit(**_OPTIONS, **_NO_WRAPPERS, forceinline=True)


def _numba_type(signature: Signature) -> Any:
    match signature:
        case ("array", dtype, ndim):
            return types.Array(numba.from_dtype(np.dtype(dtype)), ndim, "C")
        case ("rows", width, ndim):
            return types.Array(LanesType(width), ndim, "C")
        case ("tuple", cls, fields):
            return types.BaseTuple.from_types([_numba_type(field) for field in fields], cls)
    return types.float64 if signature == ("float",) else types.int64


def _unflatten(arguments: Any) -> Any:
    """An intrinsic that undoes `arguments.flatten`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        position = itertools.count()

        def word() -> Any:
            offset = context.get_constant(types.intp, next(position))
            return builder.load(builder.gep(values[0], [offset]))

        def build(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [build(field) for field in kind])
            if isinstance(kind, types.Array):
                pointer = context.get_data_type(kind.dtype).as_pointer()
                data = builder.inttoptr(word(), pointer)
                return array_at(context, builder, kind, data, [word() for _ in range(kind.ndim)])
            return builder.bitcast(word(), context.get_value_type(kind))

        return build(arguments)

    return intrinsic(lambda _, words: (arguments(words), generate))


def compile_kernel(name: str, signature: Signature) -> Any:
    """The optimised module whose one public function is `int64 ENTRY(int64 *words)`."""
    link_random()
    module_name, _, function_name = name.rpartition(".")
    function = getattr(importlib.import_module(module_name), function_name)
    unflatten = _unflatten(_numba_type(signature))

    @numba.cfunc(types.int64(types.CPointer(types.int64)), **_OPTIONS)
    def entry(words: Any) -> int:
        result = function(*unflatten(words))
        return 0 if result is None else result

    module = llvm.parse_assembly(entry.inspect_llvm())
    for symbol in itertools.chain(module.functions, module.global_variables):
        if symbol.name == entry.native_name:
            symbol.name = ENTRY
        elif not symbol.is_declaration and not symbol.name.startswith("llvm."):
            symbol.linkage = "internal"
    # With every callee private, LLVM can prove that none raises, and drops the error paths.
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(target_machine(), tuning)
    passes.getModulePassManager().run(module, passes)
    needed = [symbol.name for symbol in module.functions if symbol.is_declaration]
    if foreign := [symbol for symbol in needed if symbol.startswith(("Py", "numba", "NRT"))]:
        raise TypeError(f"{name} may raise or allocate: it needs {', '.join(foreign)}")
    return module
