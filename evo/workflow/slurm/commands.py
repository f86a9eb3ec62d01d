"""Asking SLURM's own commands."""

import os
import pwd
import re
import subprocess
from collections.abc import Iterable
from typing import NamedTuple

#: A user's defaults for these commands would filter or reshape their answers.
_DEFAULTS = ("SQUEUE_", "SINFO_", "SCANCEL_", "SCONTROL_")


class Job(NamedTuple):
    state: str
    reason: str = ""  # why it waits
    nodes: str = ""
    partitions: str = ""


def user() -> str:
    """This process's user, by number where the machine knows no name for it."""
    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return str(os.getuid())


def ask(*command: str, clusters: Iterable[str] = ()) -> str | None:
    """What the command prints, or None if SLURM does not answer."""
    if names := ",".join(filter(None, clusters)):
        command = (command[0], f"--clusters={names}", *command[1:])
    variables = {name: x for name, x in os.environ.items() if not name.startswith(_DEFAULTS)}
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, env=variables)
    except (OSError, subprocess.TimeoutExpired):
        return None
    return None if done.returncode else done.stdout


def rows(answer: str | None) -> list[list[str]]:
    """The fields of each line that has several, divided by `|`."""
    return [line.strip().split("|") for line in (answer or "").splitlines() if "|" in line]


def settings(answer: str | None) -> dict[str, str]:
    """The `Name=value` pairs that scontrol prints."""
    return dict(re.findall(r"(\w+)(?: += |=)(\S*)", answer or ""))


def own_jobs(name: str, clusters: Iterable[str]) -> dict[str, Job] | None:
    """This user's jobs of this name that SLURM remembers, by number, in hidden partitions too."""
    which = "--all", f"--user={user()}", f"--name={name}", "--states=all", "--array"
    answer = ask("squeue", *which, "--noheader", "--format=%i|%T|%N|%P|%r", clusters=clusters)
    if answer is None:
        return None
    return {
        number: Job(state, "|".join(reason), nodes, partitions)
        for number, state, nodes, partitions, *reason in rows(answer)
    }


def cancel(name: str, clusters: Iterable[str]) -> bool:
    """Cancel this user's jobs of this name. False if SLURM does not answer."""
    return ask("scancel", f"--user={user()}", f"--name={name}", clusters=clusters) is not None
