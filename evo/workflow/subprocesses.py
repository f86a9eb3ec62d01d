"""Starting more Python processes that run this same copy of evo."""

import os
import socket
import subprocess
import sys
from pathlib import Path

from evo.engine.fingerprint import PACKAGE, cache_home
from evo.workflow import fork_client

_IN_CHECKOUT = (PACKAGE.parent / "Snakefile").is_file()

#: Holds the Snakefile, workflow/ and profiles/. A wheel carries them inside the package.
WORKFLOW_FILES = PACKAGE.parent if _IN_CHECKOUT else PACKAGE / "workflow" / "files"

_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "NUMBA")


def variables() -> dict[str, str]:
    """Environment variables that give a job one thread, and this copy of evo and no other."""
    settings = {f"{library}_NUM_THREADS": "1" for library in _THREAD_POOLS}
    if sys.flags.utf8_mode:
        settings["PYTHONUTF8"] = "1"
    if cache := os.environ.get("EVO_CACHE_DIR"):  # jobs work in another folder
        settings["EVO_CACHE_DIR"] = os.path.abspath(cache)
    if _IN_CHECKOUT:
        paths = [str(PACKAGE.parent), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        settings["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    return settings


def _is_writable(folder: Path) -> bool:
    """Whether files can be put in this folder, once it has been made."""
    nearest = next((x for x in (folder, *folder.parents) if os.path.exists(x)), folder)
    return not str(folder).startswith("~") and os.access(nearest, os.W_OK | os.X_OK)


def spare_caches(spare: Path) -> dict[str, str]:
    """Environment variables that move each cache which is not writable into `spare`.

    Kernels that someone else has compiled can be read where they are.
    """
    from evo.engine.native.loader import has_kernels

    def home(variable: str, usual: str) -> Path:
        return Path(os.environ.get(variable) or os.path.expanduser(usual))

    cache, config = home("XDG_CACHE_HOME", "~/.cache"), home("XDG_CONFIG_HOME", "~/.config")
    moved = {}
    if not _is_writable(cache / "snakemake"):
        moved["XDG_CACHE_HOME"] = str(spare / "cache")
    if not _is_writable(cache_home()) and not has_kernels():
        moved["EVO_CACHE_DIR"] = str(spare / "cache/evo")
    if not _is_writable(home("MPLCONFIGDIR", str(config / "matplotlib"))):
        moved["MPLCONFIGDIR"] = str(spare / "cache/matplotlib")
    return moved


def command(module: str, *arguments: str) -> list[str]:
    """The command that runs a module of this folder. With -P, no sweep can shadow `numpy`."""
    return [sys.executable, "-P", "-m", f"evo.workflow.{module}", *arguments]


def start_fork_server(
    folder: Path, server: str, more: dict[str, str]
) -> "subprocess.Popen[bytes] | None":
    """The process of a run's `solving` or `drawing` server, or None where there can be none.

    Its socket listens at once, so jobs that come during its imports wait for it. It gets `more`
    environment variables.
    """
    if sys.platform != "linux":
        return None
    with socket.socket(socket.AF_UNIX) as listener:
        opened = os.open(folder, os.O_RDONLY)
        try:
            listener.bind(fork_client.address(opened, server))
            (folder / server).chmod(0o600)
        except OSError:  # a file system without sockets
            return None
        finally:
            os.close(opened)
        listener.listen(1024)
        return subprocess.Popen(
            command("fork_server", str(folder), server, str(listener.fileno()), str(os.getpid())),
            env=os.environ | variables() | more,
            pass_fds=[listener.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )


def job_command(folder: Path, server: str, local: bool) -> list[str]:
    """The command that a job's kind and name follow. A local job goes to its fork server."""
    if not local:
        return command("jobs", str(folder), "remote")
    client = [sys.executable, "-IS", fork_client.__file__, str(folder / server)]
    return client + command("jobs", str(folder), "local")
