"""Every count and range that the report states, worked out again from the CSV files."""

import json
import os
from collections import Counter

import pytest

from evo.report import aggregate
from evo.report.data.results import SweepResults
from evo.report.sections.section import Section
from tests.report.random_study import FAILING_RATE, random_sweep
from tests.report.reader import Reader
from tests.workflow.project import Project

#: A wider search: EVO_TEST_SEEDS=100:400.
SEEDS = range(*map(int, os.environ.get("EVO_TEST_SEEDS", "20:50").split(":")))
FOCI = ["wait_time", "takeover_time", "allele_frequency", "peak_height"], ["fst", "threshold"]


def paragraphs(folder):
    with SweepResults(folder) as results:
        kinds = [kind for kind in results.sections if kind != "answer"]
        foci = [focus for focus in FOCI if f"final_{focus[0]}" in results or focus[-1] in results]
    for kind, focus in [*((kind, None) for kind in kinds), *(("answer", x) for x in foci)]:
        aggregate(kind, folder, {"focus": focus})
        contents = json.loads((folder / "figures" / f"{kind}.json").read_text())
        yield from contents["headlines"] + contents["findings"]


@pytest.mark.slow
def test_each_sentence_of_a_random_study_is_true(tmp_path, undrawn, monkeypatch):
    monkeypatch.setattr(Section, "notice", lambda *_: None)
    sweeps = {f"s{seed}": random_sweep(seed) for seed in SEEDS}
    fails = any(FAILING_RATE in x["grid"].get("reproduction.rate", ()) for x in sweeps.values())
    with Project(tmp_path) as project:
        project.write(**sweeps)
        project.collect(*sweeps, status=int(fails))
    checked = Counter()
    for name in sweeps:
        reader = Reader(project.results / name)
        for paragraph in paragraphs(project.results / name):
            checked.update(reader.read(paragraph))
    assert checked.total() > 15 * len(sweeps) and len(checked) > 25, checked
