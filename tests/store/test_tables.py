import csv

import numpy as np
import pandas as pd
import pytest

from evo.store.datasets.csv_files import write_csv


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_every_float_reads_back_exactly(tmp_path):
    values = np.random.default_rng(1).integers(0, 2**64, 45_000, np.uint64).view(np.float64)
    values[:5] = np.nan, np.inf, -np.inf, 5e-324, 0
    write_csv(tmp_path / "t.csv", {"n": np.arange(len(values)), "x": values, "y": values[::-1]})
    table = pd.read_csv(tmp_path / "t.csv")
    np.testing.assert_array_equal(table.x, values)
    np.testing.assert_array_equal(table.y, values[::-1])
    assert [row[:2] for row in rows(tmp_path / "t.csv")[1:4]] == [
        ["0", ""],
        ["1", "inf"],
        ["2", "-inf"],
    ]


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@SUM(A1)", "\t=x", " =x", "\r=x"])
def test_text_cannot_run_as_a_formula(tmp_path, text):
    write_csv(tmp_path / "t.csv", {text: [text], "x": [-1.5]})
    assert rows(tmp_path / "t.csv") == [["'" + text, "x"], ["'" + text, "-1.5"]]


def test_other_text_is_kept_as_typed(tmp_path):
    texts = ['a,"b"', "two\nlines", "a;=b", "null", "é漢", ""]
    write_csv(tmp_path / "t.csv", pd.DataFrame({"label": texts}))
    assert rows(tmp_path / "t.csv") == [["label"], *([text] for text in texts)]


def test_an_empty_table_has_its_header_and_a_ragged_one_is_refused(tmp_path):
    write_csv(tmp_path / "t.csv", {"a": [], "b": []})
    with pytest.raises(ValueError, match="equally long"):
        write_csv(tmp_path / "t.csv", {"a": [1], "b": []})
    assert (tmp_path / "t.csv").read_text() == "a,b\n"
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]
