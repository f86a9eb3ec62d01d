"""Has a fork server run a job: python -IS fork_client.py SOCKET COMMAND...

COMMAND runs the job in a process of its own, and is used if no server answers. Every local job
starts here, so this file is run by its path and imports nothing of evo's.
"""

import _socket  # importing `socket` would nearly double this process's time
import os
import sys

#: A fork's first answer. Its second is the job's exit status.
BEGUN = b"+"
#: Those of stdout and stderr, as C ints.
_OUTPUTS = (1).to_bytes(4, sys.byteorder) + (2).to_bytes(4, sys.byteorder)


def address(folder: int, name: str) -> str:
    """The path of a socket in an open folder. Its usual path may exceed the limit of 108 bytes."""
    return f"/proc/self/fd/{folder}/{name}"


def delegate(path: str, command: list[str]) -> int | None:
    """The exit status of the job in a fork of the server at `path`, or None if none began it."""
    folder, name = os.path.split(path)
    message = b"\0".join(map(os.fsencode, command))
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        connection.connect(address(os.open(folder, os.O_RDONLY), name))
        connection.sendmsg([message], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, _OUTPUTS)])
        if connection.recv(1) != BEGUN:
            return None
    except OSError:
        return None
    if status := connection.recv(1):
        return status[0]
    print("evo: error: a job crashed or was killed, perhaps for lack of memory", file=sys.stderr)
    return 1


def main(path: str, command: list[str]) -> None:
    try:
        status = delegate(path, command)
    except KeyboardInterrupt:
        status = 130
    if status is None:
        os.execv(command[0], command)
    os._exit(status)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
