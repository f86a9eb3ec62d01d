"""Starting more Python processes that run this same copy of evo."""

import os
import sys

from evo.engine.fingerprint import PACKAGE

_IN_CHECKOUT = (PACKAGE.parent / "Snakefile").is_file()

#: Holds the Snakefile, workflow/ and profiles/. A wheel carries them inside the package.
WORKFLOW_FILES = PACKAGE.parent if _IN_CHECKOUT else PACKAGE / "workflow" / "files"

_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "NUMBA")


def variables() -> dict[str, str]:
    """Environment variables that give a job one thread, and this copy of evo and no other."""
    settings = {f"{library}_NUM_THREADS": "1" for library in _THREAD_POOLS}
    if sys.flags.utf8_mode:
        settings["PYTHONUTF8"] = "1"
    if _IN_CHECKOUT:
        paths = [str(PACKAGE.parent), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        settings["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    return settings


def command(module: str, *arguments: str) -> list[str]:
    """The command that runs a module of this folder. With -P, no sweep can shadow `numpy`."""
    return [sys.executable, "-P", "-m", f"evo.workflow.{module}", *arguments]
