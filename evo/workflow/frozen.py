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

    points: int  # an audit has none
    seconds: float
    memory: int  # bytes, beyond the interpreter and its buffers

    def mem_mb(self, attempt: int) -> int:
        return math.ceil(1000 + 1.5 * self.memory / 1e6) << (attempt - 1)

    def minutes(self, attempt: int) -> int:
        """Five of them are for starting Snakemake and compiling the solver."""
        return math.ceil(5 + 3 * self.seconds / 60) << (attempt - 1)


@dataclass(frozen=True)
class FrozenSweep:
    keep: str
    sources: list[Any]  # see `plan.Sources`
    audit_sources: list[Any]
    recipes: dict[str, str]
    stale: list[str]
    collecting: Cost


@dataclass(frozen=True)
class Frozen:
    folder: Path  # results/.evo/runs/<name>, absolute
    prefix: str  # the results folder as rules name it, from Snakemake's working folder
    provenance: dict[str, str]
    shards: list[Cost]
    sweeps: dict[str, FrozenSweep]
    report: dict[str, Any]  # recipe, stale, text, options

    @property
    def results(self) -> Results:
        return Results(self.folder.parents[2])

    def alias(self, sweep: str) -> str:
        """A sweep's name for a cluster job, since Snakemake splits wildcards at commas."""
        return sweep if re.fullmatch(r"[\w.-]+", sweep) else f"@{list(self.sweeps).index(sweep)}"

    def named(self, alias: str) -> str:
        return list(self.sweeps)[int(alias[1:])] if alias.startswith("@") else alias

    def save(self) -> None:
        write_json(self.folder / "plan.json", asdict(self) | {"folder": self.folder.name})

    def check_code(self) -> None:
        from evo.engine.fingerprint import fingerprint

        planned = self.provenance["engine_fingerprint"]
        if fingerprint() != planned:
            raise StoreError(
                f"this job's numerical code ({fingerprint()}) is not the plan's ({planned}); give "
                "every node the same installation of evo, and leave it alone during a run"
            )


def thaw(folder: Path) -> Frozen:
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
    return Frozen(**plan | {"folder": folder, "shards": shards, "sweeps": sweeps})
