"""The studies that share a results folder, and which of its outputs each one wrote last."""

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evo.store.files import read_record, write_json
from evo.store.folder import Results

if TYPE_CHECKING:
    from evo.config import Study

REPORT = "report.html"


def name_of(study: "Study", results: Results) -> str:
    """Its path from the results folder, so that the two can be moved together."""
    return os.path.relpath(study.path.resolve(), results.root.resolve())


def path_of(name: str, results: Results) -> Path:
    return Path(os.path.relpath(results.root.resolve() / name))


def others(study: "Study", results: Results) -> dict[str, Any]:
    """For each other study, its `outputs`, and the `shards` that it used."""
    return {
        name: x
        for name, x in read_record(results.studies).items()
        if name != name_of(study, results)
    }


def sharing_warnings(study: "Study", results: Results) -> list[str]:
    warnings, owned = [], {*study.sweeps}
    for name, other in others(study, results).items():
        owned.update(other["outputs"])
        taken = [
            x
            for x in other["outputs"]
            if x in (REPORT, *study.sweeps) and (results.root / x).exists()
        ]
        if taken:
            what = ", ".join(x if x == REPORT else f"the sweep {x}" for x in taken)
            warnings.append(
                f"this run replaces what {path_of(name, results)} wrote in {results.root}: {what}. "
                "Its solved points stay; to keep both, give each study its own `results`"
            )
    for path in sorted(results.root.glob("*/summary.nc")):
        if path.parent.name not in owned:
            warnings.append(
                f"{path.parent} is not a sweep of this study; delete it if you are done with it"
            )
    return warnings


def record(study: "Study", results: Results, shards: list[str]) -> None:
    """A study whose file is gone, and whose outputs have all been replaced, is forgotten."""
    own, studies = [REPORT, *study.sweeps], {}
    for name, other in others(study, results).items():
        outputs = [output for output in other["outputs"] if output not in own]
        if outputs or path_of(name, results).exists():
            studies[name] = other | {"outputs": outputs}
    studies[name_of(study, results)] = {"outputs": own, "shards": shards}
    with suppress(OSError):  # a full disk has its own message
        if studies != read_record(results.studies):
            write_json(results.studies, studies)
