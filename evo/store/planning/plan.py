"""The plan: wanted points less stored ones, packed into shards, and the files that are stale."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evo.analysis.variables import KEEP
from evo.config import Study
from evo.engine.fingerprint import PRESENTING_CODE
from evo.model.arrays import Booleans
from evo.model.points import take
from evo.store.files import digest
from evo.store.folder import Checksums, Results
from evo.store.planning.packing import Packed, Packer, Piece, Sizing
from evo.store.planning.stamps import is_fresh, upstream
from evo.store.planning.wanted_points import WantedPoints, wanted_by_sweep, with_samples
from evo.store.provenance import code_digest, provenance
from evo.store.shards.inventory import Inventory, best_rows, take_inventory
from evo.store.shards.keys import NO_KEYS, KeyIndex, first_occurrences
from evo.store.shards.reuse import origins
from evo.store.shards.shard import Part, Shard

#: Why a point must be solved. Each point counts under the first that applies.
REASONS = {
    "keep_raised": "stored with less than `keep` now asks for",
    "failed": "failed before",
    "code_changed": "stored by other numerical code",
    "new": "not in the store",
}

_DATASET_CODE = ("store/**/*.py", "analysis/variables.py", "analysis/warnings.py")
_NAMING_CODE = "config/schema/*.py"
_DRAWING_CODE = ("report/**/*", "sections.py", "store/**/*.py", _NAMING_CODE, *PRESENTING_CODE)


class Shards(NamedTuple):
    stored_in: list[str]  # those that hold stored points
    solved_by: list[int]  # the new ones that hold the rest


@dataclass(frozen=True)
class SweepPlan:
    wanted: WantedPoints
    reasons: dict[str, int]
    reused: int  # stored points that other numerical code solved
    shards: dict[str, Shards]  # for its own points under "", and for each sample under its purpose
    recipes: dict[str, str]  # by stage
    stale: list[str]  # stages

    @property
    def points(self) -> int:
        return self.wanted.layout.size

    @property
    def to_run(self) -> int:
        return sum(self.reasons.values())

    @property
    def stored(self) -> int:
        return self.points - self.to_run


@dataclass(frozen=True)
class Plan:
    study: Study
    results: Results
    sizing: Sizing
    checksums: Checksums
    inventory: Inventory
    sweeps: dict[str, SweepPlan]
    shards: list[Packed]
    report_recipe: str
    report_stale: bool
    reuse: bool

    @property
    def points(self) -> int:
        return sum(sweep.points for sweep in self.sweeps.values())

    @property
    def to_run(self) -> int:
        return sum(sweep.to_run for sweep in self.sweeps.values())

    @property
    def stored(self) -> int:
        return self.points - self.to_run

    def parts(self) -> Iterator[tuple[int, Part]]:
        """The points of each new shard, with its number. One block is in memory at a time."""
        sweeps = {name: sweep.wanted for name, sweep in self.sweeps.items()}
        for name, wanted in with_samples(sweeps).items():
            own: dict[int, list[tuple[int, Piece]]] = {}
            for number, packed in enumerate(self.shards):
                for piece in (piece for piece in packed.pieces if piece.sweep == name):
                    own.setdefault(piece.block, []).append((number, piece))
            if not own:
                continue
            for place, block in enumerate(wanted.blocks()):
                for number, piece in own.get(place, ()):
                    keys = wanted.keys[block.rows[piece.rows]]
                    yield number, Part(take(block.spec, piece.rows), keys)

    def without_points(self) -> "Plan":
        """A copy without keys and pieces, which take memory after the jobs have their share."""
        sweeps = {
            name: replace(x, wanted=replace(x.wanted, keys=NO_KEYS))
            for name, x in self.sweeps.items()
        }
        return replace(self, sweeps=sweeps, shards=[x._replace(pieces=[]) for x in self.shards])


class _StoredPoints:
    """What the store holds of some sweeps' points, which are numbered by their keys."""

    def __init__(self, wanted: dict[str, WantedPoints], inventory: Inventory, reuse: bool) -> None:
        index = KeyIndex([sweep.keys for sweep in wanted.values()])
        self._wanted = wanted
        self._numbers = dict(zip(wanted, index.numbers, strict=True))
        self._shards = [x for x in inventory.shards if x.is_current or (reuse and not x.purpose)]
        self._source, _, solved = best_rows(self._shards, index)
        self._level = np.array([*(x.level for x in self._shards), -1], np.int8)[self._source]
        self._level[~solved] = -1
        self._why = np.full(index.count, list(REASONS).index("new"), np.int8)
        for shard in inventory.shards:
            if not (reuse or shard.is_current):
                numbers = index.find(shard.read()[0])
                self._why[numbers[numbers >= 0]] = list(REASONS).index("code_changed")
        is_old = np.array([*(not x.is_current for x in self._shards), False])
        self._is_old = is_old[self._source]
        self._why[self._source >= 0] = list(REASONS).index("failed")
        self._why[self._is_old] = list(REASONS).index("code_changed")
        self._why[solved] = list(REASONS).index("keep_raised")

    def _stored(self, name: str) -> Booleans:
        return np.asarray(self._level[self._numbers[name]] >= self._wanted[name].level)

    def reasons(self, name: str) -> dict[str, int]:
        why = self._why[self._numbers[name]][~self._stored(name)]
        return {reason: n for code, reason in enumerate(REASONS) if (n := int((why == code).sum()))}

    def reused(self, name: str) -> Booleans:
        return np.asarray(self._stored(name) & self._is_old[self._numbers[name]])

    def stored_in(self, name: str) -> list[Shard]:
        used = np.zeros(len(self._shards), bool)
        used[self._source[self._numbers[name][self._stored(name)]]] = True
        return [shard for shard, is_used in zip(self._shards, used, strict=True) if is_used]

    def pack(self, sizing: Sizing, before: int) -> tuple[list[Packed], dict[str, list[int]]]:
        """New shards, numbered from `before`, and the numbers of those that each sweep needs.

        Each missing point is solved once, at the richest `keep` that is asked of it.
        """
        level = self._level.copy()
        packer = Packer(sizing)
        numbers = {}
        for name, sweep in sorted(self._wanted.items(), key=lambda item: -item[1].level):
            if self._stored(name).all():
                continue
            for place, block in enumerate(sweep.blocks()):
                own = numbers[name, place] = self._numbers[name][block.rows]
                if len(rows := np.flatnonzero(level[own] < sweep.level)):
                    rows = rows[first_occurrences(own[rows])]
                    level[own[rows]] = sweep.level
                    packer.add(name, place, block.spec, rows, KEEP[sweep.level])
        shards = packer.shards()
        solver = np.full(len(level), -1, np.int32)  # the shard that solves each point
        for number, packed in enumerate(shards):
            for piece in packed.pieces:
                solver[numbers[piece.sweep, piece.block][piece.rows]] = number
        solved_by = {}
        for name, own in self._numbers.items():
            used = np.zeros(len(shards), bool)
            used[solver[own[~self._stored(name)]]] = True
            solved_by[name] = (before + np.flatnonzero(used)).tolist()
        return shards, solved_by


