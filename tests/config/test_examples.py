"""Each file in valid/ states its number of points; each in invalid/ states what its error says."""

import json
import re
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from docs import key_reference as reference
from evo.config import StudyError, load_study
from evo.config.files.document import Document

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
VALID = sorted((HERE / "valid").glob("*.yaml"))


def fits_the_json_schema(path):
    schema = json.loads((ROOT / "docs/study.schema.json").read_text())
    return jsonschema.Draft202012Validator(schema).is_valid(Document(path, path.read_text()).values)


@pytest.mark.parametrize("path", VALID, ids=lambda path: path.stem)
def test_a_valid_study_yields_each_point_once(path):
    study = load_study(path)
    points = int(re.search(r"# points: (\d+)", study.text)[1])
    assert sum(sweep.size for sweep in study.sweeps.values()) == points
    for sweep in study.sweeps.values():
        rows = np.concatenate([block.rows for block in sweep.blocks()])
        assert sorted(rows) == list(range(sweep.size))
        assert json.loads(json.dumps(sweep.description, allow_nan=False)) == sweep.description


@pytest.mark.parametrize("path", sorted((HERE / "invalid").glob("*.yaml")), ids=lambda p: p.stem)
def test_an_invalid_study_gets_one_message_with_its_place(path):
    with pytest.raises(StudyError) as error:
        load_study(path)
    message, phrases = str(error.value), re.findall(r"# says: (.*)", path.read_text())
    assert message.startswith(f"{path}, line ")
    assert "\n" not in message
    assert phrases
    assert [phrase for phrase in phrases if phrase not in message] == [], message


def test_names_and_labels_stay_as_typed():
    sweeps = load_study(HERE / "valid/anchors.yaml").sweeps
    assert list(sweeps) == ["2024-01-01", "1.10"]
    assert sweeps["1.10"].axes[0].values.tolist() == ["1.0", '<b>&"x', "=1+1"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_study_is_read_however_it_was_saved(tmp_path, encoding):
    text = (
        "sweeps:\r\n  é:\r\n    time: {end: 1}\r\n    mutation:\N{NO-BREAK SPACE}{rate: 1e-4}\r\n"
    )
    (tmp_path / "study.yaml").write_bytes(text.encode(encoding))
    study = load_study(tmp_path / "study.yaml")
    assert next(study.sweeps["é"].blocks()).spec["mutation"]["rate"] == 1e-4
    assert bool(study.warnings) == (encoding == "cp1252")


def test_the_json_schema_and_the_reference_follow_the_classes():
    stale = "run `python -m docs.key_reference docs`"
    page = (ROOT / "docs/config.md").read_text("utf-8")
    assert reference.with_reference(page) == page, stale
    written = json.loads((ROOT / "docs/study.schema.json").read_text())
    assert written == reference.json_schema(), stale
    for name, section in written["$defs"].items():
        assert section["description"] in page, f"{name} needs a heading in docs/key_reference.py"


def test_the_json_schema_accepts_valid_studies_and_no_misspelt_one():
    for path in [*VALID, *(ROOT / "config").rglob("*.yaml")]:
        assert fits_the_json_schema(path), path
    for name in ("unknown_key", "unknown_inner_key", "negative_rate", "empty_axis", "unknown_kind"):
        assert not fits_the_json_schema(HERE / f"invalid/{name}.yaml"), name


def test_the_examples_in_the_reference_load(tmp_path):
    examples = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/config.md").read_text("utf-8"), re.S)
    sizes = []
    for example in examples:
        (tmp_path / "study.yaml").write_text(example)
        sizes += [sweep.size for sweep in load_study(tmp_path / "study.yaml").sweeps.values()]
    assert sizes == [200, 256, 2, 1]
