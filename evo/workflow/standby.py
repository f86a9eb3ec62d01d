"""Snakemake, started early: it loads while the launcher plans, then reads its orders from stdin."""

import gc
import json
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

from evo.workflow.subprocesses import WORKFLOW_FILES


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes from the terminal and the launcher; a second would cut `scancel` short."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _end_with_launcher() -> None:
    os.read(0, 1)
    os._exit(1)


def _run(orders: dict[str, Any]) -> bool:
    """Run Snakemake as `Options.orders` says. True if it succeeds."""
    from snakemake.cli import args_to_api

    from evo.workflow import snakemake_flags

    os.environ.update(orders["variables"])
    flags = orders["flags"]
    typed = snakemake_flags.typed(flags)
    files = snakemake_flags.profile_files(orders["profiles"], typed)
    parser, settings = snakemake_flags.parse(flags, files)
    os.environ.pop("SNAKEMAKE_PROFILE", None)  # a job could not find evo's own by its name
    snakemake_flags.anchor_paths(parser, settings)
    vars(settings).update(orders["settings"], directory=None)
    settings.snakefile = WORKFLOW_FILES / "Snakefile"
    if settings.jobs is None:
        snakemake_flags.lift_rate_limit(parser, settings)
    os.chdir(orders["folder"])
    return bool(args_to_api(settings, parser))


def main() -> None:
    gc.disable()  # imports make no garbage, and looking for it slows them
    from snakemake.exceptions import print_exception

    import evo.workflow.snakemake_flags  # noqa: F401

    gc.freeze()
    gc.enable()
    line = sys.stdin.readline()
    if not line:
        os._exit(0)
    threading.Thread(target=_end_with_launcher, daemon=True).start()
    signal.signal(signal.SIGINT, _interrupt_once)
    try:
        succeeded = _run(json.loads(line))
    except SystemExit as end:
        succeeded = not end.code
    except Exception as error:
        print_exception(error)
        succeeded = False
    with suppress(OSError):
        sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0 if succeeded else 1)  # a normal exit would wait a second for the scheduler's timers


if __name__ == "__main__":
    main()
