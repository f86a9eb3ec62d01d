"""Running a study: what the Snakefile needs, its jobs and the launcher behind `evo run`."""

import os
import sys
from contextlib import suppress


class RunError(RuntimeError):
    """A run could not start or did not finish. What was solved is kept."""


def tell(line: str) -> None:
    """Write a line to stderr in one piece. If no one reads it any more, the run goes on."""
    try:
        sys.stderr.write(f"{line}\n")
        sys.stderr.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stderr.fileno())


def say(kind: str, *texts: str) -> None:
    """Print each text as an `error` or a `warning`. The launcher knows them by their prefix."""
    for text in texts:
        tell(f"evo: {kind}: {text}")
