"""Has a fork server run a job: python -IS fork_client.py SOCKET COMMAND...

COMMAND runs the job in a process of its own, and is used if no server answers. Every local job
starts here, so this file is run by its path and imports nothing of evo's.
"""

import os
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager

#: A fork's first answer. Its second is the job's exit status.
BEGUN = b"+"


@contextmanager
def short_path(path: str) -> Iterator[str]:
    """Another name for a socket's path, which may have only about 100 bytes."""
    folder = os.open(os.path.dirname(path), os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{os.path.basename(path)}"
    finally:
        os.close(folder)


def delegate(path: str, command: list[str]) -> int | None:
    """The exit status of the job in a fork of the server at `path`, or None if none began it."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            with short_path(path) as address:
                connection.connect(address)
            socket.send_fds(connection, [b"\0".join(map(os.fsencode, command))], [1, 2])
            if connection.recv(1) != BEGUN:
                return None
        except OSError:
            return None
        if status := connection.recv(1):
            return status[0]
    print("evo: error: a job crashed or was killed, perhaps for lack of memory", file=sys.stderr)
    return 1


def main(path: str, *command: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    status = delegate(path, list(command))
    if status is None:
        os.execv(command[0], command)
    os._exit(status)


if __name__ == "__main__":
    main(*sys.argv[1:])
