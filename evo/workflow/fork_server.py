"""A process that has imported the plotting libraries, and forks for each job that draws.

The imports take longer than most figures, and a study has three such jobs for each sweep. They are
paid once, while points are being solved. A job that finds no such process does its own work.
"""

import gc
import json
import os
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import chdir, suppress
from pathlib import Path

_SOCKET = "warm"  # relative, since a socket's path may have only about 100 bytes


def delegate(folder: Path, arguments: list[str]) -> int | None:
    """Run a job in a fork of the server. Its exit status, or None if there is none."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            with chdir(folder):
                connection.connect(_SOCKET)
            socket.send_fds(connection, [json.dumps(arguments).encode()], [sys.stderr.fileno()])
            answer = connection.recv(1)
        except OSError:
            return None
    return answer[0] if answer else None


def _answer(connection: socket.socket, run_job: Callable[..., int]) -> None:
    message, (log,), _, _ = socket.recv_fds(connection, 1 << 16, 1)
    os.dup2(log, 1)
    os.dup2(log, 2)

    def end_with_job() -> None:
        with suppress(OSError):
            connection.recv(1)
        os._exit(1)

    threading.Thread(target=end_with_job, daemon=True).start()
    try:
        status = run_job(*json.loads(message))
    except Exception:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    connection.send(bytes([status]))


def serve(folder: Path, owner: int, run_job: Callable[..., int]) -> None:
    listener = socket.socket(socket.AF_UNIX)
    with chdir(folder):
        listener.bind(_SOCKET)
        os.chmod(_SOCKET, 0o600)
    listener.listen(1024)
    listener.settimeout(0.2)

    gc.disable()
    from evo.report import preload

    preload()
    gc.freeze()  # or each fork's first collection would copy every page
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # no zombies
    while os.getppid() == owner:
        try:
            connection, _ = listener.accept()
        except TimeoutError:
            continue
        with connection:
            if os.fork() == 0:
                try:
                    listener.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    _answer(connection, run_job)
                finally:
                    os._exit(0)
