"""Finds a kernel's machine code in the cache, or has it compiled, and calls it."""

import atexit
import contextlib
import ctypes
import hashlib
import os
import pickle
import struct
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from evo.engine.fingerprint import cache_home, fingerprint
from evo.engine.native.arguments import Signature, flatten
from evo.engine.native.target import ENTRY, RANDOM_FUNCTIONS, link_random, processor, target_machine

_CHECKSUM = hashlib.sha256().digest_size
_LOADING = threading.Lock()
_engines: list[Any] = []  # an engine owns the memory that its code runs from


def cache_folder() -> Path:
    """Where machine code is kept for this version of the numerical code."""
    return cache_home() / fingerprint()


def _short_digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _suffix() -> str:
    """How the names of this processor's kernels end, so that unlike nodes can share a cache."""
    return f"-{_short_digest(processor(), llvmlite.__version__)}.bin"


def has_kernels() -> bool:
    """Whether some kernel has been compiled for this processor."""
    try:
        return any(name.endswith(_suffix()) for name in os.listdir(cache_folder()))
    except OSError:
        return False


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    code = content[_CHECKSUM:]
    return code if hashlib.sha256(code).digest() == content[:_CHECKSUM] else None


def _write(path: Path, code: bytes) -> None:
    """Appears by rename, so parallel writers cannot tear it. An unwritable cache is no error."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)


def _dismiss(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        process.communicate()


@cache
def _compiler(owner: int) -> "subprocess.Popen[bytes]":
    """The compiling process of the process `owner`. It ends when its input closes.

    It changes numba's settings, so it is a process of its own, away from the user's numba.
    """
    print("evo: compiling the solver for this processor; it happens once", file=sys.stderr)
    settings = {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0", "NUMBA_BOUNDSCHECK": "0"}
    program = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL); "
        "sys.path[:] = sys.argv[1:]; from evo.engine.native.compiler import serve; serve()"
    )
    command, pipe = [sys.executable, "-c", program, *sys.path], subprocess.PIPE
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=os.environ | settings)
    atexit.register(_dismiss, process, owner)
    return process


def _compile(kernel: str, signature: Signature) -> bytes:
    process: Any = _compiler(os.getpid())
    try:
        pickle.dump((kernel, signature), process.stdin)
        process.stdin.flush()
        code, *compiled_from = pickle.load(process.stdout)
    except BaseException as error:  # after Ctrl-C too, a late answer must reach no one
        process.kill()
        _compiler.cache_clear()
        if isinstance(error, EOFError | BrokenPipeError):
            raise RuntimeError(f"{kernel} could not be compiled") from None
        raise
    if set(compiled_from) != {fingerprint()}:
        raise RuntimeError("evo's numerical code changed while it was running; start again")
    return bytes(code)


def machine_code(kernel: str, signature: Signature) -> bytes:
    """The kernel's object file, from the cache or else compiled."""
    path = cache_folder() / f"{kernel}-{_short_digest(signature)}{_suffix()}"
    code = _read(path)
    if code is None:
        code = _compile(kernel, signature)
        _write(path, code)
    return code


@cache
def _load(kernel: str, signature: Signature) -> Callable[[Any], int]:
    with _LOADING:
        code = machine_code(kernel, signature)
        if any(name.encode() in code for name in RANDOM_FUNCTIONS):
            link_random()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _engines.append(engine)
        prototype = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
        return prototype(engine.get_function_address(ENTRY))


class Bound:
    """A kernel with its first arguments, which are prepared once for many calls."""

    def __init__(self, kernel: str, *arguments: Any) -> None:
        self._kernel, self._words = kernel, list[int]()
        self._first = tuple(flatten(argument, self._words) for argument in arguments)
        self._arguments = arguments  # the words hold only their addresses
        self._alone: Callable[[], int] | None = None

    def _with(self, more: tuple[Any, ...]) -> Callable[[], int]:
        words = self._words.copy()
        signatures = self._first + tuple(flatten(argument, words) for argument in more)
        function = _load(self._kernel, ("tuple", tuple, signatures))
        return partial(function, struct.pack(f"{len(words)}q", *words))

    def __call__(self, *more: Any) -> int:
        if more:
            return self._with(more)()
        self._alone = self._alone or self._with(())
        return self._alone()


def call(kernel: str, *arguments: Any) -> int:
    """Run the kernel with this dotted name on numbers, arrays, Rows and named tuples of them."""
    return Bound(kernel, *arguments)()
