"""The plan as jobs see it: a file that stays the same while they fill the store."""

import json
import math
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from evo.store.files import StoreError, write_json
from evo.store.folder import Results

#: Names the run's folder for every Snakemake process of a run. It is URL-quoted, for the shell.
PLAN_VARIABLE = "EVO_PLAN"


@dataclass(frozen=True)
class Cost:
    """What a job is expected to need. Requests leave room for error, and double on each retry."""

    points: int  # those that only test others do not count
    seconds: float
    memory: int  # bytes, beyond the interpreter and its buffers

    def mem_mb(self, attempt: int) -> int:
        return math.ceil(1000 + 1.5 * self.memory / 1e6) << (attempt - 1)

    def minutes(self, attempt: int) -> int:
        """The time to request, with five minutes to start Snakemake and compile the solver."""
        return math.ceil(5 + 3 * self.seconds / 60) << (attempt - 1)


@dataclass(frozen=True)
class FrozenSweep:
    keep: str
    shards: dict[str, Any]  # as in `SweepPlan`
    recipes: dict[str, str]
    stale: list[str]
    collecting: Cost


@dataclass(frozen=True)
class FrozenPlan:
    folder: Path  # results/.evo/runs/<name>, absolute
    prefix: str  # the results folder as rules name it, from Snakemake's working folder
    provenance: dict[str, str]
    shards: list[Cost]
    sweeps: dict[str, FrozenSweep]
    report: dict[str, Any]  # recipe, stale, text, options
    study: str  # see `studies.name_of`
    points: int
    stored: int
    estimate: list[float]  # the seconds of solving, and of what follows
    cluster: bool

    @property
    def results(self) -> Results:
        return Results(self.folder.parents[2])

    def alias_of(self, sweep: str) -> str:
        """A sweep's name for a cluster job, since Snakemake splits wildcards at commas."""
        return sweep if re.fullmatch(r"[\w.-]+", sweep) else f"@{list(self.sweeps).index(sweep)}"

    def sweep_of(self, alias: str) -> str:
        return list(self.sweeps)[int(alias[1:])] if alias.startswith("@") else alias

    def save(self) -> None:
        write_json(self.folder / "plan.json", asdict(self) | {"folder": self.folder.name})

    def check_code(self) -> None:
        import numpy as np

        from evo.engine.fingerprint import PACKAGE, digest
        from evo.store.provenance import sampler

        planned = self.provenance["engine_fingerprint"]
        found = digest(PACKAGE)  # not `fingerprint`, which a fork remembers from its server
        if found != planned:
            raise StoreError(
                f"this job's numerical code ({found}) is not the plan's ({planned}); give "
                "every node the same installation of evo, and leave it alone during a run"
            )
        drawn_by = sampler(self.provenance["versions"])
        if np.__version__.split(".")[:2] != drawn_by:
            raise StoreError(
                f"this job has NumPy {np.__version__}, but the plan has {'.'.join(drawn_by)}, "
                "whose random draws may differ; give every node the same installation"
            )


def load_plan(folder: Path) -> FrozenPlan:
    try:
        plan = json.loads((folder / "plan.json").read_bytes())
    except FileNotFoundError:
        raise StoreError(
            f"there is no plan in {folder}: the run that this job belongs to is over, this node "
            "cannot see the results folder, or Snakemake was started with --no-hooks"
        ) from None
    sweeps = {
        name: FrozenSweep(**sweep | {"collecting": Cost(**sweep["collecting"])})
        for name, sweep in plan["sweeps"].items()
    }
    shards = [Cost(**shard) for shard in plan["shards"]]
    return FrozenPlan(**plan | {"folder": folder, "shards": shards, "sweeps": sweeps})
