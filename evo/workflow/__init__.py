"""Running a study: what the Snakefile needs, its jobs and the launcher behind `evo run`."""

import sys


def say(kind: str, *texts: str) -> None:
    """Print each text as an `error` or a `warning`. The launcher knows them by their prefix."""
    for text in texts:
        print(f"evo: {kind}: {text}", file=sys.stderr)
