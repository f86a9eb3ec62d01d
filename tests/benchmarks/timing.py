import os
import time
from contextlib import contextmanager


def fastest(work, repeats=3):
    """The shortest wall time of several runs, and the last run's result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def processor_seconds(work, at_least=0.0):
    """The mean processor time of as many runs as fill `at_least` seconds, and the last result."""
    started, runs = time.process_time(), 0
    while True:
        result = work()
        runs += 1
        seconds = time.process_time() - started
        if seconds >= at_least:
            return seconds / runs, result


@contextmanager
def one_core():
    """Threads and processes started in here stay on that core too."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def heading(*names):
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells):
    shown = (
        f"{float(f'{cell:.3g}'):g}" if isinstance(cell, float) else str(cell) for cell in cells
    )
    print("| " + " | ".join(shown) + " |", flush=True)
