"""Snakemake, started early: it loads while the launcher plans, then reads its orders from stdin."""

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
    from snakemake.cli import main as snakemake

    line = sys.stdin.readline()
    if not line:
        os._exit(0)
    orders = json.loads(line)
    threading.Thread(target=_end_with_launcher, daemon=True).start()
    signal.signal(signal.SIGINT, _interrupt_once)
    os.chdir(orders["folder"])
    os.environ.update(orders["variables"])
    sys.argv = ["snakemake", *orders["arguments"]]
    snakemake(orders["arguments"])


if __name__ == "__main__":
    main()