def _stale_stages(
    results: Results, name: str, recipes: dict[str, str], checksums: Checksums
) -> list[str]:
    def fresh(stage: str) -> bool:
        inputs = upstream(results, stage, [name])
        return is_fresh(results.stamp(stage, name), recipes[stage], inputs, checksums)

    return [s for s in recipes if not fresh(s)] if fresh("collect") else list(recipes)


def make_plan(study: Study, results: Results, sizing: Sizing, reuse: bool = False) -> Plan:
    """Compare a study with a results folder. Nothing is written.

    With `reuse`, points that other numerical code stored count as stored.
    """
    wanted = wanted_by_sweep(study)
    checksums = Checksums(results)
    inventory = take_inventory(results, checksums)
    held = _StoredPoints(wanted, inventory, reuse)
    reused = {name: int(held.reused(name).sum()) for name in wanted}
    wanted |= {name: wanted[name].with_check(held.reused(name)) for name in wanted if reused[name]}
    samples = {name: x for name, x in with_samples(wanted).items() if name not in wanted}
    held_samples = _StoredPoints(samples, inventory, reuse=False)
    shards, solved_by = held.pack(sizing, 0)
    sample_shards, samples_solved_by = held_samples.pack(sizing, len(shards))
    shards += sample_shards

    dataset_code, drawing_code = code_digest(*_DATASET_CODE), code_digest(*_DRAWING_CODE)
    sweeps = {}
    for name, sweep in wanted.items():
        stored_in = held.stored_in(name)
        own = {"": Shards([x.path.name for x in stored_in], solved_by[name])}
        for purpose in sweep.samples:
            files = [x.path.name for x in held_samples.stored_in(f"{name}/{purpose}")]
            own[purpose] = Shards(files, samples_solved_by[f"{name}/{purpose}"])
        code = provenance()["engine_fingerprint"], origins(x for x in stored_in if not x.is_current)
        recipes = {"collect": digest(sweep.digest(), code, dataset_code)}
        wording = digest(drawing_code, study.report.get("labels"))
        recipes |= dict.fromkeys(sweep.layout.sections, wording)
        recipes["answer"] = digest(wording, study.report.get("focus"))
        solving = any(each.solved_by for each in own.values())
        stale = list(recipes) if solving else _stale_stages(results, name, recipes, checksums)
        sweeps[name] = SweepPlan(sweep, held.reasons(name), reused[name], own, recipes, stale)

    recipe = digest(drawing_code, study.text, study.report, list(sweeps))
    report_stale = any(sweep.stale for sweep in sweeps.values()) or not is_fresh(
        results.stamp("report"), recipe, upstream(results, "report", sweeps), checksums
    )
    return Plan(
        study, results, sizing, checksums, inventory, sweeps, shards, recipe, report_stale, reuse
    )
