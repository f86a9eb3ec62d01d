"""The systems and locales that evo runs in."""

import io
import os
import platform
import sys


def refusal() -> str | None:
    """Why no point can be solved here, if that is so."""
    if sys.platform == "win32":
        return "Windows is not supported; run evo on Linux, or in the Windows Subsystem for Linux"
    return None


def caution() -> str | None:
    if sys.platform == "linux":
        return None
    if sys.platform == "darwin":
        return "macOS is not tested; evo is expected to work here"
    return f"{platform.system()} is not supported: evo may work here, but is tested only on Linux"


def allow_any_text() -> None:
    """Under an ASCII locale no file could have an accent, so start again in Python's UTF-8 mode."""
    if sys.getfilesystemencoding() == "ascii":
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
