"""Starting more Python processes that run this same copy of evo."""

import os
import socket
import subprocess
import sys
from pathlib import Path

from evo.engine.fingerprint import PACKAGE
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
    if _IN_CHECKOUT:
        paths = [str(PACKAGE.parent), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        settings["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    return settings


def command(module: str, *arguments: str) -> list[str]:
    """The command that runs a module of this folder. With -P, no sweep can shadow `numpy`."""
    return [sys.executable, "-P", "-m", f"evo.workflow.{module}", *arguments]


def start_fork_server(folder: Path, server: str) -> "subprocess.Popen[bytes] | None":
    """The process of a run's `solving` or `drawing` server, or None where there can be none.

    Its socket listens at once, so jobs that come during its imports wait for it.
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
            env=os.environ | variables(),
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
