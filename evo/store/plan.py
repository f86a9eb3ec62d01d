"""The plan: wanted points less stored ones, packed into shards, and the files that are stale."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evo.analysis.variables import KEEP
from evo.model.arrays import Ints
from evo.model.points import take
from evo.store.files import digest
from evo.store.folder import Checksums, Results
from evo.store.inventory import Inventory, best_rows, take_inventory
from evo.store.keys import first_occurrences, number_keys
from evo.store.packing import Packed, Sizing, pack
from evo.store.provenance import code_digest, provenance
from evo.store.shards import Part
from evo.store.stamps import is_fresh, upstream
from evo.store.wanted import Wanted, wanted_by, with_audits

if TYPE_CHECKING:
    from evo.config import Study

#: Why a point must be solved. Each point counts under the first that applies.
REASONS = {
    "keep_raised": "stored with a poorer `keep`",
    "failed": "failed before",
    "code_changed": "stored by other numerical code",
    "new": "not in the store",
}

_DATASET_CODE = ("store/*.py", "analysis/variables.py")
_DRAWING_CODE = ("report/**/*", "sections.py", "analysis/theory.py", "store/*.py")


class Sources(NamedTuple):
    stored_in: list[str]  # the shards that hold stored points
    solved_by: list[int]  # the new shards that hold the rest


@dataclass(frozen=True)
class SweepPlan:
    wanted: Wanted
    reasons: dict[str, int]
    sources: Sources
    audit_sources: Sources
    recipes: dict[str, str]  # by stage
    stale: list[str]  # stages

    @property
    def points(self) -> int:
        return self.wanted.layout.size

    @property
    def to_run(self) -> int:
        return sum(self.reasons.values())


@dataclass(frozen=True)
class Plan:
    study: "Study"
    results: Results
    sizing: Sizing
    checksums: Checksums
    inventory: Inventory
    sweeps: dict[str, SweepPlan]
    shards: list[Packed]
    report_recipe: str
    report_stale: bool


def _to_solve(
    wanted: dict[str, Wanted], numbers: dict[str, Ints], stored_level: Ints
) -> list[tuple[str, Part, Ints]]:
    """Each missing point once, at the richest `keep` that any sweep asks of it."""
    level = stored_level.copy()
    parts = []
    for name, sweep in sorted(wanted.items(), key=lambda item: -item[1].level):
        for block in sweep.blocks:
            own = numbers[name][block.rows]
            rows = np.flatnonzero(level[own] < sweep.level)
            if len(rows):
                rows = rows[first_occurrences(own[rows])]
                level[own[rows]] = sweep.level
                part = Part(take(block.spec, rows), sweep.keys[block.rows[rows]])
                parts.append((KEEP[sweep.level], part, own[rows]))
    return parts


def _stale_stages(
    results: Results, name: str, recipes: dict[str, str], checksums: Checksums
) -> list[str]:
    def fresh(stage: str) -> bool:
        inputs = upstream(results, stage, [name])
        return is_fresh(results.stamp(stage, name), recipes[stage], inputs, checksums)

    return [s for s in recipes if not fresh(s)] if fresh("collect") else list(recipes)


def make_plan(study: "Study", results: Results, sizing: Sizing) -> Plan:
    """Compare a study with a results folder. Nothing is written."""
    wanted = with_audits(wanted_by(study))
    fingerprint = provenance()["engine_fingerprint"]
    checksums = Checksums(results)
    inventory = take_inventory(results, checksums)
    current = [shard for shard in inventory.shards if shard.fingerprint == fingerprint]
    outdated = [shard for shard in inventory.shards if shard.fingerprint != fingerprint]

    keys = [sweep.keys for sweep in wanted.values()] + [s.keys for s in current + outdated]
    numbered, count = number_keys(keys)
    numbers = dict(zip(wanted, numbered, strict=False))
    held = numbered[len(wanted) :]
    source, _ = best_rows(current, held, count)
    level = np.full(count, -1)
    why = np.full(count, list(REASONS).index("new"), np.int8)
    for own in held[len(current) :]:
        why[own] = list(REASONS).index("code_changed")
    for shard, own in zip(current, held, strict=False):
        why[own[~shard.ok]] = list(REASONS).index("failed")
        level[own[shard.ok]] = np.maximum(level[own[shard.ok]], shard.level)
    why[level >= 0] = list(REASONS).index("keep_raised")

    shards = pack(_to_solve(wanted, numbers, level), sizing)
    solver = np.full(count, -1)
    for index, packed in enumerate(shards):
        solver[packed.numbers] = index

    dataset_code, drawing_code = code_digest(*_DATASET_CODE), code_digest(*_DRAWING_CODE)
    sweeps = {}

    def sources(name: str) -> Sources:
        own = numbers.get(name, np.empty(0, np.int64))
        is_stored = level[own] >= (wanted[name].level if name in wanted else 0)
        stored_in = [
            current[i].path.name for i in np.flatnonzero(np.bincount(source[own[is_stored]]))
        ]
        return Sources(stored_in, np.flatnonzero(np.bincount(solver[own[~is_stored]])).tolist())

    for name in study.sweeps:
        sweep, points, audit = wanted[name], sources(name), sources(f"{name}/audit")
        missing = numbers[name][level[numbers[name]] < sweep.level]
        counts = np.bincount(why[missing], minlength=len(REASONS)).tolist()
        recipes = {"collect": digest(sweep.digest(), fingerprint, dataset_code)}
        recipes |= dict.fromkeys(sweep.layout.sections, drawing_code)
        solving = points.solved_by or audit.solved_by
        sweeps[name] = SweepPlan(
            wanted=sweep,
            reasons={reason: n for reason, n in zip(REASONS, counts, strict=True) if n},
            sources=points,
            audit_sources=audit,
            recipes=recipes,
            stale=list(recipes) if solving else _stale_stages(results, name, recipes, checksums),
        )

    recipe = digest(drawing_code, study.text, study.report, list(sweeps))
    report_stale = any(sweep.stale for sweep in sweeps.values()) or not is_fresh(
        results.stamp("report"), recipe, upstream(results, "report", sweeps), checksums
    )
    return Plan(study, results, sizing, checksums, inventory, sweeps, shards, recipe, report_stale)
