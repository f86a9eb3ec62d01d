"""Stamps say what each derived file was made from. Times cannot: folders get moved and copied."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from evo.sections import SECTIONS
from evo.store.files import checksum, digest, read_record, write_json
from evo.store.folder import Checksums, Results


def upstream(results: Results, stage: str, sweeps: Iterable[str]) -> list[Path]:
    """The stamps of the stages that this one reads."""
    stages = {"collect": (), "report": ("collect", *SECTIONS)}.get(stage, ("collect",))
    return [results.stamp(before, sweep) for sweep in sweeps for before in stages]


def _made_from(recipe: str, inputs: list[Path]) -> str:
    return digest(recipe, [read_record(stamp) for stamp in inputs])


def write_stamp(
    path: Path, recipe: str, inputs: list[Path], files: dict[str, Path], **notes: Any
) -> None:
    """`files` maps each output's place in the results folder to where it is now."""
    checksums = {name: checksum(file) for name, file in sorted(files.items())}
    made_from = _made_from(recipe, inputs)
    write_json(path, {"recipe": recipe, "made_from": made_from, "files": checksums, **notes})


def is_fresh(path: Path, recipe: str, inputs: list[Path], checksums: Checksums) -> bool:
    stamp = read_record(path)
    return stamp.get("made_from") == _made_from(recipe, inputs) and all(
        checksums.of(name) == expected for name, expected in stamp["files"].items()
    )
