"""Compiles numba kernels into machine code that needs neither numba nor Python to run."""

import gc
import importlib
import itertools
import pickle
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core import codegen
from numba.extending import intrinsic

from evo.engine.fingerprint import PACKAGE, digest, fingerprint
from evo.engine.native.arguments import Signature
from evo.engine.native.by_reference import laid_out, read_field
from evo.engine.native.target import ENTRY, link_random, target_machine
from evo.engine.native.views import emitter

# No allocation and no exceptions, so the code calls nothing in numba's runtime. No fast-math,
# so a point's numbers cannot depend on its lane.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_UNROLL_WHOLE_LOOPS_ONLY = (
    "-unroll-threshold=1000",
    "-unroll-runtime=false",
    "-unroll-allow-partial=false",
    "-unroll-allow-peeling=false",
)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
#: Marks a function that runs compiled. Unless told not to, it would be inlined with its caller.
kernel: Decorator = numba.njit(**_OPTIONS, **_NO_WRAPPERS, forceinline=False)
#: The same for a small function in a hot loop.
inline: Decorator = numba.njit(**_OPTIONS, **_NO_WRAPPERS, forceinline=True)


def _unflatten(signature: Signature) -> Any:
    """An intrinsic that turns the words of `arguments.flatten` into a tuple of arguments."""
    fields = laid_out(signature[2])
    arguments = types.Tuple([kind for kind, *_ in fields])

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        members = [read_field(context, builder, values[0], *field) for field in fields]
        return context.make_tuple(builder, arguments, members)

    return intrinsic(lambda _, words: (arguments(words), generate))


@emitter
def _as_word(_: Any, result: Any) -> Any:
    """A kernel's result, or 0 if it has none. The type decides, since numba cannot unify both."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if result == types.none:
            return context.get_constant(types.int64, 0)
        return context.cast(builder, values[0], result, types.int64)

    return types.int64(result), generate


def _has_registers(signature: Signature) -> bool:
    if signature[0] == "tuple":
        return any(map(_has_registers, signature[2]))
    return bool(signature[0] == "registers")


def compile_kernel(name: str, signature: Signature) -> Any:
    """The optimised module whose one public function is `int64 ENTRY(int64 *words)`.

    Loops of a fixed length are unrolled for `Registers`, or if the kernel's module sets UNROLLED.
    """
    link_random()
    module_name, _, function_name = name.rpartition(".")
    source = importlib.import_module(module_name)
    function = getattr(source, function_name)
    unflatten = _unflatten(signature)

    @numba.cfunc(types.int64(types.CPointer(types.int64)), **_OPTIONS)
    def entry(words: Any) -> Any:
        return _as_word(function(*unflatten(words)))

    module = llvm.parse_assembly(entry.inspect_llvm())
    for symbol in itertools.chain(module.functions, module.global_variables):
        if symbol.name == entry.native_name:
            symbol.name = ENTRY
        elif not symbol.is_declaration and not symbol.name.startswith("llvm."):
            symbol.linkage = "internal"
    # With every callee private, LLVM can prove that none raises, and drops the error paths.
    for level in (0, 3):  # the first only inlines
        tuning = llvm.create_pipeline_tuning_options(speed_level=level)
        tuning.loop_unrolling = _has_registers(signature) or getattr(source, "UNROLLED", False)
        passes = llvm.create_pass_builder(target_machine(), tuning)
        manager = passes.getModulePassManager()
        manager.add_simplify_cfg_pass()
        manager.add_global_dead_code_eliminate_pass()
        manager.run(module, passes)
    needed = [symbol.name for symbol in module.functions if symbol.is_declaration]
    if foreign := [symbol for symbol in needed if symbol.startswith(("Py", "numba", "NRT"))]:
        raise TypeError(f"{name} may raise or allocate: it needs {', '.join(foreign)}")
    return module


def _make_only_ir() -> None:
    """numba would optimise each function and make its machine code, again inside every caller."""
    library: Any = codegen.JITCodeLibrary
    library._optimize_final_module = library._finalize_specific = lambda _: None
    library.get_pointer_to_function = lambda self, _: self._ensure_finalized() or 0
    codegen.JITCPUCodegen.set_env = lambda *_: None  # type: ignore[method-assign]


def serve() -> None:
    """Answer each pickled (kernel, signature) on standard input with an object file.

    The fingerprints of the source before and after go with it, since it may be edited meanwhile.
    """
    fingerprint()
    _make_only_ir()
    gc.set_threshold(100_000)  # numba makes many objects, and few of them are garbage
    for option in _UNROLL_WHOLE_LOOPS_ONLY:
        llvm.set_option("evo", option)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while True:
        try:
            request = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        code = target_machine().emit_object(compile_kernel(*request))
        pickle.dump((code, fingerprint(), digest(PACKAGE)), answers)
        answers.flush()
