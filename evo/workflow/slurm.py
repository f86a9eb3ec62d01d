"""What evo asks SLURM itself: a partition's limits, and how its jobs stand."""

import os
import re
import subprocess
from typing import NamedTuple

#: The states from which a job will not come back. PREEMPTED is one if it lasts.
ENDED = {"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "TIMEOUT"}


class Limits(NamedTuple):
    minutes: int | None = None
    mem_mb: int | None = None


NO_LIMITS = Limits()


def ask(*command: str) -> list[list[str]] | None:
    """The fields of each line, or None if SLURM does not answer."""
    variables = {
        name: x for name, x in os.environ.items() if not name.startswith(("SQUEUE_", "SINFO_"))
    }
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, env=variables)
    except (OSError, subprocess.TimeoutExpired):
        return None
    if done.returncode:
        return None
    return [line.strip().split("|") for line in done.stdout.splitlines() if "|" in line]


def _minutes(text: str) -> int | None:
    """The minutes in [days-][hours:]minutes:seconds, or None for any other text."""
    if not (match := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d+", text)):
        return None
    days, hours, minutes = (int(part or 0) for part in match.groups())
    return max(1, 1440 * days + 60 * hours + minutes)


def limits_of(partition: str | None) -> Limits:
    """The limits of the partition that jobs go to. Of a list of partitions, the tightest."""
    names = (partition or os.environ.get("SBATCH_PARTITION") or "").strip("'\"").split(",")
    partitions = ask("sinfo", "--noheader", "--exact", "--all", "--format=%P|%l|%m") or []
    minutes = []
    memory: dict[str, int] = {}
    for name, time, size in partitions:
        if name.rstrip("*") in names or (names == [""] and name.endswith("*")):
            minutes.append(_minutes(time))
            memory[name] = max(memory.get(name, 0), int(size.rstrip("+")))
    # A node whose memory was never declared has 1 MB.
    return Limits(
        min(filter(None, minutes), default=None),
        min((x for x in memory.values() if x > 1), default=None),
    )


def job_states(name: str, clusters: set[str]) -> dict[str, tuple[str, str]] | None:
    """The state of each job with this name that SLURM remembers, and its reason."""
    options = ["--noheader", "--array", "--states=all", f"--name={name}", "--format=%i|%T|%r"]
    if clusters:
        options.append(f"--clusters={','.join(clusters)}")
    lines = ask("squeue", *options)
    return None if lines is None else {job: (state, "|".join(why)) for job, state, *why in lines}
