"""The processor that kernels are compiled for, and the symbols that they share with Python."""

import ctypes
import os
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np

ENTRY = "evo_kernel"
RANDOM_FUNCTIONS = (
    "random_binomial",
    "random_standard_exponential",
    "random_standard_uniform",
)


@cache
def processor() -> tuple[str, str, str]:
    """Platform, CPU name and features. numba's NUMBA_CPU_NAME and NUMBA_CPU_FEATURES override."""
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name else llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=name,
        features=features,
        opt=3,
        reloc="static" if triple.startswith("x86") else "default",
        codemodel="jitdefault",
        jit=True,
    )


@cache
def link_random() -> None:
    """Drift draws from NumPy's own samplers, through the C interface that NumPy documents."""
    library = ctypes.CDLL(np.random._generator.__file__)  # type: ignore[attr-defined]
    for name in RANDOM_FUNCTIONS:
        llvm.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)
