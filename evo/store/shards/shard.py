"""Shards: immutable NetCDF files of solved points, each named by its own checksum."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo.analysis.variables import KEEP, NUMBER, Caveat, Fate, Stability, Status
from evo.model.arrays import Ints, Values
from evo.model.points import Keys, leaves, map_columns, take
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec
from evo.store import FORMAT_VERSION, VERDICTS_VERSION
from evo.store.files import checksum, commit, unfinished
from evo.store.layout import contents_of
from evo.store.limits import BYTES_AT_ONCE
from evo.store.netcdf import Dataset, declare, open_file, write_coordinates, write_points
from evo.store.provenance import provenance, sampler

SHARD_NAME = re.compile(r"[0-9a-f]{32}\.nc")


class Part(NamedTuple):
    """Points of one block."""

    spec: Spec
    keys: Keys


@dataclass(frozen=True)
class Task:
    """The points of one shard to be: the same genome, times and variables throughout."""

    keep: str
    parts: list[Part]


def purpose_of(spec: Spec) -> str:
    """`audit` or `check` for the points that only test others, else nothing."""
    return next((purpose for purpose in ("audit", "check") if purpose in spec), "")


@dataclass(frozen=True)
class Shard:
    """What a shard holds, less its keys and values."""

    path: Path
    format_version: int
    fingerprint: str
    versions: str
    level: int  # its place in KEEP
    space: StateSpace
    points: int
    variables: frozenset[str]
    purpose: str
    doubtful: bool  # its verdicts come from tests that have since been corrected
    forced: bool  # some of its points have forcing

    @property
    def is_current(self) -> bool:
        """Whether this installation would give its points the same numbers."""
        now = provenance()
        drifts = "deterministic_wait_time" in self.variables
        same_draws = not drifts or sampler(self.versions) == sampler(now["versions"])
        return self.fingerprint == now["engine_fingerprint"] and same_draws

    def read(self) -> tuple[Keys, NDArray[np.bool_]]:
        """Its keys, and which of them were solved, with numbers that can be relied on."""
        with open_file(self.path) as file:
            solved = file["status"][:] == Status.OK
            if self.doubtful and self.purpose == "audit":  # it compared those same verdicts
                solved[:] = False
            elif self.doubtful:
                solved &= ~_may_be_miscomputed(file)
            return file["key"][:], solved


def _may_be_miscomputed(file: Dataset) -> NDArray[np.bool_]:
    """The points of a doubtful shard at which a false verdict may have spoilt the numbers too."""
    names = file.variables
    has_searched = "threshold" in names or "equilibrium_count" in names
    found = np.full(len(file.dimensions["point"]), has_searched)
    found |= file["caveats"][:] & Caveat.EXTINCT > 0  # it may have been only one deme
    if "target_count" in names:
        found |= file["target_count"][:] == 0
    if "final_time" in names and "fixation_time" not in names:  # it may have stopped too soon
        found |= (file["fate"][:] == Fate.NEVER) | (file["stability"][:] != Stability.STABLE)
    if "fixation_time" in names:
        found |= file["fixation_time"][:] == 0  # the target may have had every haplotype
    stopping = [block for block in json.loads(file.blocks) if "stop" in (block["drift"] or ())]
    if stopping:
        found |= file["fate"][:] == Fate.NOT_YET
    if any(block["schedule"] for block in stopping):  # a later entry may bring the target back
        found |= file["fate"][:] == Fate.NEVER
    return found


def read_shard(path: Path) -> Shard | None:
    """What a verified file holds, or None if a later version of evo wrote it."""
    with open_file(path) as file:
        if file.format_version > FORMAT_VERSION:
            return None
        space = json.loads(getattr(file, "organism", f'{{"alleles": {file.alleles}}}'))
        return Shard(
            path=path,
            format_version=int(file.format_version),
            fingerprint=file.engine_fingerprint,
            versions=file.versions,
            level=KEEP.index(file.keep),
            space=space_of(space),
            points=len(file.dimensions["point"]),
            variables=frozenset(file.variables),
            purpose=getattr(file, "purpose", ""),
            doubtful=getattr(file, "verdicts_version", 0) < VERDICTS_VERSION,
            forced=any(block["forcing"] for block in json.loads(file.blocks)),
        )


def failed_in(path: Path) -> int:
    with open_file(path) as file:
        return int((file["status"][:] != Status.OK).sum())


def read_rows(path: Path, rows: Ints, names: list[str]) -> Iterator[tuple[slice, Values]]:
    """The values at these rising rows, a piece at a time: which of `rows`, and their values."""
    with open_file(path) as file:
        variables = {name: file[name] for name in names if name in file.variables}
        size = sum(8 * variable.size for variable in variables.values()) or 1
        step = max(1, BYTES_AT_ONCE * len(file.dimensions["point"]) // size)
        start = 0
        while start < len(rows):
            # A row may be wanted many times over, so bound the count as well as the span.
            stop = min(start + step, int(np.searchsorted(rows, rows[start] + step)))
            wanted = rows[start:stop]
            span, within = slice(wanted[0], wanted[-1] + 1), wanted - wanted[0]
            yield slice(start, stop), {name: v[span][within] for name, v in variables.items()}
            start = stop


def _write(store: Path, fill: Callable[[Dataset], None]) -> Path:
    with unfinished(store / "shard.part") as temporary:
        with open_file(temporary, "w") as file:
            fill(file)
        path = store / f"{checksum(temporary)}.nc"
        commit(temporary, path)
    return path


def _write_labels(file: Dataset, parts: list[Part]) -> None:
    """Each point's key and parameters, so that a shard can be understood with nothing else."""

    def write(name: str, values: NDArray[Any], long_name: str) -> None:
        variable = file.createVariable(name, values.dtype, ("point", "word")[: values.ndim])
        variable.setncatts({"long_name": long_name, "units": NUMBER})
        variable[:] = values

    sizes = [len(part.keys) for part in parts]
    file.createDimension("point", sum(sizes))
    file.createDimension("word", 2)
    write("key", np.concatenate([part.keys for part in parts]), "128-bit key of the content")
    write("block", np.repeat(np.arange(len(parts), dtype=np.int32), sizes), "entry in `blocks`")
    swept: dict[str, NDArray[Any]] = {}
    blocks, start = [], 0
    for (spec, _), size in zip(parts, sizes, strict=True):
        fixed = {key: value for key, value in spec.items() if key != "times"}
        blocks.append(map_columns(fixed, lambda _: "swept"))
        for path, value in leaves(fixed):
            if isinstance(value, np.ndarray):
                if path not in swept:
                    swept[path] = np.full(sum(sizes), np.nan)
                swept[path][start : start + size] = value
        start += size
    file.blocks = json.dumps(blocks, default=lambda number: number.item())
    for path, values in swept.items():
        write("swept." + path.replace("/", "_"), values, path)


