import pytest

from evo.config import sweep_from_dict

KEYS = {
    "viability": {"kind": "table"},
    "mutation": {"kind": "matrix"},
    "initial": {},
}


@pytest.fixture
def read(tmp_path):
    """The sweep whose section `kind` reads this text from a file."""

    def read(kind, text, encoding="utf-8", file="t.csv", beside=None, **more):
        if text is not None:
            (tmp_path / file).write_bytes(text.encode(encoding))
        section = file if kind == "cases" else KEYS[kind] | {"file": file} | (beside or {})
        return sweep_from_dict({"time": {"end": 1}, kind: section} | more, tmp_path)

    return read
