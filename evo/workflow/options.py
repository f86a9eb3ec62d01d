"""What the options of `evo run` mean for the plan, and for Snakemake."""

import os
from collections.abc import Sequence
from pathlib import Path
from shutil import which
from typing import TYPE_CHECKING, Any

from evo.config.errors import StudyError
from evo.workflow.slurm.limits import NO_LIMITS, limits_of

if TYPE_CHECKING:
    from evo.store.planning.packing import Sizing

_CLUSTER_JOBS = 100
_LOGIN_CORES = 4


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Options:
    """Snakemake takes a while to import, so it is asked only if there is a flag or a profile."""

    def __init__(
        self,
        cores: int | None = None,
        profiles: Sequence[str] = (),
        shard_seconds: float | None = None,
        flags: Sequence[str] = (),
        reuse: bool = False,
    ) -> None:
        self.shard_seconds, self.flags, self.reuse = shard_seconds, list(flags), reuse
        self.executor, self.cluster, self.limits = "local", False, NO_LIMITS
        self.slots = cores or available_cores()
        self._profiles = list(profiles)
        self._local_cores = cores
        self._targets: list[str] = []
        if flags or profiles or os.environ.get("SNAKEMAKE_PROFILE"):
            self._ask_snakemake(cores)

    def _ask_snakemake(self, cores: int | None) -> None:
        """Snakemake's flags overrule evo's `cores`, and that overrules the profiles."""
        from evo.workflow import snakemake_flags

        typed = snakemake_flags.typed(self.flags)
        files = snakemake_flags.profile_files(self._profiles, typed)
        _, merged = snakemake_flags.parse(self.flags, files)
        self._targets = list(merged.targets)
        self.executor = merged.executor or "local"
        self.cluster = snakemake_flags.is_remote(self.executor)
        if self.cluster:
            slots = merged.jobs or _CLUSTER_JOBS
            self._local_cores = typed.local_cores or cores or merged.local_cores
        elif typed.cores or typed.jobs:
            slots = typed.cores or min(typed.jobs, available_cores())
        else:
            slots = cores or merged.cores or available_cores()
        self.slots = max(slots, 1)
        if self.executor == "slurm":
            given = merged.default_resources, merged.set_resources, merged.slurm_qos
            place = snakemake_flags.place_of_shards(*given)
            # From a file of partitions, the plugin picks for each job one that can hold it.
            is_picked = isinstance(merged.slurm_partition_config, Path)
            is_picked |= "SNAKEMAKE_SLURM_PARTITIONS" in os.environ
            if place.partitions or not is_picked:
                self.limits = limits_of(place)

    @property
    def sizing(self) -> "Sizing":
        from evo.store.planning.packing import sizing

        return sizing(self.slots, self.cluster, self.shard_seconds, self.limits.most_minutes)

    def check_scheduler(self) -> None:
        if self.executor == "slurm" and not which("sbatch"):
            raise StudyError("there is no `sbatch` here; start evo on a login node of the cluster")

    def prefix(self, results: Path) -> str:
        """The results folder as rules name it, which is empty if Snakemake is to work in it.

        Another executor's flags may hold commands, which expect the user's own folder. That is
        no choice if Snakemake would read a brace or a `<` in the prefix as its own.
        """
        if not self.cluster or self.executor == "slurm" or set("{}<") & set(str(results)):
            return ""
        return "" if results == Path() else os.path.join(results, "")

    def _target(self, name: str, results: Path) -> str:
        """A rule's name, or a file as rules name it. The user may leave out the results folder."""
        path, root = Path(name).absolute(), results.absolute()
        if not path.suffix:
            return name
        within = path.relative_to(root) if path.is_relative_to(root) else name
        return os.path.join(self.prefix(results), within)

    def orders(self, results: Path) -> dict[str, Any]:
        """What `standby` needs to start Snakemake. The `settings` overrule the flags."""
        settings: dict[str, Any] = {"targets": [self._target(x, results) for x in self._targets]}
        if self.cluster:
            local_cores = self._local_cores or min(available_cores(), _LOGIN_CORES)
            settings |= {"jobs": self.slots, "local_cores": local_cores}
        else:
            settings |= {"jobs": None, "cores": self.slots}
        return {
            "flags": self.flags,
            "profiles": self._profiles,
            "settings": settings,
            "folder": "." if self.prefix(results) else str(results),
        }
