"""Snakemake, started early: it loads while the launcher plans, then reads its orders from stdin."""

import gc
import json
import os
import signal
import sys
import threading


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes from the terminal and the launcher; a second would cut `scancel` short."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _end_with_launcher() -> None:
    os.read(0, 1)
    os._exit(1)


def main() -> None:
    gc.disable()  # imports make no garbage, and looking for it slows them
    from snakemake.cli import main as snakemake

    gc.freeze()
    gc.enable()
    line = sys.stdin.readline()
    if not line:
        os._exit(0)
    orders = json.loads(line)
    threading.Thread(target=_end_with_launcher, daemon=True).start()
    signal.signal(signal.SIGINT, _interrupt_once)
    os.chdir(orders["folder"])
    os.environ.update(orders["variables"])
    sys.argv = ["snakemake", *orders["arguments"]]
    try:
        snakemake(orders["arguments"])
    except SystemExit as end:  # a normal exit would wait a second for the scheduler's timers
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(1 if end.code else 0)


if __name__ == "__main__":
    main()