def _solved(task: Task, step: int, progress: Callable[[int], None] | None) -> Iterator[Values]:
    """The task's results, in pieces of about `step` points."""
    from evo.analysis.solve import solve

    pieces: list[Values] = []
    held = 0
    for index, (spec, keys) in enumerate(task.parts, start=1):
        for start in range(0, len(keys), step):
            size = min(step, len(keys) - start)
            pieces.append(solve(take(spec, slice(start, start + size)), size, task.keep, progress))
            held += size
            if held >= step or (index == len(task.parts) and start + size == len(keys)):
                yield {name: np.concatenate([p[name] for p in pieces]) for name in pieces[0]}
                pieces, held = [], 0


def solve_shard(
    store: Path,
    task: Task,
    origin: dict[str, str],
    progress: Callable[[int], None] | None = None,
) -> Path:
    """Solve a task's points into a new shard."""
    spec = task.parts[0].spec
    contents = contents_of([spec], task.keep)

    def fill(file: Dataset) -> None:
        space = space_of(spec).keys
        own = {
            "keep": task.keep,
            "purpose": purpose_of(spec),
            "verdicts_version": np.int32(VERDICTS_VERSION),
            "alleles": json.dumps(space["alleles"]),
            "organism": json.dumps(space),
        }
        file.setncatts({"format_version": np.int32(FORMAT_VERSION), **own, **origin})
        _write_labels(file, task.parts)
        write_coordinates(file, {"time": contents.time} | contents.coordinates())
        variables = {x: declare(file, x, v, ("point",)) for x, v in contents.variables.items()}
        shape, start = (len(file.dimensions["point"]),), 0
        for values in _solved(task, max(1, BYTES_AT_ONCE // contents.bytes_a_point), progress):
            for name, variable in variables.items():
                write_points(variable, shape, start, values[name])
            start += len(values["status"])

    return _write(store, fill)


def copy_rows(path: Path, rows: Ints) -> Path:
    """A new shard with only these rows of an old one."""

    def fill(file: Dataset) -> None:
        names = []
        with open_file(path) as old:
            file.setncatts(old.__dict__)
            for name, dimension in old.dimensions.items():
                file.createDimension(name, len(rows) if name == "point" else len(dimension))
            for name, variable in old.variables.items():
                attrs = variable.__dict__
                missing = attrs.pop("_FillValue", None)
                new = file.createVariable(
                    name, variable.dtype, variable.dimensions, fill_value=missing
                )
                if variable.dimensions[0] == "point":
                    names.append(name)
                elif variable.size:
                    new[:] = variable[:]
                new.setncatts(attrs)
        for which, values in read_rows(path, rows, names):
            for name in names:
                write_points(file[name], (len(rows),), which.start, values[name])

    return _write(path.parent, fill)
