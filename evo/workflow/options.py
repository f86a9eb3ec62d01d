"""From the options of `evo run` to Snakemake's."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from shutil import which
from typing import TYPE_CHECKING, Any

from evo.config.errors import StudyError
from evo.workflow import slurm
from evo.workflow.subprocesses import WORKFLOW_FILES

if TYPE_CHECKING:
    from evo.store.planning.packing import Sizing

#: Snakemake's flags for the study, its working folder and the Snakefile, which evo sets itself.
_OURS = {"--configfile", "--configfiles", "--config", "-C", "--directory", "-d"}
_OURS |= {"--snakefile", "-s"}
_TAKE_PATHS = ("--report", "--report-stylesheet", "--slurm-logdir")
_CLUSTER_JOBS = 100


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _find_profile(name: str) -> Path:
    """A path, then a profile that ships with evo, then one of the user's Snakemake profiles."""
    from platformdirs import AppDirs
    from snakemake.cli import get_profile_dir

    dirs = AppDirs("snakemake", "snakemake")
    shipped = WORKFLOW_FILES / "workflow/profiles"
    places = (Path(), shipped, dirs.user_config_path, dirs.site_config_path)
    for path in (place / Path(name).expanduser() for place in places):
        # Snakemake's own rule picks the file in a folder.
        if path.exists() and (found := get_profile_dir(str(path.absolute()))):
            return Path(found[1])
    raise StudyError(f"there is no profile {name!r}; use `slurm`, or a folder with a config.yaml")


def _read_profile(path: Path) -> dict[str, object]:
    from ruamel.yaml import YAML, YAMLError

    try:
        settings = YAML(typ="safe").load(path)
    except YAMLError as error:
        raise StudyError(f"the profile {path} is not valid YAML: {error}") from None
    return settings if isinstance(settings, dict) else {}


def partition_in(settings: Iterable[str]) -> str | None:
    """The partition that the first `slurm_partition=NAME` among these names."""
    for setting in map(str, settings):
        if re.match(r"(\w+:)?slurm_partition=", setting):
            return setting.partition("=")[2]
    return None


@dataclass
class Options:
    cores: int | None = None
    profile: str | None = None
    shard_seconds: float | None = None
    flags: list[str] = field(default_factory=list)
    reuse: bool = False

    def __post_init__(self) -> None:
        self.flags = [
            part
            for flag in self.flags
            for part in (flag.split("=", 1) if flag.startswith("--") else [flag])
        ]
        if flag := next((flag for flag in self.flags if flag in _OURS), None):
            raise StudyError(
                f"evo sets Snakemake's {flag} itself; use the study file and --results"
            )
        name = self._flag("--profile") or self.profile or os.environ.get("SNAKEMAKE_PROFILE")
        self._profile = _find_profile(name) if name and name != "none" else None
        settings = _read_profile(self._profile) if self._profile else {}
        executor = self._flag("--executor", "-e") or settings.get("executor", "local")
        if executor == "slurm" and not find_spec("snakemake_executor_plugin_slurm"):
            raise StudyError(
                "SLURM needs evo's `slurm` extra; in the environment that holds evo, run "
                "`pip install snakemake-executor-plugin-slurm`"
            )
        self.executor = executor
        self.cluster = executor != "local"
        jobs = str(self._flag("--jobs", "-j") or settings.get("jobs", ""))
        cores = str(self._flag("--cores", "-c") or self.cores or settings.get("cores", ""))
        if self.cluster:
            self.slots = int(jobs) if jobs.isdecimal() else _CLUSTER_JOBS
        else:
            self.slots = int(cores) if cores.isdecimal() else available_cores()
        self.slots = max(self.slots, 1)
        defaults: Any = settings.get("default-resources") or ()
        if isinstance(defaults, dict):
            defaults = [f"{key}={x}" for key, x in defaults.items()]
        partition = partition_in(self.flags) or partition_in(defaults)
        self.limits = slurm.limits_of(partition) if executor == "slurm" else slurm.NO_LIMITS

    @property
    def sizing(self) -> "Sizing":
        from evo.store.planning.packing import sizing

        return sizing(self.slots, self.cluster, self.shard_seconds, self.limits.minutes)

    def check_scheduler(self) -> None:
        if self.executor == "slurm" and not which("sbatch"):
            raise StudyError("there is no `sbatch` here; start evo on a login node of the cluster")

    def _flag(self, *names: str) -> str | None:
        """The value after the first of these flags."""
        return next((value for flag, value in pairwise(self.flags) if flag in names), None)

    def arguments(self, results: Path) -> list[str]:
        """Snakemake's arguments, with the user's paths as it sees them from the results folder."""
        flags, root = [], results.absolute()
        for before, flag in pairwise(["", *self.flags]):
            path = Path(flag).absolute()
            if flag.startswith("-") or not flag:
                flags.append(flag)
            elif before == "--profile":
                flags.append(str(self._profile))
            elif before in _TAKE_PATHS:
                flags.append(str(path))
            elif path.is_relative_to(root) and path.suffix:
                flags.append(str(path.relative_to(root)))
            else:
                flags.append(flag)
        own = ["--cores", str(self.slots)]
        if self.cluster:
            own = ["--local-cores", str(self.cores or min(available_cores(), 4))]
        if self._profile and "--profile" not in flags:
            own += ["--profile", str(self._profile)]
        own += ["--workflow-profile", str(WORKFLOW_FILES / "profiles/default/config.yaml")]
        own += ["--snakefile", str(WORKFLOW_FILES / "Snakefile")]
        return own + flags
