"""The studies that share a results folder, and which of its outputs each one wrote last."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from evo.config import Study
from evo.store.files import read_record, write_json
from evo.store.folder import Results

REPORT = "report.html"


def name_of(study: Study, results: Results) -> str:
    """Its path from the results folder, so that the two can be moved together."""
    return os.path.relpath(study.path.resolve(), results.root.resolve())


def path_of(name: str, results: Results) -> Path:
    return Path(os.path.relpath(results.root.resolve() / name))


def others(study: Study, results: Results) -> dict[str, Any]:
    """For each other study, its `outputs`, and the `shards` that it used."""
    studies = read_record(results.studies)
    studies.pop(name_of(study, results), None)
    return studies


def unowned_sweep_warnings(study: Study, results: Results) -> list[str]:
    """One for each finished sweep in the folder that belongs to none of its studies."""
    owned = set(study.sweeps).union(*(x["outputs"] for x in others(study, results).values()))
    return [
        f"{path.parent} is not a sweep of this study; delete it if you are done with it"
        for path in sorted(results.root.glob("*/summary.nc"))
        if path.parent.name not in owned
    ]


def sharing_warnings(study: Study, results: Results) -> list[str]:
    """What this run would replace of other studies' outputs, and what belongs to none."""
    warnings = []
    for name, other in others(study, results).items():
        shared = (x for x in other["outputs"] if x in (REPORT, *study.sweeps))
        if taken := [x for x in shared if (results.root / x).exists()]:
            what = ", ".join(x if x == REPORT else f"the sweep {x}" for x in taken)
            warnings.append(
                f"this run replaces what {path_of(name, results)} wrote in {results.root}: {what}. "
                "Its solved points stay; to keep both, give each study its own `results`"
            )
    return warnings + unowned_sweep_warnings(study, results)


def record(study: Study, results: Results, shards: list[str]) -> None:
    """Note this study's outputs and shards. One without a file or an output left is forgotten."""
    own = [REPORT, *study.sweeps]
    studies = {}
    for name, other in others(study, results).items():
        outputs = [output for output in other["outputs"] if output not in own]
        if outputs or path_of(name, results).exists():
            studies[name] = other | {"outputs": outputs}
    studies[name_of(study, results)] = {"outputs": own, "shards": shards}
    with suppress(OSError):  # a full disk has its own message
        if studies != read_record(results.studies):
            write_json(results.studies, studies)
