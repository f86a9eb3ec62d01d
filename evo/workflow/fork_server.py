"""A process that has imported what some jobs need, and forks to run them.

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
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from evo.workflow import jobs
from evo.workflow.fork_client import BEGUN
from evo.workflow.lock import end_with_owner

_SOLVING_MODULES = ("evo.analysis.solve", "evo.store.datasets.collect")
#: A figure is made of many objects that all live until it is saved.
_OBJECTS_A_COLLECTION = 20_000
#: A fork's first drawing job costs a third more than its later ones. A solving job may take much
#: memory, or start a compiler that holds its log, so it has a fork to itself.
_JOBS_A_FORK = {"solving": 1, "drawing": 100}
_IDLE, _IDLE_SECONDS = b".", 5.0


def _preload(server: str, folder: Path) -> None:
    """Raises StoreError if the solver that was imported may not be the plan's."""
    plan = jobs.plan_in(folder)
    if server == "drawing":
        from evo.report import preload

        preload()
        gc.set_threshold(_OBJECTS_A_COLLECTION)
    else:
        from evo.store.provenance import provenance

        for module in _SOLVING_MODULES:
            import_module(module)
        provenance()
        plan.check_code()


@contextmanager
def _writing_to(outputs: list[int]) -> Iterator[None]:
    """Use these descriptors as stdout and stderr, and then close them, which ends the job's log."""
    for standard, output in enumerate(outputs, start=1):
        os.dup2(output, standard)
        os.close(output)
    yield
    sys.stdout.flush()
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)


class _Fork:
    """Runs clients' jobs, one at a time. Its `channel` leads to the server."""

    def __init__(self, folder: Path, channel: socket.socket, client: socket.socket) -> None:
        self._channel, self._client = channel, client
        end_with_owner(folder / "lifeline", self._end)

    def _answer(self, status: int) -> None:
        with suppress(OSError):
            self._client.send(bytes([status]))

    def _end(self, status: int) -> NoReturn:
        self._answer(status)
        os._exit(status)

    def _run_job(self) -> int:
        """The exit status of the client's job. If the client ends first, so does this process."""
        client, finished = self._client, threading.Event()

        def end_with_client() -> None:
            with suppress(OSError):
                client.recv(1)
            if not finished.is_set():
                os._exit(1)

        message, outputs, _, _ = socket.recv_fds(client, 1 << 16, 2)
        command = [os.fsdecode(word) for word in message.split(b"\0")]
        client.send(BEGUN)
        threading.Thread(target=end_with_client, daemon=True).start()
        with _writing_to(outputs):
            try:
                status = jobs.run_job(*command[command.index(jobs.__name__) + 1 :])
            except Exception:
                traceback.print_exc()
                status = 1
        finished.set()
        return status

    def work(self, most_jobs: int) -> NoReturn:
        """Ends early after a job that fails. Raises if no other job comes soon."""
        self._channel.settimeout(_IDLE_SECONDS)
        for _ in range(most_jobs - 1):
            if status := self._run_job():
                self._end(status)
            self._channel.send(_IDLE)  # before the answer, which lets the next job start
            self._answer(0)
            gc.collect()
            _, (client,), _, _ = socket.recv_fds(self._channel, 1, 1)
            self._client = socket.socket(fileno=client)
        self._end(self._run_job())


def _hand_over(client: socket.socket, channels: list[socket.socket]) -> bool:
    """Whether an idle fork was given the client. Channels to forks that have ended are dropped."""
    for channel in channels.copy():
        try:
            if channel.recv(1, socket.MSG_DONTWAIT) == _IDLE:
                socket.send_fds(channel, [_IDLE], [client.fileno()])
                return True
        except BlockingIOError:
            continue
        except OSError:
            pass
        channels.remove(channel)
        channel.close()
    return False


def serve(folder: Path, server: str, listener: socket.socket, owner: int) -> None:
    """Find a fork for each client, for as long as the process `owner` lives."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python would wait for compiled code
    gc.disable()
    _preload(server, folder)
    gc.freeze()  # or each fork's first collection would copy every page
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # no zombies
    listener.settimeout(0.2)
    channels: list[socket.socket] = []
    while os.getppid() == owner:
        try:
            client, _ = listener.accept()
        except TimeoutError:
            continue
        with client:
            if _hand_over(client, channels):
                continue
            ours, theirs = socket.socketpair()
            channels.append(ours)
            if os.fork() == 0:
                try:
                    for inherited in (listener, *channels):
                        inherited.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    _Fork(folder, theirs, client).work(_JOBS_A_FORK[server])
                finally:
                    os._exit(1)
            theirs.close()


if __name__ == "__main__":
    folder, server, listener, owner = sys.argv[1:]
    serve(Path(folder), server, socket.socket(fileno=int(listener)), int(owner))
