"""A pandas DataFrame as the rows of `cases`."""

from typing import Any

from evo.config.errors import Key, Problem, shown
from evo.config.files.text import LABEL_KEYS
from evo.config.sweeps.cases import resembles_path


def frame_rows(frame: Any, key: Key) -> list[dict[Any, Any]]:
    """An index named as a key is a column. Any other labels the cases, unless it only counts."""
    if frame.columns.has_duplicates:
        twice = shown(frame.columns[frame.columns.duplicated()][0])
        raise Problem(key, f"the column {twice} is repeated; keep one")
    rows: list[dict[Any, Any]] = frame.to_dict("records")
    naming, counting = [], True
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name in frame.columns:
            continue
        if resembles_path(str(name)):
            rows = [row | {name: x} for row, x in zip(rows, values.tolist(), strict=True)]
        else:
            naming.append(values.tolist())
            counting &= name is None and values.dtype.kind in "iu"
    if counting or any(str(name).lower() in LABEL_KEYS for name in frame.columns):
        return rows
    labels = (", ".join(map(str, parts)) for parts in zip(*naming, strict=True))
    return [row | {"case": label} for row, label in zip(rows, labels, strict=True)]
