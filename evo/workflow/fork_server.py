"""A process that has imported what some jobs need, and forks for each of them.

The imports take longer than a small job, so they are paid once for a run. A fork writes to its
client's log, and ends when that client or the run does.

python -m evo.workflow.fork_server RUN_FOLDER solving|drawing LISTENER OWNER
"""

import gc
import os
import signal
import socket
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from evo.workflow import jobs
from evo.workflow.fork_client import BEGUN
from evo.workflow.frozen import load_plan
from evo.workflow.lock import end_with_owner

_SOLVING_MODULES = ("evo.analysis.solve", "evo.store.datasets.collect")
#: A figure is made of many objects that all live until it is saved.
_OBJECTS_A_COLLECTION = 20_000


def _preload(server: str, folder: Path) -> None:
    """Raises StoreError if the solver that was imported may not be the plan's."""
    if server == "drawing":
        from evo.report import preload

        preload()
        gc.set_threshold(_OBJECTS_A_COLLECTION)
    else:
        from evo.store.provenance import provenance

        for module in _SOLVING_MODULES:
            import_module(module)
        provenance()
        load_plan(folder).check_code()


def _run_for(client: socket.socket, folder: Path) -> NoReturn:
    """In a fork: run the job that the client asks for, and tell it the exit status."""

    def end(status: int) -> NoReturn:
        with suppress(OSError):
            client.send(bytes([status]))
        os._exit(status)

    def end_with_client() -> None:
        with suppress(OSError):
            client.recv(1)
        os._exit(1)

    message, (output, errors), _, _ = socket.recv_fds(client, 1 << 16, 2)
    os.dup2(output, 1)
    os.dup2(errors, 2)
    command = [os.fsdecode(word) for word in message.split(b"\0")]
    client.send(BEGUN)
    threading.Thread(target=end_with_client, daemon=True).start()
    end_with_owner(folder / "lifeline", end)
    try:
        status = jobs.run_job(*command[command.index(jobs.__name__) + 1 :])
    except Exception:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    end(status)


def serve(folder: Path, server: str, listener: socket.socket, owner: int) -> None:
    """Fork for each client, for as long as the process `owner` lives."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python would wait for compiled code
    gc.disable()
    _preload(server, folder)
    gc.freeze()  # or each fork's first collection would copy every page
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # no zombies
    listener.settimeout(0.2)
    while os.getppid() == owner:
        try:
            client, _ = listener.accept()
        except TimeoutError:
            continue
        with client:
            if os.fork() == 0:
                try:
                    listener.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    _run_for(client, folder)
                finally:
                    os._exit(1)


if __name__ == "__main__":
    folder, server, listener, owner = sys.argv[1:]
    serve(Path(folder), server, socket.socket(fileno=int(listener)), int(owner))
