"""One run at a time in a results folder, with no lock left behind by a run that died."""

import errno
import fcntl
import json
import os
import socket
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from evo.store.files import StoreError, read_record

_HEARTBEAT_SECONDS = 15
#: A lock from another host counts as dead after this long without a heartbeat.
SILENCE_SECONDS = 120


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True


def _now_at(folder: Path) -> float:
    """The time by the file server's clock, which dates the heartbeat and may differ from ours."""
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            return os.fstat(file.fileno()).st_mtime
    except OSError:
        return time.time()


def is_held(path: Path) -> bool:
    """Whether a live run has the lock. This neither takes it nor writes anything."""
    holder = read_record(path)
    if holder.get("host") == socket.gethostname():
        return _is_running(holder["pid"])
    return bool(holder) and time.time() - path.stat().st_mtime < 3 * SILENCE_SECONDS


class Lock:
    """The kernel frees an flock when its holder dies, however it dies.

    Some cluster file systems lack flock, or keep it to one node, so the file also names its holder.
    """

    def __init__(self, path: Path, folder: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        self._released = threading.Event()
        here = socket.gethostname()
        holder = read_record(path)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            taken = False
        except OSError as error:
            busy = error.errno in (errno.EAGAIN, errno.EACCES)
            taken = busy or (holder.get("host") == here and _is_running(holder["pid"]))
        advice = "wait for it, stop it, or use another results folder"
        if not taken and holder.get("host", here) != here:
            taken = _now_at(path.parent) - os.fstat(self._file).st_mtime < SILENCE_SECONDS
            advice += f". If it has died, its lock lapses within {SILENCE_SECONDS} s"
        if taken:
            os.close(self._file)
            who = f" (process {holder['pid']} on {holder['host']})" if holder else ""
            raise StoreError(f"{folder} is locked by another run{who}; {advice}")
        with suppress(OSError):  # `evo clean` must get the lock on a full disk
            os.ftruncate(self._file, 0)
            os.write(self._file, json.dumps({"host": here, "pid": os.getpid()}).encode())
        threading.Thread(target=self._beat, args=(path,), daemon=True).start()

    def _beat(self, path: Path) -> None:
        while not self._released.wait(_HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(path)

    def release(self) -> None:
        if not self._released.is_set():
            self._released.set()
            with suppress(OSError):
                os.ftruncate(self._file, 0)
            os.close(self._file)


def hold_lifeline(path: Path) -> int | None:
    """Local jobs live only while the returned descriptor is open."""
    file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(file)
        path.unlink()
        return None
    return file


def end_with_owner(path: Path, end: Callable[[int], object] = os._exit) -> None:
    """End this process as soon as the run lets go of its lifeline, so that no orphan is left."""

    def watch() -> None:
        with suppress(OSError), path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH)
            end(1)

    threading.Thread(target=watch, daemon=True).start()
